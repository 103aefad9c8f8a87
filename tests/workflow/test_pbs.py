"""The real `cluster-generic` executor and the profile `pbs`, with a stand-in for PBS itself."""

import json
import re
import sys
from pathlib import Path

import pytest

from rpscore.sweep.plan import Plan
from tests.running import ROOT, call, long, tables, tabulate, wait_for
from tests.workflow.cluster_page import SWEEP, follow
from tests.workflow.stand_ins import stand_in


def pbs_in(folder):
    """Return an environment that has the stand-in's commands, whose jobs go into this folder."""
    folder.mkdir()
    program = f"exec '{sys.executable}' '{Path(__file__).parent}/pbs_stand_in.py' '{folder}'"
    stand_in(folder, "qsub", f'{program} qsub "$@"')
    return stand_in(folder, "qstat", f'{program} qstat "$@"')


def submitted(folder):
    """The options of each job, in the order of submission."""
    paths = sorted(folder.glob("*/options.json"), key=lambda path: path.stat().st_mtime_ns)
    return [json.loads(path.read_text()) for path in paths]


@long
def test_jobs_that_start_from_an_empty_environment_finish_and_a_killed_one_is_retried(tmp_path):
    environment = pbs_in(pbs := tmp_path / "pbs")
    (pbs / "kill").touch()
    follow("Many jobs with PBS", tmp_path, ["--seconds-between-status-checks", "1"], environment)
    tabulate(Plan({"results": str(tmp_path / "local"), "sweeps": {"s": SWEEP}}))
    assert tables(tmp_path / "results") == tables(tmp_path / "local")
    assert (tmp_path / "results/report.html").exists()

    killed, retried, *_ = jobs = submitted(pbs)
    assert {(job["A"], job["q"]) for job in jobs} == {("my-account", "my-queue")}
    asked = r"select=1:ncpus=1:mem=(\d+)mb walltime=(\d+)"
    memory, seconds = map(int, re.fullmatch(asked, " ".join(killed["l"])).groups())
    assert seconds >= 180
    assert retried["l"] == [f"select=1:ncpus=1:mem={2 * memory}mb", f"walltime={2 * seconds}"]


@long
def test_the_manuals_script_runs_on_one_booked_node(tmp_path):
    environment = pbs_in(pbs := tmp_path / "pbs")
    job = follow("One node with PBS", tmp_path, ["--until", "simulate"], environment).strip()
    wait_for((pbs / job / "status").exists)
    assert (pbs / job / "status").read_text() == "0\n", (pbs / job / "output").read_text()
    assert len(list(tmp_path.glob("results/runs/*.zarr"))) == 1


@pytest.mark.parametrize(
    ("files", "verdict"),
    [
        ({}, "running"),
        ({"1.server/status": "0"}, "success"),
        ({"1.server/status": "271"}, "failed"),
        ({"1.server/status": "271", "forget": ""}, "success"),  # then its output decides
        ({"qstat": "#!/bin/sh\necho 'qstat: cannot connect to server' >&2; exit 1"}, "running"),
    ],
)
def test_the_profile_tells_snakemake_the_state_of_a_job(files, verdict, tmp_path):
    environment = pbs_in(pbs := tmp_path / "pbs")
    (pbs / "1.server").mkdir()
    for name, content in files.items():
        (pbs / name).write_text(content)
    said = call([ROOT / "profiles/pbs/status.sh", "1.server"], tmp_path, env=environment)
    assert said == f"{verdict}\n"
