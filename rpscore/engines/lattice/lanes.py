"""The engines that drive the two lane kernels."""

from abc import abstractmethod
from collections import defaultdict

import numpy as np

from rpscore.engines.base import Engine
from rpscore.engines.jit.random import seeds
from rpscore.engines.jit.trace import aligned_zeros
from rpscore.engines.lattice.census import count_species, fill_randomly, read_states, write_states
from rpscore.engines.lattice.clock import Clock
from rpscore.engines.lattice.offers import Change, Design
from rpscore.engines.lattice.replicas import QUEUE, SCRATCH, advance_replicas
from rpscore.engines.lattice.start import starting_states
from rpscore.engines.lattice.tiles import advance_tiles
from rpscore.engines.lattice.tiling import LANES, Tiling, tiles_of, to_lanes, to_word
from rpscore.engines.lattice.windows import threshold, windows
from rpscore.model.point import Batch
from rpscore.model.start import mean_densities

_CHECKS_PER_CALL = 16
_CHECK_GROWTH = 64  # checks for extinction are 1/64 of the elapsed time apart, or a quarter of a reaction time if more


class _LaneLattice(Engine):
    saved: tuple[str, ...] = ("rows", "generators", "scratch", "progress", "lost_at")

    def __init__(self, batch: Batch, counts: tuple[int, ...], rate: float, window_span: float) -> None:
        """`rate` is that of events per row, and `window_span` the rate that an action's 32 bits stand for."""
        super().__init__(batch)
        point, game = self.point, self.point.game
        self.tiling = Tiling(point.shape[0], counts)
        groups: dict[tuple[int, int], list[Change]] = defaultdict(list)
        for low, high, before, after in windows(game):
            start = threshold(low, window_span)
            groups[start, threshold(high, window_span) - start].append((before, after))
        self.limits = np.array([*groups, (0, 0)], np.uint64)
        self.design = Design(
            species=len(game.species),
            groups=tuple(map(tuple, groups.values())),
            always=set(groups) <= {(0, 2**32)},
            dim=point.dim,
            closed=point.boundary == "closed",
            rows=16 if self.tiling.rows <= 2**16 else 32,
        )
        self.classes, self.real = self.tiling.real_cells()
        self.rows = aligned_zeros((self.tiling.rows, self.design.planes, 8), np.uint64)
        self.scratch = aligned_zeros((SCRATCH,), np.uint32)
        self.generators = seeds(batch.random(0), 65)
        self.clock = Clock(self.tiling.rows * rate, batch.stream)
        self._least_gap = max(1, round(self.clock.rate / (4 * (game.fastest_rate or rate or 1))))
        self.progress = np.zeros(3, np.int64)  # events done, the event of the last check, checks done
        self._fill()
        self.lost_at = np.where(self.densities().all(1), np.nan, 0.0)

    def _fill(self) -> None:
        if self.point.start.kind == "fixed_point":
            limits = [threshold(min(limit, 1), 1) for limit in mean_densities(self.point).cumsum().round(10)]
            unused = min((limit & -limit).bit_length() - 1 if limit else 32 for limit in limits)
            arguments = seeds(self.batch.random(2), 32), np.array(limits, np.uint64) >> unused, 32 - unused
            fill_randomly(self.design.species)(self.rows, len(self.rows), *arguments)
            return
        for replica in range(self.batch.replicas):
            states = starting_states(self.batch, replica).ravel()
            write_states(self.rows, *self.tiling.places, replica * self.tiling.tiles, states)

    @abstractmethod
    def _run(self, stops: np.ndarray, watched: np.ndarray, present: np.ndarray) -> None: ...

    def _by_replica(self, by_lane: np.ndarray) -> np.ndarray:
        """Split the last axis into (replica, tile)."""
        replicas, tiles = self.batch.replicas, self.tiling.tiles
        return by_lane[..., : replicas * tiles].reshape(*by_lane.shape[:-1], replicas, tiles)

    def advance(self, time: float) -> None:
        target = self.clock.events(time)
        while self.progress[0] < target and self.stopped_at is None:
            done, last_check, checks = self.progress.tolist()
            marks = [last_check]
            for _ in range(_CHECKS_PER_CALL - checks % _CHECKS_PER_CALL):
                if (following := marks[-1] + max(self._least_gap, marks[-1] // _CHECK_GROWTH)) > target:
                    break
                marks.append(following)
            self._run_and_check(done, marks, marks[1:] or [target])

    @property
    def stopped_at(self) -> float | None:
        """Only after whole groups of checks, so that where a batch stops does not depend on its pauses."""
        done, last_check, checks = self.progress.tolist()
        at_group_end = checks > 0 and checks % _CHECKS_PER_CALL == 0 and done == last_check
        if self.batch.record.until_extinct and at_group_end and np.isfinite(self.lost_at).all():
            return min(done / self.clock.rate, self.point.time)
        return None

    def _run_and_check(self, done: int, marks: list[int], stops: list[int]) -> None:
        """Run through `stops`, and date each new extinction between the two of `marks` that bracket it."""
        alive, watched = np.isnan(self.lost_at), np.zeros(LANES, bool)
        self._by_replica(watched)[alive] = len(marks) > 1
        present = np.empty((len(stops), self.design.species, 8), np.uint64)
        self._run(np.array([done, *stops], np.int64), to_word(watched), present)
        self.progress[:] = stops[-1], marks[-1], self.progress[2] + len(marks) - 1
        if len(marks) > 1:
            lost = ~self._by_replica(to_lanes(present)).max(-1).all(1) & alive
            if (newly := lost.any(0)).any():
                middles = np.convolve(marks, [0.5, 0.5], "valid") / self.clock.rate
                self.lost_at[newly] = np.minimum(middles, self.point.time)[lost.argmax(0)[newly]]

    def densities(self) -> np.ndarray:
        counts = np.zeros((self.design.species, 64, 8), np.uint64)
        count_species(self.design.species)(self.rows, len(self.rows), self.classes, self.real, counts)
        return self._by_replica(counts.transpose(0, 2, 1).reshape(-1, LANES)).sum(-1).T / self.point.N

    def extinction_times(self) -> np.ndarray:
        since_check = min(self.progress[:2].mean() / (self.clock.rate or 1), self.point.time)
        return np.where(np.isnan(self.lost_at) & ~self.densities().all(1), since_check, self.lost_at)

    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.tiling.places

    def frame(self, replicas: int) -> np.ndarray:
        states = np.empty((replicas, self.point.N), np.uint8)
        read_states(self.rows, *self._places(), self.tiling.tiles, states)
        return states.reshape(replicas, *self.point.shape)


class ReplicaLattice(_LaneLattice):
    saved = (*_LaneLattice.saved, "labels")

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        point, reactions = batch.point, batch.point.game.fastest_rate
        rate = 2 * reactions + (point.epsilon or 0)
        super().__init__(batch, (1,) * point.dim, rate, reactions)
        self.labels = np.pad(np.arange(point.N, dtype=f"uint{self.design.rows}"), (0, QUEUE))
        self._settings = self.limits, threshold(2 * reactions, rate), point.L

    def _run(self, stops: np.ndarray, watched: np.ndarray, present: np.ndarray) -> None:
        state = self.rows, self.labels, self.generators, self.scratch
        advance_replicas(self.design)(*state, *self._settings, stops, len(present), watched, present)

    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.labels[:-QUEUE].astype(np.uint32), self.tiling.places[1]


class TileLattice(_LaneLattice):
    def __init__(self, batch: Batch, threads: int = 1) -> None:
        point, epsilon = batch.point, batch.point.epsilon or 0
        span = max(point.game.fastest_rate, epsilon)
        super().__init__(batch, tiles_of(point), 2 * span, span)
        extents = np.array([*self.tiling.extents, *self.tiling.strides()], np.int64)
        table = self.tiling.axes()
        axes = aligned_zeros(table.shape, np.uint64)
        axes[:] = table
        self._settings = self.limits, threshold(epsilon, span), extents, axes

    def _run(self, stops: np.ndarray, watched: np.ndarray, present: np.ndarray) -> None:
        state = self.rows, self.classes, self.real, self.generators, self.scratch
        advance_tiles(self.design)(*state, *self._settings, stops, len(present), watched, present)
