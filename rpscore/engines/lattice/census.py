"""Filling, counting and reading the lanes."""

from functools import reduce
from operator import and_, or_

import numpy as np
from numba import uint64

from rpscore.engines.jit.cache import compiled
from rpscore.engines.jit.random import Xoshiro
from rpscore.engines.jit.trace import Variable, kernel, loop, repeat_while
from rpscore.engines.jit.values import Array, Value, minimum, select
from rpscore.engines.lattice.offers import Design, lanes_in, load_row, store_row

_NIBBLES, _BYTES = 0x1111111111111111, 0x0F0F0F0F0F0F0F0F


def _no_lanes() -> Variable:
    return Variable(Value(0).splat(8))


def find_species(
    design: Design, rows: Array, size: Value, padding: tuple[Array, Array] | None, watched: Array, out: Array, at: Value
) -> None:
    """Write to out[at] the lanes that hold each species. The search ends once every watched lane has shown all."""
    seen, done = [_no_lanes() for _ in range(design.species)], Variable(0)

    def unfinished() -> Value:
        return (done.value < size) & (watched.load(0) & ~reduce(and_, (lanes.value for lanes in seen))).any()

    for _ in repeat_while(unfinished):
        for row in loop(done.value, minimum(done.value + 32, size)):
            planes = load_row(design, rows, row)
            if padding:
                classes, real = padding
                planes = [word & real.load(8 * classes[row]) for word in planes]
            for species, lanes in enumerate(seen, 1):
                lanes.value |= lanes_in(species, planes)
        done.value += 32
    for species, lanes in enumerate(seen):
        out.store((at * design.species + species) * 8, lanes.value)


@kernel
def count_species(species: int, rows: Array, size: Value, classes: Array, real: Array, counts: Array) -> None:
    """Add to counts[species, lane % 64, lane // 64]. Bits are summed in nibbles, those in bytes, those in words."""
    design = Design.for_species(species)
    for first in loop(0, size, 255):
        end = minimum(first + 255, size)
        for index in range(species):
            in_bytes = [_no_lanes() for _ in range(8)]
            for start in loop(first, end, 15):
                in_nibbles = [_no_lanes() for _ in range(4)]
                for row in loop(start, minimum(start + 15, end)):
                    lanes = lanes_in(index + 1, load_row(design, rows, row)) & real.load(8 * classes[row])
                    for bit, total in enumerate(in_nibbles):
                        total.value += (lanes >> bit) & _NIBBLES
                for bit, total in enumerate(in_bytes):
                    total.value += (in_nibbles[bit % 4].value >> (bit // 4 * 4)) & _BYTES
            for byte in loop(0, 8):
                for bit, total in enumerate(in_bytes):
                    at = (index * 64 + byte * 8 + bit) * 8
                    counts.store(at, counts.load(at) + ((total.value >> (byte * 8)) & 255))


@kernel
def fill_randomly(species: int, rows: Array, size: Value, generator: Array, limits: Array, digits: Value) -> None:
    """Give each site of each lane the first species whose limit is above a random number, or none.

    The 512 numbers of a row are compared with the limits one binary digit at a time, from the last.
    """
    design, random = Design.for_species(species), Xoshiro(generator)
    for row in loop(0, size):
        below = [_no_lanes() for _ in range(species)]
        for digit in loop(0, digits):
            zeros = random.word()
            for index, lanes in enumerate(below):
                one = select(((limits[index] >> digit) & 1) > 0, -1, 0)
                lanes.value = (lanes.value & zeros) | (one & (lanes.value | zeros))
        reached = [lanes.value | select((limits[k] >> digits) > 0, -1, 0) for k, lanes in enumerate(below)]
        held = [lanes ^ reached[k - 1] if k else lanes for k, lanes in enumerate(reached)]
        planes = [reduce(or_, (h for s, h in enumerate(held, 1) if s >> bit & 1)) for bit in range(design.planes)]
        store_row(design, rows, row, planes)
    random.save()


@compiled
def read_states(rows: np.ndarray, row_of: np.ndarray, lane_of: np.ndarray, tiles: int, states: np.ndarray) -> None:
    for first in range(0, len(row_of), 128):  # a stretch of rows stays in cache for all replicas
        for replica in range(len(states)):
            for site in range(first, min(first + 128, len(row_of))):
                lane, state = uint64(lane_of[site] + replica * tiles), uint64(0)
                for plane in range(rows.shape[1]):
                    word = rows[row_of[site], plane, lane >> uint64(6)]
                    state |= ((word >> (lane & uint64(63))) & uint64(1)) << uint64(plane)
                states[replica, site] = state


@compiled
def write_states(rows: np.ndarray, row_of: np.ndarray, lane_of: np.ndarray, first: int, states: np.ndarray) -> None:
    """Put one replica, whose lanes start at `first` and are still empty, into the rows."""
    for site in range(len(states)):
        lane = uint64(lane_of[site] + first)
        for plane in range(rows.shape[1]):
            rows[row_of[site], plane, lane >> uint64(6)] |= uint64((states[site] >> plane) & 1) << (lane & uint64(63))
