"""Reads values with 95% intervals from tables, and combines those of independent points."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpscore.claims.claimed_rows import is_of_analysis
from rpscore.claims.notes import is_exact, mark_as_read
from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import TABLE, measurement_in, sweep_of, table_rows
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.estimate import SUFFIXES, part_of_note
from rpscore.measurements.run_data import Unmeasurable


class Measured(NamedTuple):
    """A value with the lower and upper ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """Half the width of the 95% interval."""
        return (self.high - self.low) / 2

    @property
    def relative_error(self) -> float:
        """The relative error: the interval's half-width over the size of the value."""
        return self.half_width / abs(self.value)

    def scaled(self, factor: float) -> "Measured":
        """Return the value and its interval multiplied by a positive factor."""
        return Measured(*(factor * number for number in self))

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.half_width:.3f}"


def within(value: float, half_width: float) -> Measured:
    """Return a value with the symmetric interval value ± half_width."""
    return Measured(value, value - half_width, value + half_width)


def rows_of(results: StoredResults, table: str, **wanted: Any) -> pd.DataFrame:
    """Return the rows of a table that have the `wanted` values of their parameters.

    The rows remember the table's name in their `attrs`. Raise `Unmeasurable` if there are none.
    """
    if table not in results.tables or not (
        sweep_of(table, results) or is_of_analysis(results.tables[table])
    ):
        raise Unmeasurable(f"the config gives no table {table!r}")
    rows = results.tables[table].copy(deep=False)
    rows.attrs[TABLE] = table
    for name, value in wanted.items():
        rows = rows[rows[name] == value] if name in rows else rows[:0]
    if rows.empty:
        raise Unmeasurable(
            f"{table!r} has no point at " + ", ".join(f"{k} = {v}" for k, v in wanted.items())
        )
    return rows


def cell(line: Mapping[str, Any], name: str) -> Measured:
    """Read the measurement `name` with its interval from a line of a table.

    The one run of a deterministic model is exact, so its interval has no width. A NaN raises
    `Unmeasurable`, with the reason from the line's note.
    """
    if name not in line:
        raise Unmeasurable(f"{name} was not measured")
    mark_as_read(line, name)
    if pd.isna(line[name]):
        note = line.get("note", "")
        is_own_note = is_of_analysis(line) and note
        raise Unmeasurable(note.split("; ")[0] if is_own_note else _reason(note, name))
    if is_exact(line):
        return within(line[name], 0)
    return Measured(*(line[name + suffix] for suffix in SUFFIXES))


def _reason(note: str, column: str) -> str:
    """Say why a column has no value, from what the row's note says about its measurement."""
    for name in (column, measurement_in(column, MEASUREMENTS) or column):
        if text := part_of_note(str(note), name):
            return f"{name}: {text}"
    return f"{column} has no value"


def column(rows: pd.DataFrame, name: str) -> list[Measured]:
    """Return each row's value in the column `name`, with its interval."""
    return [cell(line, name) for line in table_rows(rows)]


def _with_errors(value: float, *shifts: tuple[float, float]) -> Measured:
    """Give a value the interval that follows from independent errors, added in quadrature.

    Each of the `shifts` says how far the value moves when one input goes to the two ends of its
    interval. The upward and downward moves are added separately, since they need not be equal.
    """
    down, up = np.linalg.norm([np.min(shifts, 1), np.max(shifts, 1)], axis=1).tolist()
    return Measured(value, value - down, value + up)


def _shifts(number: Measured, slope: float) -> tuple[float, float]:
    """Return how far a result with this slope moves if `number` goes to its interval's ends."""
    return slope * (number.low - number.value), slope * (number.high - number.value)


def ratio(top: Measured, bottom: Measured) -> Measured:
    """Divide two independent values, and propagate their intervals."""
    if bottom.value == 0 or bottom.low <= 0 <= bottom.high:
        raise Unmeasurable("it divides by a value that may be 0")
    value = top.value / bottom.value
    by_bottom = top.value / bottom.low - value, top.value / bottom.high - value
    return _with_errors(value, _shifts(top, 1 / bottom.value), by_bottom)


def geometric_mean(values: Sequence[Measured]) -> Measured:
    """Return the geometric mean of independent values, adding relative errors in quadrature."""
    value = float(np.exp(np.mean([np.log(number.value) for number in values])))
    relative_error = float(np.linalg.norm([number.relative_error for number in values]))
    return within(value, value * relative_error / len(values))


def log_slope_weights(x: Any) -> np.ndarray:
    """Return the weights that sum any values to their least-squares slope against log x."""
    centred = np.log(np.asarray(x, float)) - np.log(np.asarray(x, float)).mean()
    return centred / (centred @ centred)


def exponent(x: Any, values: Sequence[Measured]) -> Measured:
    """Fit the exponent of a power law, as the least-squares slope of log value against log x.

    Its interval takes the values to be independent.
    """
    if len(set(x)) < 2 or min(*x, *(number.value for number in values)) <= 0:
        raise Unmeasurable("an exponent needs two or more positive values")
    weights = log_slope_weights(x)
    slope = weights @ np.log([number.value for number in values])
    return within(
        float(slope), float(np.linalg.norm(weights * [number.relative_error for number in values]))
    )
