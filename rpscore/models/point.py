"""What a model must say about itself, and what the rest of rpscore may ask of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import Enum, Flag, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.games.game import Game
from rpscore.keys.key import Key
from rpscore.models.cost import Cost
from rpscore.spaces.disorder import with_disorder_drawn
from rpscore.spaces.site_values import RandomMap
from rpscore.spaces.space import NO_SPACE, Space
from rpscore.starts.start import Start

if TYPE_CHECKING:
    from rpscore.models.batch import Batch
    from rpscore.models.engine import Engine

MODELS: dict[str, type[ModelPoint]] = {}
MAX_INDEPENDENT_REPLICAS = 512  # in a batch whose replicas are simulated one after another
_FIRST_COSTLY_BATCH = 16
TIME_OF_RATES = Statement("times are in the unit in which the rates are given")


class Trait(Flag):
    """What a model's runs are like. Measurements and plots ask this, and never a model's name."""

    NONE = 0
    SPACE = auto()
    DENSITIES = auto()  # The model's components are the densities of species.
    AMPLITUDE = auto()  # The two components are the real and imaginary parts of one amplitude.
    INDIVIDUALS = auto()  # The population is finite, so a species can die out.
    DETERMINISTIC = auto()


class ExtraReplicas(Enum):
    """Whether a batch is filled up beyond the replicas that were asked for."""

    FREE = auto()  # A full batch costs little more to simulate than one replica.
    COSTLY = auto()  # Batches start small, and double in size.
    FEW = auto()  # The same, but the last batch is filled up only to a power of two.
    NONE = auto()


class Compatibility(NamedTuple):
    """Says which batches one engine can simulate together.

    They must be recorded alike, and have equal values of `shared`.
    """

    shared: Hashable
    most: int  # the most batches that one engine can take


class FrameFormat(NamedTuple):
    """How one frame of one replica is stored."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    compressed_share: float  # the size on disk, as a fraction of the size in memory


class Look(NamedTuple):
    """The label, colour and marker with which figures show a model."""

    label: str
    colour: str = "#332288"
    marker: str = "*"


@dataclass(frozen=True, kw_only=True)
class Request:
    """A grid point as the config asks for it, before a model has checked it and added defaults.

    Each model takes only the values that it has a use for.
    """

    game: Game  # A model that represents varying rates passes this through `with_peak_rates`.
    space: Space  # the sites on which individuals live; the sides are 1 where L is not known
    time: float
    seed: int
    start: Start
    replicas: int
    L: int | None
    D: float | None
    epsilon: float | None
    model_keys: Mapping[str, Any]  # the values of the model's own `keys`
    # D and epsilon are the least values of a schedule, and swaps in the game make up the rest.
    has_scheduled_mobility: bool = False
    until_extinct: bool = False  # Nothing is recorded of a replica once it is extinct.
    # A measurement follows the point over time, where replicas that share their events may be
    # correlated.
    in_time: bool = False
    true_noise: bool = False  # Fluctuations are measured, so no noise may be approximated.
    of_extinction: bool = False  # A measurement asks which species survive, or how long.
    twins: bool = False  # Each replica will have a twin, a copy that starts different at one site.
    # Earlier releases had other values for the following three, which `releases/` restores.
    may_be_extended: bool = True  # If the point is costly, it becomes `extensible`.
    # The time step and the size of batches do not follow `time`, so that points which differ only
    # in it have one trajectory. This release asks for that at every point of a sweep.
    shares_trajectory: bool = False
    # Peak rates allow for a reaction's own sites among the neighbours.
    counts_partners: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelPoint(ABC):
    """All that determines the dynamics at one grid point. A model is a subclass with a `name`.

    Whatever enters a run's identity (defaults, `dynamics`, `batch_size`) must stay as it is, or
    stored runs would be simulated again.
    """

    name: ClassVar[str]
    look: ClassVar[Look]
    full_name: ClassVar[str] = ""  # what a paper calls the model, such as "the lattice model"
    traits: ClassVar[Trait]
    # Raise this when the engine's numbers change, so that runs get new identities.
    version: ClassVar[int] = 1
    keys: ClassVar[Mapping[str, Key]] = {}  # the config keys that only this model uses
    # the features of spaces and games that this model can simulate
    represents: ClassVar[frozenset[str]] = frozenset()
    # The solver adapts its steps to the run's end, so a longer run does not repeat a shorter one.
    steps_depend_on_end: ClassVar[bool] = False
    resumes: ClassVar[bool] = False  # Its engine begins from a batch's `resumption`, if it has one.

    game: Game
    time: float
    seed: int
    start: Start
    space: Space = NO_SPACE
    # The point is costly, so its default sample times are chosen such that a longer run has them
    # too, and can continue this one.
    extensible: bool = False
    shares_trajectory: bool = False  # as in the `Request`

    def __init_subclass__(cls) -> None:
        """Register each subclass that has a `name` as the model of that name."""
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @classmethod
    @abstractmethod
    def from_request(cls, request: Request) -> ModelPoint:
        """Build this model's point from what the config asks for, with the defaults filled in.

        The point's start comes from `request.start.completed`, which is told the model's default
        kind of start. A request that the model cannot simulate raises `ConfigError`.
        """

    @abstractmethod
    def dynamics(self) -> dict[str, Any]:
        """Return the values that decide a trajectory, apart from the game, the start and the seed.

        They are hashed into the seed and the identity of each run.
        """

    @abstractmethod
    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time and memory that simulating a batch of this point will take."""

    @abstractmethod
    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Return an engine that is ready to simulate a batch of this point from time 0."""

    def settings(self) -> dict[str, Any]:
        """Return the values used for this model's own config keys, for tables and stored runs."""
        return {name: getattr(self, name) for name in self.keys}

    def drawn_space(self, random: Random) -> Space:
        """Return this point's space, with one realisation of its quenched disorder."""
        return with_disorder_drawn(self.space, random)

    @property
    def random_maps(self) -> dict[str, RandomMap]:
        """The maps whose values are drawn at random, by name."""
        return self.space.random_maps

    def streams_of(self, replicas: int) -> int:
        """Return how many independent streams of random numbers a batch of `replicas` has.

        Replica k is on stream k modulo that number, and has that stream's quenched disorder.
        """
        return replicas

    def kept_keys(self, replicas: int) -> dict[str, Any]:
        """Return the keys that hold the replicas' states in the same way at other rates."""
        return {}

    @property
    def needs_exact_layout(self) -> bool:
        """Whether this point is simulated by an approximation that its rates do not allow."""
        return False

    def with_kernel_of(self, template: Self) -> Self:
        """Return this point in a form that runs on the same compiled kernel at any rates.

        `template` is the same model at other rates, as `templates.py` describes. By default no
        kernel depends on the rates, so nothing changes.
        """
        return self

    def kernel_examples(self) -> list[Self]:
        """List points that use all the kernels which `with_kernel_of` this template can need."""
        return [self.with_kernel_of(self)]

    def caveats(self) -> list[str]:
        """List the reasons why this point's results may mislead.

        Each becomes a warning, and part of the note in the point's row of the table.
        """
        return []

    def rule_statements(self) -> list[Statement]:
        """Say for a paper how the model turns a game into dynamics, and what its unit of time is.

        The first statement names the model. None gives a value that is likely to be swept, so that
        a later sweep can refer to them.
        """
        return [
            Statement.fixed(f"the game was simulated with the model “{self.name}”"),
            TIME_OF_RATES,
        ]

    def setup_statements(self) -> list[Statement]:
        """Give the size of the system and the numerical settings, for a paper."""
        return [
            Statement.fixed(f"its setting {name} was ").then("{}", value)
            for name, value in self.settings().items()
        ]

    def sharing_statements(self, replicas: int, streams: int) -> list[Statement]:
        """Say for a paper what noise is shared among `replicas` on so many independent streams."""
        return []

    @property
    def shared_events(self) -> Hashable | None:
        """A key that is equal for points which get the same random events, or else None."""
        return None

    @property
    def population(self) -> int | None:
        """The most individuals that the system holds, or None if the model does not count them."""
        return None

    @property
    def individuals(self) -> int | None:
        """The population size N, even in a model where it only sets the strength of the noise."""
        return self.population

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the quantities that are recorded, which in most models are the species."""
        return self.game.species

    @property
    def time_step(self) -> float | None:
        """The time step, or None in continuous time. Samples but the last lie on its multiples."""
        return None

    @property
    def updates(self) -> float:
        """The approximate number of updates or time steps that one replica takes."""
        return self.time / self.time_step if self.time_step else self.time * self.game.fastest_rate

    @property
    def is_random(self) -> bool:
        """Whether replicas differ from one another, through noise, a random start or disorder."""
        is_noisy = Trait.DETERMINISTIC not in self.traits or self.start.has_random_densities
        return is_noisy or self.is_disordered

    @property
    def is_disordered(self) -> bool:
        """Whether this point's space, or the times at which its rates switch, are random."""
        return self.space.is_random or any(
            schedule.has_random_phase for schedule in self.game.schedules
        )

    @property
    def batch_size(self) -> int:
        """The largest number of replicas that are simulated together in one batch."""
        return 1

    @property
    def first_batch_size(self) -> int:
        """The number of replicas in the first batch. Later batches double, up to `batch_size`."""
        is_costly = self.extra_replicas in (ExtraReplicas.COSTLY, ExtraReplicas.FEW)
        return min(self.batch_size, _FIRST_COSTLY_BATCH) if is_costly else self.batch_size

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """How costly it is to fill a batch with more replicas than were asked for.

        Batches that are sized for a typical `time` can take long, unless the system is small.
        """
        can_take_long = self.shares_trajectory and self.batch_size < MAX_INDEPENDENT_REPLICAS
        return ExtraReplicas.FEW if can_take_long else ExtraReplicas.COSTLY

    @property
    def nests_samples(self) -> bool:
        """Whether a spectrum's samples are rounded up to a power of two.

        Points that are simulated together then have most of their sampling times in common.
        """
        return False

    def compatibility(self, batch: Batch[Self]) -> Compatibility | None:
        """Say with which batches of other points this batch can be simulated, or None for none.

        A model that allows this also provides `batch_group_cost` and `batch_group_engine`.
        """
        return None

    def batch_group_cost(self, batches: list[Batch]) -> Cost:
        """Estimate the time and memory to simulate batches of several points together."""
        raise NotImplementedError

    def batch_group_engine(self, batches: list[Batch], threads: int) -> Engine:
        """Return one engine for compatible batches of several points.

        Each batch must get the numbers that it would get if it were simulated alone.
        """
        raise NotImplementedError

    @cached_property
    def frame_format(self) -> FrameFormat:
        """The format in which a snapshot of one replica is stored.

        It has a state for each site if a site holds one individual, or else a field for each
        component.
        """
        axes, shape = self.space.axis_names, self.space.shape
        if Trait.INDIVIDUALS in self.traits and self.space.capacity == 1:
            return FrameFormat("state", axes, shape, np.dtype(np.uint8), 0.27)
        shape = (len(self.components), *shape)
        return FrameFormat("field", ("species", *axes), shape, np.dtype(np.float32), 0.9)
