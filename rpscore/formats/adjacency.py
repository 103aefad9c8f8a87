"""Finds the edges of a graph in an adjacency matrix, or in a networkx graph."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from rpscore.formats.nodes import EdgeList, node_named
from rpscore.formats.sheets import Cells, is_count, is_number, number_of

Warn = Callable[[str], None]
_WORDS = {"": 0.0, "-": 0.0, "false": 0.0, "true": 1.0}
_WORDS |= dict.fromkeys(("na", "n/a", "nan"), np.nan)  # which people put on the diagonal


class AdjacencyTable(NamedTuple):
    """A table of text, read as an adjacency matrix."""

    matrix: np.ndarray
    labels: list[str] | None  # the names of the nodes, in the order of the matrix
    is_labelled_twice: bool  # the same names stand above the columns and beside the rows

    @property
    def is_surely_adjacency(self) -> bool:
        """Whether the table cannot reasonably be an edge list that happens to be square."""
        matrix, has_names = self.matrix, not all(map(is_number, self.labels or ()))
        if self.is_labelled_twice and (has_names or len(matrix) > 3):
            return True
        if len(matrix) == 2:  # which is also the shape of two edges
            return bool(matrix[0, 1] == matrix[1, 0] != 0 and not matrix.diagonal().any())
        # Three edges with a third column may be symmetric by chance, but seldom have a constant
        # diagonal too.
        is_plausible = len(matrix) > 3 or len(np.unique(matrix.diagonal())) == 1
        is_symmetric = np.allclose(matrix, matrix.T, equal_nan=True)
        return bool(np.isin(matrix, (0, 1)).all() or (is_symmetric and is_plausible))


def adjacency_table(rows: Cells) -> AdjacencyTable | None:
    """Read rows of cells as a square matrix of numbers, with or without names for its nodes.

    Names may stand above the matrix, at its left, or in both places. Return None if the rows do
    not have that form.
    """
    width = len(rows[-1])
    if abs(len(rows) - width) > 1:
        return None
    if len(rows[0]) == width - 1:  # a header without its corner
        rows = [["", *rows[0]], *rows[1:]]
    if any(len(row) != width for row in rows):
        return None
    (corner, *above), left = rows[0], [row[0] for row in rows[1:]]
    same_names = sorted(above) == sorted(left) and len(set(above)) == len(above)
    labels, entries = None, rows
    if len(rows) > width:
        labels, entries = rows[0], rows[1:]
    elif len(rows) < width:
        labels, entries = [corner, *left], [row[1:] for row in rows]
    elif same_names and not is_number(corner):
        row_of = {row[0]: row[1:] for row in rows[1:]}
        labels, entries = above, [row_of[name] for name in above]
    elif not corner and is_count(left) and not any(map(is_number, above)):
        labels, entries = None if is_count(above) else above, [row[1:] for row in rows[1:]]
    matrix = _as_numbers(entries)
    if matrix is None or len(matrix) < 2 or (labels and len(set(labels)) < len(labels)):
        return None
    return AdjacencyTable(matrix, labels, len(rows) == width and same_names and bool(labels))


def names_nodes_twice(rows: Cells) -> bool:
    """Whether three or more names stand both above a table's columns and down one of its columns.

    Such a table was meant as an adjacency matrix, and not as an edge list.
    """
    if abs(len(rows) - len(rows[-1])) > len(rows[-1]) / 2:
        return False
    columns = [{cell.casefold() for cell in column} for column in zip(*rows[1:], strict=False)]
    names = [{cell.casefold() for cell in row if _number_in(cell) is None} for row in rows[:2]]
    return any(len(column & names_in_row) > 2 for names_in_row in names for column in columns)


def why_not_adjacency(rows: Cells) -> str:
    """Say what keeps rows of cells from being an adjacency matrix, as the end of a sentence."""
    (_, *above), left = rows[0], [row[0] for row in rows[1:]]
    if len(rows) != len(rows[-1]):
        return f"it has {len(rows)} rows of {len(rows[-1])} cells"
    for number, row in enumerate(rows[1:], 2):
        if strays := [cell for cell in row[1:] if _number_in(cell) is None]:
            return f"row {number} has {strays[0]!r} where a number belongs"
    return f"it names its columns {', '.join(above)[:60]}, and its rows {', '.join(left)[:60]}"


def _number_in(cell: str) -> float | None:
    """Convert a cell of an adjacency matrix to a number, with blanks as 0. Text gives None."""
    if is_number(cell.replace(",", ".")):
        return number_of(cell.replace(",", "."))
    return _WORDS.get(cell.lower())


def _as_numbers(entries: Cells) -> np.ndarray | None:
    """Convert a matrix of cells to numbers, with blanks as 0. Return None if it holds text."""
    numbers = {cell: _number_in(cell) for cell in set().union(*entries)}
    if None in numbers.values():
        return None
    return np.array([[numbers[cell] for cell in row] for row in entries])


def edges_of_matrix(matrix: Any, labels: Sequence[str] | None, warn: Warn) -> EdgeList:
    """List an edge for each entry of a dense or sparse adjacency matrix that is not 0."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"an adjacency matrix is square and holds numbers, but this is {matrix.dtype} of shape"
            f" {matrix.shape}"
        )
    entries = scipy.sparse.coo_array(matrix, dtype=float)
    is_edge = (entries.data != 0) & ~(np.isnan(entries.data) & (entries.row == entries.col))
    if np.isnan(entries.data[is_edge]).any():
        raise ValueError("the adjacency matrix has missing entries: write 0 where there is no edge")
    nodes = _node_names(labels) if labels else range(matrix.shape[0])
    rows, columns = entries.row[is_edge].tolist(), entries.col[is_edge].tolist()
    pairs = [(nodes[row], nodes[column]) for row, column in zip(rows, columns, strict=True)]
    _warn_of_weights(entries.data[is_edge].tolist(), warn)
    _warn_of_directions(pairs, warn)
    return EdgeList(pairs, nodes, "from an adjacency matrix")


def edges_of_networkx(graph: Any, warn: Warn, is_from_file: bool = False) -> EdgeList:
    """List the edges and nodes of a networkx graph, and warn of weights and directions.

    The nodes of a graph from a file are text, so those that spell numbers become numbers.
    """
    name_of = dict(zip(graph, _node_names(list(graph)) if is_from_file else graph, strict=True))
    pairs = [(name_of[one], name_of[other]) for one, other in graph.edges()]
    _warn_of_weights([weight for *_, weight in graph.edges(data="weight", default=1)], warn)
    if graph.is_directed():
        _warn_of_directions(pairs, warn)
    return EdgeList(pairs, list(name_of.values()))


def _node_names(labels: Sequence[Any]) -> Sequence[Any]:
    """Convert labels such as "12" to numbers, unless two labels would become the same node."""
    nodes = [node_named(str(label)) for label in labels]
    return nodes if len(set(nodes)) == len(nodes) else labels


def _warn_of_weights(weights: Sequence[Any], warn: Warn) -> None:
    """Warn that the edges' weights are ignored, unless they are all equal."""
    if any(weight != weights[0] for weight in weights):
        warn("its edges have weights, which are ignored")


def _warn_of_directions(pairs: Sequence[tuple[Any, Any]], warn: Warn) -> None:
    """Warn that the edges' directions are ignored, unless each edge also runs backwards."""
    if set(pairs) != {(end, start) for start, end in pairs}:
        warn("its edges have directions, which are ignored: each joins its two nodes both ways")
