"""The start `stripes`."""

import numpy as np

from rpscore._random import seeded
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.divided import Divided


class Stripes(Divided):
    """One stripe for each species, side by side along the x axis."""

    kind = "stripes"
    has_stripes = True
    regions = "parallel stripes"

    def area_before(self, space: Space) -> np.ndarray:
        return space.coordinates()["x"]

    def caveats(self, game: Game, space: Space) -> list[str]:
        """Warn of species whose stripe is so narrow that it covers no site."""
        if not space.dim:
            return []
        has_a_site = self.densities_on(Space(space.shape[-1:]), game, seeded(0)).any(1)
        is_missing = (self.mean_densities(game) > 0) & ~has_a_site
        if not is_missing.any():
            return []
        missing = ", ".join(np.array(game.species)[is_missing])
        return [f"the stripe of {missing} is narrower than a site or cell, so it is absent"]
