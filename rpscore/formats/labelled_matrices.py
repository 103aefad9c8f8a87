"""Separates the entries of a square matrix from the names of its rows and columns."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from rpscore.formats.edge_lists import is_networkx_graph
from rpscore.formats.file_options import FileOptions, two_readings
from rpscore.formats.sheets import (
    TRUTH_VALUES,
    Cells,
    Sheet,
    is_count,
    is_number,
    number_of,
    table_of,
    warn_of_unclear_numbers,
)
from rpscore.formulas.names import NAME, composed

MAX_ROWS = 255
MISSING = "#N/A"  # stands for every spelling of a missing entry, and cannot be read as a formula
BLANKS = "", "-", "–", "—"
PLACEHOLDERS = *BLANKS, "na", "n/a", "#n/a", "nan", "none", "null", "x", "×", "*", ".", "\\", "/"
_MISSING_WORDS = "NA", "N/A", "NaN", "nan", "NULL", "None"
_TOTALS = "total", "totals", "grand total"


class LabelledMatrix(NamedTuple):
    """A square matrix whose entries are text, since they may be formulas."""

    entries: Cells
    names: list[str] | None  # of the rows and columns alike; None if they are absent or numbers
    caveat: str = ""  # a warning, if the cells could also be read in another way

    @property
    def has_blank_diagonal(self) -> bool:
        """Whether every entry on the diagonal is blank, or a placeholder such as a dash."""
        return _has_blank_diagonal(self.entries)


def _has_blank_diagonal(cells: Cells) -> bool:
    """Whether every cell on the diagonal is blank, or a placeholder such as a dash or NA."""
    return all(row[index].lower() in PLACEHOLDERS for index, row in enumerate(cells))


def cell_text(entry: Any) -> str:
    """Spell an entry of a matrix from Python as it would stand in a cell of a file."""
    if isinstance(entry, float | np.floating) and np.isnan(entry):
        return MISSING
    if isinstance(entry, bool | np.bool_):
        return str(int(entry))
    return "" if entry is None else composed(str(entry).strip())


def matrix_in(content: Any, options: FileOptions, size: int | None) -> LabelledMatrix:
    """Find a square matrix in a file's content. `size` is its number of rows, if that is known."""
    if isinstance(content, Sheet):
        return _matrix_in_sheet(content, options, size)
    names = None
    if is_networkx_graph(content):
        import networkx as nx

        names, content = list(map(str, content)), nx.to_scipy_sparse_array(content)
    shape: tuple[int, ...] = getattr(content, "shape", ())
    if len(shape) != 2 or not shape[0] == shape[1] <= MAX_ROWS:
        found = f"has the shape {shape}" if shape else "is not an array"
        raise ValueError(f"a matrix is square, with at most {MAX_ROWS} rows, but this {found}")
    array = content.toarray() if scipy.sparse.issparse(content) else content
    entries = [list(map(cell_text, row)) for row in array.tolist()]
    return LabelledMatrix(entries, names and _names_among(names))


def _matrix_in_sheet(sheet: Sheet, options: FileOptions, size: int | None) -> LabelledMatrix:
    """Read a matrix from text, in which blank rows and columns are either padding or zeros.

    They are zeros if the matrix then has a blank diagonal, as a matrix with blanks for its zeros
    does, and if it has none without them.
    """
    table = table_of(sheet, options)
    warn_of_unclear_numbers(table, options)

    def matrix_of(cells: Cells) -> LabelledMatrix:
        """Split the cells into names and entries, with TRUE, FALSE and NA respelt."""
        cells = [[TRUTH_VALUES.get(cell, cell) for cell in row] for row in cells]
        matrix = split_labels(cells, size, options.header, options.index)
        entries = [
            [MISSING if cell in _MISSING_WORDS else cell for cell in row] for row in matrix.entries
        ]
        return matrix._replace(entries=entries)

    if options.trim is not None or not table.untrimmed:
        return matrix_of(table.untrimmed or table.cells if options.trim is False else table.cells)
    untrimmed = None
    with suppress(ValueError):
        untrimmed = matrix_of(table.untrimmed)
    if not untrimmed or not untrimmed.has_blank_diagonal:
        return matrix_of(table.cells)
    with suppress(ValueError):
        if (trimmed := matrix_of(table.cells)).has_blank_diagonal:
            caveat = two_readings(
                f"it was read as {len(trimmed.entries)} species, without blank rows and columns",
                f"those are zeros, for {len(untrimmed.entries)} species",
                "trim: false",
                "trim: true",
            )
            return trimmed._replace(caveat=caveat)
    return untrimmed


def split_labels(
    cells: Cells, size: int | None, header: bool | None = None, index: bool | None = None
) -> LabelledMatrix:
    """Separate a table into a square matrix and the names above it, at its left, or both.

    `header` and `index` say whether the first row and the first column hold names. Where they are
    None, the table's shape decides, and for a square table its cells do. `size` is the matrix's
    number of rows, if that is known.
    """
    cells = _without_totals(cells)
    extra_rows, caveat = len(cells) - len(cells[0]), ""
    is_stated = (header, index) != (None, None)
    if extra_rows:
        has_header, has_index = extra_rows > 0, extra_rows < 0
    elif is_stated:
        has_header = has_index = bool(header or index)
    elif size == len(cells):
        has_header = has_index = False
    else:
        has_header, caveat = _has_labels_on_both_sides(cells)
        has_index = has_header
    if abs(extra_rows) > 1 or header not in (None, has_header) or index not in (None, has_index):
        raise ValueError(f"a matrix is square, but this has {len(cells)} rows of {len(cells[0])}")
    above = cells[0][has_index:] if has_header else []
    left = [row[0] for row in cells[has_header:]] if has_index else []
    entries = [row[has_index:] for row in cells[has_header:]]
    if above and left:
        return _in_order_of_columns(entries, above, left)._replace(
            caveat=caveat if not size else ""
        )
    labels = above or left
    if not is_stated and not is_count(labels) and any(is_number(label or "0") for label in labels):
        raise ValueError(
            "a matrix is square, but this has one row or column of numbers too many. If that names"
            f" the species, write {{file: ..., {'header' if above else 'index'}: true}}"
        )
    other_side = {row[0] for row in entries} if above else set(entries[0])
    if len(other_side & {label for label in labels if NAME.fullmatch(label)}) > 1:
        raise ValueError(
            f"a matrix is square, but this has {len(cells)} rows of {len(cells[0])} cells, with"
            " names on both sides: delete any row or column that is not a species"
        )
    return LabelledMatrix(entries, _names_among(labels), caveat if not size else "")


def _has_labels_on_both_sides(cells: Cells) -> tuple[bool, str]:
    """Decide whether the first row and column of a square table are labels, or entries.

    Return the answer, and a warning if the other answer is plausible too. The doubtful tables are
    those whose whole diagonal is blank, because a blank corner then proves nothing.
    """
    (corner, *above), left = cells[0], [row[0] for row in cells[1:]]
    if not above or is_number(corner):
        return False, ""
    are_names = all(map(NAME.fullmatch, above)) and all(map(NAME.fullmatch, left))
    are_same = sorted(map(str.lower, above)) == sorted(map(str.lower, left))
    are_distinct = all(above) and len(set(above)) == len(above)
    if are_names and ({*above, *left}.isdisjoint(_MISSING_WORDS) or (are_same and are_distinct)):
        return True, ""
    as_labels = "its first row and column were read as labels", "they are entries"
    as_entries = "its first row and column were read as entries", "they are labels"
    if not _has_blank_diagonal(cells):
        is_text = not any(is_number(label or "0") for label in (*above, *left))
        one_side_counts = not corner and (is_count(above) or is_count(left))
        is_formula_corner = corner and not (is_count(above) or is_text or NAME.fullmatch(corner))
        is_labelled = are_same or one_side_counts or (is_text and not corner)
        if not is_labelled and NAME.fullmatch(corner) and all(map(str.isdecimal, above + left)):
            return False, two_readings(*as_entries, "header: true", "header: false")
        return are_distinct and is_labelled and not is_formula_corner, ""
    if not (are_distinct and above == left):
        return False, ""
    if any(" " in label or "." in label for label in above if not is_number(label)):
        return True, ""  # names such as E. coli, which cannot be entries
    if is_count(above):
        return True, two_readings(*as_labels, "header: false", "header: true")
    return False, two_readings(*as_entries, "header: true", "header: false")


def _in_order_of_columns(entries: Cells, above: list[str], left: list[str]) -> LabelledMatrix:
    """Sort the rows of a matrix that is labelled on both sides into the order of its columns."""
    if sorted(map(_letters, above)) == sorted(map(_letters, left)) and set(above) != set(left):
        spelling = {_letters(name): name for name in left}
        above = [spelling[_letters(name)] for name in above]
    if sorted(above) == sorted(left) and len(set(above)) == len(above):
        row_of = dict(zip(left, entries, strict=True))
        return LabelledMatrix([row_of[name] for name in above], _names_among(above))
    if is_count(above) or is_count(left):  # only one side has names
        return LabelledMatrix(entries, _names_among(left if is_count(above) else above))
    raise ValueError(
        f"the matrix names its columns {', '.join(above)}, but its rows {', '.join(left)}:"
        " give both the same names. If these are rates, list a name in `species` for every row"
    )


def _letters(name: str) -> str:
    """Reduce a name to its letters and digits in lower case, since R writes E. coli as E..coli."""
    return "".join(filter(str.isalnum, name.lower()))


def _names_among(labels: list[str]) -> list[str] | None:
    """Return the labels if they are names, or None if they are numbers."""
    return None if all(map(is_number, labels)) else labels


def _without_totals(cells: Cells) -> Cells:
    """Leave out a last row and a last column that are labelled as totals."""

    def without_last_row_of_totals(rows: Cells) -> Cells:
        """Leave out a last row labelled "total", or one labelled "sum" or "all" that holds sums."""
        label = rows[-1][0].lower()
        if len(rows) > 2 and label in _TOTALS:
            return rows[:-1]
        has_labels_above = not rows[0][0] or not any(map(is_number, rows[0]))
        if len(rows) > 2 and label in ("sum", "all") and has_labels_above:
            *parts, total = (
                [number_of(cell) if is_number(cell) else 0 for cell in row[1:]] for row in rows[1:]
            )
            return rows[:-1] if np.allclose(np.sum(parts, 0), total, rtol=0.05) else rows
        return rows

    def transposed(rows: Cells) -> Cells:
        return [list(column) for column in zip(*rows, strict=True)]

    return transposed(without_last_row_of_totals(transposed(without_last_row_of_totals(cells))))
