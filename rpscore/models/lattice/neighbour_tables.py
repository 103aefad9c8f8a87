"""Draws events on any space. A kernel looks each partner up in a table, and knows nothing else."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore.jit.random import traced_splitmix
from rpscore.jit.symbols import Array, Value, maximum, minimum, select
from rpscore.jit.trace import loop
from rpscore.models.lattice.acceptance_intervals import EventRates, threshold
from rpscore.models.lattice.events import BLOCK, EVENTS_PER_DRAW, Events, draw_events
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
EVENT_DRAW_SCRATCH = 7 * _COLUMN
# Each turns an event's counter into that of a further random number.
_SECOND_SALT, _THIRD_SALT, _CHANCE_SALT = 0xA0761D6478BD642F, 0xE7037ED1A0B428DB, 0x8EBC6AF09C88C6E3


class DrawDesign(NamedTuple):
    """The compile-time options of the code that draws partners from a neighbour table."""

    range_count: int  # the interaction ranges in which partners are drawn; neighbours last
    has_jumps: bool  # a partner may be any place, instead of a neighbour
    has_third_site: bool
    has_site_dependent_rates: bool  # each event then draws a further random number
    can_lack_partner: bool  # some neighbours are missing
    by_patch: bool = False  # the tables have a record for each patch, and not for each place
    one_degree: bool = False  # in each range, every place has the same number of partners

    @property
    def picks_in_vectors(self) -> bool:
        """Whether the second site of each event can be drawn for sixteen events at once.

        That needs every site to have equally many neighbours, with no long-range jumps and no
        reactions of three sites.
        """
        return self.one_degree and not (self.has_third_site or self.has_jumps)


class NeighbourRecord(NamedTuple):
    """One place's entry in the neighbour table, for one interaction range.

    Its partner k is targets[base + steps[first_step + k]], for k below `degree`.
    """

    base: Any
    degree: Any
    first_step: Any
    first_case: Any  # the first case of a `near` term that belongs to this degree


class PatchDivisor(NamedTuple):
    """The numbers with which a kernel divides a place's index by the capacity, to find its patch.

    A patch is a site with several places. The fields are integers or symbolic values.
    """

    capacity: Any
    multiplier: Any  # n // capacity is (n * multiplier) >> shift, for any n below 2^31
    shift: Any
    same_patch_range: Any  # the index of the range SAME_PATCH, or else one that no range has

    @staticmethod
    def of(capacity: int, interaction_ranges: tuple[InteractionRange, ...]) -> "PatchDivisor":
        """Work out the multiplier and the shift that replace a division by the sites' `capacity`.

        Also note which of the interaction ranges, if any, stays within one site (patch).
        """
        shift = 31 + (capacity - 1).bit_length()
        same_patch_range = (*interaction_ranges, SAME_PATCH).index(SAME_PATCH)
        return PatchDivisor(capacity, -(-(2**shift) // capacity), shift, same_patch_range)

    def split(self, number: Value) -> tuple[Value, Value]:
        """Emit code for divmod(number, capacity), by a multiplication and a shift.

        For the index of a place, this gives its site (patch) and its position within that site.
        """
        bits = number.element.width
        quotient = (_product(number, self.multiplier) >> self.shift).resized(bits)
        return quotient, number - quotient * self.capacity.resized(bits)


def _product(left: Value, right: Value) -> Value:
    """Multiply two numbers of at most 32 bits, into 64 bits."""
    return left.resized(64) * right.resized(64)


class FlatNeighbourTable(NamedTuple):
    """The `NeighbourTable` of all interaction ranges, end to end, as arrays or symbolic values.

    The number of places stands for a missing partner. Tables with a record for each patch are read
    through `PatchNeighbourTable`.
    """

    # The threshold for a long-range jump, and then the action at which each range ends.
    thresholds: Any
    records: Any  # (interaction range, place, field of `NeighbourRecord`)
    steps: Any
    targets: Any
    places: Any  # the number of places
    patch_divisor: Any  # the fields of `PatchDivisor`
    bases: Any  # each record's base alone, so that more fit in the cache; if `picks_in_vectors`

    @staticmethod
    @lru_cache(maxsize=2)
    def of(
        space: Space,
        event_rates: EventRates,
        interaction_ranges: tuple[InteractionRange, ...],
        draw_design: DrawDesign | None = None,
    ) -> "FlatNeighbourTable":
        """Join the neighbour tables of all interaction ranges into flat arrays for a kernel.

        `space` has its disorder drawn already. The first ranges must be those of `event_rates`, in
        which partners are drawn.
        """
        by_patch = bool(draw_design and draw_design.by_patch)
        rows = space.places // space.capacity if by_patch else space.places
        records = np.empty((len(interaction_ranges), rows, len(NeighbourRecord._fields)), np.uint32)
        steps, targets = [np.zeros(1, np.int64)], [np.full(1, space.places, np.uint32)]
        for records_of_range, interaction_range in zip(records, interaction_ranges, strict=True):
            partners = (_partners_by_patch if by_patch else place_neighbour_table)(
                space, interaction_range
            )
            possible_degrees = np.array(degrees(space, interaction_range))
            base, degree, first_step, first_case = records_of_range.T
            base[:], degree[:] = partners.base + sum(map(len, targets)), partners.degree
            first_step[:] = sum(map(len, steps))
            first_case[:] = (np.cumsum(possible_degrees + 1) - possible_degrees - 1)[
                np.searchsorted(possible_degrees, degree)
            ]
            base[degree == 0] = first_step[degree == 0] = 0  # the first target is NOBODY
            steps.append(partners.steps)
            targets.append(
                np.where(partners.targets == NOBODY, space.places, partners.targets).astype(
                    np.uint32
                )
            )
        ends = [event_rates.action_at(end) for _, end in event_rates.proposals_by_range.values()]
        thresholds = np.array([threshold(space.long_range, 1), *ends], np.uint64)
        tables = thresholds, records, np.concatenate(steps), np.concatenate(targets)
        patch_divisor = np.array(PatchDivisor.of(space.capacity, interaction_ranges), np.uint32)
        with_bases = records[
            : draw_design.range_count if draw_design and draw_design.picks_in_vectors else 0
        ]
        return FlatNeighbourTable(
            *tables, space.places, patch_divisor, with_bases[..., 0].flatten()
        )

    def record_at(self, row: Value) -> NeighbourRecord:
        """Emit code that reads one row of the neighbour table: a place's degree and offsets."""
        record = self.records + row * len(NeighbourRecord._fields)
        return NeighbourRecord(*(record[field] for field in range(len(NeighbourRecord._fields))))

    def load_patch_divisor(self) -> PatchDivisor:
        """Emit code that reads the numbers that divide a place's index by the capacity."""
        return PatchDivisor(
            *(self.patch_divisor[field] for field in range(len(PatchDivisor._fields)))
        )

    def record_of(self, range_index: Value | int, place: Value) -> NeighbourRecord:
        """Emit code that reads a place's entry in the neighbour table, for one range."""
        return self.record_at(place + range_index * self.places)

    def partner(self, record: NeighbourRecord, index: Value | int) -> Value:
        """Emit code that looks up neighbour number `index` of the place that has this `record`."""
        return self.targets[record.base + self.steps[record.first_step + index]]


def _partners_by_patch(space: Space, interaction_range: InteractionRange) -> NeighbourTable:
    """Return a neighbour table with one row for each patch, which is a site with several places.

    Its degrees count places, and its targets are the first places of the neighbouring patches.
    """
    capacity = space.capacity
    if interaction_range == SAME_PATCH:
        # A place's partners are counted on from the next place. That count runs past the end of the
        # patch and starts again, so the patch is listed twice as its own neighbour.
        patches = np.arange(space.places // capacity)
        degree = np.full_like(patches, capacity - 1)
        return NeighbourTable(patches, degree, np.zeros(2, np.int64), patches * capacity)
    base, degree, steps, targets = patch_neighbour_table(space, interaction_range)
    first_places = np.where(targets == NOBODY, NOBODY, targets * capacity)
    return NeighbourTable(base, degree * capacity, steps, first_places)


class PatchRecord(NamedTuple):
    """A patch's entry in the neighbour table for one range, as one of its places sees it."""

    base: Any
    degree: Any
    first_step: Any
    skipped: Any  # within its own patch, a place's partners start at the place after it


class PatchNeighbourTable:
    """Finds the same partners as `FlatNeighbourTable`, in tables with a record for each patch.

    A patch is a site with several places. Such tables are smaller by the capacity, so those of a
    large lattice stay in the cache.
    """

    def __init__(self, tables: FlatNeighbourTable) -> None:
        """Emit code that reads the capacity of a patch, and works out the number of patches."""
        self._tables, self._patch_divisor = tables, tables.load_patch_divisor()
        self._patches, _ = self._patch_divisor.split(tables.places)

    def record_of(self, range_index: Value, place: Value) -> PatchRecord:
        """Emit code that reads the neighbour table's entry for the site (patch) that holds `place`.

        Partners within the same patch are counted from the next place, so no place draws itself.
        """
        patch, in_patch = self._patch_divisor.split(place)
        base, degree, first_step, _ = self._tables.record_at(patch + range_index * self._patches)
        skipped = select(range_index.equals(self._patch_divisor.same_patch_range), in_patch + 1, 0)
        return PatchRecord(base, degree, first_step, skipped)

    def partner(self, record: PatchRecord, index: Value) -> Value:
        """Emit code that finds a place's partner `index`, among the places of nearby patches.

        A missing partner gives the total number of places.
        """
        step, in_patch = self._patch_divisor.split(index + record.skipped)
        first_place = self._tables.partner(NeighbourRecord(*record[:3], first_case=None), step)
        return minimum(first_place + in_patch, self._tables.places)


# For a chain, a square or a cube, whose neighbours follow by arithmetic.
NO_NEIGHBOUR_TABLE = FlatNeighbourTable(
    np.zeros(1, np.uint64),
    np.zeros((1, 1, 1), np.uint32),
    np.zeros(1, np.int64),
    np.zeros(1, np.uint32),
    0,
    np.zeros(1, np.uint32),
    np.zeros(1, np.uint32),
)


class EventDrawer:
    """Emits the code that draws random events: a site, its partners, and their random numbers.

    With a `draw_design`, partners come from the neighbour table, the acting site is among the first
    `side` places, and `Events.wraps` marks a missing partner.
    """

    def __init__(
        self,
        draw_design: DrawDesign | None,
        neighbour_table: FlatNeighbourTable,
        scratch: Array,
        side: Value,
        dim: int,
    ) -> None:
        """Cut scratch memory into columns for the sites and random numbers of a block of events."""
        self._draw_design, self._neighbour_table, self._side, self._dim = (
            draw_design,
            neighbour_table,
            side,
            dim,
        )
        self._finder: Any = (
            PatchNeighbourTable(neighbour_table)
            if draw_design and draw_design.by_patch
            else neighbour_table
        )
        columns = [scratch + _COLUMN * column for column in range(7)]
        self.firsts, self.seconds, self.thirds, self.actions, self.chances = columns[:5]
        # These random bits decide the jumps of the second and the third site.
        self._jumps = columns[5:]

    def blocks(
        self, size: Value, counters: Callable[[Value], Value]
    ) -> Iterator[tuple[Value, Events]]:
        """Emit a loop that draws `size` events, and yields each index k with 16 events from k on.

        `counters(k)` gives the counters that are hashed into their random bits.
        """
        if not self._draw_design:
            for k in loop(0, size, EVENTS_PER_DRAW):
                yield k, draw_events(counters(k), self._side, self._dim)
            return
        self.fill(size, counters)
        for k in loop(0, size, EVENTS_PER_DRAW):
            second = self.seconds.load(k)
            is_missing = second.equals(self._neighbour_table.places.resized(32))
            yield k, Events(self.firsts.load(k), second, is_missing, self.actions.load(k))

    def fill(self, size: Value, counters: Callable[[Value], Value]) -> None:
        """Emit code that draws `size` events, and stores their sites and random numbers in columns.

        `counters(k)` gives the counters that are hashed for the events from k on. The partners'
        columns first hold random bits, which are then replaced by the places that they pick.
        """
        draw_design = self._draw_design
        assert draw_design
        for k in loop(0, size, EVENTS_PER_DRAW):
            counter = counters(k)
            bits = traced_splitmix(counter)
            self.firsts.store(k, (((bits >> 32) * (self._side & (2**32 - 1))) >> 32).resized(32))
            self.actions.store(k, bits.resized(32))
            partners = [(self.seconds, _SECOND_SALT), (self.thirds, _THIRD_SALT)][
                : 1 + draw_design.has_third_site
            ]
            for (picks, salt), jumps in zip(partners, self._jumps, strict=False):
                bits = traced_splitmix(counter ^ salt)
                picks.store(k, (bits >> 32).resized(32))
                if draw_design.has_jumps:
                    jumps.store(k, bits.resized(32))
            if draw_design.has_site_dependent_rates:
                chance = traced_splitmix(counter ^ _CHANCE_SALT) >> (64 - CHANCE_BITS)
                self.chances.store(k, chance.resized(32))
        thresholds = [
            self._neighbour_table.thresholds[index] for index in range(draw_design.range_count)
        ]
        drawn = (size + (EVENTS_PER_DRAW - 1)) & -EVENTS_PER_DRAW
        if draw_design.picks_in_vectors:
            self._pick_in_vectors(draw_design, drawn, thresholds[1:])
        else:
            for k in loop(0, drawn):
                self._pick_partners(draw_design, k, *thresholds)

    def _pick_in_vectors(self, draw_design: DrawDesign, size: Value, ends: list[Value]) -> None:
        """Emit code that turns random bits into each event's partner, where all degrees are equal.

        It picks the same partners as `_pick_partners`. `ends` holds the random numbers (actions) at
        which the interaction ranges end. One loop does the arithmetic on vectors. Each further loop
        reads one large table, in so few instructions that the processor waits for the memory of
        many events at once.
        """
        # Without jumps, their columns are free.
        neighbour_table, (rows, offsets) = (self._neighbour_table, self._jumps)
        patch_divisor = neighbour_table.load_patch_divisor() if draw_design.by_patch else None
        count = (
            patch_divisor.split(neighbour_table.places)[0]
            if patch_divisor
            else neighbour_table.places
        )
        records = [
            neighbour_table.record_at(count * range_index)
            for range_index in range(draw_design.range_count)
        ]
        for k in loop(0, size, EVENTS_PER_DRAW):
            first, action = self.firsts.load(k), self.actions.load(k).resized(64)
            range_index = Value(0).resized(32).splat(EVENTS_PER_DRAW)
            degree, first_step = records[0].degree.resized(32), records[0].first_step.resized(32)
            for later, (end, record) in enumerate(zip(ends, records[1:], strict=True), 1):
                range_index = select(action >= end, later, range_index)
                degree = select(action >= end, record.degree.resized(32), degree)
                first_step = select(action >= end, record.first_step.resized(32), first_step)
            row, step = first, (_product(self.seconds.load(k), degree) >> 32).resized(32)
            if patch_divisor:
                row, in_patch = patch_divisor.split(first)
                is_inner = range_index.equals(patch_divisor.same_patch_range.resized(32))
                step, offset = patch_divisor.split(step + select(is_inner, in_patch + 1, 0))
                # Within a patch, the first patch's record serves for all, and stays in the cache.
                row = select(is_inner, 0, row)
                offsets.store(k, offset + select(is_inner, first - in_patch, 0))
            rows.store(k, row + range_index * count.resized(32))
            self.seconds.store(k, first_step + step)
        for k in loop(0, size):
            self.seconds[k] = (
                neighbour_table.bases[rows[k]] + neighbour_table.steps[self.seconds[k]]
            )
        for k in loop(0, size):
            second = neighbour_table.targets[self.seconds[k]]
            self.seconds[k] = (
                minimum(second + offsets[k], neighbour_table.places) if patch_divisor else second
            )

    def _pick_partners(
        self, draw_design: DrawDesign, k: Value, jump_below: Value, *ends: Value
    ) -> None:
        """Emit code that turns random bits into the second site of event k, and any third.

        The event's random number (action), compared with `ends`, chooses the interaction range. A
        neighbour is replaced by any other place if further random bits are below `jump_below`.
        """
        finder, first, nobody = self._finder, self.firsts[k], self._neighbour_table.places
        range_index = sum((select(self.actions[k] >= end, 1, 0) for end in ends), Value(0))
        record = finder.record_of(range_index, first)

        def has_jumped(column: int) -> Value:
            """Emit the test of whether a partner is drawn from the whole system (a jump).

            `column` is 0 for the event's second site, and 1 for its third. Such long-range jumps
            replace only the nearest neighbours, which are the last interaction range.
            """
            return (self._jumps[column][k] < jump_below) & range_index.equals(
                draw_design.range_count - 1
            )

        pick = self.seconds[k]
        index = (pick * record.degree) >> 32
        second = finder.partner(record, index)
        if draw_design.has_jumps:
            second = select(has_jumped(0), _uniform_except([first], pick, nobody), second)
        self.seconds[k] = second
        if not draw_design.has_third_site:
            return

        pick = self.thirds[k]
        third = self._neighbour_except_index(index, record, pick)
        if draw_design.has_jumps:
            third = select(has_jumped(0), self._neighbour_except_place(second, record, pick), third)
            taken = [minimum(first, second), maximum(first, second)]
            third = select(has_jumped(1), _uniform_except(taken, pick, nobody), third)
        self.thirds[k] = select(third.equals(second), nobody, third)

    def _neighbour_except_index(self, index: Value, record: NeighbourRecord, pick: Value) -> Value:
        """Emit code that draws any neighbour but number `index`, by the 32 random bits of `pick`.

        If there is no other, the result is the number of places, which stands for a missing site.
        """
        has_two = record.degree > 1
        other = _uniform_except([index], pick, record.degree)
        partner = self._finder.partner(record, select(has_two, other, 0))
        return select(has_two, partner, self._neighbour_table.places)

    def _neighbour_except_place(self, place: Value, record: NeighbourRecord, pick: Value) -> Value:
        """Emit code that draws any neighbour other than `place`, by the 32 random bits of `pick`.

        If the first draw hits `place`, it is redrawn from the unused bits.
        """
        scaled = pick * record.degree
        neighbour = self._finder.partner(record, scaled >> 32)
        redrawn = self._neighbour_except_index(scaled >> 32, record, scaled & (2**32 - 1))
        return select(neighbour.equals(place), redrawn, neighbour)


def _uniform_except(taken: list[Value], pick: Value, count: Value) -> Value:
    """Emit code that draws uniformly from range(count), leaving out the sorted values `taken`.

    `pick` holds the 32 random bits.
    """
    place = (pick * (count - len(taken))) >> 32
    for skipped in taken:
        place += select(place >= skipped, 1, 0)
    return place
