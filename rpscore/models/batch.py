"""Batches of replicas that are simulated together, what is recorded of them, and their identity."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from rpscore._files import fingerprint
from rpscore._random import Random, seeded
from rpscore.games.schedules import Timeline
from rpscore.models.corrections import corrections
from rpscore.models.point import MAX_INDEPENDENT_REPLICAS, ModelPoint
from rpscore.models.resumption import Resumption
from rpscore.models.time_step import steps_in
from rpscore.spaces.space import Space

P = TypeVar("P", bound=ModelPoint, covariant=True)

# Every seed is a hash of these keys, whether or not the model has a use for them.
_UNUSED_DYNAMICS = {"dim": 1, "boundary": "periodic"} | dict.fromkeys(
    ("L", "D", "epsilon", "grid", "dt", "layout", "tile")
)
_OPTIONAL = ("watched", "sample_interval", "log_from", "twin")
_PER_DECADE = 8  # samples on the logarithmic grid
_UPDATES_PER_BATCH = 2**26  # This many updates take a second or so.
_TYPICAL_TIME = 200  # the duration of a run for which batches are sized, in reaction times


class Purpose(IntEnum):
    """The uses of a batch's random numbers, each of which has an independent generator."""

    DYNAMICS = 0
    START = 1
    START_OF_ALL_LANES = 2
    SPACE = 3
    SCHEDULES = 4


@dataclass(frozen=True)
class Record:
    """What is recorded of a simulation: frames of the space, and samples of the mean densities.

    These settings never affect the trajectory.
    """

    frames: int = 1
    frame_interval: float = 0.0
    samples: int = 64
    until_extinct: bool = False
    watched: tuple[int, ...] | None = None  # the states whose loss is extinction; None for all
    sample_interval: float | None = None  # None where the samples divide `time` evenly
    log_from: float | None = None  # the time from which there are also samples on a log grid
    twin: bool | None = None  # Each replica has a twin, a copy that starts different at one site.

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings of this record that a stored run lists among its parameters."""
        return {name: value for name, value in vars(self).items() if name not in _OPTIONAL}


@dataclass(frozen=True, eq=False)
class Batch(Generic[P]):
    """Replicas of one grid point that are simulated together, and stored as one run.

    `number` is the position of this batch among those of its point.
    """

    point: P
    record: Record
    number: int
    replicas: int
    resumption: Resumption | None = None  # the replicas' states, if the point's start is resumed

    @cached_property
    def entropy(self) -> int:
        """The seed of all this batch's random numbers, which is a hash of its dynamics.

        The hash leaves out `time`, so a longer run repeats a shorter one and then goes on.
        """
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
        # The constant 0 means nothing, but is part of every seed.
        return int(fingerprint([dynamics, self.number, 0, point.version]), 16)

    @cached_property
    def identity(self) -> str:
        """A hash of all that determines this batch's stored results. It names the stored run."""
        point = self.point
        record = {name: value for name, value in vars(self.record).items() if value is not None}
        streams = point.settings().get("streams")
        return fingerprint(
            [self.entropy, streams, point.game.species, point.time, record, self.replicas]
        )

    @cached_property
    def lineage(self) -> str:
        """A hash of this batch's replicas that leaves out their duration.

        Batches with the same lineage follow one trajectory. So they are simulated as one, and a
        longer one can continue from a shorter stored run.
        """
        point, record = self.point, self.record
        streams = point.settings().get("streams")
        stopping = record.until_extinct, record.watched, *["twin"] * bool(record.twin)
        end = [point.time] if point.steps_depend_on_end else []
        return fingerprint(
            [self.entropy, streams, point.game.species, stopping, self.replicas, *end]
        )

    @cached_property
    def watched(self) -> np.ndarray:
        """A mask over the species, which marks those whose loss counts as an extinction."""
        states = np.arange(1, len(self.point.game.species) + 1)
        return np.isin(states, states if self.record.watched is None else self.record.watched)

    def lacking(self, amounts: np.ndarray) -> np.ndarray:
        """Say whether a species whose loss counts as an extinction is absent from `amounts`.

        The last axis of `amounts` runs over the species, and the result has the other axes.
        """
        return np.asarray(~amounts[..., self.watched].all(-1))

    def random(self, purpose: Purpose, *indices: int) -> Random:
        """Return a newly seeded generator for one purpose. `indices` may single out a replica."""
        return seeded([self.entropy, 1 + len(indices), purpose, *indices])

    def drawn_space(self, replica: int, random: Random) -> Space:
        """Return a replica's space, with its quenched disorder drawn now or kept from before."""
        return (
            self.resumption.spaces[replica] if self.resumption else self.point.drawn_space(random)
        )

    def timeline(self, replica: int, end: float, random: Random) -> Timeline:
        """Draw the times before `end` at which the game's schedules switch a replica's rates."""
        first_phase = int(self.resumption.phases[replica]) if self.resumption else 0
        return Timeline.of(self.point.game.schedules, end, random, first_phase)

    @property
    def frames_shape(self) -> tuple[int, ...]:
        """The shape of this batch's array of frames: (replica, frame, *the axes of one frame)."""
        return self.replicas, self.record.frames, *self.point.frame_format.shape

    @cached_property
    def frames_bytes(self) -> int:
        """The size in bytes of all this batch's frames, before compression."""
        return math.prod(self.frames_shape) * self.point.frame_format.dtype.itemsize

    @property
    def series_bytes(self) -> int:
        """An upper bound on the bytes that this batch's time series of mean densities take."""
        earliest, time = self.record.log_from, self.point.time
        decades = math.log10(time / earliest) if earliest and earliest < time else 0
        samples = self.record.samples + 1 + math.ceil(_PER_DECADE * decades)
        return 8 * self.replicas * samples * len(self.point.components)

    @property
    def frame_times(self) -> np.ndarray:
        """The times at which frames of the space are taken. The last is the end of the run."""
        before_end = self.record.frame_interval * np.arange(self.record.frames)[::-1]
        return np.maximum(self.point.time - before_end, 0)

    @property
    def sample_interval(self) -> float | None:
        """The time between two samples, or None if rounding to time steps makes it uneven."""
        interval = self.record.sample_interval or self.point.time / self.record.samples
        step = self.point.time_step
        return None if step and abs(interval / step - round(interval / step)) > 1e-9 else interval

    @property
    def sample_times(self) -> np.ndarray:
        """The times at which the mean densities are recorded, from 0 to the end of the run.

        They are evenly spaced, with further ones on a logarithmic grid if the record asks for
        those. In a model with a time step, all but the last are rounded to whole steps.
        """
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
                moment
                for moment in early
                if moment < time and not np.isclose(moment, times, 1e-9, 0).any()
            ]
            times = np.concatenate([distinct, times])
        if step:
            whole, rest = steps_in(time, step)
            last_step_before_end = whole if rest else max(whole - 1, 0)
            steps = np.minimum(np.round(times[:-1] / step), last_step_before_end)
            times = np.append(steps * step, time)
        return np.unique(times)


def independent_batch_size(point: ModelPoint, setting_up: int) -> int:
    """Return the size of a batch whose replicas are simulated one after another.

    It is a power of two, such that the batch takes about a second in a run of a typical duration.
    So points that differ only in `time` have the same batches. But a replica that takes about a
    second by itself is a batch alone. `setting_up` is the work to start a replica, in updates.
    """

    def affordable(updates: float) -> int:
        """Return how many replicas of so many updates each take about a second together."""
        replicas = _UPDATES_PER_BATCH / (updates + setting_up + 1)
        return min(MAX_INDEPENDENT_REPLICAS, 2 ** max(0, int(math.log2(replicas))))

    if (size := affordable(point.updates)) == 1 or not point.shares_trajectory:
        return size
    return affordable(replace(point, time=_TYPICAL_TIME / (point.game.fastest_rate or 1)).updates)
