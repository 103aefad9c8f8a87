"""What it costs to step a simulation, and to change its rates."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numba.core import event

import rpscore
from benchmarks.timing import Line, in_turn, target_line

_KEYS: dict[str, Any] = {"L": 1000, "D": 3e-6, "seed": 1}
_TIME, _STEPS = 1000, 100


def _seconds(work: Callable[[], object]) -> float:
    """Do some work, and return the wall seconds that it took."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _in_steps(simulation: rpscore.Simulation) -> None:
    """Advance a simulation by the benchmark's time, in many steps."""
    for _ in range(_STEPS):
        simulation.advance(_TIME / _STEPS)


def _change(simulation: rpscore.Simulation, name: str, value: float) -> None:
    """Change a rate, and simulate just long enough for the change to take effect."""
    simulation.set(**{name: value})
    simulation.advance(0.01)


def _with_changed_rate() -> rpscore.Simulation:
    """Return a simulation that runs on the kernel for any rates, at nearly the same rates."""
    simulation = rpscore.Simulation(**_KEYS)
    simulation.set(sigma_A=0.999)
    return simulation


def stepping() -> Iterator[Line]:
    """Compare stepping with one call of `simulate`, and count what changing a rate compiles."""
    rpscore.simulate(time=1, **_KEYS)
    simulation = rpscore.Simulation(**_KEYS)
    simulation.advance(100)
    changes = [("sigma_A", 0.7), ("mu", 0), ("mu", 2), ("D", 0), ("D", 1e-6), ("sigma_A", 1)]
    # numba takes this lock to compile a kernel, and also to load one that it has compiled before.
    with event.install_recorder("numba:compiler_lock") as compilations:
        delays = [_seconds(partial(_change, simulation, *change)) for change in changes]

    def timer(new_simulation: Callable[[], rpscore.Simulation]) -> Callable[[], float]:
        """Return a timer of the steps alone, without the making of the simulation."""

        def seconds() -> float:
            """Make a simulation, and time its steps."""
            made = new_simulation()
            return _seconds(lambda: _in_steps(made))

        return seconds

    seconds = in_turn(
        {
            "whole": lambda: _seconds(
                lambda: rpscore.simulate(time=_TIME, progress=False, **_KEYS)
            ),
            "made and stepped": lambda: _seconds(lambda: _in_steps(rpscore.Simulation(**_KEYS))),
            "stepped": timer(lambda: rpscore.Simulation(**_KEYS)),
            "changed": timer(_with_changed_rate),
        },
        rounds=15,
    )
    ratios = {name: float(np.median(values / seconds["whole"])) for name, values in seconds.items()}
    over_one = "times one simulate"
    yield target_line("one simulate, L = 1000, t = 1000", float(np.median(seconds["whole"])), "s")
    yield target_line("advance in 100 steps", ratios["stepped"], over_one, "at most 1.3", "1.05")
    yield target_line("the same, with making the Simulation", ratios["made and stepped"], over_one)
    yield target_line("the same steps after a rate was changed", ratios["changed"], over_one)
    yield target_line("changing a rate", len(compilations.buffer) // 2, "compilations", "0")
    yield target_line("the delay that a change causes", 1e3 * float(np.median(delays)), "ms")
