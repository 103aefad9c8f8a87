"""Measures the errors of the deterministic fields against the width of a cell.

A width is in units of sqrt(D / sigma), where sigma is the fastest rate at which an individual is
lost. A verdict binds only for the widths at which rpscore gives no warning.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import rpscore
from verification.verdicts import Verdict

_SPIRALS: dict[str, Any] = {"D": 2e-5, "time": 900}
_OF_SPIRALS = ["wavelength", "frequency", "vacancy_density"]
_NARROW_CELL = 0.56  # half the default. Its results stand in for the exact ones.


def _simulate(**keys: Any) -> xr.Dataset:
    """Solve the deterministic reaction-diffusion equations, without warning of a coarse grid."""
    with warnings.catch_warnings(action="ignore"):
        return rpscore.simulate("drde", **keys, progress=False)


def _measured(cell: float, names: list[str], **keys: Any) -> np.ndarray:
    """Measure May-Leonard with sigma = 1 on cells of this width, with the default time step."""
    run = _simulate(**keys, grid=round(1 / (cell * math.sqrt(keys["D"]))), measure=names)
    measured = rpscore.measure(run, *names, progress=False)
    return np.array([float(measured[name]) for name in names])


def _judge(subject: str, error: float, limit: float, is_binding: bool) -> Verdict:
    """Judge a relative error against the limit that the manual promises."""
    return Verdict(subject, bool(abs(error) <= limit), f"{error:+.2%}", is_binding)


def _spirals() -> Iterator[Verdict]:
    """Yield the errors of the waves and of the vacancies. The warning comes at a width of 3."""
    converged = _measured(_NARROW_CELL, _OF_SPIRALS, **_SPIRALS)
    for cell in (1.13, 1.6, 2, 2.4, 2.8, 3.3, 4):
        errors = _measured(cell, _OF_SPIRALS, **_SPIRALS) / converged - 1
        for name, error in zip(_OF_SPIRALS, errors, strict=True):
            yield _judge(f"cell {cell}: {name}", error, 0.015, cell < 3)


def _invading_front() -> Iterator[Verdict]:
    """Yield the errors of a front into the unstable state. The warning comes at a width of 1.6."""
    keys: dict[str, Any] = {"dim": 1, "D": 1e-6, "start": "local", "time": 600}
    (converged,) = _measured(_NARROW_CELL, ["front_speed"], **keys)
    for cell in (1.13, 1.6, 2, 2.4, 2.8):
        (speed,) = _measured(cell, ["front_speed"], **keys)
        yield _judge(f"cell {cell}: front_speed", speed / converged - 1, 0.04, cell <= 1.6)


def _bistable_front(bias: float) -> Iterator[Verdict]:
    """Yield the errors of a front between two stable states, whose speed is bias * sqrt(2 D).

    The warning comes above a width of 1.13. The ring has two fronts, which both enlarge A's stripe.
    """
    reactions = [f"B + A + A -> 3A at {0.5 + bias}", f"A + B + B -> 3B at {0.5 - bias}"]
    keys: dict[str, Any] = {"game": {"species": ["A", "B"], "reactions": reactions}, "grid": 640}
    for cell in (0.56, 0.8, 1.13, 1.3, 1.6, 2.4):
        D = (0.5 + bias) / (cell * keys["grid"]) ** 2
        exact = bias * math.sqrt(2 * D)
        run = _simulate(**keys, dim=1, D=D, start="stripes", time=round(0.2 / exact))
        late = run["density"].sel(species="A", time=slice(float(run["time"][-1]) / 4, None))
        speed = np.polyfit(late["time"], late[0], 1)[0] / 2
        yield _judge(f"cell {cell}: bias {bias}", speed / exact - 1, 0.045, cell <= 1.13)


def cells() -> Iterator[Verdict]:
    """Check spirals and fronts on cells from half the default width to beyond the warnings."""
    yield from _spirals()
    yield from _invading_front()
    for bias in (0.2, 0.02, 0.002):
        yield from _bistable_front(bias)
