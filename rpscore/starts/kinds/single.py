"""The start `single`."""

from dataclasses import replace
from typing import Self

from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.centred import Centred


class Single(Centred):
    """One individual at the centre. In a field it fills the central cell."""

    kind = "single"
    grows_from_few_sites = True

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        """Work out the share of the population that one individual makes up."""
        if not places:
            raise ConfigError("start: an infinite population has no single individual")
        return replace(self, area=1 / places)

    @property
    def central_individual(self) -> int:
        return self.invader + 1
