"""How fast this processor is, beside the one whose seconds the costs count.

The calibration only changes what `plan` reports, and the threads and run times that jobs ask for.
It never enters a run, its identity, or the choice of a kernel.
"""

import json
import math
import platform
import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from rpscore._files import cache_folder, fingerprint, source_fingerprint
from rpscore.config.schema import SweepKeys, validated
from rpscore.errors import StoreError
from rpscore.models.bundle import Bundle
from rpscore.models.cost import Cost
from rpscore.store.atomic import replacing
from rpscore.sweep.axes import Grid
from rpscore.sweep.cost import simulating_cost
from rpscore.sweep.grid import expand

# A typical point for each kind of kernel. Each takes about half a second.
_POINTS: dict[str, dict[str, Any]] = {
    "lanes": {"L": 100, "epsilon": 8, "replicas": 512, "time": 1500, "measure": "extinction_time"},
    "scalar": {"L": 200, "epsilon": 2, "time": 600, "layout": "scalar", "samples": 1},
    "fields": {"model": "spde", "L": 1000, "D": 1e-5, "grid": 256, "time": 150, "samples": 1},
}
_PYTHON_SECONDS = 0.03  # that `_python_work` takes on the reference processor
_REPEATS = 5


@dataclass(frozen=True)
class Calibration:
    """What has been measured here, to correct the costs by."""

    # For each kind of kernel, how many times as long it takes as its cost says.
    slowness: Mapping[str, float] = field(default_factory=dict)
    # For bundles that stop at extinction, the share of their time that `trials.py` expects to run.
    shares_of_time: Mapping[str, float] = field(default_factory=dict)

    def of(self, cost: Cost) -> Cost:
        """Return the cost on this processor."""
        return cost.times(self.slowness.get(cost.kernel, 1))

    def of_simulating(self, bundle: Bundle) -> Cost:
        """Return the cost of simulating and storing a bundle on this processor."""
        return self.of(simulating_cost(bundle, self.shares_of_time.get(bundle.identity, 1)))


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
    slowness = {kernel: _slowness_of(keys) for kernel, keys in _POINTS.items()}
    slowness["python"] = _median_seconds([_python_work] * _REPEATS) / _PYTHON_SECONDS
    if path := _cache_file():
        with suppress(StoreError), replacing(path) as aside:
            aside.write_text(json.dumps(slowness))
    return Calibration(slowness)


def _cache_file() -> Path | None:
    """There is one for each model of processor, and for each version of the kernels."""
    described = ""
    with suppress(OSError):
        described = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    model = re.findall(r"(?m)^(?:model|cpu family|CPU part|flags).*", described)
    name = fingerprint([platform.machine(), model, source_fingerprint("jit", "models"), _POINTS])
    folder = cache_folder()
    return folder / f"calibration-{name}.json" if folder else None


def _slowness_of(keys: dict[str, Any]) -> float:
    checked = validated(SweepKeys, keys)
    (row,) = expand("", checked, Grid(checked), seed=0).rows
    bundle = Bundle((row.batches[0],))
    engine, stretch = bundle.engine(threads=1), row.point.time / (_REPEATS + 1)
    engine.advance(stretch)  # this compiles the kernel, and is not timed
    steps = [partial(engine.advance, stretch * (2 + repeat)) for repeat in range(_REPEATS)]
    return _median_seconds(steps) * (_REPEATS + 1) / bundle.cost.seconds


def _python_work() -> None:
    """Stands for importing, planning and drawing, whose time goes to Python's interpreter."""
    sorted({f"{number:.3g}": [number] for number in range(50_000)}.items())


def _median_seconds(steps: Iterable[Callable[[], None]]) -> float:
    seconds = []
    for step in steps:
        began = time.process_time()
        step()
        seconds.append(time.process_time() - began)
    return sorted(seconds)[len(seconds) // 2]
