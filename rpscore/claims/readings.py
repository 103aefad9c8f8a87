"""From a claim to the number that decides it."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from rpscore.claims.arithmetic import Measured, cell, exponent, log_slope_weights, rows_of
from rpscore.claims.claimed_rows import chosen_lines, number_in
from rpscore.claims.declaration import ENDS, Claim, Reading
from rpscore.claims.formula_range import Steps, range_of
from rpscore.claims.notes import mark_as_read
from rpscore.claims.replicas import with_replicas, without_replicas
from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import TableRow, table_rows
from rpscore.claims.uncertainty import Uncertain, linearised
from rpscore.errors import ConfigError
from rpscore.formulas.formula import NearCall, Operation
from rpscore.measurements.run_data import Unmeasurable


class _Reader:
    """Reads the numbers of one claim. A number that the claim uses twice errs alike both times."""

    def __init__(self, results: StoredResults, needs_replicas: bool) -> None:
        self._results, self._needs_replicas = results, needs_replicas
        self._cells: dict[tuple[str, int, str], float | Uncertain] = {}
        self._readings: dict[Reading, Steps] = {}

    def steps_of(self, reading: Reading) -> Steps:
        """The reading as a formula of numbers. Raises `Unmeasurable` with the reason."""
        if reading not in self._readings:
            try:
                self._readings[reading] = self._read(reading)
            except ConfigError as error:
                raise Unmeasurable(str(error)) from None
        return self._readings[reading]

    def _read(self, reading: Reading) -> Steps:
        table = rows_of(self._results, reading.table or next(iter(self._results.sweeps)))
        rows = chosen_lines(table_rows(table), reading)
        formulas = [self._formula_at(row, reading) for row in rows]
        if len(rows) == 1 and not reading.fitted_in:
            return formulas[0]
        numbers = list(map(_worked_out, formulas))
        if reading.fitted_in:
            return [_exponent([number_in(row, reading.fitted_in) for row in rows], numbers)]
        return [_extreme(numbers, reading.take) if reading.take in ENDS else _mean(numbers)]

    def _formula_at(self, row: TableRow, reading: Reading) -> Steps:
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
        if f"{column}_low" not in row:
            return number_in(row, column)
        if (key := (row.table, row.position, column)) not in self._cells:
            measured = cell(row, column)
            if measured.reach == 0:
                self._cells[key] = measured.value
            elif self._needs_replicas:
                self._cells[key] = with_replicas(row, column, measured, self._results)
            else:
                self._cells[key] = without_replicas(row, measured)
        return self._cells[key]


def _worked_out(steps: Steps) -> Uncertain:
    return steps[0] if len(steps) == 1 and isinstance(steps[0], Uncertain) else range_of(steps)


def _clipped(number: Uncertain) -> Measured:
    return Measured(*np.clip(number.measured, *number.bounds).tolist())


def _extreme(numbers: list[Uncertain], take: str | None) -> Uncertain:
    """The largest or smallest of the values, and likewise of each end."""
    table = pd.DataFrame(map(_clipped, numbers))
    extreme = Measured(*table.agg("max" if take == "largest" else "min", skipna=False))
    chosen = numbers[table["value"].tolist().index(extreme.value)]
    if extreme == _clipped(chosen):
        return chosen
    return Uncertain(extreme, frozenset().union(*(number.sources for number in numbers)))


def _mean(numbers: list[Uncertain]) -> Uncertain:
    """If no replicas show how the errors go together, they are taken to add in full."""
    in_full = Measured(*np.mean([number.measured for number in numbers], 0).tolist())
    mean = linearised(in_full.value, numbers, np.full(len(numbers), 1 / len(numbers)))
    least, most = np.transpose([number.bounds for number in numbers])
    measured = mean.measured if len(mean.by_stream) else in_full
    return replace(mean, measured=measured, bounds=(least.min(), most.max()))


def _exponent(x: list[float], numbers: list[Uncertain]) -> Uncertain:
    slope = exponent(x, [number.measured for number in numbers]).value
    return linearised(slope, numbers, log_slope_weights(x) / [n.measured.value for n in numbers])


def finding_of(claim: Claim, results: StoredResults) -> Measured:
    """The claim's number with its 95% interval. Raises `Unmeasurable` with the reason."""
    assert claim.reading
    needs_replicas = len(claim.readings) > 1 or len(claim.reading.value.names) > 1
    reader = _Reader(results, needs_replicas or claim.reading.take not in (None, *ENDS))
    steps = reader.steps_of(claim.reading)
    if claim.minus:
        steps = [*steps, *reader.steps_of(claim.minus), Operation("-", 2)]
    if claim.divided_by:
        divisor = _clipped(_worked_out(reader.steps_of(claim.divided_by)))
        if divisor.value == 0 or divisor.low <= 0 <= divisor.high:
            raise Unmeasurable("it divides by a value that may be 0")
        steps = [*steps, *reader.steps_of(claim.divided_by), Operation("/", 2)]
    return _clipped(_worked_out(steps))


def quantity_of(claim: Claim) -> str:
    """In words."""
    if claim.quantity:
        return claim.quantity
    parts = ("", claim.reading), (", minus ", claim.minus), (", over ", claim.divided_by)
    tables = {own.table for own in claim.readings}
    return "".join(
        f"{word}{own}{f' in {own.table}' * (len(tables) > 1)}" for word, own in parts if own
    )
