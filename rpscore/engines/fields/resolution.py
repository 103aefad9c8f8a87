"""How fine the grid and the step must be."""

import math
import warnings
from dataclasses import replace

from rpscore.errors import ConfigError
from rpscore.model.point import Point, tidy
from rpscore.model.theory import theory

_CELL = 1.13  # the default cell, in units of `front_width`
_COARSE = 2.5  # a cell wider than this no longer resolves a front
_CELLS_PER_INDIVIDUAL = 4
_SMALLEST_GRID = 32
_ACCURACY = 0.5  # the default step never exceeds this fraction of the fastest reaction time


def front_width(point: Point) -> float:
    """The steepest feature of a pattern: the distance that an individual diffuses before it is replaced."""
    game = point.game
    rate = 8 * theory(*game.may_leonard or ()).c1 if point.model == "cgle" else game.fastest_loss or game.fastest_rate
    return math.sqrt((point.D or 0) / rate) if rate else math.inf


def fastest_rate(point: Point) -> float:
    if point.model != "cgle":
        return max(point.game.fastest_rate, point.game.fastest_loss)
    cgle = theory(*point.game.may_leonard or ())
    return float(cgle.c1 * 3 * math.hypot(1, cgle.c3) + cgle.omega_0)


def with_resolution(point: Point) -> Point:
    """Fill in `grid` and `dt`, or check the user's. The step is shortened to divide `time`."""
    width = front_width(point)
    if not (point.grid or width):
        raise ConfigError("with D = 0 no grid resolves the pattern: give `grid`")
    grid = point.grid or max(_SMALLEST_GRID, 16 * math.ceil(tidy(1 / (16 * _CELL * width))))
    if width and grid * width * _COARSE < 1:
        warnings.warn(
            f"grid {grid} is too coarse for the wavelength at D = {point.D:g}:"
            f" {math.ceil(1 / (_CELL * width))} cells or more resolve it",
            stacklevel=2,
        )
    if point.model == "spde" and grid**point.dim > _CELLS_PER_INDIVIDUAL * point.N:
        warnings.warn(
            f"spde with L = {point.L} has {grid**point.dim / point.N:.0f} cells for each individual, so its noise is"
            " too strong for a continuum and its results are not to be trusted: raise L or D, or use the lattice",
            stacklevel=2,
        )
    # Up to this step no cell can lose more than it holds, so densities stay positive and the scheme is stable.
    hopping, reacting = 2 * point.dim * (point.D or 0) * grid**2, fastest_rate(point)
    largest = 1 / (hopping + reacting) if hopping + reacting else math.inf
    if point.dt and point.dt > largest:
        digit = 10 ** (math.floor(math.log10(largest)) - 2)
        raise ConfigError(
            f"dt = {point.dt:g} would be unstable on a grid of {grid}:"
            f" the largest step that works is {math.floor(largest / digit) * digit:.3g}"
        )
    # The default leaves room to halve both the cell and the step, which is how convergence is checked.
    default = 1 / (max(2 * hopping + reacting, reacting / _ACCURACY) or 1)
    return replace(point, grid=grid, dt=dividing_step(point.dt or default, point.time))


def dividing_step(dt: float, time: float) -> float:
    return tidy(time / math.ceil(float(f"{time / dt:.10g}")) if time else dt)
