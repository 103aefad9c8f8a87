"""`python -m benchmarks [PART ...]` prints its tables and writes them to results/benchmark/."""

import platform
import re
import sys
import time
from itertools import chain
from pathlib import Path

import pandas as pd
from llvmlite import binding

from benchmarks import (
    cluster,
    cores,
    fields,
    figure,
    lattices,
    measuring,
    ordinary,
    payoffs,
    reports,
    scaling,
    spaces,
    stepping,
    thresholds,
    viewer,
    workflow,
)
from rpscore._amounts import time_text

PARTS = {
    "ordinary": lambda: chain(ordinary.ensembles(), ordinary.steady_states()),
    "payoffs": payoffs.payoffs,
    "contests": lambda: chain(
        lattices.points(), lattices.lattice(), fields.field_step(), fields.field_solution()
    ),
    "spaces": spaces.spaces,
    "scaling": scaling.curves,
    "measuring": measuring.growth,
    "sweeps": workflow.sweeps,
    "thresholds": thresholds.thresholds,
    "watching": lambda: chain(stepping.stepping(), viewer.viewer()),
    # The next four parts share their runs of the paper. `plans` comes first, so that it calibrates
    # just before the run that it predicts.
    "plans": cores.plans,
    "reports": reports.reports,
    "cores": cores.speed_ups,
    "whole_runs": workflow.whole_runs,
    "many_points": workflow.many_points,
    "job_memory": cluster.job_memory,
}
OUTPUT = Path("results", "benchmark")


def hardware() -> str:
    """Describe this machine's processor and the width of its vector registers."""
    cpu_info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name, features = re.search(r"model name\s*: (.*)", cpu_info), binding.get_host_cpu_features()
    width = 512 if features.get("avx512f") else 256 if features.get("avx2") else 128
    processor = name[1] if name else platform.machine()
    return f"{processor} ({binding.get_host_cpu_name()}), {width}-bit vectors"


if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}")
print(hardware())
OUTPUT.mkdir(parents=True, exist_ok=True)
tables = {}
for part in sys.argv[1:] or PARTS:
    began = time.monotonic()
    tables[part] = pd.DataFrame(PARTS[part]())
    tables[part].assign(hardware=hardware()).to_csv(
        OUTPUT / f"{part}.csv", index=False, float_format="%.4g"
    )
    text = tables[part].to_string(index=False, float_format="{:.4g}".format, na_rep="")
    print(f"\n== {part}, in {time_text(time.monotonic() - began)}\n{text}", flush=True)
if {"contests", "scaling"} <= set(tables):
    figure.draw(tables["contests"], tables["scaling"], hardware(), OUTPUT / "benchmark.png")
