"""Carries the notes of a table's rows over to the numbers that rest on those rows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import filterfalse
from typing import Any

from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import (
    TableRow,
    measurement_in,
    points_behind,
    sweep_of,
)
from rpscore.measurements.extinction import CRITICAL_MOBILITY, EXTINCTION_PROBABILITY
from rpscore.models import MODELS
from rpscore.models.point import Trait

Cell = tuple[TableRow, str]  # a row, and one of its columns
_CELLS_READ: ContextVar[list[Cell] | None] = ContextVar("cells_read", default=None)
_NO_INTERVAL = re.compile("(, and )?one replica gives no interval")
_PRECISION_WAS_REACHED = re.compile(r"precision: \S+ was reached")  # which is no caveat
_REMARKS = re.compile(r"(?<=: measured of ).*?(?=, and |$)")  # they list the survivors
NUMBER_IN_NOTE = re.compile(r"\b\d+(?:\.\d+)?(?:e[-+]?\d+)?\b")


@contextmanager
def cells_read() -> Iterator[list[Cell]]:
    """Collect the cells of tables that are read within the block, so that their notes can be shown.

    Since this is automatic, no function that tests a claim can forget a note.
    """
    cells: list[Cell] = []
    token = _CELLS_READ.set(cells)
    try:
        yield cells
    finally:
        _CELLS_READ.reset(token)


def mark_as_read(row: Mapping[str, Any], column: str = "") -> None:
    """Record that a result rests on a cell, or without a `column` on the row's simulations."""
    if (cells := _CELLS_READ.get()) is not None and isinstance(row, TableRow):
        cells.append((row, column))


def remark(text: str) -> None:
    """Add a remark of its own to the notes on the result that is being worked out."""
    mark_as_read(TableRow({"note": text}, "", 0))


def is_exact(row: Mapping[str, Any]) -> bool:
    """Whether the row is the one run of a deterministic model, which needs no interval."""
    return row.get("replicas") == 1 and Trait.DETERMINISTIC in MODELS[row["model"]].traits


def parts_of_note(
    row: Mapping[str, Any], used: str, measurements: Iterable[str], with_warnings: bool
) -> Iterator[str]:
    """Yield what the row's note says about the measurement `used`.

    With `with_warnings`, also yield the parts that name none of the `measurements`, and so concern
    the whole grid point. A deterministic run's lack of an interval is not worth a note, and is
    dropped.
    """
    note = row.get("note")
    for part in note.split("; ") if isinstance(note, str) and note else ():
        heading, _, text = part.partition(": ")
        names = heading.split(", ")
        if set(names).isdisjoint(measurements):
            yield from [part] * with_warnings
        elif used in names and (text := _NO_INTERVAL.sub("", text) if is_exact(row) else text):
            yield f"{used}: {text}"


def _notes_on_cell(
    row: TableRow, column: str, results: StoredResults, with_warnings: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield the position of each grid point behind a cell, with the notes that bear on it.

    A cell of a side table, such as a critical mobility, rests on many points, and may have a note
    itself. The note of an analysis' row already speaks of its points.
    """
    sweep, side_measurement = sweep_of(row.table, results) or ("", None)
    if not sweep or not (side_measurement or row.get("note")):
        yield row.position, row["note"].split("; ") if row.get("note") else []
        return
    measurements = results.sweeps[sweep].attrs["measurements"]
    if side_measurement:
        used = EXTINCTION_PROBABILITY if side_measurement == CRITICAL_MOBILITY else side_measurement
        row_notes = list(parts_of_note(row, column, row, with_warnings))
    else:
        used, row_notes = measurement_in(column, measurements) or "", []
    used = used if f"{column}_low" in row else ""
    for position in points_behind(row, sweep, results):
        point = results.tables[sweep].iloc[position].to_dict() if side_measurement else row
        yield position, [*row_notes, *parts_of_note(point, used, measurements, with_warnings)]


def notes_on(
    cells: Iterable[Cell], results: StoredResults, with_warnings: bool = True
) -> list[str]:
    """List what the tables' notes say about these cells, and about the grid points behind them.

    Of notes that differ only in their numbers or in the survivors that they list, the one with the
    largest numbers stands for all. `with_warnings` includes what is said of a whole point.
    """
    texts, noted, read = defaultdict(set), defaultdict(set), defaultdict(set)
    for row, column in cells:
        for position, notes in _notes_on_cell(row, column, results, with_warnings):
            read[row.table].add(position)
            for text in filterfalse(_PRECISION_WAS_REACHED.fullmatch, notes):
                kind = row.table, NUMBER_IN_NOTE.sub("#", _REMARKS.sub("", text))
                texts[kind].add(text)
                noted[kind].add(position)
    notes = []
    for (table, wording), variants in texts.items():
        text = max(
            sorted(variants), key=lambda text: list(map(float, NUMBER_IN_NOTE.findall(text)))
        )
        count, total = len(noted[table, wording]), len(read[table])
        places = [f"in {table}"] if table and len(set(read) - {""}) > 1 else []
        if len(variants) > 1 or count < total:
            places.append(f"{'or similar, ' * (len(variants) > 1)}at {count} of {total} points")
        notes.append(f"{text} ({', '.join(places)})" if places else text)
    return notes
