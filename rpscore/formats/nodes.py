"""The nodes and edges of a graph, as its file names them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rpscore.formats.sheets import is_number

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
    if is_number(cell) and (number := float(cell.replace("−", "-"))).is_integer():
        return int(number)
    return cell
