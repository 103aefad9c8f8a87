"""Advances an engine through a simulation, and pauses it to record samples and frames."""

import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.pace import Pace
from rpscore.runner.time_series import Series, TimeSeries
from rpscore.spaces.space import Space
from rpscore.spaces.stored_spaces import space_arrays
from rpscore.store.run_format import LabelledArray, coordinates, schedule_variables

# The arguments are the batch, the frame's number, and the frame itself.
AddFrame = Callable[[Batch, int, np.ndarray], None]
_PREVIEW_SITES = 2**22  # up to this size, a run without frames keeps one final snapshot


@dataclass
class Progress:
    """How far a simulation has got."""

    time: float = 0.0
    cpu_seconds: float = 0.0  # since the last batch ended


class Outcome(NamedTuple):
    """The results of one batch, apart from its frames and from the metadata known beforehand."""

    variables: dict[str, LabelledArray]
    attributes: dict[str, float]


def space_variables(batch: Batch, spaces: list[Space]) -> dict[str, LabelledArray]:
    """Return the removed sites, edges and maps that a batch with frames or a preview keeps."""
    # A preview shows one replica, so it needs only one realisation of the disorder.
    has_realisations = batch.point.is_disordered and batch.record.frames > 0
    with_maps = has_realisations or batch.record.frames > 1
    arrays = space_arrays(spaces, batch.replicas, has_realisations, with_maps)
    return {name: LabelledArray(*array) for name, array in arrays.items()}


class RecordedRun:
    """A running simulation of a group of batches, which may end at different times.

    It keeps the time series of the densities, and hands each frame (snapshot) to `add_frame`.
    """

    def __init__(self, batch_group: BatchGroup, add_frame: AddFrame, threads: int = 1) -> None:
        """Start the engine at time 0, allocate the time series, and list the times to pause at."""
        began = time.process_time()
        self.batch_group, self._add_frame = batch_group, add_frame
        self.engine = batch_group.engine(threads)
        at_start = self.engine.series()
        # For each time at which batches have yet to end, from the earliest, their time series.
        self._running = {
            batches[0].point.time: TimeSeries(batches, batch_group.trajectory_of, at_start)
            for batches in batch_group.by_time
        }
        self._samples_at: dict[float, list[tuple[float, int]]] = defaultdict(list)
        for end, series in self._running.items():
            for number, when in enumerate(series.times.tolist()):
                self._samples_at[when].append((end, number))
        self._frames_at: dict[float, list[tuple[Batch, int]]] = defaultdict(list)
        for batch in batch_group.batches:  # `_outcome` takes each batch's last frame
            for number, when in enumerate(batch.frame_times[:-1].tolist()):
                self._frames_at[when].append((batch, number))
        self._pauses, self._next_pause = sorted({*self._samples_at, *self._frames_at}), 0
        self.progress = Progress(cpu_seconds=time.process_time() - began)

    @property
    def is_over(self) -> bool:
        """Whether the engine has reached the group's end, or has stopped at the last extinction."""
        return self._next_pause == len(self._pauses) or self.engine.stopped_at is not None

    def slices(self) -> Iterator[Iterator[tuple[Batch, Outcome]]]:
        """Run the simulation to its end, and record the samples and frames as their times come.

        This yields about five times a second, so that the caller can show progress or save `state`.
        It yields the batches that have just ended, with their outcomes, which the caller must take
        first.
        """
        progress, group = self.progress, self.batch_group
        pace = Pace(group.first.point.time / group.cost.seconds)
        while self._running:
            cpu_began, pause = time.process_time(), self._pauses[self._next_pause]
            progress.time = pace.slice(self.engine.advance, progress.time, pause)
            if progress.time == pause:
                self._record(pause)
                self._next_pause += 1
            progress.cpu_seconds += time.process_time() - cpu_began
            yield self._ended_batches()

    def _record(self, now: float) -> None:
        """Take the samples and the frames that are due at this time."""
        if now in self._samples_at and self.engine.stopped_at is None:
            present = self.engine.series()
            for end, number in self._samples_at[now]:
                self._running[end].record(number, present)
        for batch, number in self._frames_at.get(now, ()):
            self._add_frame(batch, number, self._frame(batch, batch.replicas))

    def _frame(self, batch: Batch, replicas: int) -> np.ndarray:
        """Return a snapshot of each of a batch's first `replicas`."""
        return self.engine.frame_of(self.batch_group.trajectory_of[batch], replicas)

    def _ended_batches(self) -> Iterator[tuple[Batch, Outcome]]:
        """Yield each batch that has just ended, with its outcome.

        These batches divide the CPU time since the last ones ended, so that none is counted twice.
        """
        reached = np.inf if self.is_over else self.progress.time
        if next(iter(self._running)) > reached:
            return
        ended = [self._running.pop(end) for end in list(self._running) if end <= reached]
        cpu_seconds = self.progress.cpu_seconds / sum(len(series.batches) for series in ended)
        self.progress.cpu_seconds = 0.0
        lost_at = self.engine.extinction_times()
        for series in ended:
            for batch in series.batches:
                yield batch, self._outcome(batch, series.of(batch), lost_at, cpu_seconds)

    def _outcome(
        self, batch: Batch, series: Series, lost_at: np.ndarray | None, cpu_seconds: float
    ) -> Outcome:
        """Collect the results of a batch that has just ended.

        `lost_at` has the times of extinction of all the engine's replicas. The batch's last frame
        goes to `add_frame`. If no frames were asked for, a point's first batch keeps a `preview`
        instead: the final state of one replica.
        """
        point, dims = batch.point, ("replica", "time", "species")
        variables = {
            name: LabelledArray(dims[: values.ndim], values) for name, values in series.items()
        }
        if lost_at is not None:
            by_trajectory = lost_at.reshape(-1, batch.replicas)
            # The lattice dates an extinction by its event, which can put it just after the end.
            lost_at = np.minimum(by_trajectory[self.batch_group.trajectory_of[batch]], point.time)
            variables["extinction_time"] = LabelledArray(("replica",), lost_at)
        if batch.record.frames:
            self._add_frame(batch, batch.record.frames - 1, self._frame(batch, batch.replicas))
        elif point.space.dim and point.space.sites <= _PREVIEW_SITES and batch.number == 0:
            variables["preview"] = LabelledArray(point.frame_format.dims, self._frame(batch, 1)[0])
        if batch.record.frames or "preview" in variables:
            variables |= space_variables(batch, self.engine.spaces)
        variables |= schedule_variables(batch)
        attributes = {
            "ended_at": self.engine.ended_at(lost_at, point.time),
            "cpu_seconds": cpu_seconds,
        }
        return Outcome(variables | coordinates(batch, batch.sample_times), attributes)

    def skip_to(
        self,
        time: float,
        engine_state: dict[str, np.ndarray],
        series: Mapping[Batch, Series],
        frames: Mapping[Batch, Iterable[np.ndarray]],
    ) -> None:
        """Jump ahead to `time`, by adopting an engine's state, and what was recorded until then.

        The `frames` are those that `add_frame` has not had yet.
        """
        for batch, batch_frames in frames.items():
            for number, frame in enumerate(batch_frames):
                self._add_frame(batch, number, frame)
        self.engine.restore(engine_state)
        for batch, values in series.items():
            self._running[batch.point.time].adopt(batch, values)
        self.progress.time, self._next_pause = time, bisect_right(self._pauses, time)

    def state(self) -> dict[str, np.ndarray]:
        """Return the arrays for a checkpoint: the engine's state, the series and the progress."""
        recorded = {
            f"{name} {batch.identity}": values
            for series in self._running.values()
            for batch in series.batches
            for name, values in series.of(batch).items()
        }
        return self.engine.state() | recorded | {"progress": np.array(astuple(self.progress))}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Resume from the arrays that `state` returned, which may hold further batches too."""
        names = list(self.engine.series())
        series = {
            batch: {name: state[f"{name} {batch.identity}"] for name in names}
            for batch in self.batch_group.batches
        }
        now, cpu_seconds = state["progress"].tolist()
        self.skip_to(now, state, series, frames={})
        self.progress.cpu_seconds = cpu_seconds
