"""Files whose labels are easily taken for data, in tests/fixtures/inputs, and other hard cases."""

import gzip
import re
import zipfile

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from rpscore import ConfigError
from rpscore.bookkeeping.schedule import Machine
from rpscore.commands.plan_table import plan_text
from rpscore.formats import edge_lists
from rpscore.formats.file_format import FORMATS
from rpscore.spaces.graphs import read_graphs
from tests.formats.keys import (
    check_meaning,
    graph,
    map_of_2_by_2,
    map_on_a_path,
    mask,
    matrix,
    points,
    runs_of,
    start,
    start_of_4_by_3,
)
from tests.planning import plan_of
from tests.running import FIXTURES, ROOT

TRIANGLE = [[0, 1], [1, 2], [0, 2]]
CYCLE = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]


@pytest.fixture
def among_inputs(monkeypatch):
    monkeypatch.chdir(FIXTURES / "inputs")


# For each file: the keys that it goes into, what it means, and the warning that it gets, if any.
MEANINGS = {
    "graph_adjacency_named.csv": (graph, nx.cycle_graph(4), ""),
    "graph_count_line.txt": (graph, [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]], "header: false"),
    "graph_id_column.csv": (graph, TRIANGLE, ""),
    "graph_konect_bip.txt": (graph, [[0, 3], [1, 2], [0, 4]], ""),
    "graph_missing_weight.csv": (graph, TRIANGLE, "ignored: weight"),
    "graph_nx_grid.edgelist": (graph, nx.grid_2d_graph(2, 2), ""),
    "graph_pandas_01_header.csv": (graph, TRIANGLE, ""),
    "graph_pattern.mtx": (graph, TRIANGLE, ""),
    "graph_sorted_index.csv": (graph, TRIANGLE, ""),
    "map_alpha.png": (map_of_2_by_2, np.array([[1, 64], [128, 255]]) / 255, "channel: brightness"),
    "map_per_node.txt": (map_on_a_path, [10.5, 11.5, 12.5, 13.5], ""),
    "mask_black_on_transparent.png": (mask, np.pad(np.ones((2, 2)), 1), "channel: brightness"),
    "matrix_NA_diagonal.csv": (matrix, CYCLE, ""),
    "matrix_R_write_csv.csv": (matrix, [[0, 1], [2, 0]], ""),
    "matrix_blank_first_row.csv": (matrix, [[0, 0, 0], [1, 0, 0], [1, 1, 0]], ""),
    "matrix_dash_diagonal.csv": (matrix, CYCLE, ""),
    "matrix_dotted_names.csv": (matrix, {"E_coli": [0, 1], "K_12": [0, 0]}, "called E_coli, K_12"),
    "matrix_numeric_ids.csv": (matrix, np.transpose(CYCLE), ""),
    "matrix_totals.csv": (matrix, [[0, 5], [2, 0]], ""),
    "matrix_true_false.csv": (matrix, [[0, 1], [0, 0]], ""),
    "points_semicolon_in_notes.csv": (points, [{"L": 20, "D": 0.001}, {"L": 30, "D": 0.002}], ""),
    "start_blank_border.csv": (start, np.pad([[1, 2], [3, 1]], 1), "trim: true"),
    "start_first_row_123.csv": (start_of_4_by_3, [[1, 2, 3], [3, 1, 2], [2, 3, 1], [1, 1, 2]], ""),
}
REFUSALS = {
    "graph_spaced_names.txt": (graph, "line 1, 'Ann Lee x', has spaces within its names"),
    "matrix_NA_off_diagonal.csv": (matrix, r"missing value \(NA\) for A against B"),
    "points_thousands.csv": (points, "1.000 in the column replicas.*decimal: comma"),
    "start_one_bad_cell.csv": (start, "'n/a' is neither"),
}


@pytest.mark.parametrize("name", MEANINGS)
def test_a_file_gives_the_runs_of_what_it_means(among_inputs, name):
    keys_with, meaning, warning = MEANINGS[name]
    check_meaning(keys_with, name, meaning, warning)


@pytest.mark.parametrize("name", REFUSALS)
def test_a_file_that_cannot_be_understood_is_refused_with_the_cause(among_inputs, name):
    keys_with, cause = REFUSALS[name]
    with pytest.raises(ConfigError, match=cause):
        runs_of(**keys_with(name))


def test_a_header_in_the_users_words_gets_a_warning_with_the_key_that_decides(among_inputs):
    with pytest.warns(UserWarning, match="'pond_a,pond_b', was read as an edge.*header: true"):
        assert read_graphs("graph_own_header.csv").nodes == 5
    for keys in ({"header": True}, {"columns": ["pond_a", "pond_b"]}):
        assert read_graphs({"file": "graph_own_header.csv"} | keys) == read_graphs(TRIANGLE)


@pytest.mark.parametrize(("decimal", "replicas"), [("comma", 1000), ("point", 1)])
def test_the_key_decimal_settles_a_separator_of_thousands(among_inputs, decimal, replicas):
    from_file = runs_of(points={"file": "points_thousands.csv", "decimal": decimal})
    assert from_file == runs_of(points=[{"L": 20, "D": 1e-3, "replicas": replicas}])


def test_columns_are_chosen_by_number_unless_the_header_has_those_numbers(tmp_path):
    contacts = pd.DataFrame([[20, 0, 1], [40, 1, 2], [60, 0, 2], [80, 0, 1]])
    contacts.to_csv(bare := tmp_path / "bare.txt", sep=" ", header=False, index=False)
    contacts.to_csv(headed := tmp_path / "headed.csv", index=False)
    with pytest.warns(UserWarning, match=r"columns 1 and 2 were read.*columns: \[2, 3\]"):
        read_graphs(bare)
    with pytest.warns(UserWarning, match=r"columns 0 and 1 were read.*columns: \[1, 2\]"):
        read_graphs({"file": headed, "header": True})
    assert read_graphs({"file": bare, "columns": [2, 3]}) == read_graphs(TRIANGLE)
    assert read_graphs({"file": headed, "header": True, "columns": [1, 2]}) == read_graphs(TRIANGLE)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda table: table.replace({"c": {0: "?"}}), r"row 2 has '\?' where a number belongs"),
        (lambda table: table.rename(columns=str.upper), "columns A, B, C, D, and its rows a, b"),
        (lambda table: table.assign(degree=2), "5 rows of 6 cells"),
        (lambda table: table.drop(index="d"), "4 rows of 5 cells"),
    ],
)
def test_a_damaged_adjacency_table_is_not_taken_for_an_edge_list(tmp_path, damage, cause):
    damage(nx.to_pandas_adjacency(nx.cycle_graph("abcd"))).to_csv(path := tmp_path / "g.csv")
    with pytest.raises(ValueError, match=f"{cause}.*adjacency: false"):
        read_graphs(path)


def test_a_matrix_with_a_column_of_notes_is_refused_for_that(tmp_path):
    (path := tmp_path / "m.csv").write_text("winner,A,B,notes\nA,0,1,fast\nB,2,0,slow\n")
    with pytest.raises(ConfigError, match="3 rows of 4 cells, with names on both sides"):
        runs_of(**matrix(path))


def test_a_map_is_one_column_of_a_table_of_nodes(tmp_path):
    pd.DataFrame({"pond": list("abcd"), "area": [2, 1, 4, 3]}).to_csv(path := tmp_path / "n.csv")
    for column in ("area", 3):
        chosen = {"file": path, "columns": column}
        assert runs_of(**map_on_a_path(chosen)) == runs_of(**map_on_a_path([2, 1, 4, 3]))
    with pytest.raises(ConfigError, match=r"unknown column 'aera'.*area"):
        runs_of(**map_on_a_path({"file": path, "columns": "aera"}))


def test_the_weights_of_a_networkx_graph_get_a_warning():
    weighted = nx.Graph([(0, 1, {"weight": 2}), (1, 2), (0, 2)])
    with pytest.warns(UserWarning, match="weights, which are ignored"):
        assert read_graphs(weighted) == read_graphs(TRIANGLE)


def test_a_map_saved_with_a_colour_scale_gets_a_warning(tmp_path):
    plt.imsave(path := tmp_path / "soil.png", [[0, 1], [2, 3]])
    with pytest.warns(UserWarning, match="in colour.*save the numbers"):
        runs_of(**map_of_2_by_2(path))


def write_workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")


@pytest.mark.parametrize(
    ("name", "write", "advice"),
    [
        ("m.xlsx", write_workbook, "workbook.*save the sheet as CSV"),
        ("renamed.csv", write_workbook, "workbook"),
        ("m.jpg", lambda path: Image.new("L", (2, 2)).save(path), "JPEG.*PNG"),
        ("m.pkl", lambda path: pd.DataFrame([[1]]).to_pickle(path), "could run code"),
        ("m.csv.gz", lambda path: path.write_bytes(gzip.compress(b"1,2\n" * 9)[:-9]), "damaged"),
        ("m.npz", lambda path: np.savez(path, a=[1], b=[2]), r"2 arrays \(a, b\).*variable: a"),
        ("m.graphml", lambda path: path.write_text("<graphml"), "not a valid GraphML file"),
    ],
)
def test_a_format_that_cannot_be_read_is_named_with_what_to_do(tmp_path, name, write, advice):
    write(tmp_path / name)
    for keys_with in (graph, matrix, start, mask, map_of_2_by_2):
        with pytest.raises(ConfigError, match=f"{name}.*{advice}"):
            runs_of(**keys_with(tmp_path / name))


def test_blank_lines_before_a_matrix_are_skipped(tmp_path):
    (path := tmp_path / "m.csv").write_text("\n" * 200_000 + "0,0,1\n1,0,0\n0,1,0\n")
    assert runs_of(**matrix(path)) == runs_of(**matrix(CYCLE))


def test_too_many_edges_are_refused_before_the_lines_are_read_one_by_one(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_lists, "MAX_EDGES", 10)
    nx.write_edgelist(nx.path_graph(11).to_directed(), path := tmp_path / "g.txt", data=False)
    assert len(read_graphs(path).edges.values) == 10
    monkeypatch.delattr(edge_lists, "_data_lines")
    nx.write_edgelist(nx.path_graph(12), path, data=False)
    with pytest.raises(ValueError, match="it has 11 edges, and the limit is 10"):
        read_graphs(path)


def test_plan_shows_what_was_read_from_each_file(among_inputs):
    keys = {"time": 1, "epsilon": 0, "game": {"matrix": "matrix_dash_diagonal.csv"}}
    on_a_graph = plan_of(**keys, graph="graph_count_line.txt", start="equal")
    with_a_start = plan_of(**keys, start="start_first_row_123.csv", shape=[4, 3])
    text = plan_text(on_a_graph, Machine(1)) + plan_text(with_a_start, Machine(1))
    assert "graph_count_line.txt: 4 nodes and 5 edges, from the columns 1 and 2" in text
    assert "matrix_dash_diagonal.csv: 3 species (A, B, C), with 3 rates above 0" in text
    assert "start_first_row_123.csv: 4 x 3 sites, read as states" in text


def test_the_manual_lists_every_suffix():
    listed = set(re.findall(r"`(\.\w+)`", (ROOT / "docs/reference/file_formats.md").read_text()))
    assert {suffix for known in FORMATS.values() for suffix in known.suffixes} <= listed
