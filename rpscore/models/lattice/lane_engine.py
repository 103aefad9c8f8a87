"""The engine of all layouts with lanes: the batches of one point or many, on their streams."""

from typing import Self

import numpy as np

from rpscore.models.batch import Batch
from rpscore.models.engine import Engine
from rpscore.models.lattice.lane_pass import LanePass, LanePlan
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.passes import Pass, ScalarPass
from rpscore.models.lattice.starting_states import frame_of
from rpscore.models.threads import Threads
from rpscore.models.twins import Twinnable
from rpscore.spaces.space import Space


class LaneEngine(Engine[LatticeModelPoint], Twinnable):
    """Replica k of each batch sits on stream k modulo their number.

    Threads take a stream each. Where there are more threads than streams, they divide each pass.
    """

    def __init__(
        self, batches: list[Batch[LatticeModelPoint]], in_lanes: bool, threads: int = 1
    ) -> None:
        super().__init__(batches[0])
        self._batches, replicas = batches, self.batch.replicas
        replicas_on_stream = _replicas_per_stream(replicas, self.point.streams_of(replicas))
        self._threads = Threads(min(threads, len(replicas_on_stream)))
        plans = (
            {count: LanePlan(batches, count) for count in set(replicas_on_stream)}
            if in_lanes
            else {}
        )

        def new_pass(number: int, count: int) -> Pass:
            if not in_lanes:
                return ScalarPass(batches, number)
            threads_in_pass, side_by_side = threads // self._threads.count, self._threads.count > 1
            return LanePass(batches, number, plans[count], threads_in_pass, side_by_side)

        self.passes = [new_pass(number, count) for number, count in enumerate(replicas_on_stream)]

    def _gather(self, by_pass: list[np.ndarray]) -> np.ndarray:
        """From (batch and seat, ...) for each stream to (batch and replica, ...)."""
        count = len(self._batches)
        by_replica = [own.reshape(count, -1, *own.shape[1:]).swapaxes(0, 1) for own in by_pass]
        return np.concatenate(_interleave(by_replica).swapaxes(0, 1))

    @property
    def spaces(self) -> list[Space]:
        return [own.space for own in self.passes]

    @property
    def stopped_at(self) -> float | None:
        all_stopped = all(own.stopped_at is not None for own in self.passes)
        return float(self.extinction_times().max()) if all_stopped else None

    def advance(self, time: float) -> None:
        self._threads.map(lambda own: own.advance(time), self.passes)

    def nudge(self) -> None:
        for own in self.passes:
            own.nudge()

    def differences(self, twin: Self) -> np.ndarray:
        pairs = zip(self.passes, twin.passes, strict=True)
        return self._gather([own.differences(other) for own, other in pairs])

    def densities(self) -> np.ndarray:
        counts = self._threads.map(lambda own: own.counts(), self.passes)
        densities = self._gather(counts) / self.point.population
        if self.batch.record.until_extinct and any(own.progress.any() for own in self.passes):
            densities[np.isfinite(self.extinction_times())] = np.nan
        return densities

    def extinction_times(self) -> np.ndarray:
        return self._gather([own.extinction_times() for own in self.passes])

    def ended_at(self, lost_at: np.ndarray | None) -> float:
        """Until extinction, a batch ends with its own last replica, whatever the others do."""
        all_lost = (
            self.batch.record.until_extinct and lost_at is not None and np.isfinite(lost_at).all()
        )
        return float(np.max(lost_at)) if all_lost else self.point.time  # type: ignore[arg-type]

    def frame_of(self, batch: int, replicas: int) -> np.ndarray:
        shares = zip(self.passes, _replicas_per_stream(replicas, len(self.passes)), strict=True)
        species = len(self.point.game.species)
        by_pass = [
            np.stack(
                [
                    frame_of(states, own.space, species)
                    for states in own.states(batch, replicas_on_stream)
                ]
            )
            for own, replicas_on_stream in shares
            if replicas_on_stream
        ]
        return _interleave(by_pass)

    def _parts(self) -> list:
        return self.passes


def _replicas_per_stream(replicas: int, streams: int) -> list[int]:
    """Return how many of the first `replicas` fall to each stream."""
    return [len(range(stream, replicas, streams)) for stream in range(streams)]


def _interleave(by_stream: list) -> np.ndarray:
    """Put the replicas of all streams, along the first axis, into their order."""
    first = by_stream[0]
    whole = np.empty((sum(map(len, by_stream)), *first.shape[1:]), first.dtype)
    for stream, values in enumerate(by_stream):
        whole[stream :: len(by_stream)] = values
    return whole
