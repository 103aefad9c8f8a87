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
from rpscore.physics.neighbours import NOBODY, Reach, degrees, place_partners
from rpscore.physics.space import Space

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


class Around(NamedTuple):
    """A place's record for one reach."""

    base: Any
    degree: Any
    first_step: Any
    first_case: Any  # where its degree's shares start among those of a `near`


class Wiring(NamedTuple):
    """The `Partners` of all reaches, end to end: arrays, or their traces.

    The number of places stands for NOBODY.
    """

    thresholds: Any  # below which an event jumps, and then the actions at which the reaches end
    records: Any  # (reach, place, field of `Around`)
    steps: Any
    targets: Any
    places: Any  # their number

    @staticmethod
    @lru_cache(maxsize=2)
    def of(space: Space, offering: Offering, reaches: tuple[Reach, ...]) -> "Wiring":
        """For a space without chance left in it. The first reaches are those of the offering."""
        records = np.empty((len(reaches), space.places, len(Around._fields)), np.uint32)
        steps, targets = [np.zeros(1, np.int64)], [np.full(1, space.places, np.uint32)]
        for own, reach in zip(records, reaches, strict=True):
            partners, found = place_partners(space, reach), np.array(degrees(space, reach))
            base, degree, first_step, first_case = own.T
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
        return Wiring(*tables, space.places)

    def around(self, reach: Value | int, place: Value) -> Around:
        """Traced."""
        record = self.records + (place + reach * self.places) * len(Around._fields)
        return Around(*(record[field] for field in range(len(Around._fields))))

    def partner(self, around: Around, index: Value | int) -> Value:
        """Traced."""
        return self.targets[around.base + self.steps[around.first_step + index]]


# For a chain, a square or a cube, whose neighbours follow by arithmetic.
NO_WIRING = Wiring(
    np.zeros(1, np.uint64),
    np.zeros((1, 1, 1), np.uint32),
    np.zeros(1, np.int64),
    np.zeros(1, np.uint32),
    0,
)


class EventDraw:
    """Traced. With a `drawing`, the first `side` places act, and a missing partner `wraps`."""

    def __init__(
        self, drawing: Drawing | None, wiring: Wiring, scratch: Array, side: Value, dim: int
    ) -> None:
        self._drawing, self._wiring, self._side, self._dim = drawing, wiring, side, dim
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
        for k in loop(0, (size + (EVENTS_PER_DRAW - 1)) & -EVENTS_PER_DRAW):
            self._pick_partners(drawing, k, *thresholds)

    def _pick_partners(self, drawing: Drawing, k: Value, jump_below: Value, *ends: Value) -> None:
        wiring, first, nobody = self._wiring, self.firsts[k], self._wiring.places
        reach = sum((select(self.actions[k] >= end, 1, 0) for end in ends), Value(0))
        around = wiring.around(reach, first)

        def has_jumped(column: int) -> Value:
            return (self._jumps[column][k] < jump_below) & reach.equals(drawing.reaches - 1)

        pick = self.seconds[k]
        index = (pick * around.degree) >> 32
        second = wiring.partner(around, index)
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
        partner = self._wiring.partner(around, select(has_two, other, 0))
        return select(has_two, partner, self._wiring.places)

    def _neighbour_besides(self, place: Value, around: Around, pick: Value) -> Value:
        """Draw any neighbour that is not `place`. A clash is redrawn from the unused bits."""
        scaled = pick * around.degree
        neighbour = self._wiring.partner(around, scaled >> 32)
        redrawn = self._neighbour_but(scaled >> 32, around, scaled & (2**32 - 1))
        return select(neighbour.equals(place), redrawn, neighbour)


def _any_place_but(taken: list[Value], pick: Value, count: Value) -> Value:
    """Draw uniformly from range(count) without the `taken`, which are in rising order."""
    place = (pick * (count - len(taken))) >> 32
    for skipped in taken:
        place += select(place >= skipped, 1, 0)
    return place
