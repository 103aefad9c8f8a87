"""Finds the header of an edge list, and the two columns that hold the nodes."""

import re
from itertools import chain

from rpscore.formats.file_options import FileOptions, two_readings
from rpscore.formats.nodes import node_named
from rpscore.formats.sheets import Cells, column_numbers, is_count, is_number

# The headings of the two columns of nodes. A header is searched for each pattern in turn.
_NODE_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(source|target|from|to|src|dst|tgt)[ _]?(node)?[ _]?(id)?",
        r"(node|vertex|site|patch|id|name)[ _]?[12ab]|v[12]",
        r"head|tail|origin|destination|first|second",
        r"[ij]",
        r"[uv]",
        r"start|end",
    )
]
_VAGUE_HEADING = re.compile(r"(?i)node|vertex|site|patch|id|name")
_NO_NODES = re.compile(r"(?i)|unnamed: \d+|index|edge([ _]?id)?|t|time(stamp)?|date")
_MAX_HEADING_ROWS = 3


def count_heading_rows(rows: Cells, separator: str, options: FileOptions) -> int:
    """Count the titles and the header at the top of an edge list, which are not edges."""
    if options.header is False:
        return 0
    count = 0
    while count < min(_MAX_HEADING_ROWS, len(rows)) and _is_heading(rows, count):
        count += 1
    has_header = count and len(rows[count - 1]) >= len(rows[-1])
    if has_header or count + 1 >= len(rows):
        return count
    if options.header or set(options.columns or "?") <= set(rows[count]) - set("123456789"):
        return count + 1
    return count + _first_row_is_header(rows[count:], separator, options)


def _is_heading(rows: Cells, number: int) -> bool:
    """Whether the row with this `number` is surely a title or a header, and not an edge."""
    row, last_row = rows[number], rows[-1]
    words = [cell for cell in row if cell]
    if not row[0] and len(row) > 2:  # the blank corner above the index of pandas or R
        return True
    if all(map(_is_numeric, last_row[:2])):
        return not _is_numeric(words[0]) and (len(words) > 2 or not _is_numeric(words[-1]))
    names_columns = named_node_columns(row) and not any(map(is_number, row))
    if names_columns and any(map(is_number, last_row)):
        return True
    is_vague_header = len(words[0]) > 1 and all(map(_is_node_heading, words[:2]))
    if not (is_vague_header or names_columns or len(words) != len(last_row)):
        return False
    other_cells = chain.from_iterable(other[:2] for other in rows if other is not row)
    return set(words).isdisjoint(other_cells)


def _is_numeric(cell: str) -> bool:
    """Whether a cell is a number, or a node's coordinates such as (0, 1), and so is no heading."""
    return is_number(cell) or isinstance(node_named(cell), tuple)


def _is_node_heading(cell: str) -> bool:
    """Whether a cell is a word, such as "source" or "node", that heads a column of nodes."""
    return any(pattern.fullmatch(cell) for pattern in (*_NODE_HEADINGS, _VAGUE_HEADING))


def _first_row_is_header(rows: Cells, separator: str, options: FileOptions) -> bool:
    """Decide about a first row that looks like an edge, and warn if it might be a header.

    It might give the numbers of nodes and edges, be the numbers that pandas gives to unnamed
    columns, or name the columns in the user's own words.
    """
    first, body = rows[0], rows[1:]
    nodes = set(chain.from_iterable(row[:2] for row in body))
    is_isolated = not nodes.intersection(first[:2])
    is_pandas_header = first[0] == "0" and is_count(first)
    if is_pandas_header and not any(map(is_number, nodes)):
        return True
    if _are_counts(first, body, nodes):
        if len(first) != len(body[-1]):
            return True
        is_header, other_meaning = is_isolated, "counts the nodes and edges"
    elif is_pandas_header and separator != " ":  # most lists with spaces begin with the edge 0 1
        if any({*row[:2]} == {"0", "1"} for row in body):
            return False  # the graph has this edge in any case
        is_header, other_meaning = False, "is the header that pandas gives to unnamed columns"
    elif not any(map(is_number, first)) and (is_isolated or _has_numbers_below(first, body)):
        is_header, other_meaning = _has_numbers_below(first, body), "is a header"
    else:
        return False
    start = f"its first line, {separator.join(first)[:40]!r}, was read as"
    as_edge = f"{start} an edge", f"it {other_meaning}", "header: true", "header: false"
    as_header = f"{start} a header", "it is an edge", "header: false", "header: true"
    options.warn(two_readings(*(as_header if is_header else as_edge)))
    return is_header


def _has_numbers_below(first: list[str], body: Cells) -> bool:
    """Whether a column beyond the second has only numbers below its first cell, as weights do."""
    return any(
        all(len(row) > column and is_number(row[column]) for row in body)
        for column in range(2, len(first))
    )


def _are_counts(first: list[str], body: Cells, nodes: set[str]) -> bool:
    """Whether a first row of whole numbers fits the counts of the nodes and of the edges below."""
    if len(first) > 3 or not all(map(str.isdecimal, first)):
        return False
    node_count, edge_count = int(first[0]), int(first[-1])
    if len(first) == 1:
        return node_count in (len(nodes), len(body))
    labels_fit = all(int(node) <= node_count for node in nodes if node.isdecimal())
    is_square = len(first) == 2 or first[0] == first[1]
    return edge_count == len(body) and len(nodes) <= node_count and labels_fit and is_square


def named_node_columns(header: list[str]) -> list[int]:
    """Return the two columns that a header names as the ends of an edge, or else an empty list."""
    for pattern in _NODE_HEADINGS:
        if len(columns := [k for k, cell in enumerate(header) if pattern.fullmatch(cell)]) == 2:
            return columns
    return []


def node_columns(header: list[str], body: Cells, options: FileOptions) -> list[int]:
    """Choose the two columns of an edge list that hold the nodes, counted from 0.

    The key `columns` decides, or else the `header`, which is empty if the file has none. Failing
    that, the first two columns are taken, with a warning if there are more.
    """
    width = max(2, *map(len, body))
    if options.columns:
        if len(options.columns) != 2:
            raise ValueError("columns: name the two columns that hold the nodes")
        return column_numbers(options.columns, header, width)
    headings = [*header, *["?"] * width][:width]
    candidates = [k for k, heading in enumerate(headings) if not _NO_NODES.fullmatch(heading)]
    if width == 2 or len(candidates) < 2:
        candidates = list(range(width))
    columns = named_node_columns(header[:width])
    if not columns and len(candidates) > 2:
        one, two, three = (column_name(header, column) for column in candidates[:3])
        options.warn(
            two_readings(
                f"columns {one} and {two} were read as the nodes, and the others as weights or"
                " labels, which are ignored",
                "the nodes are in other columns",
                f"columns: [{two}, {three}]",
                f"columns: [{one}, {two}]",
            )
        )
    elif columns:
        ignored = [k for k in candidates if k not in columns and headings[k].lower() != "id"]
        if varying := [k for k in ignored if len({tuple(row[k : k + 1]) for row in body}) > 1]:
            names = ", ".join(column_name(header, column) for column in varying)
            options.warn(f"every row was read as a plain edge, and this was ignored: {names}")
    return columns or candidates[:2]


def column_name(header: list[str], column: int) -> str:
    """Name a column as the key `columns` would: by its heading, or else by its number from 1."""
    return header[column] if column < len(header) and header[column] else str(column + 1)
