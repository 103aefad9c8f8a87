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
_FIRST_BATCH = 16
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
        movie = max(_WAVE_FRAMES, 24 * (len(point.game.species) - 2))  # a longer cycle takes longer to go round
        frames = movie if Needs.MOVIE in needs and time else int(not needs or max(needs) >= Needs.FRAME)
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

    The last batch keeps its spare replicas, unless they would take much space. Spare lanes cost nothing to simulate.
    Other replicas do, so their batches start small and double.
    """
    model = MODELS[point.model]
    largest, in_lanes = model.batch_size(point), point.layout in ("replicas", "tiles")
    if replicas > largest * MAX_RUNS:
        raise ConfigError(f"replicas: they would take more than the limit of {MAX_RUNS:,} runs")
    replica_bytes = record.frames * math.prod(point.shape) + 8 * len(point.components) * record.samples
    batches: list[Batch] = []
    used, done = [], 0
    while done < replicas:
        size = largest if in_lanes else min(largest, max(done, _FIRST_BATCH))
        used.append(min(size, replicas - done))
        if replicas == 1 or size * replica_bytes > _SMALL_BATCH_BYTES:
            size = min(size, 1 << (used[-1] - 1).bit_length())
        batches.append(Batch(point, record, len(batches), size, model.version))
        done += used[-1]
    return tuple(batches), tuple(used)
