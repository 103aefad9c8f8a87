"""Keeps samples and frames from locking onto the period of a schedule.

Times that are a whole period apart all see the same phase, so their average is not the average
over time.
"""

import math

from rpscore._rounding import tidy
from rpscore.games.schedules import aliasing, locks
from rpscore.measurements.declaration import Needs
from rpscore.models.batch import Record
from rpscore.models.point import ModelPoint

# An interval that locks is shortened by the first of these factors that is well clear of locking.
# Their order is fixed, so that a longer run tends to choose the same one and can be continued.
_FACTORS = [thousandths / 1000 for thousandths in range(997, 600, -7)]
_WELL_CLEAR = 0.35  # as a fraction of the aliasing at which times count as locked


def on_whole_steps(point: ModelPoint, interval: float) -> float:
    """Round an interval down to a whole number of time steps, if the model takes any."""
    step = point.time_step
    return tidy(step * max(1, math.floor(tidy(interval / step))) if step else interval)


def late_samples(point: ModelPoint, interval: float) -> int:
    """Count the samples in the second half of the run, over which averages are taken by default."""
    return math.floor(tidy(point.time / 2 / interval)) + 1


def is_locked(point: ModelPoint, interval: float, count: int) -> bool:
    """Whether `count` samples, `interval` apart, keep step with a periodic schedule of the rates.

    Such samples miss some of the phases that the simulation goes through.
    """
    sees_every_step = point.time_step and interval < 1.5 * point.time_step
    game = point.game
    return not sees_every_step and locks(game.schedules, interval, count, game.fastest_rate)


def unlocked_interval(point: ModelPoint, interval: float, count: int) -> float:
    """Return a slightly shorter interval, at which `count` samples cover the schedules evenly."""
    game = point.game

    def remaining_aliasing(candidate: float) -> float:
        """Say how strongly samples at this interval lock onto the schedules.

        All intervals that are well clear of locking score the same, so the first of them is chosen.
        """
        return max(aliasing(game.schedules, candidate, count, game.fastest_rate), _WELL_CLEAR)

    candidates = (on_whole_steps(point, factor * interval) for factor in _FACTORS)
    return min(candidates, key=remaining_aliasing)


def locking_caveats(point: ModelPoint, record: Record, needs: set[Needs]) -> list[str]:
    """Warn where the user's `samples` or `frame_interval` keeps step with a periodic schedule.

    The warning is given only if a measurement over time would be biased by that.
    """
    caveats = []
    interval = record.sample_interval or point.time / record.samples
    is_averaged = point.time and needs & {Needs.SERIES, Needs.SPECTRUM}
    if is_averaged and is_locked(point, interval, late_samples(point, interval)):
        caveats.append(_caveat("samples", interval, "samples"))
    if Needs.MOVIE in needs and is_locked(point, record.frame_interval, record.frames):
        caveats.append(_caveat("frames", record.frame_interval, "frame_interval"))
    return caveats


def _caveat(what: str, interval: float, key: str) -> str:
    """Word the warning that samples or frames see only some phases of a schedule."""
    return (
        f"{what} that are {interval:g} apart see only some phases of a schedule, which biases"
        f" measurements over time: choose another value of `{key}`"
    )
