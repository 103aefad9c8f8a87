"""The critical mobility D_c: where the extinction curves of the two largest sizes merge.

Below D_c the larger lattice is the safer one. Above it both nearly always die, but for about one run in a hundred that
survives as a plane wave round the torus. So the curves count as merged once their gap has fallen to that level.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from rpscore.estimators.combine import Estimate, missing

MERGED = 0.01
_RESAMPLES = 1000


class ExtinctionCurve(NamedTuple):
    D: np.ndarray  # ascending and positive
    probability: np.ndarray
    trials: np.ndarray  # the effective number of independent replicas


def _crossing(D: np.ndarray, values: np.ndarray, weights: np.ndarray, level: float) -> float:
    """Where the best rising fit passes `level`, linearly in log D. 0 or infinity if that is off the grid."""
    fit = isotonic_regression(values, weights=weights).x
    above = int(np.searchsorted(fit, level))
    if above in (0, len(fit)):
        return np.inf if above else 0.0
    return float(np.exp(np.interp(level, fit[above - 1 : above + 1], np.log(D[above - 1 : above + 1]))))


def _bootstrap(statistic: Callable[..., float], curves: list[ExtinctionCurve], off_grid: tuple[str, str]) -> Estimate:
    value = statistic(*(curve.probability for curve in curves))
    if not 0 < value < np.inf:
        return missing(f"the grid does not bracket it: {off_grid[value > 0]}")
    random, resampled = np.random.default_rng(0), []
    for _, probability, trials in curves:
        count = np.maximum(trials.round().astype(int), 1)
        # Half a trial each way keeps a probability of 0 or 1 from seeming certain.
        resampled.append(
            random.binomial(count, (probability * count + 0.5) / (count + 1), (_RESAMPLES, len(count))) / count
        )
    bounds = np.quantile(list(map(statistic, *resampled)), [0.025, 0.975], method="nearest")
    bounds = np.array([min(bounds[0], value), max(bounds[1], value)])
    bounds[(bounds == 0) | np.isinf(bounds)] = np.nan
    note = "its interval reaches past the grid: widen the grid or add replicas" if np.isnan(bounds).any() else ""
    return Estimate(np.array([value]), bounds[:1], bounds[1:], None, note)


def level_crossing(curve: ExtinctionCurve, level: float) -> Estimate:
    """The D at which the extinction probability of one size passes `level`."""
    if len(curve.D) < 2:
        return missing("it needs two or more values of D")
    return _bootstrap(lambda p: _crossing(curve.D, p, curve.trials, level), [curve], ("add smaller D", "add larger D"))


def critical_mobility(smaller: ExtinctionCurve, larger: ExtinctionCurve) -> Estimate:
    D, *shared = np.intersect1d(smaller.D, larger.D, return_indices=True)
    if len(D) < 2:
        return missing("the two largest sizes must share two or more values of D")
    curves = [
        ExtinctionCurve(D, c.probability[own], c.trials[own]) for c, own in zip((smaller, larger), shared, strict=True)
    ]
    weights = 1 / (1 / curves[0].trials + 1 / curves[1].trials)

    def merging(of_smaller: np.ndarray, of_larger: np.ndarray) -> float:
        gap = of_smaller - of_larger
        widest = gap.argmax()  # further down, the curves lie together again because neither size dies
        found = _crossing(D[widest:], -gap[widest:], weights[widest:], -MERGED)
        return np.inf if found == 0 and of_larger.max() < 0.5 else found

    gap = curves[0].probability - curves[1].probability
    noise = np.sqrt(sum((c.probability * (1 - c.probability) + 1 / c.trials) / c.trials for c in curves))
    if not (gap > 3 * noise).any():
        return missing("the grid does not bracket it: at no D do the two largest sizes clearly differ")
    return _bootstrap(merging, curves, ("add smaller D", "the curves have not merged at the largest D"))
