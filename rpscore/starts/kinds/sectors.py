"""The start `sectors`."""

from typing import Self

import numpy as np

from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.divided import Divided


class Sectors(Divided):
    """One wedge for each species. The wedges meet at the centre, where a spiral can form."""

    kind = "sectors"
    regions = "sectors round the centre"

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        if space.dim == 1:
            raise ConfigError("start: a line has no sectors: use stripes")
        return self

    def area_before(self, space: Space) -> np.ndarray:
        """Return the share of the square that a ray from the centre sweeps up to each site.

        The ray starts along the x axis. Each side of the square subtends two eighths of a turn.
        """
        coordinates = space.coordinates()
        angle = np.arctan2(coordinates["y"] - 0.5, coordinates["x"] - 0.5) % (2 * np.pi)
        eighths = angle / (np.pi / 4)
        side = np.floor((eighths + 1) / 2)
        return (2 * side + np.tan((eighths - 2 * side) * np.pi / 4)).round(9) / 8 % 1
