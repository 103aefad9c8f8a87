"""The rows that a claim is about. They are known, and checked, before any job."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar

from rpscore.claims.declaration import ENDS, EXPONENT, Claim, Reading, shown_value
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import composed
from rpscore.keys.converters import signed
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.declaration import SPECIES

if TYPE_CHECKING:
    from rpscore.sweep.grid import Sweep

Line = Mapping[str, Any]  # of a table
AnyLine = TypeVar("AnyLine", bound=Line)
_MOST_SHOWN = 12


def number_in(line: Line, name: str) -> float:
    """For a formula. An empty cell is NaN."""
    if name not in line:
        raise ConfigError(unknown("column", name, line))
    if isinstance(line[name], str):
        raise ConfigError(f"the column {name!r} holds no numbers")
    return math.nan if line[name] is None else float(line[name])


def _is_at(found: Any, wanted: float | str) -> bool:
    if isinstance(found, Real) and isinstance(wanted, Real):
        return math.isclose(found, wanted, rel_tol=1e-9)
    if isinstance(found, str) and isinstance(wanted, Real):  # a name such as 007
        with suppress(ValueError):
            return signed(found) == wanted
    return composed(shown_value(found)) == composed(shown_value(wanted))


def chosen_lines(lines: Sequence[AnyLine], reading: Reading) -> list[AnyLine]:
    """The largest or smallest of a column is that among the lines which all else has left."""
    if where := reading.where:
        lines = [own for own in lines if where.value(partial(number_in, own)) > 0]
        if not lines:
            raise ConfigError(f"no point has {where.text}")
    for name, wanted in sorted(reading.at, key=lambda own: own[1] in ENDS):
        if name not in lines[0]:
            raise ConfigError(unknown("column", name, lines[0]))
        if wanted in ENDS and all(line[name] != wanted for line in lines):
            numbers = [own for line in lines if not math.isnan(own := number_in(line, name))]
            wanted = (max if wanted == "largest" else min)(numbers, default=math.nan)
        present = list(dict.fromkeys(line[name] for line in lines))
        if not (lines := [line for line in lines if _is_at(line[name], wanted)]):
            listed = [f"{own:.12g}" if isinstance(own, float) else str(own) for own in present]
            raise ConfigError(
                f"no point has {name} = {shown_value(wanted)}. Its values are:"
                f" {', '.join(listed[:_MOST_SHOWN])}{', ...' * (len(listed) > _MOST_SHOWN)}"
            )
    if len(lines) > 1 and not reading.take:
        raise ConfigError(
            f"it is about {len(lines)} points. Choose one with `at`, or say what to `take`:"
            f" {', '.join(ENDS)}, mean or {EXPONENT}a column"
        )
    return list(lines)


def check_claim(claim: Claim, sweeps: Mapping[str, Sweep]) -> None:
    """As far as it can be: some columns and the lines of side tables follow only from the runs."""
    side_tables = [
        f"{name}_{own.name}"
        for name, sweep in sweeps.items()
        for own in sweep.measurements
        if own.side_table
    ]
    if not claim.reading:
        raise ConfigError("it needs a `value`: a column of a table, or a formula of columns")
    for reading in claim.readings:
        if reading.table is None and len(sweeps) > 1:
            raise ConfigError(f"it needs a `table`, one of: {', '.join([*sweeps, *side_tables])}")
        table = reading.table or next(iter(sweeps))
        if table in sweeps:
            _check_reading(reading, sweeps[table])
        elif table not in side_tables:
            raise ConfigError(unknown("table", table, [*sweeps, *side_tables]))
        elif table.endswith("_survivor_sets") and (
            reading.take or {*ENDS} & {*dict(reading.at).values()}
        ):
            raise ConfigError(f"{table} has no line for a share of 0, so name one line with `at`")


def _check_reading(reading: Reading, sweep: Sweep) -> None:
    lines = [row.start | row.parameters for row in sweep.rows]
    measured = [own for own in sweep.measurements if not own.fitted_to]
    known = list(lines[0])
    for own in measured:
        known += [own.name] if not own.axis or own.overall or own.tabulates_last else []
        known += [f"{own.name}_{name}" for name in sweep.species] if own.axis == SPECIES else []
    of_own_functions = tuple(own.name for own in measured if own.name not in MEASUREMENTS)
    for name in (*reading.value.names, *reading.parameters):
        if name not in known and not name.startswith(of_own_functions):
            raise ConfigError(unknown("column", name, known))
    if set(reading.parameters) <= set(lines[0]):
        chosen_lines(lines, reading)
