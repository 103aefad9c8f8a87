"""Cuts a long simulation into slices, between which signals and progress can be attended to."""

import time
from collections.abc import Callable

from rpscore._rounding import tidy

_SLICE_SECONDS = 0.2


class Pace:
    """Adapts the simulated time of a slice, so that each takes about a fifth of a second."""

    def __init__(self, time_per_second: float) -> None:
        """Begin with short slices, from an estimate of the time that is simulated in a second."""
        self._stride = time_per_second * _SLICE_SECONDS / 4

    def slice(self, advance: Callable[[float], None], now: float, pause: float) -> float:
        """Call `advance` with a time after `now` and not after `pause`, and return that time."""
        reached, began = float(min(pause, tidy(now + self._stride))), time.monotonic()
        advance(reached)
        seconds = time.monotonic() - began
        if reached < pause or seconds > _SLICE_SECONDS:
            self._stride *= min(2, max(0.25, _SLICE_SECONDS / (seconds + 1e-9)))
        return reached
