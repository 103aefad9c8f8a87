"""The key `points`: a list of sets of keys, a CSV file with a row for each, or a mesh."""

import math
import re
from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import Any

from rpscore._amounts import counted
from rpscore.formats.file_format import names_a_file, naming_file, read_file
from rpscore.formats.file_options import TABLE_OPTIONS, FileOptions
from rpscore.formats.sheets import (
    Cells,
    Sheet,
    column_numbers,
    is_number,
    table_of,
    warn_of_unclear_numbers,
)
from rpscore.formats.summaries import record_summary
from rpscore.keys.converters import MAX_POINTS, is_list, listed, named_keys, text, whole

_NOTES = re.compile(r"(?i)(note|comment|remark)s?")  # columns that are only for the reader
_COUNTS = "l", "replicas", "frames", "samples", "capacity", "grid", "streams", "tile"


def read_points(value: Any) -> tuple[dict[str, Any], ...]:
    """Convert the key `points` to a dictionary of keys for each grid point.

    The values stay as they were typed, since only the sweep knows its rates and parameters.
    """
    if hasattr(value, "columns"):
        table = value[[title for title in value.columns if not _NOTES.fullmatch(str(title))]]
        value = [row.dropna().to_dict() for _, row in table.astype(object).iterrows()]
    if isinstance(value, Mapping) and not names_a_file(value):
        value = _mesh(value)
    points = (
        list(value) if is_list(value) else _points_in_file(FileOptions.of(value, TABLE_OPTIONS))
    )
    if not 0 < len(points) <= MAX_POINTS:
        raise ValueError(f"expected 1 to {MAX_POINTS:,} points, not {len(points):,}")
    for number, point in enumerate(points, 1):
        if not isinstance(point, Mapping):
            raise ValueError(f"point {number} is not a set of keys such as {{L: 40, replicas: 8}}")
    return tuple(dict(point) for point in points)


def _mesh(given: Mapping) -> list[dict[str, float]]:
    """List the points inside a simplex, for {simplex: [a, b, c], steps: 20}.

    At each point the names are positive multiples of 1 / steps, and add up to 1.
    """
    keys = named_keys(given, ["simplex", "steps"])
    if len(keys) < 2 or len(names := listed(text)(keys["simplex"])) < 2:
        raise ValueError("a mesh needs names and steps, as in {simplex: [a, b, c], steps: 20}")
    try:
        steps = whole(len(names), MAX_POINTS)(keys["steps"])
    except ValueError as error:
        raise ValueError(f"steps: {error}") from None
    if (count := math.comb(steps - 1, len(names) - 1)) > MAX_POINTS:
        raise ValueError(f"expected 1 to {MAX_POINTS:,} points, not {count:,}")
    shares = (
        [(end - start) / steps for start, end in pairwise((0, *cuts, steps))]
        for cuts in combinations(range(1, steps), len(names) - 1)
    )
    return [dict(zip(names, point, strict=True)) for point in shares]


def _points_in_file(file: FileOptions) -> list[dict[str, str]]:
    """Read a point from each row of a table. An empty cell keeps the sweep's value."""
    content = read_file(file)
    with naming_file(file.file):
        if not isinstance(content, Sheet):
            raise ValueError("points are a table with a header: save them as CSV")
        table = table_of(content, file)
        if all(map(is_number, table.cells[0])):  # numpy.savetxt writes its header as a comment
            table = table_of(Sheet(re.sub(r"(?m)^#(?=.*\n(?!#))", "", content.text, count=1)), file)
        header, *rows = _without_title_and_index(table.cells)
        columns = _columns_to_read(header, rows, file)
        points = [{header[k]: row[k] for k in columns if row[k]} for row in rows]
        _refuse_thousands(points, table.unclear_numbers)
    warn_of_unclear_numbers(table, file)
    names = ", ".join(header[column] for column in columns)
    record_summary(
        "points", file.file, f"{counted(len(points), 'point')}, with the columns {names}"
    )
    return points


def _without_title_and_index(cells: Cells) -> Cells:
    """Leave out the title above a table of one column, and the index that pandas and R write."""
    while (
        len(cells) > 2 and len(cells[0]) == 1 and not is_number(cells[1][0]) and " " in cells[0][0]
    ):
        cells = cells[1:]
    has_index = cells[0][0] in ("", "Unnamed: 0") and all(row[0].isdecimal() for row in cells[1:])
    return [row[1:] for row in cells] if has_index else cells


def _columns_to_read(header: list[str], rows: Cells, file: FileOptions) -> list[int]:
    """Check a table's header, and list the columns that the user chose, or else all but notes."""
    if any(map(is_number, header)):
        raise ValueError("its first row must name the columns")
    if file.columns:
        return column_numbers(file.columns, header, len(header))
    for column, title in enumerate(header):
        if title and header.count(title) > 1:
            raise ValueError(f"the column {title!r} is there twice")
        if not title and any(row[column] for row in rows):
            raise ValueError(f"column {column + 1} has values but no name")
    return [column for column, title in enumerate(header) if title and not _NOTES.fullmatch(title)]


def _refuse_thousands(points: list[dict[str, str]], unclear_numbers: frozenset[str]) -> None:
    """Refuse a count such as `replicas: 1.000`, unless all numbers are written with decimals."""
    numbers = {cell for point in points for cell in point.values() if is_number(cell)}
    if numbers <= unclear_numbers:
        return
    for point in points:
        for key, cell in point.items():
            if cell in unclear_numbers and key.lower() in _COUNTS:
                raise ValueError(
                    f"{cell} in the column {key} could have a decimal sign or a separator of"
                    " thousands: write {file: ..., decimal: comma} or {file: ..., decimal: point}"
                )
