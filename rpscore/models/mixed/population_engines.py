"""A well-mixed population of N: its master equation simulated exactly, and as an Ito equation."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit, uint64

from rpscore._random import GOLDEN, Random, seeds
from rpscore.errors import SimulationError
from rpscore.games.game import Game
from rpscore.games.schedules import Schedule, Timeline
from rpscore.jit.cache import compiled
from rpscore.jit.random import splitmix
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import whole_individuals
from rpscore.models.mixed.population import Population, SteppedPopulation
from rpscore.models.mixed.rate_programs import INSTRUCTION_LENGTH, program_of, run_program

_NO_PARTNER = -1
_Model = TypeVar("_Model", bound=Population)


class _Reactions(NamedTuple):
    """Those that change the counts, as arrays."""

    first: np.ndarray  # the state of the site that acts
    partner: np.ndarray
    third: np.ndarray
    changes: np.ndarray  # (reaction, state)
    rates: np.ndarray
    program_ends: np.ndarray  # of each reaction's law, from a leading 0
    programs: np.ndarray
    stack: np.ndarray


def _tabulated(game: Game) -> _Reactions:
    species = len(game.species)
    active = [reaction for reaction in game.reactions if not reaction.is_move]
    gains = np.array([own.change(species) for own in active], float).reshape(-1, species)
    states = [(*own.before, _NO_PARTNER, _NO_PARTNER)[:3] for own in active]
    programs = [
        program_of(own.rate_formula, own.before) if own.rate_formula else [] for own in active
    ]
    first, partner, third = np.array(states, np.int64).reshape(-1, 3).T.copy()
    return _Reactions(
        first=first,
        partner=partner,
        third=third,
        changes=np.ascontiguousarray(np.column_stack([-gains.sum(1), gains])),
        rates=np.array([own.rate for own in active], float),
        program_ends=np.cumsum([0, *map(len, programs)]),
        programs=np.array(list(chain(*programs)), float).reshape(-1, INSTRUCTION_LENGTH),
        stack=np.empty(max(map(len, programs), default=0)),
    )


@njit(inline="always")
def _uniform(generators: np.ndarray, replica: int) -> float:
    generators[replica] += GOLDEN
    return ((splitmix(generators[replica]) >> uint64(11)) + 0.5) * 2.0**-53


@njit(inline="always")
def _others(count: float, taken: int) -> float:
    """Count the individuals of a state that are left when the reaction has `taken` some already."""
    return max(count - taken, 0.0) if taken else count


@njit(inline="always")
def _weigh(counts: np.ndarray, reactions: _Reactions, N: float, weights: np.ndarray) -> float:
    """Fill `weights` with the transition rates, and return their sum.

    A reaction of rate k happens at k n, k n m / N or k n m l / N², where each factor counts the
    individuals that the earlier ones have left. So a like pair gives k n (n - 1) / N.
    """
    total = 0.0
    for r in range(len(weights)):
        first, partner, third = reactions.first[r], reactions.partner[r], reactions.third[r]
        meeting = 1.0
        if partner != _NO_PARTNER:
            meeting = _others(counts[partner], int(partner == first)) / N
        if third != _NO_PARTNER:
            meeting *= _others(counts[third], int(third == first) + int(third == partner)) / N
        start, end = reactions.program_ends[r], reactions.program_ends[r + 1]
        if end > start:
            meeting *= run_program(reactions.programs[start:end], counts, N, reactions.stack)
        weights[r] = max(reactions.rates[r] * counts[first] * meeting, 0.0)
        total += weights[r]
    return total


@compiled
def _gillespie(
    counts: np.ndarray,
    generators: np.ndarray,
    next_event: np.ndarray,
    lost_at: np.ndarray,
    reactions: _Reactions,
    N: float,
    watched: np.ndarray,
    until_extinct: bool,
    time: float,
) -> None:
    """The time of each replica's next event is drawn in advance, so a pause changes nothing.

    Where it is not yet drawn, `next_event` holds minus the present time.
    """
    weights = np.empty(len(reactions.rates))
    for k in range(len(counts)):
        own = counts[k]
        total = _weigh(own, reactions, N, weights)
        if next_event[k] <= 0:
            next_event[k] = -next_event[k] - np.log(_uniform(generators, k)) / total
        while next_event[k] <= time and not (until_extinct and lost_at[k] >= 0):
            choice, r = _uniform(generators, k) * total, 0
            while r < len(weights) - 1 and choice >= weights[r]:
                choice -= weights[r]
                r += 1
            if weights[r] > 0:  # rounding can carry the choice past the last possible reaction
                for state in range(len(own)):
                    own[state] += reactions.changes[r, state]
                    if watched[state] and own[state] == 0 and np.isnan(lost_at[k]):
                        lost_at[k] = next_event[k]
            total = _weigh(own, reactions, N, weights)
            next_event[k] -= np.log(_uniform(generators, k)) / total


@compiled
def _heun(
    counts: np.ndarray,
    generators: np.ndarray,
    steps: np.ndarray,
    lost_at: np.ndarray,
    reactions: _Reactions,
    N: float,
    watched: np.ndarray,
    until_extinct: bool,
    time: float,
    dt: float,
) -> None:
    """Each reaction adds Gaussian noise along its change, sized before the step. Zero absorbs."""
    changes, predicted = reactions.changes, np.empty(counts.shape[1])
    weights, later = np.empty(len(changes)), np.empty(len(changes))
    for k in range(len(counts)):
        own = counts[k]
        while steps[k] < round(time / dt) and not (until_extinct and lost_at[k] >= 0):
            steps[k] += 1
            _weigh(own, reactions, N, weights)
            predicted[:] = own
            for r in range(len(changes)):
                radius = np.sqrt(-2 * np.log(_uniform(generators, k)) * weights[r] * dt)
                events = weights[r] * dt + radius * np.cos(2 * np.pi * _uniform(generators, k))
                for state in range(len(own)):
                    predicted[state] += changes[r, state] * events
            _weigh(predicted, reactions, N, later)
            for state in range(len(own)):
                own[state] = predicted[state]
                for r in range(len(changes)):
                    own[state] += changes[r, state] * (later[r] - weights[r]) * dt / 2
            for state in range(len(own)):
                if own[state] < 0:  # the others give back what was overdrawn, so that N is kept
                    own[state] = 0
                    own *= N / own.sum()
                if watched[state] and own[state] == 0 and np.isnan(lost_at[k]):
                    lost_at[k] = (steps[k] - 0.5) * dt


class _PopulationEngine(Engine[_Model]):
    """`counts` is (replica, state). `clocks` says how far each replica has got."""

    saved: tuple[str, ...] = ("counts", "generators", "clocks", "lost_at")

    def __init__(self, batch: Batch[_Model]) -> None:
        super().__init__(batch)
        N = self.point.N
        densities = np.array([self._starting_densities(k) for k in range(batch.replicas)])
        individuals = self._individuals(densities)
        self.counts = np.column_stack([np.maximum(N - individuals.sum(1), 0), individuals])
        self.generators = seeds(batch.random(Purpose.DYNAMICS), batch.replicas)
        self.clocks = np.zeros(batch.replicas)
        self.lost_at = np.where(batch.lacking(individuals), 0.0, np.nan)
        self._phases = list(map(_tabulated, self.point.game.phases))
        self._settings = float(N), np.append(False, batch.watched), batch.record.until_extinct
        self._timelines = [
            self._timeline(schedules, batch.random(Purpose.SCHEDULES, replica))
            for replica in range(batch.replicas)
            if (schedules := self.point.game.schedules)
        ]
        self.switched = np.zeros(batch.replicas, np.int64)  # how often, in each replica
        self.saved += ("switched",) if self._timelines else ()

    def _timeline(self, schedules: Sequence[Schedule], random: Random) -> Timeline:
        return Timeline.of(schedules, self.point.time, random)

    @abstractmethod
    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        """Take some replicas on to `time` at these rates."""

    def _switch(self, replica: int, time: float) -> None:
        """Its rates change now."""

    def advance(self, time: float) -> None:
        state = [self.counts, self.generators, self.clocks, self.lost_at]
        if not self._timelines:
            self._run(state, self._phases[0], float(time))
        for k, (switches, phases) in enumerate(self._timelines):
            own = [array[k : k + 1] for array in state]
            for index in range(self.switched[k], switches.searchsorted(time, "right")):
                self._run(own, self._phases[phases[index]], float(switches[index]))
                self._switch(k, switches[index])
                self.switched[k] += 1
            self._run(own, self._phases[phases[self.switched[k]]], float(time))

    def _starting_densities(self, replica: int) -> np.ndarray:
        point = self.point
        random = self.batch.random(
            Purpose.START, replica if point.start.has_random_densities else 0
        )
        return point.start.densities_on(point.space, point.game, random)

    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        return densities * self.point.N

    def densities(self) -> np.ndarray:
        ended = self.batch.record.until_extinct & np.isfinite(self.lost_at) & (self.clocks > 0)
        return np.where(ended[:, None], np.nan, self.counts[:, 1:] / self.point.N)

    def extinction_times(self) -> np.ndarray:
        return self.lost_at


class GillespieEngine(_PopulationEngine[Population]):
    """One event at a time."""

    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        return whole_individuals(densities * self.point.N)

    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        _gillespie(*state, reactions, *self._settings, time)

    def _switch(self, replica: int, time: float) -> None:
        self.clocks[replica] = -time


class SdeEngine(_PopulationEngine[SteppedPopulation]):
    """Steps of Heun's method."""

    def _timeline(self, schedules: Sequence[Schedule], random: Random) -> Timeline:
        steps, phases = super()._timeline(schedules, random).in_steps(self.point.dt)
        return Timeline((steps - 0.4999999) * self.point.dt, phases)  # due as soon as that step is

    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        _heun(*state, reactions, *self._settings, time, self.point.dt)
        if not np.isfinite(state[0]).all():
            raise SimulationError(
                f"the densities turned non-finite by t = {time:g}: use a smaller dt"
            )
