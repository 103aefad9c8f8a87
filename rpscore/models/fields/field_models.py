"""The three field models.

They are the stochastic partial differential equation (SPDE), the deterministic reaction-diffusion
equation (DRDE), and the complex Ginzburg-Landau equation (CGLE).
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rpscore._random import Random
from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.games.mean_field import (
    Direction,
    Term,
    fixed_point,
    in_order,
    noise_channels,
)
from rpscore.games.theory import Theory, theory
from rpscore.models.batch import Batch
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import gaussian_noise_caveats
from rpscore.models.fields.equations import ginzburg_landau_terms
from rpscore.models.fields.field import Field
from rpscore.models.fields.finite_volume import (
    unmixed_modes,
    with_distinct_partners,
    with_near_of_others,
)
from rpscore.models.fields.resolution import (
    Scales,
)
from rpscore.models.point import TIME_OF_RATES, Look, Request, Trait
from rpscore.spaces.space import Space
from rpscore.starts.perturbed import Perturbed

_MAX_CELLS_PER_INDIVIDUAL = 4
_MAX_SELF_OVERLAP = 0.1  # This share of an individual's partners moves a density by about 3%.


class _SteppedField(Field):
    """A field model that `FieldEngine` simulates, as all three do."""

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Return the engine for a batch. It is imported only now, since it loads numba."""
        from rpscore.models.fields.field_engine import FieldEngine

        return FieldEngine(batch, threads)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spde(_SteppedField):
    """Reaction and diffusion, with the demographic noise of a population on L^dim sites."""

    name = "spde"
    look = Look("SPDE", "#0072B2", "s")
    full_name = "the stochastic partial differential equations"
    traits = Trait.SPACE | Trait.DENSITIES
    default_start = "fixed_point"
    nanoseconds_per_value = 1.4

    L: int
    N: int

    @classmethod
    def from_request(cls, request: Request) -> Self:
        """Build the SPDE for a grid point. It needs L, which sets the strength of the noise."""
        if request.L is None and request.D is not None:
            raise ConfigError(
                "spde needs L (or epsilon), which sets the population size and so the noise"
            )
        return cls(**cls._shared_fields(request), L=request.L or 0, N=request.space.places)

    @property
    def individuals(self) -> int:
        return self.N

    def caveats(self) -> list[str]:
        """List the caveats of any field, and warn of too few individuals for a continuum."""
        if (
            cells_per_individual := self.space.sites / self.individuals
        ) <= _MAX_CELLS_PER_INDIVIDUAL:
            too_few = gaussian_noise_caveats(self, "the lattice")
            return [*super().caveats(), *(too_few or self._self_overlap_caveats())]
        return [
            f"spde with L = {self.L} has {cells_per_individual:.0f} cells for each individual,"
            " so its noise is too strong for a continuum and its results are not to be trusted:"
            " raise L or D, or use the lattice"
        ]

    def rule_statements(self) -> list[Statement]:
        """Describe the terms of the equations, and their noise."""
        return [
            Statement(
                f"in {self.full_name}, the densities diffused, reacted by mass action, and were"
                " subject to the demographic noise of the reactions (in Itô's sense)"
            ),
            Statement(
                "the noise of each cell and step was drawn from a two-point distribution of the"
                " correct mean and variance, which keeps densities from turning negative"
            ),
            TIME_OF_RATES,
        ]

    def setup_statements(self) -> list[Statement]:
        """Add the population size, which sets the strength of the noise."""
        template = (
            "the noise was that of a lattice of side L = {}, with room for N = {} individuals"
        )
        return [Statement(template, self.L, self.N), *super().setup_statements()]

    def _self_overlap_caveats(self) -> list[str]:
        """Warn where the SPDE lets an individual react noticeably with itself.

        In a field an individual is a smear of density. If that diffuses too slowly, it overlaps
        itself, which speeds up reactions between two individuals of one kind.
        """
        game = self.game.without_moves
        states = {
            state
            for reaction in game.reactions
            for state in reaction.before
            if reaction.before.count(state) > 1
        }
        states |= {near.state for reaction in game.reactions for near in reaction.nears_of_own_kind}
        if not states or not game.fastest_rate or self._mixed_places < self.N:
            return []
        at_start = self.start.mean_densities(game)
        typical = np.array([at_start, fixed_point(game) or at_start])
        by_state = np.column_stack([1 - typical.sum(1), typical]).max(0)
        partners = self.N * by_state[list(states)]
        D = self._scales(self.game, self.D, self.sites).D
        overlap = unmixed_modes(self.space, D, game.fastest_rate)
        if not ((partners > 1) & (overlap > _MAX_SELF_OVERLAP * partners)).any():
            return []
        return [
            "in spde at this mobility, an individual partly counts as its own partner, which makes"
            " reactions between like partners too fast: raise L or D, or use the lattice"
        ]

    @property
    def _mixed_places(self) -> float:
        """The size of the population within which individuals meet.

        That is all N, or one cell's share of N if nothing ever moves.
        """
        is_mobile = self.D or any(reaction.is_move for reaction in self.game.reactions)
        return self.N if is_mobile else self.N / self.space.sites

    def _drift(self, phase: Game) -> list[list[Term]]:
        """Return each species' mass-action terms, corrected so that no individual meets itself."""
        return [
            [with_distinct_partners(term, self._mixed_places) for term in terms]
            for terms in super()._drift(with_near_of_others(phase, self._mixed_places))
        ]

    def _noise(self, phase: Game) -> dict[Direction, list[Term]]:
        """Return the terms of the demographic noise's variance in one cell and time step.

        They are listed by the direction in which they change the densities. `phase` is the game
        with the rates of one period of its schedules. The terms are corrected so that an individual
        neither reacts with itself nor counts itself as a neighbour.
        """

        def in_one_cell_and_step(term: Term) -> Term:
            """Scale a term of the noise's variance to one time step and one cell's individuals."""
            variance = term.coefficient * self.dt * self.space.sites / self.individuals
            return with_distinct_partners(term._replace(coefficient=variance), self._mixed_places)

        channels = noise_channels(with_near_of_others(phase, self._mixed_places))
        return {
            direction: in_order(map(in_one_cell_and_step, terms))
            for direction, terms in channels.items()
        }

    def dynamics(self) -> dict[str, Any]:
        """Return the values that decide the trajectory, including those that set the noise."""
        capacity = self.individuals // self.sites.sites
        return super().dynamics() | {"L": self.L} | ({"capacity": capacity} if capacity > 1 else {})


class Drde(_SteppedField):
    """Reaction and diffusion without noise."""

    name = "drde"
    look = Look("DRDE", "#009E73", "^")
    full_name = "the deterministic reaction–diffusion equations"
    traits = Trait.SPACE | Trait.DENSITIES | Trait.DETERMINISTIC
    default_start = "cosine"

    def rule_statements(self) -> list[Statement]:
        """Describe the terms of the equations."""
        terms = f"in {self.full_name}, the densities diffused and reacted by mass action"
        return [Statement(terms), TIME_OF_RATES]


class Cgle(_SteppedField):
    """The complex Ginzburg-Landau equation that May-Leonard reduces to near its fixed point."""

    name = "cgle"
    look = Look("CGLE", "#CC79A7", "D")
    full_name = "the complex Ginzburg–Landau equation"
    traits = Trait.SPACE | Trait.AMPLITUDE | Trait.DETERMINISTIC
    represents = frozenset({"shape"})
    default_start = "noise"

    @staticmethod
    def _theory(game: Game) -> Theory:
        """Return the Ginzburg-Landau coefficients of a May-Leonard game. Refuse any other game."""
        if not (game.may_leonard and all(game.may_leonard)):
            raise ConfigError(
                "cgle is derived for the May-Leonard game with mu > 0 and sigma > 0,"
                " and for no other"
            )
        return theory(*game.may_leonard)

    @classmethod
    def _check_game(cls, game: Game, L: int | None) -> None:
        """Refuse any game but May-Leonard, for which alone the amplitude equation is derived."""
        cls._theory(game)

    @classmethod
    def _scales(cls, game: Game, D: float, sites: Space) -> Scales:
        """Return the rates of the Ginzburg-Landau equation that the grid and step must resolve."""
        predicted = cls._theory(game)
        fastest_rate = float(predicted.c1 * 3 * math.hypot(1, predicted.c3) + predicted.omega_0)
        return Scales(D, turnover=8 * predicted.c1, fastest_rate=fastest_rate, fastest_D=D)

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the real and the imaginary part of the complex amplitude z."""
        return "z_A", "z_B"

    def rule_statements(self) -> list[Statement]:
        """Give the equation, and say how it follows from the game."""
        return [
            Statement(
                f"near its fixed point, the game was reduced to {self.full_name}"
                " ∂z/∂t = D∇²z + (c₁ − iω₀)z − c₂(1 − ic₃)|z|²z, whose coefficients follow from the"
                " rates, and whose amplitude z follows from the densities"
            ),
            TIME_OF_RATES,
        ]

    def starting_field(self, random: Random) -> np.ndarray:
        """Return the real and imaginary parts of the amplitude z at time 0, along the first axis.

        A complex array from the user is taken as z. Any other start is converted from densities.
        """
        start, predicted = self.start, self._theory(self.game)
        if start.array is not None and np.iscomplexobj(start.array):
            z = start.array
        elif isinstance(start, Perturbed) and start.has_default_densities:
            perturbation = start.perturbation(self.space, self.game, random)
            z = predicted.to_z(predicted.fixed_point + np.moveaxis(perturbation, 0, -1))
        else:
            z = predicted.to_z(np.moveaxis(super().starting_field(random), 0, -1))
        return np.stack([z.real, z.imag])

    def _drift(self, phase: Game) -> list[list[Term]]:
        """Return the local terms of the Ginzburg-Landau equation, for z_A and for z_B."""
        return ginzburg_landau_terms(self._theory(self.game))
