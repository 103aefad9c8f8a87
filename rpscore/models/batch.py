"""Replicas that are simulated together, what is kept of them, and the identity of the two."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from rpscore._files import fingerprint
from rpscore._random import Random, seeded
from rpscore.models.corrections import corrections
from rpscore.models.point import ModelPoint

P = TypeVar("P", bound=ModelPoint, covariant=True)

# Every seed is a hash of these keys, whether or not the model has a use for them.
_UNUSED_DYNAMICS = {"dim": 1, "boundary": "periodic"} | dict.fromkeys(
    ("L", "D", "epsilon", "grid", "dt", "layout", "tile")
)
_OPTIONAL = ("watched", "sample_interval", "log_from", "twin")
_PER_DECADE = 8  # samples on the logarithmic grid
_UPDATES_PER_BATCH = 2**26  # they take a second or so


class Purpose(IntEnum):
    """The independent sources of a batch's random numbers."""

    DYNAMICS = 0
    START = 1
    START_OF_ALL_LANES = 2
    SPACE = 3
    SCHEDULES = 4


@dataclass(frozen=True)
class Record:
    """What is kept of a run. It never affects the trajectory."""

    frames: int = 1
    frame_interval: float = 0.0
    samples: int = 64
    until_extinct: bool = False
    watched: tuple[int, ...] | None = None  # the states whose loss is extinction; None for all
    sample_interval: float | None = None  # None where the samples divide `time` evenly
    log_from: float | None = None  # the time from which there are also samples on a log grid
    twin: bool | None = None  # each replica has one, which differs at one site

    @property
    def parameters(self) -> dict[str, Any]:
        """As a run's attributes list it."""
        return {name: value for name, value in vars(self).items() if name not in _OPTIONAL}


@dataclass(frozen=True, eq=False)
class Batch(Generic[P]):
    """Replicas of one point that are simulated together and share a store."""

    point: P
    record: Record
    number: int
    replicas: int
    stream: int = 0  # which of the batch's independent parts this is, where it has several

    @cached_property
    def entropy(self) -> int:
        """The root of all its random numbers. It leaves out `time`, so runs extend each other."""
        point = self.point
        shared = {
            "model": point.name,
            "seed": point.seed,
            "game": point.game.description,
            "start": point.start.description,
        }
        dynamics = _UNUSED_DYNAMICS | point.dynamics() | shared
        if corrected := corrections(point):
            dynamics["corrections"] = corrected
        return int(fingerprint([dynamics, self.number, self.stream, point.version]), 16)

    @cached_property
    def identity(self) -> str:
        """A hash of all that determines what is stored."""
        point = self.point
        record = {name: value for name, value in vars(self.record).items() if value is not None}
        streams = point.settings().get("streams")
        return fingerprint(
            [self.entropy, streams, point.game.species, point.time, record, self.replicas]
        )

    @cached_property
    def lineage(self) -> str:
        """What it has in common with the same replicas when they run for another time."""
        streams, record = self.point.settings().get("streams"), self.record
        stopping = record.until_extinct, record.watched, *["twin"] * bool(record.twin)
        return fingerprint(
            [self.entropy, streams, self.point.game.species, stopping, self.replicas]
        )

    @cached_property
    def watched(self) -> np.ndarray:
        """For each species, whether its loss is extinction."""
        states = np.arange(1, len(self.point.game.species) + 1)
        return np.isin(states, states if self.record.watched is None else self.record.watched)

    def lacking(self, amounts: np.ndarray) -> np.ndarray:
        """Whether a watched species is absent from `amounts`, whose last axis is the species."""
        return np.asarray(~amounts[..., self.watched].all(-1))

    def random(self, purpose: Purpose, *indices: int) -> Random:
        """A generator of its own for each purpose, and for each replica that `indices` names."""
        return seeded([self.entropy, 1 + len(indices), purpose, *indices])

    @property
    def frames_shape(self) -> tuple[int, ...]:
        """(replica, frame, ...)"""
        return self.replicas, self.record.frames, *self.point.frame_format.shape

    @cached_property
    def frames_bytes(self) -> int:
        """The size of all frames, uncompressed."""
        return math.prod(self.frames_shape) * self.point.frame_format.dtype.itemsize

    @property
    def series_bytes(self) -> int:
        """The most that its densities take."""
        earliest, time = self.record.log_from, self.point.time
        decades = math.log10(time / earliest) if earliest and earliest < time else 0
        samples = self.record.samples + 1 + math.ceil(_PER_DECADE * decades)
        return 8 * self.replicas * samples * len(self.point.components)

    @property
    def frame_times(self) -> np.ndarray:
        """When the frames are taken. The last is at the end of the run."""
        before_end = self.record.frame_interval * np.arange(self.record.frames)[::-1]
        return np.maximum(self.point.time - before_end, 0)

    @property
    def sample_interval(self) -> float | None:
        """That of the even samples, if they are truly even."""
        interval = self.record.sample_interval or self.point.time / self.record.samples
        step = self.point.time_step
        return None if step and abs(interval / step - round(interval / step)) > 1e-9 else interval

    @property
    def sample_times(self) -> np.ndarray:
        """When the mean densities are taken: from 0 to `time`, on whole steps if any."""
        time, step = self.point.time, self.point.time_step
        times = np.linspace(0, time, self.record.samples + 1)
        if interval := self.record.sample_interval:
            times[:-1] = interval * np.arange(self.record.samples)
        if (earliest := self.record.log_from) and earliest < time:
            powers = np.arange(
                math.ceil(_PER_DECADE * math.log10(earliest)), _PER_DECADE * math.log10(time)
            )
            early = [float(f"{10 ** (power / _PER_DECADE):.2g}") for power in powers]
            distinct = [
                own for own in early if own < time and not np.isclose(own, times, 1e-9, 0).any()
            ]
            times = np.concatenate([distinct, times])
        if step:
            last_step_before_end = max(round(time / step) - 1, 0)
            steps = np.minimum(np.round(times[:-1] / step), last_step_before_end)
            times = np.append(steps * step, time)
        return np.unique(times)


def independent_batch_size(updates: float, individuals: int) -> int:
    """For replicas that run one after another: a power of two, up to 512, that takes a second."""
    affordable = _UPDATES_PER_BATCH / (updates + individuals + 1)
    return 2 ** min(9, max(0, int(math.log2(affordable))))
