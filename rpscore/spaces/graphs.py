"""Reads the key `graph`. However its edges are listed, the same graph gives the same `Graph`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from rpscore._amounts import counted
from rpscore.formats.adjacency import edges_of_networkx
from rpscore.formats.edge_lists import edges_in, is_networkx_graph
from rpscore.formats.file_format import naming_file, read_file, stem_of
from rpscore.formats.file_options import GRAPH_OPTIONS, FileOptions
from rpscore.formats.grids import as_numbers
from rpscore.formats.nodes import MAX_EDGES, EdgeList, node_named
from rpscore.formats.sheets import Sheet
from rpscore.formats.summaries import record_summary
from rpscore.keys.converters import is_list, named_keys, text, whole
from rpscore.spaces.site_values import HashedArray

_WITHOUT_FILE = FileOptions("graph")  # Its warnings start with the key, in place of a file's name.


@dataclass(frozen=True)
class Graph:
    """An undirected graph, whose nodes are numbered from 0 in the sorted order of their labels."""

    nodes: int  # their number
    edges: HashedArray  # with the axes (edge, end), sorted
    labels: tuple = field(compare=False, repr=False)  # each node's name or number, as written

    @property
    def name(self) -> str:
        """The name under which tables and figures show the graph."""
        return self.edges.name


def read_graphs(value: Any) -> Graph | tuple[Graph, ...]:
    """Convert the key `graph` to one graph, or to a tuple of graphs to sweep over.

    A list of pairs, an array and a table are each one graph. Any other list is swept.
    """
    if not is_list(value) or _is_table(value) or any(map(_is_row, value[:1])):
        return _read_graph(value, "graph")
    if not len(value):
        raise ValueError("the list is empty")
    return tuple(_read_graph(item, f"graph {number}") for number, item in enumerate(value, 1))


def _is_table(value: Any) -> bool:
    """Whether a value from Python is a two-dimensional array, a sparse matrix or a DataFrame."""
    return getattr(value, "ndim", 0) == 2


def _is_row(item: Any) -> bool:
    """Whether an item of a list is one edge or one row of a matrix, and not a whole graph."""
    return is_list(item) and not _is_table(item)


def _read_graph(value: Any, default_name: str) -> Graph:
    """Convert one graph: a networkx graph, a file, a table from Python, or a mapping of keys."""
    if is_networkx_graph(value):
        if value.is_directed():
            raise ValueError("bonds have no direction here: give graph.to_undirected()")
        return _numbered(
            edges_of_networkx(value, _WITHOUT_FILE.warn), str(value.name) or default_name
        )
    if is_list(value):
        return _numbered(_edges_in_table(value), default_name)
    keys = {"file": value}
    if isinstance(value, Mapping):
        keys = named_keys(value, [*GRAPH_OPTIONS, "edges", "nodes", "labels", "name"])
    name = text(keys.pop("name")) if "name" in keys else None
    if "file" in keys:
        return _graph_in_file(FileOptions.of(keys, GRAPH_OPTIONS), name)
    if set(keys) - {"labels"} != {"edges", "nodes"}:
        raise ValueError("give a `file`, or `edges` and the number of `nodes`")
    # A graph from Python is handed to the workflow in this form.
    nodes, edges = range(whole(2, 2 * MAX_EDGES)(keys["nodes"])), keys["edges"]
    edge_list = (
        _edges_in_table(edges)
        if is_list(edges)
        else _edges_in_file(FileOptions.of(edges, GRAPH_OPTIONS))
    )
    graph = _numbered(edge_list._replace(nodes=nodes), name or default_name)
    if "labels" not in keys:
        return graph
    labels = read_file(FileOptions.of(keys["labels"], ["file"]))
    if np.shape(labels) != (graph.nodes,):
        raise ValueError("labels: give a .npy file with a name for each node")
    return replace(graph, labels=tuple(map(node_named, labels.astype(str).tolist())))


def _edges_in_file(options: FileOptions) -> EdgeList:
    """Read the edges of the graph in a file of any format."""
    content = read_file(options)
    with naming_file(options.file):
        return edges_in(content, options)


def _graph_in_file(options: FileOptions, name: str | None) -> Graph:
    """Read the graph in a file, and record its numbers of nodes and edges for `rpscore plan`."""
    edge_list = _edges_in_file(options)
    with naming_file(options.file):
        graph = _numbered(edge_list, name or stem_of(options.file))
    size = f"{graph.nodes:,} nodes and {counted(len(graph.edges.values), 'edge')}"
    record_summary("graph", options.file, f"{size}, {edge_list.origin}".removesuffix(", "))
    return graph


def _edges_in_table(table: Any) -> EdgeList:
    """Find the edges in a list of pairs, an array, a sparse matrix or a DataFrame."""
    if hasattr(table, "to_csv"):
        return edges_in(Sheet(table.to_csv()), _WITHOUT_FILE)
    is_square = _is_table(table) or all(is_list(row) and len(row) == len(table) for row in table)
    if scipy.sparse.issparse(table) or (is_square and np.shape(table)[1:] != (2,)):
        matrix = table if _is_table(table) else as_numbers(np.array(table))
        return edges_in(matrix, _WITHOUT_FILE)
    for number, pair in enumerate(table, 1):
        if not is_list(pair) or len(pair) != 2:
            raise ValueError(f"edge {number} is not a pair of nodes")
    return EdgeList([[node_named(str(end).strip()) for end in pair] for pair in table])


def _numbered(edge_list: EdgeList, name: str) -> Graph:
    """Number the nodes in sorted order, and sort the edges without their repeats and loops."""
    pairs = edge_list.pairs
    if len(pairs) > 2 * MAX_EDGES:
        raise ValueError(f"it has {len(pairs):,} edges, and the limit is {MAX_EDGES:,}")
    if len(edge_list.nodes) > 2 * MAX_EDGES:
        raise ValueError(f"it has {len(edge_list.nodes):,} nodes; the limit is {2 * MAX_EDGES:,}")
    distinct = {*edge_list.nodes, *(end for pair in pairs for end in pair)}
    try:
        labels = sorted(distinct)
    except TypeError:
        labels = sorted(distinct, key=str)
    index_of = {label: index for index, label in enumerate(labels)}
    ends = np.sort(np.array([index_of[end] for pair in pairs for end in pair]).reshape(-1, 2))
    if loops := int(np.count_nonzero(ends[:, 0] == ends[:, 1])):
        _WITHOUT_FILE.warn(f"left out {counted(loops, 'edge')} from a node to itself")
    codes = np.unique(ends[ends[:, 0] != ends[:, 1]] @ [len(labels), 1])
    if not 0 < len(codes) <= MAX_EDGES:
        raise ValueError(f"a graph has 1 to {MAX_EDGES:,} edges, not {len(codes):,}")
    edges = np.column_stack(divmod(codes, len(labels))).astype(np.int32)
    return Graph(len(labels), HashedArray.of(edges, name), tuple(labels))
