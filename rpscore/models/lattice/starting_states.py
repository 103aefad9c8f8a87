"""The states of the places: as they are drawn from the starting densities, and as frames."""

import numpy as np

from rpscore._random import Random
from rpscore.models.point import ModelPoint
from rpscore.spaces.space import NO_SPACE, Space


def starting_states(point: ModelPoint, space: Space, random: Random) -> np.ndarray:
    """The state of each place of one replica, in the space that was drawn for it."""
    start = point.start
    if start.central_individual:
        limits = np.cumsum(start.densities or ()) - 1e-12
        states = _uniform_states(limits, random.random(space.places))
        states[space.central_place] = start.central_individual
        return states
    if start.is_uniform:
        return _uniform_states(limits_of(point, NO_SPACE, random), random.random(space.places))
    limits = limits_of(point, space, random)[:, space.kept, None]
    return states_below(limits, random.random(space.places).reshape(-1, space.capacity)).ravel()


def limits_of(point: ModelPoint, space: Space, random: Random) -> np.ndarray:
    """Of shape (species, *space): the draws below which a site holds that species or an earlier."""
    return point.start.densities_on(space, point.game, random).cumsum(0) - 1e-12


def states_below(limits: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The first species whose limit is above each draw. Past them all, a site is empty."""
    return (((draws >= limits).sum(0) + 1) % (len(limits) + 1)).astype(np.uint8)


def _uniform_states(limits: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """`states_below`, where all sites have the same limits."""
    return np.roll(np.arange(len(limits) + 1, dtype=np.uint8), -1)[
        limits.searchsorted(draws, "right")
    ]


def frame_of(states: np.ndarray, space: Space, species: int) -> np.ndarray:
    """One replica: states, or in patches the density of each species. A removed site is empty."""
    if space.capacity == 1 and not space.removed_sites:
        return states.reshape(space.shape)
    if space.capacity == 1:
        frame = np.zeros(space.shape, np.uint8)
        frame[space.kept] = states
        return frame
    patches = np.flatnonzero(space.kept).repeat(space.capacity)
    counts = np.bincount(
        states * np.int64(space.sites) + patches, minlength=(species + 1) * space.sites
    )
    return (counts.reshape(-1, *space.shape)[1:] / space.capacity).astype(np.float32)
