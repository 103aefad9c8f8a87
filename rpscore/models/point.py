"""What a model must say about itself, and what the rest of rpscore may ask of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import Enum, Flag, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from rpscore.games.game import Game
from rpscore.keys.key import Key
from rpscore.models.cost import Cost
from rpscore.spaces.space import NO_SPACE, Space
from rpscore.starts.start import Start

if TYPE_CHECKING:
    from rpscore.models.batch import Batch
    from rpscore.models.engine import Engine

MODELS: dict[str, type[ModelPoint]] = {}
_FIRST_COSTLY_BATCH = 16


class Trait(Flag):
    """What a model's runs are like. Measurements and plots ask this, and never a model's name."""

    NONE = 0
    SPACE = auto()
    DENSITIES = auto()  # its components are the densities of species
    AMPLITUDE = auto()  # its two components are those of one complex amplitude
    INDIVIDUALS = auto()  # the population is finite, so a species can die out
    DETERMINISTIC = auto()


class ExtraReplicas(Enum):
    """Whether a batch is filled up beyond the replicas that were asked for."""

    FREE = auto()  # a full batch costs little more to simulate than one replica
    COSTLY = auto()  # batches start small, and double
    NONE = auto()


class Compatibility(NamedTuple):
    """Batches that are recorded alike, and have the same `shared`, can be simulated together."""

    shared: Hashable
    most: int


class FrameFormat(NamedTuple):
    """How one frame of one replica is stored."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    compressed_share: float  # of its size, that it takes on disk


class Look(NamedTuple):
    """How figures show a model."""

    label: str
    colour: str = "#332288"
    marker: str = "*"


@dataclass(frozen=True, kw_only=True)
class Request:
    """A grid point as the config asks for it. Each model takes from it what it has a use for."""

    game: Game  # a model has it `with_peak_rates`, if it represents rates that vary
    space: Space  # of the individuals. Its sides are 1 where L is not known
    time: float
    seed: int
    start: Start
    replicas: int
    L: int | None
    D: float | None
    epsilon: float | None
    model_keys: Mapping[str, Any]  # the values of the model's own `keys`
    until_extinct: bool = False  # nothing is recorded of a replica once it is extinct
    in_time: bool = False  # it is measured over time, of which lanes may share much
    true_noise: bool = False  # its fluctuations are measured, so none may be approximated
    of_extinction: bool = False  # it is asked which species survive, or how long
    twins: bool = False  # each replica will have a twin
    may_be_extended: bool = True  # if the point is costly, it becomes `extensible`
    counts_partners: bool = True  # peak rates allow for a reaction's own sites among the neighbours


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelPoint(ABC):
    """All that determines the dynamics at one grid point. A model is a subclass with a `name`.

    Whatever enters a run's identity (defaults, `dynamics`, `batch_size`) must stay as it is, or
    stored runs would be simulated again.
    """

    name: ClassVar[str]
    look: ClassVar[Look]
    traits: ClassVar[Trait]
    version: ClassVar[int] = 1  # raised when the engine's numbers change, for new identities
    keys: ClassVar[Mapping[str, Key]] = {}  # the config keys that are its own
    represents: ClassVar[frozenset[str]] = frozenset()  # among the features of spaces and games

    game: Game
    time: float
    seed: int
    start: Start
    space: Space = NO_SPACE
    # It is costly, so its default step and sample times are such that a longer run has them too.
    extensible: bool = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @classmethod
    @abstractmethod
    def from_request(cls, request: Request) -> ModelPoint:
        """Check what the config asks for, and fill in the defaults. Raises `ConfigError`."""

    @abstractmethod
    def dynamics(self) -> dict[str, Any]:
        """What decides a trajectory, apart from the game, the start and the seed."""

    @abstractmethod
    def cost(self, batch: Batch[Self]) -> Cost:
        """What simulating a batch of this point will take."""

    @abstractmethod
    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Start simulating a batch of this point."""

    def settings(self) -> dict[str, Any]:
        """The values really used for the model's own keys, for tables and stores."""
        return {name: getattr(self, name) for name in self.keys}

    def caveats(self) -> list[str]:
        """Why its results may mislead. Each becomes a warning, and part of the table's note."""
        return []

    @property
    def population(self) -> int | None:
        """The most individuals that it holds, where it counts them."""
        return None

    @property
    def individuals(self) -> int | None:
        """N, even where it only sets the strength of the noise."""
        return self.population

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the quantities that are recorded."""
        return self.game.species

    @property
    def time_step(self) -> float | None:
        """The step on whose multiples samples and frames must lie; None in continuous time."""
        return None

    @property
    def updates(self) -> float:
        """About how many updates or steps one replica takes."""
        return self.time / self.time_step if self.time_step else self.time * self.game.fastest_rate

    @property
    def is_random(self) -> bool:
        """Whether replicas differ from one another."""
        is_noisy = Trait.DETERMINISTIC not in self.traits or self.start.has_random_densities
        return is_noisy or self.is_disordered

    @property
    def is_disordered(self) -> bool:
        """Whether its space or its schedules are drawn at random."""
        return self.space.is_random or any(own.rate for own in self.game.schedules)

    @property
    def batch_size(self) -> int:
        """The most replicas that are simulated together."""
        return 1

    @property
    def first_batch_size(self) -> int:
        """The number of replicas in the first batch. Later batches double, up to `batch_size`."""
        is_costly = self.extra_replicas is ExtraReplicas.COSTLY
        return min(self.batch_size, _FIRST_COSTLY_BATCH) if is_costly else self.batch_size

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """What it costs to simulate more replicas than were asked for."""
        return ExtraReplicas.COSTLY

    @property
    def nests_samples(self) -> bool:
        """Whether a spectrum's samples are rounded up to a power of two.

        Points that are simulated together then have most of their sampling times in common.
        """
        return False

    def compatibility(self, batch: Batch[Self]) -> Compatibility | None:
        """The batches of other points that this one can be simulated with, if there are any.

        A model that has them also has `batch_group_cost` and `batch_group_engine`.
        """
        return None

    def batch_group_cost(self, batches: list[Batch]) -> Cost:
        """`cost`, for batches of one company."""
        raise NotImplementedError

    def batch_group_engine(self, batches: list[Batch], threads: int) -> Engine:
        """`engine`, for batches of one company. Each gets the numbers that it would get alone."""
        raise NotImplementedError

    @cached_property
    def frame_format(self) -> FrameFormat:
        """A state for each site that holds one individual, or else a field of each component."""
        axes, shape = self.space.axis_names, self.space.shape
        if Trait.INDIVIDUALS in self.traits and self.space.capacity == 1:
            return FrameFormat("state", axes, shape, np.dtype(np.uint8), 0.27)
        shape = (len(self.components), *shape)
        return FrameFormat("field", ("species", *axes), shape, np.dtype(np.float32), 0.9)
