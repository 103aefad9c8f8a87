"""File systems that lack locks or lose data, and folders that come from elsewhere."""

import errno
import fcntl
import os
import pickle
import re
import stat
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpscore
from rpscore import _as_data
from rpscore.bookkeeping.manifests import Manifests
from rpscore.bookkeeping.preparation import lock_results_folder
from rpscore.errors import StoreError
from rpscore.plots import movies
from rpscore.store import locks
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder
from tests.planning import plan_of
from tests.running import (
    ROOT,
    RPSCORE,
    call,
    chunks,
    long,
    store_first_run,
    tables,
    tabulate,
    write_config,
    written_at,
)

SWEEP = {"L": 10, "D": 1e-3, "time": 20, "replicas": 8, "measure": "vacancy_density"}


class Trap:
    """An object whose unpickling makes a folder, which shows that a file's code was run."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@long
def test_what_is_empty_or_foreign_is_made_again_and_runs_no_code(tmp_path):
    write_config(tmp_path, {"s": SWEEP})
    results = tmp_path / "results"
    call([*RPSCORE, "run"], tmp_path)
    whole, runs = tables(results), written_at(results / "runs")
    shown = [*results.glob("tables/*"), *results.glob("figures/*"), results / "report.html"]

    for path in (*shown, *results.glob("sweeps/*/zarr.json")):
        path.write_bytes(b"")
    for path in (*results.glob(".work/tasks/*"), *results.glob(".work/measure/*.samples")):
        path.write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    (results / ".work/plan.pickle").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    call([*RPSCORE, "run"], tmp_path)
    assert not (tmp_path / "sprung").exists()
    assert tables(results) == whole and all(path.stat().st_size for path in shown)
    assert "vacancy_density" in rpscore.open_results(results).sweeps["s"]
    assert written_at(results / "runs") == runs


def test_a_receipt_cannot_have_other_files_deleted(tmp_path):
    (tmp_path / "mine").touch()
    folder = Folder(tmp_path / "results")
    folder.run("a").mkdir(parents=True)
    Manifests(folder).remove_files(["../mine", str(tmp_path / "mine"), "..", "runs", "runs/a.zarr"])
    assert (tmp_path / "mine").exists() and folder.run("a").exists()


PLAIN = st.none() | st.booleans() | st.integers() | st.text() | st.binary() | st.floats(-1e9, 1e9)
NESTED = st.recursive(
    PLAIN, lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(PLAIN, inner)
)


@given(NESTED, st.integers(0))
def test_data_come_back_as_they_were_or_not_at_all(tmp_path, value, where):
    path, written = tmp_path / "data", bytearray(_as_data.dumps(value))
    path.write_bytes(written)
    assert repr(_as_data.load(path)) == repr(value)
    written[where % len(written)] ^= 1
    path.write_bytes(written)
    with pytest.raises(StoreError, match="damaged"):
        _as_data.load(path)


@long
def test_an_empty_kernel_cache_is_compiled_again(tmp_path):
    script = "import rpscore; rpscore.simulate(model='well_mixed', L=5, time=1)"
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    call([sys.executable, "-c", script], tmp_path, **options)
    cached = [*tmp_path.rglob("*.nbi"), *tmp_path.rglob("*.nbc")]
    for path in cached:
        path.write_bytes(b"")
    call([sys.executable, "-c", script], tmp_path, **options)
    assert cached and all(path.stat().st_size for path in cached)


def test_without_locks_a_killed_run_blocks_nobody(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    for _ in range(2):
        lock_results_folder(Folder(tmp_path))
    assert tabulate(plan_of(tmp_path, **SWEEP))


def test_a_job_does_not_wait_for_ever_for_a_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_FOR_A_PREDECESSOR", 0.2)
    with (
        locks.lock(tmp_path / "lock", 0),
        pytest.raises(StoreError, match="still at these runs"),
        locks.alone_at(tmp_path / "lock", "these runs"),
    ):
        pass


def test_a_second_job_at_the_same_run_leaves_the_firsts_store_whole(tmp_path):
    """As where locks are local to a node: the other job overtakes this one, and takes its files."""
    sweep = {"L": 64, "D": 1e-4, "time": 100, "frame_interval": 1, "frames": 100}
    plan, calls = plan_of(tmp_path / "shared", **sweep), iter(range(10**6))
    store_first_run(plan_of(tmp_path / "alone", **sweep), lambda: False)

    def be_overtaken():
        if next(calls) == 50:
            store_first_run(plan, lambda: False)
        return False

    store_first_run(plan, be_overtaken)
    assert chunks(tmp_path / "shared") == chunks(tmp_path / "alone")


def test_what_is_published_has_reached_the_disk_first(tmp_path, monkeypatch):
    synced, fsync = set(), os.fsync

    def noting(descriptor):
        synced.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    tabulate(plan_of(tmp_path, **SWEEP))
    published = [path for path in tmp_path.glob("[!.]*/**/*") if path.is_file()]
    assert published and {path.stat().st_ino for path in published} <= synced


def test_a_movie_whose_last_write_fails_is_not_published(tmp_path, monkeypatch):
    ffmpeg = tmp_path / "ffmpeg"
    ffmpeg.write_text("#!/bin/sh\ncat > /dev/null\necho 'Error writing trailer' >&2\n")
    ffmpeg.chmod(stat.S_IRWXU)
    monkeypatch.setattr("imageio_ffmpeg.get_ffmpeg_exe", lambda: str(ffmpeg))
    run, path = rpscore.simulate(L=10, D=1e-3, time=5, frames=3), tmp_path / "movie.webm"
    with pytest.raises(StoreError, match="Error writing trailer"), replacing(path) as aside:
        movies.write_movie(run, aside)
    assert not path.exists()


def test_no_two_stored_names_differ_only_in_case(tmp_path):
    game = ["A + 0 -> A + A at 1", "A -> 0 at d", "a -> 0 at l", "a + 0 -> a + a at 1"]
    keys = {"game": {"species": ["A", "a"], "reactions": game}, "start": "equal"}
    keys |= {"rates": {"d": [0.1, 0.2], "l": 0.1}, "D": [1e-3, 2e-3]}
    tabulate(plan_of(tmp_path, **SWEEP | keys | {"measure": "species_density"}))
    paths = [str(path).casefold() for path in tmp_path.rglob("*")]
    assert len(set(paths)) == len(paths)
    results = rpscore.open_results(tmp_path)
    for dataset in (results.sweeps["s"], results.samples["s"]):
        assert list(dataset["d"]) == [0.1, 0.2] and list(dataset["D"]) == [1e-3, 2e-3]


def test_sweeps_whose_names_differ_only_in_case_are_refused():
    with pytest.raises(rpscore.ConfigError, match="would replace"):
        rpscore.run({"sweeps": {"scan": SWEEP, "Scan": SWEEP}})


def test_no_run_draws_from_numpys_generator_and_stores_name_their_libraries():
    """NumPy keeps the streams of RandomState from one version to the next, but not Generator's."""
    for package in ("models", "games", "spaces", "starts", "jit", "runner", "sweep"):
        for path in (ROOT / "rpscore" / package).rglob("*.py"):
            assert not {"default_rng", "Generator"} & set(re.findall(r"\w+", path.read_text()))
    assert rpscore.simulate(L=5, D=0, time=1).attrs["versions"]["numpy"] == np.__version__
