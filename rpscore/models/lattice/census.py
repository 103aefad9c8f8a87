"""Fills, counts, moves and reads the lattices that are stored one in each bit of a word."""

from functools import reduce
from operator import or_

import numpy as np
from numba import uint64

from rpscore.jit.cache import compiled
from rpscore.jit.random import Xoshiro
from rpscore.jit.symbols import Array, Value, minimum, select
from rpscore.jit.trace import Variable, kernel, loop, repeat_while
from rpscore.models.lattice.stacks import Stacks, lanes_in
from rpscore.models.lattice.words import LANES, WORD, Padding, StackFormat

_LOW_BIT_OF_NIBBLES, _LOW_NIBBLE_OF_BYTES = 0x1111111111111111, 0x0F0F0F0F0F0F0F0F
_NIBBLE_MAX, _BYTE_MAX = 15, 255
_STACKS_BETWEEN_CHECKS = 32
_STACKS_IN_CACHE = 128


def _no_lanes(width: int = WORD) -> Variable:
    """Return a traced variable that holds a bit mask of `width` 64-bit integers, all zero."""
    return Variable(Value(0).splat(width))


def find_species(
    stacks: Stacks, size: Value, padding: tuple[Array, Array] | None, watched: Array, present: Array
) -> None:
    """Emit code that finds which lattices (lanes, one bit each) still hold each species.

    It scans the `size` sites, and writes one bit mask for each species to `present`. The scan ends
    early once each species has been seen in all its `watched` lanes. `padding` says which bits hold
    real sites, where the lanes are tiles of unequal sizes.
    """
    (count, width), searched = stacks.format, Variable(0)
    seen, watched = [_no_lanes(width) for _ in range(count)], watched.in_vectors_of(width)

    def must_search_on() -> Value:
        """Emit the test that sites remain, and a watched lattice has not yet shown some species."""
        unseen = (watched.load(width * index) & ~lanes.value for index, lanes in enumerate(seen))
        return (searched.value < size) & reduce(or_, unseen).any()

    for _ in repeat_while(must_search_on):
        for index in loop(searched.value, minimum(searched.value + _STACKS_BETWEEN_CHECKS, size)):
            planes = stacks.load(index)
            if padding:
                kind_of_stack, real_lanes = padding
                is_real = real_lanes.in_vectors_of(width).load(width * kind_of_stack[index])
                planes = [word & is_real for word in planes]
            for species, lanes in enumerate(seen, 1):
                lanes.value |= lanes_in(species, planes)
        searched.value += _STACKS_BETWEEN_CHECKS
    for species, lanes in enumerate(seen):
        present.store(species * width, lanes.value)


@kernel
def count_species(
    stack_format: StackFormat,
    words: Array,
    size: Value,
    kind: Array,
    real_lanes: Array,
    counts: Array,
) -> None:
    """Count the individuals of each species in each lattice (lane) of a multispin-coded array.

    The counts are added to counts[species, lane % 64, lane // 64]. Only the bits that
    `real_lanes[kind[site]]` marks are counted. To add many lanes at once, bits are summed in 4-bit
    fields (nibbles), those in bytes, and those in whole integers.
    """
    stacks, (species, width) = Stacks(words, stack_format), stack_format
    real_lanes, counts = real_lanes.in_vectors_of(width), counts.in_vectors_of(width)

    def nibble_sums(state: int, first: Value, end: Value) -> list[Value]:
        """Emit code that counts `state` in every lattice (lane), over at most 15 sites.

        Four words are returned. Each 4-bit field (nibble) of word k holds the count of the lane
        that is at bit k of that nibble.
        """
        sums = [_no_lanes(width) for _ in range(4)]
        for index in loop(first, end):
            lanes = lanes_in(state, stacks.load(index)) & real_lanes.load(width * kind[index])
            for bit, total in enumerate(sums):
                total.value += (lanes >> bit) & _LOW_BIT_OF_NIBBLES
        return [total.value for total in sums]

    def byte_sums(state: int, first: Value, end: Value) -> list[Value]:
        """Emit code that counts `state` in every lattice (lane), over at most 255 sites.

        Eight words are returned. Each byte of word k holds the count of the lane that is at bit k
        of that byte.
        """
        sums = [_no_lanes(width) for _ in range(8)]
        for start in loop(first, end, _NIBBLE_MAX):
            nibbles = nibble_sums(state, start, minimum(start + _NIBBLE_MAX, end))
            for bit, total in enumerate(sums):
                total.value += (nibbles[bit % 4] >> (bit // 4 * 4)) & _LOW_NIBBLE_OF_BYTES
        return [total.value for total in sums]

    for first in loop(0, size, _BYTE_MAX):
        for index in range(species):
            sums = byte_sums(index + 1, first, minimum(first + _BYTE_MAX, size))
            for byte in loop(0, 8):
                for bit, total in enumerate(sums):
                    at = (index * 64 + byte * 8 + bit) * width
                    counts.store(at, counts.load(at) + ((total >> (byte * 8)) & _BYTE_MAX))


def lane_counts(stacks: np.ndarray, species: int, padding: Padding) -> np.ndarray:
    """Return the number of individuals in each multispin-coded lattice, by (lane, species)."""
    counts = np.zeros((species, 64, width := stacks.shape[-1]), np.uint64)
    count_species(StackFormat(species, width))(stacks, len(stacks), *padding, counts)
    return counts.T.reshape(-1, species)


@kernel
def fill_randomly(
    species: int, words: Array, size: Value, generator: Array, limits: Array, digits: Value
) -> None:
    """Fill 512 multispin-coded lattices (lanes) with independent random states at every site.

    `limits` holds the cumulative densities, as binary fractions with `digits` digits. A site gets
    the first species whose limit is above a random number, or else stays empty. The 512 numbers of
    a site are compared with the limits one binary digit at a time, from the least significant.
    """
    stacks, random = Stacks(words, StackFormat(species, WORD)), Xoshiro(generator)
    for stack in loop(0, size):
        below = [_no_lanes() for _ in range(species)]
        for digit in loop(0, digits):
            zeros = random.word()
            for index, lanes in enumerate(below):
                limit_has_one = select(((limits[index] >> digit) & 1) > 0, -1, 0)
                lanes.value = (lanes.value & zeros) | (limit_has_one & (lanes.value | zeros))
        holding, taken = {}, Value(0)
        for index, lanes in enumerate(below):
            reached = lanes.value | select((limits[index] >> digits) > 0, -1, 0)  # a limit of 1
            holding[index + 1], taken = reached ^ taken, reached
        planes = [
            reduce(or_, (lanes for state, lanes in holding.items() if state >> plane & 1))
            for plane in range(stacks.format.planes)
        ]
        stacks.store(stack, planes)
    random.save()


@compiled
def read_states(
    stacks: np.ndarray,
    stack_of: np.ndarray,
    lane_of: np.ndarray,
    first_lane: int,
    tiles: int,
    states: np.ndarray,
) -> None:
    """Unpack multispin-coded lattices into the ordinary array states[replica, site].

    `stacks` has the axes (stack, bit of the state, 64-bit integer). `stack_of` and `lane_of` locate
    each site within one replica. Each replica takes `tiles` lanes (bit positions), from
    `first_lane` on.
    """
    for first in range(0, len(stack_of), _STACKS_IN_CACHE):
        for replica in range(len(states)):
            for site in range(first, min(first + _STACKS_IN_CACHE, len(stack_of))):
                lane, state = uint64(first_lane + lane_of[site] + replica * tiles), uint64(0)
                for plane in range(stacks.shape[1]):
                    bits = stacks[stack_of[site], plane, lane >> uint64(6)]
                    state |= ((bits >> (lane & uint64(63))) & uint64(1)) << uint64(plane)
                states[replica, site] = state


@compiled
def write_states(
    stacks: np.ndarray,
    stack_of: np.ndarray,
    lane_of: np.ndarray,
    first_lane: int,
    states: np.ndarray,
) -> None:
    """Pack the `states` of one replica's sites into the multispin-coded array `stacks`.

    `stack_of` and `lane_of` locate each site within the replica, whose lanes (bit positions) start
    at `first_lane`. Those lanes must still be zero.
    """
    for site in range(len(states)):
        lane = uint64(lane_of[site] + first_lane)
        for plane in range(stacks.shape[1]):
            bit = uint64((states[site] >> plane) & 1)
            stacks[stack_of[site], plane, lane >> uint64(6)] |= bit << (lane & uint64(63))


@compiled
def move_lanes(all_stacks: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    """Copy the multispin-coded lattices in the lanes `sources` over those in the lanes `targets`.

    `all_stacks` has the axes (word, site, bit of the state, 64-bit integer). Lane n is bit n % 512
    of word n // 512.
    """
    for stack in range(all_stacks.shape[1]):
        for plane in range(all_stacks.shape[2]):
            for move in range(len(sources)):
                source, target = uint64(sources[move]), uint64(targets[move])
                source_word, source_lane = divmod(source, uint64(LANES))
                target_word, target_lane = divmod(target, uint64(LANES))
                bits = all_stacks[source_word, stack, plane, source_lane >> uint64(6)]
                old = all_stacks[target_word, stack, plane, target_lane >> uint64(6)]
                differs = (
                    (bits >> (source & uint64(63))) ^ (old >> (target & uint64(63)))
                ) & uint64(1)
                all_stacks[target_word, stack, plane, target_lane >> uint64(6)] = old ^ (
                    differs << (target & uint64(63))
                )
