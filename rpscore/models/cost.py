"""What a piece of work costs in time and memory, and how much sooner threads finish it.

Costs only size and order jobs, so they are free to change. Their seconds are those of one core of
a reference processor, and `sweep/calibration.py` converts them to those of the processor at hand.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

_THREAD_OVERHEAD = 0.04  # the share of divisible work that still takes place on one thread
_WORTH_A_THREAD = 0.05  # the share of the wall time that further threads must save


class Divisible(NamedTuple):
    """Work that falls into equal pieces, of which each thread takes some.

    Where there are more threads than pieces, several share the `parts` of each piece.
    """

    seconds: float
    pieces: int
    parts: int = 1

    def wall_seconds(self, threads: int) -> float:
        """Return the time that the busiest of these threads works."""
        threads_on_a_piece = max(1, threads // self.pieces)
        parts = math.ceil(self.pieces / threads) * math.ceil(self.parts / threads_on_a_piece)
        return self.seconds * parts / (self.pieces * self.parts)


class Cost(NamedTuple):
    """The CPU time and the memory of some work on one thread."""

    seconds: float
    memory: float = 0  # bytes
    divisible: tuple[Divisible, ...] = ()  # the parts of `seconds` that threads can share
    memory_per_thread: float = 0  # bytes for each thread beyond the first
    kernel: str = "python"  # the kind of code, whose calibrated speed applies to this work

    @classmethod
    def in_turn(cls, costs: Iterable["Cost"]) -> Self:
        """Return the cost of doing these pieces of work one after another, in one process."""
        costs, seconds_by_division = list(costs), defaultdict[tuple[int, int], float](float)
        for work in (work for cost in costs for work in cost.divisible):
            seconds_by_division[work.pieces, work.parts] += work.seconds
        return cls(
            seconds=sum(cost.seconds for cost in costs),
            memory=max(cost.memory for cost in costs),
            divisible=tuple(
                Divisible(seconds, *division) for division, seconds in seconds_by_division.items()
            ),
            memory_per_thread=max(cost.memory_per_thread for cost in costs),
        )

    def plus(self, seconds: float = 0, memory: float = 0) -> Self:
        """Return this cost with further seconds that threads cannot share, and further bytes."""
        return self._replace(seconds=self.seconds + seconds, memory=self.memory + memory)

    def times(self, factor: float) -> Self:
        """Return the cost of the same work when it takes `factor` times as long."""
        divisible = (work._replace(seconds=factor * work.seconds) for work in self.divisible)
        return self._replace(seconds=factor * self.seconds, divisible=tuple(divisible))

    def wall_seconds(self, threads: int) -> float:
        """Return the time that passes while this many threads do the work."""
        saved = sum(work.seconds - work.wall_seconds(threads) for work in self.divisible)
        return self.seconds - (1 - _THREAD_OVERHEAD) * saved

    def memory_with(self, threads: int) -> float:
        """Return the bytes that the work needs on this many threads."""
        return self.memory + (threads - 1) * self.memory_per_thread

    def threads_for(self, max_threads: int, seconds: float = 0) -> int:
        """Return the fewest threads that finish within `seconds`.

        Fewer will do if they finish nearly as soon as `max_threads` would.
        """
        enough = max(seconds, self.wall_seconds(max_threads) * (1 + _WORTH_A_THREAD))
        return next(
            count for count in range(1, max_threads + 1) if self.wall_seconds(count) <= enough
        )
