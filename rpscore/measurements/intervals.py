"""Statistics over replicas, with 95% intervals that allow for dependent lanes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from rpscore.measurements.dependence import Dependence
from rpscore.measurements.run_data import Unmeasurable

_MANY = 30  # replicas, which do not all agree by chance
_Z = 1.959963984540054  # the normal distribution's 97.5% point


class Interval(NamedTuple):
    """A statistic and its bounds, for each position along an axis."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


class _Error(NamedTuple):
    variance: np.ndarray  # of a mean
    student: float  # the standard errors in half an interval


def _student(degrees: float) -> float:
    return scipy.special.stdtrit(degrees, 0.975)


def _clustered_variance(values: np.ndarray, clusters: np.ndarray) -> tuple[np.ndarray, float]:
    """The variance of the mean, from the spread between clusters, and its degrees of freedom."""
    _, cluster, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), values.shape[1]))
    np.add.at(sums, cluster, values - values.mean(0))
    weights = sizes / len(values)
    variance = (sums.T**2 / (1 - weights)).sum(1) / len(values) ** 2
    return variance, max(1, 1 / (weights**2).sum() - 1)


@dataclass(frozen=True)
class Ensemble:
    """The values of a point's replicas, and how they depend on one another."""

    values: np.ndarray  # (replica, position along the axis)
    groups: np.ndarray  # replicas of different groups are independent
    dependence: Dependence
    duration: float = np.nan  # of the runs
    originals: np.ndarray | None = None  # the same number for copies of one replica

    @property
    def distinct(self) -> int:
        """The number of replicas, with any that the user has repeated counted once."""
        return len(self.values if self.originals is None else np.unique(self.originals))

    def part(self, replicas: np.ndarray, positions: np.ndarray) -> "Ensemble":
        """Some replicas, at some positions along the axis."""
        originals = None if self.originals is None else self.originals[replicas]
        values = self.values[np.ix_(replicas, positions)]
        return replace(self, values=values, groups=self.groups[replicas], originals=originals)

    def error(self, values: np.ndarray) -> _Error:
        """Of the mean of `values`, which has a line for each replica."""
        _, sizes = np.unique(self.groups, return_counts=True)
        count = len(values)
        if self.distinct < 2 or (self.dependence.streams and len(sizes) < 2):
            return _Error(np.full(values.shape[1], np.nan), np.nan)
        if self.dependence.streams:
            variance, degrees = _clustered_variance(values, self.groups)
            return _Error(variance, _student(degrees))
        variance, degrees = values.var(0, ddof=1) / count, count - 1
        if self.originals is not None and self.distinct < count:
            variance, degrees = _clustered_variance(values, self.originals)
            _, sizes = np.unique(
                self.groups[np.unique(self.originals, return_index=True)[1]], return_counts=True
            )
        shared = self.dependence.correlation * (sizes * (sizes - 1)).sum() / self.distinct
        caveat = (shared / (1 + shared)) ** 2 / (self.dependence.degrees * len(sizes))
        student = _student(1 / (1 / degrees + caveat))  # Satterthwaite's rule
        return _Error(variance * (1 + shared), student)

    def effective_size(self, outcomes: np.ndarray) -> np.ndarray:
        """How many independent trials would pin a proportion down as well."""
        count, share = self.distinct, outcomes.mean(0)
        variance, student = self.error(outcomes)
        of_one_trial = share * (1 - share)
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.dependence.streams:
                size = of_one_trial / (count - 1) / variance * count
                return np.where(variance == 0, count, size)
            size = np.where(variance > 0, of_one_trial / variance, count) * (_Z / student) ** 2
        return np.clip(size, len(np.unique(self.groups)), count)


def mean(ensemble: Ensemble) -> Interval:
    """With Student's interval."""
    values = ensemble.values
    variance, student = ensemble.error(values)
    centre, reach = values.mean(0), student * np.sqrt(variance)
    if ensemble.distinct < _MANY and (values == values[0]).all():
        reach *= np.nan
    return Interval(centre, centre - reach, centre + reach)


def uncensored_mean(ensemble: Ensemble) -> Interval:
    """The mean of times, of which none may be infinite."""
    if outlived := np.isinf(ensemble.values).sum():
        raise Unmeasurable(f"{outlived} of {len(ensemble.values)} replicas outlived the run")
    return mean(ensemble)


def proportion(ensemble: Ensemble) -> Interval:
    """With Wilson's interval."""
    share, size = ensemble.values.mean(0), ensemble.effective_size(ensemble.values)
    pull = _Z**2 / size
    centre = (share + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Interval(share, np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1))


def median(ensemble: Ensemble) -> Interval:
    """Between the order statistics that bracket it. It exists as long as most values are finite."""
    ordered = np.sort(ensemble.values[:, 0])
    if np.isinf(centre := np.median(ordered)):
        raise Unmeasurable(f"{np.isinf(ordered).sum()} of {len(ordered)} replicas outlived the run")
    size = ensemble.effective_size((ensemble.values < centre).astype(float))[0]
    rank = np.floor(len(ordered) * (1 - _Z / np.sqrt(size)) / 2 - 0.25)
    low, high = np.nan, np.nan
    if rank >= 0:
        low, high = _lower_bound(ordered, int(rank)), -_lower_bound(-ordered[::-1], int(rank))
    return Interval(*np.array([[centre], [low], [high if np.isfinite(high) else np.nan]]))


def _lower_bound(ordered: np.ndarray, rank: int) -> float:
    """Return the least that the value of this rank may have been before it was rounded.

    Lanes date their extinctions on a grid of checks, so many replicas share one time. Such a time
    stands for all those that are nearer to it than to the next.
    """
    value = ordered[rank]
    below = ordered[np.isfinite(ordered) & (ordered < value)]
    is_shared = np.count_nonzero(ordered == value) > 1
    return (value + below[-1]) / 2 if is_shared and len(below) else value
