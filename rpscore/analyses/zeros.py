"""Thresholds at which a weighted sum of the sizes' curves passes a level.

For `level` the sum is one curve. For `crossing` it is the difference of two. For `scaling` it is
the difference between the exponents that two successive pairs of sizes give.
"""

from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from rpscore.analyses.answers import (
    EVERYWHERE,
    THRESHOLD,
    Answer,
    NoAnswerError,
    Number,
    Proposal,
    answers_by_size,
    linear_number,
    typed,
)
from rpscore.analyses.local_fit import (
    Degrees,
    LocalFit,
    Scale,
    interpolation_error,
    moved,
    root_with_interval,
)
from rpscore.analyses.observations import Matrix, Observations, dense, matrix_of

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis

_DEGREES, _RIVAL_DEGREES = Degrees(3, range(3, 6), 0.98), (2, 4)
# The share of a step's slope by which that on one side, and the mean of both sides, may differ.
_MAX_KINK, _MAX_JUMP = 0.6, 0.25


def sign_confidence(points: int) -> float:
    """Return the confidence with which each of so many points must lie on one side of a level."""
    return 1 - min(0.01, 0.2 / points)


def coarse_grid_note(name: str, low: float, high: float) -> str:
    """Write the note for an answer that is only known to lie between two grid points."""
    return (
        "the grid is too coarse to interpolate, so the interval reaches from point to point:"
        f" add values of {name} between {typed([low, high])}"
    )


class _Words(NamedTuple):
    """How the notes of one method describe the sum of curves."""

    above: str
    below: str
    passes: str
    unclear: str = "the curve is flat"  # The sum is at the level everywhere, within its noise.


class _Zero:
    """Finds where the sum of the sizes' curves, each times its factor, passes a level.

    Positions are in the coordinate of `Scale`, until `answer` turns them into x.
    """

    def __init__(
        self,
        observations: Observations,
        factors: dict[float, float],
        level: float,
        name: str,
        words: _Words,
    ) -> None:
        """Bracket the threshold and estimate it, or raise `NoAnswerError`. `name` is that of x."""
        self.observations, self.factors, self.level, self.name = observations, factors, level, name
        self.scale = Scale.of(observations)
        self.grid, self.sums = self._sums_on_a_grid()
        first, last = self._bracket(words)
        low, high = self.grid[[first, last]]
        at_low, at_high = dense(self.sums[[first, last]])
        slope = (at_high - at_low) @ observations.values / (high - low)
        centre = low + (level - at_low @ observations.values) / slope
        weights = -(at_low + (at_high - at_low) * (centre - low) / (high - low)) / slope
        for own in self._own_grids:  # A coarser curve says nothing between its own points.
            low = min(low, own[own <= self.grid[first]].max())
            high = max(high, own[own >= self.grid[last]].min())
        low, high = max(low, self.grid[0]), min(high, self.grid[-1])
        whole_bracket = Number(centre, low, high, weights, (high - low) / 2)
        for _ in range(2):  # If the estimate has moved, the windows are centred on it anew.
            self.fits = [
                LocalFit(observations, size, centre, _DEGREES, (low, high)) for size in factors
            ]
            weights, rivals = self.polynomials(list(factors.values()))
            bracket = low - centre, high - centre
            if not (root := root_with_interval(observations, weights, level, rivals, bracket)):
                break
            root = moved(root, centre)
            has_moved, centre = abs(root.value - centre) > 0.1 * self.fits[0].reach, root.value
            if not has_moved:
                break
        self.is_resolved = root is not None and self._is_smooth_at(centre)
        self.position = root if root and self.is_resolved else whole_bracket

    def polynomials(self, factors: list[float]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Add up the sizes' local fits with these factors. Return the weights, and the rivals."""
        terms = list(zip(factors, self.fits, strict=True))
        rivals = [
            reduce(polynomial.polyadd, (factor * fit.rival(degree) for factor, fit in terms))
            for degree in _RIVAL_DEGREES
        ]
        return np.sum([factor * fit.weights for factor, fit in terms], 0), rivals

    def _sums_on_a_grid(self) -> tuple[np.ndarray, Matrix]:
        """Return a grid, and the matrix that gives the sum of the curves at each of its points.

        The grid has the points that all sizes share. If those are few, it has all points in the
        range that the sizes share, between which the curves are interpolated.
        """
        observed = self.observations
        members = [np.flatnonzero((observed.sizes == L) & observed.on_grid) for L in self.factors]
        grids = self._own_grids = [self.scale.forward(observed.x[part]) for part in members]
        if min(map(len, grids)) < 2:
            raise NoAnswerError(f"it needs a value at two or more {self.name}, on each size")
        grid = reduce(np.intersect1d, grids)
        if len(grid) < 3:
            grid = np.unique(np.concatenate(grids))
            grid = grid[(grid >= max(g[0] for g in grids)) & (grid <= min(g[-1] for g in grids))]
        if len(grid) < 2:
            raise NoAnswerError(f"the sizes have no range of {self.name} in common")
        entries, columns = [], []
        for factor, part, own in zip(self.factors.values(), members, grids, strict=True):
            above = np.searchsorted(own, grid).clip(1)
            share = (grid - own[above - 1]) / (own[above] - own[above - 1])
            entries += [factor * (1 - share), factor * share]
            columns += [part[above - 1], part[above]]
        rows = np.tile(np.arange(len(grid)), len(entries))
        shape = len(grid), len(observed.x)
        return grid, matrix_of(np.concatenate(entries), rows, np.concatenate(columns), shape)

    def _bracket(self, words: _Words) -> tuple[int, int]:
        """Return the two closest grid points at which the sum is clearly on opposite sides."""
        signs = self.observations.signs_of(self.sums, sign_confidence(len(self.grid)), self.level)
        clear, x = np.flatnonzero(signs), self.scale.back(self.grid)
        changes = np.flatnonzero(np.diff(signs[clear]))
        swept = f"from {self.name} = {typed(x[[0, -1]], ' to ')}"
        if len(changes) == 1:
            return clear[changes[0]], clear[changes[0] + 1]
        if len(changes):
            places = [typed(x[clear[k : k + 2]], " to ") for k in changes[:4]]
            raise NoAnswerError(
                f"{words.passes} {len(changes)} times, at {self.name} = {', '.join(places)}:"
                " choose one with `between`"
            )
        if not len(clear):
            raise NoAnswerError(
                f"{words.unclear} within the noise {swept}: widen the range, or add replicas",
                unclear=EVERYWHERE,
            )
        sign, side = signs[clear[0]], words.above if signs[clear[0]] > 0 else words.below
        distances = sign * (self.sums @ self.observations.values - self.level)
        direction = "lower" if distances[0] < distances[-1] else "higher"
        advice = f"extend the sweep to {direction} {self.name}"
        if signs[0] and signs[-1]:
            raise NoAnswerError(f"{side} {swept}, so no threshold lies in that range: {advice}")
        unclear = x[(signs == 0) & ((x < x[clear[0]]) | (x > x[clear[-1]]))]
        raise NoAnswerError(
            f"{side} {swept}, wherever the noise lets one tell: {advice}, or add replicas",
            unclear=(unclear.min(), unclear.max()) if (distances < 0).any() else None,
        )

    def _is_smooth_at(self, position: float) -> bool:
        """Whether the slope changes gently enough round `position` to interpolate the sum there.

        At a kink, the slope on one side differs greatly from that of the step which holds it. At a
        jump, the slopes on both sides are smaller.
        """
        if len(self.grid) < 3:
            return False
        step = int(np.searchsorted(self.grid, position).clip(1, len(self.grid) - 1)) - 1
        near = np.arange(max(step - 1, 0), min(step + 3, len(self.grid)))
        slopes = np.diff(dense(self.sums[near]), axis=0) / np.diff(self.grid[near])[:, None]
        own = slopes[step - near[0]]
        beside = np.delete(slopes, step - near[0], 0)
        changes = np.vstack([beside, beside.mean(0)]) - own
        allowed = np.append(
            np.full(len(beside), _MAX_KINK), _MAX_JUMP if len(beside) > 1 else np.inf
        )
        allowed *= abs(own @ self.observations.values)
        noise = self.observations.half_widths(changes)
        sizes = np.abs(changes @ self.observations.values)
        return not (sizes > np.maximum(allowed, allowed / 2 + 1.3 * noise)).any()

    def answer(self) -> Answer:
        """Return the threshold with its fitted curves, and the points that would improve it."""
        position, threshold = self.position, self.scale.in_x(self.position)
        answer = Answer({}, {THRESHOLD: threshold}, proposals={THRESHOLD: []})
        if not self.is_resolved:
            answer.notes.append(coarse_grid_note(self.name, threshold.low, threshold.high))
            finer = np.linspace(position.low, position.high, 5)[1:-1]
        else:
            answer.curves = [fit.curve() for fit in self.fits]
            above = np.searchsorted(self.grid, position.value).clip(1, len(self.grid) - 1)
            finer = np.linspace(self.grid[above - 1], self.grid[above], 4)[1:-1]
            noise = self.observations.half_widths(np.array([position.weights]))[0]
            finer = finer[
                np.ptp(finer) > 2 * noise
            ].ravel()  # Closer points would differ only by noise.
        assert threshold.weights is not None
        if not self.is_resolved:
            x, is_used = self.observations.x, np.isin(self.observations.sizes, list(self.factors))
            offsets = np.abs(self.scale.forward(x) - (position.low + position.high) / 2)
            inside = is_used & self.observations.on_grid & (offsets < 0.999 * position.half_width)
            answer.repeats = [Proposal(int(k), x[k]) for k in np.flatnonzero(inside)]
        for size in self.factors:
            model, noise = self.observations.noise_near(size, threshold.value)
            answer.finer_grid += [Proposal(model, x) for x in self.scale.back(finer)]
            if self.is_resolved:
                noise *= abs(threshold.weights[self.observations.sizes == size].sum())
                answer.proposals[THRESHOLD].append(Proposal(model, threshold.value, noise, False))
        return answer


def by_level(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the value passes the level, on each size of lattice."""
    level = analysis.level
    assert level is not None
    words = _Words(*(f"the value {verb} {level:g}" for verb in ("is above", "is below", "passes")))

    def find(sizes: list[float]) -> Answer:
        """Find the threshold on one size."""
        return _Zero(observations, {sizes[0]: 1}, level, analysis.x, words).answer()

    return answers_by_size(observations, 1, find)


def by_crossing(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the curves of two successive sizes cross."""
    words = _Words(
        above="the larger size lies above",
        below="the larger size lies below",
        passes="the curves cross",
        unclear="the two sizes agree",
    )

    def find(sizes: list[float]) -> Answer:
        """Find the crossing of one pair of sizes."""
        return _Zero(observations, {sizes[0]: -1, sizes[1]: 1}, 0, analysis.x, words).answer()

    return answers_by_size(observations, 2, find)


def by_scaling(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the value is a pure power of L, over three successive sizes."""
    return answers_by_size(observations, 3, partial(_power_of_size, observations, analysis.x))


def _power_of_size(observations: Observations, name: str, sizes: list[float]) -> Answer:
    """Find where the values on three sizes lie on a straight line in a log-log plot against L."""
    words = _Words(
        above="the value's exponent in L rises with the size",
        below="the value's exponent in L falls with the size",
        passes="the value is a power of L",
        unclear="the value is a power of L",
    )
    lower, upper = 1 / np.diff(np.log(sizes))
    factors = dict(zip(sizes, (lower, -lower - upper, upper), strict=True))
    logarithms = observations.logarithms()
    zero = _Zero(logarithms, factors, 0, name, words)
    answer, position = zero.answer(), zero.position
    weights, rivals = zero.polynomials(np.array([-1, 0, 1]) / np.log(sizes[2] / sizes[0]))
    offset, coefficients = position.value - zero.fits[0].centre, weights @ logarithms.values
    exponent = polynomial.polyval(offset, coefficients)
    drift = polynomial.polyval(offset, polynomial.polyder(coefficients))
    systematic = np.hypot(
        drift * position.systematic, interpolation_error(rivals, offset, exponent)
    )
    assert position.weights is not None
    derivatives = polynomial.polyval(offset, weights) + drift * position.weights
    answer.numbers["exponent"] = linear_number(exponent, derivatives, logarithms, systematic)
    answer.numbers = {
        column: number._replace(weights=number.weights / observations.values)
        for column, number in answer.numbers.items()
    }
    answer.curves = [curve._replace(values=np.exp(curve.values)) for curve in answer.curves]
    return answer
