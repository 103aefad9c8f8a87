"""Where the time of a whole run goes, and how the workflow scales."""

import atexit
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.lattices import DIAGRAM
from rpscore.bookkeeping.schedule import Span
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder

_DIAGRAM: dict[str, Any] = DIAGRAM | {
    "L": 200,
    "time": 2000,
    "replicas": 4,
    "measure": "species_density",
}
# Linux counts the memory of a parent toward the peak of its child. So this small script, and not
# the benchmark itself, starts each command. It prints the command's CPU seconds and peak kB.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Usage(NamedTuple):
    """What a command has used, with all the processes that it started."""

    span: Span  # in seconds since the epoch
    cpu_s: float
    peak_mb: float

    @property
    def wall_s(self) -> float:
        """The time from its start to its end."""
        return self.span.end - self.span.start

    @property
    def columns(self) -> dict[str, float]:
        """Its times and its memory, as columns of a table."""
        return {"wall_s": self.wall_s, "cpu_s": self.cpu_s, "peak_mb": self.peak_mb}


def run_rpscore(folder: Path, *arguments: str, cores: int, compiling: bool = False) -> Usage:
    """Run the `rpscore` command confined to this many cores, and return its time and memory.

    With `compiling`, the command starts with an empty cache of compiled kernels.
    """
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(folder / "cache")} if compiling else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    began, allowed = time.time(), sorted(os.sched_getaffinity(0))[:cores]
    with (folder / "output.log").open("w") as log:
        process = subprocess.run(
            [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "rpscore", *arguments],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=log,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
    if process.returncode:
        sys.exit((folder / "output.log").read_text())
    cpu_seconds, peak_kb = map(float, process.stdout.split())
    return Usage(Span(began, time.time()), cpu_seconds, peak_kb / 1e3)


def _footprint(results: Path) -> dict[str, float]:
    """Count the files and folders in a results folder, and the megabytes that they occupy."""
    files = [path.stat() for path in results.rglob("*")]
    return {"files": len(files), "disk_mb": sum(512 * file.st_blocks for file in files) / 1e6}


def _digest(results: Path) -> str:
    """Hash the data of a results folder's runs and tables, which must not depend on the cores."""
    digest = hashlib.sha256()
    for path in sorted([*results.glob("runs/*/*/c.*"), *results.glob("tables/*")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


def _phases(results: Path, total: float) -> dict[str, float]:
    """Split a run's `total` CPU seconds into compiling, simulating and so on, from its logs."""

    def logged(step: str, what: str) -> float:
        """Sum the seconds for the activity `what` in the logs that match the pattern `step`."""
        texts = [path.read_text() for path in results.glob(f"logs/{step}")]
        return sum(
            float(seconds) for text in texts for seconds in re.findall(rf"{what} ([\d.]+) s", text)
        )

    finished_runs = FinishedRuns(Folder(results))
    identities = [path.stem for path in results.glob("runs/*.zarr")]
    identities += [identity for pack in finished_runs.packs for identity in pack.identities]
    engines = sum(finished_runs.open(identity).attrs["cpu_seconds"] for identity in identities)
    phases = {
        "compiling": logged("simulate/*", "compiling"),
        "start-up": logged("**/*.log", "start-up"),
        "simulating": engines - logged("simulate/*", "compiling"),
        "storing": logged("simulate/*", "work") - engines,
        "measuring": logged("measure/*", "work"),
        "reducing": logged("reduce/*", "work"),
        "drawing": sum(
            logged(pattern, "work") for pattern in ("draw/*", "paper/*", "report/*", "*.log")
        ),
    }
    return phases | {"Snakemake and imports": total - sum(phases.values())}


@cache
def _compile_kernels_of_the_paper() -> None:
    """Run the paper in miniature, which leaves its kernels in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        run_rpscore(Path(folder), "run", "quick", cores=2)


@cache
def paper_run(cores: int) -> tuple[Path, Usage]:
    """Run the paper on this many cores with its kernels compiled, once for all the benchmarks.

    Return its results folder, which lasts until the benchmarks end, and what the run has used.
    """
    _compile_kernels_of_the_paper()
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    used = run_rpscore(folder, "run", "paper", "--cores", str(cores), cores=cores)
    return folder / "results", used


def whole_runs() -> Iterator[dict[str, Any]]:
    """Say where the paper's time goes. Its data must be the same on one core as on two."""
    for cores in (2, 1):
        results, used = paper_run(cores)
        line = {"config": "paper", "cores": cores} | used.columns | _footprint(results)
        yield line | _phases(results, used.cpu_s) | {"data": _digest(results)}


def _run_sweep(sweep: dict[str, Any]) -> dict[str, float]:
    """Run one sweep on one core from an empty folder, and return its time, memory and disk space.

    `engine_s` is the time for simulating alone, without what a sweep pays only once.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), Path(name, "results")
        (folder / "rpscore.yaml").write_text(json.dumps({"sweeps": {"timed": sweep}}))
        used = run_rpscore(folder, "run", "--cores", "1", cores=1, compiling=True)
        engine_seconds = _phases(results, used.cpu_s)["simulating"]
        return used.columns | _footprint(results) | {"engine_s": engine_seconds}


def sweeps() -> Iterator[dict[str, Any]]:
    """Time some everyday sweeps, from the command to the report."""
    extinction = {"L": 140, "D": 5.66e-4, "time": "N", "measure": "extinction_probability"}
    cases = {
        "512 points, L = 200, t = 2000, 4 replicas": _DIAGRAM,
        "the same with mean_density": _DIAGRAM | {"measure": "mean_density"},
        "8192 replicas, L = 140, time N": extinction | {"replicas": 8192},
    }
    for case, sweep in cases.items():
        yield {"case": case} | _run_sweep(sweep)


def many_points() -> Iterator[dict[str, Any]]:
    """Time sweeps of more and more points, which either run alone or run together."""
    cheap = {
        "L": 10,
        "time": 50,
        "replicas": 64,
        "measure": "extinction_probability",
        "start": "fixed_point",
    }
    for count in (1000, 10000):
        axes = {
            "epsilon": {"from": 0, "to": 2, "points": 100},
            "mu": {"from": 1, "to": 2, "points": count // 100},
        }
        yield {"case": "cheap", "points": count} | _run_sweep(cheap | axes)
    for count in (512, 5120):
        rates = _DIAGRAM["rates"] | {"k_B": {"from": 0.1, "to": 1, "points": count // 32}}
        yield {"case": "diagram", "points": count} | _run_sweep(_DIAGRAM | {"rates": rates})
