"""What the starts have in common that add a small pattern to uniform densities."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rpscore._random import Random, seeded
from rpscore._wording import BySpecies, Statement
from rpscore.games.game import Game
from rpscore.spaces.space import Space
from rpscore.starts.start import Start


@dataclass(frozen=True, eq=False)
class Perturbed(Start):
    """Uniform `densities` plus `amplitude` times a `pattern`, which a subclass defines."""

    perturbs_all_species: ClassVar[bool] = False  # otherwise only the first species is perturbed
    pattern_goes_negative: ClassVar[bool] = True

    # These two are set only where they matter, so that other starts keep their identities.
    amplitudes: tuple[float, ...] | None = None  # one for each species, instead of `amplitude`
    has_zero_mean: bool = False  # the pattern's mean over space is subtracted from it

    def pattern(self, space: Space, species_count: int, random: Random) -> np.ndarray:
        """Return a pattern of height 1, which broadcasts to the axes (species, *space)."""
        raise NotImplementedError

    @property
    def description(self) -> dict[str, Any]:
        zero_mean = {"centred": True} if self.has_zero_mean else {}
        return super().description | {"amplitude": self.amplitudes or self.amplitude} | zero_mean

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> Self:
        """Limit the perturbation, so that the start stays true to its densities.

        A species that is absent is not perturbed, so the first species that is present takes the
        first species' role. No perturbation takes away more of a species than the user gave.
        """
        densities, usual = self.mean_densities(game), self._amplitudes(len(game.species))
        first_present = np.argmax(densities > 0)
        amplitudes = usual if self.perturbs_all_species else np.roll(usual, first_present)
        if self.densities and self.pattern_goes_negative:
            amplitudes = np.minimum(amplitudes, densities / (1 + self.has_zero_mean))
        amplitudes = np.where(densities > 0, amplitudes, 0)
        if np.array_equal(amplitudes, usual):
            return self
        return replace(self, amplitudes=tuple(amplitudes.tolist()))

    def reported_densities(self, game: Game, space: Space) -> np.ndarray:
        """Report the mean densities. Without space, a fixed perturbation is part of them."""
        if space.dim or self.has_random_densities or self.is_uniform:
            return self.mean_densities(game)
        return self.densities_on(space, game, seeded(0))

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Add the perturbation to the mean densities, keeping each site's total within [0, 1]."""
        mean = self.mean_densities(game).reshape(-1, *[1] * space.dim)
        densities = np.maximum(mean + self.perturbation(space, game, random), 0)
        total = densities.sum(0)
        if game.has_vacancies:
            return densities / np.maximum(total, 1)
        # A game without empty sites must not be handed any by the perturbation.
        return densities * mean.sum() / total.clip(1e-300)

    def perturbation(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Return what is added to the mean densities, with the axes (species, *space)."""
        pattern = np.empty((len(game.species), *space.shape))
        pattern[:] = self.pattern(space, len(game.species), random)
        if self.has_zero_mean:
            pattern -= pattern.mean()
        return self._amplitudes(len(pattern)).reshape(-1, *[1] * space.dim) * pattern

    def statement(self, space: Space, densities: BySpecies) -> Statement:
        """Describe the densities and their perturbation. Without space, they may include it."""
        uniform = Statement("uniform densities of {}", densities)
        amplitudes = self._amplitudes(len(densities.species))
        is_included = not space.dim and not self.has_random_densities
        if self.is_uniform or is_included or not amplitudes.any():
            return uniform
        sizes = BySpecies(densities.species, tuple(amplitudes.tolist()))
        pattern = self.pattern_statement(space)
        added = uniform.then(", plus " + pattern.template, *pattern.values)
        return added.then(", less its mean," * self.has_zero_mean + " of amplitude {}", sizes)

    def pattern_statement(self, space: Space) -> Statement:
        """Name the `pattern` for a paper."""
        return Statement.fixed(f"the perturbation “{self.kind}”")

    def _amplitudes(self, species_count: int) -> np.ndarray:
        """Return the size of each species' perturbation, which is 0 if it is not perturbed."""
        if self.amplitudes:
            return np.array(self.amplitudes)
        return self.amplitude * ((np.arange(species_count) == 0) | self.perturbs_all_species)
