"""The memory that jobs hold on Slurm, beside what they ask for. It needs an idle one-node Slurm."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_SWEEP = {
    "L": 10,
    "time": 20,
    "replicas": 64,
    "start": "fixed_point",
    "measure": "extinction_probability",
    "epsilon": {"from": 0, "to": 2, "points": 250},
    "mu": {"from": 1, "to": 2, "points": 200},
}


def _running_job_memory() -> tuple[str, float, float] | None:
    """Measure the one Slurm job that is running, or return None if there is not exactly one.

    Return its kind, the MB that it and its two Snakemake processes hold, and the MB it asked for.
    """
    step, held = None, 0.0
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            words = process.cmdline()
            is_job = len(words) > 4 and words[1].endswith("job.py")
            if is_job or "--target-jobs" in words:
                held += process.memory_info().rss / 2**20
            step = words[4] if is_job else step
    query = ["squeue", "--me", "--noheader", "--states=RUNNING", "--format=%m"]
    requests = subprocess.run(query, capture_output=True, text=True, check=True).stdout.split()
    if not step or len(requests) != 1:
        return None
    return step, held, float(requests[0][:-1]) * {"M": 1, "G": 1024}[requests[0][-1]]


def job_memory() -> Iterator[dict[str, Any]]:
    """Run a sweep of 50,000 runs on Slurm, and report the peak memory of each kind of job."""
    if not shutil.which("sinfo") or subprocess.run("sinfo", capture_output=True).returncode:
        return iter([{"step": "missing: no Slurm is running on this machine"}])
    fullest: dict[str, dict[str, Any]] = {}
    command = [sys.executable, "-m", "rpscore", "run", "--profile", "slurm", "--jobs", "1"]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    with tempfile.TemporaryDirectory() as folder:
        config = {"job_seconds": 600, "sweeps": {"many": _SWEEP}}
        Path(folder, "rpscore.yaml").write_text(json.dumps(config))
        with subprocess.Popen(command, cwd=folder) as controller:
            while controller.poll() is None:
                time.sleep(0.2)
                if seen := _running_job_memory():
                    step, held, asked = seen
                    if held / asked > fullest.get(step, {"share": 0})["share"]:
                        fullest[step] = {"held_mb": held, "asked_mb": asked, "share": held / asked}
    if controller.returncode:
        sys.exit("the sweep failed on Slurm")
    if not fullest:
        sys.exit("no job was seen: they must run on this machine")
    return ({"step": step} | usage for step, usage in fullest.items())
