"""A Poisson clock that can be read at any time."""

from functools import lru_cache

import numpy as np

from rpscore._random import seeded

_CHILDREN_PER_SPAN = 256  # the number of shorter spans in a span
_LEVELS = 3
_EVENTS_PER_LEAF = 256.0  # the mean number of events in the shortest span


class Clock:
    """A Poisson process that gives the same count at a time, whichever other times are asked for.

    So a run does not depend on when it is sampled. Time is divided into a tree of spans. The
    longest spans get Poisson counts. A count is shared among shorter spans multinomially, level by
    level, and the events of the shortest spans (leaves) lie uniformly. Each span has a separate
    seed.
    """

    def __init__(self, rate: float, seed: int) -> None:
        self.rate, self._seed = rate, seed
        self._cached_subdivision = lru_cache(2 * _LEVELS + 2)(self._subdivide)

    def events(self, time: float) -> int:
        """Return how many events of the Poisson process have happened by `time`.

        The count is summed on the way down the tree of time spans, to the leaf that contains
        `time`.
        """
        whole_leaves, fraction = divmod(time * self.rate / _EVENTS_PER_LEAF, 1)
        leaf, before, inside = int(whole_leaves), 0, 0  # events before the span, and inside it
        for level in range(_LEVELS, -1, -1):
            span = leaf // _CHILDREN_PER_SPAN**level
            if level == _LEVELS:
                child, cumulative = span, self._cached_subdivision(level, 0, span + 1)
            else:
                parent, child = divmod(span, _CHILDREN_PER_SPAN)
                cumulative = self._cached_subdivision(level, parent, inside)
            before += int(cumulative[child])
            inside = int(cumulative[child + 1] - cumulative[child])
        return before + int(np.searchsorted(self._cached_subdivision(-1, leaf, inside), fraction))

    def _subdivide(self, level: int, parent: int, count: int) -> np.ndarray:
        """Share the `count` events of the time span `parent` randomly among its equal parts.

        Return the number of events before each part, and then the total. The top level has no
        parent, and draws a Poisson count for each of `count` spans. Level -1 returns the sorted
        times of the events, as fractions of the span.
        """
        random = seeded([self._seed, level + 1, parent])
        if level < 0:
            return np.sort(random.random(count))
        if level == _LEVELS:  # here `count` is the number of spans
            return np.append(
                0, random.poisson(_EVENTS_PER_LEAF * _CHILDREN_PER_SPAN**_LEVELS, count).cumsum()
            )
        return np.append(
            0,
            random.multinomial(count, np.full(_CHILDREN_PER_SPAN, 1 / _CHILDREN_PER_SPAN)).cumsum(),
        )
