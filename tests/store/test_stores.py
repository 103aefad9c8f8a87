import errno
import json
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rpscore
from rpscore.runner.to_store import Interrupted, simulate_to_store
from rpscore.store import writer
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.reader import is_stored
from tests.planning import plan_of
from tests.running import FIXTURES, chunks, long_except, store_first_run, tabulate

FIXTURE = FIXTURES / "format_1"
POINT = {"layout": "replicas", "L": 24, "D": 1e-3, "mu": 0.8, "time": 12, "replicas": 2}
ENGINES = {
    "replicas": {"layout": "replicas", "frames": 5},
    "tiles": {"layout": "tiles", "tile": 5, "frames": 5},
    "tiles that count": {
        "layout": "tiles",
        "tile": 5,
        "frames": 5,
        "sigma": "near(A) + near2(B) * near(0)",
    },
    "scalar": {"layout": "scalar", "frames": 5},
    "points": {"layout": "points", "frames": 5},
    "points on shared streams": {"layout": "points", "frames": 5, "replicas": 20},
    "wide": {"layout": "wide", "frames": 2, "replicas": 600, "streams": 1},
    "spde": {"model": "spde", "frames": 5},
    "drde": {"model": "drde", "frames": 5},
    "cgle": {"model": "cgle", "frames": 5},
    "well_mixed": {"model": "well_mixed"},
    "sde": {"model": "sde"},
    "rate_equations": {"model": "rate_equations"},
}
UNTIL_EXTINCT = {
    f"{name} until extinct": ENGINES[name]
    | {"time": 3000, "measure": "extinction_time", "frames": 0}
    for name in ("replicas", "points", "wide")
}
QUICK = "replicas", "scalar", "points", "spde", "well_mixed", "sde", "rate_equations"


def store(folder, stop_after=None, **keys):
    """Simulate a point's first run into `folder`, and interrupt it after `stop_after` slices."""
    plan, calls = plan_of(folder, **POINT | keys), count(1)
    return store_first_run(plan, must_stop=lambda: next(calls) == stop_after)


@pytest.mark.parametrize("engine", long_except(ENGINES, *QUICK))
def test_a_store_holds_what_simulate_returns(tmp_path, engine):
    keys = ENGINES[engine]
    stored, direct = (
        xr.open_zarr(store(tmp_path, **keys), chunks=None),
        rpscore.simulate(**POINT | keys),
    )
    assert set(stored.data_vars) == set(direct.data_vars)
    for name in {*direct.variables} - {"replica", "batch"}:
        np.testing.assert_array_equal(
            *(
                dataset[name].isel(replica=0, missing_dims="ignore").values.tolist()
                for dataset in (stored, direct)
            )
        )
    assert {"format_version", "parameters", "units", "seed", "code_version"} <= set(stored.attrs)


@pytest.mark.parametrize("engine", long_except(ENGINES | UNTIL_EXTINCT, *QUICK))
def test_a_resumed_run_is_bit_identical(tmp_path, engine, monkeypatch):
    keys = (ENGINES | UNTIL_EXTINCT)[engine]
    monkeypatch.setattr(writer, "_BUFFER_BYTES", 30_000)
    store(tmp_path / "whole", **keys)
    for interruptions in range(300):
        try:
            store(tmp_path / "resumed", 7 if "measure" not in keys else 1, **keys)
            break
        except Interrupted:
            assert not list(tmp_path.glob("resumed/runs/*")), interruptions
    assert interruptions > 0
    assert chunks(tmp_path / "resumed") == chunks(tmp_path / "whole") != {}


def test_so_is_a_pass_whose_points_have_their_own_sampling_times(tmp_path):
    keys = {"L": 8, "epsilon": 0, "time": 1100, "sigma": [1.1, 1.4, 2], "replicas": 20}
    keys["measure"] = ["wavelength", "density_series"]
    plan, interruptions = plan_of(tmp_path / "resumed", **keys), 0
    (batch_group,) = (batch_group for job in plan.jobs.values() for batch_group in job.batch_groups)
    parameters, calls = {name: run.parameters for name, run in plan.runs.items()}, count(1)
    while len(list(tmp_path.glob("resumed/runs/*"))) < 3:
        try:
            simulate_to_store(
                batch_group,
                parameters,
                FinishedRuns(plan.folder),
                must_stop=lambda: next(calls) % 40 == 0,
            )
        except Interrupted:
            interruptions += 1
    tabulate(plan_of(tmp_path / "whole", **keys))
    assert interruptions > 5 and chunks(tmp_path / "resumed") == chunks(tmp_path / "whole")


@pytest.mark.parametrize("harm", ["cut", "flipped", "foreign"])
def test_a_bad_checkpoint_is_reported_and_not_used(tmp_path, caplog, harm):
    for folder, mu in (("harmed", 0.8), ("other", 2)):
        with pytest.raises(Interrupted):
            store(tmp_path / folder, 20, mu=mu)
    checkpoint, other = (
        next(tmp_path.glob(f"{folder}/**/checkpoint.npz")) for folder in ("harmed", "other")
    )
    data = checkpoint.read_bytes()
    checkpoint.write_bytes(
        {
            "cut": data[:-99],
            "flipped": data[:999] + bytes([data[999] ^ 1]) + data[1000:],
            "foreign": other.read_bytes(),
        }[harm]
    )
    store(tmp_path / "harmed")
    store(tmp_path / "whole")
    assert ("other parameters" if harm == "foreign" else "damaged") in caplog.text
    assert chunks(tmp_path / "harmed") == chunks(tmp_path / "whole")


@pytest.mark.parametrize("file", ["state/c.0.0.0.0", "density/zarr.json", "zarr.json"])
@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:20])]
)
def test_a_truncated_store_is_named_and_simulated_again(tmp_path, file, harm):
    path = store(tmp_path)
    before = chunks(tmp_path)
    harm(path / file)
    with pytest.raises(rpscore.StoreError, match="truncated"):
        rpscore.open_run(path)
    assert tabulate(plan_of(tmp_path, **POINT)) == 1
    assert chunks(tmp_path) == before


def test_a_flipped_bit_is_caught_and_mended_by_the_next_run(tmp_path):
    chunk, plan = (
        store(tmp_path, frames=1) / "state/c.0.0.0.0",
        plan_of(tmp_path, **POINT, measure="like_neighbours"),
    )
    data = chunk.read_bytes()
    chunk.write_bytes(data[:500] + bytes([data[500] ^ 4]) + data[501:])
    with pytest.raises(rpscore.StoreError, match="checksum"):
        tabulate(plan)
    assert tabulate(plan) == 1


def test_a_newer_store_is_named_and_never_replaced(tmp_path):
    path = store(tmp_path)
    group = json.loads((path / "zarr.json").read_text())
    (path / "zarr.json").write_text(json.dumps(group | {"attributes": {"format_version": 99}}))
    for attempt in (rpscore.open_run, is_stored):
        with pytest.raises(rpscore.StoreError, match="newer format version 99"):
            attempt(path)


@pytest.mark.parametrize(
    ("code", "cause"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "read-only")]
)
def test_a_failed_write_names_its_cause_and_leaves_no_store(tmp_path, monkeypatch, code, cause):
    write_bytes, calls = Path.write_bytes, count()

    def failing(path, data):
        if next(calls) == 3:
            raise OSError(code, "refused")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", failing)
    with pytest.raises(rpscore.StoreError, match=cause):
        store(tmp_path)
    assert not list(tmp_path.glob("runs/*"))
    assert rpscore.open_run(store(tmp_path))["state"].shape == (512, 1, 24, 24)


def test_frames_stream_to_the_store(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_BUFFER_BYTES", 1)
    written, add_frame = [], writer.StoreWriter.add_frame

    def watched(self, index, frame):
        add_frame(self, index, frame)
        written.append((len(list(self.path.glob("state/c.*"))), len(self.buffer[0])))

    monkeypatch.setattr(writer.StoreWriter, "add_frame", watched)
    store(tmp_path, frames=6, replicas=1)
    assert written == [(k, 1) for k in range(1, 7)]


def test_results_of_format_version_1_open_whole():
    results, expected = (
        rpscore.open_results(FIXTURE),
        json.loads((FIXTURE / "expected.json").read_text()),
    )
    assert results.sweeps["s"]["vacancy_density"].values.tolist() == pytest.approx(
        results.tables["s"]["vacancy_density"].tolist()
    )
    for model, sums in expected.items():
        run = results.run("s", model=model)
        assert run.attrs["format_version"] == 1
        assert {name: float(run[name].astype(float).sum()) for name in run} == pytest.approx(sums)
        assert rpscore.measure(run, "vacancy_density")["vacancy_density"] == results.sweeps["s"][
            "vacancy_density"
        ].sel(model=model)


def test_results_of_format_version_2_open_whole():
    results = rpscore.open_results(FIXTURES / "format_2")
    expected = json.loads((FIXTURES / "format_2/expected.json").read_text())
    assert len(expected) == 65
    for identity, sums in expected.items():
        run = rpscore.open_run(FIXTURES / f"format_2/runs/{identity}.zarr")
        assert run.attrs["format_version"] == 2
        assert {name: float(run[name].astype(float).sum()) for name in run} == pytest.approx(sums)
    measured = rpscore.measure(results.runs("packed", k_A=0.3, k_B=1), "species_density")
    stored = results.sweeps["packed"]["species_density"].sel(k_A=0.3, k_B=1)
    np.testing.assert_array_equal(measured["species_density"], stored)


def test_a_damaged_sweep_is_not_misread(tmp_path):
    shutil.copytree(FIXTURE, tmp_path / "copy")
    shutil.rmtree(tmp_path / "copy/sweeps/s.zarr/vacancy_density/c")
    with pytest.raises(rpscore.StoreError, match="truncated"):
        rpscore.open_results(tmp_path / "copy").sweeps["s"]
