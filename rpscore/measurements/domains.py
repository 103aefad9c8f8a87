"""How the last frame is divided into domains."""

from contextlib import suppress

import numpy as np

from rpscore.measurements.correlation import LongRange, decay_length, radial_covariance
from rpscore.measurements.declaration import AS_VACANCIES, LENGTH, SHARE, Needs, measurement
from rpscore.measurements.mixing import diffusion_length, known_diffusion_length
from rpscore.measurements.phase import smoothed
from rpscore.measurements.run_data import Replica, Unmeasurable
from rpscore.measurements.survivors import of_survivors, survivors
from rpscore.models.point import Trait
from rpscore.spaces.neighbours import bonds
from rpscore.spaces.space import Space

_BLUR = 2  # diffusion lengths, over which mixing blurs a wall
_OCCUPIED = 1e-4  # a lower density counts as empty
_ENOUGH_SITES = 256  # to tell domains from noise
_RUNNER_UP = 0.5  # of the leader's density, beyond which a place is shared


@measurement(
    "neighbours in the same state",
    Needs.FRAME,
    traits=Trait.SPACE | Trait.INDIVIDUALS,
    bounds=SHARE,
    short_lived=AS_VACANCIES,
    geometric=False,
)
def like_neighbours(replica: Replica) -> float:
    """The share of bonds whose two sites are in the same state, empty included."""
    frame, alike, total = replica.frame(replica.last), 0.0, 0
    if not replica.run.has_states:  # patches, of which a bond joins any two places
        frame = np.concatenate([frame, 1 - frame.sum(0, keepdims=True)]).reshape(len(frame) + 1, -1)
    for first, second in bonds(replica.space):
        if replica.run.has_states:
            alike += np.count_nonzero(frame.take(first) == frame.take(second))
        else:
            alike += (frame[:, first] * frame[:, second]).sum(dtype=float)
        total += len(first)
    if not total:
        raise Unmeasurable("no bond joins two sites that take part")
    return alike / total


@measurement(
    "domain size",
    Needs.FRAME,
    units=LENGTH,
    limits="one species must lead in most places; a side for a single domain;"
    " empty and removed sites are no wall",
    traits=Trait.SPACE | Trait.DENSITIES,
    requires=(known_diffusion_length,),
    remark=of_survivors,
)
def domain_size(replica: Replica) -> float:
    """The mean distance between walls of the leading species, after a blur of 2 √(D/rate)."""
    space = replica.space
    densities = replica.densities(replica.last, survivors(replica))
    _require_correlation(densities, space)
    if (width := _BLUR * diffusion_length(replica) * space.side) >= 1:
        densities = [smoothed(own, width, space, thin=False).real for own in densities]
    _require_leaders(densities)
    leader, occupied = np.argmax(densities, 0), np.max(densities, 0) > _OCCUPIED
    domains = length = 0.0  # on all lines of sites
    for axis, spacing in enumerate(np.linalg.norm(space.basis, axis=1)):
        lines = (
            np.moveaxis(own, axis, -1).reshape(-1, space.shape[axis])
            for own in (leader, occupied, space.kept)
        )
        walls = np.array([_walls(space.closed, *line) for line in zip(*lines, strict=True)])
        if space.removed_sites:  # a wall may hide behind one, so those seen stand for the rest
            walls = walls / _share_of_pairs(space, axis)
        domains += np.maximum(1, walls + space.closed).sum()
        length += space.sites * spacing
    return float(length / domains / space.side)


def _walls(closed: bool, leader: np.ndarray, occupied: np.ndarray, kept: np.ndarray) -> int:
    """On one line: between occupied sites that have only empty ones between them."""
    line = np.where(kept, leader, -1)[occupied | ~kept]
    one, other = (line[:-1], line[1:]) if closed else (line, np.roll(line, 1))
    return int(np.count_nonzero((one != other) & (one >= 0) & (other >= 0)))


def _share_of_pairs(space: Space, axis: int) -> float:
    """Of the neighbours along an axis, those that both take part."""
    if not (share := (space.kept & np.roll(space.kept, 1, axis)).mean()):
        raise Unmeasurable("no two neighbours take part")
    return float(share)


def _require_correlation(densities: list[np.ndarray], space: Space) -> None:
    """A blur would make domains of any noise."""
    if len(densities) > 1 and space.sites >= _ENOUGH_SITES:
        with suppress(LongRange):
            decay_length(radial_covariance(densities, space), space)


def _require_leaders(densities: list[np.ndarray]) -> None:
    """Where species share a place about equally, which of them leads is a matter of chance."""
    if len(densities) > 1:
        second, first = np.sort(densities, 0)[-2:]
        occupied = first > _OCCUPIED
        if np.median(second[occupied] / first[occupied]) > _RUNNER_UP:
            raise Unmeasurable("species are mixed, and none leads clearly in most places")
