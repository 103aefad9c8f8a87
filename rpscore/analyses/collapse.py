"""Finite-size scaling: the threshold and exponents at which all sizes fall on one curve.

The model is value = L^exponent f((x − threshold) L^(1/ν)). The scaling function f is a cubic
spline, which is fitted anew for each trial of the three numbers.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from rpscore.analyses.answers import (
    EVERYWHERE,
    THRESHOLD,
    Answer,
    FittedCurve,
    NoAnswerError,
    Number,
    missing_answer,
    proposals_at_observations,
    typed,
)
from rpscore.analyses.least_squares import POOR_FIT, Fit, errors_for_weighting, fit_with_intervals
from rpscore.analyses.observations import Observations

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis

_NU_RANGE = 0.2, 10
_MAX_PIECES = 12  # of the spline
_NO_COLLAPSE = 0.05  # the share of the curves' height by which a poor collapse may miss them


class _Collapse:
    """Fits the collapse of some observations, with a spline of so many `pieces`.

    A trial is (threshold, 1/ν, exponent), with the threshold as a share of the range of x.
    """

    def __init__(self, observations: Observations, pieces: int) -> None:
        self.observations, self.pieces = observations, pieces
        self.sigmas = errors_for_weighting(observations)
        self.lowest, self.span = observations.x.min(), np.ptp(observations.x)
        self.log_sizes = np.log(observations.sizes / observations.sizes.max())
        self.bounds = [0, 1 / _NU_RANGE[1], -10], [1, 1 / _NU_RANGE[0], 10]

    def _splines(self, trial: np.ndarray) -> np.ndarray:
        """Return the model's basis functions at each observation, divided by its error."""
        shares = (self.observations.x - self.lowest) / self.span
        scaled = (shares - trial[0]) * np.exp(trial[1] * self.log_sizes)
        knots = np.quantile(scaled, np.linspace(0, 1, self.pieces + 1))
        knots += 1e-9 * np.linspace(-1, 1, len(knots))  # keeps them distinct
        splines = scipy.interpolate.BSpline.design_matrix(scaled, np.pad(knots, 3, "edge"), 3)
        return splines.toarray() * (np.exp(trial[2] * self.log_sizes) / self.sigmas)[:, None]

    def residuals(self, trial: np.ndarray) -> np.ndarray:
        """Return the model minus the data, in standard errors, with the best scaling function."""
        splines, values = self._splines(trial), self.observations.values / self.sigmas
        return splines @ np.linalg.lstsq(splines, values)[0] - values

    def starts(self) -> list[np.ndarray]:
        """Return the few best trials on a coarse grid, from which to search."""
        observed, trials = self.observations, []
        for share in np.linspace(0.05, 0.95, 10):
            x, sizes = self.lowest + share * self.span, observed.distinct_sizes
            curves = map(observed.of_size, sizes)
            heights = np.abs([np.interp(x, observed.x[k], observed.values[k]) for k in curves])
            exponent = np.polyfit(np.log(sizes), np.log(heights), 1)[0] if heights.all() else 0
            trials += [np.array([share, power, np.clip(exponent, -9, 9)]) for power in (0.6, 1.4)]
        return sorted(trials, key=lambda trial: np.sum(self.residuals(trial) ** 2))[:3]

    def solve(self, starts: list[np.ndarray]) -> Any:
        """Search from each of the trials `starts`, and return the best result."""
        results = [
            scipy.optimize.least_squares(self.residuals, start, bounds=self.bounds, max_nfev=100)
            for start in starts
        ]
        return min(results, key=lambda result: result.cost)

    def numbers_of(self, trial: np.ndarray) -> np.ndarray:
        """Turn a trial into the threshold, 1/ν and the exponent."""
        return np.array([self.lowest + trial[0] * self.span, *trial[1:]])

    def fit(self, solved: Any) -> Fit:
        """Give the threshold, 1/ν and the exponent of the best trial their intervals."""
        splines = scipy.linalg.orth(self._splines(solved.x))
        derivatives = np.hstack([solved.jac / [self.span, 1, 1], splines])
        best = dict(
            zip(("the threshold", "nu", "the exponent"), self.numbers_of(solved.x), strict=True)
        )
        return fit_with_intervals(self.observations, self.sigmas, best, solved.fun, derivatives)


def _pieces_for(observations: Observations) -> int:
    """Choose the pieces of the spline: so few that it cannot pass through each size separately."""
    per_size = len(observations.x) / len(observations.distinct_sizes)
    return int(np.clip(min(per_size / 2, len(observations.x) - 9), 1, _MAX_PIECES))


def _is_flat(observations: Observations, size: float) -> bool:
    """Whether even the highest and the lowest value on one size may differ by noise alone."""
    members, difference = observations.of_size(size), np.zeros((1, len(observations.x)))
    difference[0, members[observations.values[members].argmax()]] += 1
    difference[0, members[observations.values[members].argmin()]] -= 1
    return not observations.signs_of(difference, 1 - 0.01 / len(members) ** 2)[0]


def _collapsed(observations: Observations, name: str) -> Answer:
    """Fit the collapse. Its intervals include the shifts that other choices of the fit cause."""
    if len(observations.x) < 8:
        raise NoAnswerError(f"it needs 8 or more points: add values of {name}")
    if all(_is_flat(observations, size) for size in observations.distinct_sizes):
        raise NoAnswerError(
            "the curves are flat within their noise: widen the range, or add replicas", EVERYWHERE
        )
    pieces = _pieces_for(observations)
    collapse = _Collapse(observations, pieces)
    solved = collapse.solve(collapse.starts())
    swept = f"{name} = {typed([observations.x.min(), observations.x.max()], ' to ')}"
    if not 1e-3 < solved.x[0] < 1 - 1e-3:
        direction = "lower" if solved.x[0] < 0.5 else "higher"
        raise NoAnswerError(f"no threshold lies in {swept}: extend the sweep to {direction} {name}")
    fit = collapse.fit(solved)
    misses = solved.fun * collapse.sigmas
    scaled = np.array([misses, observations.values]) / np.exp(solved.x[2] * collapse.log_sizes)
    is_far = np.sqrt(np.mean(scaled[0] ** 2)) > _NO_COLLAPSE * np.ptp(scaled[1])
    if solved.active_mask.any() or not solved.success or (is_far and not fit.p_value >= POOR_FIT):
        raise NoAnswerError(
            "the sizes do not fall on one curve: narrow the range with `between`, or leave out the"
            " smallest size with `where`"
        )

    rivals = [_Collapse(observations, pieces + 2)] if len(observations.x) > pieces + 9 else []
    larger = observations.part(np.flatnonzero(observations.sizes > observations.sizes.min()))
    has_spare_size = len(larger.distinct_sizes) > 1 and len(larger.x) >= 8
    rivals += [_Collapse(larger, _pieces_for(larger))] if has_spare_size else []
    best = collapse.numbers_of(solved.x)
    shifts = [rival.numbers_of(rival.solve([solved.x]).x) - best for rival in rivals]
    threshold, power, exponent = (
        _widened(number, math.hypot(*(shift[k] for shift in shifts)))
        for k, number in enumerate(fit.numbers)
    )
    if not power.low > 0:
        raise NoAnswerError(
            "the data do not determine nu: widen the range, or add replicas", EVERYWHERE
        )
    nu = Number(1 / power.value, 1 / power.high, 1 / power.low)
    answer = Answer({}, {THRESHOLD: threshold, "exponent": exponent, "nu": nu})
    answer.proposals = {THRESHOLD: proposals_at_observations(threshold, observations)}
    answer.curves = [
        FittedCurve(size, observations.x[members], (observations.values + misses)[members])
        for size in observations.distinct_sizes
        for members in [observations.of_size(size)]
    ]
    if fit.p_value < POOR_FIT:
        answer.notes.append(
            f"the collapse misses the data by {fit.widening:.2g} times their noise, and its"
            " intervals are widened as much"
        )
    if not has_spare_size:
        answer.notes.append("the intervals leave out corrections to scaling: add another size")
    return answer


def _widened(number: Number, systematic: float) -> Number:
    """Add a systematic error to a number's symmetric interval, in quadrature."""
    half_width = math.hypot(number.half_width, systematic)
    low, high = number.value - half_width, number.value + half_width
    return number._replace(low=low, high=high, systematic=systematic)


def by_collapse(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold and the exponents are those at which all sizes fall on one curve."""
    try:
        return [_collapsed(observations, analysis.x)]
    except NoAnswerError as reason:
        return [missing_answer(reason, observations, observations.on_grid)]
