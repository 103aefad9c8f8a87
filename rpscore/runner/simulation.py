"""A bundle under way: when to pause its engine, and what to record."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rpscore.models.batch_groups import BatchGroup
from rpscore.spaces.stored_spaces import space_arrays
from rpscore.store.run_format import Variable, coordinates

AddFrame = Callable[[int, int, np.ndarray], None]  # takes a batch's index, a frame's, and the frame
_SLICE_SECONDS = 0.2  # how long the engine runs before signals and progress are attended to
_PREVIEW_SITES = 2**22


@dataclass
class Progress:
    """How far a simulation has got."""

    time: float = 0.0
    samples: int = 0
    frames: int = 0  # of all batches together
    cpu_seconds: float = 0.0


class _Frame(NamedTuple):
    time: float
    batch: int
    number: int


class Outcome(NamedTuple):
    """All that is stored of one batch, apart from its frames and its description."""

    variables: dict[str, Variable]
    attributes: dict[str, float]


class Simulation:
    """Keeps the series of densities, and hands each frame to `add_frame`."""

    def __init__(self, batch_group: BatchGroup, add_frame: AddFrame, threads: int = 1) -> None:
        began, first = time.process_time(), batch_group.first
        self.batch_group, self._add_frame, self._replicas = batch_group, add_frame, first.replicas
        self.engine = batch_group.engine(threads)
        self._sample_times = batch_group.sample_times
        self._frames = sorted(  # the last of each batch is in its outcome
            _Frame(when, index, number)
            for index, batch in enumerate(batch_group.batches)
            for number, when in enumerate(batch.frame_times[:-1].tolist())
        )
        dtype = np.float32 if first.point.space.dim else np.float64
        self._series = {
            name: np.full((len(own), len(self._sample_times), *own.shape[1:]), np.nan, dtype)
            for name, own in self.engine.series().items()
        }
        self.progress = Progress(cpu_seconds=time.process_time() - began)

    def slices(self) -> Iterator[None]:
        """Run to the end, yielding about five times a second, where `state` may be saved."""
        progress = self.progress
        stride = (
            self.batch_group.first.point.time * _SLICE_SECONDS / 4 / self.batch_group.cost.seconds
        )
        while progress.samples < len(self._sample_times) and self.engine.stopped_at is None:
            began, worked = time.monotonic(), time.process_time()
            next_sample = self._sample_times[progress.samples]
            due = min(next_sample, self._next_frame_time)
            progress.time = float(min(due, progress.time + stride))
            self.engine.advance(progress.time)
            took = time.monotonic() - began
            if progress.time < due or took > _SLICE_SECONDS:
                stride *= min(2, max(0.25, _SLICE_SECONDS / (took + 1e-9)))

            if progress.time == next_sample and self.engine.stopped_at is None:
                for name, values in self.engine.series().items():
                    self._series[name][:, progress.samples] = values
                progress.samples += 1
            progress.cpu_seconds += time.process_time() - worked
            while progress.time == self._next_frame_time:
                _, batch, number = self._frames[progress.frames]
                self._add_frame(batch, number, self.engine.frame_of(batch, self._replicas))
                progress.frames += 1
            yield

    @property
    def _next_frame_time(self) -> float:
        taken = self.progress.frames
        return self._frames[taken].time if taken < len(self._frames) else np.inf

    def _part_of(self, index: int) -> tuple[slice, np.ndarray]:
        """Return the replicas and the samples of one batch, as indices of the series."""
        samples = self._sample_times.searchsorted(self.batch_group.batches[index].sample_times)
        return slice(index * self._replicas, (index + 1) * self._replicas), samples

    @cached_property
    def _extinction_times(self) -> np.ndarray | None:
        return self.engine.extinction_times()

    def outcome(self, index: int) -> Outcome:
        """Of one batch, once the slices are done. It also hands over that batch's last frame."""
        batch = self.batch_group.batches[index]
        (own, samples), space = self._part_of(index), batch.point.space
        dims = "replica", "time", "species"
        found = {
            name: Variable(dims[: values.ndim], values[own].take(samples, 1))
            for name, values in self._series.items()
        }
        lost_at = None if self._extinction_times is None else self._extinction_times[own]
        if lost_at is not None:
            found["extinction_time"] = Variable(("replica",), lost_at)
        if batch.record.frames:
            self._add_frame(
                index, batch.record.frames - 1, self.engine.frame_of(index, self._replicas)
            )
        elif space.dim and space.sites <= _PREVIEW_SITES and batch.number == 0:
            preview = self.engine.frame_of(index, 1)[0]
            found["preview"] = Variable(batch.point.frame_format.dims, preview)
        if batch.record.frames or "preview" in found:
            drawn = batch.point.is_disordered and batch.record.frames > 0  # a preview has one space
            arrays = space_arrays(self.engine.spaces, self._replicas, drawn)
            found |= {name: Variable(*own) for name, own in arrays.items()}
        cpu_seconds = self.progress.cpu_seconds / len(self.batch_group.batches)
        attributes = {"ended_at": self.engine.ended_at(lost_at), "cpu_seconds": cpu_seconds}
        return Outcome(found | coordinates(batch, self._sample_times[samples]), attributes)

    def skip_to(
        self,
        time: float,
        engine_state: dict[str, np.ndarray],
        series: Iterable[dict[str, np.ndarray]],
        frames: Iterable[Iterable[np.ndarray]],
    ) -> None:
        """Take over what another has done until `time`. The series and frames are by batch."""
        last_sample = 0.0
        for index, (of_batch, own_frames) in enumerate(zip(series, frames, strict=True)):
            replicas, samples = self._part_of(index)
            for name, values in of_batch.items():
                taken = samples[: values.shape[1]]
                self._series[name][replicas, taken] = values
                last_sample = max(last_sample, self._sample_times[taken[-1]])
            for number, frame in enumerate(own_frames):
                self._add_frame(index, number, frame)
                self.progress.frames += 1
        self.engine.restore(engine_state)
        self.progress.time = time
        self.progress.samples = int(self._sample_times.searchsorted(last_sample, "right"))

    def state(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold."""
        return self.engine.state() | self._series | {"progress": np.array(astuple(self.progress))}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from a checkpoint's `state`."""
        self.engine.restore(state)
        self._series = {name: state[name] for name in self._series}
        now, samples, frames, cpu_seconds = state["progress"].tolist()
        self.progress = Progress(now, int(samples), int(frames), cpu_seconds)
