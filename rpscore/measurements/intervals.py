"""Statistics over replicas, with 95% intervals that allow for correlations between the replicas."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from rpscore.measurements.dependence import Dependence
from rpscore.measurements.run_data import Unmeasurable

_MANY_REPLICAS = 30  # so many replicas do not all give the same value by chance
_Z = 1.959963984540054  # the normal distribution's 97.5% point
_OUTLIVED = "replicas outlived the run, so raise `time`"


class Interval(NamedTuple):
    """A statistic and the ends of its 95% interval, for each position along an axis."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


class _Error(NamedTuple):
    """The sampling error of a mean, from which its 95% interval follows."""

    variance: np.ndarray  # of the mean over the replicas
    student: float  # Student's t: the number of standard errors in half a 95% interval


def student_factor(degrees: Any, was_stopped: bool = False, confidence: float = 0.95) -> Any:
    """Return the number of standard errors in half a confidence interval: Student's t.

    Sampling that `was_stopped` once its interval looked narrow enough tends to end when the error
    happens to be underestimated. Counting only half the `degrees` of freedom makes up for that.
    """
    return scipy.special.stdtrit(degrees / 2 if was_stopped else degrees, (1 + confidence) / 2)


def _clustered_variance(values: np.ndarray, clusters: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the variance of the mean over replicas, and its degrees of freedom.

    `values` has a line for each replica, and `clusters` a label. Replicas with the same label may
    be correlated, so the variance is estimated from the spread between the clusters.
    """
    _, cluster, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), values.shape[1]))
    np.add.at(sums, cluster, values - values.mean(0))
    weights = sizes / len(values)
    variance = (sums.T**2 / (1 - weights)).sum(1) / len(values) ** 2
    return variance, max(1, 1 / (weights**2).sum() - 1)


@dataclass(frozen=True)
class Ensemble:
    """The values of a grid point's replicas, and how the replicas depend on one another."""

    values: np.ndarray  # (replica, position along the axis)
    groups: np.ndarray  # replicas of different groups are independent
    dependence: Dependence
    duration: float = np.nan  # the simulated time
    originals: np.ndarray | None = None  # the same number for copies of one replica

    @property
    def distinct_replicas(self) -> int:
        """The number of replicas, with any that the user has repeated counted once."""
        return len(self.values if self.originals is None else np.unique(self.originals))

    def part(self, replicas: np.ndarray, positions: np.ndarray) -> "Ensemble":
        """Return the ensemble of the chosen replicas, at the chosen positions along the axis."""
        originals = None if self.originals is None else self.originals[replicas]
        values = self.values[np.ix_(replicas, positions)]
        return replace(self, values=values, groups=self.groups[replicas], originals=originals)

    def error(self, values: np.ndarray) -> _Error:
        """Return the sampling error of the mean of `values`, which has a line for each replica.

        It allows for replicas that are correlated, or are copies of one another. It is NaN unless
        there are at least two replicas or streams of random numbers to compare.
        """
        _, sizes = np.unique(self.groups, return_counts=True)
        count = len(values)
        if self.distinct_replicas < 2 or (self.dependence.streams and len(sizes) < 2):
            return _Error(np.full(values.shape[1], np.nan), np.nan)
        if self.dependence.streams:
            variance, degrees = _clustered_variance(values, self.groups)
            return _Error(variance, student_factor(degrees, self.dependence.was_stopped))
        variance, degrees = values.var(0, ddof=1) / count, count - 1
        if self.originals is not None and self.distinct_replicas < count:
            variance, degrees = _clustered_variance(values, self.originals)
            _, sizes = np.unique(
                self.groups[np.unique(self.originals, return_index=True)[1]], return_counts=True
            )
        excess_variance = (
            self.dependence.correlation * (sizes * (sizes - 1)).sum() / self.distinct_replicas
        )
        uncertainty_of_excess = (excess_variance / (1 + excess_variance)) ** 2 / (
            self.dependence.degrees * len(sizes)
        )
        degrees = 1 / (1 / degrees + uncertainty_of_excess)  # Satterthwaite's rule
        student = student_factor(degrees, self.dependence.was_stopped)
        return _Error(variance * (1 + excess_variance), student)

    def effective_size(self, outcomes: np.ndarray) -> np.ndarray:
        """Return how many independent trials would give a proportion as precisely as these.

        `outcomes` holds 0 or 1, with the axes (replica, position). Correlated replicas count for
        less than their number.
        """
        count, share = self.distinct_replicas, outcomes.mean(0)
        variance, student = self.error(outcomes)
        of_one_trial = share * (1 - share)
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.dependence.streams:
                size = of_one_trial / (count - 1) / variance * count
                return np.where(variance == 0, count, size)
            size = np.where(variance > 0, of_one_trial / variance, count) * (_Z / student) ** 2
        return np.clip(size, len(np.unique(self.groups)), count)


def mean(ensemble: Ensemble) -> Interval:
    """Return the mean over the replicas, with Student's 95% interval.

    A few replicas that all give the same value may do so by chance, so they get no interval.
    """
    values = ensemble.values
    variance, student = ensemble.error(values)
    centre, half_width = values.mean(0), student * np.sqrt(variance)
    if ensemble.distinct_replicas < _MANY_REPLICAS and (values == values[0]).all():
        half_width *= np.nan
    return Interval(centre, centre - half_width, centre + half_width)


def deviations(ensemble: Ensemble) -> np.ndarray:
    """Return each replica's influence on the mean, which is its deviation from that mean."""
    return ensemble.values - ensemble.values.mean(0)


def propagated(value: float, influence: np.ndarray, ensemble: Ensemble) -> Interval:
    """Give a smooth statistic its 95% interval, from each replica's `influence` on it.

    To first order, the error of the statistic is that of the mean of the influences.
    """
    _, low, high = mean(replace(ensemble, values=influence))
    return Interval(np.array([value]), value + low, value + high)


def uncensored_mean(ensemble: Ensemble) -> Interval:
    """Return the mean extinction time, or raise `Unmeasurable` if a replica outlived the run."""
    if outlived := np.isinf(ensemble.values).sum():
        raise Unmeasurable(f"{outlived} of {len(ensemble.values)} {_OUTLIVED}")
    return mean(ensemble)


def proportion(ensemble: Ensemble) -> Interval:
    """Return the fraction of replicas whose outcome is 1 and not 0, with Wilson's 95% interval."""
    share, size = ensemble.values.mean(0), ensemble.effective_size(ensemble.values)
    pull = _Z**2 / size
    centre = (share + pull / 2) / (1 + pull)
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Interval(
        share, np.clip(centre - half_width, 0, share), np.clip(centre + half_width, share, 1)
    )


def median(ensemble: Ensemble) -> Interval:
    """Return the median of the replicas' times, with a 95% interval from their order statistics.

    A time is infinite if its replica outlived the run. The median exists as long as most times are
    finite.
    """
    ordered = _unrounded(ensemble.values[:, 0])
    if np.isinf(centre := np.median(ordered)):
        raise Unmeasurable(f"{np.isinf(ordered).sum()} of {len(ordered)} {_OUTLIVED}")
    size = ensemble.effective_size((ensemble.values < centre).astype(float))[0]
    rank = np.floor(len(ordered) * (1 - _Z / np.sqrt(size)) / 2 - 0.25)
    low, high = np.nan, np.nan
    if rank >= 0:
        low, high = ordered[int(rank)], ordered[-1 - int(rank)]
    return Interval(*np.array([[centre], [low], [high if np.isfinite(high) else np.nan]]))


def median_influence(ensemble: Ensemble) -> np.ndarray:
    """Return each replica's influence on the median, which depends only on its side of it.

    The size is the inverse of the probability density there, taken from two nearby quantiles.
    """
    values = ensemble.values
    reach = min(0.25, 0.7 * len(values) ** (-1 / 3))
    shares = np.array([0.5 - reach, min(0.5 + reach, np.isfinite(values).mean() - 1 / len(values))])
    finite = np.minimum(values, values[np.isfinite(values)].max())
    sides = np.sign(values - np.median(values)) / 2
    return (sides - sides.mean()) * np.ptp(np.quantile(finite, shares)) / (np.ptp(shares) or 1)


def rounding_steps(times: np.ndarray) -> np.ndarray:
    """Estimate the step to which each replica's extinction time has been rounded.

    Replicas in multispin coding are checked for extinction only now and then, and an extinction is
    dated midway between two checks. The step is taken as the distance to the nearest different
    extinction time. More replicas would not remove the bias that this rounding causes.
    """
    distinct, position = np.unique(times, return_inverse=True)
    with np.errstate(invalid="ignore"):
        gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    steps = np.fmin(np.fmin(gaps[:-1], gaps[1:]), 2 * np.abs(distinct))
    steps[np.isinf(distinct) | (np.isfinite(distinct).sum() < 2)] = 0
    return steps[position].reshape(times.shape)


def _unrounded(times: np.ndarray) -> np.ndarray:
    """Sort rounded extinction times, and spread equal ones evenly over their rounding step."""
    ordered = np.sort(times)
    first, after = ordered.searchsorted(ordered, "left"), ordered.searchsorted(ordered, "right")
    offsets = (np.arange(len(times)) - first + 0.5) / (after - first) - 0.5
    return ordered + offsets * rounding_steps(ordered)


# What a paper calls the intervals of each statistic, and those that `propagated` gives.
IN_WORDS: dict[Any, str] = {
    **dict.fromkeys((mean, uncensored_mean), "Student's t intervals of the mean over replicas"),
    proportion: "Wilson score intervals",
    median: "intervals between order statistics",
    propagated: "Student's t intervals from first-order error propagation",
}
