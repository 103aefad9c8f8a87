"""What the models without space share, and their engines ask of them."""

from dataclasses import dataclass, replace
from typing import Any, Self

from rpscore.errors import ConfigError
from rpscore.games.peak_rates import with_peak_rates
from rpscore.models.batch import Batch, independent_batch_size
from rpscore.models.cost import Cost
from rpscore.models.point import ModelPoint, Request, Trait
from rpscore.spaces.space import NO_SPACE

_COSTLY_UPDATES = 1e8
_MAX_POPULATION = 2**52
# All are one another's neighbours here, so a radius changes nothing.
REPRESENTED = frozenset(
    {"shape", "capacity", "three sites", "within", "near", "near with a radius", "schedules"}
)


def shared_fields(
    model: str, request: Request, default_start: str, N: int | None = None
) -> dict[str, Any]:
    """Check a request, and return the fields that all models without space have."""
    if request.start.array is not None:
        raise ConfigError(f"{model} has no space to start from an array: give `densities`")
    game = with_peak_rates(request.game, NO_SPACE, counted=False)
    start = request.start.completed(default_start, game, NO_SPACE, N)
    return {"game": game, "time": request.time, "seed": request.seed, "start": start}


@dataclass(frozen=True, eq=False, kw_only=True)
class Population(ModelPoint):
    """N places, any two of which are as likely to meet."""

    traits = Trait.DENSITIES | Trait.INDIVIDUALS
    represents = REPRESENTED

    N: int

    @classmethod
    def _population_fields(cls, request: Request) -> dict[str, Any]:
        if request.L is None:
            raise ConfigError(f"{cls.name} needs L, which sets the population size N = L^dim")
        if (N := request.space.places) > _MAX_POPULATION:
            raise ConfigError(f"L: {request.L:,} gives {N:,} individuals, and the limit is 2^52")
        return shared_fields(cls.name, request, "fixed_point", N) | {"N": N}

    def _if_costly(self, request: Request) -> Self:
        return replace(self, extensible=self.updates >= _COSTLY_UPDATES and request.may_be_extended)

    @property
    def population(self) -> int:
        return self.N

    @property
    def batch_size(self) -> int:
        return independent_batch_size(self.updates, self.N)

    def dynamics(self) -> dict[str, Any]:
        return {"L": self.N} | self.settings()

    def cost(self, batch: Batch[Self]) -> Cost:
        switches = sum(own.switches(self.time) for own in self.game.schedules)
        update = (
            2.5e-8
            * max(1, len(self.game.reactions) / 16)
            * (4 if "near" in self.game.features else 1)
        )
        seconds = batch.replicas * (update * self.updates + 4e-5 + 2e-5 * switches)
        return Cost(seconds, kernel="scalar")


@dataclass(frozen=True, eq=False, kw_only=True)
class SteppedPopulation(Population):
    """One that advances in steps of `dt`."""

    dt: float

    @property
    def time_step(self) -> float:
        return self.dt
