"""A new start, lattice or file format takes one file. A model or measurement adds one import."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import rpscore
from tests.running import RPSCORE, call, copy_of_repository, long, write_config

pytestmark = [long, pytest.mark.xdist_group("toys")]
PACKAGES = {
    "toy_model": "models",
    "toy_measurement": "measurements",
    "toy_start": "starts/kinds",
    "toy_lattice": "spaces/lattices",
    "toy_format": "formats/readers",
}
# Nothing happens in this sweep, so its like neighbours are those of its start.
FROZEN = {
    "game": {"species": ["A", "B", "C"], "reactions": ["A + 0 -> A + A at 1"]},
    "epsilon": 0,
    "time": 1,
    "replicas": 2,
    "measure": ["like_neighbours"],
}
PLANES = np.broadcast_to(np.array([1, 2, 3, 1, 2, 3])[:, None, None], (6, 6, 6))
RING = "c a ring\np edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
SWEEPS = {
    "model": {"model": "fading", "decay": [0.5, 1, 2], "time": 2, "measure": ["species_density"]},
    "measurement": {"L": [8, 12], "epsilon": 1, "time": 5, "replicas": 16}
    | {"measure": ["occupied_sites", "vacancy_density"]},
    "start": FROZEN | {"L": 12, "start": [{"kind": "rows", "width": width} for width in (1, 2)]},
    "lattice": FROZEN | {"dim": 3, "start": PLANES.tolist(), "neighbours": ["von_neumann", "fcc"]},
    "format": FROZEN | {"graph": "ring.col", "start": [1, 1, 2, 2, 3]},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Put the toys into a copy of the package, run a sweep with each, and return the results."""
    clone = tmp_path_factory.mktemp("toys")
    environment = copy_of_repository(clone)
    for toy, package in PACKAGES.items():
        shutil.copy(Path(__file__).with_name("toys") / f"{toy}.py", clone / "rpscore" / package)
        if package in ("models", "measurements"):
            with (clone / "rpscore" / package / "__init__.py").open("a") as registry:
                registry.write(f"import rpscore.{package}.{toy}\n")
    (clone / "ring.col").write_text(RING)
    write_config(clone, SWEEPS)
    call([*RPSCORE, "run"], clone, env=environment)
    for name, sweep in SWEEPS.items():
        for measurement in sweep["measure"]:
            assert (clone / f"results/figures/{name}.{measurement}.png").stat().st_size > 5000
    return rpscore.open_results(clone / "results")


def test_a_toy_model(results):
    table = results.tables["model"]
    assert table["decay"].tolist() == [0.5, 1, 2]
    np.testing.assert_allclose(table["species_density_A"], 0.25 * np.exp(-2 * table["decay"]))


def test_a_toy_measurement(results):
    table = results.tables["measurement"]
    expected = (1 - table["vacancy_density"]) * table["L"] ** 2
    np.testing.assert_allclose(table["occupied_sites"], expected, rtol=1e-6)
    assert (table["occupied_sites_low"] < table["occupied_sites"]).all()


def test_a_toy_start(results):
    table = results.tables["start"]
    assert table["start"].tolist() == ["rows of 1", "rows of 2"]
    np.testing.assert_allclose(table["like_neighbours"], [2 / 4, 3 / 4])


def test_a_toy_lattice(results):
    """In planes of one species, 4 of 6 neighbours are alike on the cubic lattice, and 6 of 12."""
    like_neighbours = results.tables["lattice"].set_index("neighbours")["like_neighbours"]
    np.testing.assert_allclose(like_neighbours[["von_neumann", "fcc"]], [4 / 6, 6 / 12])


def test_a_toy_file_format(results):
    """Of the ring's five edges, two join individuals of one species."""
    np.testing.assert_allclose(results.tables["format"]["like_neighbours"], 2 / 5)
