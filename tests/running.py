"""Running the workflow, as a user does or quickly in this process."""

import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
import zipfile
from pathlib import Path

import pytest
import yaml
from hypothesis import settings

from rpscore import _as_data
from rpscore.bookkeeping.completion import Completion
from rpscore.jobs.entry import JobContext, run_step
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.to_store import simulate_to_store
from rpscore.store.finished_runs import FinishedRuns
from rpscore.sweep.plan import Plan

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
RPSCORE = [sys.executable, "-m", "rpscore"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
ENDLESS = {"L": 300, "epsilon": 5, "time": 1e7, "frame_interval": 1e5, "replicas": 1}


def wanted(extra):
    """Whether the variable RPSCORE_TEST_EXTRAS asks for this group of optional tests."""
    return extra in os.environ.get("RPSCORE_TEST_EXTRAS", "").split(",")


def only_with(extra, why):
    """Return a mark that skips a test, because of `why`, unless its group `extra` is wanted."""
    return pytest.mark.skipif(not wanted(extra), reason=f"{why}; set RPSCORE_TEST_EXTRAS={extra}")


long = only_with("long", "it is slow, and a quicker test covers the same feature")


def long_except(cases, *quick):
    """Return cases for `parametrize`, of which all but the `quick` ones are marked as `long`.

    A plain tuple holds the values of several parameters.
    """
    assert all(case in cases for case in quick)
    return [
        pytest.param(
            *(case if type(case) is tuple else [case]), marks=() if case in quick else long
        )
        for case in cases
    ]


def examples(quick, full):
    """Return Hypothesis' settings for `full` examples if `long` is wanted, or else for `quick`."""
    return settings(max_examples=full if wanted("long") else quick)


def call(command, folder, code=0, **options):
    """Run a command, check its exit code and that it has no traceback, and return its output."""
    process = subprocess.run(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert process.returncode == code, process.stdout
    assert "Traceback" not in process.stdout, process.stdout
    return process.stdout


def heed_interrupts():
    """Restore the default handling of Ctrl-C and hang-ups, in a process that a test starts.

    Tests that run in the background, or under nohup, would pass on the signals that they ignore.
    """
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def wait_for(condition, seconds=200):
    """Call `condition` until it returns something true, and return that. Fail after `seconds`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def write_config(folder, sweeps, name="rpscore.yaml", **top_level_keys):
    """Write a config file with these sweeps and top-level keys into a folder."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(
        yaml.safe_dump({**top_level_keys, "sweeps": sweeps}, allow_unicode=True), "utf-8"
    )


def copy_of_repository(clone):
    """Copy the source to `clone` for editing. Return an environment in which Python uses it."""
    for part in (
        "rpscore",
        "snakemake_logger_plugin_rpscore",
        "workflow",
        "profiles",
        "config",
        "envs",
    ):
        shutil.copytree(ROOT / part, clone / part)
    shutil.copy(ROOT / "Snakefile", clone)
    # Each of the copy's many processes would otherwise compile the edited files again.
    return os.environ | {"PYTHONPATH": str(clone), "PYTHONDONTWRITEBYTECODE": ""}


def run_job(job_table, kind, name):
    """Do the work of one job of the workflow in this process."""
    task = _as_data.load(job_table.folder.tasks / job_table.steps[kind][name].task)
    run_step(task, JobContext(job_table, kind, name))


def tabulate(plan):
    """Make a plan's tables in this process, through all rounds. Return how many runs it lacked."""
    finished_runs = FinishedRuns(plan.folder)
    missing = [identity for identity in plan.runs if identity not in finished_runs]
    while True:
        job_table, _ = Completion(plan).start()
        for kind in ("simulate", "measure", "reduce", "round", "analyse"):
            for name, step in job_table.steps[kind].items():
                if step.task and (step.is_due or not plan.all_rounds):
                    run_job(job_table, kind, name)
        if not job_table.steps["round"]:
            return len(missing)
        with warnings.catch_warnings(action="ignore"):
            plan = Plan(plan.config, plan.source)


def store_first_run(plan, must_stop):
    """Simulate a plan's first run into its results folder, and return the path of its store."""
    run = next(iter(plan.runs.values()))
    parameters = {run.batch.identity: run.parameters}
    simulate_to_store(
        BatchGroup((run.batch,)), parameters, FinishedRuns(plan.folder), must_stop=must_stop
    )
    return plan.folder.run(run.batch.identity)


def tables(results):
    """Return the text of each CSV table in a results folder, by file name."""
    texts = {path.name: path.read_text() for path in (results / "tables").glob("*.csv")}
    assert texts
    return texts


def chunks(results):
    """Return the bytes of each data file of all stored runs, packed or not, for comparisons."""
    packed = {}
    for path in results.glob("runs/packs/*.zip"):
        with zipfile.ZipFile(path) as pack:
            packed |= {f"runs/{name}": pack.read(name) for name in pack.namelist() if "/c." in name}
    return packed | {
        str(path.relative_to(results)): path.read_bytes()
        for path in (results / "runs").glob("*/*/c.*")
    }


def written_at(folder, pattern="**/*"):
    """Return each matching file's time of modification, to see later what was rewritten."""
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern) if path.is_file()}
