"""The lattice model, one update at a time: the readable statement of it, and the oracle for the lane kernels."""

import numpy as np
from numba import uint64

from rpscore.engines.base import Engine
from rpscore.engines.jit.cache import compiled
from rpscore.engines.jit.random import GOLDEN, seeds, splitmix
from rpscore.engines.lattice.clock import Clock
from rpscore.engines.lattice.start import starting_states
from rpscore.engines.lattice.windows import threshold, windows
from rpscore.model.point import Batch

_WALL = 16  # what a site sees beyond a closed boundary
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)


@compiled
def _update(
    sites: np.ndarray,
    counts: np.ndarray,
    generator: np.ndarray,
    outcomes: np.ndarray,
    exchange_from: int,
    strides: np.ndarray,
    L: int,
    closed: bool,
    until_extinct: bool,
    updates: int,
) -> int:
    """Pick a site, a neighbour and an action, again and again. Returns the update that first lost a species, or 0."""
    counter, side, lost_at = generator[0], uint64(L), 0
    for update in range(1, updates + 1):
        # Multiplying 32 random bits by n leaves a choice among n in the high half, and random bits in the low.
        counter += GOLDEN
        bits = splitmix(counter)
        action = (bits & _LOW) * uint64(2 * len(strides))
        axis, forward, action = action >> uint64(33), (action >> _HALF) & uint64(1), action & _LOW
        first = ((bits >> _HALF) * uint64(len(sites))) >> _HALF
        along = ((((bits >> _HALF) * strides[uint64(len(strides) - 1) - axis]) & _LOW) * side) >> _HALF
        wraps = along == forward * (side - uint64(1))
        step = (uint64(2) * forward - uint64(1)) * strides[axis]
        second = first + step - uint64(wraps) * side * step
        x, y = sites[first], sites[second]
        at_wall = closed and wraps

        if action >= exchange_from:
            if not at_wall:
                sites[first], sites[second] = y, x
            continue
        seen = _WALL if at_wall else y
        k = 0
        while action >= outcomes[x, seen, k, 0]:
            k += 1
        new_x, new_y = outcomes[x, seen, k, 1], y if at_wall else outcomes[x, seen, k, 2]
        if new_x != x or new_y != y:
            sites[first], sites[second] = new_x, new_y
            counts[new_x] += 1
            counts[new_y] += 1
            counts[x] -= 1
            counts[y] -= 1
            if not lost_at and ((x and not counts[x]) or (y and not counts[y])):
                lost_at = update
                if until_extinct:
                    break
    generator[0] = counter
    return lost_at


class ScalarLattice(Engine):
    saved = ("sites", "counts", "generators", "updates", "lost_at")

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        super().__init__(batch, threads)
        point, game = self.point, self.point.game
        total = game.fastest_rate + (point.epsilon or 0)
        self.sites = np.stack([starting_states(batch, k).ravel() for k in range(batch.replicas)])
        self.counts = np.stack([np.bincount(sites, minlength=len(game.species) + 1) for sites in self.sites])
        self.generators = seeds(batch.random(0), batch.replicas, 2)
        self.clocks = [Clock(point.N * total, int(seed)) for seed in self.generators[:, 1]]
        self.updates = np.zeros(batch.replicas, np.int64)
        self.lost_at = np.where(self.counts[:, 1:].all(1), np.nan, 0.0)
        self._strides = np.array([point.shape[0] ** axis for axis in range(point.dim)], np.uint64)
        self._exchange_from = threshold(game.fastest_rate, total)
        self._outcomes = self._tabulate(total)

    def _tabulate(self, total: float) -> np.ndarray:
        """For each pair of states, rows of (upper limit of the action, new first state, new second state)."""
        rows: dict[tuple[int, int], list[tuple[int, ...]]] = {}
        for _, high, before, after in windows(self.point.game):
            for y in before[1:] or range(_WALL + 1):
                rows.setdefault((before[0], y), []).append((threshold(high, total), *after, y)[:3])
        table = np.full((_WALL, _WALL + 1, 1 + max(map(len, rows.values()), default=0), 3), 2**32, np.int64)
        table[..., 1], table[..., 2] = np.arange(_WALL)[:, None, None], np.arange(_WALL + 1)[:, None]
        for pair, own in rows.items():
            table[pair][: len(own)] = own
        return table

    @property
    def stopped_at(self) -> float | None:
        all_lost = self.batch.record.until_extinct and self.updates.any() and np.isfinite(self.lost_at).all()
        return float(self.lost_at.max()) if all_lost else None

    def advance(self, time: float) -> None:
        rules = self._outcomes, self._exchange_from, self._strides, self.point.L, self.point.boundary == "closed"
        until_extinct = self.batch.record.until_extinct
        for k, clock in enumerate(self.clocks):
            if until_extinct and np.isfinite(self.lost_at[k]):
                continue
            due = clock.events(time) - int(self.updates[k])
            lost_at = _update(self.sites[k], self.counts[k], self.generators[k], *rules, until_extinct, due)
            if lost_at and np.isnan(self.lost_at[k]):
                self.lost_at[k] = min((self.updates[k] + lost_at) / clock.rate, self.point.time)
            self.updates[k] += due

    def densities(self) -> np.ndarray:
        densities = self.counts[:, 1:] / self.point.N
        if self.batch.record.until_extinct:
            densities[np.isfinite(self.lost_at) & (self.updates > 0)] = np.nan
        return densities

    def frame(self, replicas: int) -> np.ndarray:
        return self.sites[:replicas].reshape(-1, *self.point.shape).copy()

    def extinction_times(self) -> np.ndarray:
        return self.lost_at
