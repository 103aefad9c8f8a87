"""Chooses how fine the grid and the time step of a field must be."""

import math
from typing import NamedTuple

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.spaces.space import Space

RESOLUTIONS = ("fine", "coarse")
# These are the widths of a cell, in front widths.
# docs/explanation/verification.md has the errors behind them.
_FINE_CELL = 1.13
_COARSE_CELL = 2.4  # The wavelength and frequency of spirals are right to about 1%.
_SMALLEST_GRID = 32
_VECTOR = 16  # the cells that the kernel handles at once
# Single precision gets a smaller change of a density wrong by over 1%.
_MIN_CHANGE_IN_A_STEP = 5e-6
_NOTICEABLE_CHANGE = 0.01  # the change of a density in a whole run that matters
_ACCURACY = 0.5  # The default step never exceeds this fraction of the fastest reaction time.


class Scales(NamedTuple):
    """The diffusion constants and rates that a field's grid and time step must resolve."""

    D: float  # the diffusion constant of the slowest species
    turnover: float  # the rate at which an individual is replaced
    fastest_rate: float
    fastest_D: float

    @property
    def front_width(self) -> float:
        """The distance that an individual diffuses in its life, which is the width of a front."""
        return math.sqrt(self.D / self.turnover) if self.turnover else math.inf


def default_grid(scales: Scales, coarse: bool) -> int:
    """Return the number of cells along a side that resolves a field's fronts, in whole vectors."""
    if not (width := scales.front_width):
        raise ConfigError("with D = 0 no grid resolves the pattern: give `grid`")
    cell = (_COARSE_CELL if coarse else _FINE_CELL) * width
    return max(_SMALLEST_GRID, _VECTOR * math.ceil(tidy(1 / (_VECTOR * cell))))


def precision_caveats(game: Game, dt: float, time: float) -> list[str]:
    """Warn if even a species' fastest reaction changes it too little in a step to be registered."""
    fastest = dict.fromkeys(game.species, 0.0)
    for reaction in game.reactions:
        for name, gain in zip(game.species, reaction.change(len(game.species)), strict=True):
            fastest[name] = max(fastest[name], abs(gain) * reaction.rate)
    slow = [
        name
        for name, rate in fastest.items()
        if rate * dt < _MIN_CHANGE_IN_A_STEP and rate * time > _NOTICEABLE_CHANGE
    ]
    if not slow:
        return []
    return [
        f"reactions change {', '.join(slow)} so little in a step of {dt:.2g} that single precision"
        " distorts or loses the change: use a longer `dt`, on a coarser `grid` if need be"
    ]


def checked_step(dt: float | None, scales: Scales, space: Space, coarse: bool) -> float:
    """Return a field's time step: the user's `dt`, or else a default. Refuse an unstable `dt`."""
    hopping, reacting = 2 * space.dim * scales.fastest_D * space.side**2, scales.fastest_rate
    # Up to this step no cell can lose more than it holds, so densities stay positive.
    largest = 1 / (hopping + reacting) if hopping + reacting else math.inf
    if dt and dt > largest:
        third_digit = 10 ** (math.floor(math.log10(largest)) - 2)
        raise ConfigError(
            f"dt = {dt:g} would be unstable on a grid of {space.side}:"
            f" the largest step that works is {math.floor(largest / third_digit) * third_digit:.3g}"
        )
    # The fine default leaves room to halve both the cell and the step, to check convergence.
    room = 1 if coarse else 2
    default = 1 / (max(room * hopping + reacting, reacting / _ACCURACY) or 1)
    return dt or default
