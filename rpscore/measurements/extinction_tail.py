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


def _rate_of_loss(lost_at: np.ndarray, start: float, end: float) -> tuple[float, np.ndarray]:
    """Return the rate at which replicas are lost between two times, and their influences on it.

    The rate is the number of losses, over the time that all replicas have lived in that span. The
    influences are on its logarithm.
    """
    is_lost, lived = (lost_at > start) & (lost_at <= end), np.clip(lost_at, start, end) - start
    if not is_lost.any():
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


def _require_steady_rate(ensemble: Ensemble, start: float) -> None:
    """Raise `Unmeasurable` if the rate of loss changes just before or after the time `start`.

    The rate in the second half of the tail is compared with that in its first half, and the rate in
    the whole tail with that from `start` / 2 to `start`.
    """
    lost_at, end = ensemble.values, ensemble.duration
    middle = float(np.median(lost_at[(lost_at > start) & (lost_at <= end)]))
    for times in ((start, middle, end), (start / 2, start, end)):
        (early, on_early), (late, on_late) = (
            _rate_of_loss(lost_at, *span) for span in pairwise(times)
        )
        variance, student = ensemble.error(on_late - on_early)
        if not abs(np.log(late / early)) <= _CLEARLY * student * np.sqrt(variance[0]):
            change = "rises" if late > early else "falls"
            raise Unmeasurable(
                f"the rate of loss still {change}, so it is not steady: raise `time`"
            )


def _mean_and_influence(ensemble: Ensemble) -> tuple[float, np.ndarray]:
    """Return the mean lifetime with its exponential tail, and each replica's influence on it."""
    lost_at, end = ensemble.values, ensemble.duration
    survives, lifetimes = np.isinf(lost_at), np.minimum(lost_at, end)
    if not survives.any():
        return lost_at.mean(), intervals.deviations(ensemble)
    rate, on_rate = _rate_of_loss(lost_at, _start_of_tail(ensemble), end)
    lifetimes = lifetimes + survives / rate
    return lifetimes.mean(), lifetimes - lifetimes.mean() - survives.mean() / rate * on_rate


def _mean_with_tail(ensemble: Ensemble) -> Interval:
    """Return the mean lifetime with its exponential tail, if the rate of loss has become steady.

    The interval is symmetric in the logarithm, as suits the inverse of a counted rate.
    """
    if np.isfinite(ensemble.values).all():
        return intervals.mean(ensemble)
    _require_steady_rate(ensemble, _start_of_tail(ensemble))
    mean, influence = _mean_and_influence(ensemble)
    return Interval(*np.exp(intervals.propagated(np.log(mean), influence / mean, ensemble)))


@measurement(
    "mean extinction time",
    Needs.EXTINCTION,
    units="time",
    limits=f"NaN unless the rate of loss is steady, and {2 * _MIN_LOSSES} replicas or all are lost",
    statistic=_mean_with_tail,
    influence=lambda ensemble: _mean_and_influence(ensemble)[1],
    **LOSS_TIME_DETAILS,
)
def extrapolated_extinction_time(run: RunData) -> np.ndarray:
    """The mean extinction time is extrapolated for the replicas that outlive the run. They are
    taken to go on dying at the rate of its second half.

    The function gives each replica's time, and the declared `statistic` adds the tail.
    """
    return extinction_time(run)
