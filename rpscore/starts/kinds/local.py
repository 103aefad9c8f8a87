"""The start `local`."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.perturbed import Perturbed

_WIDTH_IN_DIFFUSION_LENGTHS = 3  # a diffusion length is sqrt(D / the fastest rate of reaction)


@dataclass(frozen=True, eq=False)
class Local(Perturbed):
    """A Gaussian bump of the first species at the centre of uniform densities."""

    kind = "local"
    needs_positions = True
    has_borders = True
    spreads_from_centre = True
    grows_from_few_sites = True
    is_local_perturbation = True
    pattern_goes_negative = False

    bump_width: float = 0.0  # in units of the system's side; `with_mobility` sets it

    def pattern(self, space: Space, species_count: int, random: Random) -> np.ndarray:
        """Return a Gaussian of height 1 at the centre, which is no narrower than one cell."""
        if not space.dim:
            return np.array(1.0)
        width = max(self.bump_width, 1 / space.side)
        return np.exp(-space.squared_distance_from_centre() / (2 * width**2))

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        """Limit the perturbation to species that are present, unless it invades an empty system."""
        if was_named and not self.mean_densities(game).any():
            return self
        return super().fitted_to(game, space, places, was_named)

    def with_mobility(self, game: Game, D: float, sites: Space) -> Self:
        """Give the bump its width, which is the same on a lattice and in a field.

        The width follows from the diffusion constant `D`, and from the fastest swap among the
        game's reactions, so it does not matter how the mobility is written.
        """
        swap_rates: dict[frozenset[int], float] = defaultdict(float)
        for reaction in game.reactions:
            if reaction.is_move:
                swap_rates[frozenset(reaction.before)] += reaction.mean_rate
        squared_bond = sites.lattice.mean_squared_bond(sites.dim) / sites.side**2
        D += max(swap_rates.values(), default=0) * squared_bond / (2 * sites.dim)
        rate = game.without_moves.fastest_rate or 1
        return replace(self, bump_width=_WIDTH_IN_DIFFUSION_LENGTHS * float(np.sqrt(D / rate)))

    def pattern_key(self, game: Game) -> str:
        return f"{super().pattern_key(game)} {self.bump_width!r}"

    def densities_ahead_of_front(self, game: Game, dim: int) -> np.ndarray | None:
        return self.mean_densities(game) if self._has_empty_sites(game) else None

    def pattern_statement(self, space: Space) -> Statement:
        width = max(self.bump_width, 1 / space.side)
        return Statement("a central Gaussian bump (standard deviation {})", width)
