"""How the cost of measuring grows with the sites and the samples."""

import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import rpscore
from benchmarks.timing import Line, in_turn, spread
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.declaration import IN_TIME, Needs
from rpscore.measurements.run_data import RunData
from rpscore.measurements.taking import take_samples

_INVASION = {"species": ["A", "B"], "reactions": ["A + B -> A + A at 1"]}
# The second value of each pair is ten times the work. A side with a large prime factor would time
# the FFT.
_SIDES, _SAMPLES = (500, 1600), (8192, 81920)


def _seconds(run: Any, name: str) -> float:
    """Return the seconds that the measurement with this name takes on a run."""
    began = time.perf_counter()
    (samples,) = take_samples(RunData(run, run.attrs), [MEASUREMENTS[name]]).values()
    seconds = time.perf_counter() - began
    if samples.reasons:  # A refusal takes no time, and would pass for a fast measurement.
        sys.exit(f"{name} cannot be timed: {next(iter(samples.reasons.values()))}")
    return seconds


def growth() -> Iterator[Line]:
    """Yield for each measurement how much longer it takes with ten times the sites or samples."""
    simulate: Any = partial(rpscore.simulate, progress=False)
    cycle = {"game": "lotka_volterra", "L": 300, "replicas": 16, "dt": 0.25, "order": "A - B"}
    series = [simulate("sde", **cycle, time=count / 4, samples=count) for count in _SAMPLES]
    patterns = [simulate(L=L, epsilon=2, time=100) for L in _SIDES]
    invasion = {"game": _INVASION, "start": "stripes", "epsilon": 0, "time": 20}
    stripes = [simulate(**invasion, L=L, measure="interface_speed") for L in _SIDES]
    for name, measurement in MEASUREMENTS.items():
        if (
            measurement.needs in {Needs.FRAME, Needs.LATE_FRAMES}
            and 2 in measurement.dims
            and "lattice" in measurement.models
        ):
            runs = stripes if name.startswith("interface") else patterns
        elif measurement.needs in IN_TIME - {Needs.TWIN}:
            runs = series
        else:
            continue
        usual, large = in_turn(
            {str(k): partial(_seconds, runs[k], name) for k in (0, 1)}, 5
        ).values()
        yield {"measurement": name, "seconds": spread(usual)["median"]} | spread(large / usual)
