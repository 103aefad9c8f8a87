"""The time step, which the fields and the SDE share as a key."""

import math

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.keys.converters import positive, swept_number
from rpscore.keys.key import SWEPT_NUMBER, Key

DT_KEY = Key(
    "Time step of a field or of `sde`, shortened to divide `time`.",
    swept_number(positive),
    SWEPT_NUMBER,
)
_STEPS_PER_SWITCH = 20


def limiting_rate(game: Game) -> float:
    """The rate of reaction that a step must resolve."""
    return max(game.fastest_rate, game.fastest_loss)


def resolving_schedules(dt: float, game: Game, asked: bool) -> float:
    """Schedules step at whole steps. A default is shortened for them, and the user's is checked."""
    switches = max((own.switches(1) for own in game.schedules), default=0)
    if asked and dt * switches > 1 + 1e-9:
        raise ConfigError(f"dt = {dt:g} is longer than a schedule keeps a value, {1 / switches:g}")
    return dt if asked or not switches else min(dt, 1 / (_STEPS_PER_SWITCH * switches))


def round_step(dt: float) -> float:
    """One up to `dt` that divides round times, so that it stays the same when `time` grows."""
    if dt < 1:
        return 1 / math.ceil(1 / dt)
    decade = 10 ** math.floor(math.log10(dt))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= dt)


def dividing_step(dt: float, time: float) -> float:
    """The largest step up to `dt` of which `time` is a whole multiple."""
    if not time:
        return tidy(dt)
    steps = math.ceil(float(f"{time / dt:.10g}"))
    return tidy(time / steps)
