"""The start from the user's own array."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rpscore._random import Random
from rpscore._wording import BySpecies, Statement
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.start import Start


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayStart(Start):
    """A state for each site, densities with the axes (species, *space), or a complex amplitude.

    `densities` holds the means over the array, or None if the array is complex.
    """

    kind = "array"
    is_users_array = True
    has_borders = True
    spreads_from_centre = True

    array: np.ndarray = field(repr=False)

    @cached_property
    def array_digest(self) -> str:
        return hashlib.sha256(self.array.tobytes()).hexdigest()

    @property
    def description(self) -> dict[str, Any]:
        return {"kind": self.kind, "shape": list(self.array.shape), "sha256": self.array_digest}

    @cached_property
    def _holds_fractions(self) -> bool:
        """Whether the array has densities between 0 and 1, from which a lattice draws states."""
        return not np.isin(self.array, np.arange(256)).all()

    def has_random_numbers_of(self, species_count: int) -> np.ndarray:
        return np.full(species_count, self._holds_fractions)

    def reported_densities(self, game: Game, space: Space) -> np.ndarray:
        return np.array(self.densities or [np.nan] * len(game.species))

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Return the array as densities. A state becomes the density 1 for its species."""
        if self.array.ndim > space.dim:
            return self.array
        states = range(1, len(game.species) + 1)
        return np.stack([self.array == state for state in states]).astype(float)

    def densities_ahead_of_front(self, game: Game, dim: int) -> np.ndarray | None:
        occupied = self.array.sum(0) if self.array.ndim > dim else self.array
        return np.zeros(len(game.species)) if (occupied == 0).any() else None

    def statement(self, space: Space, densities: BySpecies) -> Statement:
        if self.densities is None:
            return Statement("a prescribed field of the complex amplitude")
        return Statement("a prescribed configuration, with mean densities of {}", densities)
