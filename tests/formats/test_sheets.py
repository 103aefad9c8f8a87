"""Matrices, points and grids, as people save them."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import rpscore
from tests.planning import first_batch, plan_of

POINT = {"L": 10, "epsilon": 0, "time": 1}
MATRIX = ",A,B,C\nA,0,0.5,0\nB,0,0,1\nC,1.25,0,0\n"
POINTS = "L,mu\n10,0.5\n12,1.25\n"
GRID = "0,1,2,3\n1,1,2,0\n3,3,0,2\n2,1,1,3\n"
STATES = np.array([line.split(",") for line in GRID.split()], int)
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "announced": lambda text: b"sep=;\n" + text.replace(",", ";").encode(),
    "spaces": lambda text: ("My own table of it\n" + text.replace(",", "  ")).encode(),
    "title": lambda text: ("Run 3; déjà vu,,,\n\n" + text).encode("cp1252"),
    "empty rows": lambda text: ("# mine\n" + text.replace("\n", ",\n,,,\n\n")).encode(),
    "quoted": lambda text: "".join(
        '"' + row.replace(",", '","').replace(".", ",") + '"\n' for row in text.split()
    ).encode(),
}
KEYS = {
    MATRIX: lambda path: POINT | {"game": {"matrix": path}},
    POINTS: lambda path: {"points": path, "epsilon": 0, "time": 1},
    GRID: lambda path: {"start": path, "epsilon": 0, "time": 1},
}


@pytest.fixture
def runs_of(tmp_path):
    def runs(kind, content):
        (tmp_path / "my sheet.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return list(plan_of(**KEYS[kind](tmp_path / "my sheet.csv")).runs)

    return runs


@pytest.mark.filterwarnings("ignore:.*code page")
@pytest.mark.parametrize("kind", KEYS, ids=["matrix", "points", "grid"])
@pytest.mark.parametrize("form", SAVED)
def test_a_sheet_as_it_is_saved_gives_the_same_runs(runs_of, kind, form):
    assert runs_of(kind, SAVED[form](kind)) == runs_of(kind, kind)
    assert runs_of(kind, kind.replace("2", "3", 1)) != runs_of(kind, kind)


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5,0\n0,0,1\n1.25,0,0",
        "A,B,C\n0,0.5,0\n0,0,1\n1.25,0,0",
        "A,-,1/2,\nB,,-,1\nC,5/4,,-",
        "beats,A,B,C\nC,1.25,0,0\nA,0,0.5,0\nB,0,0,1",
        ",0,1,2\n0,0,0.5,0\n1,0,0,1\n2,1.25,0,0",
        "A,B,C\nA,0,0.5,0\nB,0,0,1\nC,1.25,0,0",
    ],
)
def test_names_may_stand_anywhere_round_a_matrix(runs_of, text):
    written_out = first_batch(game="lotka_volterra", rates={"k_A": 0.5, "k_C": 1.25}, **POINT)
    assert runs_of(MATRIX, text) == [written_out.identity]


def test_a_matrix_with_removal_is_may_leonard():
    rows = np.roll(np.eye(3, dtype=int), 1, 1)
    by_name = pd.DataFrame(rows, list("ABC"), list("ABC"))
    for matrix in (
        rows,
        by_name,
        dict(zip("ABC", rows.tolist(), strict=True)),
        np.where(rows, "sigma", "0"),
    ):
        game = {"matrix": matrix, "outcome": "removal"}
        assert (
            first_batch(game=game, mu=2, sigma=3, **POINT).identity
            == first_batch(mu=2, sigma=3, **POINT).identity
        )


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        (MATRIX, "0,1,-1\n-1,0,1\n1,-1,0", "write 0 for the one that loses"),
        (MATRIX, "0,1,0\n0,0,1", "one row or column of numbers too many"),
        (MATRIX, "0,1,0\n0,0\n1,0,0", "row 2 .* has 2 cells"),
        (MATRIX, ",A,B\nA,0,1\nX,1,0", "its rows A, X"),
        (MATRIX, b"PK\x03\x04", "save the sheet as CSV"),
        (MATRIX, "\n", "it is empty"),
        (POINTS, 'L,mu\n"1,000",1', "separator of thousands"),
        (POINTS, "L;mu\n1.000;0,5", "separator of thousands"),
        (POINTS, "10,1\n12,2", "must name the columns"),
        (POINTS, "L,mu\n#DIV/0!,1\n12,1", "#DIV/0!"),
        (POINTS, "L,L\n10,12", "there twice"),
        (GRID, "1,2\n3,4", "the game has 3 species"),
        (GRID, "1,2,3\n3,2,1", "equal sides"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_sheet_that_cannot_be_read_is_refused_with_the_cause(runs_of, kind, text, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        runs_of(kind, text)


COLOURS = np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]], np.uint8)
FILES = {
    "savetxt.txt": lambda path: np.savetxt(path, STATES),
    "pandas.csv": lambda path: pd.DataFrame(STATES).to_csv(path),
    "header.csv": lambda path: pd.DataFrame(STATES).to_csv(path, index=False),
    "digits.txt": lambda path: path.write_text(GRID.replace(",", "")),
    "letters.txt": lambda path: path.write_text(GRID.translate(str.maketrans("0123", ".ABC", ","))),
    "labels.png": lambda path: Image.fromarray(STATES.astype(np.uint8)).save(path),
    "greys.png": lambda path: Image.fromarray(85 * STATES.astype(np.uint8)).save(path),
    "colours.PNG": lambda path: Image.fromarray(COLOURS[STATES]).quantize(4).save(path),
}


@pytest.mark.filterwarnings("ignore:start. .* was read with")
@pytest.mark.parametrize("name", FILES)
def test_a_start_from_a_file_gives_l(tmp_path, name):
    FILES[name](tmp_path / name)
    run = rpscore.simulate(start=tmp_path / name, epsilon=0, time=0)
    np.testing.assert_array_equal(run["state"][0, 0], STATES)
    assert run.attrs["parameters"]["L"] == 4


def test_a_pictures_colours_can_be_named(tmp_path):
    Image.fromarray(COLOURS[STATES]).save(tmp_path / "map.png")
    start = {"file": tmp_path / "map.png", "empty": "blue", "species": ["black", "#f00", "lime"]}
    np.testing.assert_array_equal(
        rpscore.simulate(start=start, epsilon=0, time=0)["state"][0, 0], (STATES + 1) % 4
    )


@pytest.mark.parametrize("entry", ["-1e-3", "−1e−3"])
def test_a_negative_rate_in_a_matrix_is_named_with_either_minus_sign(entry):
    with pytest.raises(rpscore.ConfigError, match=f"has {entry} for A against B"):
        rpscore.simulate(game={"matrix": [[0, entry], [1, 0]]}, L=4, epsilon=1, time=1)
