"""Events on any space: a kernel looks each partner up in tables, and knows nothing else of it."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore.jit.random import traced_splitmix
from rpscore.jit.symbols import Array, Value, maximum, minimum, select
from rpscore.jit.trace import loop
from rpscore.models.lattice.events import BLOCK, EVENTS_PER_DRAW, Events, draw_events
from rpscore.models.lattice.windows import Offering, threshold
from rpscore.spaces.neighbours import (
    NOBODY,
    SAME_PATCH,
    InteractionRange,
    NeighbourTable,
    degrees,
    patch_neighbour_table,
    place_neighbour_table,
)
from rpscore.spaces.space import Space

CHANCE_BITS = 31
_COLUMN = BLOCK + 4 * EVENTS_PER_DRAW
WIRING_SCRATCH = 7 * _COLUMN
# Each turns an event's counter into that of a further random number.
_OF_SECOND, _OF_THIRD, _OF_CHANCE = 0xA0761D6478BD642F, 0xE7037ED1A0B428DB, 0x8EBC6AF09C88C6E3


class Drawing(NamedTuple):
    """What a kernel's look-ups are compiled for."""

    reaches: int  # in which partners are drawn. The neighbours are the last
    jumps: bool  # to any place, instead of a neighbour
    thirds: bool
    chances: bool  # each event has a further random number, for rates that depend on the site
    has_nobody: bool  # some neighbours are missing
    by_patch: bool = False  # the tables have a record for each patch, and not for each place
    one_degree: bool = False  # in each reach, every place has the same number of partners

    @property
    def picks_in_vectors(self) -> bool:
        """Whether the second site of each event can be drawn for sixteen events at once.

        That needs every site to have equally many neighbours, with no long-range jumps and no
        reactions of three sites.
        """
        return self.one_degree and not (self.thirds or self.jumps)


class Around(NamedTuple):
    """A place's record for one reach."""

    base: Any
    degree: Any
    first_step: Any
    first_case: Any  # where its degree's shares start among those of a `near`


class Patching(NamedTuple):
    """The numbers with which a kernel finds a place's patch: integers, or their traces."""

    capacity: Any
    multiplier: Any  # n // capacity is (n * multiplier) >> shift, for any n below 2^31
    shift: Any
    inner_reach: Any  # the index of OWN_PATCH, or else one that no reach has

    @staticmethod
    def of(capacity: int, reaches: tuple[InteractionRange, ...]) -> "Patching":
        """Return the numbers for patches of this capacity, and tables of these reaches."""
        shift = 31 + (capacity - 1).bit_length()
        inner_reach = (*reaches, SAME_PATCH).index(SAME_PATCH)
        return Patching(capacity, -(-(2**shift) // capacity), shift, inner_reach)

    def split(self, number: Value) -> tuple[Value, Value]:
        """Trace the quotient and the remainder by the capacity, without a division."""
        bits = number.element.width
        quotient = (_product(number, self.multiplier) >> self.shift).resized(bits)
        return quotient, number - quotient * self.capacity.resized(bits)


def _product(left: Value, right: Value) -> Value:
    """Multiply two numbers of at most 32 bits, into 64 bits."""
    return left.resized(64) * right.resized(64)


class Wiring(NamedTuple):
    """The `NeighbourTable` of all reaches, end to end: arrays, or their traces.

    The number of places stands for NOBODY. Tables by patch are read through `PatchWiring`.
    """

    thresholds: Any  # below which an event jumps, and then the actions at which the reaches end
    records: Any  # (reach, place, field of `Around`)
    steps: Any
    targets: Any
    places: Any  # their number
    patching: Any  # the fields of `Patching`
    bases: Any  # each record's base alone, so that more fit in the cache; if `picks_in_vectors`

    @staticmethod
    @lru_cache(maxsize=2)
    def of(
        space: Space,
        offering: Offering,
        reaches: tuple[InteractionRange, ...],
        drawing: Drawing | None = None,
    ) -> "Wiring":
        """Build the tables of a realised space. The first reaches are those of the offering."""
        by_patch = bool(drawing and drawing.by_patch)
        rows = space.places // space.capacity if by_patch else space.places
        records = np.empty((len(reaches), rows, len(Around._fields)), np.uint32)
        steps, targets = [np.zeros(1, np.int64)], [np.full(1, space.places, np.uint32)]
        for of_reach, reach in zip(records, reaches, strict=True):
            partners = (_partners_by_patch if by_patch else place_neighbour_table)(space, reach)
            found = np.array(degrees(space, reach))
            base, degree, first_step, first_case = of_reach.T
            base[:], degree[:] = partners.base + sum(map(len, targets)), partners.degree
            first_step[:] = sum(map(len, steps))
            first_case[:] = (np.cumsum(found + 1) - found - 1)[np.searchsorted(found, degree)]
            base[degree == 0] = first_step[degree == 0] = 0  # the first target is NOBODY
            steps.append(partners.steps)
            targets.append(
                np.where(partners.targets == NOBODY, space.places, partners.targets).astype(
                    np.uint32
                )
            )
        ends = [offering.action(end) for _, end in offering.parts.values()]
        thresholds = np.array([threshold(space.long_range, 1), *ends], np.uint64)
        tables = thresholds, records, np.concatenate(steps), np.concatenate(targets)
        patching = np.array(Patching.of(space.capacity, reaches), np.uint32)
        with_bases = records[: drawing.reaches if drawing and drawing.picks_in_vectors else 0]
        return Wiring(*tables, space.places, patching, with_bases[..., 0].flatten())

    def record(self, row: Value) -> Around:
        """Trace the reading of a record, by its number among those of all reaches."""
        record = self.records + row * len(Around._fields)
        return Around(*(record[field] for field in range(len(Around._fields))))

    def traced_patching(self) -> Patching:
        """Trace the reading of the numbers that find a place's patch."""
        return Patching(*(self.patching[field] for field in range(len(Patching._fields))))

    def around(self, reach: Value | int, place: Value) -> Around:
        """Trace the reading of a place's record, in tables that have one for each place."""
        return self.record(place + reach * self.places)

    def partner(self, around: Around, index: Value | int) -> Value:
        """Traced."""
        return self.targets[around.base + self.steps[around.first_step + index]]


def _partners_by_patch(space: Space, reach: InteractionRange) -> NeighbourTable:
    """Return partners whose degrees count places, and whose targets are patches' first places."""
    capacity = space.capacity
    if reach == SAME_PATCH:
        # A place's partners are counted on from the next place. That count runs past the end of the
        # patch and starts again, so the patch is listed twice as its own neighbour.
        patches = np.arange(space.places // capacity)
        degree = np.full_like(patches, capacity - 1)
        return NeighbourTable(patches, degree, np.zeros(2, np.int64), patches * capacity)
    base, degree, steps, targets = patch_neighbour_table(space, reach)
    first_places = np.where(targets == NOBODY, NOBODY, targets * capacity)
    return NeighbourTable(base, degree * capacity, steps, first_places)


class AroundInPatch(NamedTuple):
    """A patch's record for one reach, as one of its places sees it."""

    base: Any
    degree: Any
    first_step: Any
    skipped: Any  # within its own patch, a place's partners start at the place after it


class PatchWiring:
    """Finds the same partners as `Wiring`, in traced tables that have a record for each patch.

    Those are smaller by the capacity, so the tables of a large lattice stay in the cache.
    """

    def __init__(self, tables: Wiring) -> None:
        self._tables, self._patching = tables, tables.traced_patching()
        self._patches, _ = self._patching.split(tables.places)

    def around(self, reach: Value, place: Value) -> AroundInPatch:
        """Read the record of a place's patch."""
        patch, in_patch = self._patching.split(place)
        base, degree, first_step, _ = self._tables.record(patch + reach * self._patches)
        skipped = select(reach.equals(self._patching.inner_reach), in_patch + 1, 0)
        return AroundInPatch(base, degree, first_step, skipped)

    def partner(self, around: AroundInPatch, index: Value) -> Value:
        """Return the place of the partner with this index, or the number of places for NOBODY."""
        step, in_patch = self._patching.split(index + around.skipped)
        first_place = self._tables.partner(Around(*around[:3], first_case=None), step)
        return minimum(first_place + in_patch, self._tables.places)


# For a chain, a square or a cube, whose neighbours follow by arithmetic.
NO_WIRING = Wiring(
    np.zeros(1, np.uint64),
    np.zeros((1, 1, 1), np.uint32),
    np.zeros(1, np.int64),
    np.zeros(1, np.uint32),
    0,
    np.zeros(1, np.uint32),
    np.zeros(1, np.uint32),
)


class EventDraw:
    """Traced. With a `drawing`, the first `side` places act, and a missing partner `wraps`."""

    def __init__(
        self, drawing: Drawing | None, wiring: Wiring, scratch: Array, side: Value, dim: int
    ) -> None:
        self._drawing, self._wiring, self._side, self._dim = drawing, wiring, side, dim
        self._finder: Any = PatchWiring(wiring) if drawing and drawing.by_patch else wiring
        columns = [scratch + _COLUMN * column for column in range(7)]
        self.firsts, self.seconds, self.thirds, self.actions, self.chances = columns[:5]
        self._jumps = columns[5:]  # the random bits that decide them, for the second and third site

    def blocks(
        self, size: Value, counters: Callable[[Value], Value]
    ) -> Iterator[tuple[Value, Events]]:
        """A loop over the first `size` events, sixteen at a time."""
        if not self._drawing:
            for k in loop(0, size, EVENTS_PER_DRAW):
                yield k, draw_events(counters(k), self._side, self._dim)
            return
        self.fill(size, counters)
        for k in loop(0, size, EVENTS_PER_DRAW):
            second = self.seconds.load(k)
            is_missing = second.equals(self._wiring.places.resized(32))
            yield k, Events(self.firsts.load(k), second, is_missing, self.actions.load(k))

    def fill(self, size: Value, counters: Callable[[Value], Value]) -> None:
        """Write the columns. Those of the partners first hold the bits that will pick them."""
        drawing = self._drawing
        assert drawing
        for k in loop(0, size, EVENTS_PER_DRAW):
            counter = counters(k)
            bits = traced_splitmix(counter)
            self.firsts.store(k, (((bits >> 32) * (self._side & (2**32 - 1))) >> 32).resized(32))
            self.actions.store(k, bits.resized(32))
            partners = [(self.seconds, _OF_SECOND), (self.thirds, _OF_THIRD)][: 1 + drawing.thirds]
            for (picks, key), jumps in zip(partners, self._jumps, strict=False):
                bits = traced_splitmix(counter ^ key)
                picks.store(k, (bits >> 32).resized(32))
                if drawing.jumps:
                    jumps.store(k, bits.resized(32))
            if drawing.chances:
                chance = traced_splitmix(counter ^ _OF_CHANCE) >> (64 - CHANCE_BITS)
                self.chances.store(k, chance.resized(32))
        thresholds = [self._wiring.thresholds[index] for index in range(drawing.reaches)]
        drawn = (size + (EVENTS_PER_DRAW - 1)) & -EVENTS_PER_DRAW
        if drawing.picks_in_vectors:
            self._pick_in_vectors(drawing, drawn, thresholds[1:])
        else:
            for k in loop(0, drawn):
                self._pick_partners(drawing, k, *thresholds)

    def _pick_in_vectors(self, drawing: Drawing, size: Value, ends: list[Value]) -> None:
        """Pick the same partners as `_pick_partners`, where no degree has to be looked up.

        One pass does the arithmetic on vectors. Each further pass reads one large table, in so few
        instructions that the processor waits for the memory of many events at once.
        """
        wiring, (rows, offsets) = self._wiring, self._jumps  # without jumps, those are spare
        patching = wiring.traced_patching() if drawing.by_patch else None
        count = patching.split(wiring.places)[0] if patching else wiring.places
        records = [wiring.record(count * reach) for reach in range(drawing.reaches)]
        for k in loop(0, size, EVENTS_PER_DRAW):
            first, action = self.firsts.load(k), self.actions.load(k).resized(64)
            reach = Value(0).resized(32).splat(EVENTS_PER_DRAW)
            degree, first_step = records[0].degree.resized(32), records[0].first_step.resized(32)
            for later, (end, record) in enumerate(zip(ends, records[1:], strict=True), 1):
                reach = select(action >= end, later, reach)
                degree = select(action >= end, record.degree.resized(32), degree)
                first_step = select(action >= end, record.first_step.resized(32), first_step)
            row, step = first, (_product(self.seconds.load(k), degree) >> 32).resized(32)
            if patching:
                row, in_patch = patching.split(first)
                is_inner = reach.equals(patching.inner_reach.resized(32))
                step, offset = patching.split(step + select(is_inner, in_patch + 1, 0))
                # Within a patch, the first patch's record serves for all, and stays in the cache.
                row = select(is_inner, 0, row)
                offsets.store(k, offset + select(is_inner, first - in_patch, 0))
            rows.store(k, row + reach * count.resized(32))
            self.seconds.store(k, first_step + step)
        for k in loop(0, size):
            self.seconds[k] = wiring.bases[rows[k]] + wiring.steps[self.seconds[k]]
        for k in loop(0, size):
            second = wiring.targets[self.seconds[k]]
            self.seconds[k] = minimum(second + offsets[k], wiring.places) if patching else second

    def _pick_partners(self, drawing: Drawing, k: Value, jump_below: Value, *ends: Value) -> None:
        finder, first, nobody = self._finder, self.firsts[k], self._wiring.places
        reach = sum((select(self.actions[k] >= end, 1, 0) for end in ends), Value(0))
        around = finder.around(reach, first)

        def has_jumped(column: int) -> Value:
            return (self._jumps[column][k] < jump_below) & reach.equals(drawing.reaches - 1)

        pick = self.seconds[k]
        index = (pick * around.degree) >> 32
        second = finder.partner(around, index)
        if drawing.jumps:
            second = select(has_jumped(0), _any_place_but([first], pick, nobody), second)
        self.seconds[k] = second
        if not drawing.thirds:
            return

        pick = self.thirds[k]
        third = self._neighbour_but(index, around, pick)
        if drawing.jumps:
            third = select(has_jumped(0), self._neighbour_besides(second, around, pick), third)
            taken = [minimum(first, second), maximum(first, second)]
            third = select(has_jumped(1), _any_place_but(taken, pick, nobody), third)
        self.thirds[k] = select(third.equals(second), nobody, third)

    def _neighbour_but(self, index: Value, around: Around, pick: Value) -> Value:
        """Draw any neighbour but the one with this index, by the 32 random bits of `pick`."""
        has_two = around.degree > 1
        other = _any_place_but([index], pick, around.degree)
        partner = self._finder.partner(around, select(has_two, other, 0))
        return select(has_two, partner, self._wiring.places)

    def _neighbour_besides(self, place: Value, around: Around, pick: Value) -> Value:
        """Draw any neighbour that is not `place`. A clash is redrawn from the unused bits."""
        scaled = pick * around.degree
        neighbour = self._finder.partner(around, scaled >> 32)
        redrawn = self._neighbour_but(scaled >> 32, around, scaled & (2**32 - 1))
        return select(neighbour.equals(place), redrawn, neighbour)


def _any_place_but(taken: list[Value], pick: Value, count: Value) -> Value:
    """Draw uniformly from range(count) without the `taken`, which are in rising order."""
    place = (pick * (count - len(taken))) >> 32
    for skipped in taken:
        place += select(place >= skipped, 1, 0)
    return place
