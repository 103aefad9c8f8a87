"""Locates two stripes of different species, which lie side by side along x, in one frame."""

import numpy as np

from rpscore.measurements.run_data import Replica, RunData, Unmeasurable

# A stripe that is narrower than this fraction of the system may feel its other border, or the wall.
MIN_STRIPE_WIDTH = 0.05
_PURE_SHARE = 0.9  # the share that a stripe's species must have in its middle
# stripes do not touch if the gap exceeds both this fraction of the system and so many sites
_WIDEST_GAP, _FEW_SITES = 0.1, 20
_NO_STRIPES = (
    "there is no border between two stripes: start from `stripes` of two species or `groups`"
)


def two_stripes(run: RunData) -> str | None:
    """Return a reason unless the start has two stripes, or is an array that may hold them."""
    if run.start_kind.is_users_array:
        return None if len(run.species) >= 2 else _NO_STRIPES
    groups = np.unique(run.species_groups.states(np.array(run.starting_states, int)))
    return None if run.start_kind.has_stripes and len(groups) == 2 else _NO_STRIPES


def stripe_states(replica: Replica) -> np.ndarray:
    """Return the states of the two species or groups that the stripes are made of."""
    run = replica.run
    if run.start_kind.has_stripes:
        return np.unique(run.species_groups.states(np.array(run.starting_states, int))).astype(int)
    present = np.flatnonzero(run.density[replica.number, 0]) + 1
    if len(present) != 2:
        raise Unmeasurable(_NO_STRIPES)
    return present


def territory(replica: Replica, index: int) -> np.ndarray:
    """Return the fraction of each column of a frame that belongs to the first species' stripe.

    An empty or removed site belongs to the nearest occupied one in its row. So this measures area,
    and not individuals, of which the two stripes may hold different densities.
    """
    length = replica.space.side
    first, second = (
        density.reshape(-1, length) for density in replica.densities(index, stripe_states(replica))
    )
    occupied = first + second > 1e-6
    rows = occupied.any(-1)
    if not rows.any():
        raise Unmeasurable("both stripes have died out")
    shares, occupied = (first / (first + second).clip(1e-30))[rows], occupied[rows]
    closed = replica.space.closed
    on_left, to_left = _nearest_on_left(shares, occupied, closed)
    on_right, to_right = (
        part[:, ::-1] for part in _nearest_on_left(shares[:, ::-1], occupied[:, ::-1], closed)
    )
    in_gap = (np.abs(on_left - on_right) > 0.5) & np.isfinite(to_left + to_right)
    in_gap &= replica.space.kept.reshape(-1, length)[rows]
    if in_gap.mean() > _WIDEST_GAP and in_gap.sum(1).mean() > _FEW_SITES:
        raise Unmeasurable("the stripes do not touch, or they have mixed")
    left_weight = (to_left < to_right) + 0.5 * (to_left == to_right)
    return (left_weight * on_left + (1 - left_weight) * on_right).mean(0)


def _nearest_on_left(
    shares: np.ndarray, occupied: np.ndarray, closed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Find for each site the nearest occupied site at or before it in its row.

    Return the value of `shares` there, and the distance to it, both with the axes (row, column).
    The search wraps round. If the boundary is `closed`, a site found in that way is infinitely far.
    """
    length = shares.shape[1]
    columns = np.arange(length, dtype=np.int32)
    nearest = np.maximum.accumulate(np.where(occupied, columns, -1), 1)
    is_before_all = nearest < 0
    nearest = np.where(is_before_all, nearest[:, -1:] - length, nearest)
    distances = np.where(is_before_all & closed, np.inf, columns - nearest)
    return np.take_along_axis(shares, nearest % length, 1), distances


def first_stripes_width(profile: np.ndarray) -> float:
    """Return the first stripe's width as a fraction of the system, from its share of each column.

    A nearly pure column counts as pure, so that a few stray individuals make no difference.
    """
    return float(((profile - (1 - _PURE_SHARE)) / (2 * _PURE_SHARE - 1)).clip(0, 1).mean())


def has_both_stripes(width: float | np.ndarray) -> np.ndarray:
    """Whether neither of two stripes is too narrow, given one's fraction of the system."""
    return np.asarray(np.abs(width - 0.5) < 0.5 - MIN_STRIPE_WIDTH)


def middle_of(profile: np.ndarray) -> int:
    """Return the middle column of a stripe on a ring, from its share of each column."""
    turns = np.exp(2j * np.pi * (np.arange(len(profile)) + 0.5) / len(profile))
    return round(float(np.angle(profile @ turns)) / (2 * np.pi) * len(profile))


def borders(profile: np.ndarray, closed: bool) -> list[np.ndarray]:
    """Split a stripe's share of each column into a profile across each border, falling from 1 to 0.

    A `closed` system has one border, and a ring has two. Raise `Unmeasurable` unless each border
    has one nearly pure stripe on each side.
    """
    if closed:
        profiles = [profile if profile[0] > 0.5 else 1 - profile]
    else:
        there, back = np.array_split(np.roll(profile, -middle_of(profile)), 2)
        profiles = [there, 1 - back]
    for border in profiles:
        side = np.sign(border - 0.5)[np.abs(border - 0.5) > _PURE_SHARE - 0.5]
        if not len(side) or side[0] < 0 or np.count_nonzero(np.diff(side)) != 1:
            raise Unmeasurable("the stripes have mixed or broken up")
    return profiles


def has_two_sides(profile: np.ndarray, closed: bool) -> bool:
    """Whether each border separates two pure stripes, given one stripe's share of each column."""
    try:
        borders(profile, closed)
    except Unmeasurable:
        return False
    return True
