"""What the field models share: their keys, their equations and their cost."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from rpscore._random import Random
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
    dividing_step,
    limiting_rate,
    resolving_schedules,
    round_step,
)
from rpscore.spaces.space import Space

_MOST_SPECIES, _MOST_REACTIONS = 32, 1000
_COSTLY_WORK = 1e10  # values times steps
_CELLS_WORTH_A_THREAD = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(ModelPoint):
    """Components that diffuse and react on a grid of cells; by default, by mass action."""

    keys: ClassVar = {
        "grid": Key(
            "Cells along a side of a field. The default resolves the waves.",
            swept_number(whole(4, 2**26), rounded=True),
            SWEPT_NUMBER,
        ),
        "dt": DT_KEY,
        "resolution": replace(
            Key.among(
                "resolution",
                RESOLUTIONS,
                "The default grid and step of `spde` and `drde`: fine, or coarse, which is right to"
                " about 1%.",
                default="fine",
            ),
            of_whole_sweep=True,
        ),
    }
    represents = frozenset(
        {"shape", "capacity", "maps", "three sites", "near", "maps or coordinates", "schedules"}
    )
    default_start: ClassVar[str]
    nanoseconds_per_value: ClassVar[float] = 0.8  # in one step of a game with six reactions

    D: float
    dt: float
    sites: Space  # of the individuals, with any maps. `space` has the cells

    @classmethod
    def from_request(cls, request: Request) -> Self:
        return cls(**cls._shared_fields(request))

    @classmethod
    def _shared_fields(cls, request: Request) -> dict[str, Any]:
        """Those that all field models have."""
        if request.D is None:
            raise ConfigError(f"{cls.name} needs D, or both epsilon and L")
        cls._check_game(request.game, request.L)
        sites = sites_of(request)
        array = request.start.array
        asked_grid = request.model_keys["grid"]
        game = with_peak_rates(request.game, sites, counted=False)
        scales = cls._scales(game, request.D, sites)
        # A front into the unstable state, and the amplitude equation, need the fine resolution.
        can_be_coarse = not request.start.is_local_perturbation and Trait.DENSITIES in cls.traits
        coarse = can_be_coarse and request.model_keys["resolution"] == "coarse"
        grid = asked_grid or (None if array is None else array.shape[-1])
        space = cells_of(sites, grid or default_grid(scales, coarse), is_asked=bool(grid))
        asked_step = request.model_keys["dt"]
        dt = checked_step(asked_step, scales, space, coarse)
        dt = resolving_schedules(dt, game, asked=bool(asked_step))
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
            "dt": dividing_step(
                round_step(dt) if extensible and not asked_step else dt, request.time
            ),
        }

    @classmethod
    def _check_game(cls, game: Game, L: int | None) -> None:
        if len(game.species) > _MOST_SPECIES or len(game.reactions) > _MOST_REACTIONS:
            raise ConfigError(
                f"{cls.name} cannot represent more than {_MOST_SPECIES} species or"
                f" {_MOST_REACTIONS} reactions: use the lattice"
            )
        for move in (own for own in game.reactions if own.is_move):
            if move.features:
                raise ConfigError(
                    f"{cls.name} cannot represent {game.describe(move)!r}: in a field, a move has"
                    " two sites, and one rate everywhere. Use the lattice"
                )
            if not L:
                raise ConfigError(
                    f"{cls.name} needs L for {game.describe(move)!r}, since the diffusion that a"
                    " move gives depends on the size of a site"
                )

    @classmethod
    def _scales(cls, game: Game, D: float, sites: Space) -> Scales:
        swaps = [swaps_of(own, sites.dim, sites.side) for own in game.phases]
        if not any(swaps):
            return Scales(D, game.fastest_loss or game.fastest_rate, limiting_rate(game), D)
        local = game.without_moves
        # Among its usual neighbours, a species moves at the mean of its swaps' constants.
        densities = np.append(1 - sum(default_densities(local)), default_densities(local))
        constants = np.zeros((len(densities),) * 2)
        for x, y, own in (swap for phase in swaps for swap in phase):
            constants[x, y] = constants[y, x] = max(own, constants[x, y])
        slowest = D + float((constants @ densities)[1:].min())
        return cls._scales(local, slowest, sites)._replace(fastest_D=D + float(constants.max()))

    @property
    def grid(self) -> int:
        """The cells along a side."""
        return self.space.side

    @property
    def time_step(self) -> float:
        return self.dt

    def settings(self) -> dict[str, Any]:
        return {"grid": self.grid, "dt": self.dt}

    def caveats(self) -> list[str]:
        caveats = precision_caveats(self.game, self.dt, self.time)
        is_noiseless = Trait.DETERMINISTIC in self.traits
        varies_in_space = "maps or coordinates" in self.game.features
        if is_noiseless and self.start.is_uniform and not varies_in_space:
            return caveats  # the field stays uniform, so any grid will do
        scales = self._scales(self.game, self.D, self.sites)
        return [*caveats, *grid_caveats(self.space, scales, self.game, self.start)]

    @property
    def is_disordered(self) -> bool:
        return super().is_disordered or self.sites.is_random

    def drawn_space(self, random: Random) -> Space:
        """The cells, with their maps."""
        return with_maps(self.space, self.sites, random) if self.sites.maps else self.space

    def starting_field(self, random: Random) -> np.ndarray:
        """Of shape (component, *space)."""
        return self.start.densities_on(self.space, self.game, random)

    def _drift(self, phase: Game) -> list[list[Term]]:
        """The terms of each component's rate of change."""
        return drift_terms(phase)

    def _noise(self, phase: Game) -> dict[Direction, list[Term]]:
        """The terms of each channel's variance in one cell and step."""
        return {}

    def equations(self, phase: Game | None = None) -> Equations:
        """The coefficients of one step, in one of the game's phases if it has several."""
        phase = phase or self.game
        swaps = swaps_of(phase, self.sites.dim, self.sites.side)
        return Equations(
            hopping=self.D * self.dt * self.grid**2,
            drift=[
                [Term(k * self.dt, states, rate_formula) for k, states, rate_formula in own]
                for own in self._drift(phase)
            ],
            noise=self._noise(phase),
            signed=Trait.DENSITIES not in self.traits,
            swaps=tuple(own._replace(D=own.D * self.dt * self.grid**2) for own in swaps),
        )

    def dynamics(self) -> dict[str, Any]:
        found = {"dim": self.space.dim, "boundary": self.space.boundary, "D": self.D}
        if self.sites.is_random or any(own.is_move for own in self.game.reactions):
            found["L"] = self.sites.side
        return found | self.settings() | self.sites.features

    def cost(self, batch: Batch[Self]) -> Cost:
        values = len(self.components) * self.space.sites
        rate_formulas = {own.rate_formula for own in self.game.reactions if own.rate_formula}
        nanoseconds = self.nanoseconds_per_value * values * max(1, len(self.game.reactions) / 6)
        nanoseconds += 16 * self.space.sites * sum(bool(own.nears) for own in rate_formulas)
        seconds = 1e-9 * nanoseconds * self.updates
        sampling = batch.record.samples * (1.5e-4 + 2e-9 * values)
        pieces = self.space.sites // _CELLS_WORTH_A_THREAD if self.space.dim > 1 else 0
        return Cost(
            seconds=seconds + sampling + 0.005,
            memory=40 * values + 12 * len(rate_formulas) * self.space.sites,
            divisible=(Divisible(seconds, pieces),) if pieces > 1 else (),
            kernel="fields",
        )
