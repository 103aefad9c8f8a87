"""Times exponax on the deterministic reaction-diffusion equation, at mu = sigma = 1.

It begins from the paper's start, and uses the method ETDRK4 in single precision.
"""

import json
import os
import sys
import time
from functools import cache
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # JAX would take every core

import exponax
import jax
import jax.numpy as jnp
import numpy as np


class Reactions(exponax.nonlin_fun.BaseNonlinearFun):
    """The reaction terms of the May-Leonard equations, from and to Fourier space."""

    def __call__(self, spectrum: Any) -> Any:
        s = self.ifft(spectrum)
        return self.fft(s * (1 - s.sum(0) - jnp.roll(s, 1, 0)))


class MayLeonard(exponax.BaseStepper):
    """A spectral time stepper for three diffusing May-Leonard species on the unit square."""

    D: float

    def __init__(self, grid: int, dt: float, D: float) -> None:
        self.D = D
        super().__init__(2, 1.0, grid, dt, num_channels=3, order=4)

    def _build_linear_operator(self, derivative: Any) -> Any:
        return self.D * exponax.spectral.build_laplace_operator(derivative, order=2)

    def _build_nonlinear_fun(self, derivative: Any) -> Any:
        return Reactions(2, self.num_points, dealiasing_fraction=2.0)  # which removes no mode


@cache
def solver(grid: int, dt: float, D: float, steps: int) -> Any:
    """Return a compiled function that advances the fields by `steps` steps in Fourier space."""
    stepper = MayLeonard(grid, dt, D)
    in_fourier_space = exponax.repeat(stepper.step_fourier, steps)
    return jax.jit(lambda s: jnp.fft.irfft2(in_fourier_space(jnp.fft.rfft2(s))))


for line in sys.stdin:
    request = json.loads(line)
    grid, dt, interval = request["grid"], request["dt"], request["interval"]
    centres = (np.arange(grid) + 0.5) / grid
    state: Any = np.full((3, grid, grid), 0.25, np.float32)
    state[0] += 0.01 * np.cos(2 * np.pi * np.outer(centres, centres))
    advance, frames = solver(grid, dt, request["D"], round(interval / dt)), []
    advance(state).block_until_ready()
    began = time.perf_counter()
    for _ in range(round(request["time"] / interval)):
        frames.append(state := advance(state))
    state.block_until_ready()
    seconds = time.perf_counter() - began
    last = np.array(frames[len(frames) - request["frames"] :]).tolist()
    print(json.dumps({"seconds": seconds, "frames": last}), flush=True)
