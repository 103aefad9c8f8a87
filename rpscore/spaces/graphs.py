"""The forms that the key `graph` can take. However its edges are listed, a graph is the same."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rpscore.formats.arrays import array_in_file
from rpscore.formats.sheets import is_count, is_number, text_of_sheet
from rpscore.keys.converters import is_list, named_keys, path_text, text, whole
from rpscore.spaces.site_values import HashedArray

MAX_EDGES = 5 * 10**6
_COMMENT = re.compile(r"""^"?(#(?![A-Z/0]+[!?]|N/A)|%|//).*|\s(# |//).*|^```\w*$|^"?sep=."?$""")
_ARROW = re.compile(r"\s*(?:<?--?>|--|→|↔)\s*|\s+[-–]\s+")
_HEADING = re.compile(
    r"(?i)(source|target|from|to|src|dst|tgt|start|end|head|tail|origin|destination|first|second"
    r"|(node|vertex|site|patch|id|name)[ _]?[12ab]?|v[12]|(from|to|source|target)[ _]?(node)?(id)?)"
)
_LETTER_HEADINGS = [["u", "v"], ["i", "j"]]


@dataclass(frozen=True)
class Graph:
    """Nodes count from 0, in the order of their numbers or names."""

    nodes: int
    edges: HashedArray  # (edge, end), sorted
    labels: tuple = field(compare=False, repr=False)  # each node's name or number, as written

    @property
    def name(self) -> str:
        """For a table, or an axis."""
        return self.edges.name


def read_graphs(value: Any) -> Graph | tuple[Graph, ...]:
    """One graph, or a list of them to sweep. A list of pairs is one graph."""
    if (
        isinstance(value, Mapping)
        or _is_networkx(value)
        or not is_list(value)
        or any(map(_is_pair, value[:1]))
    ):
        return _read_graph(value, "graph")
    if not len(value):
        raise ValueError("the list is empty")
    return tuple(_read_graph(own, f"graph {number}") for number, own in enumerate(value, 1))


def _is_networkx(value: Any) -> bool:
    return hasattr(value, "nodes") and hasattr(value, "is_directed")


def _is_pair(value: Any) -> bool:
    return not _is_networkx(value) and is_list(value)


def _read_graph(value: Any, unnamed: str) -> Graph:
    if _is_networkx(value):
        if value.is_directed():
            raise ValueError("bonds have no direction here: give graph.to_undirected()")
        return _graph(list(value.edges()), value.nodes, str(value.name) or unnamed)
    if isinstance(value, Mapping):  # as a graph from Python is handed to the workflow
        keys = named_keys(value, ["edges", "nodes", "name"])
        if "edges" not in keys or "nodes" not in keys:
            raise ValueError("give a file, or `edges` and the number of `nodes`")
        nodes = range(whole(2, 2 * MAX_EDGES)(keys["nodes"]))
        return _graph(_pairs(keys["edges"]), nodes, text(keys.get("name", unnamed)))
    return _graph(_pairs(value), (), unnamed if is_list(value) else Path(path_text(value)).stem)


def _pairs(given: Any) -> list[Sequence[Any]]:
    if not is_list(given) and (name := path_text(given)).lower().endswith(".npy"):
        given = array_in_file(name).tolist()
    if not is_list(given):
        try:
            return _pairs_in_text(unicodedata.normalize("NFKC", text_of_sheet(name)), name)
        except csv.Error as error:
            raise ValueError(f"{name}: {error}") from None
    for number, pair in enumerate(given, 1):
        if not is_list(pair) or len(pair) != 2:
            raise ValueError(f"edge {number} is not a pair of nodes")
    return [[_node(str(end).strip()) for end in pair] for pair in given]


def _pairs_in_text(content: str, name: str) -> list[Sequence[Any]]:
    stripped = (_COMMENT.sub("", line.strip()) for line in content.split("\n"))
    lines = {number: line for number, line in enumerate(stripped, 1) if line.strip(',;\t|" ')}
    separator = _separator(list(lines.values()))
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    if not (body := rows and _without_heading(rows)):
        raise ValueError(f"{name}: it has no edges")
    widths = [len(row) for row in body.values()]
    width = max(2, max(set(widths), key=widths.count))
    for number, row in body.items():
        if len(row) != width or not all(row[:2]):
            raise ValueError(
                f"{name}: line {number}, {lines[number][:40]!r}, is not an edge like the others:"
                " each is two nodes"
            )
    if len(body) == width > 2 and all(set(row) <= {"0", "1"} for row in body.values()):
        raise ValueError(f"{name}: it is an adjacency matrix: save a line for each edge instead")
    if len({tuple(row[2:]) for row in body.values()}) > 1:
        warnings.warn(f"graph: {name} has more than two columns; weights are ignored", stacklevel=2)
    pairs = {number: [_node(row[0]), _node(row[1])] for number, row in body.items()}
    named = [number for number, pair in pairs.items() if str in map(type, pair)]
    if 0 < len(named) < len(pairs) / 2:
        raise ValueError(
            f"{name}: line {named[0]}, {lines[named[0]][:40]!r}, has a node that is no whole"
            " number, as the others are"
        )
    _warn_of_lookalikes({end for number in named for end in pairs[number]}, name)
    return list(pairs.values())


def _warn_of_lookalikes(nodes: set[Any], name: str) -> None:
    spellings: dict[str, Any] = {}
    for node in sorted(nodes, key=str):
        if (other := spellings.setdefault(str(node).casefold().strip(".,;:"), node)) != node:
            warnings.warn(f"graph: {name} has {other!r} and {node!r} as two nodes", stacklevel=2)
            return


def _separator(lines: list[str]) -> str:
    """The last lines tell, since titles come first. What networkx puts in braces does not count."""
    last = [re.sub(r'"[^"]*"|\{.*\}', "_", line) for line in lines[-3:]]
    return next((own for own in "\t;,|" if sum(own in line for line in last) > len(last) / 2), " ")


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"\{.*\}", lambda braces: re.sub(r"[\s,]", "", braces[0]), line).strip("()[]")
    if separator == " ":
        line = " ".join(_ARROW.sub(" ", line).split())
    quoted = '"' in line
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if quoted
        else line.split(separator)
    )
    cells = [cell.strip() for cell in cells]
    while cells and cells[-1] in ("", "{}"):
        cells.pop()
    return cells


def _without_heading(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Without titles and a header, and without the numbers that pandas and R give the lines."""
    numbers, cells = list(rows), list(rows.values())
    are_numbered = all(map(is_number, cells[-1][:2]))

    def is_heading(row: list[str]) -> bool:
        words = [cell for cell in row if cell]
        if not row[0] and len(row) > 2:  # the corner above an index
            return True
        if are_numbered:
            return not any(map(is_number, words[:1])) and (
                len(words) > 2 or not is_number(words[-1])
            )
        is_header = all(map(_HEADING.fullmatch, words[:2])) or words[:2] in _LETTER_HEADINGS
        elsewhere = (cell for other in cells if other is not row for cell in other[:2])
        return (is_header or len(words) != len(cells[-1])) and not set(words) & set(elsewhere)

    first = 0
    while first < min(3, len(cells)) and is_heading(cells[first]):
        first += 1
    has_index = first and not cells[first - 1][0] and is_count([row[0] for row in cells[first:]])
    return {number: rows[number][bool(has_index) :] for number in numbers[first:]}


def _node(cell: str) -> int | str:
    """1, 01 and 1.000e+00 are one node."""
    if cell.isascii() and cell.isdecimal():
        return int(cell)
    number = float(cell.replace("−", "-")) if is_number(cell) else 0.5
    return int(number) if number.is_integer() else cell


def _graph(pairs: Sequence[Sequence[Any]], lone_nodes: Iterable[Any], name: str) -> Graph:
    if len(pairs) > 2 * MAX_EDGES:
        raise ValueError(f"it has {len(pairs):,} edges, and the limit is {MAX_EDGES:,}")
    distinct = {*lone_nodes, *(end for pair in pairs for end in pair)}
    try:
        nodes = sorted(distinct)
    except TypeError:
        nodes = sorted(distinct, key=str)
    index_of = {node: index for index, node in enumerate(nodes)}
    ends = np.sort(np.array([index_of[end] for pair in pairs for end in pair]).reshape(-1, 2))
    if loops := np.count_nonzero(ends[:, 0] == ends[:, 1]):
        warnings.warn(f"graph: left out {loops} edges from a node to itself", stacklevel=2)
    codes = np.unique(ends[ends[:, 0] != ends[:, 1]] @ [len(nodes), 1])
    if not 0 < len(codes) <= MAX_EDGES:
        raise ValueError(f"a graph has 1 to {MAX_EDGES:,} edges, not {len(codes):,}")
    edges = np.column_stack(divmod(codes, len(nodes))).astype(np.int32)
    return Graph(len(nodes), HashedArray.of(edges, name), tuple(nodes))
