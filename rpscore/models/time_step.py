"""The config key `dt`, and the choice of a time step, for the field models and the SDE."""

import math
from typing import NamedTuple

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.keys.converters import positive, swept_number
from rpscore.keys.key import SWEPT_NUMBER, Key
from rpscore.models.point import Request

DT_KEY = Key(
    "The time step with which field equations and stochastic differential equations are"
    " integrated. The last step is shortened to end at `time`. By default the step follows from"
    " the fastest rate, and in a field also from the grid. In a field, a step so long that a"
    " density could turn negative is refused.",
    swept_number(positive),
    SWEPT_NUMBER,
)
_STEPS_PER_SWITCH = 20
_STEPS_TRIED = 1000  # in the search for one that divides the times of a schedule
# A time counts as a whole number of steps if it is off by less than this share of one step, plus
# this share of all of them. Steps and intervals are rounded to 12 digits.
_SHARE_OF_A_STEP, _SHARE_OF_ALL_STEPS = 1e-3, 1e-10


class Steps(NamedTuple):
    """A span of time, as whole time steps and the time that is left after them.

    An engine gives its state at a time between two steps by a short step of length `rest`. It takes
    that on a copy, and goes on from the last whole step. So its trajectory depends neither on where
    it pauses, nor on where it ends.
    """

    whole: int
    rest: float


def steps_in(time: float, dt: float) -> Steps:
    """Divide a time into whole steps of `dt` and a rest, which is 0 if it is only rounding."""
    nearest = round(time / dt)
    if abs(time / dt - nearest) <= _SHARE_OF_A_STEP + _SHARE_OF_ALL_STEPS * nearest:
        return Steps(nearest, 0.0)
    whole = math.floor(time / dt)
    return Steps(whole, time - whole * dt)


def limiting_rate(game: Game) -> float:
    """Return the rate that a time step must resolve: the fastest of any site or individual."""
    return max(game.fastest_rate, game.fastest_loss)


def step_for_schedules(dt: float, game: Game, asked: bool) -> float:
    """Return a time step that resolves the game's schedules, which switch only at whole steps.

    A default `dt` is shortened if need be. One that the user `asked` for is refused if it is too
    long.
    """
    switches = max((schedule.pace for schedule in game.schedules), default=0)
    if asked and dt * switches > 1 + 1e-9:
        raise ConfigError(
            f"dt = {dt:g} is longer than a schedule keeps one value, which is for {1 / switches:g}"
        )
    return dt if asked or not switches else min(dt, 1 / (_STEPS_PER_SWITCH * switches))


def step_of_run(dt: float, request: Request, is_costly: bool) -> float:
    """Return the time step that a run takes, from the `dt` that the user or the model chose.

    It does not depend on the run's time, unless that is less than one step, so that runs of any
    time follow one trajectory. Without `shares_trajectory`, it is shortened to divide the time.
    """
    if not request.model_keys["dt"] and (request.shares_trajectory or is_costly):
        dt = _dividing_the_switches(_round_step(dt), request.game)
    if not request.time or (request.shares_trajectory and request.time >= dt):
        return tidy(dt)
    return tidy(request.time / math.ceil(float(f"{request.time / dt:.10g}")))


def _dividing_the_switches(dt: float, game: Game) -> float:
    """Shorten a time step, by at most half, so that it divides the given times of all switches.

    A pulse then has its exact length. If no such step is found, `dt` stays as it is.
    """
    times = [time for schedule in game.schedules for time in schedule.at]
    fewest = math.ceil(tidy(1 / dt))
    shorter = (1 / count for count in range(fewest, min(2 * fewest, fewest + _STEPS_TRIED) + 1))
    fitting = (
        step for step in (dt, *shorter) if not any(steps_in(time, step).rest for time in times)
    )
    return next((step for step in fitting if 2 * step >= dt), dt)


def _round_step(dt: float) -> float:
    """Round a time step down to 1/n, or to 1, 2 or 5 times a power of ten.

    Such a step divides round times, whose runs then need no short step at their end.
    """
    if dt < 1:
        return 1 / math.ceil(1 / dt)
    decade = 10 ** math.floor(math.log10(dt))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= dt)
