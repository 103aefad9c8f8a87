"""Cuts a lattice into tiles, each of which becomes a lane.

All tiles use the stacks of one box, which is the longest tile with a margin round it. Where a
position of that box lies outside a lane's own tile, the lane's bits there are a ghost: a copy of a
site of a neighbouring tile. The kernel refreshes the ghosts that an event needs, carries the event
out as usual, and writes the ghosts back. So it treats all lattices and rules alike.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rpscore.jit.trace import aligned_copy
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.neighbour_tables import FlatNeighbourTable
from rpscore.models.lattice.tile_sizes import tile_widths
from rpscore.models.lattice.words import Padding, SiteLocations, StackFormat, to_word
from rpscore.spaces.neighbours import InteractionRange
from rpscore.spaces.space import Space


class Copy(NamedTuple):
    """An instruction to copy some lanes of one stack into other lanes of another stack.

    The offsets count 64-bit integers.
    """

    target: Any
    source: Any  # it may start inside a word, which shifts the lanes by a multiple of 64
    rotation: Any  # the bits by which each integer is rotated to the right
    mask: Any  # the offset of the target's lanes in `Ghosts.masks`


class Ghosts(NamedTuple):
    """The kernel's tables for copying sites between tiles, as arrays or symbolic values."""

    interior: Any  # an event needs no ghost if all its stacks are below this number
    kind: Any  # for each stack, its row in the next two tables
    real_lanes: Any  # the lanes in which the stack is a site of the lane's own tile
    present_lanes: Any  # the lanes in which it is not beyond a wall
    first_copies: Any  # for each stack, where its copies start: to refresh it, then to write back
    copies: Any
    masks: Any


_NO_WORDS = np.zeros((1, 1), np.uint64)
NO_GHOSTS = Ghosts(
    0,
    np.zeros(1, np.uint16),
    _NO_WORDS,
    _NO_WORDS,
    np.zeros(1, np.uint32),
    np.zeros((1, 1), np.int64),
    _NO_WORDS,
)


class _Sources(NamedTuple):
    """The site of the lattice that each tile (lane) has at one position of the box."""

    is_real: np.ndarray
    is_present: np.ndarray
    lane: np.ndarray  # the lane in which that site is real
    offset: np.ndarray  # the offset from this position to the one at which it is real


@dataclass(frozen=True)
class Tiling:
    """The division of some lattices into tiles, each of which is one lane (bit) of a word.

    The lanes run over (lattice, tile). The stacks are numbered with the interior first, then the
    rest of the longest tile, and the margin last. So a comparison tells the kernel whether an event
    is near an edge.
    """

    space: Space
    counts: tuple[int, ...]  # the number of tiles along each axis
    lattices: int
    format: StackFormat
    partner_step: int  # how far away a partner can be
    counting_step: int  # how far away a neighbour that is counted can be

    @cached_property
    def _widths(self) -> list[np.ndarray]:
        """The widths of the tiles, in sites, as an array for each axis of the lattice."""
        return [tile_widths(self.space, axis, count) for axis, count in enumerate(self.counts)]

    @property
    def _margin(self) -> int:
        """The number of sites by which an event can look beyond the edge of its tile."""
        return self.partner_step + self.counting_step

    @cached_property
    def _box(self) -> tuple[int, ...]:
        """The shape of the box in which every tile is stored: the largest tile, with its margin."""
        return tuple(int(widths.max()) + 2 * self._margin for widths in self._widths)

    @property
    def stacks(self) -> int:
        """The number of positions (stacks) in the box that stores a tile, with its margin."""
        return math.prod(self._box)

    @cached_property
    def _zones(self) -> np.ndarray:
        """The zone of each position in a tile's box, as a flat array.

        It is 0 in the interior, where all counted neighbours lie within every tile, 2 in the margin
        around the largest tile, and 1 in between.
        """
        zones = np.zeros((), np.uint8)
        for length, widths in zip(self._box, self._widths, strict=True):
            along = np.arange(length) - self._margin
            at_edge = (along < self.counting_step) | (along >= widths.min() - self.counting_step)
            in_margin = (along < 0) | (along >= widths.max())
            zones = np.maximum.outer(zones, at_edge.astype(np.uint8) + in_margin)
        return zones.ravel()

    @cached_property
    def _position_of_stack(self) -> np.ndarray:
        """The flat position in a tile's box of each storage index (stack), interior first."""
        return np.argsort(self._zones, kind="stable")

    @cached_property
    def _stack_at(self) -> np.ndarray:
        """The storage index (stack) of each flat position in a tile's box."""
        return np.argsort(self._position_of_stack).astype(np.uint32)

    @cached_property
    def site_locations(self) -> SiteLocations:
        """The storage index (stack) and the tile (lane) of each lattice site, in flat order."""
        lane, positions = np.zeros((), np.uint16), []
        for axis, count in enumerate(self.counts):
            tile, inside = self._locate(axis, np.arange(self.space.shape[axis]))
            positions.append(inside + self._margin)
            lane = np.add.outer(lane * np.uint16(count), tile.astype(np.uint16))
        return SiteLocations(
            self._stack_at.reshape(self._box)[np.ix_(*positions)].ravel(), lane.ravel()
        )

    @property
    def padding(self) -> Padding:
        """The masks that say in which tiles each stored position is a real site, and no copy."""
        return Padding(self.ghosts.kind, self.ghosts.real_lanes)

    def _locate(self, axis: int, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the tile of each coordinate along an axis, and the coordinate within that tile."""
        starts = self._widths[axis].cumsum() - self._widths[axis]
        tile = starts.searchsorted(sites, "right") - 1
        return tile, sites - starts[tile]

    def _sources(self, coordinates: tuple[int, ...]) -> _Sources:
        """Find the site that each tile has at these coordinates, counted from its corner.

        If the coordinates lie outside the tile, say which tile holds that site, and at what offset.
        """
        lanes = np.arange(self.lattices * math.prod(self.counts))
        lane, *tiles = np.unravel_index(lanes, (self.lattices, *self.counts))
        is_real, is_present = np.ones((2, len(lanes)), bool)
        offset = np.zeros_like(lanes)
        for axis, (along, tile) in enumerate(zip(coordinates, tiles, strict=True)):
            widths, side = self._widths[axis], self.space.shape[axis]
            site = (widths.cumsum() - widths)[tile] + along
            source_tile, inside = self._locate(axis, site % side)
            is_real &= (along >= 0) & (along < widths[tile])
            is_present &= (site == site % side) | (not self.space.closed)
            lane = lane * self.counts[axis] + source_tile
            offset = offset * self._box[axis] + inside - along
        return _Sources(is_real, is_present, lane, offset)

    def _word_of(self, lanes: np.ndarray) -> np.ndarray:
        """Return a bit mask, as 64-bit integers, with the bits of these tiles (`lanes`) set."""
        flags = np.zeros(self.format.lanes, bool)
        flags[lanes] = True
        return to_word(flags)

    def _ghosts_by_shift(self, sources: _Sources) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Group the tiles (lanes) that can fetch a site from a neighbouring tile by one copy.

        Each group is a shift and its lanes. The shift is the offset of the position, and the
        distance between the lanes in whole 64-bit integers and in bits.
        """
        ghosts = np.flatnonzero(sources.is_present & ~sources.is_real)
        source = sources.lane[ghosts]
        moves = sources.offset[ghosts], source // 64 - ghosts // 64, (source - ghosts) % 64
        distinct, group = np.unique(np.column_stack(moves), axis=0, return_inverse=True)
        return ((move, ghosts[group == index]) for index, move in enumerate(distinct))

    def _kinds(self) -> tuple[np.ndarray, list[tuple[int, ...]]]:
        """Classify the positions of a tile's box by how they lie relative to the tiles' edges.

        Along an axis, the positions that all tiles have are of one kind. Return the kind of each
        storage index (stack), and the coordinates of an example of each kind.
        """
        kind, examples = np.zeros((), np.int64), []
        for length, widths in zip(self._box, self._widths, strict=True):
            along = np.arange(length) - self._margin
            along[(along > 0) & (along < widths.min())] = 0
            distinct, index = np.unique(along, return_inverse=True)
            kind = np.add.outer(kind * len(distinct), index)
            examples.append(distinct.tolist())
        return kind.ravel()[self._position_of_stack], list(product(*examples))

    @cached_property
    def ghosts(self) -> Ghosts:
        """The tables with which the kernel copies sites across the edges of tiles.

        A ghost is a tile's copy of a site of a neighbouring tile. For each stored position, the
        tables list the copies that refresh its ghosts before an event, and those that write them
        back.
        """
        kind, examples = self._kinds()
        sources_of_kind = list(map(self._sources, examples))
        stack_size = self.format.planes * self.format.width
        masks, copies, owners = list[np.ndarray](), [], []
        for index, sources in enumerate(sources_of_kind):
            stacks = np.flatnonzero(kind == index)
            for (offset, integers, rotation), lanes in self._ghosts_by_shift(sources):
                ghost = stacks * stack_size
                site = self._stack_at[self._position_of_stack[stacks] + offset] * np.int64(
                    stack_size
                )
                refresh = ghost, site + integers, rotation, lanes
                write_back = site, ghost - integers, -rotation % 64, sources.lane[lanes]
                for is_back, (*fields, targets) in enumerate([refresh, write_back]):
                    mask = len(masks) * self.format.width
                    copies.append(np.column_stack(np.broadcast_arrays(*fields, mask)))
                    owners.append(2 * stacks + is_back)
                    masks.append(self._word_of(targets))
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")

        def table(flags: Iterator[np.ndarray]) -> np.ndarray:
            """Pack arrays of one boolean for each tile into bit masks, one row for each array."""
            return aligned_copy(
                np.array([self._word_of(np.flatnonzero(lane_flags)) for lane_flags in flags])
            )

        return Ghosts(
            interior=int(np.count_nonzero(self._zones == 0)),
            kind=kind.astype(np.uint16),
            real_lanes=table(sources.is_real for sources in sources_of_kind),
            present_lanes=table(sources.is_present for sources in sources_of_kind),
            first_copies=owner[order].searchsorted(range(2 * self.stacks + 1)).astype(np.uint32),
            copies=np.concatenate(copies)[order],
            masks=aligned_copy(np.array(masks)),
        )

    def neighbour_table(
        self, event_rates: EventRates, interaction_ranges: tuple[InteractionRange, ...]
    ) -> FlatNeighbourTable:
        """Return the neighbour table of a tile's box, with positions numbered as stored."""
        box = FlatNeighbourTable.of(
            Space(self._box, "closed", self.space.neighbours), event_rates, interaction_ranges
        )
        return box._replace(
            records=np.ascontiguousarray(box.records[:, self._position_of_stack]),
            targets=np.append(self._stack_at, np.uint32(self.stacks))[box.targets],
        )


shared_tiling = lru_cache(maxsize=2)(Tiling)  # so that the passes of a sweep share its tables
