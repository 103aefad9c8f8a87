"""Reads values with 95% intervals from tables, and combines those of independent points."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rpscore.claims.notes import is_exact, mark_as_read
from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import TABLE, measurement_in, sweep_of, table_rows
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.estimate import SUFFIXES, part_of_note
from rpscore.measurements.run_data import Unmeasurable


class Measured(NamedTuple):
    """A value with its interval."""

    value: float
    low: float
    high: float

    @property
    def reach(self) -> float:
        """Half the interval."""
        return (self.high - self.low) / 2

    @property
    def relative(self) -> float:
        """That over the value."""
        return self.reach / abs(self.value)

    def scaled(self, factor: float) -> "Measured":
        """Times a positive factor."""
        return Measured(*(factor * number for number in self))

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.reach:.3f}"


def within(value: float, reach: float) -> Measured:
    """value ± reach."""
    return Measured(value, value - reach, value + reach)


def rows_of(results: StoredResults, table: str, **wanted: Any) -> pd.DataFrame:
    """The rows of a sweep's table that have the wanted parameters."""
    if table not in results.tables or not sweep_of(table, results):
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
    """A deterministic model's one replica is its own interval."""
    if name not in line:
        raise Unmeasurable(f"{name} was not measured")
    mark_as_read(line, name)
    if pd.isna(line[name]):
        raise Unmeasurable(_reason(line.get("note", ""), name))
    if is_exact(line):
        return within(line[name], 0)
    return Measured(*(line[name + suffix] for suffix in SUFFIXES))


def _reason(note: str, column: str) -> str:
    """The part of a note that is about a column's measurement."""
    name = measurement_in(column, MEASUREMENTS) or column
    text = part_of_note(note, name) if isinstance(note, str) else ""
    return f"{name}: {text}" if text else f"{column} has no value"


def column(rows: pd.DataFrame, name: str) -> list[Measured]:
    """The value of each row in a column, with its interval."""
    return [cell(line, name) for line in table_rows(rows)]


def _combined(value: float, *shifts: tuple[float, float]) -> Measured:
    """Each part moves the value by so much at its two ends, which need not be alike."""
    down, up = np.linalg.norm([np.min(shifts, 1), np.max(shifts, 1)], axis=1).tolist()
    return Measured(value, value - down, value + up)


def _shifts(own: Measured, slope: float) -> tuple[float, float]:
    return slope * (own.low - own.value), slope * (own.high - own.value)


def ratio(top: Measured, bottom: Measured) -> Measured:
    if bottom.value == 0 or bottom.low <= 0 <= bottom.high:
        raise Unmeasurable("it divides by a value that may be 0")
    value = top.value / bottom.value
    by_bottom = top.value / bottom.low - value, top.value / bottom.high - value
    return _combined(value, _shifts(top, 1 / bottom.value), by_bottom)


def geometric_mean(values: Sequence[Measured]) -> Measured:
    value = float(np.exp(np.mean([np.log(own.value) for own in values])))
    relative = float(np.linalg.norm([own.relative for own in values]))
    return within(value, value * relative / len(values))


def log_slope_weights(x: Any) -> np.ndarray:
    """The weights of the values in their least-squares slope against log x."""
    centred = np.log(np.asarray(x, float)) - np.log(np.asarray(x, float)).mean()
    return centred / (centred @ centred)


def exponent(x: Any, values: Sequence[Measured]) -> Measured:
    """The least-squares slope of log value against log x."""
    if len(set(x)) < 2 or min(*x, *(own.value for own in values)) <= 0:
        raise Unmeasurable("an exponent needs two or more positive values")
    weights = log_slope_weights(x)
    slope = weights @ np.log([own.value for own in values])
    return within(float(slope), float(np.linalg.norm(weights * [own.relative for own in values])))
