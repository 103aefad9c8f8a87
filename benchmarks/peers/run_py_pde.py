"""Times py-pde on the stochastic field equations at mu = sigma = 1.

It uses py-pde's Euler stepper, and adds bounded noise after each step.
"""

import json
import sys
import time
from functools import cache
from typing import Any

import numpy as np
import pde


@cache
def solver(grid: int, D: float, L: int, dt: float) -> tuple[Any, Any]:
    """Build py-pde's fields and its compiled stepper for the noisy May-Leonard equations."""
    strength = dt * grid**2 / L**2

    def add_noise(data: np.ndarray, _: float) -> np.ndarray:
        """Add two-valued demographic noise of zero mean, which makes no density negative."""
        for y in range(grid):
            for x in range(grid):
                vacancy = 1 - data[0, y, x] - data[1, y, x] - data[2, y, x]
                for i in range(3):
                    variance = max(
                        strength * data[i, y, x] * (vacancy + data[(i + 2) % 3, y, x]), 0.0
                    )
                    down = max(min(np.sqrt(variance), data[i, y, x]), 0.0)
                    up = variance / max(down, 1e-30)
                    data[i, y, x] += up if np.random.random() * (up + down) < down else -down
        return data

    rates = {
        s: f"{D} * laplace({s}) + {s} * (1 - a - b - c - {p})"
        for s, p in zip("abc", "cab", strict=True)
    }
    space = pde.CartesianGrid([(0, 1)] * 2, grid, periodic=True)
    state = pde.FieldCollection([pde.ScalarField(space, 0.25, label=name) for name in "abc"])
    equation = pde.PDE(rates, post_step_hook=add_noise)
    stepper = pde.solvers.EulerSolver(equation, backend="numba", adaptive=False).make_stepper(
        state, dt
    )
    stepper(state, 0.0, dt)
    return state, stepper


for line in sys.stdin:
    request = json.loads(line)
    state, stepper = solver(request["grid"], request["D"], request["L"], request["dt"])
    began = time.perf_counter()
    stepper(state, 0.0, request["steps"] * request["dt"])
    print(
        json.dumps({"seconds": time.perf_counter() - began, "vacancy": 1 - 3 * state.data.mean()}),
        flush=True,
    )
