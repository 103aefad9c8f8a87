"""Turns the games of a pass's grid points into the table of masks that the lane kernel reads.

The actions are cut into segments, within which no lane's acceptance interval starts or ends. The
table has a row for each segment. Its columns are the lanes that accept each group of reactions,
then those that exchange, and then those that reverse the bond.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpscore.formulas.rate_formulas import RateFormula
from rpscore.jit.trace import aligned_zeros
from rpscore.models.lattice.acceptance_intervals import ActionSegments, EventRates
from rpscore.models.lattice.counts import NeighbourCount
from rpscore.models.lattice.lane_conditions import Condition
from rpscore.models.lattice.lane_lookup import NO_LOOKUP, Lookup, LookupTables, lookup_of
from rpscore.models.lattice.lane_orders import LaneOrders
from rpscore.models.lattice.lane_reactions import Change
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.words import StackFormat, to_word

_ROWS_AT_A_TIME = 512


class LaneRules(NamedTuple):
    """What the lane kernel must know of the games when it is compiled. Rates are in tables."""

    # Each group has reactions whose acceptance intervals are the same in every lane.
    groups: tuple[tuple[Change, ...], ...]
    conditions: tuple[Condition, ...]  # one for each group
    lookup: Lookup | None
    exchanges: bool
    reverses: bool

    @property
    def columns(self) -> int:
        """The number of bit masks in a table row: for reactions, exchange and bond reversal."""
        return (
            sum(condition.cases for condition in self.conditions) + self.exchanges + self.reverses
        )

    @property
    def counted_range_indices(self) -> list[int]:
        """The indices of the interaction ranges in which some rate counts neighbours."""
        counts = [count for condition in self.conditions for count in condition.counts]
        return sorted(
            {count.range_index for count in [*counts, *(self.lookup.counts if self.lookup else ())]}
        )


class MaskTable(NamedTuple):
    """The kernel's arguments that say which lanes accept what, for each value of the action.

    The fields are arrays and numbers in Python, and symbolic values while the kernel is traced.
    """

    edges: Any  # `edges` and `coarse` are the fields of `ActionSegments`
    coarse: Any
    masks: Any  # (word, segment, column, integer)
    rows: Any  # the number of segments


class LaneProgram(NamedTuple):
    """The rules and tables with which the lane kernel runs one phase of the games."""

    rules: LaneRules
    table: MaskTable
    lookup_tables: LookupTables
    site_formulas: list[RateFormula | None]  # for each group, how its rate depends on the site


class _ReactionForm(NamedTuple):
    """A reaction without its rate constant, by which it is recognised in all grid points."""

    change: Change
    within: float
    counts: tuple[NeighbourCount, ...]
    site_formula: RateFormula | None
    repeat: int  # numbers a point's reactions that agree in all other fields


class _WordLanes(NamedTuple):
    """The grid point and the shuffle (order) of each lane that is in use in one word."""

    orders: LaneOrders
    point_of_lane: np.ndarray
    order_of_lane: np.ndarray  # counted from the word's first order


def lane_program(
    points: Sequence[LatticeModelPoint], phase: int, lanes_per_point: int, stack_format: StackFormat
) -> LaneProgram:
    """Translate the games of some grid points into the bit masks of the multispin-coded kernel.

    `phase` picks a period of the games' schedules. Reactions with the same acceptance intervals
    form a group, which shares its masks. Each point has `lanes_per_point` lattices (lanes), in
    consecutive bits. Only a single point may fill several words of 512 lanes.
    """
    first, event_rates = points[0], points[0].action_rates
    bounds = _interval_bounds(points, phase, event_rates)
    looked_up = {
        form: form_bounds
        for form, form_bounds in bounds.items()
        if form.counts and first.looks_rates_up
    }
    # The mask is for the peak rate, and the lookup thins it.
    for form, form_bounds in looked_up.items():
        bounds[form] = np.array([form_bounds[0], form_bounds[1:].max(0)])
    groups: dict[tuple, list[_ReactionForm]] = defaultdict(list)
    for form in sorted(bounds, key=lambda form: form.change):
        # Reactions can share a group whichever states they count.
        counts = tuple(count._replace(state=0) for count in form.counts)
        key = (None, None) if form in looked_up else (counts, form.site_formula)
        # With a template, each reaction has a group to itself, whatever its rate.
        groups[form if first.template else bounds[form].tobytes(), *key].append(form)

    intervals = [
        (bounds[forms[0]][0], high) for forms in groups.values() for high in bounds[forms[0]][1:]
    ]
    exchange = np.transpose(
        [
            event_rates.exchange_interval(
                point.game.phases[phase], point.epsilon, first.space.capacity
            )
            for point in points
        ]
    )
    may_exchange = bool(first.template or (exchange[0] < exchange[1]).any())
    exchanges = may_exchange and not first.event_rates.stirring
    intervals += [tuple(exchange)] * exchanges
    reverses = lanes_per_point > 1 and first.has_reversible_bonds
    words = _assign_lanes_to_words(points, lanes_per_point, stack_format)
    table = _mask_table(
        np.array(intervals, np.int64).reshape(-1, 2, len(points)), words, reverses, stack_format
    )

    conditions = [
        Condition(looked_up=True)
        if counts is None
        else Condition(
            counts=counts,
            states=tuple(tuple(form.counts[k].state for form in forms) for k in range(len(counts))),
            cases=len(bounds[forms[0]]) - 1,
            profile=index if site_formula else None,
        )
        for index, ((_, counts, site_formula), forms) in enumerate(groups.items())
    ]
    lookup, lookup_tables = None, NO_LOOKUP
    if looked_up:
        reactions = [
            (form.counts, looked_up[form])
            for forms in groups.values()
            for form in forms
            if form in looked_up
        ]
        row_starts = ActionSegments(table.edges, table.coarse).starts
        lookup, lookup_tables = lookup_of(reactions, *words[0], row_starts, stack_format.width)
    changes = tuple(tuple(form.change for form in forms) for forms in groups.values())
    rules = LaneRules(changes, tuple(conditions), lookup, exchanges, reverses)
    return LaneProgram(rules, table, lookup_tables, [site_formula for *_, site_formula in groups])


def _assign_lanes_to_words(
    points: Sequence[LatticeModelPoint], lanes_per_point: int, stack_format: StackFormat
) -> list[_WordLanes]:
    """Say, for each machine word, which grid point and which shuffle (order) each of its bits has.

    Each bit is a lattice or a tile (a lane). The range of an event's random number is cut into
    equal bins. Each lane of a point reads those in another order, so that its noise is its own.
    Several `points` are given only if all their lanes fit into one word.
    """
    words, first_point = [], points[0]
    for first in range(0, lanes_per_point, stack_format.lanes):
        numbers = range(first, min(first + stack_format.lanes, lanes_per_point))
        orders = (
            LaneOrders.of(numbers, first_point.action_rates, first_point.bins)
            if lanes_per_point > 1
            else LaneOrders.as_drawn()
        )
        words.append(
            _WordLanes(orders, *np.divmod(range(len(points) * len(numbers)), len(numbers)))
        )
    return words


def _mask_table(
    intervals: np.ndarray, words: list[_WordLanes], reverses: bool, stack_format: StackFormat
) -> MaskTable:
    """Tabulate the lattices (lanes) that accept each reaction, for every random number.

    `intervals` holds the acceptance intervals, with the axes (column, low or high, point). Each
    lane shuffles the random number before it tests it. The table has a row for each segment of
    numbers in which no lane's answer changes. With `reverses`, a last column marks the lanes in
    which the two sites swap roles.
    """
    cuts = [
        np.unique(word.orders.drawn_actions(intervals[..., word.point_of_lane], word.order_of_lane))
        for word in words
    ]
    segments = ActionSegments.cut_at(np.concatenate([words[0].orders.starts, *cuts]))
    row_starts = segments.starts
    shape = len(words), len(row_starts), len(intervals) + reverses or 1, stack_format.width
    masks = aligned_zeros(shape, np.uint64)
    for word, word_masks in zip(words, masks, strict=True):
        low, high = intervals[..., word.point_of_lane].swapaxes(0, 1)
        # An empty interval gets a first action above its last.
        firsts = np.where(low < high, low, 1).astype(np.uint32)
        lasts = np.where(low < high, high - 1, 0).astype(np.uint32)
        for start in range(0, len(row_starts), _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            bins = word.orders.bin_of(row_starts[rows])
            shifts = word.orders.shifts[bins][:, word.order_of_lane]
            as_read = (row_starts[rows, None].astype(np.uint32) + shifts)[:, None]
            flags = np.zeros((len(bins), shape[2], stack_format.lanes), bool)
            in_use = flags[..., : len(word.point_of_lane)]
            in_use[:, : len(intervals)] = (firsts <= as_read) & (as_read <= lasts)
            if reverses:
                in_use[:, -1] = word.orders.reverses[bins][:, word.order_of_lane]
            word_masks[rows] = to_word(flags)
    return MaskTable(*segments, masks, len(row_starts))


def _interval_bounds(
    points: Sequence[LatticeModelPoint], phase: int, event_rates: EventRates
) -> dict[_ReactionForm, np.ndarray]:
    """Return the bounds of each reaction's acceptance interval, as 32-bit thresholds.

    Each array has a column for each grid point. Row 0 is the start of the interval, and the other
    rows are its end for each combination of counts of neighbours. A point that lacks the reaction
    has zeros.
    """
    bounds: dict[_ReactionForm, np.ndarray] = {}
    for index, point in enumerate(points):
        seen: list[_ReactionForm] = []
        for interval in event_rates.acceptance_intervals(
            point.game.phases[phase], point.space.capacity
        ):
            before, after, _, within, rate_formula = interval.reaction
            site_formula = rate_formula if rate_formula and rate_formula.names else None
            form = _ReactionForm(
                Change(before, after), within, point.counts(rate_formula), site_formula, 0
            )
            if rate_formula:
                seen.append(form)
                form = form._replace(repeat=seen.count(form))
            ends = event_rates.case_ends(interval, point.space)
            if form not in bounds:
                bounds[form] = np.zeros((1 + len(ends), len(points)), np.int64)
            bounds[form][0, index], bounds[form][1:, index] = (
                event_rates.action_at(interval.low),
                ends,
            )
    return bounds
