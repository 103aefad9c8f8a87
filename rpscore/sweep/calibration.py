"""Measures how fast this processor is, compared with the reference one for which costs are stated.

The calibration only changes what `plan` reports, and the threads and run times that jobs ask for.
It never enters a run, its identity, or the choice of a kernel.
"""

import json
import math
import platform
import re
import time
import timeit
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from rpscore._files import cache_folder, fingerprint, source_fingerprint
from rpscore.config.schema import SweepKeys, validated
from rpscore.errors import StoreError
from rpscore.models.batch_groups import BatchGroup
from rpscore.models.cost import Cost
from rpscore.store.atomic import replacing
from rpscore.sweep.axes import Grid
from rpscore.sweep.cost import simulating_cost
from rpscore.sweep.grid import expand

# A typical point for each kind of kernel. Each takes about half a second.
_POINTS: dict[str, dict[str, Any]] = {
    "lanes": {"L": 100, "epsilon": 8, "replicas": 512, "time": 1200, "measure": "extinction_time"},
    "scalar": {"L": 200, "epsilon": 2, "time": 1000, "layout": "scalar", "samples": 1},
    "fields": {"model": "spde", "L": 1000, "D": 1e-5, "grid": 256, "time": 400, "samples": 1},
}
_PYTHON_SECONDS = 0.05  # the time that `_python_work` takes on the reference processor
_REPEATS = 15


@dataclass(frozen=True)
class Calibration:
    """The factors, measured on this computer, by which estimates of run time are corrected."""

    # For each kind of kernel, how many times as long it takes as its cost says.
    slowness: Mapping[str, float] = field(default_factory=dict)
    # For batch groups that stop early, the share of their cost that `trials.py` expects them to
    # take.
    shares_of_cost: Mapping[str, float] = field(default_factory=dict)

    def of(self, cost: Cost) -> Cost:
        """Convert a cost from the reference processor's seconds to this processor's."""
        return cost.times(self.slowness.get(cost.kernel, 1))

    def of_simulating(self, batch_group: BatchGroup) -> Cost:
        """Return the cost of simulating and storing a group of batches on this processor."""
        return self.of(
            simulating_cost(batch_group, self.shares_of_cost.get(batch_group.identity, 1))
        )


def cached_calibration() -> Calibration:
    """Read this processor's calibration. Without one, costs stay those of the reference."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads((_cache_file() or Path()).read_bytes())
        slowness = {kernel: stored[kernel] for kernel in (*_POINTS, "python")}
        if all(0 < factor < math.inf for factor in slowness.values()):
            return Calibration(slowness)
    return Calibration()


def new_calibration() -> Calibration:
    """Time a short run of each kind of kernel, and keep the result if the cache can be written."""
    timers = {kernel: _timer_of(keys) for kernel, keys in _POINTS.items()}
    timers["python"] = lambda: _seconds_of(_python_work) / _PYTHON_SECONDS
    # A busy machine only ever adds time, so the shortest counts. The timers take turns, so that one
    # busy spell does not spoil all the times of one kernel.
    rounds = [[timer() for timer in timers.values()] for _ in range(_REPEATS)]
    slowness = dict(zip(timers, map(min, zip(*rounds, strict=True)), strict=True))
    if path := _cache_file():
        with suppress(StoreError), replacing(path) as temporary:
            temporary.write_text(json.dumps(slowness))
    return Calibration(slowness)


def _cache_file() -> Path | None:
    """Return the file that caches this processor's measured speeds, or None without a cache.

    There is one file for each model of processor, and for each version of the kernels.
    """
    cpu_info = ""
    with suppress(OSError):
        cpu_info = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    model = re.findall(r"(?m)^(?:model|cpu family|CPU part|flags).*", cpu_info)
    name = fingerprint([platform.machine(), model, source_fingerprint("jit", "models"), _POINTS])
    folder = cache_folder()
    return folder / f"calibration-{name}.json" if folder else None


def _timer_of(keys: dict[str, Any]) -> Callable[[], float]:
    """Return a timer for the grid point with these config keys.

    Each call simulates the next segment of the run, and returns the ratio of the time that it took
    to its estimated cost.
    """
    checked = validated(SweepKeys, keys)
    (row,) = expand("", checked, Grid(checked), seed=0).rows
    batch_group, segments = BatchGroup((row.batches[0],)), _REPEATS + 1
    engine = batch_group.engine(threads=1)
    ends = count(row.point.time / segments, row.point.time / segments)
    engine.advance(next(ends))  # This compiles the kernel, and is not timed.
    return lambda: (
        segments * _seconds_of(lambda: engine.advance(next(ends))) / batch_group.cost.seconds
    )


def _python_work() -> None:
    """Do a fixed amount of work in Python's interpreter, to be timed.

    It stands for importing, planning and drawing, whose time goes to the interpreter too.
    """
    for _ in range(100):
        sorted({f"{number:.3g}": [number] for number in range(1000)}.items())


def _seconds_of(work: Callable[[], None]) -> float:
    """Return the CPU seconds that one call of `work` takes."""
    return timeit.timeit(work, timer=time.process_time, number=1)
