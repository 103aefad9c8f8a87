"""The mean extinction time where replicas outlive the run, from the tail of the survival curve.

Once a population has forgotten its start, it is lost at a steady rate. Each survivor then has the
inverse of that rate still to live, on average.
"""

from itertools import pairwise

import numpy as np

from rpscore.measurements import intervals
from rpscore.measurements.declaration import Needs, measurement
from rpscore.measurements.extinction import LOSS_TIME_DETAILS, extinction_time
from rpscore.measurements.intervals import Ensemble, Interval
from rpscore.measurements.run_data import RunData, Unmeasurable

_MIN_LOSSES = 40  # in the tail, whose two halves are compared
# Two rates count as different beyond this multiple of their 95% interval, which is about 99%.
_CLEARLY = 1.33
# A change in the rate of loss that the data cannot exclude may shift the mean by this fraction.
_MAX_POSSIBLE_SHIFT = 0.15


def _is_lost_between(ensemble: Ensemble, start: float, end: float) -> np.ndarray:
    """Return 1 for each replica that went extinct between two times, and 0 for the others.

    An extinction is known only to lie between two checks. If `start` or `end` lies between the same
    two checks, the replica gets the probability that its extinction was inside the range.
    """
    lost_at, times = ensemble.values, np.array([start, end])
    steps = np.minimum(intervals.rounding_steps(lost_at), 2 * (ensemble.duration - lost_at))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.clip(0.5 + (times - lost_at) / steps, 0, 1)
    return np.diff(np.where(steps > 0, share, lost_at <= times))


def _rate_of_loss(ensemble: Ensemble, start: float, end: float) -> tuple[float, np.ndarray]:
    """Return the rate at which replicas are lost between two times, and their influences on it.

    The rate is the number of losses, over the time that all replicas have lived in that span. The
    influences are on its logarithm.
    """
    is_lost = _is_lost_between(ensemble, start, end)
    lived = np.clip(ensemble.values, start, end) - start
    if not (is_lost.any() and lived.any()):
        raise Unmeasurable("the rate of loss is not yet steady: raise `time`")
    return is_lost.sum() / lived.sum(), is_lost / is_lost.mean() - lived / lived.mean()


def _start_of_tail(ensemble: Ensemble) -> float:
    """Return the time from which the rate of loss is measured: half the run, if enough die later.

    Otherwise the tail starts earlier, but it never holds more than half of all losses.
    """
    losses = np.sort(ensemble.values[np.isfinite(ensemble.values)])
    if len(losses) < 2 * _MIN_LOSSES:
        raise Unmeasurable(
            f"only {len(losses)} of {len(ensemble.values)} replicas were lost, and the tail needs"
            f" {2 * _MIN_LOSSES}: raise `time` or `replicas`"
        )
    return min(ensemble.duration / 2, losses[-_MIN_LOSSES - 1])


def _drift_of_rate(ensemble: Ensemble, start: float) -> tuple[float, float]:
    """Return how much the logarithm of the rate of loss has changed, and the most that it may have.

    The rate in the tail, from `start` on, is compared with that from `start` / 2 to `start`. If
    that change is clear, or one between the halves of the tail, raise `Unmeasurable`.
    """
    lost_at, end = ensemble.values, ensemble.duration
    middle = float(np.median(lost_at[(lost_at > start) & (lost_at <= end)]))
    for times in ((start, middle, end), (start / 2, start, end)):
        (early, on_early), (late, on_late) = (
            _rate_of_loss(ensemble, *span) for span in pairwise(times)
        )
        variance, student = ensemble.error(on_late - on_early)
        change, half_width = abs(np.log(late / early)), student * np.sqrt(variance[0])
        if not change <= _CLEARLY * half_width:
            way = "rises" if late > early else "falls"
            raise Unmeasurable(f"the rate of loss still {way}, so it is not steady: raise `time`")
    return change, change + half_width


def _mean_and_influence(ensemble: Ensemble) -> tuple[float, np.ndarray]:
    """Return the mean lifetime with its exponential tail, and each replica's influence on it."""
    lost_at, end = ensemble.values, ensemble.duration
    survives, lifetimes = np.isinf(lost_at), np.minimum(lost_at, end)
    if not survives.any():
        return lost_at.mean(), intervals.deviations(ensemble)
    rate, on_rate = _rate_of_loss(ensemble, _start_of_tail(ensemble), end)
    lifetimes = lifetimes + survives / rate
    return lifetimes.mean(), lifetimes - lifetimes.mean() - survives.mean() / rate * on_rate


def _mean_with_tail(ensemble: Ensemble) -> Interval:
    """Return the mean lifetime with its exponential tail, if the rate of loss has become steady.

    The more of the mean is extrapolated, the more closely the rate must be known to be steady. The
    interval is symmetric in the logarithm, as suits the inverse of a counted rate. It is widened by
    the effect of a further change as large as the last one.
    """
    if np.isfinite(ensemble.values).all():
        return intervals.mean(ensemble)
    change, largest_change = _drift_of_rate(ensemble, _start_of_tail(ensemble))
    mean, influence = _mean_and_influence(ensemble)
    extrapolated = 1 - np.minimum(ensemble.values, ensemble.duration).mean() / mean
    if extrapolated * largest_change > _MAX_POSSIBLE_SHIFT:
        raise Unmeasurable(
            f"{extrapolated:.0%} of the mean would be extrapolated, and too few replicas were lost"
            " to show that the rate of loss is steady: raise `time` or `replicas`"
        )
    _, low, high = intervals.propagated(0, influence / mean, ensemble)
    half_width = np.hypot((high - low) / 2, extrapolated * change)
    return Interval(*mean * np.exp([0 * half_width, -half_width, half_width]))


@measurement(
    "mean extinction time",
    Needs.EXTINCTION,
    units="time",
    limits="It is NaN unless the rate of extinction is shown to be steady, which may take 2000"
    " extinctions. It cannot foresee a change of that rate after the run.",
    statistic=_mean_with_tail,
    interval=f"{intervals.IN_WORDS[intervals.propagated]} in the logarithm, widened by the"
    " observed drift of the rate of extinction",
    influence=lambda ensemble: _mean_and_influence(ensemble)[1],
    **LOSS_TIME_DETAILS,
)
def extrapolated_extinction_time(run: RunData) -> np.ndarray:
    """The extrapolated extinction time estimates the mean extinction time when some replicas
    outlive the run. These are assumed to go on dying at the rate seen in the second half of the
    run.

    The function gives each replica's time, and the declared `statistic` adds the tail.
    """
    return extinction_time(run)
