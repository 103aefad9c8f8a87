"""Which lane and row hold each site. The replica layout is the tiling with one tile."""

import math
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from rpscore.model.point import Point

LANES = 512
LONG, LAST, FIRST, TURNS, AXIS_WORDS = 0, 1, 2, 3, 15  # where `Tiling.axes` keeps what


def tiles_of(point: Point) -> tuple[int, ...]:
    return _tile_counts(point.shape[0], point.dim, point.tile) if point.tile else (1,) * point.dim


@lru_cache(maxsize=1024)
def _tile_counts(L: int, dim: int, smallest: int) -> tuple[int, ...]:
    """Tiles along each axis, none narrower than `smallest`, that need the fewest rows."""
    most = min(max(L // smallest, 1), LANES)
    even = min(most, round(LANES ** (1 / dim)))
    leading = product(range(max(1, even // 2), even + 1), repeat=dim - 1)
    choices = [(*counts, min(most, LANES // math.prod(counts))) for counts in leading]
    return min(choices, key=lambda counts: (math.prod(-(-L // n) for n in counts), sum(counts)))


def to_word(lanes: np.ndarray) -> np.ndarray:
    """Flags for 512 lanes along the last axis, as eight 64-bit integers."""
    return np.packbits(lanes, axis=-1, bitorder="little").view(np.uint64)


def to_lanes(words: np.ndarray) -> np.ndarray:
    return np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").view(bool)


class Tiling:
    """Lanes run over (replica, tile), rows over a tile's cells. If L does not divide, later tiles are one shorter."""

    def __init__(self, L: int, counts: tuple[int, ...]) -> None:
        self.L, self.counts = L, counts
        self.extents = tuple(-(-L // count) for count in counts)
        self.tiles, self.rows = math.prod(counts), math.prod(self.extents)
        self.replicas = LANES // self.tiles
        self._tile_of_lane = np.unravel_index(np.arange(LANES) % self.tiles, counts)
        self._widths = [L // count + (np.arange(count) < L % count) for count in counts]

    def _long(self, axis: int) -> np.ndarray:
        return self._widths[axis][self._tile_of_lane[axis]] == self.extents[axis]

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the lane of each site of the first replica."""
        row = lane = np.zeros((), np.uint32)
        for count, extent, widths in zip(self.counts, self.extents, self._widths, strict=True):
            tile = np.repeat(np.arange(count, dtype=np.uint32), widths)
            offset = (np.arange(self.L) - (widths.cumsum() - widths)[tile]).astype(np.uint32)
            row, lane = np.add.outer(row * np.uint32(extent), offset), np.add.outer(lane * np.uint32(count), tile)
        return row.ravel(), lane.ravel().astype(np.uint16)

    def real_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """A class for each row, and for each class the lanes in which that row is a site and not padding."""
        classes, lanes = np.zeros(self.extents, np.uint8), np.ones((2 ** len(self.counts), LANES), bool)
        for axis in range(len(self.counts)):
            np.moveaxis(classes, axis, 0)[-1] |= 1 << axis
            lanes[np.arange(len(lanes)) >> axis & 1 == 1] &= self._long(axis)
        return classes.ravel(), to_word(lanes)

    def strides(self) -> list[int]:
        return [math.prod(self.extents[axis + 1 :]) for axis in range(len(self.extents))]

    def axes(self) -> np.ndarray:
        """Words for the tile kernel: an entry of all ones, then one for each axis.

        An entry has the lanes of long, last and first tiles, and four rotations of three words each. They fetch
        from the next tile, the same round the torus, from the previous tile, and the same round the torus.
        """
        table = np.full((len(self.counts) + 1, AXIS_WORDS, 8), 2**64 - 1, np.uint64)
        for axis, (entry, count, tile) in enumerate(zip(table[1:], self.counts, self._tile_of_lane, strict=True)):
            entry[[LONG, LAST, FIRST]] = to_word(np.stack([self._long(axis), tile == count - 1, tile == 0]))
            step = math.prod(self.counts[axis + 1 :])
            for turn, lanes in enumerate([step, step * (1 - count), -step, step * (count - 1)]):
                elements, bits = divmod(lanes % LANES, 64)
                sources = np.arange(8) + elements
                entry[TURNS + 3 * turn :][:3] = sources % 8, (sources + 1) % 8, np.full(8, bits)
        return table
