"""Formats CSV tables for the page, as columns that it can show, sort and filter."""

import math
from pathlib import Path
from typing import Any

from rpscore._rounding import short, to_interval
from rpscore.claims.claimed_rows import is_of_analysis
from rpscore.formats.sheets import is_number
from rpscore.tables.csv_files import read_cells, text_columns

# A column has a "name", and the "texts" of its cells. It may also have "asides", which follow those
# texts in grey, and the "numbers" by which it is sorted.
Column = dict[str, Any]
_Rows = list[dict[str, str]]


def table_of(path: Path) -> dict[str, Any]:
    """Read a table of results, and return its "columns" and the number of its "rows".

    Empty columns are dropped. Parameters that are the same in all rows are listed once, under
    "constants".
    """
    header, rows = read_cells(path)
    text_names = {*text_columns(header), "graph"}
    columns, constants = [], []
    for name in header:
        is_measured, distinct = f"{name}_low" in header, {row[name] for row in rows}
        if name.endswith(("_low", "_high")) or not (is_measured or any(distinct)):
            continue
        if is_measured:
            columns.append(_measured_column(name, rows))
        elif len(distinct) > 1 or (is_of_analysis(header) and len(rows) == 1):
            columns.append(_plain_column(name, rows, name in text_names))
        else:
            constants.append(_plain_column(name, rows[:1], name in text_names))
    return {"columns": columns, "constants": constants, "rows": len(rows)}


def scorecard_of(path: Path) -> dict[str, Any]:
    """Read the table of claims, and return it like `table_of`, with remarks below its cells."""
    _, rows = read_cells(path)

    def column(title: str, name: str, aside: str = "") -> Column:
        """Return the column `name` under a new title, with the column `aside` below its cells."""
        asides = {"asides": [row[aside] for row in rows]} if aside else {}
        return _plain_column(name, rows, name == "statement") | {"name": title} | asides

    columns = [
        column("claim", "statement", "quantity"),
        column("claimed", "paper"),
        _measured_column("measured", rows),
        column("tolerance", "tolerance", "tolerance_reason"),
        column("verdict", "verdict", "note") | {"isVerdict": True},
    ]
    return {"columns": columns, "constants": [], "rows": len(rows)}


def _number(cell: str) -> float:
    """Read a CSV cell as a number, or as NaN if it is empty or holds text."""
    return float(cell) if is_number(cell) or cell in ("inf", "-inf") else math.nan


def _for_json(number: float) -> float | str | None:
    """Return a number as JSON can hold it: None for NaN, and JavaScript's word for infinity."""
    if math.isinf(number):
        return "Infinity" if number > 0 else "-Infinity"
    return None if math.isnan(number) else number


def _measured_column(name: str, rows: _Rows) -> Column:
    """Format a table's column of measured values, each rounded to suit its confidence interval.

    The page shows each interval in grey after its value, as the cell's `aside`.
    """
    values = [_number(row[name]) for row in rows]
    cells = [
        ("–", "")
        if math.isnan(value)
        else to_interval(value, _number(row[f"{name}_low"]), _number(row[f"{name}_high"]))
        for value, row in zip(values, rows, strict=True)
    ]
    return {
        "name": name,
        "texts": [text for text, _ in cells],
        "asides": [interval for _, interval in cells],
        "numbers": list(map(_for_json, values)),
    }


def _plain_column(name: str, rows: _Rows, is_text: bool) -> Column:
    """Format a column without intervals. If it `is_text`, even what looks numeric is left alone."""
    cells = [row[name] for row in rows]
    numbers = {cell: math.nan if is_text else _number(cell) for cell in set(cells)}
    texts = {
        cell: cell if math.isnan(number) or cell.isdecimal() else short(number)
        for cell, number in numbers.items()
    }
    column: Column = {"name": name, "texts": [texts[cell] for cell in cells]}
    if not all(map(math.isnan, numbers.values())):
        column["numbers"] = [_for_json(numbers[cell]) for cell in cells]
    return column
