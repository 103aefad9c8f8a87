"""Integrates the rate equations.

The variables are the logarithms of the densities, so that a heteroclinic cycle stays accurate while
its densities become tiny.
"""

from copy import copy
from typing import Self

import numpy as np
from scipy.integrate import DOP853

from rpscore.errors import SimulationError
from rpscore.games.game import EMPTY, Game
from rpscore.games.mean_field import drift_terms, mass_action
from rpscore.games.reachability import reachable_states
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine

_TOLERANCE = 1e-11
_SEED_DENSITY = 1e-20  # stands in for zero where a species will be made, to give it a logarithm
_SEED_STEP = 1e-24  # The first step, in reaction times, must follow the growth of such a species.


def _ever_present(game: Game, at_start: np.ndarray) -> np.ndarray:
    """Say for each state whether it is present at the start, or can be made by reactions later.

    `at_start` marks the species that are present. The result begins with the empty state, which
    always counts as present.
    """
    present = reachable_states(game, {EMPTY, *(np.flatnonzero(at_start) + 1).tolist()})
    return np.isin(np.arange(len(game.species) + 1), list(present))


class _GrowthRates:
    """The rate equations for the logarithms of the densities, d ln s / dt.

    Each term is a rate times powers of the density of empty sites and of the species' densities.
    """

    def __init__(self, game: Game, present: np.ndarray) -> None:
        """Tabulate the rate and the powers of each term that involves only the `present` states.

        Each term is divided by its own species' density, to give a growth rate per head.
        """
        self._present = present[1:]
        terms = [
            (species, term)
            for species, equation in enumerate(drift_terms(game))
            for term in equation
            if present[[species + 1, *term.states]].all()
        ]
        self._species_of = np.array([species for species, _ in terms], int)
        self._rates = np.array([term.coefficient for _, term in terms])
        self._rate_formulas = [
            (index, term.rate_formula) for index, (_, term) in enumerate(terms) if term.rate_formula
        ]
        self._powers = np.zeros((len(terms), len(present)), int)
        for powers, (species, term) in zip(self._powers, terms, strict=True):
            np.add.at(powers, list(term.states), 1)
            powers[species + 1] -= 1

    def __call__(self, _: float, logarithms: np.ndarray) -> np.ndarray:
        """Return each species' growth rate per head, given the logarithms of the densities."""
        vacancy = 1 - np.exp(logarithms[self._present]).sum()
        of_species = np.exp(self._powers[:, 1:] @ logarithms)
        terms = self._rates * vacancy ** self._powers[:, EMPTY] * of_species
        if self._rate_formulas:
            by_state = np.append(vacancy, np.exp(logarithms) * self._present).clip(0, 1)
            for index, rate_formula in self._rate_formulas:
                terms[index] *= rate_formula.share(mass_action(rate_formula, by_state))
        return np.bincount(self._species_of, terms, len(logarithms))


class OdeEngine(Engine):
    """Integrates the rate equations with an adaptive Runge-Kutta method.

    It saves no state for checkpoints. Pauses do not change the solver's steps, so resuming retraces
    them.
    """

    def __init__(self, batch: Batch) -> None:
        """Draw the starting densities and the switches of any schedules, and start a solver."""
        super().__init__(batch)
        timeline = batch.timeline(0, self.point.time, batch.random(Purpose.SCHEDULES))
        self._spans = list(timeline.spans(0.0, self.point.time + 1))
        logarithms = self._starting_logarithms()
        present = np.isfinite(logarithms)
        self._logarithms = np.where(present, logarithms, np.log(_SEED_DENSITY))
        self._begin_span(0, self._logarithms, present)

    def _starting_logarithms(self) -> np.ndarray:
        """Return the logarithms of the densities at time 0, with -inf for an absent species."""
        point, resumption = self.point, self.batch.resumption
        if resumption and resumption.log_densities is not None:
            return resumption.log_densities[0]
        random = self.batch.random(Purpose.START)
        start = (
            resumption.states[0]
            if resumption
            else point.start.densities_on(point.space, point.game, random)
        )
        return np.where(start > 0, np.log(np.where(start > 0, start, 1)), -np.inf)

    def _begin_span(self, number: int, logarithms: np.ndarray, were_present: np.ndarray) -> None:
        """Start a solver from these log densities, for one of the periods with steady rates."""
        self._beginning, (self._start, end, phase) = (
            (number, logarithms, were_present),
            self._spans[number],
        )
        game = self.point.game.phases[phase]
        present = _ever_present(game, were_present)
        is_seeded, self._present = (present[1:] & ~were_present).any(), present[1:]
        seed_step = _SEED_STEP / (self.point.game.fastest_rate or 1)
        self._solver = DOP853(
            _GrowthRates(game, present),
            0.0,  # counted from the start of the span, so that the first steps can be tiny
            logarithms,
            end - self._start,
            rtol=_TOLERANCE / 100,
            atol=_TOLERANCE,
            first_step=seed_step if is_seeded else None,
        )
        self._first_step = self._solver.h_abs
        # This is a copy of the solver from before its first step that the run's end may affect.
        self._before_the_end: DOP853 | None = None

    def take_over(self, earlier: Self) -> None:
        """Go on from the last step of an engine with an earlier end, which that did not affect."""
        self._begin_span(*earlier._beginning)
        if self._first_step == earlier._first_step:
            solver = copy(earlier._before_the_end or earlier._solver)
            solver.t_bound, solver.status = self._solver.t_bound, "running"
            self._solver = solver
        self._logarithms = earlier._logarithms

    def advance(self, time: float) -> None:
        """Step the solver past `time`, and interpolate the log densities at that time."""
        # The solver rejects a step that overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            while self._start + self._solver.t < time:
                if self._solver.status == "finished":
                    self._begin_span(self._beginning[0] + 1, self._solver.y, self._present)
                reach = self._start + self._solver.t + self._solver.h_abs
                if reach >= self.point.time and not self._before_the_end:
                    self._before_the_end = copy(self._solver)
                if failure := self._solver.step():
                    reached = self._start + self._solver.t
                    raise SimulationError(
                        f"the rate equations cannot be followed past t = {reached:g}: {failure}"
                    )
        if time > 0:
            self._logarithms = self._solver.dense_output()(time - self._start)

    def densities(self) -> np.ndarray:
        return self.series()["density"]

    def series(self) -> dict[str, np.ndarray]:
        """Return the densities and their logarithms, with the axes (one replica, species)."""
        logarithms = np.where(self._present, self._logarithms, -np.inf)[None]
        return {"density": np.exp(logarithms), "log_density": logarithms}
