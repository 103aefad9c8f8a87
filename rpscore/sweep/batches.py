"""Decides what is recorded of a grid point, and how its replicas are divided into batches."""

import math
from dataclasses import replace
from typing import NamedTuple

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.games.mean_field import linear_frequency
from rpscore.games.rules import Rules
from rpscore.games.species_sets import watched_species
from rpscore.measurements.declaration import IN_TIME, OF_FRAMES, Needs
from rpscore.models.batch import Batch, Record
from rpscore.models.point import ExtraReplicas, ModelPoint, Trait
from rpscore.models.time_step import steps_in
from rpscore.sweep.late_frames import late_frames
from rpscore.sweep.locking import is_locked, late_samples, on_whole_steps, unlocked_interval

MAX_RUNS = 200_000
_MAX_FRAMES = 10**6
_MAX_UPDATES = 2**59  # Multispin coding proposes up to twice as many events.
_WAVE_FRAMES = 32
# These are the default numbers of samples in a run. `_sample_count` chooses among them.
_DEFAULT_SAMPLES, _SERIES_SAMPLES = 64, 256
_SPECTRUM_SAMPLES, _MAX_SPECTRUM_SAMPLES = 2**13, 2**16
_SMALL_BATCH_BYTES = 2**23


class UsedBatch(NamedTuple):
    """A batch, and how many of its replicas a row of the table uses."""

    batch: Batch
    used: int


class RecordingWishes(NamedTuple):
    """What a sweep's keys ask to be recorded of a point, and what its measurements need."""

    needs: set[Needs]
    frames: int | None
    frame_interval: float | None
    samples: int | None
    watch: tuple[str, ...] | None
    rules: Rules  # the game as it was written, whose sets `watch` may name
    transient: float | None


def record_of(point: ModelPoint, keys: RecordingWishes) -> Record:
    """Decide which frames and samples of a point are recorded, and whether it stops at extinction.

    What the user's keys ask for comes first. The rest follows from what the measurements need.
    """
    if point.updates > _MAX_UPDATES:
        raise ConfigError(
            f"time: a run of {point.time:g} at these rates would take more than 2^60 steps"
        )
    has_space = point.space.dim > 0
    frames, interval = _frame_count(point, keys) if has_space else 0, 0.0
    if frames > 1:
        frames, interval = _spaced_frames(point, keys, frames)
        if not keys.frame_interval and is_locked(point, interval, frames):
            interval = unlocked_interval(point, interval, frames)
    is_averaged = Needs.LATE_FRAMES in keys.needs and Needs.MOVIE not in keys.needs
    if is_averaged and frames and point.time and keys.frames != 1 and not keys.frame_interval:
        frames, interval = late_frames(point, keys.transient, keys.frames)
    wants_more = frames or keys.samples or keys.needs != {Needs.EXTINCTION}
    watched = _watched_states(point, keys) if Trait.INDIVIDUALS in point.traits else None
    until_extinct = not wants_more and (watched is not None or not point.game.revives)
    samples = keys.samples or (1 if until_extinct else _sample_count(point, keys.needs))
    log_from = (
        tidy(0.1 / (point.game.fastest_rate or 1)) if Needs.LOG_SERIES in keys.needs else None
    )
    twin = Needs.TWIN in keys.needs or None
    record = Record(frames, interval, samples, until_extinct, watched, None, log_from, twin)
    if until_extinct or not point.time:
        return record
    spacing = _sample_interval(point, keys, samples)
    if spacing is None:
        return record
    return replace(record, samples=math.ceil(tidy(point.time / spacing)), sample_interval=spacing)


def _sample_interval(point: ModelPoint, keys: RecordingWishes, samples: int) -> float | None:
    """Return the time between two samples, or None where they simply divide the run evenly."""
    spacing, is_adjusted = point.time / samples, False
    if point.extensible and not keys.samples:
        # A longer run's samples are then among these.
        spacing, is_adjusted = 2.0 ** math.floor(math.log2(spacing)), True
    if point.time_step and keys.needs & IN_TIME:
        spacing, is_adjusted = on_whole_steps(point, spacing), True
    if not keys.samples and is_locked(point, spacing, late_samples(point, spacing)):
        return unlocked_interval(point, spacing, late_samples(point, spacing))
    return spacing if is_adjusted else None


def _sample_count(point: ModelPoint, needs: set[Needs]) -> int:
    """Return the default number of samples of the densities, given what the measurements need.

    A spectrum gets four samples in each reaction time, or in a long run at least 8 in each period.
    """
    follows_switches = Needs.LATE_FRAMES in needs and point.game.schedules and not point.space.dim
    if Needs.SPECTRUM not in needs and not follows_switches:
        return _SERIES_SAMPLES if needs & IN_TIME or not point.space.dim else _DEFAULT_SAMPLES
    by_reactions = min(4 * point.time * point.game.fastest_rate, _SPECTRUM_SAMPLES)
    by_periods = 8 * point.time * linear_frequency(point.game) / (2 * math.pi)
    count = min(
        math.ceil(max(2 * _SERIES_SAMPLES, by_reactions, by_periods)), _MAX_SPECTRUM_SAMPLES
    )
    return 1 << (count - 1).bit_length() if point.nests_samples else count


def _watched_states(point: ModelPoint, keys: RecordingWishes) -> tuple[int, ...] | None:
    """Return the states whose loss counts as an extinction, or None if that is all species.

    They are the species and the sets' members in the key `watch`, or else the species that are
    present at the start.
    """
    species, densities = point.game.species, point.start.mean_densities(point.game)
    states = [state for state, density in enumerate(densities, 1) if density > 0]
    if keys.watch:
        asked_by = watched_species(keys.rules, keys.watch)
        asked = [species.index(name) + 1 for name in asked_by]
        if absent := [species[state - 1] for state in asked if state not in states]:
            name = asked_by[absent[0]]
            of_set = f"{name} stands for each of its members, but " * (name != absent[0])
            raise ConfigError(
                f"watch: {of_set}{absent[0]} is absent at the start, so it cannot be lost"
            )
        states = sorted(asked)
    return None if len(states) == len(species) else tuple(states)


def _frame_count(point: ModelPoint, keys: RecordingWishes) -> int:
    """Return the number of frames to record, from the keys or else from the measurements' needs."""
    if keys.frames is not None:
        return keys.frames
    if keys.frame_interval:
        frames = math.floor(tidy(point.time / keys.frame_interval)) + 1
        if frames > _MAX_FRAMES:
            raise ConfigError(
                f"frame_interval: it gives {frames:,} frames, and the limit is {_MAX_FRAMES:,}"
            )
        return frames
    if Needs.MOVIE in keys.needs and point.time:  # A longer cycle takes longer to go round.
        return max(_WAVE_FRAMES, 24 * (len(point.game.species) - 2))
    return int(not keys.needs or bool(keys.needs & OF_FRAMES))


def _spaced_frames(point: ModelPoint, keys: RecordingWishes, frames: int) -> tuple[int, float]:
    """Return the number of frames that fit into a run, and the time between two of them.

    By default that is a quarter of the game's period, or less if the frames would not fit. In a
    model with a time step, it is a whole number of steps.
    """
    interval, time, dt = keys.frame_interval or 0, point.time, point.time_step
    if tidy((frames - 1) * interval) > time or not time:
        raise ConfigError(
            f"frames: {frames} frames, {interval:g} apart, do not fit in a time of {time:g}"
        )
    if not interval:
        rotation = linear_frequency(point.game) or point.game.fastest_rate / 4 or 1
        quarter_period = math.pi / 2 / rotation
        interval = min(
            quarter_period,
            (time / 2 if keys.transient is None else time - keys.transient) / (frames - 1),
        )
    if not dt:
        return frames, tidy(interval)
    steps, rest = steps_in(time, dt)
    if rest and keys.frames == steps + 2:  # They fit only if the short last step counts as one.
        return frames, tidy(time / (frames - 1))
    stride = max(1, round(interval / dt) if keys.frame_interval else math.floor(interval / dt))
    if keys.frames:
        if frames - 1 > steps:
            raise ConfigError(f"frames: {frames} frames do not fit in a run of {steps} steps")
        stride = min(stride, steps // (frames - 1))
    return min(frames, steps // stride + 1), tidy(stride * dt)


def divide_into_batches(point: ModelPoint, record: Record, replicas: int) -> tuple[UsedBatch, ...]:
    """Divide a point's replicas into batches, and say how many replicas of each batch are used.

    Batch k always holds the same replicas, so asking for more only adds batches. The last batch is
    filled up with extra replicas, unless they would take much space or time.
    """
    largest, first_size, extra = point.batch_size, point.first_batch_size, point.extra_replicas
    if replicas > largest * MAX_RUNS:
        raise ConfigError(f"replicas: they would take more than the limit of {MAX_RUNS:,} runs")
    replica_bytes = record.frames * point.space.sites + 8 * len(point.components) * record.samples
    batches: list[UsedBatch] = []
    done = 0
    while done < replicas:
        size = min(largest, max(done, first_size))
        used = min(size, replicas - done)
        if extra is ExtraReplicas.NONE:
            size = used
        elif (
            extra is ExtraReplicas.FEW or replicas == 1 or size * replica_bytes > _SMALL_BATCH_BYTES
        ):
            next_power_of_two = 1 << (used - 1).bit_length()
            size = min(size, next_power_of_two)
        batches.append(UsedBatch(Batch(point, record, len(batches), size), used))
        done += used
    return tuple(batches)


def with_further_batches(
    batches: tuple[UsedBatch, ...], replicas: int, largest: int | None
) -> tuple[UsedBatch, ...]:
    """Add batches with so many `replicas` to those of a point, each with at most `largest`.

    The stored batches stay as they are, and any replicas that only filled them up are now used.
    """
    whole = [UsedBatch(batch, batch.replicas) for batch, _ in batches]
    replicas -= sum(batch.replicas - used for batch, used in batches)
    return (*whole, *even_batches(batches[0].batch, len(batches), replicas, largest))


def even_batches(
    like: Batch, first: int, replicas: int, largest: int | None
) -> tuple[UsedBatch, ...]:
    """Divide replicas into batches of at most `largest`, which are numbered from `first` on.

    They have the point and the record of the batch `like`.
    """
    size = min(largest or replicas, like.point.batch_size) if replicas > 0 else 1
    sizes = [min(size, replicas - done) for done in range(0, replicas, size)]
    return tuple(
        UsedBatch(replace(like, number=number, replicas=size), size)
        for number, size in enumerate(sizes, first)
    )
