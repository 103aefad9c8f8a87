"""A results folder of 0.2.0 opens, and only its wrong runs are simulated again."""

import shutil

import numpy as np
import pytest

import rpscore
from rpscore._disk import DamageError
from rpscore.config.reading import read_config
from rpscore.releases.earlier_runs import earlier_runs
from rpscore.store.folder import Folder
from rpscore.sweep.plan import Plan
from tests.planning import first_batch
from tests.running import FIXTURES, chunks, tabulate

RELEASE = FIXTURES / "release_0.2.0"
POINT = {"L": 40, "epsilon": 1.6, "time": 300}
# Identities that commit 51d6ddd gave.
LANES_OF_THE_RELEASE = {
    "10f39d4791b8bb3a72df": POINT | {"layout": "replicas"},
    "82a5974bd8cd1ce8a13b": POINT | {"layout": "tiles"},
    "ceeb672060d1c74f8020": POINT | {"replicas": 2000, "measure": "extinction_time"},
    "49339c192b008bd5ec2f": POINT | {"L": 300},
    "d73a22c09b8a0c5d83e4": POINT | {"game": "lotka_volterra", "replicas": 64},
    "335210d121718e3f96bc": POINT | {"neighbours": "moore", "replicas": 600},
    "10a8cb425a98a1da6072": POINT | {"mu": "1 + near(A) - near(0)", "layout": "scalar"},
}
WRONG_LANES_OF_THE_RELEASE = {
    "3bdf22ecbbb425a39a67": {
        "game": "may_leonard_extended",
        "rates": {"mutation": 1e-07},
        "densities": [1, 0, 0],
        "L": 400,
        "epsilon": 1,
        "time": 400,
        "replicas": 32,
    },
    "71f969a948349932efa5": POINT | {"start": "single", "replicas": 512},
}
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


def stored_by_the_release(monkeypatch, identities):
    """Make planning believe that rpscore 0.2.0 has stored the runs with these identities."""
    monkeypatch.setattr("rpscore.sweep.plan.earlier_runs", lambda _: {"0.2.0": set(identities)})


@pytest.mark.parametrize(("identity", "keys"), LANES_OF_THE_RELEASE.items(), ids=str)
def test_lanes_that_the_release_stored_are_found(monkeypatch, identity, keys):
    assert first_batch(**keys).identity != identity
    stored_by_the_release(monkeypatch, [identity])
    assert first_batch(**keys).identity == identity


@pytest.mark.parametrize(("identity", "keys"), WRONG_LANES_OF_THE_RELEASE.items(), ids=str)
def test_those_that_shared_a_few_events_are_simulated_again(monkeypatch, identity, keys):
    stored_by_the_release(monkeypatch, [identity])
    assert first_batch(**keys).identity != identity
    monkeypatch.setattr("rpscore.releases.layouts.hinges_on_few_events", lambda _: False)
    assert first_batch(**keys).identity == identity


def test_the_runs_of_a_pack_are_found(tmp_path):
    shutil.copytree(FIXTURES / "format_2", tmp_path, dirs_exist_ok=True)
    assert len(earlier_runs(Folder(tmp_path))["0.2.0"]) == 65
    assert tabulate(Plan(read_config(tmp_path / "config.yaml") | {"results": str(tmp_path)})) == 0


def test_a_checkpoint_of_another_kernel_counts_as_damaged():
    batch = first_batch(L=8, epsilon=0, time=1, replicas=20)
    engine = batch.point.engine(batch, 1)
    renamed = {
        name.replace("progress", "packed_progress"): array for name, array in engine.state().items()
    }
    with pytest.raises(DamageError, match="another version"):
        engine.restore(renamed)
