"""Deterministic equations, against their solution by a general integrator."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from verification.rate_changes.courses import (
    Course,
    Mistake,
    Rates,
    as_planned,
    followed,
)
from verification.verdicts import LARGEST_SCORE

_CELLS, _DT = 16, 0.002
_FIELD_COURSE: Course = (
    ({"mu": 1, "sigma": 1, "D": 1e-3}, 0.7),
    ({"mu": 3, "sigma": 0.5, "D": 1e-2}, 0.5011),
    ({"mu": 0.5, "sigma": 3, "D": 2e-3}, 1.0),
)


class Equation(NamedTuple):
    """A deterministic model, with its start and the largest error that its steps may make."""

    keys: dict[str, Any]
    start: np.ndarray
    tolerance: float


_WAVE = 2 * np.pi * (np.arange(_CELLS) + 0.5) / _CELLS
_FIELD = {"dim": 1, "grid": _CELLS, "dt": _DT}
EQUATIONS = {
    "rate_equations": Equation({}, np.array([0.5, 0.2, 0.1]), 1e-6),
    "drde": Equation(_FIELD, 0.25 + 0.2 * np.cos(_WAVE + 2 * np.arange(3)[:, None]), _DT),
    "cgle": Equation(_FIELD, (0.2 + 0.1 * np.cos(_WAVE)) * np.exp(1j * _WAVE), _DT),
}


def _slope(_: float, flat: np.ndarray, model: str, rates: Rates) -> np.ndarray:
    """Return the right side of a model's equation, with the three-point Laplacian on a ring."""
    mu, sigma, s = rates["mu"], rates["sigma"], flat.reshape(EQUATIONS[model].start.shape)
    spread = rates.get("D", 0) * _CELLS**2 * (np.roll(s, 1, -1) + np.roll(s, -1, -1) - 2 * s)
    if model != "cgle":
        return (spread + s * (mu * (1 - s.sum(0)) - sigma * np.roll(s, -2, 0))).ravel()
    c1 = mu * sigma / (2 * (3 * mu + sigma))
    c2 = sigma * (3 * mu + sigma) * (48 * mu + 11 * sigma) / (56 * mu * (3 * mu + 2 * sigma))
    c3 = np.sqrt(3) * (18 * mu + 5 * sigma) / (48 * mu + 11 * sigma)
    return spread + c1 * (1 - 1j * np.sqrt(3)) * s - c2 * (1 - 1j * c3) * abs(s) ** 2 * s


def equation_score(model: str, way: str, mistake: Mistake = as_planned) -> float:
    """Return a deterministic model's error, on a scale where its tolerance is the largest score."""
    keys, state, tolerance = EQUATIONS[model]
    course = [
        ({name: value for name, value in rates.items() if keys or name != "D"}, duration)
        for rates, duration in _FIELD_COURSE
    ]
    keys = keys | {"model": model} | ({"start": state} if keys else {"densities": list(state)})
    last = followed(keys, mistake(course), way)[-1]
    found = last["field" if "field" in last else "density"].values[0, -1]
    found = found[0] + 1j * found[1] if model == "cgle" else found
    for rates, duration in course:
        solved = solve_ivp(
            _slope, (0, duration), state.ravel(), args=(model, rates), rtol=1e-10, atol=1e-12
        )
        state = solved.y[:, -1]
    return float(LARGEST_SCORE * np.abs(found.ravel() - state).max() / tolerance)
