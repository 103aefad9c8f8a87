"""One pass of the lane kernel, divided among threads. Any number of them gives the same bits.

A word of lanes is 512 lattices, which are updated together. An exchange of two sites moves no
state. It only swaps their labels, which say where the state of each site is stored.

Neither the exchanges nor the proposed reactions depend on the state of the lattice. So a span of
time is worked through in three steps:

1. Each thread takes an interval of the span. It carries out the exchanges on labels of its own,
   which begin as 0, 1, 2, ..., and lists the reactions that are proposed in its interval.
2. The permutations of the intervals are composed, which turns those labels into the true ones.
3. Each thread takes a word of lanes, and carries out all the lists in it.

The next span is listed while the reactions of this one are carried out, and a word goes on to that
span without waiting for the other words. So a thread seldom has to wait for another.

This is faster on one thread too if there are several words, since each stays in the cache for long.
"""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from rpscore.jit.trace import aligned_zeros
from rpscore.models.lattice.events import BLOCK
from rpscore.models.lattice.lane_kernel import LANE_SCRATCH, ExtinctionChecks, LaneDesign, LaneState
from rpscore.models.lattice.list_kernels import (
    ENTRY,
    carry_out_lists,
    compose_labels,
    list_reactions,
    relabel_list,
)
from rpscore.models.lattice.stirring import QUEUE
from rpscore.models.lattice.timings import LISTED_REACTIONS
from rpscore.models.threads import Task, Threads

_MARGIN = 20  # standard deviations by which a list's room exceeds its mean length
_MIN_EVENTS = 2**16  # in an interval; fewer would not pay for the calls from Python
_MIN_EVENTS_PER_SITE = 4  # in an interval. Fewer would not pay for composing its labels
_MAX_SPANS = 64  # the number of spans whose tasks are drawn up at a time


def is_worth_dividing(stops: np.ndarray) -> bool:
    """Whether enough events lie between two checks for extinction to share them among threads.

    `stops` holds the number of the first event, and then the event of each check.
    """
    return bool(stops[-1] - stops[0] >= _MIN_EVENTS * (len(stops) - 1))


class _ListedSpan(NamedTuple):
    """A period of simulated time that is short enough for all its reactions to be listed at once.

    It is divided into intervals, and each interval's reactions are listed by one thread.
    """

    design: LaneDesign
    state: LaneState
    checks: ExtinctionChecks  # it records the species that are present at the span's end
    tables: tuple
    intervals: list[tuple[int, int]]  # the first event of each, and the first event after it
    lists: np.ndarray  # (interval, reaction, entry)
    lengths: np.ndarray  # the number of reactions in each interval's list


class DividedPass:
    """Advances all the lattices that share one sequence of random events, on one thread or many.

    It gives the same states as the single-threaded kernel `advance_lanes`. It holds only working
    memory, so a run can go on from a checkpoint with or without it.
    """

    def __init__(self, state: LaneState, reacting_share: float, threads: Threads) -> None:
        """Allocate each thread's lists of proposed reactions, and its labels of the sites.

        `reacting_share` is the chance that an event proposes a reaction, and is no exchange.
        """
        self._threads, self._stirred_sites = threads, len(state.labels) - QUEUE
        self._max_events = math.floor(LISTED_REACTIONS / max(reacting_share, 1e-6))
        self._min_events = max(_MIN_EVENTS, _MIN_EVENTS_PER_SITE * self._stirred_sites)
        self._room = LISTED_REACTIONS + _MARGIN * math.isqrt(LISTED_REACTIONS) + BLOCK
        # With threads, one set of lists is written while the other is read.
        self._sets_of_lists = min(threads.count, 2)
        self._lists = np.empty((self._sets_of_lists, threads.count, self._room, ENTRY), np.uint32)
        self._lengths = np.zeros((self._sets_of_lists, threads.count), np.int64)
        self._scratch = [aligned_zeros((LANE_SCRATCH,), np.uint32) for _ in range(threads.count)]
        # The first interval stirs the true labels.
        self._labels = [state.labels, *(state.labels.copy() for _ in range(threads.count - 1))]
        self._unstirred = np.arange(self._stirred_sites, dtype=state.labels.dtype)

    def advance(
        self, design: LaneDesign, state: LaneState, checks: ExtinctionChecks, tables: tuple
    ) -> None:
        """Advance the lattices, and record which species each still has at each extinction check.

        `checks.stops` holds the number of the first event, and then the event of each check.
        """
        upcoming = self._intervals_of_spans(checks.stops.tolist())
        while next_spans := list(islice(upcoming, _MAX_SPANS)):
            spans = []
            for number, (stop, intervals) in enumerate(next_spans):
                at_stop = checks._replace(present=checks.present[stop:])
                turn = number % self._sets_of_lists
                memory = self._lists[turn], self._lengths[turn]
                spans.append(_ListedSpan(design, state, at_stop, tables, intervals, *memory))
            self._threads.run(dict(self._tasks(spans)))

    def _intervals_of_spans(self, stops: list[int]) -> Iterator[tuple[int, list[tuple[int, int]]]]:
        """Cut the events into spans that fit the lists, and each span into intervals for threads.

        `stops` holds the first event, and then the events at which extinction is checked. Each span
        is yielded as the index of the next such check, and the ranges of events of its intervals.
        """
        threads = self._threads.count
        for stop, ends in enumerate(pairwise(stops)):
            spans = max(1, math.ceil((ends[1] - ends[0]) / (self._max_events * threads)))
            for first, end in _equal_parts(*ends, spans):
                needed = math.ceil((end - first) / self._max_events)
                wanted = max(1, needed, (end - first) // self._min_events)
                yield stop, _equal_parts(first, end, min(wanted, threads))

    def _tasks(self, spans: list[_ListedSpan]) -> Iterator[tuple[Hashable, Task]]:
        """Yield the work of listing and carrying out the reactions in these spans of time.

        Each task has a name by which others wait for it, and a free thread takes the earliest task
        that is ready. The next span's listing comes early, so that its lists are ready in time.
        """
        yield from self._listing_tasks(0, spans[0])
        for number, span in enumerate(spans):
            reacting = self._reacting_tasks(number, span)
            yield from islice(reacting, self._threads.count - 1)
            if number + 1 < len(spans):
                yield from self._listing_tasks(number + 1, spans[number + 1])
            yield from reacting

    def _listing_tasks(self, number: int, span: _ListedSpan) -> Iterator[tuple[Hashable, Task]]:
        """Yield the tasks that carry out a span's exchanges, and list its proposed reactions.

        They wait until earlier spans no longer need the labels of the sites and the lists' memory.
        """
        intervals = range(len(span.intervals))
        memory_is_free = [("listed", number - 1), ("reacted", number - self._sets_of_lists)]
        stirring = [("stir", number, interval) for interval in intervals]
        relabelling = [("relabel", number, interval) for interval in intervals]
        for interval in intervals:
            work = partial(self._stir_and_list, span, interval)
            yield stirring[interval], Task(work, memory_is_free)
        composing = ("compose", number)
        yield composing, Task(partial(self._compose_labels, span), stirring)
        for interval in intervals[1:] if self._stirred_sites else ():
            yield relabelling[interval], Task(partial(self._relabel, span, interval), [composing])
        yield ("listed", number), Task(partial(self._keep_labels, span), [composing, *relabelling])

    def _reacting_tasks(self, number: int, span: _ListedSpan) -> Iterator[tuple[Hashable, Task]]:
        """Yield one task for each word of 512 lattices, which carries out the listed reactions.

        It waits until the lists are complete, and until the same word has finished the span before.
        """
        carry_out, words = carry_out_lists(span.design), range(span.state.words)
        lists = span.lists, self._room, span.lengths, len(span.intervals)
        arguments = *lists, *span.state, *span.checks, *span.tables
        for word in words:
            after = [("listed", number), ("react", number - 1, word)]
            yield ("react", number, word), Task(partial(carry_out, word, *arguments), after)
        yield ("reacted", number), Task(lambda: None, [("react", number, word) for word in words])

    def _stir_and_list(self, span: _ListedSpan, interval: int) -> None:
        """Carry out the exchanges of one interval of time, and list the reactions proposed in it.

        An exchange only swaps the labels of two sites. Every interval but the first starts from the
        labels 0, 1, 2, ..., since other threads are still working on the earlier intervals.
        """
        labels = self._labels[interval]
        if interval:
            labels[: self._stirred_sites] = self._unstirred
        state = span.state._replace(labels=labels, scratch=self._scratch[interval])
        checks = span.checks._replace(stops=np.array(span.intervals[interval], np.int64))
        list_arguments = span.lists[interval], self._room, span.lengths[interval:]
        list_reactions(span.design)(*list_arguments, *state, *checks, *span.tables)
        assert span.lengths[interval] + BLOCK <= self._room, "a list of reactions has overflowed"

    def _compose_labels(self, span: _ListedSpan) -> None:
        """Turn each thread's permutation of the sites into the total one since the run began.

        Each thread has carried out the exchanges of one interval of time, as a permutation of the
        sites' labels. Composing it with those of all earlier intervals says where each site's state
        is really stored.
        """
        in_use = self._labels[: len(span.intervals)] if self._stirred_sites else []
        for earlier, later in pairwise(in_use):
            compose_labels(span.design.label_bits)(earlier, later, self._stirred_sites)

    def _relabel(self, span: _ListedSpan, interval: int) -> None:
        """Correct the sites of an interval's reactions for the exchanges of earlier intervals."""
        relabel, length = relabel_list(span.design.label_bits), int(span.lengths[interval])
        relabel(self._labels[interval - 1], span.lists[interval], length)

    def _keep_labels(self, span: _ListedSpan) -> None:
        """Record where each site's state is stored after all the exchanges of this span of time."""
        self._labels[0][:] = self._labels[len(span.intervals) - 1]


def _equal_parts(first: int, end: int, count: int) -> list[tuple[int, int]]:
    """Cut the integers from `first` to `end` into `count` nearly equal ranges (start, end)."""
    return list(pairwise(first + (end - first) * part // count for part in range(count + 1)))
