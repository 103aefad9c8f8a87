import networkx as nx
import numpy as np
import pytest

from rpscore.spaces.graphs import read_graphs

EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 10), (4, 10)]
NAMES = {0: "ash", 1: "birch", 2: "cedar", 3: "elm", 4: "fir", 10: "oak"}


def lines(pattern, edges=EDGES, label=lambda node: node):
    return "".join(pattern.format(label(a), label(b), k=k) + "\n" for k, (a, b) in enumerate(edges))


SAVED = {
    "spaces": lines("{}   {}"),
    "from 1": lines("{},{}", label=lambda node: node + 1),
    "twice": lines("{}\t{}", EDGES + [edge[::-1] for edge in EDGES]),
    "header": "source;target\n" + lines("{};{}"),
    "title": "My graph of 6 nodes\n\nfrom,to\n" + lines("{},{},,") + ",,\n",
    "comments": "# SNAP\n% konect\n" + lines("{} {}  # an edge"),
    "networkx": lines("{} {} {{}}"),
    "weights": lines("{} {} {{'weight': 1, 'kind': 'a b'}}"),
    "numpy": lines("{:.18e} {:.18e}"),
    "pandas": ",0,1\n" + lines("{k},{},{}"),
    "R": '"","V1","V2"\n' + lines('"{k}",{},{}'),
    "tuples": lines("({}, {})"),
    "arrows": lines("{} -- {}"),
    "names": lines("{} {}", EDGES[::-1], NAMES.get),
    "names and header": "Source,Target\n" + lines('"{} tree","{} tree"', label=NAMES.get),
    "names and other header": "node 1\tnode 2\n" + lines("{}\t{}", label=NAMES.get),
}


@pytest.mark.filterwarnings("ignore:.*header that pandas")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", SAVED)
def test_an_edge_list_as_people_save_it_gives_one_graph(tmp_path, kind, encoding):
    (tmp_path / "g.csv").write_text(
        SAVED[kind], encoding, newline="\r\n" if "16" in encoding else None
    )
    assert read_graphs(tmp_path / "g.csv") == read_graphs(EDGES) == read_graphs(nx.Graph(EDGES))


def test_nodes_keep_their_order_and_networkx_its_lone_nodes():
    assert read_graphs(EDGES).edges.values.tolist() == [
        [0, 1],
        [0, 2],
        [1, 2],
        [2, 3],
        [3, 5],
        [4, 5],
    ]
    graph = nx.path_graph(3)
    graph.add_node(7)
    assert read_graphs(graph).nodes == 4
    assert read_graphs(np.array(EDGES)) == read_graphs(EDGES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1\n1 2\n2\n2 3\n", "line 3, '2', is not an edge"),
        ("0,1\n1,2\n2,3,4\n3,0\n", "line 3"),
        ("0,1\n1,2\n,3\n3,0\n", "line 3"),
        ("0 1\n1 2\n2 O\n3 0\n", "line 3.*no whole number"),
        ("1 x\n1 2\n2 3\n3 0\n", "line 1.*no whole number"),
        ("0,1\n#DIV/0!,2\n2,3\n3,0\n", "line 2"),
        ("# nothing\n", "no edges"),
        ("source,target\n", "no edges"),
    ],
)
def test_a_malformed_list_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "g.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_graphs(tmp_path / "g.txt")


@pytest.mark.parametrize(
    ("text", "remark"),
    [("A a\na b\n", "two nodes"), ("0 1 0.5\n1 2 3\n", "weights"), ("0 1\n1 1\n1 2\n", "itself")],
)
def test_what_is_left_out_is_said(tmp_path, text, remark):
    (tmp_path / "g.txt").write_text(text)
    with pytest.warns(UserWarning, match=remark):
        assert read_graphs(tmp_path / "g.txt") == read_graphs(nx.path_graph(3))
