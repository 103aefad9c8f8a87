"""How the last frame is divided into domains, which are regions in which one species leads."""

from contextlib import suppress

import numpy as np

from rpscore.measurements.correlation import LongRange, decay_length, radial_covariance
from rpscore.measurements.declaration import AS_VACANCIES, LENGTH, SHARE, Needs, measurement
from rpscore.measurements.mixing import diffusion_length, known_diffusion_length
from rpscore.measurements.phase import smoothed
from rpscore.measurements.run_data import Replica, Unmeasurable
from rpscore.measurements.survivors import survivors, survivors_remark
from rpscore.models.point import Trait
from rpscore.spaces.neighbours import bonds
from rpscore.spaces.space import Space

_BLUR = 2  # mixing blurs a domain wall over this many diffusion lengths
_MIN_DENSITY = 1e-4  # a lower density counts as empty
_ENOUGH_SITES = 256  # with fewer sites, domains cannot be told from noise
_MAX_RUNNER_UP = 0.5  # a species leads clearly if the next has at most this fraction of its density


@measurement(
    "neighbours in the same state",
    Needs.FRAME,
    traits=Trait.SPACE | Trait.INDIVIDUALS,
    bounds=SHARE,
    short_lived=AS_VACANCIES,
    geometric=False,
)
def like_neighbours(replica: Replica) -> float:
    """The fraction of like neighbours is the fraction of bonds whose two sites are in the same
    state in the last frame. Two empty sites count as alike.
    """
    frame, like_bonds, all_bonds = replica.frame(replica.last), 0.0, 0
    if not replica.run.has_states:  # sites hold several individuals, so compare a random pair
        frame = np.concatenate([frame, 1 - frame.sum(0, keepdims=True)]).reshape(len(frame) + 1, -1)
    for first, second in bonds(replica.space):
        if replica.run.has_states:
            like_bonds += np.count_nonzero(frame.take(first) == frame.take(second))
        else:
            like_bonds += (frame[:, first] * frame[:, second]).sum(dtype=float)
        all_bonds += len(first)
    if not all_bonds:
        raise Unmeasurable("no bond joins two sites that take part")
    return like_bonds / all_bonds


@measurement(
    "domain size",
    Needs.FRAME,
    units=LENGTH,
    limits="It is NaN unless one species clearly leads in most places. A single domain gives the"
    " system's side. Empty and removed sites do not count as walls.",
    traits=Trait.SPACE | Trait.DENSITIES,
    requires=(known_diffusion_length,),
    remark=survivors_remark,
)
def domain_size(replica: Replica) -> float:
    """The domain size is the mean distance between the walls at which the leading species changes.
    The last frame is first blurred over 2 √(D/rate).
    """
    space = replica.space
    densities = replica.densities(replica.last, survivors(replica))
    _require_correlation(densities, space)
    if (width := _BLUR * diffusion_length(replica) * space.side) >= 1:
        densities = [smoothed(density, width, space, thin=False).real for density in densities]
    _require_leaders(densities)
    leader, occupied = np.argmax(densities, 0), np.max(densities, 0) > _MIN_DENSITY
    domains = length = 0.0  # both are summed over all lines of sites
    for axis, spacing in enumerate(np.linalg.norm(space.basis, axis=1)):
        lines = (
            np.moveaxis(array, axis, -1).reshape(-1, space.shape[axis])
            for array in (leader, occupied, space.kept)
        )
        walls = np.array([_count_walls(space.closed, *line) for line in zip(*lines, strict=True)])
        if space.removed_sites:  # removed sites hide walls, so scale up those that are seen
            walls = walls / _share_of_pairs(space, axis)
        domains += np.maximum(1, walls + space.closed).sum()
        length += space.sites * spacing
    return float(length / domains / space.side)


def _count_walls(
    closed: bool, leader: np.ndarray, occupied: np.ndarray, takes_part: np.ndarray
) -> int:
    """Count the domain walls on a line of sites, given the species that is `leader` at each.

    A wall lies between two occupied sites with different leaders that have only empty sites between
    them. None is counted across a removed site. The line is a ring unless it is `closed`.
    """
    line = np.where(takes_part, leader, -1)[occupied | ~takes_part]
    one, other = (line[:-1], line[1:]) if closed else (line, np.roll(line, 1))
    return int(np.count_nonzero((one != other) & (one >= 0) & (other >= 0)))


def _share_of_pairs(space: Space, axis: int) -> float:
    """Return the fraction of pairs of neighbours along an axis that have no removed site."""
    if not (share := (space.kept & np.roll(space.kept, 1, axis)).mean()):
        raise Unmeasurable("no two neighbours take part")
    return float(share)


def _require_correlation(densities: list[np.ndarray], space: Space) -> None:
    """Raise `Unmeasurable` if neighbours are uncorrelated: a blur makes domains of any noise."""
    if len(densities) > 1 and space.sites >= _ENOUGH_SITES:
        with suppress(LongRange):
            decay_length(radial_covariance(densities, space), space)


def _require_leaders(densities: list[np.ndarray]) -> None:
    """Raise `Unmeasurable` unless one species clearly leads at most of the occupied sites.

    Where species are about equally dense, which of them leads is a matter of chance.
    """
    if len(densities) > 1:
        second, first = np.sort(densities, 0)[-2:]
        occupied = first > _MIN_DENSITY
        if np.median(second[occupied] / first[occupied]) > _MAX_RUNNER_UP:
            raise Unmeasurable("species are mixed, and none leads clearly in most places")
