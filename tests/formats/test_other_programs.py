"""Files as R, MATLAB, igraph, spreadsheets and geographic information systems save them."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
from PIL import Image

import rpscore
from rpscore import ConfigError
from tests.formats.keys import (
    check_meaning,
    graph,
    map_of_2_by_2,
    mask,
    matrix,
    points,
    runs_of,
    start,
)
from tests.running import long

PATH = [[1, 2], [2, 3], [3, 4]]
PAIR = [[0, 1], [2, 0]]
PONDS = [["P1", "P2"], ["P2", "P3"], ["P3", "P10"]]
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]"
RECORDS = json.dumps([{"source": one, "target": other} for one, other in PATH])
TEXTS = {
    "three edges.csv": (graph, ",source,target\n0,1,2\n1,2,3\n2,3,4\n", PATH, ""),
    "nodes V1.csv": (graph, ",from,to\n0,V2,V1\n1,p,q\n", [["V1", "V2"], ["p", "q"]], ""),
    "NA.csv": (graph, "from,to\na,b\nb,NA\n", [["a", "b"], ["b", "NA"]], "NA was read as a node"),
    "edge twice.gml": (graph, GML, [[1, 2]], ""),
    "records.json": (graph, RECORDS, PATH, ""),
    "neighbours.json": (graph, json.dumps(nx.to_dict_of_lists(nx.Graph(PATH))), PATH, ""),
    "logical.csv": (
        matrix,
        "FALSE,TRUE,FALSE\nFALSE,FALSE,TRUE\nTRUE,FALSE,FALSE\n",
        np.roll(np.eye(3), 1, 1),
        "",
    ),
    "totals.csv": (matrix, ",A,B,Total\nA,NA,1,1\nB,2,NA,2\nTotal,2,1,\n", PAIR, ""),
    "margins.csv": (matrix, ",A,B,All\nA,x,1,1\nB,2,x,2\nAll,2,1,3\n", PAIR, ""),
    "species all.csv": (
        matrix,
        "A,B,all\n0,1,1\n0,0,0\n0,0,0\n",
        {"A": [0, 1, 1], "B": [0] * 3, "all": [0] * 3},
        "",
    ),
    "species V1.csv": (matrix, "V1,V2\n0,1\n2,0\n", {"V1": [0, 1], "V2": [2, 0]}, ""),
    "species NA.csv": (matrix, ",NA,NB\nNA,,1\nNB,2,\n", {"NA": [0, 1], "NB": [2, 0]}, ""),
    "MATLAB.csv": (matrix, "Row,Var1,Var2\nA,0,1\nB,2,0\n", PAIR, ""),
    "R names.csv": (
        matrix,
        ",E..coli,K.12\nE. coli,0,1\nK-12,2,0\n",
        {"E_coli": [0, 1], "K_12": [2, 0]},
        "are called",
    ),
    "blanks.csv": (mask, ",,,\n,1,1,\n,1,,\n,,,\n", np.pad([[1, 1], [1, 0]], 1), ""),
    "index.csv": (
        start,
        "1,0,2,3\n2,2,0,1\n3,1,1,0\n",
        [[0, 2, 3], [2, 0, 1], [1, 1, 0]],
        "index: false",
    ),
    "savetxt.txt": (points, "# L D\n8 0.1\n9 0.2\n", [{"L": 8, "D": 0.1}, {"L": 9, "D": 0.2}], ""),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_gives_the_runs_of_what_it_means(tmp_path, name):
    keys_with, text, meaning, warning = TEXTS[name]
    (tmp_path / name).write_text(text)
    check_meaning(keys_with, tmp_path / name, meaning, warning)


@pytest.mark.parametrize(
    ("keys_with", "text", "meaning", "keys", "warning"),
    [
        (
            graph,
            "p edge 4 4\ne 1 2\ne 2 3\ne 3 4\ne 1 3\n",
            [*PATH, [1, 3]],
            {"columns": [2, 3]},
            "columns: .2, 3",
        ),
        (
            start,
            "2 2\n1 2 3\n2 3 1\n3 1 2\n",
            [[1, 2, 3], [2, 3, 1], [3, 1, 2]],
            {"header": True},
            "",
        ),
        (matrix, "winner,2,3\n1,1,0\n2,0,1\n", None, None, "header: true"),
    ],
)
def test_a_first_row_that_is_not_data(tmp_path, keys_with, text, meaning, keys, warning):
    (path := tmp_path / "f.txt").write_text(text)
    if warning:
        with pytest.warns(UserWarning, match=warning):
            runs_of(**keys_with(path))
    if keys:
        check_meaning(keys_with, {"file": path} | keys, meaning)


def test_dataframes_may_have_notes_and_a_column_of_names():
    check_meaning(
        points, pd.DataFrame({"L": [8], "D": 0.1, "notes": "a try"}), [{"L": 8, "D": 0.1}]
    )
    check_meaning(matrix, pd.DataFrame({"name": ["A", "B"], "A": [0, 2], "B": [1, 0]}), PAIR)


def test_a_matrix_in_a_struct_of_matlab(tmp_path):
    problem = {"A": nx.to_scipy_sparse_array(nx.Graph(PATH), dtype=float), "id": 7, "name": "path"}
    scipy.io.savemat(path := tmp_path / "g.mat", {"Problem": problem})
    check_meaning(graph, path, PATH)
    check_meaning(graph, {"file": path, "variable": "Problem.A"}, PATH)


def test_pictures_that_hold_data(tmp_path):
    holes, states = np.pad(np.ones((2, 2), np.uint8), 1), np.array([[0, 1], [3, 2]], np.uint8)
    Image.fromarray(holes).save(tmp_path / "holes.png")
    check_meaning(mask, tmp_path / "holes.png", holes)
    Image.fromarray(states).convert("P").save(tmp_path / "palette.tif")
    check_meaning(start, tmp_path / "palette.tif", states)
    Image.fromarray(states * 85).save(tmp_path / "greys.tif")
    check_meaning(start, tmp_path / "greys.tif", states, "85 as A, 170 as B, 255 as C")


def test_a_raster_with_cells_without_data_is_refused(tmp_path):
    values = np.array([[1, 2], [255, 3]], np.uint8)
    Image.fromarray(values).save(tmp_path / "m.tif", tiffinfo={42113: "255"})
    (tmp_path / "m.asc").write_text("ncols 2\nnrows 2\nNODATA_value 255\n1 2\n255 3\n")
    for name in ("m.tif", "m.asc"):
        with pytest.raises(ConfigError, match="1 of its cells are marked as without data"):
            runs_of(**map_of_2_by_2(tmp_path / name))


@pytest.fixture
def ponds(tmp_path):
    """A table whose rows are in another order than the sorted nodes, and include a lone pond."""
    table = {
        "pond": ["P3", "P1", "P7", "P2", "P10"],
        "soil": [3, 1, 7, 2, 10],
        "holder": list("CABBA"),
    }
    pd.DataFrame(table).to_csv(path := tmp_path / "ponds.csv")
    return path


def on_ponds(soil, holders):
    return {"graph": PONDS, "maps": {"mu": soil}, "start": holders}


def test_the_rows_of_a_table_are_matched_to_the_nodes_by_name(ponds):
    by_name = on_ponds({"file": ponds, "columns": "soil"}, {"file": ponds, "columns": "holder"})
    assert runs_of(**by_name) == runs_of(**on_ponds([1, 10, 2, 3], [1, 1, 2, 3]))
    with pytest.raises(ConfigError, match=r"ponds\.csv has no row for the node 'P4'"):
        runs_of(**by_name | {"graph": [*PONDS, ["P3", "P4"]]})


@long
def test_a_graph_from_python_keeps_its_names_in_the_workflow(ponds, tmp_path):
    by_name = on_ponds({"file": ponds, "columns": "soil"}, {"file": ponds, "columns": "holder"})
    sweep = by_name | {"time": 1, "epsilon": 0}
    rpscore.run({"results": tmp_path / "r", "sweeps": {"s": sweep}}, 1, progress=False)
    run = rpscore.open_results(tmp_path / "r").run("s")
    expected = rpscore.simulate(**on_ponds([1, 10, 2, 3], [1, 1, 2, 3]), time=1, progress=False)
    np.testing.assert_array_equal(run["density"], expected["density"])
