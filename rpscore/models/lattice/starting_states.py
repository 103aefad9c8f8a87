"""Draws the states of the places from the starting densities, and turns states into frames."""

import numpy as np

from rpscore._random import Random
from rpscore.models.batch import Batch
from rpscore.models.point import ModelPoint
from rpscore.spaces.space import NO_SPACE, Space


def first_states(batch: Batch, replica: int, space: Space, random: Random) -> np.ndarray:
    """Return the states of one replica's places at time 0: those it resumes from, or new ones."""
    if batch.resumption:
        return states_in(batch.resumption.states[replica], space)
    return starting_states(batch.point, space, random)


def starting_states(point: ModelPoint, space: Space, random: Random) -> np.ndarray:
    """Draw the initial state of each place of one replica, in its realisation of the space."""
    start = point.start
    if start.single_individual:
        limits = np.cumsum(start.densities or ()) - 1e-12
        states = _uniform_states(limits, random.random(space.places))
        states[start.place_of_individual(space, random)] = start.single_individual
        return states
    if start.is_uniform:
        return _uniform_states(limits_of(point, NO_SPACE, random), random.random(space.places))
    limits = limits_of(point, space, random)[:, space.kept, None]
    return states_below(limits, random.random(space.places).reshape(-1, space.capacity)).ravel()


def limits_of(point: ModelPoint, space: Space, random: Random) -> np.ndarray:
    """Return the cumulative starting densities, with the axes (species, *space).

    A site gets the first species whose limit is above a uniform random number.
    """
    return point.start.densities_on(space, point.game, random).cumsum(0) - 1e-12


def states_below(limits: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Return the first species, counted from 1, whose cumulative density is above each draw.

    A draw above all the limits gives 0, which is an empty site.
    """
    return (((draws >= limits).sum(0) + 1) % (len(limits) + 1)).astype(np.uint8)


def _uniform_states(limits: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Turn uniform random `draws` into states, where all sites have the same cumulative densities.

    A site gets the first species, counted from 1, whose limit is above its draw, or else 0 for
    empty.
    """
    return np.roll(np.arange(len(limits) + 1, dtype=np.uint8), -1)[
        limits.searchsorted(draws, "right")
    ]


def states_in(frame: np.ndarray, space: Space) -> np.ndarray:
    """Return the state of each place in a snapshot, which undoes `frame_of`.

    The places of one site are all alike, so their order does not matter.
    """
    if space.capacity == 1:
        return frame[space.kept]
    counts = np.round(frame[:, space.kept].T.astype(float) * space.capacity).astype(np.int64)
    by_state = np.column_stack([space.capacity - counts.sum(1), counts])
    return np.tile(np.arange(len(frame) + 1, dtype=np.uint8), len(counts)).repeat(by_state.ravel())


def frame_of(states: np.ndarray, space: Space, species: int) -> np.ndarray:
    """Arrange the states of one replica's places as a snapshot in the shape of the space.

    If sites hold several individuals, return densities by (species, *space) instead of states. A
    removed site is shown as empty.
    """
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
