"""Works out the number that decides a claim, with its 95% interval, from the tables."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from rpscore.claims.arithmetic import Measured, cell, exponent, log_slope_weights, rows_of
from rpscore.claims.claimed_rows import chosen_lines, is_of_analysis, number_in
from rpscore.claims.declaration import EXTREMES, Claim, Reading
from rpscore.claims.formula_range import Steps, range_of
from rpscore.claims.notes import mark_as_read
from rpscore.claims.replicas import with_replicas, without_replicas
from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import TableRow, table_rows
from rpscore.claims.uncertainty import Uncertain, linearised_number
from rpscore.errors import ConfigError
from rpscore.formulas.formula import NearCall, Operation
from rpscore.measurements.run_data import Unmeasurable


class _Reader:
    """Reads the numbers of one claim from the tables.

    A cell that the claim uses twice is the same object both times, and so has the same error. With
    `needs_replicas`, the replicas' values are loaded, to find how the errors of different cells are
    correlated.
    """

    def __init__(self, results: StoredResults, needs_replicas: bool) -> None:
        self._results, self._needs_replicas = results, needs_replicas
        self._cells: dict[tuple[str, int, str], float | Uncertain] = {}
        self._readings: dict[Reading, Steps] = {}

    def steps_of(self, reading: Reading) -> Steps:
        """Return a claim's reading as a postfix formula of numbers, or raise `Unmeasurable`."""
        if reading not in self._readings:
            try:
                self._readings[reading] = self._read(reading)
            except ConfigError as error:
                raise Unmeasurable(str(error)) from None
        return self._readings[reading]

    def _read(self, reading: Reading) -> Steps:
        """Pick the reading's rows, and return its formula with their numbers filled in.

        Several rows are reduced to one number: an exponent, an extreme or their mean.
        """
        table = rows_of(self._results, reading.table or next(iter(self._results.sweeps)))
        rows = _chosen_rows(table, reading)
        formulas = [self._formula_at(row, reading) for row in rows]
        if len(rows) == 1 and not reading.exponent_column:
            return formulas[0]
        numbers = list(map(_as_number, formulas))
        if reading.exponent_column:
            return [_exponent([number_in(row, reading.exponent_column) for row in rows], numbers)]
        return [_extreme(numbers, reading.take) if reading.take in EXTREMES else _mean(numbers)]

    def _formula_at(self, row: TableRow, reading: Reading) -> Steps:
        """Return the reading's postfix formula, with one row's numbers in place of columns."""
        for column in ("", *reading.parameters):
            mark_as_read(row, column)
        values = {name: number_in(row, name) for name in reading.value.names}
        steps = [
            self._number(row, step) if isinstance(step, str) else step
            for step in reading.value.steps
            if not isinstance(step, NearCall)
        ]
        if not math.isfinite(reading.value.value(values.__getitem__)):
            raise Unmeasurable(f"{reading.value.text} is not a finite number")
        return steps

    def _number(self, row: TableRow, column: str) -> float | Uncertain:
        """Return a cell as a float if it is exact, and otherwise with its uncertainty."""
        if f"{column}_low" not in row:
            return number_in(row, column)
        if (key := (row.table, row.position, column)) not in self._cells:
            measured = cell(row, column)
            if measured.half_width == 0:
                self._cells[key] = measured.value
            elif self._needs_replicas:
                self._cells[key] = with_replicas(row, column, measured, self._results)
            else:
                self._cells[key] = without_replicas(row, measured)
        return self._cells[key]


def _chosen_rows(table: pd.DataFrame, reading: Reading) -> list[TableRow]:
    """Return the rows of a table that a claim chooses with its keys `at` and `where`.

    An analysis' table has no row for a lattice size whose values were all NaN. If a claim asks for
    such a row, the notes of the other rows are passed on to the claim, since they say why.
    """
    rows = table_rows(table)
    try:
        return chosen_lines(rows, reading)
    except ConfigError:
        if not is_of_analysis(table):
            raise
        for row in rows:
            mark_as_read(row)
        if absent := [name for name in reading.parameters if name not in table]:
            raise Unmeasurable(f"the analysis has no answer for any {absent[0]}") from None
        raise


def _as_number(steps: Steps) -> Uncertain:
    """Evaluate a postfix formula to a number with its interval. A lone number stays as it is."""
    return steps[0] if len(steps) == 1 and isinstance(steps[0], Uncertain) else range_of(steps)


def _within_bounds(number: Uncertain) -> Measured:
    """Return the number's value and interval, cut off at the bounds of what it can be."""
    return Measured(*np.clip(number.measured, *number.bounds).tolist())


def _extreme(numbers: list[Uncertain], take: str | None) -> Uncertain:
    """Return the largest or the smallest of the numbers, as `take` says.

    Each end of its interval is the same extreme of the numbers' ends. If all three come from one
    number, that number is returned, which keeps its correlations.
    """
    table = pd.DataFrame(map(_within_bounds, numbers))
    extreme = Measured(*table.agg("max" if take == "largest" else "min", skipna=False))
    chosen = numbers[table["value"].tolist().index(extreme.value)]
    if extreme == _within_bounds(chosen):
        return chosen
    return Uncertain(extreme, frozenset().union(*(number.sources for number in numbers)))


def _mean(numbers: list[Uncertain]) -> Uncertain:
    """Return the mean of the numbers, with its interval.

    If no replicas show how the errors are correlated, they are taken to add in full.
    """
    in_full = Measured(*np.mean([number.measured for number in numbers], 0).tolist())
    mean = linearised_number(in_full.value, numbers, np.full(len(numbers), 1 / len(numbers)))
    lower_bounds, upper_bounds = np.transpose([number.bounds for number in numbers])
    measured = mean.measured if len(mean.by_stream) else in_full
    return replace(mean, measured=measured, bounds=(lower_bounds.min(), upper_bounds.max()))


def _exponent(x: list[float], numbers: list[Uncertain]) -> Uncertain:
    """Fit the exponent of a power law in `x` to the numbers, allowing for correlated errors."""
    slope = exponent(x, [number.measured for number in numbers]).value
    return linearised_number(
        slope, numbers, log_slope_weights(x) / [n.measured.value for n in numbers]
    )


def finding_of(claim: Claim, results: StoredResults) -> Measured:
    """Return the number that decides a claim, with its 95% interval, or raise `Unmeasurable`."""
    assert claim.reading
    needs_replicas = len(claim.readings) > 1 or len(claim.reading.value.names) > 1
    reader = _Reader(results, needs_replicas or claim.reading.take not in (None, *EXTREMES))
    steps = reader.steps_of(claim.reading)
    if claim.minus:
        steps = [*steps, *reader.steps_of(claim.minus), Operation("-", 2)]
    if claim.divided_by:
        divisor = _within_bounds(_as_number(reader.steps_of(claim.divided_by)))
        if divisor.value == 0 or divisor.low <= 0 <= divisor.high:
            raise Unmeasurable("it divides by a value that may be 0")
        steps = [*steps, *reader.steps_of(claim.divided_by), Operation("/", 2)]
    return _within_bounds(_as_number(steps))


def quantity_of(claim: Claim) -> str:
    """Describe in words the number that decides a claim, unless its `quantity` already does."""
    if claim.quantity:
        return claim.quantity
    parts = ("", claim.reading), (", minus ", claim.minus), (", over ", claim.divided_by)
    tables = {reading.table for reading in claim.readings}
    return "".join(
        f"{word}{reading}{f' in {reading.table}' * (len(tables) > 1)}"
        for word, reading in parts
        if reading
    )
