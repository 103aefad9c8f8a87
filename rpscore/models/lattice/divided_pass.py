"""One pass of the lane kernel, divided among threads. Any number of them gives the same bits.

A word of lanes is 512 lattices, which are updated together. An exchange of two sites moves no
state. It only swaps their labels, which say where the state of each site is stored.

Neither the exchanges nor the proposed reactions depend on the state of the lattice. So a span of
time is worked through in three steps:

1. Each thread takes an interval of the span. It carries out the exchanges on labels of its own,
   which begin as 0, 1, 2, ..., and lists the reactions that are proposed in its interval.
2. The permutations of the intervals are composed, which turns those labels into the true ones.
3. Each thread takes a word of lanes, and carries out all the lists in it.

This is faster on one thread too if there are several words, since each stays in the cache for long.
"""

import math
from itertools import pairwise

import numpy as np

from rpscore.jit.trace import aligned_zeros
from rpscore.models.lattice.events import BLOCK
from rpscore.models.lattice.lane_kernel import LANE_SCRATCH, LaneDesign, LaneState, Watch
from rpscore.models.lattice.list_kernels import (
    ENTRY,
    carry_out_lists,
    compose_labels,
    list_reactions,
    relabel_list,
)
from rpscore.models.lattice.stirring import QUEUE
from rpscore.models.lattice.timings import LISTED_REACTIONS
from rpscore.models.threads import Threads

_MARGIN = 20  # standard deviations by which a list is longer than its mean length
_LEAST_EVENTS = 2**16  # in an interval. Fewer would not pay for the calls from Python
_LEAST_EVENTS_PER_SITE = 4  # in an interval. Fewer would not pay for composing its labels


def is_worth_dividing(stops: np.ndarray) -> bool:
    """Whether enough events lie between two checks for extinction to pay for dividing them."""
    return bool(stops[-1] - stops[0] >= _LEAST_EVENTS * (len(stops) - 1))


class DividedPass:
    """Advances all the lattices that share one sequence of random events, on one thread or many.

    It gives the same states as the single-threaded kernel `advance_lanes`. It holds only working
    memory, so a checkpoint is the same with and without it.
    """

    def __init__(self, state: LaneState, reacting_share: float, threads: Threads) -> None:
        """`reacting_share` is the chance that an event proposes a reaction, and is no exchange."""
        self._threads, self._stirred_sites = threads, len(state.labels) - QUEUE
        self._most_events = math.floor(LISTED_REACTIONS / max(reacting_share, 1e-6))
        self._least_events = max(_LEAST_EVENTS, _LEAST_EVENTS_PER_SITE * self._stirred_sites)
        room = LISTED_REACTIONS + _MARGIN * math.isqrt(LISTED_REACTIONS) + BLOCK
        self._lists = np.empty((threads.count, room, ENTRY), np.uint32)
        self._lengths = np.zeros(threads.count, np.int64)
        self._scratch = [aligned_zeros((LANE_SCRATCH,), np.uint32) for _ in range(threads.count)]
        # The first interval stirs the true labels.
        self._labels = [state.labels, *(state.labels.copy() for _ in range(threads.count - 1))]
        self._unstirred = np.arange(self._stirred_sites, dtype=state.labels.dtype)

    def advance(self, design: LaneDesign, state: LaneState, watch: Watch, tables: tuple) -> None:
        """Advance the lattices, and record which species each still has at each extinction check.

        `watch.stops` holds the number of the first event, and then the event of each check.
        """
        most_events = self._most_events * self._threads.count
        for stop, (first, end) in enumerate(pairwise(watch.stops.tolist())):
            at_stop = watch._replace(present=watch.present[stop:])
            for span in _equal_parts(first, end, max(1, -(-(end - first) // most_events))):
                self._run_span(design, state, at_stop, tables, *span)

    def _run_span(
        self,
        design: LaneDesign,
        state: LaneState,
        watch: Watch,
        tables: tuple,
        first: int,
        end: int,
    ) -> None:
        labels, lists, lengths = self._labels, self._lists, self._lengths
        sites, room, events = self._stirred_sites, lists.shape[1], end - first
        wanted = max(1, events // self._least_events, -(-events // self._most_events))
        intervals = _equal_parts(first, end, min(wanted, self._threads.count))
        make_list, carry_out = list_reactions(design), carry_out_lists(design)

        def stir_and_list(index: int) -> None:
            if index:
                labels[index][:sites] = self._unstirred
            own_state = state._replace(labels=labels[index], scratch=self._scratch[index])
            own_watch = watch._replace(stops=np.array(intervals[index], np.int64))
            make_list(lists[index], room, lengths[index:], *own_state, *own_watch, *tables)

        self._threads.map(stir_and_list, range(len(intervals)))
        assert lengths.max() + BLOCK <= room, "a list of reactions has overflowed"
        if sites and len(intervals) > 1:
            self._join_intervals(design.label_bits, len(intervals))
        arguments = lists, room, lengths, len(intervals), *state, *watch, *tables
        self._threads.map(lambda word: carry_out(word, *arguments), range(state.words))

    def _join_intervals(self, label_bits: int, count: int) -> None:
        """Make each interval's labels, and its list, follow on from the end of the one before."""
        labels, relabel = self._labels[:count], relabel_list(label_bits)
        for earlier, later in pairwise(labels):
            compose_labels(label_bits)(earlier, later, self._stirred_sites)
        self._threads.map(
            lambda index: relabel(labels[index - 1], self._lists[index], int(self._lengths[index])),
            range(1, count),
        )
        labels[0][:] = labels[-1]


def _equal_parts(first: int, end: int, count: int) -> list[tuple[int, int]]:
    return list(pairwise(first + (end - first) * part // count for part in range(count + 1)))
