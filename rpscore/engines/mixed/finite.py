"""A well-mixed population of N: the master equation simulated exactly, and its Ito approximation."""

import numpy as np
from numba import njit, uint64

from rpscore.engines.base import Engine
from rpscore.engines.jit.cache import compiled
from rpscore.engines.jit.random import GOLDEN, seeds, splitmix
from rpscore.errors import SimulationError
from rpscore.model.point import Batch
from rpscore.model.start import starting_densities


@njit(inline="always")
def _uniform(generators: np.ndarray, replica: int) -> float:
    generators[replica] += GOLDEN
    return ((splitmix(generators[replica]) >> uint64(11)) + 0.5) * 2.0**-53


@njit(inline="always")
def _weigh(counts: np.ndarray, before: np.ndarray, rates: np.ndarray, N: float, weights: np.ndarray) -> float:
    """The supplement's transition rates: N k x y for a pair at densities x and y, N k x for one site."""
    total = 0.0
    for r in range(len(rates)):
        partner = counts[before[r, 1]] / N if before[r, 1] >= 0 else 1.0
        if before[r, 0] == before[r, 1] and counts[before[r, 0]] < 2:
            partner = 0.0  # nobody can meet itself
        weights[r] = max(rates[r] * counts[before[r, 0]] * partner, 0.0)
        total += weights[r]
    return total


@compiled
def _gillespie(
    counts: np.ndarray,
    generators: np.ndarray,
    clocks: np.ndarray,
    lost_at: np.ndarray,
    before: np.ndarray,
    changes: np.ndarray,
    rates: np.ndarray,
    N: float,
    until_extinct: bool,
    time: float,
) -> None:
    """`clocks` holds the time of each replica's next event, drawn in advance so that a pause changes nothing."""
    weights = np.empty(len(rates))
    for k in range(len(counts)):
        own = counts[k]
        total = _weigh(own, before, rates, N, weights)
        if clocks[k] == 0:
            clocks[k] = -np.log(_uniform(generators, k)) / total
        while clocks[k] <= time and not (until_extinct and lost_at[k] >= 0):
            choice, r = _uniform(generators, k) * total, 0
            while r < len(rates) - 1 and choice >= weights[r]:
                choice -= weights[r]
                r += 1
            for s in range(len(own) if weights[r] > 0 else 0):
                own[s] += changes[r, s]
                if s and own[s] == 0 and np.isnan(lost_at[k]):
                    lost_at[k] = clocks[k]
            total = _weigh(own, before, rates, N, weights)
            clocks[k] -= np.log(_uniform(generators, k)) / total


@compiled
def _heun(
    counts: np.ndarray,
    generators: np.ndarray,
    steps: np.ndarray,
    lost_at: np.ndarray,
    before: np.ndarray,
    changes: np.ndarray,
    rates: np.ndarray,
    N: float,
    until_extinct: bool,
    time: float,
    dt: float,
) -> None:
    """Each reaction adds Gaussian noise along its own change, sized at the start of the step. Zero absorbs."""
    weights, later, predicted = np.empty(len(rates)), np.empty(len(rates)), np.empty(counts.shape[1])
    for k in range(len(counts)):
        own = counts[k]
        while steps[k] < round(time / dt) and not (until_extinct and lost_at[k] >= 0):
            steps[k] += 1
            _weigh(own, before, rates, N, weights)
            predicted[:] = own
            for r in range(len(rates)):
                radius = np.sqrt(-2 * np.log(_uniform(generators, k)) * weights[r] * dt)
                events = weights[r] * dt + radius * np.cos(2 * np.pi * _uniform(generators, k))
                for s in range(len(own)):
                    predicted[s] += changes[r, s] * events
            _weigh(predicted, before, rates, N, later)
            for s in range(len(own)):
                own[s] = predicted[s]
                for r in range(len(rates)):
                    own[s] += changes[r, s] * (later[r] - weights[r]) * dt / 2
            for s in range(len(own)):
                if own[s] < 0:  # the others give back what was overdrawn, so that N is kept
                    own[s] = 0
                    own *= N / own.sum()
                if s and own[s] == 0 and np.isnan(lost_at[k]):
                    lost_at[k] = (steps[k] - 0.5) * dt


class WellMixed(Engine):
    saved = ("counts", "generators", "clocks", "lost_at")

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        super().__init__(batch, threads)
        point, game = self.point, self.point.game
        randoms = (batch.random(1, k if point.start.kind == "noise" else 0) for k in range(batch.replicas))
        individuals = self._individuals(np.array([starting_densities(point, random) for random in randoms]))
        self.counts = np.column_stack([np.maximum(point.N - individuals.sum(1), 0), individuals])
        self.generators = seeds(batch.random(0), batch.replicas)
        self.clocks = np.zeros(batch.replicas)
        self.lost_at = np.where(individuals.all(1), np.nan, 0.0)
        count = len(game.species)
        changes = np.array([r.change(count) for r in game.reactions], float).reshape(-1, count)
        moves = changes.any(1)
        before = np.array([(*r.before, -1)[:2] for r in game.reactions], np.int64).reshape(-1, 2)[moves]
        rates = np.array([r.rate for r in game.reactions], float)[moves]
        changes = np.column_stack([-changes.sum(1), changes])[moves]
        self._rules = before, changes, rates, float(point.N), batch.record.until_extinct

    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        """Whole numbers that add up to no more than N, and to N where the densities add up to 1."""
        wanted = (densities * self.point.N).round(6)
        whole = np.floor(wanted)
        rank = np.argsort(np.argsort(whole - wanted, axis=1, kind="stable"), axis=1)
        return whole + (rank < (wanted - whole).sum(1, keepdims=True).round())

    def advance(self, time: float) -> None:
        _gillespie(self.counts, self.generators, self.clocks, self.lost_at, *self._rules, float(time))

    def densities(self) -> np.ndarray:
        ended = self.batch.record.until_extinct & np.isfinite(self.lost_at) & (self.clocks > 0)
        return np.where(ended[:, None], np.nan, self.counts[:, 1:] / self.point.N)

    def extinction_times(self) -> np.ndarray:
        return self.lost_at


class Sde(WellMixed):
    def _individuals(self, densities: np.ndarray) -> np.ndarray:
        return densities * self.point.N

    def advance(self, time: float) -> None:
        _heun(self.counts, self.generators, self.clocks, self.lost_at, *self._rules, float(time), self.point.dt)
        if not np.isfinite(self.counts).all():
            raise SimulationError(f"the densities turned non-finite by t = {time:g}: use a smaller dt")
