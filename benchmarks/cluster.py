"""The memory that jobs hold on Slurm, beside what they ask for. It needs an idle one-node Slurm."""

import json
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


def _job_at_work() -> tuple[str, float, float] | None:
    """Its step, the MB that it and its two Snakemakes hold, and the MB that it asked for."""
    step, held = None, 0.0
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            words = process.cmdline()
            is_job = len(words) > 4 and words[1].endswith("job.py")
            if is_job or "--target-jobs" in words:
                held += process.memory_info().rss / 2**20
            step = words[4] if is_job else step
    query = ["squeue", "--me", "--noheader", "--states=RUNNING", "--format=%m"]
    asked = subprocess.run(query, capture_output=True, text=True, check=True).stdout.split()
    if not step or len(asked) != 1:
        return None
    return step, held, float(asked[0][:-1]) * {"M": 1, "G": 1024}[asked[0][-1]]


def job_memory() -> Iterator[dict[str, Any]]:
    """Of each kind of job in a sweep of 50,000 runs, at its fullest."""
    fullest: dict[str, dict[str, Any]] = {}
    command = [sys.executable, "-m", "rpscore", "run", "--profile", "slurm", "--jobs", "1"]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    with tempfile.TemporaryDirectory() as folder:
        config = {"job_seconds": 600, "sweeps": {"many": _SWEEP}}
        Path(folder, "rpscore.yaml").write_text(json.dumps(config))
        with subprocess.Popen(command, cwd=folder) as controller:
            while controller.poll() is None:
                time.sleep(0.2)
                if seen := _job_at_work():
                    step, held, asked = seen
                    if held / asked > fullest.get(step, {"share": 0})["share"]:
                        fullest[step] = {"held_mb": held, "asked_mb": asked, "share": held / asked}
    if controller.returncode:
        sys.exit("the sweep failed on Slurm")
    if not fullest:
        sys.exit("no job was seen: they must run on this machine")
    return ({"step": step} | found for step, found in fullest.items())
