"""What a method of analysis finds: numbers with intervals, or the reason why there are none."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rpscore.analyses.observations import Observations

THRESHOLD = "threshold"
EVERYWHERE = -math.inf, math.inf


class NoAnswerError(Exception):
    """The data give no answer. The message says why, and what to change.

    `unclear` is the range of x in which more replicas may bring out an answer, if there is one.
    """

    def __init__(self, reason: str, unclear: tuple[float, float] | None = None) -> None:
        super().__init__(reason)
        self.unclear = unclear


class Number(NamedTuple):
    """A number with its 95% interval, and the way in which it depends on the observations."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    weights: np.ndarray | None = None  # its derivative with respect to each observed value
    systematic: float = 0  # the part of the half-width that is not noise, such as interpolation

    @property
    def half_width(self) -> float:
        """Half the width of the 95% interval."""
        return (self.high - self.low) / 2


def linear_number(
    value: float, weights: np.ndarray, observations: Observations, systematic: float
) -> Number:
    """Give a number the symmetric interval that follows from its derivatives, `weights`."""
    half_width = math.hypot(observations.half_widths(weights[None])[0], systematic)
    return Number(value, value - half_width, value + half_width, weights, systematic)


class Proposal(NamedTuple):
    """A point at which more replicas would narrow an answer's interval."""

    model: int  # the position of the observation whose other parameters the point has
    x: float
    noise: float = 0  # the error that the answer would get from a single replica there
    on_grid: bool = True


def proposals_at_observations(number: Number, observations: Observations) -> list[Proposal]:
    """Propose to repeat the points on which a number depends, each with its share of the noise."""
    assert number.weights is not None
    noise = np.abs(number.weights) * observations.standard_errors * np.sqrt(observations.replicas)
    return [Proposal(int(k), observations.x[k], noise[k]) for k in np.flatnonzero(noise)]


class FittedCurve(NamedTuple):
    """A curve that was fitted to the observations, for the figure."""

    size: float
    x: np.ndarray
    values: np.ndarray


@dataclass
class Answer:
    """One row of an analysis' table. It has no `numbers` if the data give none."""

    labels: dict[str, Any]  # what tells it from the group's other answers: L, or the law
    numbers: dict[str, Number] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    p_value: float | None = None
    sizes: list[float] | None = None  # those whose rows it rests on, or None for all
    row_notes: list[str] = field(default_factory=list)  # on those rows
    curves: list[FittedCurve] = field(default_factory=list)
    # The numbers to which `precision` applies, each with the points that would lower its noise.
    proposals: dict[str, list[Proposal]] = field(default_factory=dict)
    finer_grid: list[Proposal] = field(default_factory=list)  # these lower the systematic error
    repeats: list[Proposal] = field(default_factory=list)  # these may make an unclear answer clear


def answers_by_size(
    observations: Observations, count: int, find: Callable[[list[float]], Answer]
) -> list[Answer]:
    """Apply `find` to each run of `count` successive sizes, and label its answer by the largest."""
    sizes, answers = observations.distinct_sizes, []
    for first in range(len(sizes) - count + 1):
        used = sizes[first : first + count]
        try:
            answer = find(used)
        except NoAnswerError as reason:
            answer = missing_answer(reason, observations, np.isin(observations.sizes, used))
        answer.labels = {"L": used[-1]} if used[-1] else {}
        answer.sizes = used
        answers.append(answer)
    return answers


def missing_answer(reason: NoAnswerError, observations: Observations, used: np.ndarray) -> Answer:
    """Return an answer without numbers. `used` marks the observations that failed to give one."""
    low, high = reason.unclear or (math.inf, -math.inf)
    margin = 1e-9 * np.abs(observations.x)
    is_unclear = (low <= observations.x + margin) & (observations.x - margin <= high)
    repeated = np.flatnonzero(used & observations.on_grid & is_unclear)
    repeats = [Proposal(int(k), observations.x[k]) for k in repeated]
    return Answer({}, notes=[str(reason)], repeats=repeats)


def typed(values: Iterable[float], separator: str = " and ") -> str:
    """Write values of a parameter for a note, in a form that can be typed into a config."""
    return separator.join(f"{value:.6g}".replace("e-0", "e-") for value in values)
