"""The start `cosine`."""

from dataclasses import replace
from typing import Self

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.perturbed import Perturbed


class Cosine(Perturbed):
    """The paper's perturbation: cos(2 pi x y ...) is added to the density of the first species."""

    kind = "cosine"
    needs_positions = True

    def pattern(self, space: Space, species_count: int, random: Random) -> np.ndarray:
        """Return cos(2 pi x y ...) at each site, for coordinates that run from 0 to 1."""
        phase = np.array(2 * np.pi)
        for coordinate in space.coordinates().values():
            phase = phase * coordinate
        return np.cos(phase)

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        """Limit the perturbation. One that was not asked for leaves the given mean densities."""
        start = replace(self, has_zero_mean=bool(self.densities) and not was_named)
        return super(Cosine, start).fitted_to(game, space, places, was_named)

    def pattern_statement(self, space: Space) -> Statement:
        return Statement(f"a perturbation cos(2π{''.join(space.axis_names[::-1])})")
