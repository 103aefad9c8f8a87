"""Splits delimited text into cells, as spreadsheets and scripts save it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rpscore.errors import unknown
from rpscore.formats.file_options import FileOptions, two_readings
from rpscore.formulas.names import NAME, composed

Cells = list[list[str]]  # by row, and then by column
# Excel's line "sep=;", a Markdown fence, or a comment; but not an error value such as #DIV/0!
NOT_DATA = r'^"?sep=."?$|^```\w*$|^[ \t]*"?#(?![A-Z/0]+[!?]|N/A).*$'
TRUTH_VALUES = {"TRUE": "1", "True": "1", "true": "1", "FALSE": "0", "False": "0", "false": "0"}
_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+−]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS_WITH = {sign: re.compile(rf"[1-9]\d{{0,2}}([{sign}]\d{{3}})+") for sign in ".,"}


@dataclass(frozen=True)
class Sheet:
    """The text of a file that holds a table or an edge list, before it is split into cells."""

    text: str


class Table(NamedTuple):
    """The cells of a sheet, in rows of equal length, with decimal points in their numbers."""

    cells: Cells  # without titles, and without blank rows and blank columns at the edges
    # The same with all of those left in, since a blank cell can stand for 0 or for an empty site.
    # It is None if nothing was left out, or if the rows would then differ in length.
    untrimmed: Cells | None
    unclear_numbers: frozenset[str]  # such as 1.000 between semicolons, which may be 1 or 1000


def is_number(cell: str) -> bool:
    """Whether a cell is a plain number, and not a name or a formula."""
    return bool(_NUMBER.fullmatch(cell))


def number_of(cell: str) -> float:
    """Convert a cell that `is_number` accepts, whose minus signs may be typographic."""
    return float(cell.replace("−", "-"))


def is_count(cells: Sequence[str]) -> bool:
    """Whether the cells merely number rows or columns: from 0, from 1, from V1 or from Var1."""
    return any(
        all(cell == f"{prefix}{number}" for number, cell in enumerate(cells, first))
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("Var", 1))
    )


def column_numbers(wanted: Sequence[str], header: Sequence[str], width: int) -> list[int]:
    """Find the columns that the key `columns` names, by their header or by their number from 1.

    The result counts from 0. `header` is empty for a table that has none. If the header itself
    consists of numbers, as the 0, 1, 2 of pandas does, its headings count for more.
    """
    if set(wanted) <= set(header):
        return [header.index(name) for name in wanted]
    numbers = []
    for name in wanted:
        if name.isdecimal() and 1 <= int(name) <= width:
            numbers.append(int(name) - 1)
        elif composed(name) in header:
            numbers.append(header.index(composed(name)))
        else:
            choices = [*filter(None, header), f"a number from 1 to {width}"]
            raise ValueError(f"columns: {unknown('column', name, choices)}")
    return numbers


def separator_of(lines: Sequence[str], may_be_one_column: bool = True) -> str:
    """Guess what separates the cells of these non-blank lines: a tab, ; | , or a space.

    The last lines decide, since titles come first. A comma is tried last, because it may be a
    decimal sign.
    """
    sample = [re.sub(r'"[^"]*"', "_", line) for line in (*lines[:5], *lines[5:][-20:])]
    last_lines = sample[-3:]

    def lines_that_agree(separator: str) -> int:
        """Count the sampled lines that have the most usual number, above 0, of this separator."""
        counts = Counter(line.count(separator) for line in sample if separator in line)
        return max(counts.values(), default=0)

    def has_commas_in_text(separator: str | None, lines: list[str]) -> bool:
        """Whether splitting at this separator leaves commas that are not decimal signs."""
        cells = (cell.strip() for line in lines for cell in line.split(separator))
        return any("," in cell and not _DECIMAL_COMMA.fullmatch(cell) for cell in cells)

    for separator in "\t;|":
        is_usual = sum(separator in line for line in last_lines) > len(last_lines) / 2
        commas_fit_better = lines_that_agree(",") > lines_that_agree(separator)
        if is_usual and not (commas_fit_better and has_commas_in_text(separator, last_lines)):
            return separator
    if not sample or has_commas_in_text(None, last_lines[1:] or last_lines):
        return ","
    if len(last_lines[-1].split()) > 1 or not (may_be_one_column or "," in last_lines[-1]):
        return " "
    is_named_column = may_be_one_column and len(lines) > 1 and NAME.fullmatch(lines[0].strip())
    if is_named_column and all(is_number(line.strip().replace(",", ".")) for line in lines[1:]):
        return ";"  # which does not occur, so that decimal commas do not split the column
    return ","


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into cells. Quotes keep a cell together, and runs of spaces count as one."""
    if '"' not in line:
        return (
            line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
        )
    return _split_text(" ".join(line.split()) if separator == " " else line, separator)[0]


def _split_text(text: str, separator: str) -> Cells:
    """Split text into rows of cells by the rules of CSV, and strip the spaces round each cell."""
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error as error:
        raise ValueError(str(error)) from None


def table_of(sheet: Sheet, options: FileOptions) -> Table:
    """Split a sheet into a rectangular table, without its comments and titles."""
    text = composed(re.sub(NOT_DATA, "", sheet.text, flags=re.MULTILINE))
    lines = [line for line in text.split("\n") if line.strip()]
    separator = separator_of(lines)
    if separator == " ":
        rows = [split_line(line, separator) for line in lines]
    else:
        rows = [row for row in _split_text(text, separator) if len(row) > 1 or any(row)]
    filled_rows = _without_titles([row for row in rows if any(row)], separator)
    if not filled_rows:
        raise ValueError("it is empty")
    distinct = {cell for row in filled_rows for cell in row}
    respelt, unclear = _numbers_with_points(distinct, separator, options.decimal)

    def with_points(cells: Cells) -> Cells:
        return [[respelt.get(cell, cell) for cell in row] for row in cells] if respelt else cells

    cells = _rectangular(filled_rows, bool(options.header))
    has_untrimmed = len(set(map(len, rows))) == 1 and rows != cells
    return Table(with_points(cells), with_points(rows) if has_untrimmed else None, unclear)


def warn_of_unclear_numbers(table: Table, options: FileOptions) -> None:
    """Warn if the points in a table's numbers might separate thousands."""
    if table.unclear_numbers:
        options.warn(
            two_readings(
                f"{min(table.unclear_numbers)} was read with a decimal point",
                "the point separates thousands",
                "decimal: comma",
                "decimal: point",
            )
        )


def _without_titles(rows: Cells, separator: str) -> Cells:
    """Leave out the leading rows of text that do not fill the width of the table."""
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0

    def is_title(row: list[str]) -> bool:
        """Whether a row is one cell of text, or a sentence that was split at its spaces."""
        filled = [cell for cell in row if cell]
        is_sentence = separator == " " and len(row) not in (width, width - 1)
        is_one_cell = len(filled) == 1 and row[0] and width > 1
        return bool(is_sentence or is_one_cell) and not is_number(filled[0])

    first = next((number for number, row in enumerate(rows) if not is_title(row)), len(rows) - 1)
    return rows[first:]


def _rectangular(rows: Cells, has_header: bool) -> Cells:
    """Cut blank columns off both sides of a table, and refuse rows that are too short.

    A header may lack the corner above the names of the rows, as R and plain text leave it out.
    If the user says that the table `has_header`, that row may be of any shorter length.
    """
    width = max(max(number for number, cell in enumerate(row, 1) if cell) for row in rows)
    if len(rows) > 1 and len(rows[0]) == width - 1:
        is_numbered = is_count([row[0] for row in rows[1:]]) and (
            is_count(rows[0]) or not any(map(is_number, rows[0]))
        )
        if is_numbered or not is_number(rows[1][0] or "0"):
            rows = [["", *rows[0]], *rows[1:]]
    if has_header:
        rows = [rows[0] + [""] * (width - len(rows[0])), *rows[1:]]
    for number, row in enumerate(rows, 1):
        if len(row) < width:
            raise ValueError(
                f"row {number} ({', '.join(row)[:40]}) has {len(row)} cells,"
                f" and others have {width}"
            )
    first = next(column for column in range(width) if any(row[column] for row in rows))
    return [row[first:width] for row in rows]


def _numbers_with_points(
    cells: set[str], separator: str, decimal_sign: str | None
) -> tuple[dict[str, str], frozenset[str]]:
    """Respell the cells that have a decimal comma or separators of thousands as plain numbers.

    Return the new spelling of each such cell, and the cells whose point might separate thousands.
    Without a `decimal_sign` from the user, a comma that might separate thousands is refused.
    """
    if decimal_sign:
        decimal, thousands = ".," if decimal_sign == "point" else ",."
        grouped = re.compile(rf"[-+−]?{_THOUSANDS_WITH[thousands].pattern}([{decimal}]\d*)?")
        plain = {cell: cell.replace(thousands, "") for cell in cells if grouped.fullmatch(cell)}
        plain = {cell: cell for cell in cells if _DECIMAL_COMMA.fullmatch(cell)} | plain
        return {cell: number.replace(decimal, ".") for cell, number in plain.items()}, frozenset()
    with_comma = set(filter(_DECIMAL_COMMA.fullmatch, cells))
    unclear_commas = set(filter(_THOUSANDS_WITH[","].fullmatch, with_comma))
    unclear_points = set(filter(_THOUSANDS_WITH["."].fullmatch, cells))
    if with_comma and (unclear_points or (unclear_commas == with_comma and separator != ";")):
        raise ValueError(
            f"{min(unclear_points or unclear_commas)} could have a decimal sign or a separator of"
            " thousands: write {file: ..., decimal: comma} or {file: ..., decimal: point}"
        )
    # Semicolons are the habit of the countries that write 1.000 for a thousand.
    has_clear_point = any("." in cell and is_number(cell) for cell in cells - unclear_points)
    unclear = unclear_points if separator == ";" and not has_clear_point else ()
    return {cell: cell.replace(",", ".") for cell in with_comma}, frozenset(unclear)
