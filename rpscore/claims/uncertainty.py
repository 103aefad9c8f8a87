"""Numbers with intervals, together with what is known of how their errors go together."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy

from rpscore.claims.arithmetic import Measured


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A number whose error is split into parts. The squares of all parts add up to 1.

    Attributes:
        measured: The value and its 95% interval, before the ends are cut off at `bounds`.
        sources: Labels of the simulations behind it. Numbers with no label in common are
            independent.
        by_stream: The part of the error that each independent stream of random numbers caused.
            The scalar product of these for two numbers is their correlation.
        unexplained: The part that the replicas' values do not show, such as the noise that lanes
            share. Where two numbers share a source, these parts are taken to add in full.
        bounds: The least and the greatest value that the number can have.
    """

    measured: Measured
    sources: frozenset[Hashable] = frozenset()
    by_stream: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    unexplained: float = 1.0
    bounds: tuple[float, float] = (-np.inf, np.inf)


def dependent_groups(numbers: Sequence[Uncertain]) -> np.ndarray:
    """Label each number with its group. Numbers linked by shared simulations are in the same group.

    Different groups are independent. The labels count from 0.
    """
    first_with: dict[Hashable, int] = {}
    groups = scipy.cluster.hierarchy.DisjointSet(range(len(numbers)))
    for position, number in enumerate(numbers):
        for source in number.sources:
            groups.merge(position, first_with.setdefault(source, position))
    return np.unique([groups[position] for position in range(len(numbers))], return_inverse=True)[1]


def _summed_errors(numbers: Sequence[Uncertain], shifts: np.ndarray) -> tuple[pd.Series, float]:
    """Return the error of a sum, in which each number's error has the size given in `shifts`.

    The first result is the error by stream of random numbers. The second is the unexplained error,
    whose parts add in full among numbers that share simulations, and otherwise in quadrature.
    """
    parts = [number.by_stream * shift for number, shift in zip(numbers, shifts, strict=True)]
    by_stream = pd.concat([part for part in parts if len(part)] or parts).groupby(level=0).sum()
    unexplained = np.abs(shifts) * [number.unexplained for number in numbers]
    return by_stream, float(np.linalg.norm(np.bincount(dependent_groups(numbers), unexplained)))


def _size(by_stream: pd.Series, unexplained: float) -> float:
    """Return the size of a whole error, by adding its independent parts in quadrature."""
    return float(np.hypot(np.linalg.norm(by_stream), unexplained))


def derived_number(
    measured: Measured, numbers: Sequence[Uncertain], shifts: np.ndarray
) -> Uncertain:
    """Wrap a result that was computed from `numbers`, recording how its error follows from theirs.

    `measured` already has the result's interval. The result moves by `shifts` when each of the
    numbers moves by half its interval.
    """
    if len(numbers) == 1 and abs(shifts[0]) > 0:
        (number,) = numbers
        by_stream = number.by_stream if shifts[0] > 0 else -number.by_stream
        return Uncertain(measured, number.sources, by_stream, number.unexplained)
    sources = frozenset[Hashable]().union(*(number.sources for number in numbers))
    if numbers and np.isfinite(shifts).all():
        by_stream, unexplained = _summed_errors(numbers, shifts)
        if size := _size(by_stream, unexplained):
            return Uncertain(measured, sources, by_stream / size, unexplained / size)
    return Uncertain(measured, sources)


def linearised_number(value: float, numbers: Sequence[Uncertain], slopes: np.ndarray) -> Uncertain:
    """Give `value` its interval, if it depends on each of the `numbers` with the slope in `slopes`.

    Each end is found from the ends of the numbers that push the result that way, so that the
    lopsided intervals of proportions are respected.
    """
    values, lows, highs = np.array([number.measured for number in numbers]).T
    if not np.isfinite([lows, highs]).all():
        return derived_number(Measured(value, np.nan, np.nan), numbers, slopes * np.nan)
    down, up = (
        _size(*_summed_errors(numbers, slopes * np.where(pushes, values - lows, highs - values)))
        for pushes in (slopes > 0, slopes < 0)
    )
    return derived_number(
        Measured(value, value - down, value + up), numbers, slopes * (highs - lows) / 2
    )
