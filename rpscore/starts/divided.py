"""What the starts have in common that give each species a region of its own."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rpscore._random import Random
from rpscore._rounding import tidy
from rpscore._wording import BySpecies, Statement
from rpscore.games.game import Game
from rpscore.games.species_groups import SpeciesGroups
from rpscore.spaces.space import Space
from rpscore.starts.start import Start, StartSettings


@dataclass(frozen=True, eq=False)
class Divided(Start):
    """One full region for each species in turn, whose share of the area is the species' density.

    Any area that is left over stays empty. A subclass gives the regions their shape.
    """

    needs_positions = True
    has_borders = True
    regions: ClassVar[str] = "separate regions"  # what a paper calls them

    # For the key `groups`: the indices of the species that are mixed within each region.
    groups: tuple[tuple[int, ...], ...] = ()

    def area_before(self, space: Space) -> np.ndarray:
        """Put the sites in order, and return for each the share of the area that precedes it."""
        raise NotImplementedError

    @classmethod
    def from_settings(cls, settings: StartSettings) -> Start:
        """Build the start. Without `densities`, every species or group gets the same area."""
        groups = SpeciesGroups.of(settings.species, settings.groups)
        if groups.is_trivial:
            return cls(settings.densities or settings.equal_densities)
        area_of = {
            species: 1 / len(groups.members) / len(members)
            for members in groups.members
            for species in members
        }
        equal_areas = tuple(tidy(area) for _, area in sorted(area_of.items()))
        return cls(settings.densities or equal_areas, groups=groups.members)

    @property
    def description(self) -> dict[str, Any]:
        return super().description | ({"groups": self.groups} if self.groups else {})

    def has_random_numbers_of(self, species_count: int) -> np.ndarray:
        return np.full(species_count, False)

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Fill each region with its species, or with the mixture of its group."""
        shares = self.mean_densities(game)
        if not space.dim:
            return shares
        groups = [list(group) for group in self.groups] or [[k] for k in range(len(shares))]
        areas = np.array([shares[group].sum() for group in groups])
        region_of_site = np.searchsorted(areas.cumsum().round(10), self.area_before(space), "right")
        densities = np.zeros((len(shares), *space.shape))
        for region, (members, area) in enumerate(zip(groups, areas, strict=True)):
            for species in members:
                densities[species] = (region_of_site == region) * (shares[species] / (area or 1))
        return densities

    def densities_ahead_of_front(self, game: Game, dim: int) -> np.ndarray | None:
        return np.zeros(len(game.species)) if self._has_empty_sites(game) else None

    def statement(self, space: Space, densities: BySpecies) -> Statement:
        """Describe the regions and their areas. Without space, those are only densities."""
        if not space.dim:
            return Statement("densities of {}", densities)
        owner = "group of species" if self.groups else "species"
        template = f"{self.regions}, one for each {owner}, with overall densities of {{}}"
        return Statement(template, densities)
