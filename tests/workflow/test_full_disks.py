"""A run does without caches that it cannot write, and names a disk that is too full for a log."""

import errno
import os
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

import rpscore
from rpscore.commands.running import run_workflow
from rpscore.jit import cache
from snakemake_logger_plugin_rpscore import MARK
from tests.running import RPSCORE, call, long, tables, write_config

SWEEP = {"L": 8, "D": 1e-3, "time": 2, "replicas": 2, "measure": "vacancy_density"}


def full(*_, **__):
    """Fail as a write to a full disk does."""
    raise OSError(errno.ENOSPC, "No space left on device")


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("when", ["from the start", "once it is in use", "never"])
def test_a_kernel_runs_when_the_disk_of_its_cache_is_full(tmp_path, monkeypatch, when):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "_folder", cache._folder.__wrapped__)
    if when == "from the start":
        monkeypatch.setattr(tempfile, "TemporaryFile", full)
    if when != "never":
        monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert cache.compiled(doubled)(21) == 42
    assert any(tmp_path.rglob("*.nbc")) == (when == "never")


@long
def test_a_run_needs_no_home_folder(tmp_path):
    """A file stands for the home folder, since permissions would not stop root from writing."""
    (tmp_path / "home").touch()
    write_config(tmp_path, {"s": SWEEP})
    kept = {name: text for name, text in os.environ.items() if not name.startswith(("XDG", "MPL"))}
    call([*RPSCORE, "run"], tmp_path, env=kept | {"HOME": str(tmp_path / "home")})
    assert tables(tmp_path / "results")


@pytest.mark.parametrize("prints", [True, False], ids=["on this machine", "on a cluster"])
def test_a_job_that_cannot_write_its_log_is_not_taken_for_killed(tmp_path, monkeypatch, prints):
    """A script stands for Snakemake, and says that a job with half a line in its log has failed."""
    log = tmp_path / "job.log"
    log.write_text("2026-01-01 00:00:00,000 error: cannot wr")
    lines = [f"rpscore: error: cannot write a run: the disk is full (log: {log})"] * prints
    lines += [f'{MARK}{{"event": "failed", "job": 1, "message": null, "logs": ["{log}"]}}']
    if not prints:
        monkeypatch.setattr(tempfile, "TemporaryFile", full)
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-c", f"print(*{lines!r}, sep='\\n'); exit(1)"]
    with pytest.raises(rpscore.SimulationError, match="the disk is full"):
        run_workflow(command, Path("unused.yaml"), shown=False)
