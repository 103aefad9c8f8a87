"""The usual ways in which networkx, pandas, scipy, numpy and pillow save graphs and arrays.

Each writer is listed under a file name. Where the file can be read in two ways, the writer comes
with the keys that decide.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy
from PIL import Image


class Writer(NamedTuple):
    write: Callable
    deciding_keys: dict | None = None  # None if the file must be read rightly as it is
    keeps_lone_nodes: bool = False
    needs: str = ""  # "numbers" for numbered nodes, or "words" for names without spaces


def csv(table_of, **options):
    return lambda content, path: table_of(content).to_csv(path, **options)


def edge_table(graph):
    return nx.to_pandas_edgelist(graph)


def pairs(*columns):
    return lambda graph: pd.DataFrame(list(graph.edges), columns=list(columns) or None)


def with_first_column(name, table_of=edge_table):
    def table(graph):
        edges = table_of(graph)
        return pd.concat([pd.Series(20 * np.arange(len(edges)) + 100, name=name), edges], axis=1)

    return table


def adjacency(graph):
    return nx.to_pandas_adjacency(graph, sorted(graph))


def sparse(graph):
    return nx.to_scipy_sparse_array(graph, sorted(graph))


def with_text_nodes(write):
    return lambda graph, path: write(nx.relabel_nodes(graph, str), path)


def with_counts(graph, path):
    lines = [
        (len(graph), graph.size()),
        *nx.convert_node_labels_to_integers(graph, 0, "sorted").edges,
    ]
    np.savetxt(path, lines, "%d")


def edge_array(graph):
    return np.array(graph.edges)


FIRST_TWO = {"columns": [1, 2], "adjacency": False, "header": False}
GRAPH_WRITERS = {
    "attributes.edgelist": Writer(nx.write_edgelist, {"header": False}, needs="words"),
    "attributes.edgelist.gz": Writer(nx.write_edgelist, {"header": False}, needs="words"),
    "plain.txt": Writer(
        lambda graph, path: nx.write_edgelist(graph, path, data=False), FIRST_TWO, needs="words"
    ),
    "weighted.txt": Writer(nx.write_weighted_edgelist, FIRST_TWO, needs="words"),
    "semicolons.csv": Writer(
        lambda graph, path: nx.write_edgelist(graph, path, delimiter=";"), {"header": False}
    ),
    "tabs.tsv": Writer(
        lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t", data=False), FIRST_TWO
    ),
    "neighbours.adjlist": Writer(nx.write_adjlist, None, True, "numbers"),
    "graph.graphml": Writer(nx.write_graphml, None, True),
    "graph.graphml.bz2": Writer(nx.write_graphml, None, True),
    "graphml.xml": Writer(nx.write_graphml, None, True),
    "graph.gml": Writer(with_text_nodes(nx.write_gml), None, True),
    "graph.gexf": Writer(with_text_nodes(nx.write_gexf), None, True),
    "graph.net": Writer(with_text_nodes(nx.write_pajek), None, True),
    "graph.json": Writer(
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
        None,
        True,
    ),
    "pandas.csv": Writer(csv(edge_table)),
    "pandas.csv.xz": Writer(csv(edge_table, index=False)),
    "pandas.tsv": Writer(csv(edge_table, sep="\t")),
    "pandas_spaces.txt": Writer(csv(edge_table, sep=" ")),
    "european.csv": Writer(csv(edge_table, sep=";", decimal=",", index=False)),
    "sorted.csv": Writer(csv(lambda graph: edge_table(graph)[::-1])),
    "weight_first.csv": Writer(csv(lambda graph: edge_table(graph).iloc[:, ::-1], index=False)),
    "id.csv": Writer(csv(with_first_column("id"), index=False)),
    "contacts.csv": Writer(csv(with_first_column("time", pairs("i", "j")), index=False)),
    "contacts.txt": Writer(
        csv(with_first_column("time", pairs("i", "j")), index=False, header=False, sep=" "),
        {"columns": [2, 3], "header": False},
    ),
    "ponds.csv": Writer(csv(pairs("pond_a", "pond_b"), index=False), {"header": True}),
    "unnamed.csv": Writer(csv(pairs(), index=False), {"header": True}),
    "unnamed_with_index.csv": Writer(csv(pairs())),
    "counts.txt": Writer(with_counts, {"header": True}),
    "savetxt.txt": Writer(
        lambda graph, path: np.savetxt(path, edge_array(graph)), FIRST_TWO, needs="numbers"
    ),
    "edges.npy": Writer(lambda graph, path: np.save(path, edge_array(graph)), needs="numbers"),
    "adjacency.csv": Writer(csv(adjacency), None, True),
    "adjacency.tsv": Writer(csv(adjacency, sep="\t"), None, True),
    "adjacency_european.csv": Writer(csv(adjacency, sep=";", decimal=","), None, True),
    "adjacency_header.csv": Writer(csv(adjacency, index=False), None, True),
    "adjacency_index.csv": Writer(csv(adjacency, header=False), None, True),
    "adjacency.txt": Writer(lambda graph, path: np.savetxt(path, adjacency(graph)), None, True),
    "adjacency.npy": Writer(lambda graph, path: np.save(path, adjacency(graph)), None, True),
    "sparse.npz": Writer(
        lambda graph, path: scipy.sparse.save_npz(path, sparse(graph)), None, True
    ),
    "sparse.mtx": Writer(lambda graph, path: scipy.io.mmwrite(path, sparse(graph)), None, True),
    "sparse.mat": Writer(
        lambda graph, path: scipy.io.savemat(path, {"A": sparse(graph)}), None, True
    ),
}

ARRAY_WRITERS = {
    "array.npy": Writer(lambda array, path: np.save(path, array)),
    "array.npz": Writer(lambda array, path: np.savez_compressed(path, values=array)),
    "several.npz": Writer(
        lambda array, path: np.savez(path, other=array + 1, mine=array), {"variable": "mine"}
    ),
    "array.mat": Writer(lambda array, path: scipy.io.savemat(path, {"M": array, "note": "mine"})),
    "array.json": Writer(lambda array, path: path.write_text(json.dumps(array.tolist()))),
    "dense.mtx": Writer(lambda array, path: scipy.io.mmwrite(path, array)),
    "sparse.npz": Writer(
        lambda array, path: scipy.sparse.save_npz(path, scipy.sparse.csr_array(array))
    ),
    "savetxt.txt": Writer(lambda array, path: np.savetxt(path, array, header="my own")),
    "savetxt.csv.gz": Writer(lambda array, path: np.savetxt(path, array, "%g", ",")),
    "pandas.csv": Writer(csv(pd.DataFrame)),
    "pandas.tsv": Writer(csv(pd.DataFrame, sep="\t")),
    "pandas_spaces.txt": Writer(csv(pd.DataFrame, sep=" ")),
    "european.csv": Writer(csv(pd.DataFrame, sep=";", decimal=",")),
    "header.csv": Writer(csv(pd.DataFrame, index=False)),
    "index.csv": Writer(csv(pd.DataFrame, header=False)),
    "bare.csv": Writer(csv(pd.DataFrame, header=False, index=False)),
    "printed.txt": Writer(lambda array, path: path.write_text(pd.DataFrame(array).to_string())),
}


def named(labels, zero=0.0):
    def table(array):
        names = labels[: len(array)]
        return pd.DataFrame(array, names, names).replace(0, zero)

    return table


def with_totals(array):
    table = named(SPECIES)(array)
    table.loc["Total"] = table.sum()
    return table.assign(Total=table.sum(axis=1))


def like_r(array):
    numbers = range(1, len(array) + 1)
    return pd.DataFrame(array, map(str, numbers), [f"V{number}" for number in numbers])


def with_diagonal(filler):
    return lambda array: pd.DataFrame(array).astype(object).mask(np.eye(len(array)) > 0, filler)


SPECIES = list("ABCDEF")
NO_LABELS = {"header": False, "index": False, "trim": False}
MATRIX_WRITERS = ARRAY_WRITERS | {
    "named.csv": Writer(csv(named(SPECIES))),
    "named_above.csv": Writer(csv(named(SPECIES), index=False)),
    "named_left.csv": Writer(csv(named(SPECIES), header=False)),
    "named_corner.csv": Writer(csv(named(SPECIES), index_label="winner")),
    "shuffled.csv": Writer(csv(lambda array: named(SPECIES)(array)[::-1])),
    "blanks.csv": Writer(csv(named(SPECIES, np.nan))),
    "blanks_above.csv": Writer(csv(named(SPECIES, np.nan), index=False), {"trim": False}),
    "blanks_left.csv": Writer(csv(named(SPECIES, np.nan), header=False), {"trim": False}),
    "blanks_bare.csv": Writer(csv(named(SPECIES, np.nan), header=False, index=False), NO_LABELS),
    "strains.csv": Writer(csv(named([11, 12, 15, 21, 40, 41]))),
    "strains_above.csv": Writer(
        csv(named([11, 12, 15, 21, 40, 41]), index=False), {"header": True}
    ),
    "latin.csv": Writer(csv(named(["E. coli", "K-12", "B. sub", "S. aur", "P. aer", "V. cho"]))),
    "totals.csv": Writer(csv(with_totals)),
    "from_R.csv": Writer(csv(like_r, quoting=2)),
    "dashes.csv": Writer(csv(with_diagonal("-"), header=False, index=False), NO_LABELS),
    "missing.csv": Writer(csv(with_diagonal("NA"), header=False, index=False), NO_LABELS),
    "missing_with_index.csv": Writer(csv(with_diagonal(np.nan)), {"header": True}),
}

GRID_WRITERS = ARRAY_WRITERS | {
    "from_R.csv": Writer(
        csv(lambda array: pd.DataFrame(array).rename(columns=lambda k: f"V{k + 1}"), index=False)
    ),
    "floats.tif": Writer(lambda array, path: Image.fromarray(array.astype(np.float32)).save(path)),
    "raster.asc": Writer(
        lambda array, path: np.savetxt(
            path,
            array,
            header=f"ncols {array.shape[1]}\nnrows {len(array)}\ncellsize 30\nNODATA_value -9999",
            comments="",
        )
    ),
}


def labelled(labels):
    return lambda states: pd.DataFrame(np.array(labels)[states])


START_WRITERS = GRID_WRITERS | {
    "names.csv": Writer(csv(labelled([".", *"ABC"]), header=False, index=False)),
    "blanks.csv": Writer(csv(labelled(["", *"ABC"]), header=False, index=False)),
    "blanks_and_numbers.csv": Writer(csv(labelled(["", *"123"]), header=False, index=False)),
    "blanks_with_index.csv": Writer(csv(labelled(["", *"ABC"]))),
    "letters.txt": Writer(
        lambda states, path: np.savetxt(path, labelled([".", *"ABC"])(states), "%s", "")
    ),
    "digits.txt": Writer(lambda states, path: np.savetxt(path, states, "%d", "")),
    "states.png": Writer(lambda states, path: Image.fromarray(states.astype(np.uint8)).save(path)),
}
