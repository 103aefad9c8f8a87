"""The three models without space: their config keys, their defaults and their cost."""

from dataclasses import replace
from typing import Any, ClassVar, Self

from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import gaussian_noise_caveats, rounding_caveats
from rpscore.models.mixed.population import (
    WELL_MIXED_FEATURES,
    Population,
    SteppedPopulation,
    shared_fields,
)
from rpscore.models.point import TIME_OF_RATES, Look, ModelPoint, Request, Trait
from rpscore.models.time_step import (
    DT_KEY,
    limiting_rate,
    step_for_schedules,
    step_of_run,
)
from rpscore.starts.start import DEFAULT_AMPLITUDE

_SDE_STEP = 0.02  # in units of the fastest reaction time
_MASS_ACTION = Statement(
    "rates followed mass action among distinct individuals, so that a reaction of rate k between"
    " two species with n and m individuals occurred knm/N times per unit of time"
)


class WellMixed(Population):
    """The master equation, simulated exactly by Gillespie's method."""

    name = "well_mixed"
    look = Look("well mixed", "#E69F00", "v")
    full_name = "the well-mixed model"

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Build the exact well-mixed model for a grid point, or raise `ConfigError`."""
        return cls(**cls._population_fields(request))._extensible_if_costly(request)

    def caveats(self) -> list[str]:
        """Warn if rounding to whole individuals moves the start far from its densities."""
        return rounding_caveats(self)

    def rule_statements(self) -> list[Statement]:
        """Name Gillespie's method, and say how partners are counted."""
        method = f"in {self.full_name}, the master equation was simulated exactly by Gillespie's"
        return [Statement(method + " algorithm"), _MASS_ACTION, TIME_OF_RATES]

    @property
    def updates(self) -> float:
        """An upper bound on the expected number of reactions in one replica."""
        return self.N * self.game.fastest_rate * self.time

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Return the Gillespie engine for a batch. Importing it loads numba, so that is put off."""
        from rpscore.models.mixed.population_engines import GillespieEngine

        return GillespieEngine(batch, threads)


class Sde(SteppedPopulation):
    """Ito's stochastic differential equation, which approximates the master equation at large N."""

    name = "sde"
    look = Look("SDE", "#56B4E9", "P")
    full_name = "the stochastic differential equations"
    keys: ClassVar = {"dt": DT_KEY}

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Build the SDE for a grid point, with a stable time step."""
        fields = cls._population_fields(request)
        dt, rate = request.model_keys["dt"], limiting_rate(fields["game"])
        if dt and rate and dt > 1 / rate:
            raise ConfigError(
                f"dt = {dt:g} would be unstable: the largest step that works is {1 / rate:g}"
            )
        step = step_for_schedules(dt or _SDE_STEP / (rate or 1), request.game, asked=bool(dt))
        point = cls(**fields, dt=step)._extensible_if_costly(request)
        return replace(point, dt=step_of_run(step, request, point.extensible))

    def caveats(self) -> list[str]:
        """Warn if a species has too few individuals for its noise to be taken as Gaussian."""
        return gaussian_noise_caveats(self, "well_mixed")

    def rule_statements(self) -> list[Statement]:
        """Describe the noise, and say how partners are counted."""
        noise = Statement(
            f"in {self.full_name} of a well-mixed population, each reaction contributed its mean"
            " and Gaussian noise (in Itô's sense), and negative densities were set to zero"
        )
        return [noise, _MASS_ACTION, TIME_OF_RATES]

    def setup_statements(self) -> list[Statement]:
        """Add the numerical scheme and its step."""
        scheme = "the equations were integrated by Heun's method, with a time step of {}"
        return [*super().setup_statements(), Statement(scheme, self.dt)]

    @property
    def updates(self) -> float:
        """The number of rates that one replica evaluates: each reaction's, twice in a step."""
        return 2 * len(self.game.reactions) * self.time / self.dt

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Return the SDE engine for a batch. It is imported only now, since it loads numba."""
        from rpscore.models.mixed.population_engines import SdeEngine

        return SdeEngine(batch, threads)


class RateEquations(ModelPoint):
    """Mass action in an infinite population."""

    name = "rate_equations"
    look = Look("rate equations", "#555555", "X")
    full_name = "the rate equations"
    traits = Trait.DENSITIES | Trait.DETERMINISTIC
    represents = WELL_MIXED_FEATURES
    steps_depend_on_end = resumes = True

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Build the rate equations for a grid point.

        The default start is perturbed, since it would otherwise stay at the fixed point. Densities
        that the user gives are perturbed only if the user asks for that.
        """
        keeps_densities = request.start.densities and request.start.amplitude == DEFAULT_AMPLITUDE
        return cls(
            **shared_fields(cls.name, request, "fixed_point" if keeps_densities else "local")
        )

    def rule_statements(self) -> list[Statement]:
        """Name the solver, and the variables in which it works."""
        solver = Statement(
            f"{self.full_name} of an infinite, well-mixed population followed from mass action, and"
            " were integrated in the logarithms of the densities by an adaptive Runge–Kutta method"
            " of order 8 (DOP853)"
        )
        return [solver, TIME_OF_RATES]

    def dynamics(self) -> dict[str, Any]:
        """Return no values, since the game and the start alone decide the trajectory."""
        return {}

    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time to integrate the rate equations, with their samples and switches."""
        switches = self.game.switches(self.time)
        return Cost(2e-4 * self.updates + 1e-4 * batch.record.samples + 2e-3 * switches)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Return the engine that integrates the rate equations. Its solver is imported only now."""
        from rpscore.models.mixed.ode_engine import OdeEngine

        return OdeEngine(batch)
