"""The course of one batch: when to pause the engine, and what to record."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from rpscore.engines import MODELS, start_engine
from rpscore.model.point import Batch
from rpscore.store.layout import Variable, coordinates, frame_dims

_SLICE_SECONDS = 0.2  # how long the engine runs before signals and progress are attended to
_PREVIEW_SITES = 2**22


class Course:
    def __init__(self, batch: Batch, add_frame: Callable[[int, np.ndarray], None], threads: int = 1) -> None:
        self.batch, self._add_frame, began = batch, add_frame, time.process_time()
        self.engine = start_engine(batch, threads)
        self._samples, self._frames = batch.sample_times, batch.frame_times
        dtype = np.float32 if batch.point.shape else np.float64
        self._series = {
            name: np.full((len(first), len(self._samples), first.shape[1]), np.nan, dtype)
            for name, first in self.engine.series().items()
        }
        self.time, self._sampled, self._framed, self.seconds = 0.0, 0, 0, time.process_time() - began

    def slices(self) -> Iterator[None]:
        """Run to the end, yielding about five times a second at points where `state` may be saved."""
        end = self.batch.point.time
        stride = end * _SLICE_SECONDS / 4 / MODELS[self.batch.point.model].cost(self.batch).seconds
        while self._sampled < len(self._samples) and self.engine.stopped_at is None:
            began, worked = time.monotonic(), time.process_time()
            next_frame = self._frames[self._framed] if self._framed < len(self._frames) else np.inf
            due = min(self._samples[self._sampled], next_frame)
            self.time = float(min(due, self.time + stride))
            self.engine.advance(self.time)
            took = time.monotonic() - began
            if self.time < due or took > _SLICE_SECONDS:
                stride *= min(2, max(0.25, _SLICE_SECONDS / (took + 1e-9)))
            frame = self.engine.frame(self.batch.replicas) if self.time == next_frame else None
            if self.time == self._samples[self._sampled] and self.engine.stopped_at is None:
                for name, values in self.engine.series().items():
                    self._series[name][:, self._sampled] = values
                self._sampled += 1
            self.seconds += time.process_time() - worked
            if frame is not None:
                self._add_frame(self._framed, frame)
                self._framed += 1
            yield

    def variables(self) -> dict[str, Variable]:
        """Everything but the frames."""
        batch = self.batch
        found = {name: Variable(("replica", "time", "species"), values) for name, values in self._series.items()}
        if (lost_at := self.engine.extinction_times()) is not None:
            found["extinction_time"] = Variable(("replica",), lost_at)
        small = batch.point.shape and np.prod(batch.point.shape) <= _PREVIEW_SITES
        if small and not batch.record.frames and batch.number == 0:
            found["preview"] = Variable(frame_dims(batch), self.engine.frame(1)[0])
        return found | coordinates(batch)

    def attributes(self) -> dict[str, float]:
        stopped_at = self.engine.stopped_at
        return {"ended_at": self.batch.point.time if stopped_at is None else stopped_at, "cpu_seconds": self.seconds}

    def state(self) -> dict[str, np.ndarray]:
        position = np.array([self.time, self._sampled, self._framed, self.seconds])
        return self.engine.state() | self._series | {"position": position}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.engine.restore(state)
        self._series = {name: state[name] for name in self._series}
        self.time, sampled, framed, self.seconds = state["position"].tolist()
        self._sampled, self._framed = int(sampled), int(framed)
