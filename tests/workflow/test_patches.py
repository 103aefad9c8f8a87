"""The uses of other packages' internals. A new release that changes one must fail a test here."""

import asyncio
import threading
from types import SimpleNamespace
from unittest.mock import MagicMock

import numba
import pytest
import snakemake_executor_plugin_slurm as plugin
from snakemake.scheduling.job_scheduler import JobScheduler

from rpscore.bookkeeping.scheduler_timer import keep_one_scheduler_timer
from rpscore.bookkeeping.slurm import end_waiting_for_lost_jobs
from rpscore.jit import cache
from tests.running import ROOT, RPSCORE, SNAKEMAKE, call, long, write_config
from tests.workflow.stand_ins import active_job, stand_in

# Each lists the file `here`, or with --clusters the file `there`, and fails if that is absent.
SLURM = {
    "squeue": 'case "$*" in *--clusters=*) echo "CLUSTER: far"; cat there ;; *) cat here ;; esac',
    "scancel": 'echo "$@" >> cancelled',
    "scontrol": "echo MinJobAge = 300 sec",
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """The folder of a stand-in for Slurm. The real plugin gets its functions back afterwards."""
    for command, script in SLURM.items():
        environment = stand_in(tmp_path, command, script)
    (tmp_path / "here").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", environment["PATH"])
    monkeypatch.setattr(plugin, "query_job_status", plugin.query_job_status)
    monkeypatch.setattr(plugin.Executor, "check_active_jobs", plugin.Executor.check_active_jobs)
    yield tmp_path
    vars(plugin).pop("amended_by_rpscore", None)


def fate_of(job):
    """What the real plugin's loop makes of a job in six checks: success, error or waiting."""
    executor = MagicMock(run_uuid="ours", next_seconds_between_status_checks=1)
    executor.configure_mock(_status_query_calls=0, _status_query_total_seconds=0)
    executor.configure_mock(_status_query_min_seconds=0, _status_query_max_seconds=0)
    executor.workflow.executor_settings = plugin.ExecutorSettings(keep_successful_logs=True)
    executor.get_status_command.return_value = "squeue"

    async def check():
        return [job async for job in plugin.Executor.check_active_jobs(executor, [job])]

    for _ in range(6):
        if not asyncio.run(check()):
            return "success" if executor.report_job_success.called else "error"
    return "waiting"


@pytest.mark.parametrize(
    ("resources", "files", "fate", "cancelled"),
    [
        ({}, {"here": "7|RUNNING"}, "waiting", ""),
        ({}, {"here": "7|PREEMPTED"}, "error", "--name=ours 7\n"),
        ({}, {}, "success", "--name=ours 7\n"),  # then its output decides
        ({}, {"there": "7|RUNNING"}, "waiting", ""),  # the site has sent it on
        ({"clusters": "far"}, {"there": "7|RUNNING"}, "waiting", ""),
        ({"cluster": "far"}, {"there": "7|COMPLETED"}, "success", ""),
        ({"slurm_cluster": "far"}, {"there": "7|TIMEOUT"}, "error", ""),
        ({"clusters": "far"}, {}, "waiting", ""),  # that cluster does not answer
        ({"clusters": "far"}, {"there": ""}, "success", "--name=ours --clusters=far 7\n"),
    ],
)
def test_slurm_jobs_are_followed_on_any_cluster_and_cancelled_if_lost(
    resources, files, fate, cancelled, slurm, capsys
):
    for name, content in (files | {"cancelled": ""}).items():
        (slurm / name).write_text(content)
    end_waiting_for_lost_jobs()
    assert fate_of(active_job("7", **resources)) == fate
    assert (slurm / "cancelled").read_text() == cancelled
    assert not capsys.readouterr().err


@pytest.mark.parametrize("here", ["", "7|PREEMPTED"])
def test_the_slurm_plugin_still_needs_amending(here, slurm):
    (slurm / "here").write_text(here)
    (slurm / "there").write_text("7|COMPLETED")
    assert fate_of(active_job("7", clusters="far")) == "waiting"
    assert "run_uuid" in plugin.Executor.__post_init__.__code__.co_names


def test_a_slurm_plugin_that_bypasses_the_amendment_gives_one_warning(slurm, capsys):
    async def newer_check(executor, active_jobs):
        yield active_jobs[0]

    plugin.Executor.check_active_jobs = newer_check
    end_waiting_for_lost_jobs()
    assert fate_of(active_job("7")) == "waiting"
    assert capsys.readouterr().err.count("may wait for ever") == 1


def double(number):
    return 2 * number


def test_numba_loads_and_saves_kernels_through_the_patched_methods(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folder", lambda: str(tmp_path))

    def hits():
        kernel = cache.compiled(double)
        assert kernel(2) == 4
        return sum(kernel.stats.cache_hits.values())

    assert [hits(), hits()] == [0, 1]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert [hits(), hits()] == [0, 1]
    index.unlink()
    index.mkdir()  # so that it can be neither read nor replaced
    assert [hits(), hits()] == [0, 0]


def test_a_numba_with_another_cache_gives_a_warning_and_runs_without_it(tmp_path, monkeypatch):
    def newer_caching(dispatcher):
        dispatcher._cache = SimpleNamespace(cache_path=str(tmp_path))

    monkeypatch.setattr(cache, "_folder", lambda: str(tmp_path))
    monkeypatch.setattr(type(numba.njit(double)), "enable_caching", newer_caching)
    with pytest.warns(UserWarning, match="compiled anew"):
        assert cache.compiled(double)(2) == 4


@long
def test_a_job_with_an_empty_environment_is_not_told_to_read_the_config(tmp_path):
    """rpscore empties `settings.configfiles`. Here the config is spoilt in the queue."""
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "vacancy_density"}})
    (tmp_path / "submit").write_text("echo 'sweeps: [' > rpscore.yaml; echo 1; env -i $1 >&2")
    command = [*SNAKEMAKE, "--snakefile", ROOT / "Snakefile", "--configfile", "rpscore.yaml"]
    command += ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit"]
    command += ["--jobs", "1", "--seconds-between-status-checks", "1", "--until", "simulate"]
    call(command, tmp_path)
    assert (tmp_path / "rpscore.yaml").read_text() == "sweeps: [\n"
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1


@long
@pytest.mark.parametrize(("value", "code"), [("1", 0), ("1 / 0", 1)])
def test_snakemake_exits_without_waiting_for_the_timers_of_its_scheduler(value, code, tmp_path):
    """Each of the timers runs for a day here, so the command would outlast the test's patience."""
    (tmp_path / "mine.py").write_text(f"def value(run):\n    return {value}\n")
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "mine.py:value"}})
    command = [*RPSCORE, "run", "--until", "measure", "--max-jobs-per-timespan", "100/1d"]
    call(command, tmp_path, code)


@pytest.mark.parametrize(("patched", "expected"), [(False, 20), (True, 1)])
def test_only_the_patched_scheduler_keeps_a_single_timer(patched, expected, monkeypatch):
    monkeypatch.setattr(
        JobScheduler, "_schedule_reevalutation", JobScheduler._schedule_reevalutation
    )
    if patched:
        keep_one_scheduler_timer()
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    others = set(threading.enumerate())
    for _ in range(20):
        JobScheduler._schedule_reevalutation(scheduler, 86400)
    timers = set(threading.enumerate()) - others
    pending = [timer for timer in timers if not timer.finished.is_set()]
    for timer in timers:
        timer.cancel()
    assert len(pending) == expected
    JobScheduler._schedule_reevalutation(scheduler, 0)
    assert scheduler._open_jobs.acquire(timeout=60)


@long
def test_a_limit_on_the_rate_of_jobs_still_lets_all_of_them_run(tmp_path):
    """Only the timer wakes the scheduler once the limit has held a job back."""
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "vacancy_density"}})
    call([*RPSCORE, "run", "--until", "reduce", "--max-jobs-per-timespan", "1/3s"], tmp_path)
    assert (tmp_path / "results/tables/s.csv").exists()
