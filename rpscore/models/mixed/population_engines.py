"""Engines for a well-mixed population of N: the exact master equation, and Ito's equation."""

from abc import abstractmethod
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit, uint64

from rpscore._random import GOLDEN, Random, seeds
from rpscore.errors import SimulationError
from rpscore.games.game import Game
from rpscore.games.schedules import Timeline
from rpscore.jit.cache import compiled
from rpscore.jit.random import splitmix
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine
from rpscore.models.few_individuals import whole_individuals
from rpscore.models.mixed.population import Population, SteppedPopulation
from rpscore.models.mixed.rate_programs import INSTRUCTION_LENGTH, program_of, run_program
from rpscore.models.threads import Threads
from rpscore.models.time_step import Steps, steps_in

_NO_PARTNER = -1
_Model = TypeVar("_Model", bound=Population)


class _Reactions(NamedTuple):
    """The reactions that change the numbers of individuals, as arrays for compiled code."""

    first: np.ndarray  # the state of the site that acts
    partner: np.ndarray  # the state of the second site, or _NO_PARTNER
    third: np.ndarray  # the state of the third site, or _NO_PARTNER
    changes: np.ndarray  # the change of each count, with the axes (reaction, state)
    rates: np.ndarray
    program_ends: np.ndarray  # where each reaction's program ends in `programs`, after a leading 0
    programs: np.ndarray  # the instructions of all rate formulas, for `run_program`
    stack: np.ndarray  # scratch space for `run_program`


def _reaction_arrays(game: Game) -> _Reactions:
    """Turn a game's reactions into arrays for the kernels, leaving out those that only move."""
    species = len(game.species)
    active = [reaction for reaction in game.reactions if not reaction.is_move]
    gains = np.array([reaction.change(species) for reaction in active], float).reshape(-1, species)
    states = [(*reaction.before, _NO_PARTNER, _NO_PARTNER)[:3] for reaction in active]
    programs = [
        program_of(reaction.rate_formula, reaction.before) if reaction.rate_formula else []
        for reaction in active
    ]
    first, partner, third = np.array(states, np.int64).reshape(-1, 3).T.copy()
    return _Reactions(
        first=first,
        partner=partner,
        third=third,
        changes=np.ascontiguousarray(np.column_stack([-gains.sum(1), gains])),
        rates=np.array([reaction.rate for reaction in active], float),
        program_ends=np.cumsum([0, *map(len, programs)]),
        programs=np.array(list(chain(*programs)), float).reshape(-1, INSTRUCTION_LENGTH),
        stack=np.empty(max(map(len, programs), default=0)),
    )


@njit(inline="always")
def _uniform(generators: np.ndarray, replica: int) -> float:
    """Advance one replica's SplitMix generator, and return a uniform random number from 0 to 1."""
    generators[replica] += GOLDEN
    return ((splitmix(generators[replica]) >> uint64(11)) + 0.5) * 2.0**-53


@njit(inline="always")
def _individuals_left(count: float, taken: int) -> float:
    """Count the individuals of a state that are left when the reaction has `taken` some already."""
    return max(count - taken, 0.0) if taken else count


@njit(inline="always")
def _fill_transition_rates(
    counts: np.ndarray, reactions: _Reactions, N: float, weights: np.ndarray
) -> float:
    """Fill `weights` with each reaction's rate in a well-mixed population, and return their sum.

    `counts` holds the number of the N places in each state. A reaction of rate k happens at k n,
    k n m / N or k n m l / N², where each factor counts the individuals that the earlier ones have
    left. So a like pair gives k n (n - 1) / N.
    """
    total = 0.0
    for r in range(len(weights)):
        first, partner, third = reactions.first[r], reactions.partner[r], reactions.third[r]
        meeting = 1.0
        if partner != _NO_PARTNER:
            meeting = _individuals_left(counts[partner], int(partner == first)) / N
        if third != _NO_PARTNER:
            meeting *= (
                _individuals_left(counts[third], int(third == first) + int(third == partner)) / N
            )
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
    """Advance each replica of a well-mixed population to `time` by Gillespie's method, in place.

    `counts` has the axes (replica, state). `lost_at` gets the time at which a replica first loses a
    `watched` state, and with `until_extinct` the replica stops there.

    The time of each replica's next event is drawn in advance, so a pause changes nothing. Where it
    is not yet drawn, `next_event` holds minus the present time.
    """
    weights = np.empty(len(reactions.rates))
    for replica in range(len(counts)):
        state_counts = counts[replica]
        total = _fill_transition_rates(state_counts, reactions, N, weights)
        if next_event[replica] <= 0:
            next_event[replica] = (
                -next_event[replica] - np.log(_uniform(generators, replica)) / total
            )
        while next_event[replica] <= time and not (until_extinct and lost_at[replica] >= 0):
            choice, r = _uniform(generators, replica) * total, 0
            while r < len(weights) - 1 and choice >= weights[r]:
                choice -= weights[r]
                r += 1
            if weights[r] > 0:  # Rounding can carry the choice past the last possible reaction.
                for state in range(len(state_counts)):
                    state_counts[state] += reactions.changes[r, state]
                    if watched[state] and state_counts[state] == 0 and np.isnan(lost_at[replica]):
                        lost_at[replica] = next_event[replica]
            total = _fill_transition_rates(state_counts, reactions, N, weights)
            next_event[replica] -= np.log(_uniform(generators, replica)) / total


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
    """Advance each replica of a well-mixed population's Ito equation to `time` by Heun's method.

    Each reaction adds Gaussian noise along its change, whose size is set before the step. A count
    that would fall below zero is set to zero. `counts` has the axes (replica, state), and `steps`
    counts each replica's steps. `lost_at` gets the time at which a replica first loses a `watched`
    state, and with `until_extinct` the replica stops there.
    """
    changes, predicted = reactions.changes, np.empty(counts.shape[1])
    weights, predicted_weights = np.empty(len(changes)), np.empty(len(changes))
    for replica in range(len(counts)):
        state_counts = counts[replica]
        while steps[replica] < round(time / dt) and not (until_extinct and lost_at[replica] >= 0):
            steps[replica] += 1
            _fill_transition_rates(state_counts, reactions, N, weights)
            predicted[:] = state_counts
            for r in range(len(changes)):
                radius = np.sqrt(-2 * np.log(_uniform(generators, replica)) * weights[r] * dt)
                events = weights[r] * dt + radius * np.cos(
                    2 * np.pi * _uniform(generators, replica)
                )
                for state in range(len(state_counts)):
                    predicted[state] += changes[r, state] * events
            _fill_transition_rates(predicted, reactions, N, predicted_weights)
            for state in range(len(state_counts)):
                state_counts[state] = predicted[state]
                for r in range(len(changes)):
                    state_counts[state] += (
                        changes[r, state] * (predicted_weights[r] - weights[r]) * dt / 2
                    )
            for state in range(len(state_counts)):
                # The other states give back what was overdrawn, so that the total stays N.
                if state_counts[state] < 0:
                    state_counts[state] = 0
                    state_counts *= N / state_counts.sum()
                if watched[state] and state_counts[state] == 0 and np.isnan(lost_at[replica]):
                    lost_at[replica] = (steps[replica] - 0.5) * dt


class _PopulationEngine(Engine[_Model]):
    """What the engines of finite well-mixed populations share.

    `counts` has the axes (replica, state). `clocks` says how far each replica has got, as the time
    of its next event or as a count of steps.
    """

    saved: tuple[str, ...] = ("counts", "generators", "clocks", "lost_at")

    def __init__(self, batch: Batch[_Model], threads: int) -> None:
        """Set each replica's starting counts, random generator and times of switching rates."""
        super().__init__(batch)
        N, self._threads = self.point.N, Threads(min(threads, batch.replicas))
        densities = np.array([self._starting_densities(k) for k in range(batch.replicas)])
        individuals = self._individuals(densities)
        self.counts = np.column_stack([np.maximum(N - individuals.sum(1), 0), individuals])
        self.generators = seeds(batch.random(Purpose.DYNAMICS), batch.replicas)
        self.clocks = np.zeros(batch.replicas)
        self.lost_at = np.where(batch.lacking(individuals), 0.0, np.nan)
        self._phases = list(map(_reaction_arrays, self.point.game.phases))
        self._settings = float(N), np.append(False, batch.watched), batch.record.until_extinct
        self._timelines = [
            self._timeline(replica, batch.random(Purpose.SCHEDULES, replica))
            for replica in range(batch.replicas)
            if self.point.game.schedules
        ]
        self.switched = np.zeros(batch.replicas, np.int64)  # each replica's switches so far
        self.saved += ("switched",) if self._timelines else ()

    def _timeline(self, replica: int, random: Random) -> Timeline:
        """Draw the times at which the schedules switch the rates of one replica."""
        return self.batch.timeline(replica, self.point.time, random)

    @abstractmethod
    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        """Advance the replicas whose arrays are in `state` to `time`, by these `reactions`."""

    def _switch(self, replica: int, time: float) -> None:
        """React to a switch of one replica's rates at this time. By default nothing is needed."""

    def advance(self, time: float) -> None:
        """Advance all replicas to `time`, pausing each one wherever its rates switch."""
        state = [self.counts, self.generators, self.clocks, self.lost_at]
        if not self._timelines:
            self._run_on_threads(state, float(time))
        for replica, (switches, phases) in enumerate(self._timelines):
            replica_state = [array[replica : replica + 1] for array in state]
            for index in range(self.switched[replica], switches.searchsorted(time, "right")):
                self._run(replica_state, self._phases[phases[index]], float(switches[index]))
                self._switch(replica, switches[index])
                self.switched[replica] += 1
            self._run(replica_state, self._phases[phases[self.switched[replica]]], float(time))

    def _run_on_threads(self, state: list[np.ndarray], time: float) -> None:
        """Advance all replicas of a game without schedules, with a share of them on each thread."""
        reactions, count = self._phases[0], self._threads.count

        def run(thread: int) -> None:
            """Simulate the replicas that belong to one thread.

            It works on copies, since threads that write to neighbouring memory slow each other.
            """
            share = [array[thread::count].copy() for array in state]
            self._run(share, reactions._replace(stack=reactions.stack.copy()), time)
            for array, values in zip(state, share, strict=True):
                array[thread::count] = values

        self._threads.map(run, range(count))

    def _starting_densities(self, replica: int) -> np.ndarray:
        """Return one replica's densities at time 0. Replicas differ only if the start is random."""
        if self.batch.resumption:
            return self.batch.resumption.states[replica]
        point = self.point
        random = self.batch.random(
            Purpose.START, replica if point.start.has_random_densities else 0
        )
        return point.start.densities_on(point.space, point.game, random)

    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        """Convert densities to numbers of individuals, which need not be whole."""
        return densities * self.point.N

    def densities(self) -> np.ndarray:
        """Return the densities, with the axes (replica, species).

        A replica that has stopped at an extinction has NaN.
        """
        counts, lost_at = self._shown()
        ended = self.batch.record.until_extinct & np.isfinite(lost_at) & (self.clocks > 0)
        return np.where(ended[:, None], np.nan, counts[:, 1:] / self.point.N)

    def extinction_times(self) -> np.ndarray:
        return self._shown()[1]

    def _shown(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts and the times of extinction, at the time that has been reached."""
        return self.counts, self.lost_at


class GillespieEngine(_PopulationEngine[Population]):
    """Simulates the master equation of a well-mixed population exactly, one reaction at a time."""

    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        """Convert densities to whole numbers of individuals."""
        return whole_individuals(densities * self.point.N)

    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        """Advance the replicas whose arrays are in `state` to `time`, by Gillespie's method."""
        _gillespie(*state, reactions, *self._settings, time)

    def _switch(self, replica: int, time: float) -> None:
        """Discard a replica's pending event when its rates switch at `time`.

        A negative clock tells the kernel to draw the next event anew, from that time on.
        """
        self.clocks[replica] = -time


class SdeEngine(_PopulationEngine[SteppedPopulation]):
    """Integrates Ito's equation for a well-mixed population, in steps of Heun's method."""

    _steps = Steps(0, 0.0)  # the time that has been reached

    def advance(self, time: float) -> None:
        """Take all whole steps up to `time`, and leave any rest to `_shown`."""
        self._steps = steps_in(time, self.point.dt)
        super().advance(self._steps.whole * self.point.dt)

    def _shown(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts and the times of extinction, after a short step if there is a rest."""
        whole, rest = self._steps
        if not rest:
            return self.counts, self.lost_at
        counts, lost_at = self.counts.copy(), self.lost_at.copy()
        state = counts, self.generators.copy(), np.zeros(len(counts)), lost_at
        if not self._timelines:
            _heun(*state, self._phases[0], *self._settings, rest, rest)
        for replica, (_, phases) in enumerate(self._timelines):
            reactions = self._phases[phases[self.switched[replica]]]
            replica_state = [array[replica : replica + 1] for array in state]
            _heun(*replica_state, reactions, *self._settings, rest, rest)
        lost_at[np.isnan(self.lost_at)] += whole * self.point.dt
        return counts, lost_at

    def _timeline(self, replica: int, random: Random) -> Timeline:
        """Draw the times at which one replica's rates switch, rounded to whole time steps."""
        end = self.point.time + self.point.dt  # A later switch can be rounded to the last step.
        steps, phases = self.batch.timeline(replica, end, random).in_steps(self.point.dt)
        # Each switch is due as soon as a time rounds to its step.
        return Timeline((steps - 0.4999999) * self.point.dt, phases)

    def _run(self, state: list[np.ndarray], reactions: _Reactions, time: float) -> None:
        """Advance the replicas in `state` to `time` by Heun's method.

        Counts that are no longer finite raise `SimulationError`.
        """
        _heun(*state, reactions, *self._settings, time, self.point.dt)
        if not np.isfinite(state[0]).all():
            raise SimulationError(
                f"the densities turned non-finite by t = {time:g}: use a smaller dt"
            )
