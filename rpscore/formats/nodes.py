"""The nodes and edges of a graph, as its file names them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rpscore.errors import ConfigError
from rpscore.formats.sheets import is_number, number_of

MAX_EDGES = 5 * 10**6
Node = int | str | tuple


class EdgeList(NamedTuple):
    """The edges of a graph as pairs of nodes. An edge may be listed twice, or be a loop."""

    pairs: Sequence[Sequence[Any]]
    nodes: Sequence[Any] = ()  # where the source lists them, including any without an edge
    origin: str = ""  # for `rpscore plan`, such as "from the columns i and j"


def node_named(cell: str) -> Node:
    """Convert a node's name to a whole number or a tuple of them, if it spells one.

    So 1, 01 and 1.000e+00 are one node, and nodes are sorted as numbers: (0, 2) before (0, 10).
    """
    if cell.isascii() and cell.isdecimal():
        return int(cell)
    if re.fullmatch(r"\(-?\d+(, ?-?\d+)+\)", cell):
        return tuple(map(int, cell[1:-1].split(",")))
    if is_number(cell) and (number := number_of(cell)).is_integer():
        return int(number)
    return cell


@dataclass(frozen=True, eq=False)
class RowNames:
    """The other columns of a table that has a value for each node. One may name the nodes."""

    file: str
    columns: Sequence[Sequence[str]]


def rows_of_nodes(row_names: RowNames, labels: tuple) -> list[int] | slice:
    """Return the index that puts a table's rows in the order of a graph's nodes (`labels`).

    The first column that names each node once decides. If there is none, the rows keep their
    order. A column that names most of the nodes is taken for a mistake, if they are not numbers.
    """
    nodes = [node_named(str(label)) for label in labels]
    for column in row_names.columns:
        row_of = {node_named(cell): row for row, cell in enumerate(column)}
        missing = [node for node in nodes if node not in row_of]
        if not missing and len(row_of) == len(column):
            return [row_of[node] for node in nodes]
        if len(missing) <= len(nodes) / 2 and not isinstance(nodes[0], int):
            fault = f"has no row for the node {missing[0]!r}" if missing else "names a node twice"
            raise ConfigError(f"{row_names.file} {fault}")
    return slice(None)
