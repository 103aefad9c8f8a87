"""Weights that turn values at a few times into an average over a span of time.

Where schedules switch the rates, each phase gets exactly its share of that span.
"""

from typing import NamedTuple

import numpy as np

from rpscore.games.schedules import Timeline
from rpscore.measurements.requirements import is_evenly_spaced
from rpscore.measurements.run_data import RunData, Unmeasurable

STEADY = Timeline(np.empty(0), np.zeros(1, int))  # the timeline of rates that never switch
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # their mean is exact for a cubic
_CUBIC = 4  # the number of values that fix a cubic
_MIN_TIMES_TO_EXTEND = 5
_MIN_TIMES_IN_A_PART, _MAX_PARTS = 2, 16  # of a schedule's steps
_ROUNDING = 1e-9


class Span(NamedTuple):
    """The interval of time over which an average is taken."""

    start: float
    end: float


def hann_window(length: int) -> np.ndarray:
    """Return a Hann window of this length for a spectrum, without the zeros at its two ends."""
    return np.hanning(length + 2)[1:-1]


def covered_span(run: RunData, times: np.ndarray) -> Span:
    """Return the part of the time after the transient for which these late `times` can stand.

    They reach the transient, and the end of the run, if less than one interval is missing there.
    """
    start, end = float(times[0]), float(times[-1])
    if len(times) < _MIN_TIMES_TO_EXTEND or not is_evenly_spaced(times):
        return Span(start, end)
    interval = np.diff(times).mean() * (1 - _ROUNDING)
    return Span(
        run.transient if start - run.transient < interval else start,
        run.duration if 0 < run.duration - end < interval else end,
    )


def coverage_remark(run: RunData, times: np.ndarray) -> str:
    """Return a remark if the late `times` stand for only a part of the late time, or else ''."""
    start, end = covered_span(run, times)
    if start <= run.transient * (1 + _ROUNDING) and end >= run.duration * (1 - _ROUNDING):
        return ""
    return f"only at t = {end:g}" if start == end else f"only from t = {start:g} to {end:g}"


def interpolating_weights(times: np.ndarray, span: Span, timeline: Timeline) -> np.ndarray:
    """Return weights by (time, phase) that average a smooth quantity over each phase's moments.

    The quantity is known at `times`. Between them it is taken as the cubic through the nearest
    four values, or as a straight line if the times are uneven, and beyond them as a straight line.
    The weights of a phase add up to its share of the `span`.
    """
    weights = np.zeros((len(times), timeline.phases.max() + 1))
    if len(times) == 1:
        weights[0, timeline.phases[timeline.switches.searchsorted(times[0])]] = 1
        return weights
    edges = np.unique(np.concatenate([span, times, timeline.switches]).clip(*span))
    moments = (edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS_POINTS).ravel()
    shares = np.diff(edges).repeat(2) / (2 * (span.end - span.start))
    phases = timeline.phases[timeline.switches.searchsorted(moments)]
    is_cubic = (moments > times[0]) & (moments < times[-1])
    is_cubic &= len(times) >= _CUBIC and is_evenly_spaced(times)
    for chosen, count in ((is_cubic, _CUBIC), (~is_cubic, 2)):
        at = moments[chosen]
        first = (times.searchsorted(at) - count // 2).clip(0, len(times) - count)
        for node in range(count):
            lagrange = shares[chosen]
            for other in set(range(count)) - {node}:
                zero = times[first + other]
                lagrange = lagrange * (at - zero) / (times[first + node] - zero)
            np.add.at(weights, (first + node, phases[chosen]), lagrange)
    return weights


def stratified_weights(
    times: np.ndarray, span: Span, timeline: Timeline, both_sides: bool
) -> np.ndarray:
    """Return weights by (time, phase) that average each phase over only the `times` within it.

    This suits a quantity that follows a schedule too quickly to be interpolated. Each step of the
    schedule is cut into as many equal parts as the times can fill, and each part gets exactly its
    share of the `span`. A time at a switch counts for the phase after it, or for those on
    `both_sides`. Raise `Unmeasurable` if a phase is hardly seen.
    """
    plain = interpolating_weights(times, span, STEADY)[:, 0]
    margin = _ROUNDING * span.end
    nudged = [
        (times + nudge).clip(span.start + margin, span.end - margin)
        for nudge in (margin, -margin)[: 1 + both_sides]
    ]
    most_parts = len(times) // (_MIN_TIMES_IN_A_PART * len(np.unique(timeline.phases)))
    for parts in range(min(most_parts, _MAX_PARTS) or 1, 0, -1):
        switches, strata = _in_parts(timeline, parts, span.end)
        count = parts * (timeline.phases.max() + 1)
        durations = np.diff(np.concatenate([[0], switches, [span.end]]).clip(*span))
        shares = np.bincount(strata, durations / (span.end - span.start), count)
        weights = np.zeros((len(times), count))
        for moments in nudged:
            weights[np.arange(len(times)), strata[switches.searchsorted(moments, "right")]] += plain
        occurs = shares > _ROUNDING
        if (np.count_nonzero(weights, 0)[occurs] >= _MIN_TIMES_IN_A_PART).all():
            weights *= shares / np.where(occurs, weights.sum(0), 1)
            return weights.reshape(len(times), -1, parts).sum(2)
    raise Unmeasurable("a phase of the schedules is hardly seen")


def missed_relaxation(
    weights: np.ndarray, times: np.ndarray, span: Span, timeline: Timeline, rate: float
) -> np.ndarray:
    """Return by phase the error of the `weights`, for a quantity that relaxes after each switch.

    That quantity is exp(−rate × the time since the last switch), whose average is known exactly.
    """
    starts = np.append(-np.inf, timeline.switches)
    edges = np.append(starts, np.inf).clip(*span)
    left = np.exp(-rate * (np.array([edges[:-1], edges[1:]]) - starts).clip(0))
    integrals = np.bincount(timeline.phases, (left[0] - left[1]) / rate, weights.shape[1])
    # Seen from any other phase, a time lies before the start of the relaxation or after its end.
    step = timeline.switches.searchsorted(times, "right")
    values = np.zeros_like(weights)
    following = np.minimum(step + 1, len(starts) - 1)
    is_before = (following > step) & (starts[following] - times < times - starts[step])
    values[is_before, timeline.phases[following[is_before]]] = 1
    values[np.arange(len(times)), timeline.phases[step]] = np.exp(-rate * (times - starts[step]))
    return (weights * values).sum(0) - integrals / (span.end - span.start)


def _in_parts(timeline: Timeline, parts: int, end: float) -> Timeline:
    """Cut each step of a timeline into equal parts, and number them as phase × parts + part.

    The last step, which the `end` may cut short, is taken to be as long as the one before it.
    """
    starts = np.append(0, timeline.switches)
    lengths = np.diff(starts)
    lengths = np.append(lengths, max(lengths[-1], end - starts[-1]))
    switches = starts[:, None] + lengths[:, None] * np.arange(parts) / parts
    strata = timeline.phases[:, None] * parts + np.arange(parts)
    return Timeline(switches.ravel()[1:], strata.ravel())
