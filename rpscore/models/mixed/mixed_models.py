"""The three models without space: their keys, their batches and their cost."""

from dataclasses import replace
from typing import Any, ClassVar, Self

from rpscore.errors import ConfigError
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import coarsely_rounded, too_few_for_gaussian_noise
from rpscore.models.mixed.population import (
    REPRESENTED,
    Population,
    SteppedPopulation,
    shared_fields,
)
from rpscore.models.point import Look, ModelPoint, Request, Trait
from rpscore.models.time_step import (
    DT_KEY,
    dividing_step,
    limiting_rate,
    resolving_schedules,
    round_step,
)
from rpscore.starts.start import DEFAULT_AMPLITUDE

_SDE_STEP = 0.02  # in units of the fastest reaction time


class WellMixed(Population):
    """The master equation, simulated exactly by Gillespie's method."""

    name = "well_mixed"
    look = Look("well mixed", "#E69F00", "v")

    @classmethod
    def from_request(cls, request: Request) -> Self:
        return cls(**cls._population_fields(request))._if_costly(request)

    def caveats(self) -> list[str]:
        return coarsely_rounded(self)

    @property
    def updates(self) -> float:
        return self.N * self.game.fastest_rate * self.time

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        from rpscore.models.mixed.population_engines import GillespieEngine

        return GillespieEngine(batch)


class Sde(SteppedPopulation):
    """Ito's approximation of the master equation."""

    name = "sde"
    look = Look("SDE", "#56B4E9", "P")
    keys: ClassVar = {"dt": DT_KEY}

    @classmethod
    def from_request(cls, request: Request) -> Self:
        fields = cls._population_fields(request)
        dt, rate = request.model_keys["dt"], limiting_rate(fields["game"])
        if dt and rate and dt > 1 / rate:
            raise ConfigError(
                f"dt = {dt:g} would be unstable: the largest step that works is {1 / rate:g}"
            )
        step = resolving_schedules(dt or _SDE_STEP / (rate or 1), request.game, asked=bool(dt))
        point = cls(**fields, dt=step)._if_costly(request)
        step = round_step(step) if point.extensible and not dt else step
        return replace(point, dt=dividing_step(step, request.time))

    def caveats(self) -> list[str]:
        return too_few_for_gaussian_noise(self, "well_mixed")

    @property
    def updates(self) -> float:
        return 2 * len(self.game.reactions) * self.time / self.dt

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        from rpscore.models.mixed.population_engines import SdeEngine

        return SdeEngine(batch)


class RateEquations(ModelPoint):
    """Mass action in an infinite population."""

    name = "rate_equations"
    look = Look("rate equations", "#555555", "X")
    traits = Trait.DENSITIES | Trait.DETERMINISTIC
    represents = REPRESENTED

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Without a nudge it would stay at the fixed point. Given densities get none unasked."""
        as_given = request.start.densities and request.start.amplitude == DEFAULT_AMPLITUDE
        return cls(**shared_fields(cls.name, request, "fixed_point" if as_given else "local"))

    def dynamics(self) -> dict[str, Any]:
        return {}

    def cost(self, batch: Batch[Self]) -> Cost:
        switches = sum(own.switches(self.time) for own in self.game.schedules)
        return Cost(2e-4 * self.updates + 1e-4 * batch.record.samples + 2e-3 * switches)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        from rpscore.models.mixed.ode_engine import OdeEngine

        return OdeEngine(batch)
