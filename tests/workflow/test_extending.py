"""A new start, lattice or file format takes one file. A model or measurement adds one import."""

import shutil
from pathlib import Path

import numpy as np

import rpscore
from tests.running import RPSCORE, call, copy_of_repository, long, write_config


def run_with(toy, package, sweep, clone, files=None):
    environment = copy_of_repository(clone)
    shutil.copy(Path(__file__).with_name("toys") / f"{toy}.py", clone / "rpscore" / package)
    if package in ("models", "measurements"):
        with (clone / "rpscore" / package / "__init__.py").open("a") as registry:
            registry.write(f"import rpscore.{package}.{toy}\n")
    for name, text in (files or {}).items():
        (clone / name).write_text(text)
    write_config(clone, {"s": sweep})
    call([*RPSCORE, "run"], clone, env=environment)
    for name in sweep["measure"]:
        assert (clone / f"results/figures/s.{name}.png").stat().st_size > 5000
    return rpscore.open_results(clone / "results").tables["s"]


@long
def test_a_toy_model(tmp_path):
    sweep = {"model": "fading", "decay": [0.5, 1, 2], "time": 2, "measure": ["species_density"]}
    table = run_with("toy_model", "models", sweep, tmp_path)
    assert table["decay"].tolist() == [0.5, 1, 2]
    np.testing.assert_allclose(table["species_density_A"], 0.25 * np.exp(-2 * table["decay"]))


@long
def test_a_toy_measurement(tmp_path):
    names = ["occupied_sites", "vacancy_density"]
    sweep = {"L": [8, 12], "epsilon": 1, "time": 5, "replicas": 16, "measure": names}
    table = run_with("toy_measurement", "measurements", sweep, tmp_path)
    expected = (1 - table["vacancy_density"]) * table["L"] ** 2
    np.testing.assert_allclose(table["occupied_sites"], expected, rtol=1e-6)
    assert (table["occupied_sites_low"] < table["occupied_sites"]).all()


# Nothing happens in this sweep, so its like neighbours are those of its start.
FROZEN = {
    "game": {"species": ["A", "B", "C"], "reactions": ["A + 0 -> A + A at 1"]},
    "epsilon": 0,
    "time": 1,
    "replicas": 2,
    "measure": ["like_neighbours"],
}


@long
def test_a_toy_start(tmp_path):
    starts = [{"kind": "rows", "width": width} for width in (1, 2)]
    table = run_with("toy_start", "starts/kinds", FROZEN | {"L": 12, "start": starts}, tmp_path)
    assert table["start"].tolist() == ["rows of 1", "rows of 2"]
    np.testing.assert_allclose(table["like_neighbours"], [2 / 4, 3 / 4])


@long
def test_a_toy_lattice(tmp_path):
    """In planes of one species, 4 of 6 neighbours are alike on the cubic lattice, and 6 of 12."""
    planes = np.broadcast_to(np.array([1, 2, 3, 1, 2, 3])[:, None, None], (6, 6, 6))
    sweep = FROZEN | {"dim": 3, "start": planes.tolist(), "neighbours": ["von_neumann", "fcc"]}
    table = run_with("toy_lattice", "spaces/lattices", sweep, tmp_path)
    like_neighbours = table.set_index("neighbours")["like_neighbours"]
    np.testing.assert_allclose(like_neighbours[["von_neumann", "fcc"]], [4 / 6, 6 / 12])


@long
def test_a_toy_file_format(tmp_path):
    """Of the ring's five edges, two join individuals of one species."""
    ring = "c a ring\np edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
    sweep = FROZEN | {"graph": "ring.col", "start": [1, 1, 2, 2, 3]}
    table = run_with("toy_format", "formats/readers", sweep, tmp_path, {"ring.col": ring})
    np.testing.assert_allclose(table["like_neighbours"], 2 / 5)
