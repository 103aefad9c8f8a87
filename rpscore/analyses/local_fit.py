"""Fits a polynomial to the part of a curve that lies near an estimate.

A wide window averages over more noise, but a polynomial follows the curve less well in it. So the
window is the widest in which the terms of higher degree are lost in the noise. Other
polynomials, called rivals, show the error of interpolating.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from rpscore.analyses.answers import FittedCurve, Number
from rpscore.analyses.observations import Observations

# A rival's shift estimates a systematic error, so it counts like one standard error.
_SHIFTS_IN_HALF_WIDTH = 2
_SHRINKING = 0.85  # each window that is tried has at most this share of the points of the last


class Scale(NamedTuple):
    """The coordinate in which curves are interpolated: x, or its logarithm."""

    is_logarithmic: bool

    @classmethod
    def of(cls, observations: Observations) -> "Scale":
        """Choose the coordinate in which the sweep's own grid is the more evenly spaced."""
        x = np.unique(observations.x[observations.rounds == 0])
        if len(x) < 3 or observations.x.min() <= 0:
            return cls(False)
        linear, logarithmic = (np.ptp(np.log(np.diff(u))) for u in (x, np.log(x)))
        return cls(bool(logarithmic < linear and x[-1] > 2 * x[0]))

    def forward(self, x: Any) -> Any:
        """Turn x into the coordinate."""
        return np.log(x) if self.is_logarithmic else x

    def back(self, coordinate: Any) -> Any:
        """Turn the coordinate into x."""
        return np.exp(coordinate) if self.is_logarithmic else coordinate

    def in_x(self, number: Number) -> Number:
        """Turn a position in the coordinate, with its interval and derivatives, into one in x."""
        value, low, high = map(float, self.back(np.array(number[:3])))
        stretch = value if self.is_logarithmic else 1
        weights = None if number.weights is None else number.weights * stretch
        return Number(value, low, high, weights, number.systematic * stretch)


class Degrees(NamedTuple):
    """The degree of a local fit, and the terms that rule out a window if they are significant."""

    fitted: int
    tested: range
    confidence: float  # with which such a term must differ from 0


class LocalFit:
    """The polynomials that fit one size's curve near `centre`, in powers of the distance from it.

    The window always includes the `bracket` round the estimate, since the points inside that differ
    only by noise.
    """

    def __init__(
        self,
        observations: Observations,
        size: float,
        centre: float,
        degrees: Degrees,
        bracket: Any,
    ) -> None:
        degree, self._tested, self._confidence = degrees
        self.observations, self.size, self.centre = observations, size, centre
        self._scale, self._members = Scale.of(observations), observations.of_size(size)
        self._offsets = self._scale.forward(observations.x[self._members]) - centre
        self._grid = self._offsets[observations.on_grid[self._members]]
        self._distances = np.sort(np.abs(self._grid))
        self._full_degree, self.degree = degree, min(degree, len(self._grid) - 1)
        count = len(self._grid)
        low, high = np.subtract(bracket, centre) + 1e-9 * np.ptp(bracket) * np.array([-1, 1])
        self._in_bracket = (low <= self._offsets) & (self._offsets <= high)
        while count > degree + 1 and self._bends(self._reach_of(count)):
            count = max(int(count * _SHRINKING), degree + 1)
        self._count = count
        self.reach = self._reach_of(count)  # half the width of the window
        self.weights = self._weights(self.degree, self.reach)

    def _reach_of(self, count: int) -> float:
        """Return the half-width of the window with `count` grid points, and one on either side."""
        sides = [np.abs(side) for side in (self._grid[self._grid < 0], self._grid[self._grid > 0])]
        nearest = [side.min() for side in sides if len(side)]
        return max(self._distances[count - 1], *nearest) * (1 + 1e-9)

    def _design(self, degree: int, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the positions in a window, the roots of their weights, and the weighted powers."""
        inside = self._in_bracket | (np.abs(self._offsets) <= reach)
        roots = np.sqrt(self.observations.information[self._members[inside]])
        powers = polynomial.polyvander(self._offsets[inside] / reach, min(degree, len(roots) - 1))
        return self._members[inside], roots, powers * roots[:, None]

    def _bends(self, reach: float) -> bool:
        """Whether a term of one of the tested degrees stands out of the noise in a window."""
        inside, roots, design = self._design(max(self._tested), reach)
        terms = np.linalg.qr(design).Q.T[min(self._tested) :] * roots
        if not len(terms):  # The window has too few points to show any.
            return False
        weights = np.zeros((len(terms), len(self.observations.x)))
        weights[:, inside] = terms
        return bool(self.observations.signs_of(weights, self._confidence).any())

    def _weights(self, degree: int, reach: float) -> np.ndarray:
        """Return the matrix that turns the observed values into a polynomial's coefficients.

        It is padded to the full degree, so that those of several sizes can be added.
        """
        inside, roots, design = self._design(degree, reach)
        weights = np.zeros((max(degree, self._full_degree) + 1, len(self.observations.x)))
        units = reach ** np.arange(degree + 1)[:, None]
        weights[: degree + 1, inside] = np.linalg.pinv(design) * roots / units
        return weights

    def rival(self, degree: int) -> np.ndarray:
        """Return the coefficients of a polynomial of another degree, for comparison.

        Its window is widened if it has too few points. If the whole curve has too few for a higher
        degree, it is two degrees lower, since one lower may agree on a symmetric grid.
        """
        degree = min(degree, len(self._grid) - 1)
        degree = max(degree - 2, 1) if degree == self.degree else degree
        reach = self._reach_of(degree + 1)
        reach = max(reach, self.reach) if degree > 1 else reach
        return self._weights(degree, reach) @ self.observations.values

    def in_other_window(self) -> np.ndarray:
        """Return the coefficients of the fit in a narrower window, or else in a wider one."""
        count = max(int(self._count * _SHRINKING), self.degree + 1)
        count = min(count + 1, len(self._grid)) if count == self._count else count
        return self._weights(self.degree, self._reach_of(count)) @ self.observations.values

    def curve(self) -> FittedCurve:
        """Return the fitted polynomial between the outermost points of its window."""
        inside = self._offsets[self._in_bracket | (np.abs(self._offsets) <= self.reach)]
        offsets = np.linspace(inside.min(), inside.max(), 60)
        values = polynomial.polyval(offsets, self.weights @ self.observations.values)
        return FittedCurve(self.size, self._scale.back(self.centre + offsets), values)


def real_roots(coefficients: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the real roots of a polynomial that lie from `low` to `high`."""
    unit = max(abs(low), abs(high))
    scaled = coefficients * unit ** np.arange(len(coefficients))
    roots = polynomial.polyroots(polynomial.polytrim(scaled, 1e-13 * np.abs(scaled).max())) * unit
    roots = roots[np.abs(roots.imag) <= 1e-9 * unit].real
    return roots[(low - 1e-9 * unit <= roots) & (roots <= high + 1e-9 * unit)].clip(low, high)


def interpolation_error(rivals: Sequence[np.ndarray], offset: float, value: float) -> float:
    """Return what interpolating adds to the half-width of a fit's `value` at this `offset`."""
    shifts = [polynomial.polyval(offset, rival) - value for rival in rivals]
    return _SHIFTS_IN_HALF_WIDTH * float(np.linalg.norm(shifts))


def root_with_interval(
    observations: Observations,
    weights: np.ndarray,
    level: float,
    rivals: Sequence[np.ndarray],
    bracket: tuple[float, float],
) -> Number | None:
    """Find where a fitted polynomial passes `level`, or return None if not within the `bracket`.

    `weights` turns the observed values into its coefficients, and the `rivals` are coefficients of
    other polynomials. The interval holds all positions at which the polynomial is within its own
    95% interval of the level (Fieller's method). The rivals' error is added in quadrature.
    """
    coefficients = polynomial.polysub(weights @ observations.values, [level])
    if not len(roots := real_roots(coefficients, *bracket)):
        return None
    root = roots[np.abs(roots).argmin()]
    if not (slope := polynomial.polyval(root, polynomial.polyder(coefficients))):
        return None
    at_root = polynomial.polyval(root, weights)
    shift = interpolation_error(rivals, root, level) / abs(slope)
    low = high = root
    if (error := observations.error_of(at_root[None])[0][0]) > 0:
        student = observations.half_widths(at_root[None])[0] / error
        covariance = np.fliplr(observations.covariance(weights))
        variance = [covariance.trace(k) for k in range(len(weights) - 1, -len(weights), -1)]
        excess = polynomial.polysub(
            polynomial.polypow(coefficients, 2), student**2 * np.array(variance)
        )
        ends = real_roots(excess, *bracket)
        low, high = (
            ends[ends < root].max(initial=bracket[0]),
            ends[ends > root].min(initial=bracket[1]),
        )
        if (linear := student * error / abs(slope)) < 1e-4 * np.ptp(bracket):
            low, high = root - linear, root + linear  # the two ends are too close to tell apart
    low, high = root - np.hypot(root - low, shift), root + np.hypot(high - root, shift)
    return Number(root, max(low, bracket[0]), min(high, bracket[1]), -at_root / slope, shift)


def moved(number: Number, distance: float) -> Number:
    """Return a position and its interval, moved along by this distance."""
    value, low, high = (part + distance for part in number[:3])
    return number._replace(value=value, low=low, high=high)
