"""Spreads frames over the whole time after the transient, for measurements that average there."""

import math
from functools import lru_cache, partial

import numpy as np

from rpscore._rounding import tidy
from rpscore.games.schedules import Schedule
from rpscore.measurements.phase_weights import SMALL_CHANGE
from rpscore.models.point import ModelPoint
from rpscore.sweep.locking import is_locked, on_whole_steps

# The intervals between frames, by the most bytes that one frame may have. Large frames are fewer,
# since they fill the disk, and each averages over more sites.
_INTERVALS = {2**12: 32, 2**22: 16, math.inf: 8}
# A schedule needs more frames. So does a run without noise, whose oscillations stay in step, and
# which has no replicas to average over. These limit the frames and the bytes of one replica.
_MORE, _MAX_BYTES_FOR_MORE = 128, 2**26
_MAX_FOR_A_PULSE = 2**12  # A step at a given time happens once, so the frames must follow it.
_PER_REACTION_TIME = 2  # so many frames follow the response to a switch
_SHORTENINGS = np.linspace(0, 1, 97)  # the shares tried of the most by which an interval may shrink


def late_frames(point: ModelPoint, transient: float | None, asked: int | None) -> tuple[int, float]:
    """Return the number of frames that cover the late time, and the time between two of them.

    The first lies less than one interval after the transient. `asked` is the key `frames`.
    """
    span = point.time / 2 if transient is None else point.time - transient
    count = asked - 1 if asked else _default_intervals(point, span)
    interval = on_whole_steps(point, span / count)
    is_coarse = _PER_REACTION_TIME * interval * point.game.fastest_rate > 1 + 1e-9
    is_periodic = any(schedule.period for schedule in point.game.schedules)
    if is_periodic and (is_coarse or is_locked(point, interval, count + 1)):
        # Frames whose number is given must still reach back to the transient.
        shortenings = 1 - _SHORTENINGS / (count + 1) if asked else 1 - _SHORTENINGS / 4
        candidates = dict.fromkeys(on_whole_steps(point, interval * cut) for cut in shortenings)
        ranked = sorted(candidates, key=partial(_widest_gap, point.game.schedules, span))
        unlocked = (one for one in ranked if not is_locked(point, one, int(span / one) + 1))
        interval = next(unlocked, ranked[0])
    return asked or math.floor(span / interval + 1e-6) + 1, tidy(interval)


def _default_intervals(point: ModelPoint, span: float) -> int:
    """Return the number of intervals between frames into which the late time is cut by default."""
    frame_bytes = math.prod(point.frame_format.shape) * point.frame_format.dtype.itemsize
    usual = next(count for most, count in _INTERVALS.items() if frame_bytes <= most)
    if point.is_random and not point.game.schedules:
        return usual
    wanted = _MORE
    steps = (time for schedule in point.game.schedules for time in schedule.given_times)
    if any(point.time - span < time < point.time for time in steps):
        following = math.ceil(span * point.game.fastest_rate / SMALL_CHANGE)
        wanted = min(max(wanted, following), _MAX_FOR_A_PULSE)
    return max(usual, min(wanted, _MAX_BYTES_FOR_MORE // frame_bytes))


@lru_cache(maxsize=2**12)
def _widest_gap(schedules: tuple[Schedule, ...], span: float, interval: float) -> float:
    """Find the widest part of a schedule's period, or of its steps, that no frame falls into.

    The frames are `interval` apart. The result is 1 if they are spread as evenly as possible.
    """
    times = interval * np.arange(math.floor(span / interval) + 1)
    widest = 0.0
    for schedule in schedules:
        for length in (
            (schedule.period, schedule.period / schedule.values) if schedule.period else ()
        ):
            moments = np.sort(times / length % 1)
            widest = max(widest, np.diff(moments, append=moments[0] + 1).max() * len(times))
    return round(widest, 6)
