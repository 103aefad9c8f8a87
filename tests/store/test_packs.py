"""Many small runs in a few files."""

import shutil
import zipfile
from itertools import count

import pytest
import xarray as xr

import rpscore
from rpscore import _as_data
from rpscore.bookkeeping.completion import Completion
from rpscore.commands.pruning import prune
from rpscore.jobs.entry import JobContext
from rpscore.jobs.simulate import simulate_missing
from tests.planning import plan_of
from tests.running import chunks, tables, tabulate

pytestmark = pytest.mark.xdist_group("packs")
SWEEP = {
    "game": "lotka_volterra",
    "start": "equal",
    "rates": {
        "k_A": {"from": 0.1, "to": 1, "points": 10},
        "k_B": {"from": 0.1, "to": 1, "points": 7},
    },
    "L": 8,
    "epsilon": 0,
    "time": 10,
    "replicas": 2,
    "frames": 2,
    "frame_interval": 5,
    "measure": ["species_density", "like_neighbours"],
}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Simulate a sweep of 70 small runs, and return its results folder."""
    folder = tmp_path_factory.mktemp("packed")
    assert tabulate(plan_of(folder, **SWEEP)) == 70
    return folder


@pytest.fixture
def pack(simulated, tmp_path):
    """Copy that results folder to `tmp_path`, and return the one pack that holds its runs."""
    shutil.copytree(simulated, tmp_path, dirs_exist_ok=True)
    (path,) = (entry for entry in (tmp_path / "runs").rglob("*") if entry.is_file())
    return path


def test_a_packed_run_opens_like_any_other(tmp_path, pack):
    results = rpscore.open_results(tmp_path)
    direct = rpscore.simulate(**SWEEP | {"rates": {"k_A": 0.5, "k_B": 1}})
    xr.testing.assert_equal(results.runs("s", k_A=0.5, k_B=1), direct)
    name = results.sweeps["s"]["runs"].sel(k_A=0.5, k_B=1).item() + ".zarr"
    zipfile.ZipFile(pack).extractall(tmp_path / "unzipped")
    for folder in ("runs", "unzipped"):
        assert rpscore.open_run(tmp_path / folder / name)["state"].equals(
            direct["state"].drop_vars("batch")
        )
    assert tabulate(plan_of(tmp_path, **SWEEP)) == 0


def test_a_truncated_pack_is_simulated_again(tmp_path, pack, caplog):
    before = chunks(tmp_path)
    pack.write_bytes(pack.read_bytes()[:-9])
    assert tabulate(plan_of(tmp_path, **SWEEP)) == 70
    assert "truncated" in caplog.text and chunks(tmp_path) == before


def test_a_flipped_bit_costs_one_run(tmp_path, pack):
    before, data = chunks(tmp_path), bytearray(pack.read_bytes())
    data[data.index(b"state/c.0.0.0.0") + 30] ^= 1
    pack.write_bytes(data)
    with pytest.raises(rpscore.StoreError, match="checksum"):
        tabulate(plan_of(tmp_path, **SWEEP))
    assert tabulate(plan_of(tmp_path, **SWEEP)) == 1
    assert chunks(tmp_path) == before


def test_pruning_keeps_the_runs_of_a_pack_that_are_still_used(tmp_path, pack):
    smaller = plan_of(tmp_path, **SWEEP | {"rates": SWEEP["rates"] | {"k_B": 1}})
    prune([smaller], confirm=lambda _: True)
    assert tabulate(smaller) == 0
    assert tabulate(plan_of(tmp_path, **SWEEP)) == 60


def test_a_pass_that_is_stopped_again_and_again_gives_the_same_data(tmp_path, pack):
    plan, stops = plan_of(tmp_path / "stopped", **SWEEP), 0
    job_table, _ = Completion(plan).start()
    ((name, step),) = job_table.steps["simulate"].items()
    task, context = (
        _as_data.load(plan.folder.tasks / step.task),
        JobContext(job_table, "simulate", name),
    )
    while not list(tmp_path.glob("stopped/runs/*/*")):
        calls = count(1)
        try:
            simulate_missing(task, context, must_stop=lambda calls=calls: next(calls) == 9)
        except rpscore.RpscoreError as error:
            assert "Run again to resume" in str(error)
            stops += 1
    assert stops > 5 and tabulate(plan) == 0
    assert chunks(tmp_path / "stopped") == chunks(tmp_path)
    assert tables(tmp_path / "stopped") == tables(tmp_path)
