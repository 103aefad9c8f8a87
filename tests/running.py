"""Running the workflow, as a user does or quickly in this process."""

import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest
import yaml

from rpscore import _as_data
from rpscore.bookkeeping.completion import Completion
from rpscore.jobs.entry import Context, take_step
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.to_store import simulate_to_store
from rpscore.store.finished_runs import FinishedRuns

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
RPSCORE = [sys.executable, "-m", "rpscore"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def wanted(extra):
    return extra in os.environ.get("RPSCORE_TEST_EXTRAS", "").split(",")


def only_with(extra, why):
    return pytest.mark.skipif(not wanted(extra), reason=f"{why}; set RPSCORE_TEST_EXTRAS={extra}")


long = only_with("long", "it keeps the whole workflow busy for a quarter of a minute or more")


def call(command, folder, code=0, **options):
    done = subprocess.run(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert done.returncode == code, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def heed_interrupts():
    """Tests run in the background, or under nohup, would pass on the signals that they ignore."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def write_config(folder, sweeps, name="rpscore.yaml", **top):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(
        yaml.safe_dump({**top, "sweeps": sweeps}, allow_unicode=True), "utf-8"
    )


def copy_of_repository(clone):
    """One whose source can be edited. Returns the environment in which Python finds it."""
    for part in (
        "rpscore",
        "snakemake_logger_plugin_rpscore",
        "workflow",
        "profiles",
        "config",
        "envs",
    ):
        shutil.copytree(ROOT / part, clone / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", clone)
    return os.environ | {"PYTHONPATH": str(clone)}


def tabulate(plan):
    """The workflow's steps as far as the tables. Returns how many runs it simulated."""
    finished_runs, completion = FinishedRuns(plan.folder), Completion(plan)
    missing = [identity for identity in plan.runs if identity not in finished_runs]
    job_table, _ = completion.start()
    for kind in ("simulate", "measure", "reduce"):
        for name, step in job_table.steps[kind].items():
            take_step(_as_data.load(plan.folder.tasks / step.task), Context(job_table, kind, name))
    return len(missing)


def store_first_run(plan, must_stop):
    """Returns the path of its store."""
    run = next(iter(plan.runs.values()))
    parameters = {run.batch.identity: run.parameters}
    simulate_to_store(
        BatchGroup((run.batch,)), parameters, FinishedRuns(plan.folder), must_stop=must_stop
    )
    return plan.folder.run(run.batch.identity)


def tables(results):
    found = {path.name: path.read_text() for path in (results / "tables").glob("*.csv")}
    assert found
    return found


def chunks(results):
    """The data of all runs, in packs or not."""
    packed = {}
    for path in results.glob("runs/packs/*.zip"):
        with zipfile.ZipFile(path) as pack:
            packed |= {f"runs/{name}": pack.read(name) for name in pack.namelist() if "/c." in name}
    return packed | {
        str(path.relative_to(results)): path.read_bytes()
        for path in (results / "runs").glob("*/*/c.*")
    }


def written_at(folder, pattern="**/*"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern) if path.is_file()}
