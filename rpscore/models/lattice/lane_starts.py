"""Fills the lanes of a pass with their starting states."""

from collections.abc import Callable, Sequence

import numpy as np

from rpscore._random import Random, seeds
from rpscore.jit.random import Xoshiro
from rpscore.jit.trace import aligned_zeros
from rpscore.models.batch import Purpose
from rpscore.models.lattice.acceptance_intervals import threshold
from rpscore.models.lattice.census import fill_randomly, write_states
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.starting_states import limits_of, starting_states, states_below
from rpscore.models.lattice.words import WORD, SiteLocations, stack_slices, to_word
from rpscore.spaces.space import NO_SPACE, Space

_WORTH_A_TABLE = 4  # points with uniform starts


def fill_lanes(
    stacks: np.ndarray,
    site_locations: Callable[[], SiteLocations],
    points: Sequence[LatticeModelPoint],
    replicas_on_stream: int,
    space: Space,
    random: Callable[..., Random],
) -> None:
    """Fill empty stacks[word]. Each point has `replicas_on_stream` replicas, which `random` tells apart.

    A seat has the same random numbers in every point, so that a point is filled as it is alone.
    The `site_locations` are as large as the lattice, so only a start that needs them asks for them.
    """
    first, lanes_in_word = points[0], 64 * stacks.shape[-1]
    is_uniform = np.array([point.start.is_uniform for point in points])
    if is_uniform[0] and not first.shares_streams:
        _fill_all_lanes(stacks, first, random(Purpose.START_OF_ALL_LANES))
        return
    if is_uniform.sum() < _WORTH_A_TABLE or first.tile_count > 1:
        is_uniform[:] = False
    else:
        _fill_from_table(stacks[0], points, is_uniform, replicas_on_stream, random)
    alike: dict[str, list[int]] = {}
    for index in np.flatnonzero(~is_uniform).tolist():
        point = points[index]
        alike.setdefault(point.start.pattern_key(point.game), []).append(index)
    for indices in alike.values():
        for index_in_stream in range(replicas_on_stream):
            states = starting_states(
                points[indices[0]], space, random(Purpose.START, index_in_stream)
            )
            for index in indices:
                word, lane = divmod(
                    (index * replicas_on_stream + index_in_stream) * first.tile_count, lanes_in_word
                )
                write_states(stacks[word], *site_locations(), lane, states)


def _fill_all_lanes(stacks: np.ndarray, point: LatticeModelPoint, random: Random) -> None:
    """Draw a uniform start for 512 lanes at once, however many are kept.

    Binary digits that are 0 in every limit need no random bits.
    """
    cumulative = point.start.mean_densities(point.game).cumsum().round(10)
    limits = [threshold(min(share, 1), 1) for share in cumulative]
    zero_digits = min((limit & -limit).bit_length() - 1 if limit else 32 for limit in limits)
    generator, shortened = (
        seeds(random, Xoshiro.STATE_SIZE),
        np.array(limits, np.uint64) >> zero_digits,
    )
    fill = fill_randomly(len(limits))
    for of_word in stacks:
        for some in stack_slices(len(of_word)):
            drawn = aligned_zeros((*of_word[some].shape[:2], WORD), np.uint64)
            fill(drawn, len(drawn), generator, shortened, 32 - zero_digits)
            of_word[some] = drawn[..., : stacks.shape[-1]]


def _fill_from_table(
    stacks: np.ndarray,
    points: Sequence[LatticeModelPoint],
    chosen: np.ndarray,
    replicas_on_stream: int,
    random: Callable[..., Random],
) -> None:
    """Fill the `chosen` points, whose starts are uniform, by looking each site's draw up."""
    unused, species = random(Purpose.START), len(points[0].game.species)
    limits = np.zeros((species, len(points)))
    for index in np.flatnonzero(chosen).tolist():
        limits[:, index] = limits_of(points[index], NO_SPACE, unused)
    edges = np.unique(limits)
    lowest_draws = np.append(-1, edges)
    states = states_below(limits[:, None], lowest_draws[:, None]) * chosen  # (stretch, point)
    digits = states[:, None] >> np.arange(stacks.shape[1], dtype=np.uint8)[:, None] & 1
    for index_in_stream in range(replicas_on_stream):
        by_lane = np.zeros((*digits.shape[:2], 64 * stacks.shape[-1]), bool)
        by_lane[..., index_in_stream : replicas_on_stream * len(points) : replicas_on_stream] = (
            digits
        )
        table = to_word(by_lane)
        segment = edges.searchsorted(
            random(Purpose.START, index_in_stream).random(len(stacks)), "right"
        )
        for some in stack_slices(len(stacks)):
            stacks[some] |= table[segment[some]]
