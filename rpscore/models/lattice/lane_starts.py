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
from rpscore.models.lattice.starting_states import (
    limits_of,
    starting_states,
    states_below,
    states_in,
)
from rpscore.models.lattice.words import WORD, SiteLocations, stack_slices, to_word
from rpscore.spaces.space import NO_SPACE, Space

_WORTH_A_TABLE = 4  # the number of points with uniform starts from which a table pays


def fill_lanes(
    stacks: np.ndarray,
    site_locations: Callable[[], SiteLocations],
    points: Sequence[LatticeModelPoint],
    replicas_on_stream: int,
    space: Space,
    random: Callable[..., Random],
) -> None:
    """Draw the starting states of all replicas of some grid points, into the zeroed array `stacks`.

    The lattices are multispin-coded, one in each bit (lane). Replica k has the same random numbers
    in every point, so a point is filled as it would be alone. The result of `site_locations` is as
    large as the lattice, so only a start that needs it calls it.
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
    points_by_pattern: dict[str, list[int]] = {}
    for index in np.flatnonzero(~is_uniform).tolist():
        point = points[index]
        points_by_pattern.setdefault(point.start.pattern_key(point.game), []).append(index)
    for indices in points_by_pattern.values():
        for index_in_stream in range(replicas_on_stream):
            states = starting_states(
                points[indices[0]], space, random(Purpose.START, index_in_stream)
            )
            for index in indices:
                word, lane = divmod(
                    (index * replicas_on_stream + index_in_stream) * first.tile_count, lanes_in_word
                )
                write_states(stacks[word], *site_locations(), lane, states)


def fill_from_frames(
    stacks: np.ndarray, locations: SiteLocations, frames: np.ndarray, space: Space, tiles: int
) -> None:
    """Set each replica's lattice to its snapshot, in the multispin-coded array `stacks`.

    `stacks` must be zero. A replica takes one bit position (lane) for each of its `tiles`.
    """
    for replica, frame in enumerate(frames):
        word, lane = divmod(replica * tiles, 64 * stacks.shape[-1])
        write_states(stacks[word], *locations, lane, states_in(frame, space))


def _fill_all_lanes(stacks: np.ndarray, point: LatticeModelPoint, random: Random) -> None:
    """Fill all multispin-coded lattices (lanes) with independent sites, at uniform densities.

    512 lanes are always drawn, however many are kept. Trailing binary digits that are 0 in every
    cumulative density need no random bits.
    """
    cumulative = point.start.mean_densities(point.game).cumsum().round(10)
    limits = [threshold(min(share, 1), 1) for share in cumulative]
    zero_digits = min((limit & -limit).bit_length() - 1 if limit else 32 for limit in limits)
    generator, short_limits = (
        seeds(random, Xoshiro.STATE_SIZE),
        np.array(limits, np.uint64) >> zero_digits,
    )
    fill = fill_randomly(len(limits))
    for word_stacks in stacks:
        for part in stack_slices(len(word_stacks)):
            drawn = aligned_zeros((*word_stacks[part].shape[:2], WORD), np.uint64)
            fill(drawn, len(drawn), generator, short_limits, 32 - zero_digits)
            word_stacks[part] = drawn[..., : stacks.shape[-1]]


def _fill_from_table(
    stacks: np.ndarray,
    points: Sequence[LatticeModelPoint],
    chosen: np.ndarray,
    replicas_on_stream: int,
    random: Callable[..., Random],
) -> None:
    """Fill the lattices of the `chosen` grid points, whose starting densities are uniform.

    Each site of a replica draws one random number, which all points share. The points' cumulative
    densities cut the range of that number into segments. A table gives the multispin-coded states
    of all points for each segment, so one look-up fills a site of them all.
    """
    unused_random, species = random(Purpose.START), len(points[0].game.species)
    limits = np.zeros((species, len(points)))
    for index in np.flatnonzero(chosen).tolist():
        limits[:, index] = limits_of(points[index], NO_SPACE, unused_random)
    edges = np.unique(limits)
    lowest_draws = np.append(-1, edges)
    states = states_below(limits[:, None], lowest_draws[:, None]) * chosen  # (segment, point)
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
        for part in stack_slices(len(stacks)):
            stacks[part] |= table[segment[part]]
