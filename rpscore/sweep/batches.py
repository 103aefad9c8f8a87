"""What is recorded of a point, and how its replicas are shared among batches."""

import math

from rpscore.engines import MODELS
from rpscore.errors import ConfigError
from rpscore.estimators import Needs
from rpscore.model.mean_field import linear_frequency
from rpscore.model.point import Batch, Point, Record, tidy
from rpscore.sweep.schema import SweepKeys

MAX_RUNS = 200_000
_MAX_EVENTS = 2**60
_WAVE_FRAMES = 32
_SMALL_BATCH_BYTES = 2**23


def record_of(point: Point, keys: SweepKeys, needs: set[Needs]) -> Record:
    rate = point.game.fastest_rate + (point.epsilon or 0)
    if point.time * (1 / point.dt if point.dt else 2 * rate * (point.N or 1)) > _MAX_EVENTS:
        raise ConfigError(f"time: a run of {point.time:g} at these rates would take more than 2^60 steps")
    frames, interval = _frames(point, keys, needs) if point.shape else (0, 0.0)
    until_extinct = needs == {Needs.EXTINCTION} and not (frames or keys.samples or point.game.revives)
    samples = keys.samples or (1 if until_extinct else 64 if point.shape else 256)
    return Record(frames, interval, samples, until_extinct)


def _frames(point: Point, keys: SweepKeys, needs: set[Needs]) -> tuple[int, float]:
    frames, interval, time = keys.frames, keys.frame_interval, point.time
    if frames is None and interval:
        frames = math.floor(tidy(time / interval)) + 1
        if frames > 10**6:
            raise ConfigError(f"frame_interval: it gives {frames:,} frames, and the limit is 1,000,000")
    elif frames is None:
        frames = _WAVE_FRAMES if Needs.MOVIE in needs and time else int(not needs or max(needs) >= Needs.FRAME)
    if frames < 2:
        return frames, 0.0
    if tidy((frames - 1) * (interval or 0)) > time or not time:
        raise ConfigError(f"frames: {frames} frames, {interval or 0:g} apart, do not fit in a time of {time:g}")
    if not interval:
        rotation = linear_frequency(point.game) or point.game.fastest_rate / 4 or 1
        interval = min(math.pi / 2 / rotation, time / 2 / (frames - 1))
    if point.dt:  # frames lie on whole steps
        steps = round(time / point.dt)
        if keys.frames and frames - 1 > steps:
            raise ConfigError(f"frames: {frames} frames do not fit in a run of {steps} steps")
        stride = max(1, round(interval / point.dt) if keys.frame_interval else math.floor(interval / point.dt))
        stride = min(stride, steps // (frames - 1)) if keys.frames else stride
        frames, interval = min(frames, steps // stride + 1), stride * point.dt
    return frames, tidy(interval)


def batches_of(point: Point, record: Record, replicas: int) -> tuple[tuple[Batch, ...], tuple[int, ...]]:
    """Batch k always holds the same replicas, so asking for more adds batches.

    The last batch keeps its spare replicas, which cost nothing to simulate, unless they would take much space.
    """
    model = MODELS[point.model]
    size = model.batch_size(point)
    if replicas > size * MAX_RUNS:
        raise ConfigError(f"replicas: they would take more than the limit of {MAX_RUNS:,} runs")
    used = (*[size] * (replicas // size), *[replicas % size] * (replicas % size > 0))
    replica_bytes = record.frames * math.prod(point.shape) + 8 * len(point.components) * record.samples
    spare = replicas > 1 and size * replica_bytes <= _SMALL_BATCH_BYTES
    kept = [size if spare else min(size, 1 << (n - 1).bit_length()) for n in used]
    return tuple(Batch(point, record, number, count, model.version) for number, count in enumerate(kept)), used
