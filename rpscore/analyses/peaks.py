"""Thresholds at which a curve is largest."""

from functools import partial
from itertools import permutations
from typing import TYPE_CHECKING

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
    typed,
)
from rpscore.analyses.local_fit import Degrees, LocalFit, Scale, moved, root_with_interval
from rpscore.analyses.observations import Observations, matrix_of
from rpscore.analyses.zeros import coarse_grid_note

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis

# A slope needs a wide window, so only higher terms are tested, but a hint of them rules it out.
_DEGREES, _RIVAL_DEGREES = Degrees(4, range(5, 7), 0.8), (5, 6)
_MIN_BENDING = 0.3  # the least curvature near a round top, as a share of the greatest
_MIN_POINTS = 5  # for a polynomial of that degree
# A peak is located by its flanks. Rounds add replicas at these places, in half-widths of the
# window. They are enough to determine the rivals too.
_FLANKS = np.array([-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9])
# This is how much the value at each counts for the slope in the middle.
_SLOPE_FROM_FLANKS = np.abs(polynomial.polyfit(_FLANKS, np.eye(7), _DEGREES.fitted)[1]).clip(0.3)


def by_peak(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """The threshold is where the value is largest, on each size of lattice."""
    return answers_by_size(observations, 1, partial(_peak, observations, analysis.x))


def _clearly_lower(
    observations: Observations, members: np.ndarray, top: int, tests: int
) -> np.ndarray:
    """Mark the observations among `members` that are clearly lower than the one at `top`.

    The confidence allows for so many `tests`.
    """
    count = len(members)
    differences = matrix_of(
        np.repeat([1.0, -1.0], count),
        np.tile(np.arange(count), 2),
        np.append(np.full(count, top), members),
        (count, len(observations.x)),
    )
    return observations.signs_of(differences, 1 - min(0.01, 0.05 / tests)) > 0


def _bracket(observations: Observations, members: np.ndarray, name: str) -> tuple[int, int, int]:
    """Return the highest of a curve's points, between the nearest two that are clearly lower.

    All three are positions among the `members`, which are the curve's observations.
    """
    x, surely_reached = observations.x[members], observations.values - observations.own_half_widths
    top = int(surely_reached[members].argmax())  # A noisy point may be the highest by chance.
    is_lower = _clearly_lower(observations, members, members[top], len(x))
    before, after = np.flatnonzero(is_lower[:top]), top + np.flatnonzero(is_lower[top:])
    if not is_lower.any():
        raise NoAnswerError(
            f"the curve is flat within its noise from {name} = {typed(x[[0, -1]], ' to ')}:"
            " widen the range, or add replicas",
            unclear=EVERYWHERE,
        )
    if not (len(before) and len(after)):
        end, direction = (x[-1], "higher") if len(before) else (x[0], "lower")
        is_inside = 0 < top < len(x) - 1
        raise NoAnswerError(
            f"the value has not clearly fallen at {name} = {typed([end])}, so the peak may lie"
            f" outside the range: extend the sweep to {direction} {name}"
            + ", or add replicas"
            * is_inside,
            unclear=EVERYWHERE if is_inside else None,
        )
    first, last = int(before[-1]), int(after[0])
    others = np.flatnonzero(~is_lower)
    for other in others[(others < first) | (others > last)]:
        between = members[min(top, other) : max(top, other)]
        if _clearly_lower(observations, between, members[other], len(x) ** 2).any():
            raise NoAnswerError(
                f"peaks at {name} = {typed(sorted(x[[top, other]]))} are equally high within their"
                " noise: choose one with `between`"
            )
        first, last = min(first, max(other - 1, 0)), max(last, min(other + 1, len(x) - 1))
    return first, top, last


def _is_round(observations: Observations, members: np.ndarray, top: int, stride: int) -> bool:
    """Whether a curve bends evenly enough round its highest point for a polynomial to follow it.

    At a cusp, a drop or a spike, one place is far straighter than the next. The curvatures are
    taken from every point, or from those `stride` apart.
    """
    grid = Scale.of(observations).forward(observations.x[members])
    curvatures = []
    for middle in (top - stride, top, top + stride):
        if stride <= middle < len(members) - stride:
            three, weights = middle + stride * np.array([-1, 0, 1]), np.zeros(len(observations.x))
            weights[members[three]] = polynomial.polyfit(grid[three] - grid[middle], np.eye(3), 2)[
                2
            ]
            curvatures.append(weights)
    if not (curvatures and observations.signs_of(np.array(curvatures), 0.99).any()):
        return True  # At this stride the bending is lost in the noise.
    straighter = [one - _MIN_BENDING * other for one, other in permutations(curvatures, 2)]
    return not (straighter and (observations.signs_of(np.array(straighter), 0.98) > 0).any())


def _peak(observations: Observations, name: str, sizes: list[float]) -> Answer:
    """Find the peak on one size, as the zero of the slope of a local polynomial."""
    (size,), scale = sizes, Scale.of(observations)
    members = observations.of_size(size)
    grid = scale.forward(observations.x[members])
    first, top, last = _bracket(observations, members, name)
    centre, root = grid[top], None
    for _ in range(2 if len(members) >= _MIN_POINTS else 0):
        fit = LocalFit(observations, size, centre, _DEGREES, grid[[first, last]])
        rivals = list(
            map(polynomial.polyder, [*map(fit.rival, _RIVAL_DEGREES), fit.in_other_window()])
        )
        bracket = grid[first] - centre, grid[last] - centre
        slope_weights = polynomial.polyder(fit.weights)
        if not (root := root_with_interval(observations, slope_weights, 0, rivals, bracket)):
            break
        bending = polynomial.polyder(fit.weights @ observations.values, 2)
        if (curvature := polynomial.polyval(root.value, bending)) >= 0:
            root = None
            break
        root = moved(root, centre)
        centre = root.value
        strides = {1, max(1, int(np.sum(np.abs(grid - centre) <= fit.reach)) // 6)}
        if not all(_is_round(observations, members, top, stride) for stride in strides):
            root = None
            break

    half_bracket = (grid[last] - grid[first]) / 2
    three = slice(top - 1, top + 2)
    _, slope, bend = polynomial.polyfit(
        grid[three] - grid[top], observations.values[members[three]], 2
    )
    vertex = np.clip(grid[top] - slope / (2 * bend or 1), grid[first], grid[last])  # of a parabola
    whole_bracket = Number(vertex, grid[first], grid[last], 0 * observations.x, half_bracket)
    threshold = scale.in_x(root or whole_bracket)
    model, noise = observations.noise_near(size, threshold.value)
    answer = Answer({}, {THRESHOLD: threshold}, proposals={THRESHOLD: []})
    around = np.sort(grid[np.argsort(np.abs(grid - centre), kind="stable")[:3]])
    answer.finer_grid = [Proposal(model, x) for x in scale.back((around[1:] + around[:-1]) / 2)]
    if not root:
        answer.notes.append(coarse_grid_note(name, threshold.low, threshold.high))
        return answer
    answer.curves = [fit.curve()]
    stretch = threshold.value if scale.is_logarithmic else 1
    flanks = centre + fit.reach * _FLANKS
    for flank, weight in zip(flanks.clip(grid[0], grid[-1]), _SLOPE_FROM_FLANKS, strict=True):
        nearest = np.abs(grid - flank).argmin()
        is_near = abs(grid[nearest] - flank) < 0.12 * fit.reach
        x = observations.x[members[nearest]] if is_near else scale.back(flank)
        shift = abs(weight * noise * stretch / (fit.reach * curvature))
        answer.proposals[THRESHOLD].append(Proposal(int(members[nearest]), x, shift))
    return answer
