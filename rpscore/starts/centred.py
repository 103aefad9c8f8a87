"""What the starts have in common that put one species at the centre of a uniform background."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rpscore._random import Random
from rpscore._rounding import tidy
from rpscore._wording import BySpecies, Statement
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import as_spelt_in
from rpscore.games.game import Game
from rpscore.keys.converters import Converter, name_text
from rpscore.spaces.space import Space
from rpscore.starts.start import Start, StartSettings


@dataclass(frozen=True, eq=False)
class Centred(Start):
    """An invading species in a region at the centre, with the background `densities` all round."""

    options: ClassVar[Mapping[str, Converter]] = {"of": name_text}
    has_borders = True
    spreads_from_centre = True

    invader: int = 0  # the index of the species at the centre
    area: float = 0.0  # the invader's share of the whole system, which `fitted_to` works out

    def is_inside(self, space: Space) -> np.ndarray:
        """Say which sites the invader fills. This base class gives it only the central site."""
        inside = np.zeros(space.shape, bool)
        inside[tuple(extent // 2 for extent in space.shape)] = True
        return inside

    @classmethod
    def from_settings(cls, settings: StartSettings) -> "Centred":
        """Build the start, with defaults for the invader and the background.

        The invader is the species named by `of`, or else the first that `densities` leaves out.
        Without `densities`, all other species share the background equally.
        """
        species, densities = settings.species, settings.densities
        named = as_spelt_in(species, settings.options.get("of", ""))
        if named and named not in species:
            raise ConfigError(f"start: of: {unknown('species', named, species)}")
        left_out = [index for index, density in enumerate(densities or ()) if not density]
        invader = species.index(named) if named else next(iter(left_out), 0)
        share = tidy(1 / max(len(species) - 1, 1))
        others = tuple(0.0 if index == invader else share for index in range(len(species)))
        return cls(densities or others, invader=invader)

    @classmethod
    def label(cls, options: Mapping[str, Any]) -> str:
        return f"{cls.kind} of {options['of']}" if "of" in options else cls.kind

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"of": self.invader, "radius": None}

    def has_random_numbers_of(self, species_count: int) -> np.ndarray:
        background_is_mixed = 0 < max(self.densities or [0]) < 1
        return (np.arange(species_count) != self.invader) & background_is_mixed

    def mean_densities(self, game: Game) -> np.ndarray:
        return self._densities_with_invader(np.array(self.area))

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        if not space.dim:
            return self.mean_densities(game)
        return self._densities_with_invader(self.is_inside(space))

    def densities_ahead_of_front(self, game: Game, dim: int) -> np.ndarray | None:
        return np.array(self.densities) if self._has_empty_sites(game) else None

    def statement(self, space: Space, densities: BySpecies) -> Statement:
        """Say for a paper where the invading species starts, and what fills the other sites."""
        invader = self.invader_statement(space, densities.species[self.invader])
        if not any(self.densities or ()):
            return invader.then(", in an otherwise empty system")
        background = BySpecies(densities.species, self.densities or ())
        return invader.then(", in a background with densities of {}", background)

    def invader_statement(self, space: Space, name: str) -> Statement:
        """Say for a paper where the invading species, which has this `name`, was put."""
        return Statement("a central region of {} (the initial condition “{}”)", name, self.kind)

    def _densities_with_invader(self, invaded_share: np.ndarray) -> np.ndarray:
        """Return the densities where the invader has replaced this share of the background."""
        densities = np.multiply.outer(np.array(self.densities), 1.0 - invaded_share)
        densities[self.invader] += invaded_share
        return densities
