"""Thresholds at which the curves of two sizes merge, as extinction probabilities do at D_c.

Below the critical mobility the larger lattice is the safer one. Above it both nearly always die,
but for about one run in a hundred that survives as a plane wave round the torus. So the curves
count as merged once their gap has fallen to that level. The estimate is no smooth function of the
data, so its interval comes from a bootstrap.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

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


class _Rise(NamedTuple):
    """A non-decreasing curve against the logarithm of x, and the level that it should pass."""

    log_x: np.ndarray
    values: np.ndarray
    level: float

    @classmethod
    def fitted(
        cls, log_x: np.ndarray, values: np.ndarray, weights: np.ndarray, level: float
    ) -> "_Rise":
        """Return the non-decreasing curve that fits these values best."""
        return cls(log_x, scipy.optimize.isotonic_regression(values, weights=weights).x, level)

    @property
    def crossing(self) -> float:
        """Where the straight line between two points passes the level, or ±∞ if off the grid."""
        above = int(np.searchsorted(self.values, self.level))
        if above in (0, len(self.values)):
            return np.inf if above else -np.inf
        bracket = slice(above - 1, above + 1)
        return float(np.interp(self.level, self.values[bracket], self.log_x[bracket]))

    @property
    def interpolation_errors(self) -> np.ndarray:
        """How far below and above the `crossing` a curve through the points may pass the level.

        A curve that bends one way lies between its chord and the extensions of the neighbouring
        chords, so the nearer of those is a bound. If it bends both ways, each bounds its own side.
        """
        above = int(np.searchsorted(self.values, self.level))
        slopes, ends = np.diff(self.values) / np.diff(self.log_x), self.log_x[above - 1 : above + 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            extended = [
                self.log_x[point] + np.nan_to_num((self.level - self.values[point]) / slopes[chord])
                for point, chord in ((above - 1, above - 2), (above, above))
                if 0 <= chord < len(slopes)
            ]
        shifts = np.clip(extended or ends, *ends) - self.crossing
        if shifts.min() * shifts.max() > 0:
            shifts = shifts[[np.abs(shifts).argmin()]]
        return np.abs([shifts.min(initial=0), shifts.max(initial=0)])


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
    rise_of: Callable[[np.ndarray], _Rise],
    name: str,
) -> Answer:
    """Estimate a threshold from the curve that the matrix `sums` forms from the observations.

    Each resample multiplies the shift from each stream by a normal random number, which is done
    through the covariance of the values. The error of interpolating is added in quadrature.
    """
    curve = sums @ observations.values
    if math.isinf(estimate := rise_of(curve).crossing):
        raise NoAnswerError(f"{_UNBRACKETED}: {_advice_to_add(name, _beyond(log_x, estimate > 0))}")
    above = int(np.searchsorted(log_x, estimate).clip(1, len(log_x) - 1))
    degrees = observations.error_of(sums[above - 1 : above + 1].sum(0)[None])[1][0]
    covariance = observations.covariance(sums)
    covariance += (1e-9 * covariance.trace() + 1e-300) * np.eye(len(curve))
    shifts = seeded(0).standard_normal((_RESAMPLES, len(curve))) @ np.linalg.cholesky(covariance).T
    shifts *= student_factor(degrees, observations.was_stopped) / student_factor(np.inf)
    resampled = np.array([rise_of(curve + shift).crossing for shift in shifts])
    ends = np.quantile(resampled, [0.025, 0.975], method="nearest") - estimate
    interpolation = rise_of(curve).interpolation_errors
    low, high = estimate + np.hypot(ends, interpolation) * [-1, 1]

    is_finite, value = np.isfinite(resampled), math.exp(estimate)
    slopes = np.linalg.lstsq(shifts[is_finite], resampled[is_finite] - estimate)[0]
    interval = np.where(
        np.isfinite([low, high]), np.exp(np.clip([low, high], *log_x[[0, -1]])), np.nan
    )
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
    rise_of = partial(_Rise.fitted, log_x, weights=weights, level=level)
    return _bootstrap(observations, _picking(observations, members), log_x, rise_of, name)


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

    def rise_of(gap: np.ndarray) -> _Rise:
        """Return the closing of this gap, as a curve that rises towards 0."""
        widest = gap.argmax()  # further down, the curves lie together because neither size dies
        rise = _Rise.fitted(log_x[widest:], -gap[widest:], weights[widest:], -MERGED_GAP)
        has_yet_to_open = rise.crossing == -np.inf and of_larger.max() < 0.5
        return rise._replace(level=np.inf) if has_yet_to_open else rise

    if not (gaps @ observations.values > 3 * observations.error_of(gaps)[0]).any():
        is_safe, is_lost = (of_larger < 0.1).all(), (of_larger > 0.9).all()
        rising = np.diff(observations.values[small]).argmax()
        advice = f"{_advice_to_add(name, [log_x[rising : rising + 2].mean()])}, and replicas"
        raise NoAnswerError(
            f"{_UNBRACKETED}: at no {name} do the two sizes clearly differ, so "
            + (_advice_to_add(name, _beyond(log_x, is_safe)) if is_safe or is_lost else advice),
            unclear=None if is_safe or is_lost else EVERYWHERE,
        )
    return _bootstrap(observations, gaps, log_x, rise_of, name)


def by_merging(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the gap between the curves of two successive sizes falls to 0.01."""
    return answers_by_size(observations, 2, partial(_merging, observations, analysis.x))
