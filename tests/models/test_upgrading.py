"""A results folder of 0.2.0 opens, and only its wrong runs are simulated again."""

import shutil

import numpy as np
import pytest

import rpscore
from rpscore.config.reading import read_config
from rpscore.sweep.plan import Plan
from tests.running import FIXTURES, chunks, tabulate

RELEASE = FIXTURES / "release_0.2.0"
MEASURED = {
    "like_pair": "extinction_time",
    "unlike_pair": "extinction_time",
    "locked": "mean_density_A",
    "not_locked": "mean_density_A",
}


@pytest.mark.parametrize(("sweep", "column"), MEASURED.items())
def test_the_tables_datasets_samples_and_runs_open_and_agree(sweep, column):
    results = rpscore.open_results(RELEASE / "results")
    value = results.tables[sweep][column].item()
    assert results.sweeps[sweep][column].item() == pytest.approx(value)
    assert results.samples[sweep][column].mean().item() == pytest.approx(value)
    runs = results.runs(sweep)
    assert runs.attrs["code_version"] == "0.2.0"
    assert runs.sizes["replica"] == results.tables[sweep]["replicas"].item()
    start = read_config(RELEASE / "config.yaml")["sweeps"][sweep]["densities"]
    np.testing.assert_allclose(runs["density"][:, 0].mean("replica"), np.float64(start), atol=0.05)


def test_running_the_config_again_replaces_only_the_wrong_results(tmp_path):
    shutil.copytree(RELEASE / "results", tmp_path, dirs_exist_ok=True)
    tabulate(Plan(read_config(RELEASE / "config.yaml") | {"results": str(tmp_path)}))
    old, new = rpscore.open_results(RELEASE / "results"), rpscore.open_results(tmp_path)
    simulated_again = {
        name for name in MEASURED if new.sweeps[name]["runs"] != old.sweeps[name]["runs"]
    }
    assert simulated_again == {"like_pair", "locked"}
    assert chunks(RELEASE / "results").items() <= chunks(tmp_path).items()

    annihilation_time = sum(100 / (n * (n - 1)) for n in range(2, 101, 2))
    for sweep, exact in {"like_pair": annihilation_time, "locked": 0.5}.items():
        wrong, right = (results.tables[sweep].iloc[0] for results in (old, new))
        width = right[f"{MEASURED[sweep]}_high"] - right[f"{MEASURED[sweep]}_low"]
        assert abs(right[MEASURED[sweep]] - exact) < width < abs(wrong[MEASURED[sweep]] - exact)
