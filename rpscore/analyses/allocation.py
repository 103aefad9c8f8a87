"""Decides what the next round simulates, so that a precision is reached with the least work.

Work is counted as replicas times the updates in one replica, which is the same on every machine.
The replicas are shared out by Neyman's rule: in proportion to the noise that a point causes, over
the square root of its cost. No round adds more than three times the work so far, since its points
are placed by an estimate that is still uncertain.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rpscore.analyses.answers import Answer, Proposal
from rpscore.analyses.observations import Observations
from rpscore.analyses.precision import Precision
from rpscore.analyses.selection import cell_of
from rpscore.claims.claimed_rows import Line
from rpscore.measurements.estimate import part_of_note

if TYPE_CHECKING:
    from rpscore.analyses.evaluation import Outcome
    from rpscore.analyses.stored_values import SweepData

_MAX_GROWTH, _MIN_GROWTH = 3, 0.15  # a round's work, over the work so far
_AIM = 0.92  # a round aims at this share of the wanted half-width, so that it is often the last
_MIN_REPLICAS = 4  # at an added point, which needs an interval of its own
_CLEARLY_CORRELATED = 2.5  # lanes are, if they raise a variance by this factor
BUDGET_IS_SPENT = "the budget is spent: raise `budget`"
NOTHING_HELPS = "no further points within the swept range would help"
TOO_MANY_ROUNDS = "the interval had stopped narrowing as it should"


class Addition(NamedTuple):
    """Replicas to simulate at a point that is like the sweep's row `model`, except for its x."""

    model: int
    replicas: int
    x: float | None = None  # None for the row's own
    on_grid: bool = True
    lanes: int | None = None  # the most replicas that should share a stream of random numbers


class Decision(NamedTuple):
    """What one round adds. If it adds nothing, the rounds have ended for the reason `why`."""

    additions: tuple[Addition, ...] = ()
    why: str = ""


class RowCosts(NamedTuple):
    """The replicas of each row of a sweep as it was configured, and the work in one of them."""

    replicas: Sequence[int]
    work: Sequence[float]

    @property
    def total(self) -> float:
        """The sweep's own work."""
        return float(np.dot(self.replicas, self.work))

    def work_of(self, additions: Iterable[Addition]) -> float:
        """Return the work that these additions take."""
        return math.fsum(added.replicas * self.work[added.model] for added in additions)


def _within_budget(wishes: list[Addition], costs: RowCosts, work_left: float) -> Decision:
    """Round the wishes to multiples of their rows' replicas, and cut them down to the work left.

    Wishes for one point are merged, since the same replicas serve them all.
    """
    merged: dict[Addition, float] = defaultdict(float)
    for wish in wishes:
        point = wish._replace(replicas=0)
        multiple = max(wish.replicas, _MIN_REPLICAS) / costs.replicas[wish.model]
        merged[point] = max(merged[point], multiple, 1)
    for share in 0.9 ** np.arange(200) if merged else ():
        rounded = (
            point._replace(replicas=costs.replicas[point.model] * math.ceil(share * multiple - 0.2))
            for point, multiple in merged.items()
        )
        if not (additions := tuple(addition for addition in rounded if addition.replicas)):
            break
        if costs.work_of(additions) <= work_left:
            return Decision(additions)
    return Decision(why=BUDGET_IS_SPENT if wishes else NOTHING_HELPS)


def _useful_lanes(found: Iterable[tuple[float, float]]) -> int | None:
    """Return how many replicas on one stream are worth having, or None if no limit has shown.

    `found` has, for some rows, the replicas on a stream and the factor by which they raise the
    variance. With a correlation ρ between them, more than 1/ρ add little: it takes more streams.
    """
    lanes, factors = np.transpose([(1, 1), *found])
    if factors.max() < _CLEARLY_CORRELATED or (factors - 1).sum() <= 0:
        return None
    return math.ceil((lanes - 1).sum() / (factors - 1).sum())


def is_precise(answer: Answer, precision: Precision) -> bool:
    """Whether an answer has numbers, and all to which the precision applies have reached it."""
    numbers = [answer.numbers[name] for name in answer.proposals]
    return bool(numbers) and all(precision.is_reached(*number[:3]) for number in numbers)


def _wishes_of(
    answer: Answer, observations: Observations, precision: Precision, costs: RowCosts, moves_x: bool
) -> Iterator[Addition]:
    """Yield the additions that would bring one answer to the precision, before any rounding.

    Unless `moves_x`, only the sweep's own points can be repeated.
    """
    unit_work = np.array([costs.work[row] for row in observations.rows])

    def addition(proposal: Proposal, replicas: float) -> Addition:
        """Turn a proposal into an addition. A new x is rounded to a small share of its step."""
        model = int(observations.rows[proposal.model])
        if not moves_x:
            return Addition(model, math.ceil(replicas))
        x, gaps = proposal.x, np.abs(observations.x - proposal.x)
        if gaps.min():
            x = round(x, 2 - math.floor(math.log10(max(gaps.min(), 1e-9 * abs(x)))))
        return Addition(model, math.ceil(replicas), float(x), proposal.on_grid)

    for proposal in () if is_precise(answer, precision) else answer.repeats:
        yield addition(proposal, observations.replicas[proposal.model])
    for name, proposals in answer.proposals.items():
        number = answer.numbers[name]
        if precision.is_reached(*number[:3]) or not (wanted := precision.half_width(number.value)):
            continue
        assert number.weights is not None
        noise = observations.half_widths(number.weights[None])[0]
        is_coarse = not proposals or number.systematic > max(wanted / 2, noise)
        for proposal in answer.finer_grid if is_coarse and moves_x else ():
            yield addition(proposal, costs.replicas[observations.rows[proposal.model]])
        # Part of the systematic error is the rivals' own noise, which replicas lower too.
        systematic = math.sqrt(max(number.systematic**2 - (1.5 * noise) ** 2, 0))
        noise = max(noise, np.sqrt(np.fmax(number.half_width**2 - systematic**2, 0)))
        allowed = _AIM * math.sqrt(wanted**2 - min(systematic, wanted / 2) ** 2)
        error = observations.error_of(number.weights[None])[0][0]
        models = [proposal.model for proposal in proposals]
        shares = np.array([proposal.noise for proposal in proposals]) / np.sqrt(unit_work[models])
        if noise <= allowed or not (error and shares.any()):
            continue
        needed = (noise / allowed) ** 2 - 1  # the information to add, over what there is
        if not np.ptp(observations.rows):  # All values are those of one row's curve.
            growth = np.clip(needed, _MIN_GROWTH, _MAX_GROWTH)
            yield addition(proposals[0], growth * observations.replicas.max())
            continue
        replicas = shares * (shares @ unit_work[models]) * needed / error**2
        is_used = np.isin(observations.sizes, observations.sizes[models])
        so_far = max(observations.replicas[is_used] @ unit_work[is_used], 1e-300)
        growth = replicas @ unit_work[models] / so_far
        replicas *= np.clip(growth, _MIN_GROWTH, _MAX_GROWTH) / growth
        yield from map(addition, proposals, np.maximum(replicas, 1))


def next_points(outcome: "Outcome", costs: RowCosts, work_left: float, moves_x: bool) -> Decision:
    """Choose the points of an analysis' next round, from its answers so far."""
    precision = outcome.analysis.precision
    assert precision
    wishes = [
        wish
        for group in outcome.groups
        if group.observations
        for answer in group.answers
        for wish in _wishes_of(answer, group.observations, precision, costs, moves_x)
    ]
    analysis = outcome.analysis
    by_size: dict[int | None, list[tuple[float, float]]] = defaultdict(list)
    for row in outcome.rows if wishes else ():
        by_size[cell_of(row.line, "L")] += [
            row.data.lane_correlation(name, analysis.x, row.position)
            for name in analysis.reading.value.names
            if f"{name}_low" in row.line or name in row.data.curves
        ]
    of_size = {size: _useful_lanes(found) for size, found in by_size.items()}
    lanes = {row.model: of_size.get(cell_of(row.line, "L")) for row in outcome.rows}
    wishes = [wish._replace(lanes=lanes[wish.model]) for wish in wishes]
    return _within_budget(wishes, costs, work_left)


def shortfall(line: Line, precision: Precision) -> float:
    """Return the largest ratio of a measured interval's half-width in a row to the one wanted.

    A missing interval counts as twice too wide, and so does a NaN whose note asks for `replicas`.
    Any other NaN, and a percentage of 0, count for nothing.
    """
    ratios = [0.0]
    for name in (name for name in line if f"{name}_low" in line):
        if math.isnan(line[name]):
            ratios.append(2 * ("`replicas`" in part_of_note(line["note"], name)))
        elif wanted := precision.half_width(line[name]):
            half_width = (line[f"{name}_high"] - line[f"{name}_low"]) / 2
            ratios.append(2 if math.isnan(half_width) else half_width / wanted)
    return max(ratios)


def next_replicas(
    data: "SweepData",
    is_random: Sequence[bool],
    precision: Precision,
    costs: RowCosts,
    work_left: float,
) -> Decision:
    """Choose the replicas that a sweep's next round adds to each row, from its results so far."""
    wishes, measured = [], [name for name in data.lines[0] if f"{name}_low" in data.lines[0]]
    for row, line in enumerate(data.lines):
        if is_random[row] and (ratio := shortfall(line, precision)) > 1:
            growth = np.clip((ratio / _AIM) ** 2 - 1, _MIN_GROWTH, _MAX_GROWTH)
            limits = (_useful_lanes([data.lane_correlation(name, "", row)]) for name in measured)
            lanes = min(filter(None, limits), default=None)
            wishes.append(Addition(row, math.ceil(growth * line["replicas"]), lanes=lanes))
    return _within_budget(wishes, costs, work_left)
