"""Records samples and frames of a simulation whose end is not known, and makes a run of them."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from rpscore._limits import usable_memory
from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.models.batch import Batch
from rpscore.models.switch_times import SCHEDULE_PHASE
from rpscore.runner.recorded_run import space_variables
from rpscore.runner.time_series import Series
from rpscore.stepping.segment import Segment
from rpscore.store.run_dataset import joined_batches
from rpscore.store.run_format import attributes
from rpscore.sweep.rows import Row

_LONGEST_FIRST_INTERVAL = 64  # between two samples, in reaction times


class Wishes(NamedTuple):
    """What is to be recorded of a simulation."""

    samples: int  # Between so many intervals and twice as many cover the time so far.
    sample_gap: float  # Samples within a step are no closer than this.
    frames: int | None  # how many of the latest frames are kept; None for all
    frame_interval: float
    is_interval_fixed: bool  # If not, the interval is shortened to divide each step.


class _Entry(NamedTuple):
    """What was recorded at one time."""

    time: float
    arrays: Series  # with the replica as their first axis
    phases: np.ndarray  # of each replica's schedules


class Recording:
    """The samples of the densities and the frames of a simulation, up to its present time.

    Samples are evenly spaced. When there would be too many, their interval doubles, and every other
    one is dropped. So a simulation can run for ever.
    """

    def __init__(self, row: Row, wishes: Wishes, segment: Segment) -> None:
        """Take the first sample, and the first frame if several are kept."""
        self._point, self._wishes = row.point, wishes
        frame_format = row.point.frame_format
        self._frame_bytes = (
            row.replicas * math.prod(frame_format.shape) * frame_format.dtype.itemsize
        )
        self._sample_interval, self._frames_due = 0.0, set[float]()
        self._samples = [self._sample(0.0, segment)]
        self._keeps_movie = bool(row.point.space.dim) and wishes.frames not in (0, 1)
        self._frames: deque[_Entry] = deque(maxlen=wishes.frames)
        if self._keeps_movie:
            self._frames.append(self._frame(0.0, segment))

    def _sample(self, time: float, segment: Segment) -> _Entry:
        """Read the present densities, in the precision that a run has."""
        dtype = np.float32 if self._point.space.dim else np.float64
        arrays = {name: values.astype(dtype) for name, values in segment.series().items()}
        return _Entry(time, arrays, segment.phases())

    def _frame(self, time: float, segment: Segment) -> _Entry:
        """Read the present frame of each replica."""
        return _Entry(time, {self._point.frame_format.name: segment.frames()}, segment.phases())

    def pauses(self, now: float, end: float) -> Iterator[float]:
        """Yield the times of the samples and frames after `now`, and last of all `end`.

        Before it takes the next, the caller advances to each, and calls `record_if_due`.
        """
        self._frames_due = self._frame_times(now, end)
        self._sample_interval = self._sample_interval or self._first_sample_interval(end)
        for pause in sorted({*self._frames_due, end}):
            while (sample_time := self._next_sample_time) < pause:
                yield sample_time
            yield pause

    @property
    def _next_sample_time(self) -> float:
        """The time at which the next sample is due."""
        return tidy(len(self._samples) * self._sample_interval)

    def record_if_due(self, time: float, segment: Segment) -> None:
        """Take any sample and any frame that is due at the present time."""
        if time == self._next_sample_time:
            self._samples.append(self._sample(time, segment))
            if len(self._samples) > 2 * self._wishes.samples + 1:
                self._samples, self._sample_interval = self._samples[::2], 2 * self._sample_interval
        if time in self._frames_due:
            self._frames.append(self._frame(time, segment))

    def _first_sample_interval(self, end: float) -> float:
        """Return the time between the first samples, for a first step that lasts until `end`.

        A very long step, which the user may mean to interrupt, begins with closer samples. In a
        model with a time step, the interval is a whole number of those.
        """
        count, gap, dt = self._wishes.samples, self._wishes.sample_gap, self._point.time_step
        interval = end / (max(1, min(count, math.floor(end / gap))) if gap else count)
        while interval * self._point.game.fastest_rate > _LONGEST_FIRST_INTERVAL:
            interval /= 2
        return dt * max(1, math.floor(tidy(interval / dt))) if dt else interval

    def _frame_times(self, now: float, end: float) -> set[float]:
        """List the times of the frames after `now`, but not those that `end` would drop."""
        if not self._keeps_movie:
            return set()
        interval, origin = self._wishes.frame_interval, 0.0
        if not self._wishes.is_interval_fixed:
            interval, origin = (end - now) / math.ceil(tidy((end - now) / interval)), now
        first, last = (math.floor(tidy((time - origin) / interval)) for time in (now, end))
        numbers = range(first + 1, last + 1)[-(self._wishes.frames or 0) :]
        kept = min(len(self._frames) + len(numbers), self._wishes.frames or math.inf)
        if (needed := 2 * kept * self._frame_bytes) > usable_memory():
            raise ConfigError(
                f"the frames up to t = {end:g} need {needed / 1e9:,.1f} GB of memory, and the"
                f" machine has {usable_memory() / 1e9:,.1f} GB. Give `frames`, to keep the latest"
            )
        return {min(end, tidy(origin + number * interval)) for number in numbers}

    def run(
        self,
        batches: list[Batch],
        parameters: dict,
        segment: Segment,
        lost_at: np.ndarray | None,
        only_now: bool,
    ) -> xr.Dataset:
        """Return what was recorded as a run, with a last sample and a last frame of the present.

        The point of the `batches` has the present time. `lost_at` has the times of extinction.
        """
        point = batches[0].point
        samples = [entry for entry in self._samples if entry.time < point.time and not only_now]
        samples.append(self._sample(point.time, segment))
        frames = []
        if point.space.dim:
            frames = [entry for entry in self._frames if entry.time < point.time and not only_now]
            frames.append(self._frame(point.time, segment))
            frames = (
                frames if self._wishes.frames is None else frames[-max(1, self._wishes.frames) :]
            )
        arrays = _stacked(samples, "time", ("species",)) | _stacked(
            frames, "frame", point.frame_format.dims
        )
        if any(schedule.rate for schedule in point.game.schedules):
            phases = np.stack([entry.phases for entry in frames or samples], 1)
            arrays[SCHEDULE_PHASE] = xr.Variable(("replica", "frame" if frames else "time"), phases)
        if lost_at is not None:
            arrays["extinction_time"] = xr.Variable(("replica",), lost_at)
        coords = {"time": [entry.time for entry in samples], "species": np.array(point.components)}
        coords |= {"frame": [entry.time for entry in frames]} if frames else {}
        record = replace(
            batches[0].record,
            frames=len(frames),
            frame_interval=tidy(frames[1].time - frames[0].time) if len(frames) > 1 else 0.0,
            samples=max(1, len(samples) - 1),
            sample_interval=self._sample_interval or None,
        )
        datasets, first = [], 0
        for batch, spaces in zip(batches, segment.spaces, strict=True):
            batch, replicas = replace(batch, record=record), slice(first, first + batch.replicas)
            variables: dict = {name: array[replicas] for name, array in arrays.items()}
            if frames:
                variables |= {
                    name: tuple(array) for name, array in space_variables(batch, spaces).items()
                }
            attrs = attributes(batch, parameters) | {"ended_at": point.time, "cpu_seconds": 0.0}
            attrs |= {"sample_interval": record.sample_interval} if record.sample_interval else {}
            datasets.append(xr.Dataset(variables, coords, attrs))
            first += batch.replicas
        return joined_batches(datasets)


def _stacked(
    entries: list[_Entry], dim: str, later_dims: tuple[str, ...]
) -> dict[str, xr.Variable]:
    """Join the arrays of several times into variables with the axes (replica, `dim`, ...)."""
    return {
        name: xr.Variable(
            ("replica", dim, *later_dims), np.stack([entry.arrays[name] for entry in entries], 1)
        )
        for name in (entries[0].arrays if entries else ())
    }
