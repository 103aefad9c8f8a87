"""Finds the pattern that a field will form, and warns if its grid is too coarse for it."""

import math
from typing import NamedTuple

import numpy as np

from rpscore.games.cycles import cycle_among
from rpscore.games.game import Game
from rpscore.games.mean_field import drift, is_bistable, mean_terms
from rpscore.models.fields.resolution import Scales
from rpscore.spaces.space import Space
from rpscore.starts.start import Start

_DENSITIES = 513  # the number of densities at which an invader's growth is worked out


class Pattern(NamedTuple):
    """A kind of pattern, with the widest cell that resolves it, in units of a front's width.

    `effect` ends the warning, by saying what a coarser grid does to the pattern.
    """

    name: str
    widest_cell: float
    effect: str = ""


# docs/explanation/verification.md has the errors from which these limits follow.
WAVES = Pattern("the waves", 3)  # With wider cells, the errors of waves pass 1.5%.
OTHER_PATTERN = WAVES._replace(name="the pattern")
INVADING_FRONT = Pattern("a front", 1.6, ", and changes its speed")  # by over 1.5%
BISTABLE_FRONT = Pattern("a front", 1.14, ", and slows or pins it")  # by over 4%


def grid_caveats(cells: Space, scales: Scales, game: Game, start: Start) -> list[str]:
    """Warn if the grid is too coarse for the pattern that the game forms from this start."""
    grid, present = cells.side, np.flatnonzero(start.mean_densities(game)) + 1
    is_cycle = bool(cycle_among(present.tolist(), game.dominance))
    if game.has_vacancies and not is_cycle:
        growth = _rate_of_colonising(game.without_moves, start, cells.dim)
        scales = scales._replace(turnover=max(scales.turnover, growth))
    cells_per_width = grid * scales.front_width
    if not cells_per_width or cells_per_width * BISTABLE_FRONT.widest_cell >= 1:
        return []
    pattern = _pattern_of(game, start, is_cycle)
    if cells_per_width * pattern.widest_cell >= 1:
        return []
    enough = math.ceil(1 / (pattern.widest_cell * scales.front_width))
    return [
        f"grid {grid} is too coarse for {pattern.name} at D = {scales.D:g}{pattern.effect}:"
        f" {enough} cells or more resolve it"
    ]


def _pattern_of(game: Game, start: Start, is_cycle: bool) -> Pattern:
    """Return the kind of pattern that a field will form: waves, a front of some kind, or another.

    `is_cycle` says whether the species that are present beat one another in a cycle.
    """
    if is_cycle:
        return INVADING_FRONT if start.is_local_perturbation else WAVES
    if is_bistable(game.without_moves):
        return BISTABLE_FRONT
    return INVADING_FRONT if start.has_borders else OTHER_PATTERN


def _rate_of_colonising(game: Game, start: Start, dim: int) -> float:
    """Return the rate that sets the width of a front into empty sites, or 0 if there is none.

    Nobody dies in such a front, so it can be much steeper than an individual's lifetime suggests.
    The rate is the mean of those at which the invader's density leaves or nears its two ends.
    """
    if (background := start.densities_ahead_of_front(game, dim)) is None:
        return 0.0
    is_present = start.mean_densities(game) > 0
    is_present[0] |= start.is_local_perturbation and not is_present.any()
    invader = np.linspace(0, 1 - background.sum(), _DENSITIES)
    terms, rates = mean_terms(game), [0.0]
    for species in np.flatnonzero(is_present & (background == 0)):
        densities = np.repeat(background[:, None], _DENSITIES, 1)
        densities[species] = invader
        growth = drift(terms, densities)[species]
        if len(growing := np.flatnonzero(growth[:-1] > 0)):
            slopes = np.abs(np.diff(growth) / np.diff(invader))
            rates.append((slopes[0] + slopes[growing[-1]]) / 2)
    return float(max(rates))
