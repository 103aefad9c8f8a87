"""A Poisson clock that can be read at any time."""

from functools import lru_cache

import numpy as np

_FAN = 256
_LEVELS = 3
_LEAF = 256.0  # the mean number of events in the smallest span


class Clock:
    """The number of events of a Poisson process up to a time, the same whichever other times were asked for.

    Long spans get Poisson counts. A count is shared among shorter spans multinomially, level by level, and the
    events of the shortest lie uniformly. Each span draws from a seed of its own.
    """

    def __init__(self, rate: float, seed: int) -> None:
        self.rate, self._seed = rate, seed
        self._split = lru_cache(2 * _LEVELS + 2)(self._cumulative)

    def events(self, time: float) -> int:
        leaf, fraction = divmod(time * self.rate / _LEAF, 1)
        total = count = 0
        for level in range(_LEVELS, -1, -1):
            span = int(leaf) // _FAN**level
            parent, child = (0, span) if level == _LEVELS else divmod(span, _FAN)
            cumulative = self._split(level, parent, span + 1 if level == _LEVELS else count)
            total, count = total + int(cumulative[child]), int(cumulative[child + 1] - cumulative[child])
        return total + int(np.searchsorted(self._split(-1, int(leaf), count), fraction))

    def _cumulative(self, level: int, parent: int, count: int) -> np.ndarray:
        random = np.random.default_rng([self._seed, level + 1, parent])
        if level < 0:
            return np.sort(random.random(count))
        if level == _LEVELS:
            return np.append(0, random.poisson(_LEAF * _FAN**_LEVELS, count).cumsum())
        return np.append(0, random.multinomial(count, np.full(_FAN, 1 / _FAN)).cumsum())
