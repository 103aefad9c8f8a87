"""The start `fixed_point`."""

from typing import Any, Self

import numpy as np

from rpscore._random import Random
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.perturbed import Perturbed


class FixedPoint(Perturbed):
    """The same densities everywhere. By default they are the fixed point of the rate equations."""

    kind = "fixed_point"
    is_uniform = True

    def pattern(self, space: Space, species_count: int, random: Random) -> np.ndarray:
        return np.array(0.0)

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        return self

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"amplitude": None}
