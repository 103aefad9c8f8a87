"""Draws events on any space. A kernel looks each partner up in a table, and knows nothing else."""

from collections.abc import Callable, Iterator
from typing import Any

from rpscore.jit.random import traced_splitmix
from rpscore.jit.symbols import Array, Value, maximum, minimum, select
from rpscore.jit.trace import loop
from rpscore.models.lattice.events import BLOCK, EVENTS_PER_DRAW, Events, draw_events
from rpscore.models.lattice.neighbour_tables import (
    DrawDesign,
    FlatNeighbourTable,
    NeighbourRecord,
    PatchNeighbourTable,
    wide_product,
)

CHANCE_BITS = 31
_COLUMN = BLOCK + 4 * EVENTS_PER_DRAW
EVENT_DRAW_SCRATCH = 7 * _COLUMN
# Each turns an event's counter into that of a further random number.
_SECOND_SALT, _THIRD_SALT, _CHANCE_SALT = 0xA0761D6478BD642F, 0xE7037ED1A0B428DB, 0x8EBC6AF09C88C6E3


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
            row, step = first, (wide_product(self.seconds.load(k), degree) >> 32).resized(32)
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
