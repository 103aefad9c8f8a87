"""A new model or measurement takes one file, and one line to register it."""

import shutil
from pathlib import Path

import numpy as np

import rpscore
from tests.running import RPSCORE, call, copy_of_repository, long, write_config


def run_with(toy, package, sweep, clone):
    environment = copy_of_repository(clone)
    shutil.copy(Path(__file__).with_name("toys") / f"{toy}.py", clone / "rpscore" / package)
    with (clone / "rpscore" / package / "__init__.py").open("a") as registry:
        registry.write(f"import rpscore.{package}.{toy}\n")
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
