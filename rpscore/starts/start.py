"""Starting densities, in space or well mixed."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rpscore._random import Random
from rpscore.games.game import Game
from rpscore.games.mean_field import default_densities
from rpscore.spaces.lattices import squared_bond
from rpscore.spaces.space import Space

PERTURBED_KINDS = ("cosine", "noise", "local")
USUAL_AMPLITUDE = 0.01
_BUMP_WIDTH = 3  # of the `local` start, in diffusion lengths sqrt(D / rate)


@dataclass(frozen=True, eq=False)
class Start:
    """The starting state: a named kind about some mean densities, or the user's array."""

    kind: str | None = None
    densities: tuple[float, ...] | None = None
    amplitude: float = USUAL_AMPLITUDE
    array: np.ndarray | None = field(default=None, repr=False)  # states, or densities
    array_densities: tuple[float, ...] | None = None  # its means, unless it is complex
    # These two are set only where they matter, so that other starts keep their identities.
    amplitudes: tuple[float, ...] | None = None  # for each species, instead of `amplitude`
    centred: bool = False  # the perturbation has no mean
    bump_width: float = 0.0  # of the `local` start, in units of the side. `with_bump` sets it

    @cached_property
    def array_digest(self) -> str | None:
        """A hash of the starting array, if there is one."""
        return None if self.array is None else hashlib.sha256(self.array.tobytes()).hexdigest()

    @cached_property
    def description(self) -> dict[str, Any]:
        """What identifies this start, in a run's identity and its attributes."""
        if self.array is not None:
            return {"kind": "array", "shape": list(self.array.shape), "sha256": self.array_digest}
        amplitude = None if self.kind == "fixed_point" else self.amplitudes or self.amplitude
        centred = {"centred": True} if self.centred else {}
        return {"kind": self.kind, "densities": self.densities, "amplitude": amplitude} | centred

    @property
    def follows_rates(self) -> bool:
        """Whether its densities are the default ones."""
        return self.array is None and self.densities is None

    @cached_property
    def is_drawn(self) -> bool:
        """Whether it gives only densities, and leaves the individuals to chance."""
        return self.array is None or not np.isin(self.array, np.arange(256)).all()

    def drawn_species(self, species: int) -> np.ndarray:
        """For each species, whether a lattice leaves the number of its individuals to chance."""
        return np.full(species, self.is_drawn)

    def completed(self, default_kind: str, game: Game, space: Space, sites: int | None) -> "Start":
        """Of a model's default kind if the user named none, and true to its densities.

        `sites` are those of the space, or the places in a finite population. A perturbation that
        the user did not ask for leaves given densities as they are on average.
        No perturbation takes more of a species than was given, and only a bump in an empty system
        brings in one that is absent.
        """
        start = self if self.kind else replace(self, kind=default_kind)
        if start.kind not in PERTURBED_KINDS:
            return start
        if self.densities and not self.kind and start.kind == "cosine":
            start = replace(start, centred=True)
        densities, usual = start.mean_densities(game), start._amplitudes(len(game.species))
        if self.kind == "local" and not densities.any():
            return start  # the bump invades an empty system
        amplitudes = usual if start.kind == "noise" else np.roll(usual, np.argmax(densities > 0))
        if self.densities and start.kind != "local":
            amplitudes = np.minimum(amplitudes, densities / (1 + start.centred))
        amplitudes = np.where(densities > 0, amplitudes, 0)
        if np.array_equal(amplitudes, usual):
            return start
        return replace(start, amplitudes=tuple(amplitudes.tolist()))

    def with_bump(self, game: Game, D: float, sites: Space) -> "Start":
        """Give a `local` start its width, which is the same on a lattice and in a field.

        The width follows from the diffusion constant `D`, and from the fastest swap among the
        game's reactions, so it does not matter how the mobility is written.
        """
        if self.kind != "local":
            return self
        swap_rates: dict[frozenset[int], float] = defaultdict(float)
        for reaction in game.reactions:
            if reaction.is_move:
                swap_rates[frozenset(reaction.before)] += reaction.mean_rate
        bond = squared_bond(sites.neighbours, sites.dim) / sites.side**2
        D += max(swap_rates.values(), default=0) * bond / (2 * sites.dim)
        rate = game.without_moves.fastest_rate or 1
        return replace(self, bump_width=_BUMP_WIDTH * float(np.sqrt(D / rate)))

    def _amplitudes(self, species: int) -> np.ndarray:
        """As a rule, only `noise` touches more than the first species."""
        if self.amplitudes:
            return np.array(self.amplitudes)
        return self.amplitude * ((np.arange(species) == 0) | (self.kind == "noise"))

    def mean_densities(self, game: Game) -> np.ndarray:
        """The density of each species before any perturbation."""
        return np.array(self.array_densities or self.densities or default_densities(game))

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Densities of shape (species, *space)."""
        if self.array is not None:
            if self.array.ndim > space.dim:
                return self.array
            states = range(1, len(game.species) + 1)
            return np.stack([self.array == state for state in states]).astype(float)
        mean = self.mean_densities(game).reshape(-1, *[1] * space.dim)
        densities = np.maximum(mean + self.perturbation(space, game, random), 0)
        total = densities.sum(0)
        if game.has_vacancies:
            return densities / np.maximum(total, 1)
        # A game without empty sites must not be handed any by the perturbation.
        return densities * mean.sum() / total.clip(1e-300)

    def perturbation(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """What is added to the mean densities, of shape (species, *space)."""
        pattern = np.zeros((len(game.species), *space.shape))
        if self.kind == "noise":
            pattern = random.uniform(-1, 1, pattern.shape)
        elif self.kind == "cosine":
            pattern[:] = _cosine(space)
        elif self.kind == "local":
            pattern[:] = _bump(space, self.bump_width)
        if self.centred:
            pattern -= pattern.mean()
        return self._amplitudes(len(pattern)).reshape(-1, *[1] * space.dim) * pattern


def _cosine(space: Space) -> np.ndarray:
    """cos(2 pi x y ...), the paper's perturbation."""
    phase = np.array(2 * np.pi)
    for coordinate in space.coordinates().values():
        phase = phase * coordinate
    return np.cos(phase)


def _bump(space: Space, width: float) -> np.ndarray:
    """A Gaussian of height 1 at the centre, no narrower than a cell."""
    if not space.dim:
        return np.array(1.0)
    width = max(width, 1 / space.side)
    return np.exp(-space.squared_distance_from_centre() / (2 * width**2))
