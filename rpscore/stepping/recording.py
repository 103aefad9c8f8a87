"""Records samples and frames of a simulation whose end is not known."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rpscore._limits import usable_memory
from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.runner.time_series import Series
from rpscore.stepping.segment import Segment
from rpscore.sweep.rows import Row

_LONGEST_FIRST_INTERVAL = 64  # between two samples, in reaction times
# Samples that are a power of two of these parts apart see as many phases of a periodic schedule.
_PARTS_OF_A_PERIOD = 37


class Wishes(NamedTuple):
    """What is to be recorded of a simulation."""

    samples: int  # Between so many intervals and twice as many cover the time so far.
    period: float  # the longest period of a schedule, or 0 without one
    sample_gap: float  # Samples within a step are no closer than this.
    frames: int | None  # how many of the latest frames are kept; None for all
    frame_interval: float
    is_interval_fixed: bool  # If not, the interval is shortened to divide each step.


class Entry(NamedTuple):
    """What was recorded at one time."""

    time: float
    arrays: Series  # with the replica as their first axis
    phases: np.ndarray  # of each replica's schedules


class Recorded(NamedTuple):
    """All that has been recorded of a simulation."""

    samples: list[Entry]
    frames: list[Entry]
    sample_interval: float | None  # The last sample may come sooner.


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
        self._frames: deque[Entry] = deque(maxlen=wishes.frames)
        if self._keeps_movie:
            self._frames.append(self._frame(0.0, segment))

    def _sample(self, time: float, segment: Segment) -> Entry:
        """Read the present densities, in the precision that a run has."""
        dtype = np.float32 if self._point.space.dim else np.float64
        arrays = {name: values.astype(dtype) for name, values in segment.series().items()}
        return Entry(time, arrays, segment.phases())

    def _frame(self, time: float, segment: Segment) -> Entry:
        """Read the present frame of each replica."""
        return Entry(time, {self._point.frame_format.name: segment.frames()}, segment.phases())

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
        model with a time step, the interval is a whole number of those, unless it must avoid
        locking onto a schedule.
        """
        count, gap, dt = self._wishes.samples, self._wishes.sample_gap, self._point.time_step
        interval = end / (max(1, min(count, math.floor(end / gap))) if gap else count)
        while interval * self._point.game.fastest_rate > _LONGEST_FIRST_INTERVAL:
            interval /= 2
        if period := self._wishes.period:
            part = period / _PARTS_OF_A_PERIOD
            return part * 2.0 ** math.floor(math.log2(interval / part))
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

    def until_now(self, time: float, segment: Segment, only_now: bool) -> Recorded:
        """Return the samples and the frames, of which the last are taken at the present `time`."""
        samples = [entry for entry in self._samples if entry.time < time and not only_now]
        frames = [entry for entry in self._frames if entry.time < time and not only_now]
        samples.append(self._sample(time, segment))
        if self._point.space.dim:
            frames.append(self._frame(time, segment))
        if self._wishes.frames is not None:
            frames = frames[-max(1, self._wishes.frames) :]
        return Recorded(samples, frames, self._sample_interval or None)
