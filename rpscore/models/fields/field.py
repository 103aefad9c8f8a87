"""What the field models share: their config keys, their equations and their cost."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.games.mean_field import Direction, Term, default_densities, drift_terms
from rpscore.games.peak_rates import with_peak_rates
from rpscore.keys.converters import swept_number, whole
from rpscore.keys.key import SWEPT_NUMBER, Key
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost, Divisible
from rpscore.models.fields.cells import cells_of, sites_of, with_maps
from rpscore.models.fields.equations import Equations, swaps_of
from rpscore.models.fields.patterns import grid_caveats
from rpscore.models.fields.resolution import (
    RESOLUTIONS,
    Scales,
    checked_step,
    default_grid,
    precision_caveats,
)
from rpscore.models.point import ModelPoint, Request, Trait
from rpscore.models.time_step import (
    DT_KEY,
    limiting_rate,
    step_for_schedules,
    step_of_run,
)
from rpscore.spaces.site_values import RandomMap
from rpscore.spaces.space import Space
from rpscore.spaces.wording import map_statements

_MAX_SPECIES, _MAX_REACTIONS = 32, 1000
_COSTLY_WORK = 1e10  # A run is costly from this many species times cells times steps.
_CELLS_WORTH_A_THREAD = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(ModelPoint):
    """A model whose components diffuse and react on a grid of cells, by default by mass action."""

    keys: ClassVar = {
        "grid": Key(
            "The number of cells along one side of the grid on which the field equations are"
            " solved, at least 4. By default the grid is just fine enough for the waves, as"
            " `resolution` decides.",
            swept_number(whole(4, 2**26), rounded=True),
            SWEPT_NUMBER,
        ),
        "dt": DT_KEY,
        "resolution": replace(
            Key.among(
                "resolution",
                RESOLUTIONS,
                "The accuracy of the default `grid` and `dt` for the stochastic partial"
                " differential equations (`spde`) and the deterministic reaction-diffusion"
                " equations (`drde`). With `fine`, the wavelength and the frequency of spirals are"
                " right to 0.2%. With `coarse`, which is faster, they are right to about 1%. The"
                " complex Ginzburg-Landau equation (`cgle`) and fronts from `start: local` always"
                " use `fine`.",
                default="fine",
            ),
            of_whole_sweep=True,
        ),
    }
    represents = frozenset(
        {"shape", "capacity", "maps", "three sites", "near", "maps or coordinates", "schedules"}
    )
    resumes = True
    default_start: ClassVar[str]
    nanoseconds_per_value: ClassVar[float] = 0.8  # in one step of a game with six reactions

    D: float
    dt: float
    sites: Space  # where the individuals live, with any maps; `space` holds the cells instead
    template: "Field | None" = None  # the point whose kernel it uses at any rates

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Build this field model for a grid point, or raise `ConfigError`."""
        return cls(**cls._shared_fields(request))

    @classmethod
    def _shared_fields(cls, request: Request) -> dict[str, Any]:
        """Check a request, and return the dataclass attributes that all field models have.

        The grid and the time step are chosen here.
        """
        if request.D is None:
            raise ConfigError(f"{cls.name} needs D, or both epsilon and L")
        cls._check_game(request.game, request.L)
        sites = sites_of(request)
        array = request.start.array
        asked_grid = request.model_keys["grid"]
        game = with_peak_rates(request.game, sites, counted=False)
        scales = cls._scales(game, request.D, sites)
        if request.has_scheduled_mobility and request.D:  # The grid must resolve the least D.
            scales = scales._replace(D=request.D)
        # A front into the unstable state, and the amplitude equation, need the fine resolution.
        can_be_coarse = not request.start.is_local_perturbation and Trait.DENSITIES in cls.traits
        coarse = can_be_coarse and request.model_keys["resolution"] == "coarse"
        grid = asked_grid or (None if array is None else array.shape[-1])
        space = cells_of(sites, grid or default_grid(scales, coarse), is_asked=bool(grid))
        asked_step = request.model_keys["dt"]
        dt = checked_step(asked_step, scales, space, coarse)
        dt = step_for_schedules(dt, game, asked=bool(asked_step))
        start = request.start.completed(cls.default_start, game, space, space.sites)
        work = len(game.species) * space.sites * request.time / dt
        extensible = work >= _COSTLY_WORK and request.may_be_extended
        return {
            "extensible": extensible,
            "game": game,
            "time": request.time,
            "seed": request.seed,
            "start": start.with_mobility(game, request.D, sites),
            "space": space,
            "sites": sites,
            "D": request.D,
            "dt": step_of_run(dt, request, extensible),
        }

    @classmethod
    def _check_game(cls, game: Game, L: int | None) -> None:
        """Refuse a game that is too large for a field, or has moves that are not diffusion."""
        if len(game.species) > _MAX_SPECIES or len(game.reactions) > _MAX_REACTIONS:
            raise ConfigError(
                f"{cls.name} cannot represent more than {_MAX_SPECIES} species or"
                f" {_MAX_REACTIONS} reactions: use the lattice"
            )
        for move in (reaction for reaction in game.reactions if reaction.is_move):
            if move.features:
                raise ConfigError(
                    f"{cls.name} cannot represent {game.quote(move)}: in a field, a move has"
                    " two sites, and one rate everywhere. Use the lattice"
                )
            if not L:
                raise ConfigError(
                    f"{cls.name} needs L for {game.quote(move)}, since the diffusion that a"
                    " move gives depends on the size of a site"
                )

    @classmethod
    def _scales(cls, game: Game, D: float, sites: Space) -> Scales:
        """Return the diffusion constants and the rates that a field's grid and step must resolve.

        Reactions that swap neighbours add to the diffusion constant `D`.
        """
        swaps = [swaps_of(phase, sites.dim, sites.side) for phase in game.phases]
        if not any(swaps):
            return Scales(D, game.fastest_loss or game.fastest_rate, limiting_rate(game), D)
        local = game.without_moves
        # Among its usual neighbours, a species moves at the mean of its swaps' constants.
        densities = np.append(1 - sum(default_densities(local)), default_densities(local))
        constants = np.zeros((len(densities),) * 2)
        for x, y, swap_D in (swap for phase in swaps for swap in phase):
            constants[x, y] = constants[y, x] = max(swap_D, constants[x, y])
        slowest = D + float((constants @ densities)[1:].min())
        return cls._scales(local, slowest, sites)._replace(fastest_D=D + float(constants.max()))

    @property
    def grid(self) -> int:
        """The number of cells along the last side of the field."""
        return self.space.side

    @property
    def time_step(self) -> float:
        return self.dt

    def settings(self) -> dict[str, Any]:
        return {"grid": self.grid, "dt": self.dt}

    def caveats(self) -> list[str]:
        """Warn if the time step is too short for single precision, or the grid too coarse."""
        caveats = precision_caveats(self.game, self.dt, self.time)
        is_noiseless = Trait.DETERMINISTIC in self.traits
        varies_in_space = "maps or coordinates" in self.game.features
        if is_noiseless and self.start.is_uniform and not varies_in_space:
            return caveats  # The field stays uniform, so any grid will do.
        scales = self._scales(self.game, self.D, self.sites)
        return [*caveats, *grid_caveats(self.space, scales, self.game, self.start)]

    def setup_statements(self) -> list[Statement]:
        """Describe the numerical scheme, with its grid and its time step, and any maps."""
        space, boundary = self.space, "no-flux" if self.space.closed else "periodic"
        scheme = Statement(
            "the equations were integrated by Heun's method in single precision, with a time step"
            f" of {{}} and second-order finite differences, on a {space.dim}D grid of {{}} cells"
            f" with {boundary} boundaries",
            self.dt,
            " × ".join(map(str, space.shape)),
        )
        statements = [scheme, *map_statements(self.sites)]
        if any(reaction.is_move for reaction in self.game.reactions):
            template = "reactions that swap two sites became cross-diffusion, for a side of L = {}"
            statements.append(Statement(template + " sites", self.sites.side))
        return statements

    @property
    def is_disordered(self) -> bool:
        """Whether this field's maps, or the times at which its rates switch, are random."""
        return super().is_disordered or self.sites.is_random

    def drawn_space(self, random: Random) -> Space:
        """Return the field's cells with the values of its maps, drawing any random maps now."""
        return with_maps(self.space, self.sites, random) if self.sites.maps else self.space

    def starting_field(self, random: Random) -> np.ndarray:
        """Return the field at time 0, with the axes (component, *space)."""
        return self.start.densities_on(self.space, self.game, random)

    def _drift(self, phase: Game) -> list[list[Term]]:
        """Return the terms of each component's local rate of change, in one phase of the game."""
        return drift_terms(phase)

    def _noise(self, phase: Game) -> dict[Direction, list[Term]]:
        """Return the terms of the noise's variance in one cell and time step.

        They are listed by the direction in which they change the densities. By default a field has
        no noise.
        """
        return {}

    def equations(self, phase: Game | None = None) -> Equations:
        """Return the coefficients of one time step, for one `phase` if the game has schedules."""
        phase = phase or self.game
        swaps = swaps_of(phase, self.sites.dim, self.sites.side)
        equations = Equations(
            hopping=self.D * self.dt * self.grid**2,
            drift=[
                [Term(k * self.dt, states, rate_formula) for k, states, rate_formula in terms]
                for terms in self._drift(phase)
            ],
            noise=self._noise(phase),
            signed=Trait.DENSITIES not in self.traits,
            swaps=tuple(swap._replace(D=swap.D * self.dt * self.grid**2) for swap in swaps),
        )
        return equations.in_form_of(self.template.equations()) if self.template else equations

    @property
    def random_maps(self) -> dict[str, RandomMap]:
        return self.sites.random_maps

    def kept_keys(self, replicas: int) -> dict[str, Any]:
        return {"grid": self.grid}

    def with_kernel_of(self, template: Self) -> Self:
        """Return this field with equations that have all the terms of the template's."""
        return replace(self, template=template)

    def dynamics(self) -> dict[str, Any]:
        """Return the values that decide a field's trajectory, for the identity of its runs."""
        values = {"dim": self.space.dim, "boundary": self.space.boundary, "D": self.D}
        if self.sites.is_random or any(reaction.is_move for reaction in self.game.reactions):
            values["L"] = self.sites.side
        return values | self.settings() | self.sites.features

    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time and memory that simulating one replica of this field will take."""
        values = len(self.components) * self.space.sites
        rate_formulas = self.game.rate_formulas
        nanoseconds = self.nanoseconds_per_value * values * max(1, len(self.game.reactions) / 6)
        nanoseconds += 16 * self.space.sites * sum(bool(formula.nears) for formula in rate_formulas)
        seconds = 1e-9 * nanoseconds * self.updates
        sampling = batch.record.samples * (1.5e-4 + 2e-9 * values)
        pieces = self.space.sites // _CELLS_WORTH_A_THREAD if self.space.dim > 1 else 0
        return Cost(
            seconds=seconds + sampling + 0.005,
            memory=40 * values + 12 * len(rate_formulas) * self.space.sites,
            divisible=(Divisible(seconds, pieces),) if pieces > 1 else (),
            kernel="fields",
        )
