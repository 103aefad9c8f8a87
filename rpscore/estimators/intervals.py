"""Statistics over replicas, with 95% intervals that allow for dependent lanes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from rpscore.estimators.lanes import Dependence
from rpscore.estimators.recording import Unmeasurable

Interval = tuple[np.ndarray, np.ndarray, np.ndarray]
_MANY = 30
_Z = ndtri(0.975)


@dataclass(frozen=True)
class Ensemble:
    values: np.ndarray  # (replica, position along the axis)
    groups: np.ndarray  # replicas of different groups are independent
    dependence: Dependence

    def error(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The variance of the mean of `values`, and Student's factor for it."""
        count, (_, group, sizes) = len(values), np.unique(self.groups, return_inverse=True, return_counts=True)
        if count < 2 or (self.dependence.streams and len(sizes) < 2):
            return np.full(values.shape[1], np.nan), np.nan
        if self.dependence.streams:
            sums = np.zeros((len(sizes), values.shape[1]))
            np.add.at(sums, group, values - values.mean(0))
            weights = sizes / count
            variance = (sums.T**2 / (1 - weights)).sum(1) / count**2
            return variance, stdtrit(max(1, 1 / (weights**2).sum() - 1), 0.975)
        shared = self.dependence.correlation * (sizes * (sizes - 1)).sum() / count
        doubt = (shared / (1 + shared)) ** 2 / (self.dependence.degrees * len(sizes))  # Satterthwaite's rule
        return values.var(0, ddof=1) / count * (1 + shared), stdtrit(1 / (1 / (count - 1) + doubt), 0.975)

    def effective_size(self, outcomes: np.ndarray) -> np.ndarray:
        """How many independent trials would pin a proportion down as well."""
        count, share = len(outcomes), outcomes.mean(0)
        variance, student = self.error(outcomes)
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.dependence.streams:
                return np.where(
                    variance > 0, share * (1 - share) / (count - 1) / variance * count, count + 0 * variance
                )
            size = np.where(variance > 0, share * (1 - share) / variance, count) * (_Z / student) ** 2
        return np.clip(size, len(np.unique(self.groups)), count)


def mean(ensemble: Ensemble) -> Interval:
    centre, (variance, student) = ensemble.values.mean(0), ensemble.error(ensemble.values)
    reach = student * np.sqrt(variance)
    if len(ensemble.values) < _MANY and (ensemble.values == ensemble.values[0]).all():
        reach *= np.nan  # a few counts can agree by chance
    return centre, centre - reach, centre + reach


def uncensored_mean(ensemble: Ensemble) -> Interval:
    if outlived := np.isinf(ensemble.values).sum():
        raise Unmeasurable(f"{outlived} of {len(ensemble.values)} replicas outlived the run")
    return mean(ensemble)


def proportion(ensemble: Ensemble) -> Interval:
    """Wilson's interval."""
    share, size = ensemble.values.mean(0), ensemble.effective_size(ensemble.values)
    pull = _Z**2 / size
    centre, reach = (share + pull / 2) / (1 + pull), np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return share, np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1)


def median(ensemble: Ensemble) -> Interval:
    """Between the order statistics that bracket it. It exists as long as most values are finite."""
    ordered = np.sort(ensemble.values[:, 0])
    if np.isinf(centre := np.median(ordered)):
        raise Unmeasurable(f"{np.isinf(ordered).sum()} of {len(ordered)} replicas outlived the run")
    size = ensemble.effective_size((ensemble.values < centre).astype(float))[0]
    rank = np.floor(len(ordered) * (1 - _Z / np.sqrt(size)) / 2 - 0.25)
    low, high = (ordered[int(rank)], ordered[-1 - int(rank)]) if rank >= 0 else (np.nan, np.nan)
    return np.array([centre]), np.array([low]), np.array([high if np.isfinite(high) else np.nan])
