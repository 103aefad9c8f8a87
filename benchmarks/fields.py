"""Times the field models beside other codes, after checking that those solve the same problem.

The DRDE is the deterministic reaction-diffusion equation, and the SPDE (stochastic partial
differential equation) is the same with noise.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

import rpscore
from benchmarks.environments import Missing, PythonPeer, Xmds, other_builds
from benchmarks.lattices import same_problem
from benchmarks.timing import Line, Timer, contest, own_timer, row_of

# takes a grid and a time step, and returns the last frames
Solver = Callable[[int, float], np.ndarray]
_XMDS = {
    "XMDS2, spectral": "spectral",
    "XMDS2, tuned spectral": "tuned",
    "XMDS2, Euler differences": "differences",
}
_CHECK: dict[str, Any] = {"model": "spde", "L": 250, "D": 4.8e-5, "time": 400, "replicas": 24}
_D, _L, _TIME, _FRAMES, _INTERVAL = 2e-5, 387, 720, 20, 8  # of the problem that is solved to 1%
_GRIDS = (48, 64, 80, 96, 128, 160, 192, 256)
_STEPS = (4, 2, 1, 0.8, 0.5, 0.4, 0.32, 0.25, 0.125, 0.0625)


def _xmds_frames(xmds: Xmds, grid: int, **arguments: float) -> np.ndarray:
    """Run the XMDS2 solver, and return its frames with the axes (frame, species, y, x)."""
    xmds(grid=grid, **arguments)
    values = np.fromfile(xmds.folder / "frames.bin", np.float32)
    return np.moveaxis(values.reshape(-1, grid, grid, 3), -1, 1)


def _xmds_step(variant: str, dt: float) -> tuple[Timer, str]:
    """Check XMDS2 against rpscore. Return its timer (ns per cell and step) and a note."""
    xmds = Xmds(variant)
    run = {
        "diffusion": 4.8e-5,
        "side": 250,
        "tick": 0.1,
        "ticks": 5000,
        "frames": 30,
        "stride": 100,
    }
    note = same_problem(list(1 - _xmds_frames(xmds, 128, **run).sum(1).mean((1, 2))), **_CHECK)
    seconds = partial(xmds, grid=512, diffusion=3e-6, side=1000, tick=dt, ticks=20)
    return lambda: seconds() * 1e9 / 20 / 512**2, note


def _py_pde_step(dt: float) -> tuple[Timer, str]:
    """Check py-pde against rpscore. Return its timer (ns per cell and step) and a note."""
    peer = PythonPeer.of_package("py-pde", "run_py_pde.py")
    vacancies = [peer(grid=128, D=4.8e-5, L=250, dt=0.1, steps=100)["vacancy"] for _ in range(50)]
    note = same_problem(vacancies[20:], **_CHECK)
    timed = partial(peer, grid=512, D=3e-6, L=1000, dt=dt, steps=20)
    return lambda: timed()["seconds"] * 1e9 / 20 / 512**2, note


def field_step() -> Iterator[Line]:
    """Compare the cost of a time step of the noisy field equations among the codes."""
    point: dict[str, Any] = {"model": "spde", "L": 1000, "D": 3e-6, "grid": 512}
    builds, notes = other_builds()
    timers: dict[str, Timer] = {"rpscore": own_timer(**point, warm_up=100)}
    timers |= {name: partial(build, **point, warm_up=100) for name, build in builds.items()}
    peers: dict[str, Callable] = {
        name: partial(_xmds_step, variant) for name, variant in _XMDS.items()
    }
    for name, prepare in (peers | {"py-pde": _py_pde_step}).items():
        try:
            timers[name], notes[name] = prepare(row_of(**point).parameters["dt"])
        except Missing as reason:
            notes[name] = f"missing: {reason}"
    yield from contest("SPDE at 512²", "ns per cell and step", timers, notes)


def _waves(fields: np.ndarray) -> np.ndarray:
    """Measure the wavelength and the frequency of the spiral waves in a movie of density fields."""
    try:
        measured = rpscore.measure(fields, "wavelength", "frequency", frame_interval=_INTERVAL)
    except rpscore.ConfigError:  # the solver has left the range of densities
        return np.full(2, np.nan)
    return np.array([measured["wavelength"], measured["frequency"]])


def _rpscore_frames(**keys: Any) -> np.ndarray:
    """Solve the benchmark's noiseless field problem with rpscore, and return the last frames."""
    keys |= {"D": _D, "time": _TIME, "frames": _FRAMES, "frame_interval": _INTERVAL}
    with warnings.catch_warnings(action="ignore"):
        return rpscore.simulate("drde", progress=False, **keys)["field"].values[0]


@cache
def _reference_waves() -> np.ndarray:
    """Return the reference wavelength and frequency, from a very fine grid and time step."""
    return _waves(_rpscore_frames(grid=400, dt=0.04))


def _error(fields: np.ndarray) -> float:
    """Return the larger relative error of these frames' wavelength and frequency."""
    return float(np.abs(_waves(fields) / _reference_waves() - 1).max())


def _cheapest_settings(solve: Solver, explicit: bool) -> tuple[int, float]:
    """Find the cheapest grid and time step at which a solver gives the waves within 1%.

    Errors of the grid and the step can cancel, so a choice counts only if half its step, and the
    next finer grid, do as well. An `explicit` solver must also respect its limit of stability.
    """

    def stable(grid: int, dt: float) -> bool:
        """Whether the solver is stable with this grid and time step."""
        return not explicit or dt * (4 * _D * grid**2 + 1) <= 1

    @cache
    def accurate(grid: int, dt: float) -> bool:
        """Whether this grid and time step give the waves' length and frequency within 1%."""
        return stable(grid, dt) and _error(solve(grid, dt)) < 0.01

    candidates = sorted(
        product(pairwise(_GRIDS), _STEPS), key=lambda candidate: candidate[0][0] ** 2 / candidate[1]
    )
    for (grid, finer), dt in candidates:
        finer_step = dt if stable(finer, dt) else dt / 2
        if accurate(grid, dt) and accurate(grid, dt / 2) and accurate(finer, finer_step):
            return grid, dt
    raise Missing("no grid and step that were tried come within 1%")


def _rpscore_solution(model: str, resolution: str) -> tuple[Timer, str]:
    """Return a timer of rpscore's seconds for the field problem, and a note of its accuracy."""
    keys: dict[str, Any] = {"model": model, "L": _L, "D": _D, "resolution": resolution}
    grid, dt = (row_of(**keys).parameters[name] for name in ("grid", "dt"))
    step, error = own_timer(**keys, warm_up=100), _error(_rpscore_frames(resolution=resolution))
    note = f"{resolution}: grid {grid}, dt {dt:.3g}, off by {error:.1%}"
    return lambda: step() * grid**2 * _TIME / dt / 1e9, note


def _xmds_solution(variant: str) -> tuple[Timer, str]:
    """Return a timer of XMDS2's seconds to solve the field problem to 1%, and its settings."""
    xmds = Xmds(variant)

    def solve(grid: int, dt: float) -> np.ndarray:
        """Solve the noiseless field problem with XMDS2, and return the last frames."""
        steps = {"ticks": round(_TIME / dt), "stride": round(_INTERVAL / dt)}
        return _xmds_frames(xmds, grid, diffusion=_D, tick=dt, frames=_FRAMES, **steps)

    grid, dt = _cheapest_settings(solve, explicit=variant == "differences")
    tenth = partial(xmds, grid=grid, diffusion=_D, side=_L, tick=dt, ticks=round(_TIME / dt / 10))
    return lambda: 10 * tenth(), f"grid {grid}, dt {dt}"


def _exponax_solution() -> tuple[Timer, str]:
    """Return a timer of exponax's seconds to solve the field problem to 1%, and its settings."""
    peer = partial(PythonPeer.of_package("exponax", "run_exponax.py"), D=_D, time=_TIME)

    def solve(grid: int, dt: float) -> np.ndarray:
        """Solve the noiseless field problem with exponax, and return the last frames."""
        return np.array(peer(grid=grid, dt=dt, interval=_INTERVAL, frames=_FRAMES)["frames"])

    grid, dt = _cheapest_settings(solve, explicit=False)
    timed = partial(peer, grid=grid, dt=dt, interval=_TIME, frames=0)
    return lambda: timed()["seconds"], f"grid {grid}, dt {dt}"


def field_solution() -> Iterator[Line]:
    """Compare the time that each code needs to get the waves' length and frequency within 1%.

    rpscore runs at its coarse resolution, and each other code at its cheapest settings. Errors are
    found without noise, where the converged values are sharp.
    """
    peers: dict[str, dict[str, Callable]] = {
        "spde": {name: partial(_xmds_solution, variant) for name, variant in _XMDS.items()},
        "drde": {"exponax": _exponax_solution},
    }
    for model, others in peers.items():
        ours: dict[str, Callable] = {
            "rpscore": partial(_rpscore_solution, model, "coarse"),
            "rpscore, fine": partial(_rpscore_solution, model, "fine"),
        }
        timers, notes = {}, {}
        for name, prepare in (ours | others).items():
            try:
                timers[name], notes[name] = prepare()
            except Missing as reason:
                notes[name] = f"missing: {reason}"
        yield from contest(f"{model.upper()}, time to λ and Ω within 1%", "s", timers, notes)
