"""The games of a pass's points, as the masks of lanes that the lane kernel looks offers up in.

The actions are cut into stretches, within which no lane's window opens or closes. The table has a
row for each stretch. Its columns are the lanes that each group of reactions is offered to, then
those that exchange, and then those that reverse the bond.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpscore.formulas.rate_formulas import RateFormula
from rpscore.jit.trace import aligned_zeros
from rpscore.models.lattice.counts import Count
from rpscore.models.lattice.lane_conditions import Condition
from rpscore.models.lattice.lane_lookup import NO_LOOKUP, Lookup, LookupTables, lookup_of
from rpscore.models.lattice.lane_orders import LaneOrders
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.offers import Change
from rpscore.models.lattice.windows import Offering, Stretches
from rpscore.models.lattice.words import StackFormat, to_word

_ROWS_AT_A_TIME = 512


class LaneRules(NamedTuple):
    """What the lane kernel must know of the games when it is compiled. Rates are in tables."""

    groups: tuple[tuple[Change, ...], ...]  # reactions whose windows are the same in every lane
    conditions: tuple[Condition, ...]  # one for each group
    lookup: Lookup | None
    exchanges: bool
    reverses: bool

    @property
    def columns(self) -> int:
        """The number of masks in a row of the table."""
        return sum(own.cases for own in self.conditions) + self.exchanges + self.reverses

    @property
    def counted_reaches(self) -> list[int]:
        """The reaches in which an offer counts neighbours."""
        counts = [count for own in self.conditions for count in own.counts]
        return sorted(
            {own.reach for own in [*counts, *(self.lookup.counts if self.lookup else ())]}
        )


class MaskTable(NamedTuple):
    """Arrays and numbers, or their traces."""

    edges: Any  # these two are the `Stretches`
    coarse: Any
    masks: Any  # (word, stretch, column, integer)
    rows: Any  # their number


class Program(NamedTuple):
    """One phase of the points' games, as the lane kernel runs it on any stream."""

    rules: LaneRules
    table: MaskTable
    lookup_tables: LookupTables
    site_formulas: list[RateFormula | None]  # for each group, how its rate depends on the site


class _Form(NamedTuple):
    """What a reaction has in common in all points."""

    change: Change
    within: float
    counts: tuple[Count, ...]
    of_site: RateFormula | None
    repeat: int  # among a point's reactions that are alike in the rest


class _Word(NamedTuple):
    """The lanes of one word that are in use."""

    orders: LaneOrders
    point_of_lane: np.ndarray
    order_of_lane: np.ndarray  # counted from the word's first order


def lane_program(
    points: Sequence[LatticeModelPoint],
    phase: int,
    lanes_per_point: int,
    stack_format: StackFormat,
) -> Program:
    """Lay out one phase. Lanes run over (point, order). Only a lone point fills several words."""
    first, offering = points[0], points[0].window_offering
    spans = _spans(points, phase, offering)
    looked_up = {form: own for form, own in spans.items() if form.counts and first.looks_rates_up}
    for form, own in looked_up.items():  # the mask is for the peak rate, and the lookup thins it
        spans[form] = np.array([own[0], own[1:].max(0)])
    groups: dict[tuple, list[_Form]] = defaultdict(list)
    for form in sorted(spans, key=lambda own: own.change):
        counts = tuple(own._replace(state=0) for own in form.counts)  # whatever they look for
        key = (None, None) if form in looked_up else (counts, form.of_site)
        groups[spans[form].tobytes(), *key].append(form)

    windows = [(spans[own[0]][0], high) for own in groups.values() for high in spans[own[0]][1:]]
    exchange = np.transpose(
        [
            offering.exchange_window(own.game.phases[phase], own.epsilon, first.space.capacity)
            for own in points
        ]
    )
    exchanges = not first.offering.stirring and bool((exchange[0] < exchange[1]).any())
    windows += [tuple(exchange)] * exchanges
    reverses = lanes_per_point > 1 and first.has_reversible_bonds
    words = _words(points, lanes_per_point, stack_format)
    table = _mask_table(
        np.array(windows, np.int64).reshape(-1, 2, len(points)), words, reverses, stack_format
    )

    conditions = [
        Condition(looked_up=True)
        if counts is None
        else Condition(
            counts=counts,
            states=tuple(tuple(form.counts[k].state for form in forms) for k in range(len(counts))),
            cases=len(spans[forms[0]]) - 1,
            profile=index if of_site else None,
        )
        for index, ((_, counts, of_site), forms) in enumerate(groups.items())
    ]
    lookup, lookup_tables = None, NO_LOOKUP
    if looked_up:
        reactions = [
            (form.counts, looked_up[form])
            for forms in groups.values()
            for form in forms
            if form in looked_up
        ]
        row_starts = Stretches(table.edges, table.coarse).starts
        lookup, lookup_tables = lookup_of(reactions, *words[0], row_starts, stack_format.width)
    changes = tuple(tuple(form.change for form in forms) for forms in groups.values())
    rules = LaneRules(changes, tuple(conditions), lookup, exchanges, reverses)
    return Program(rules, table, lookup_tables, [of_site for *_, of_site in groups])


def _words(
    points: Sequence[LatticeModelPoint], lanes_per_point: int, stack_format: StackFormat
) -> list[_Word]:
    words, first_point = [], points[0]
    for first in range(0, lanes_per_point, stack_format.lanes):
        numbers = range(first, min(first + stack_format.lanes, lanes_per_point))
        orders = (
            LaneOrders.of(numbers, first_point.window_offering, first_point.bins)
            if lanes_per_point > 1
            else LaneOrders.as_drawn()
        )
        words.append(_Word(orders, *np.divmod(range(len(points) * len(numbers)), len(numbers))))
    return words


def _mask_table(
    windows: np.ndarray, words: list[_Word], reverses: bool, stack_format: StackFormat
) -> MaskTable:
    """Tabulate, for each stretch of actions, the lanes in which each window is open.

    `windows` has the shape (column, low or high, point).
    """
    cuts = [
        np.unique(word.orders.drawn(windows[..., word.point_of_lane], word.order_of_lane))
        for word in words
    ]
    stretches = Stretches.cut_at(np.concatenate([words[0].orders.starts, *cuts]))
    row_starts = stretches.starts
    shape = len(words), len(row_starts), len(windows) + reverses or 1, stack_format.width
    masks = aligned_zeros(shape, np.uint64)
    for word, of_word in zip(words, masks, strict=True):
        low, high = windows[..., word.point_of_lane].swapaxes(0, 1)
        # An empty window gets a first action above its last.
        firsts = np.where(low < high, low, 1).astype(np.uint32)
        lasts = np.where(low < high, high - 1, 0).astype(np.uint32)
        for start in range(0, len(row_starts), _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            bins = word.orders.bin_of(row_starts[rows])
            shifts = word.orders.shifts[bins][:, word.order_of_lane]
            read = (row_starts[rows, None].astype(np.uint32) + shifts)[:, None]
            flags = np.zeros((len(bins), shape[2], stack_format.lanes), bool)
            in_use = flags[..., : len(word.point_of_lane)]
            in_use[:, : len(windows)] = (firsts <= read) & (read <= lasts)
            if reverses:
                in_use[:, -1] = word.orders.reverses[bins][:, word.order_of_lane]
            of_word[rows] = to_word(flags)
    return MaskTable(*stretches, masks, len(row_starts))


def _spans(
    points: Sequence[LatticeModelPoint], phase: int, offering: Offering
) -> dict[_Form, np.ndarray]:
    """For each point, along the last axis: where a window starts, and where each case's ends."""
    spans: dict[_Form, np.ndarray] = {}
    for index, point in enumerate(points):
        seen: list[_Form] = []
        for window in offering.windows(point.game.phases[phase], point.space.capacity):
            before, after, _, within, rate_formula = window.reaction
            of_site = rate_formula if rate_formula and rate_formula.names else None
            form = _Form(Change(before, after), within, point.counts(rate_formula), of_site, 0)
            if rate_formula:
                seen.append(form)
                form = form._replace(repeat=seen.count(form))
            ends = offering.case_ends(window, point.space)
            if form not in spans:
                spans[form] = np.zeros((1 + len(ends), len(points)), np.int64)
            spans[form][0, index], spans[form][1:, index] = offering.action(window.low), ends
    return spans
