"""Finds the array of a start, a map or a mask in the content of any file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from rpscore.formats.file_format import naming_file, read_file
from rpscore.formats.file_options import FileOptions, two_readings
from rpscore.formats.nodes import RowNames
from rpscore.formats.pictures import Picture
from rpscore.formats.sheets import (
    TRUTH_VALUES,
    Cells,
    Sheet,
    Table,
    column_numbers,
    is_count,
    is_number,
    table_of,
    warn_of_unclear_numbers,
)


class GridReadings(NamedTuple):
    """The arrays that a file might hold. The shape of the space decides among them, if it can."""

    arrays: list[np.ndarray]  # the likeliest first; numbers if all cells are numbers, or else text
    caveat: str = ""  # a warning, for the case that no shape decides
    row_names: RowNames | None = None  # if the array is one column of a table

    def with_shape(self, shape: tuple[int, ...] | None) -> np.ndarray:
        """Return the reading that has this shape, or else the likeliest reading."""
        return next((array for array in self.arrays if array.shape == shape), self.arrays[0])


def read_grid(options: FileOptions, of_numbers: bool) -> GridReadings:
    """Read the file of a map or a mask (`of_numbers`), or of a start, which holds labels."""
    content = read_file(options)
    with naming_file(options.file):
        if isinstance(content, Sheet):
            table = table_of(content, options)
            warn_of_unclear_numbers(table, options)
            return _readings_of_table(table, options, of_numbers)
        if isinstance(content, Picture):
            content = content.numbers(options) if of_numbers else content.labels(options)
        elif scipy.sparse.issparse(content):
            content = content.toarray()
        if not isinstance(content, np.ndarray):
            raise ValueError("it holds a graph, and not a value for each site")
        return GridReadings([content])


def as_numbers(array: np.ndarray) -> np.ndarray:
    """Convert an array of text to numbers, if all of it spells numbers. Otherwise leave it."""
    try:
        return array.astype(float) if array.dtype.kind == "U" else array
    except ValueError:
        return array


def _readings_of_table(table: Table, options: FileOptions, of_numbers: bool) -> GridReadings:
    """List the grids that a table might be, with or without its header and its blank edges."""
    if options.columns:
        return _chosen_columns(table.cells, options)
    variants, caveat = [table.cells], ""
    if table.untrimmed and options.trim is False:
        variants = [table.untrimmed]
    elif table.untrimmed and options.trim is None and of_numbers:
        variants.append(table.untrimmed)
    elif table.untrimmed and options.trim is None:
        variants, caveat = _with_and_without_blank_edges(table.cells, table.untrimmed)
    grids: list[Cells] = []
    for cells in variants:
        for characters_or_cells in _split_or_whole(cells):
            readings, header_caveat = _with_and_without_labels(characters_or_cells, options)
            caveat = caveat or ("" if grids else header_caveat)
            grids += readings
    return GridReadings([_as_array(grid) for grid in grids if grid and grid[0]], caveat)


def _as_array(cells: Cells) -> np.ndarray:
    """Convert cells to an array of numbers or text. A single row or column gives one dimension."""
    if {cell for row in cells for cell in row} <= TRUTH_VALUES.keys():
        cells = [[TRUTH_VALUES[cell] for cell in row] for row in cells]
    return as_numbers(np.squeeze(np.array(cells)))


def _chosen_columns(cells: Cells, options: FileOptions) -> GridReadings:
    """Take the columns that the key `columns` names from a table, without their header."""
    is_named = not all(map(str.isdecimal, options.columns or ()))
    header = cells[0] if is_named or options.header else []
    columns = column_numbers(options.columns or (), header, len(cells[0]))
    chosen = [[row[column] for column in columns] for row in cells]
    has_header = (is_named or _is_header(chosen)) if options.header is None else options.header
    # A column of numbers without a heading is the index of pandas or R, and names nothing.
    others = [
        column[has_header:]
        for number, column in enumerate(zip(*cells, strict=True))
        if number not in columns and (column[0] or not all(map(str.isdecimal, column[1:])))
    ]
    row_names = RowNames(options.file, others) if len(columns) == 1 else None
    return GridReadings([_as_array(chosen[has_header:])], row_names=row_names)


def _with_and_without_blank_edges(trimmed: Cells, untrimmed: Cells) -> tuple[list[Cells], str]:
    """Order the two readings of a start with blank rows or columns: as padding, or as empty sites.

    A square reading is the likelier. Otherwise the blanks are sites if there are some after the
    filled cells too, and if the grid is of a kind that marks its empty sites with blanks. Return
    the readings, and a warning unless only one is square.
    """
    is_square = [len(cells) == len(cells[0]) for cells in (trimmed, untrimmed)]
    if is_square[0] != is_square[1]:
        return [trimmed, untrimmed] if is_square[0] else [untrimmed, trimmed], ""
    ends_blank = not any(untrimmed[-1]) or not any(row[-1] for row in untrimmed)
    shapes = [f"{len(cells)} x {len(cells[0])}" for cells in (trimmed, untrimmed)]
    if ends_blank and not all(is_number(cell) for row in trimmed for cell in row):
        taken = f"it was read as {shapes[1]} sites, with its blank rows and columns as empty sites"
        other = f"those are only padding round {shapes[0]} sites"
        return [untrimmed, trimmed], two_readings(taken, other, "trim: true", "trim: false")
    taken = f"it was read as {shapes[0]} sites, without its blank rows and columns"
    other = f"those are empty sites, of {shapes[1]}"
    return [trimmed, untrimmed], two_readings(taken, other, "trim: false", "trim: true")


def _split_or_whole(cells: Cells) -> Iterator[Cells]:
    """Yield the readings of rows such as ..AB. or 00120, which may have a character for each site.

    The rows are split first if that makes a square or a single row, unless they are decimals.
    """
    words = [row[0] for row in cells]
    lengths = set(map(len, words))
    if len(cells[0]) > 1 or len(lengths) > 1 or lengths == {1}:
        yield cells
        return
    are_decimals = all(re.fullmatch(r"-?\d+\.\d+(e.\d+)?", word) for word in words)
    characters = [list(word) for word in words]
    if len(words) in (1, *lengths) and not are_decimals:
        yield from (characters, cells)
    else:
        yield from (cells, characters)


def _is_header(cells: Cells) -> bool:
    """Whether the first row is text that names the columns, above numbers that are not all 0.

    Names above nothing but zeros may be a few individuals in an empty system.
    """
    if len(set(cells[0])) < len(cells[0]) or any(map(is_number, cells[0])):
        return False
    below = set().union(*cells[1:]) - {""}
    return bool(below - {"0"}) and all(map(is_number, below))


def _is_unlike(cells: Cells) -> bool:
    """Whether some label of the first row occurs in no other row, so that it may not be a state."""
    return not set(cells[0]) <= set().union(*cells[1:])


def _with_and_without_labels(cells: Cells, options: FileOptions) -> tuple[list[Cells], str]:
    """Order the readings of a grid whose first row and column may be labels, as pandas writes.

    Return the readings, the likeliest first, and a warning if the second is plausible too.
    """
    without_header, without_both = cells[1:], [row[1:] for row in cells[1:]]
    has_corner = len(cells) > 2 and not (is_number(cells[0][0]) or is_count(cells[0]))
    has_index = has_corner and len(cells[0]) > 1 and is_count([row[0] for row in cells[1:]])
    if (options.header, options.index) != (None, None):
        index = bool(options.header) and has_index if options.index is None else options.index
        header = has_index and index if options.header is None else options.header
        return [[row[index:] for row in cells[header:]]], ""
    if has_index and (not cells[0][0] or is_count(cells[0][1:]) or _is_header(cells)):
        return [without_both, cells, without_header], ""
    if _is_header(cells):
        return [without_header, cells], ""
    is_numbered = len(cells) > 1 and is_count([row[0] for row in cells])
    without_index = [[row[1:] for row in cells]] if is_numbered else []
    if is_numbered and len(cells[0]) == len(cells) + 1:
        taken = "its first column was read as the numbers of the rows"
        caveat = two_readings(taken, "it holds sites", "index: false", "index: true")
        return [*without_index, cells], caveat
    readings, caveat = _with_and_without_first_row(cells)
    return readings + without_index, caveat


def _with_and_without_first_row(cells: Cells) -> tuple[list[Cells], str]:
    """Order the readings of a grid whose first row may hold sites, or may number the columns.

    The row is taken for a header if it counts, as in 0, 1, 2, and leaves a square. Return the
    readings, the likeliest first, and a warning if the second is plausible too.
    """
    without_header = cells[1:]
    if len(cells) < 3 or not is_count(cells[0]):
        return [cells] if any(map(is_number, cells[0])) else [cells, without_header], ""
    first_row = f"its first row, {', '.join(cells[0])[:40]}, was read as"
    if len(cells[0]) > 1 and len(cells) == len(cells[0]) + 1:
        caveat = two_readings(
            f"{first_row} a header", "it holds sites", "header: false", "header: true"
        )
        return [without_header, cells], "" if _is_unlike(cells) else caveat
    caveat = two_readings(f"{first_row} sites", "it is a header", "header: true", "header: false")
    return [cells, without_header], caveat if cells[0] == ["0"] else ""
