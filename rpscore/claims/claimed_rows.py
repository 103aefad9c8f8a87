"""Picks the rows of a table that a claim is about. This is checked before anything is simulated."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

from rpscore.claims.declaration import EXPONENT, EXTREMES, Claim, Reading, shown_value
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import composed
from rpscore.keys.converters import signed

if TYPE_CHECKING:
    from rpscore.sweep.grid import Sweep

Line = Mapping[str, Any]  # the cells of one line of a table, by column
AnyLine = TypeVar("AnyLine", bound=Line)
_MAX_SHOWN = 12


def number_in(line: Line, name: str) -> float:
    """Return the number in a line's column `name`, for a formula. An empty cell gives NaN."""
    if name not in line:
        raise ConfigError(unknown("column", name, line))
    if isinstance(line[name], str):
        raise ConfigError(f"the column {name!r} holds no numbers")
    return math.nan if line[name] is None else float(line[name])


def is_of_analysis(columns: Container[str]) -> bool:
    """Whether these are the columns of an analysis' table, whose rows are answers, not points."""
    return "replicas" not in columns and ("threshold_low" in columns or "p_value" in columns)


def _matches(cell: Any, wanted: float | str) -> bool:
    """Whether a table's cell has the value that a claim asks for.

    Numbers may differ by rounding, and texts by how their accents are encoded.
    """
    if isinstance(cell, Real) and isinstance(wanted, Real):
        return math.isclose(cell, wanted, rel_tol=1e-9)
    if isinstance(cell, str) and isinstance(wanted, Real):  # a name such as 007
        with suppress(ValueError):
            return signed(cell) == wanted
    return composed(shown_value(cell)) == composed(shown_value(wanted))


def chosen_lines(lines: Sequence[AnyLine], reading: Reading) -> list[AnyLine]:
    """Return the lines of a table that meet the conditions `where` and `at` of a claim's reading.

    A condition "largest" or "smallest" applies last, among the lines that the others have left.
    Raise `ConfigError` if no line is left, or if several are and the reading does not say how to
    combine them.
    """
    if where := reading.where:
        lines = [line for line in lines if where.value(partial(number_in, line)) > 0]
        if not lines:
            raise ConfigError(f"no point has {where.text}")
    for name, wanted in sorted(reading.at, key=lambda condition: condition[1] in EXTREMES):
        if name not in lines[0]:
            raise ConfigError(unknown("column", name, lines[0]))
        if wanted in EXTREMES and all(line[name] != wanted for line in lines):
            numbers = [number for line in lines if not math.isnan(number := number_in(line, name))]
            wanted = (max if wanted == "largest" else min)(numbers, default=math.nan)
        present = list(dict.fromkeys(line[name] for line in lines))
        if not (lines := [line for line in lines if _matches(line[name], wanted)]):
            listed = [
                f"{value:.12g}" if isinstance(value, float) else str(value) for value in present
            ]
            raise ConfigError(
                f"no point has {name} = {shown_value(wanted)}. Its values are:"
                f" {', '.join(listed[:_MAX_SHOWN])}{', ...' * (len(listed) > _MAX_SHOWN)}"
            )
    if len(lines) > 1 and not reading.take:
        raise ConfigError(
            f"the claim matches {len(lines)} points. Choose one with `at`, or say what to `take`:"
            f" {', '.join(EXTREMES)}, mean or {EXPONENT}a column"
        )
    return list(lines)


def check_claim(
    claim: Claim, sweeps: Mapping[str, Sweep], analyses: Mapping[str, Collection[str] | None]
) -> None:
    """Refuse a claim that names a table, a column or a grid point that the config will not give.

    `analyses` has the columns of each analysis' table, or None if they follow only from the runs.
    The rows of those tables, and of side tables (those that are built from a whole sweep), are not
    known yet, so they are not checked.
    """
    side_tables = [
        f"{name}_{measurement.name}"
        for name, sweep in sweeps.items()
        for measurement in sweep.measurements
        if measurement.side_table
    ]
    side_tables += analyses
    if not claim.reading:
        raise ConfigError("the claim needs a `value`: a column of a table, or a formula of columns")
    for reading in claim.readings:
        if reading.table is None and len(sweeps) > 1:
            raise ConfigError(
                f"the claim needs a `table`, one of: {', '.join([*sweeps, *side_tables])}"
            )
        table = reading.table or next(iter(sweeps))
        if table in sweeps:
            _check_reading(reading, sweeps[table])
        elif columns := analyses.get(table):
            for name in (*reading.value.names, *reading.parameters):
                if name not in columns:
                    raise ConfigError(unknown("column", name, columns))
        elif table not in side_tables:
            raise ConfigError(unknown("table", table, [*sweeps, *side_tables]))
        elif table.endswith("_survivor_sets") and (
            reading.take or {*EXTREMES} & {*dict(reading.at).values()}
        ):
            raise ConfigError(f"{table} has no line for a share of 0, so name one line with `at`")


def _check_reading(reading: Reading, sweep: Sweep) -> None:
    """Refuse a claim's reading if the sweep's table will lack the columns or rows it names."""
    lines, names = sweep.lines, (*reading.value.names, *reading.parameters)
    columns = [*lines[0], *sweep.measured_columns(names)]
    for name in names:
        if name not in columns:
            raise ConfigError(unknown("column", name, columns))
    if set(reading.parameters) <= set(lines[0]):
        chosen_lines(lines, reading)
