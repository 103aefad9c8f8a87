"""What the models without space share, and what their engines may ask of them."""

from dataclasses import dataclass, replace
from typing import Any, Self

from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.games.peak_rates import with_peak_rates
from rpscore.models.batch import Batch, independent_batch_size
from rpscore.models.cost import Cost, Divisible
from rpscore.models.point import ModelPoint, Request, Trait
from rpscore.spaces.space import NO_SPACE

_COSTLY_UPDATES = 1e8
_MAX_POPULATION = 2**52
_SECONDS_FOR_THREADS = 2e-3  # that a batch must run between two samples for threads to pay
# All individuals are one another's neighbours here, so a radius changes nothing.
WELL_MIXED_FEATURES = frozenset(
    {"shape", "capacity", "three sites", "within", "near", "near with a radius", "schedules"}
)


def shared_fields(
    model: str, request: Request, default_start: str, N: int | None = None
) -> dict[str, Any]:
    """Check a request, and return the dataclass attributes that all models without space have.

    `N` is the population size, or None for an infinite population.
    """
    if request.start.array is not None:
        raise ConfigError(f"{model} has no space to start from an array: give `densities`")
    game = with_peak_rates(request.game, NO_SPACE, counted=False)
    start = request.start.completed(default_start, game, NO_SPACE, N)
    return {"game": game, "time": request.time, "seed": request.seed, "start": start}


@dataclass(frozen=True, eq=False, kw_only=True)
class Population(ModelPoint):
    """A well-mixed population of N places, each of which is empty or holds one individual.

    Any two places are equally likely to meet.
    """

    traits = Trait.DENSITIES | Trait.INDIVIDUALS
    represents = WELL_MIXED_FEATURES
    resumes = True

    N: int

    @classmethod
    def _population_fields(cls, request: Request) -> dict[str, Any]:
        """Check a request, and return the dataclass attributes of a finite population."""
        if request.L is None:
            raise ConfigError(f"{cls.name} needs L, which sets the population size N = L^dim")
        if (N := request.space.places) > _MAX_POPULATION:
            raise ConfigError(f"L: {request.L:,} gives {N:,} individuals, and the limit is 2^52")
        own = {"N": N, "shares_trajectory": request.shares_trajectory}
        return shared_fields(cls.name, request, "fixed_point", N) | own

    def _extensible_if_costly(self, request: Request) -> Self:
        """Return this point, marked as extensible if it is costly.

        A longer run can then continue its runs.
        """
        return replace(self, extensible=self.updates >= _COSTLY_UPDATES and request.may_be_extended)

    @property
    def population(self) -> int:
        return self.N

    @property
    def batch_size(self) -> int:
        """The number of replicas in a batch, which falls with the cost of each one."""
        return independent_batch_size(self, self.N)

    def dynamics(self) -> dict[str, Any]:
        """Return the values that decide the trajectory. The population size is hashed under "L"."""
        return {"L": self.N} | self.settings()

    def setup_statements(self) -> list[Statement]:
        """Give the population size."""
        return [Statement("the population had room for N individuals, with N = {}", self.N)]

    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time that simulating a batch takes. Threads can share its replicas."""
        switches = self.game.switches(self.time)
        seconds_per_update = (
            2.5e-8
            * max(1, len(self.game.reactions) / 16)
            * (4 if "near" in self.game.features else 1)
        )
        seconds = batch.replicas * (seconds_per_update * self.updates + 4e-5 + 2e-5 * switches)
        is_divisible = (
            not self.game.schedules and seconds > _SECONDS_FOR_THREADS * batch.record.samples
        )
        divisible = (Divisible(seconds, batch.replicas),) if is_divisible else ()
        return Cost(seconds, divisible=divisible, kernel="scalar")


@dataclass(frozen=True, eq=False, kw_only=True)
class SteppedPopulation(Population):
    """A well-mixed population that advances in time steps of `dt`."""

    dt: float

    @property
    def time_step(self) -> float:
        return self.dt
