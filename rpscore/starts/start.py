"""What every kind of start must provide, and what the rest of rpscore may ask of a start."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rpscore._random import Random
from rpscore._rounding import tidy
from rpscore._wording import BySpecies, Statement
from rpscore.games.game import Game
from rpscore.games.mean_field import default_densities
from rpscore.keys.converters import Converter
from rpscore.spaces.space import Space

START_KINDS: dict[str, type["Start"]] = {}
START_DENSITY = "start_density_"  # a species' name follows, in the heading of a table's column
DEFAULT_AMPLITUDE = 0.01


class StartSettings(NamedTuple):
    """The values of the config keys from which a start is built, at one grid point."""

    species: tuple[str, ...]  # the names of the game's species
    densities: tuple[float, ...] | None  # the key `densities`, in the order of the species
    amplitude: float
    groups: Mapping[str, tuple[str, ...]]  # the key `groups`
    options: Mapping[str, Any]  # those of the kind's `options` that the user gave
    shape: tuple[int, ...] | None = None  # that of the sites, or None if L is not known
    nodes: tuple = ()  # the labels of a graph's nodes, in their order

    @property
    def equal_densities(self) -> tuple[float, ...]:
        """The densities of a full system in which all species are equally common."""
        return (tidy(1 / len(self.species)),) * len(self.species)


@dataclass(frozen=True, eq=False)
class Start:
    """An initial condition. A subclass with a `kind` registers itself under that name.

    A subclass overrides `densities_on`, and whichever of the properties below apply to it. A plain
    `Start` has no kind: the user named none, so the model chooses one in `completed`.
    """

    kind: ClassVar[str]
    # The keys that may stand beside `kind`, as in {kind: disc, radius: 0.1}, with their converters.
    options: ClassVar[Mapping[str, Converter]] = {}
    is_users_array: ClassVar[bool] = False  # the start is made from data, so no config names it
    needs_positions: ClassVar[bool] = False  # the start cannot be laid on a graph
    is_uniform: ClassVar[bool] = False  # all sites have the same densities
    has_random_densities: ClassVar[bool] = False  # so even deterministic replicas differ
    has_borders: ClassVar[bool] = False  # regions of different densities meet, so fronts can form
    has_stripes: ClassVar[bool] = False  # the borders are straight, and perpendicular to x
    spreads_from_centre: ClassVar[bool] = False  # a front may run outwards from the centre
    grows_from_few_sites: ClassVar[bool] = False  # so a few early events decide a whole run
    # The start is a small, localised perturbation of a uniform state. If that state is unstable, a
    # front invades it. If the system is empty, the perturbation brings in the first species.
    is_local_perturbation: ClassVar[bool] = False

    densities: tuple[float, ...] | None = None  # None stands for the game's default densities
    amplitude: float = DEFAULT_AMPLITUDE  # the size of a perturbation, for kinds that have one
    array: np.ndarray | None = field(default=None, repr=False)  # the user's states or densities

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            START_KINDS[cls.kind] = cls

    @classmethod
    def from_settings(cls, settings: StartSettings) -> "Start":
        """Build the start that the config asks for, or raise `ConfigError`."""
        return cls(settings.densities, settings.amplitude)

    @classmethod
    def label(cls, options: Mapping[str, Any]) -> str:
        """Return the name under which tables and figures show a start with these options."""
        return cls.kind

    def completed(self, default_kind: str, game: Game, space: Space, places: int | None) -> "Start":
        """Fit the start to a model's game and space. One without a kind gets `default_kind`.

        `places` counts the sites or cells of the space, or the individuals of a well-mixed
        population. It is None for an infinite population.
        """
        if hasattr(self, "kind"):
            return self.fitted_to(game, space, places, was_named=True)
        default = START_KINDS[default_kind](self.densities, self.amplitude)
        return default.fitted_to(game, space, places, was_named=False)

    def fitted_to(self, game: Game, space: Space, places: int | None, was_named: bool) -> "Start":
        """Fill in what depends on the game and the space, or refuse a space that does not suit.

        `was_named` is False if this kind is only the model's default. Most kinds need nothing.
        """
        return self

    def with_mobility(self, game: Game, D: float, sites: Space) -> "Start":
        """Fill in what depends on the diffusion constant `D`. Most kinds need nothing."""
        return self

    @property
    def description(self) -> dict[str, Any]:
        """The values that identify this start, in a run's identity and in its attributes."""
        return {"kind": self.kind, "densities": self.densities}

    @property
    def array_digest(self) -> str | None:
        """A hash of the user's array, or None for a start without an array."""
        return None

    def pattern_key(self, game: Game) -> str:
        """Return a text that two grid points share only if `densities_on` treats them alike."""
        return repr([self.description, self.mean_densities(game).tolist(), game.has_vacancies])

    @property
    def has_default_densities(self) -> bool:
        """Whether the densities follow from the game's rates, because the user gave none."""
        return self.array is None and self.densities is None

    @property
    def single_individual(self) -> int | None:
        """The state of the one individual that a lattice must place exactly, if there is one."""
        return None

    @property
    def has_central_individual(self) -> bool:
        """Whether there is a `single_individual`, and it sits at the centre of the space."""
        return False

    def place_of_individual(self, space: Space, random: Random) -> int:
        """Return the index of the place that holds the `single_individual` in one replica.

        Places are numbered site by site, and removed sites are skipped.
        """
        return space.central_place

    def has_random_numbers_of(self, species_count: int) -> np.ndarray:
        """Say for each species whether a lattice leaves its number of individuals to chance."""
        return np.full(species_count, True)

    def mean_densities(self, game: Game) -> np.ndarray:
        """Return each species' density, averaged over space and before any perturbation."""
        return np.array(self.densities or default_densities(game))

    def reported_densities(self, game: Game, space: Space) -> np.ndarray:
        """Return the values for the table's columns `start_density_<species>`."""
        return self.mean_densities(game)

    def densities_on(self, space: Space, game: Game, random: Random) -> np.ndarray:
        """Return the density of each species at each site, with the axes (species, *space)."""
        raise NotImplementedError

    def densities_ahead_of_front(self, game: Game, dim: int) -> np.ndarray | None:
        """Return the densities in a region with empty sites that a front can invade, if any."""
        return None

    def caveats(self, game: Game, space: Space) -> list[str]:
        """List the reasons why this start may not be what the user had in mind."""
        return []

    def statement(self, space: Space, densities: BySpecies) -> Statement:
        """Describe this start for a paper, in words that continue "each run started from".

        `densities` are those of the table's columns, or the formulas that the user gave for them.
        """
        name = Statement.fixed(f"the initial condition “{self.kind}”")
        return name.then(", with mean densities of {}", densities)

    def _has_empty_sites(self, game: Game) -> bool:
        """Whether the densities that were given, or else the default ones, add up to below 1."""
        return bool(np.sum(self.densities or self.mean_densities(game)) <= 1 - 1e-6)
