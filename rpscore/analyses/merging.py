"""Thresholds at which the curves of two sizes merge, as extinction probabilities do at D_c.

Below the critical mobility the larger lattice is the safer one. Above it both nearly always die,
but for about one run in a hundred that survives as a plane wave round the torus. So the curves
count as merged once their gap has fallen to that level. The estimate is no smooth function of the
data, so its interval comes from a bootstrap.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy

from rpscore._random import seeded
from rpscore.analyses.answers import (
    EVERYWHERE,
    THRESHOLD,
    Answer,
    NoAnswerError,
    Number,
    Proposal,
    answers_by_size,
    proposals_at_observations,
)
from rpscore.analyses.observations import Observations
from rpscore.measurements.intervals import student_factor

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis

MERGED_GAP = 0.01
_NARROW_INTERVAL = 0.1  # no advice is given once the half-width is this fraction of the value
_RESAMPLES = 1000
_UNBRACKETED = "the grid does not bracket it"
# Takes the values of a curve, and whether to interpolate with cubics. Returns a logarithm of x.
_Estimator = Callable[[np.ndarray, bool], float]


def _crossing(
    log_x: np.ndarray, values: np.ndarray, weights: np.ndarray, level: float, cubic: bool
) -> float:
    """Return the logarithm of the x at which the best non-decreasing fit passes `level`.

    The fit is interpolated linearly, or else by monotonic cubics. The result is infinite if the
    crossing lies off the grid.
    """
    fit = scipy.optimize.isotonic_regression(values, weights=weights).x
    above = int(np.searchsorted(fit, level))
    if above in (0, len(fit)):
        return np.inf if above else -np.inf
    bracket = slice(above - 1, above + 1)
    if not cubic:
        return float(np.interp(level, fit[bracket], log_x[bracket]))
    fine = np.linspace(log_x[above - 1], log_x[above], 101)
    return float(np.interp(level, scipy.interpolate.PchipInterpolator(log_x, fit)(fine), fine))


def _advice_to_add(name: str, log_x: list[float]) -> str:
    """Write the advice to simulate these values, as in "add D = 1.50e-5, 2.12e-5"."""
    return f"add {name} = " + ", ".join(f"{x:.2e}".replace("e-0", "e-") for x in np.exp(log_x))


def _beyond(log_x: np.ndarray, upward: bool) -> list[float]:
    """Suggest two more values, up to a factor of 2 above or below the ascending grid."""
    steps = math.log(2) * np.array([0.5, 1])
    return (log_x[-1] + steps if upward else log_x[0] - steps[::-1]).tolist()


def _advice(name: str, log_x: np.ndarray, low: float, high: float) -> list[str]:
    """Say how to narrow an interval, whose ends are logarithms, unless it is narrow already."""
    if math.isinf(high - low):
        outside = _beyond(log_x, False) * math.isinf(low) + _beyond(log_x, True) * math.isinf(high)
        return [f"its interval reaches past the grid: {_advice_to_add(name, outside)}, or replicas"]
    if high - low <= 2 * _NARROW_INTERVAL:
        return []
    is_wanted = (log_x[1:] > low) & (log_x[:-1] < high) & (np.diff(log_x) > _NARROW_INTERVAL)
    if between := ((log_x[1:] + log_x[:-1]) / 2)[is_wanted].tolist():
        return [f"its interval is wide: {_advice_to_add(name, between)}, and replicas there"]
    near = f"{math.exp(low):.1e} to {math.exp(high):.1e}".replace("e-0", "e-")
    return [f"its interval is wide: add replicas at {name} from {near}"]


def _bootstrap(
    observations: Observations,
    sums: np.ndarray,
    log_x: np.ndarray,
    estimator: _Estimator,
    name: str,
) -> Answer:
    """Estimate a threshold from the curve that the matrix `sums` forms from the observations.

    Each resample multiplies the shift from each stream by a normal random number, which is done
    through the covariance of the values. The error of interpolating is taken as twice the shift
    that cubics cause. With only two points, it reaches to both.
    """
    curve = sums @ observations.values
    if math.isinf(estimate := estimator(curve, False)):
        raise NoAnswerError(f"{_UNBRACKETED}: {_advice_to_add(name, _beyond(log_x, estimate > 0))}")
    above = int(np.searchsorted(log_x, estimate).clip(1, len(log_x) - 1))
    degrees = observations.error_of(sums[above - 1 : above + 1].sum(0)[None])[1][0]
    covariance = observations.covariance(sums)
    covariance += (1e-9 * covariance.trace() + 1e-300) * np.eye(len(curve))
    shifts = seeded(0).standard_normal((_RESAMPLES, len(curve))) @ np.linalg.cholesky(covariance).T
    shifts *= student_factor(degrees, observations.was_stopped) / student_factor(np.inf)
    resampled = np.array([estimator(curve + shift, False) for shift in shifts])
    ends = np.quantile(resampled, [0.025, 0.975], method="nearest") - estimate
    to_neighbours = log_x[above - 1 : above + 1] - estimate
    bend = 2 * abs(estimator(curve, True) - estimate) if len(log_x) > 2 else np.inf
    interpolation = np.minimum(bend, np.abs(to_neighbours))
    low, high = estimate + np.hypot(ends, interpolation) * [-1, 1]

    is_finite, value = np.isfinite(resampled), math.exp(estimate)
    slopes = np.linalg.lstsq(shifts[is_finite], resampled[is_finite] - estimate)[0]
    interval = np.where(np.isfinite([low, high]), np.exp([low, high]), np.nan)
    threshold = Number(
        value, interval[0], interval[1], value * slopes @ sums, value * interpolation.mean()
    )
    answer = Answer({}, {THRESHOLD: threshold}, _advice(name, log_x, low, high))
    answer.proposals = {THRESHOLD: proposals_at_observations(threshold, observations)}
    middle = math.exp(log_x[above - 1 : above + 1].mean())
    answer.finer_grid = [Proposal(int(model), middle) for model in np.flatnonzero(sums[above])]
    return answer


def _picking(observations: Observations, positions: np.ndarray) -> np.ndarray:
    """Return the matrix that picks out the observed values at these positions."""
    return (np.arange(len(observations.x)) == positions[:, None]).astype(float)


def rising_through(observations: Observations, size: float, level: float, name: str) -> Answer:
    """Find where the best rising curve through one size's values passes `level`."""
    members = observations.of_size(size)
    if len(members) < 2:
        raise NoAnswerError(f"it needs two or more values of {name}")
    log_x, weights = np.log(observations.x[members]), observations.replicas[members]

    def estimator(values: np.ndarray, cubic: bool) -> float:
        """Return the logarithm of the x at which these values pass the level."""
        return _crossing(log_x, values, weights, level, cubic)

    return _bootstrap(observations, _picking(observations, members), log_x, estimator, name)


def _merging(observations: Observations, name: str, sizes: list[float]) -> Answer:
    """Find the x, beyond the widest gap between two sizes' curves, at which the gap closes."""
    small, large = map(observations.of_size, sizes)
    x, in_small, in_large = np.intersect1d(
        observations.x[small], observations.x[large], return_indices=True
    )
    if len(x) < 2:
        raise NoAnswerError(f"the two sizes must share two or more values of {name}")
    small, large, log_x = small[in_small], large[in_large], np.log(x)
    gaps = _picking(observations, small) - _picking(observations, large)
    weights = 1 / (1 / observations.replicas[small] + 1 / observations.replicas[large])
    of_larger = observations.values[large]

    def estimator(gap: np.ndarray, cubic: bool) -> float:
        """Return the logarithm of the x at which this gap closes."""
        widest = gap.argmax()  # further down, the curves lie together because neither size dies
        closing = _crossing(log_x[widest:], -gap[widest:], weights[widest:], -MERGED_GAP, cubic)
        return np.inf if closing == -np.inf and of_larger.max() < 0.5 else closing

    if not (gaps @ observations.values > 3 * observations.error_of(gaps)[0]).any():
        is_safe, is_lost = (of_larger < 0.1).all(), (of_larger > 0.9).all()
        rising = np.diff(observations.values[small]).argmax()
        advice = f"{_advice_to_add(name, [log_x[rising : rising + 2].mean()])}, and replicas"
        raise NoAnswerError(
            f"{_UNBRACKETED}: at no {name} do the two sizes clearly differ, so "
            + (_advice_to_add(name, _beyond(log_x, is_safe)) if is_safe or is_lost else advice),
            unclear=None if is_safe or is_lost else EVERYWHERE,
        )
    return _bootstrap(observations, gaps, log_x, estimator, name)


def by_merging(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the gap between the curves of two successive sizes falls to 0.01."""
    return answers_by_size(observations, 2, partial(_merging, observations, analysis.x))
