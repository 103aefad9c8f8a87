"""Finds the edges of a graph in the content of any file."""

import io
import re
import unicodedata
from collections import Counter
from itertools import chain
from typing import Any

import numpy as np
import scipy

from rpscore.formats.adjacency import (
    adjacency_table,
    edges_of_matrix,
    edges_of_networkx,
    names_nodes_twice,
    why_not_adjacency,
)
from rpscore.formats.edge_columns import (
    column_name,
    count_heading_rows,
    named_node_columns,
    node_columns,
)
from rpscore.formats.file_options import FileOptions, two_readings
from rpscore.formats.nodes import MAX_EDGES, EdgeList, Node, node_named
from rpscore.formats.sheets import NOT_DATA, Cells, Sheet, is_count, separator_of, split_line

# Collections of graphs also start comments with % or //, and put them at the end of a line.
_COMMENTS = re.compile(rf'{NOT_DATA}|^[ \t]*"?(%|//).*|[ \t](# |//).*', re.MULTILINE)
_ATTRIBUTES = re.compile(r'"?\{.*\}"?$')  # the dictionary that networkx writes after an edge
_ARROW = re.compile(r"\s*(?:<?--?>|--|→|↔)\s*|\s+[-–]\s+")
_TUPLE = re.compile(r'(?<!["\w])\(-?\d+(?:, ?-?\d+)+\)')  # the name of a node of a grid graph


def is_networkx_graph(value: Any) -> bool:
    """Whether a value is a networkx graph. This does not need to import networkx."""
    return hasattr(value, "nodes") and hasattr(value, "is_directed")


def edges_in(content: Any, options: FileOptions) -> EdgeList:
    """Find the edges in a file's content: text, an array, a sparse matrix or a networkx graph."""
    if isinstance(content, Sheet):
        return _edges_in_text(unicodedata.normalize("NFKC", content.text), options)
    if is_networkx_graph(content):
        return edges_of_networkx(content, options.warn, is_from_file=True)
    if isinstance(content, np.ndarray):
        return _edges_in_array(content, options)
    if scipy.sparse.issparse(content):
        return edges_of_matrix(content, None, options.warn)
    raise ValueError("it is a picture, and a graph is an edge list or an adjacency matrix")


def _edges_in_array(array: np.ndarray, options: FileOptions) -> EdgeList:
    """Read an array as an adjacency matrix if it is square, and otherwise as one edge in each row.

    An array with two long rows, as PyTorch Geometric uses, has one edge in each column.
    """
    array = array[None] if array.shape == (2,) else array
    if array.ndim != 2 or array.shape[1] < 2:
        raise ValueError(
            f"an array of shape {array.shape} is neither edges nor an adjacency matrix"
        )
    if options.adjacency or (options.adjacency is None and array.shape[0] == array.shape[1] > 3):
        return edges_of_matrix(array, None, options.warn)
    if len(array) == 2 and array.shape[1] > 3 and not options.columns:
        array = array.T
    if array.shape[1] == 2 and array.dtype.kind in "iu" and not options.columns:
        return EdgeList(array.tolist())
    rows = np.char.strip(array.astype(str)).tolist()
    if (edges := _edges_if_adjacency(rows, options)) is not None:
        return edges
    one, other = node_columns([], rows, options)
    return EdgeList([(node_named(row[one]), node_named(row[other])) for row in rows])


def _edges_in_text(text: str, options: FileOptions) -> EdgeList:
    """Read delimited text as an adjacency matrix or as an edge list, whichever it is."""
    if text.count("\n") >= MAX_EDGES:
        _refuse_too_many_edges(text)
    lines, attributes = _data_lines(text)
    separator = separator_of(list(lines.values()), may_be_one_column=False)
    rows = [split_line(_without_arrows(line, separator), separator) for line in lines.values()]
    if rows and (edges := _edges_if_adjacency(rows, options)) is not None:
        return edges

    filled_rows = list(map(_without_trailing_blanks, rows))
    skipped = count_heading_rows(filled_rows, separator, options) if rows else 0
    if not (body := filled_rows[skipped:]):
        raise ValueError("it has no edges")
    body_lines = list(lines.items())[skipped:]
    header = _header(filled_rows[skipped - 1] if skipped else [], body, body_lines, text)
    if attributes and separator == " " and not options.columns:
        _refuse_spaces_in_names(body, body_lines)
    _refuse_odd_rows(rows[skipped:], len(header), body_lines)
    one, other = columns = node_columns(header, body, options)
    if len({re.sub(r".*?('weight': [^,}]*).*|.*", r"\1", text) for text in attributes}) > 1:
        options.warn("its edges have weights, which are ignored")

    for row, line in zip(body, body_lines, strict=True):
        if len(row) <= max(columns) or not (row[one] and row[other]):
            raise _not_an_edge(line)
    pairs = [(node_named(row[one]), node_named(row[other])) for row in body]
    _check_names(pairs, body_lines, options)
    if re.match(r"\s*% *bip\b", text):  # KONECT numbers the two sets of nodes separately
        pairs = [(("left", left), ("right", right)) for left, right in pairs]
        return EdgeList(pairs, origin="as a bipartite graph")
    names = [column_name(header, column) for column in columns]
    return EdgeList(pairs, origin=f"from the columns {names[0]} and {names[1]}")


def _refuse_too_many_edges(text: str) -> None:
    """Refuse a huge list of pairs of whole numbers at once, before the slow and careful reading."""
    first_edge = re.search(r"(?m)^\d+([ \t,;])\d+$", text[:10_000])
    if not first_edge:
        return
    delimiter = first_edge[1].strip() or None
    try:
        body = io.StringIO(text[first_edge.start() :])
        ends = np.sort(np.loadtxt(body, np.uint32, delimiter=delimiter, ndmin=2)).astype(np.uint64)
    except ValueError:
        return
    codes = np.sort((ends[:, 0] << np.uint64(32) | ends[:, 1])[ends[:, 0] != ends[:, 1]])
    if (count := 1 + np.count_nonzero(np.diff(codes))) > MAX_EDGES:
        raise ValueError(f"it has {count:,} edges, and the limit is {MAX_EDGES:,}")


def _data_lines(text: str) -> tuple[dict[int, str], set[str]]:
    """Return the lines that hold data, by their number, and the distinct attributes of the edges.

    Comments, networkx's dictionaries of attributes and brackets round a line are taken off. Nodes
    that are named by tuples are put in quotes, so that their commas do not split them.
    """
    lines, attributes = {}, set()
    for number, line in enumerate(_COMMENTS.sub("", text).split("\n"), 1):
        if not line.strip(',;\t|" '):
            continue
        if "{" in line and (dictionary := _ATTRIBUTES.search(line := line.rstrip(" )]"))):
            attributes.add(dictionary[0])
            line = line[: dictionary.start()].rstrip(" \t,;|")
        if "(" in line and not _TUPLE.fullmatch(line.strip(" \t,[]")):  # that is a whole edge
            line = _TUPLE.sub(r'"\g<0>"', line)
        lines[number] = line.strip(" ").strip("()[]") if line.lstrip()[:1] in "([" else line
    if all(line.startswith("\t") for line in lines.values()):  # indentation, and not a blank corner
        lines = {number: line.lstrip() for number, line in lines.items()}
    if not any("\t" in line.rstrip() for line in lines.values()):
        lines = {number: line.rstrip() for number, line in lines.items()}
    return lines, attributes


def _without_arrows(line: str, separator: str) -> str:
    """Replace the arrow or dash in a line such as "a -> b" with a space."""
    has_arrow = separator == " " and not line.replace(" ", "").isalnum()
    return _ARROW.sub(" ", line) if has_arrow else line


def _without_trailing_blanks(row: list[str]) -> list[str]:
    """Return a row of cells without the blank cells at its end."""
    while row and not row[-1]:
        row = row[:-1]
    return row


def _edges_if_adjacency(rows: Cells, options: FileOptions) -> EdgeList | None:
    """Return the edges if the rows are an adjacency matrix, or None if they are an edge list."""
    if options.adjacency is False or (options.columns and not options.adjacency):
        return None
    without_title = rows[1:] if len(rows) > 2 and sum(map(bool, rows[0][1:])) == 0 else rows
    table = adjacency_table(without_title) or adjacency_table(rows)
    if not table and len(rows[-1]) > 3:  # a spreadsheet may have added blank columns
        table = adjacency_table(list(map(_without_trailing_blanks, without_title)))
    if table and (options.adjacency or table.is_surely_adjacency):
        return edges_of_matrix(table.matrix, table.labels, options.warn)
    if options.adjacency or names_nodes_twice(rows):
        raise ValueError(
            f"an adjacency matrix is a square table of numbers, but {why_not_adjacency(rows)}."
            " If this is an edge list, write {file: ..., adjacency: false}"
        )
    is_square = len(table.matrix) > 2 if table else len(rows) == len(rows[-1]) > 3
    if is_square and any(row[-1] for row in rows) and not named_node_columns(rows[0]):
        options.warn(
            two_readings(
                "it is a square table, and was read as an edge list",
                "it is an adjacency matrix",
                "adjacency: true",
                "adjacency: false",
            )
        )
    return None


def _header(
    heading: list[str], body: Cells, body_lines: list[tuple[int, str]], text: str
) -> list[str]:
    """Return the header of an edge list, aligned with its columns, or an empty list.

    `heading` is the row above the edges, which may be a title. A header may also stand in a
    comment, where `numpy.savetxt` puts it. It may lack the corner above an index, which R quotes
    and which pandas marks with a leading space.
    """
    width, (first_number, first_line) = max(map(len, body[:100])), body_lines[0]
    line_above = ["", *text.split("\n", first_number)][first_number - 1]
    if not heading:
        words = re.split(r"[\s,;|]+", line_above.strip("#% \t"))
        return words if len(words) == width and named_node_columns(words) else []
    numbers = list(filter(str.isdecimal, heading))
    if not (is_count(numbers) or named_node_columns(heading)):
        return []  # the row gives the numbers of nodes and edges, as in "p edge 4 5"
    if len(heading) == width - 1 >= 2:
        is_indented = line_above.startswith(" ") and not first_line.startswith(" ")
        if is_indented or (first_line.startswith('"') and is_count([row[0] for row in body])):
            return ["", *heading]
    return heading if len(heading) >= width or named_node_columns(heading) else []


def _refuse_spaces_in_names(body: Cells, body_lines: list[tuple[int, str]]) -> None:
    """Refuse a file from networkx in which a line has more than two words before its attributes."""
    for row, (number, line) in zip(body, body_lines, strict=True):
        if len(row) > 2:
            raise ValueError(
                f"line {number}, {line[:40]!r}, has spaces within its names and between them:"
                ' save it with another separator, as with delimiter=";", or as GraphML'
            )


def _refuse_odd_rows(rows: Cells, header_width: int, lines: list[tuple[int, str]]) -> None:
    """Refuse a row with another number of cells than the rest. Under a header it may have fewer."""
    filled_widths = [len(_without_trailing_blanks(row)) for row in rows]
    ((usual_width, _),) = Counter(map(len, rows)).most_common(1)
    ((usual_filled_width, _),) = Counter(filled_widths).most_common(1)
    for row, filled, line in zip(rows, filled_widths, lines, strict=True):
        if len(row) != usual_width and filled != usual_filled_width and filled > header_width:
            raise _not_an_edge(line)


def _not_an_edge(numbered_line: tuple[int, str]) -> ValueError:
    """Return the error for a line of an edge list that does not hold two nodes like the others."""
    number, line = numbered_line
    return ValueError(
        f"line {number}, {line[:40]!r}, is not an edge like the others: each is two nodes"
    )


def _check_names(
    pairs: list[tuple[Node, Node]], lines: list[tuple[int, str]], options: FileOptions
) -> None:
    """Look for slips: a few names among numbers, NA as a name, or two spellings of one."""
    named = [index for index, pair in enumerate(pairs) if str in map(type, pair)]
    if 0 < len(named) < len(pairs) / 2:
        number, line = lines[named[0]]
        raise ValueError(
            f"line {number}, {line[:40]!r}, has a node that is no whole number, as the others are"
        )
    if missing := {"NA", "NaN", "nan", "None", "NULL"}.intersection(chain.from_iterable(pairs)):
        options.warn(
            f"{min(missing)} was read as a node. If it is a missing value, delete its rows"
        )
    spellings: dict[str, Node] = {}
    for node in sorted({end for index in named for end in pairs[index]}, key=str):
        if (other := spellings.setdefault(str(node).casefold().strip(".,;:"), node)) != node:
            options.warn(f"it has {other!r} and {node!r} as two nodes")
            return
