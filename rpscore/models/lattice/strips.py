"""Puts the events of a lattice that outgrows the cache into an order that stays in it.

Two events that share no site commute. So a long run of events is sorted into strips of the lattice,
each event into the last strip that it or any earlier event at its sites has reached. Strip after
strip then gives the same bits as the order of time.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from rpscore.jit.symbols import Array, Value, maximum, minimum
from rpscore.jit.trace import Variable, loop, repeat_while
from rpscore.models.lattice.events import BLOCK, EVENTS_PER_DRAW, consecutive_counters, draw_events
from rpscore.models.lattice.stirring import COLUMN

_STRIP_BYTES = 2**21
_MAX_STRIPS = 256
_EVENTS_PER_SITE = 6  # that a strip's list has room for
_MAX_EVENTS = 2**25


class Strips(NamedTuple):
    """The kernel's buffers for sorting events by strip, as arrays or symbolic values."""

    reached: Any  # for each site, the last strip that an event at it has gone to
    filled: Any  # for each strip, where its list of events ends
    lists: Any  # the strips' events, numbered from the first that was sorted
    shift: Any  # a site's strip is its index without this many bits
    room: Any  # the number of events that one list can hold

    @classmethod
    def of(cls, sites: int, stack_bytes: int) -> "Strips":
        """Allocate the buffers for sorting events into lattice strips that fit the CPU's cache.

        `stack_bytes` is the memory that one site takes.
        """
        shift = max(_STRIP_BYTES // stack_bytes - 1, (sites - 1) // _MAX_STRIPS).bit_length()
        count = ((sites - 1) >> shift) + 1
        room = min(_EVENTS_PER_SITE << shift, _MAX_EVENTS // count) + 2 * BLOCK + EVENTS_PER_DRAW
        lists = np.zeros(count * room + COLUMN, np.uint32)
        return cls(np.zeros(sites, np.uint8), np.zeros(count, np.int64), lists, shift, room)


def sort_into_strips(
    strips: Strips, scratch: Array, key: Value, side: Value, dim: int, start: Value, end: Value
) -> Value:
    """Emit code that sorts events into lists, one for each strip of the lattice, to suit the cache.

    An event goes to the last strip that its sites, or earlier events at them, have reached. So
    events that share a site keep their order. Sorting runs from event `start` until `end` or a full
    list. Return the number of events that were sorted.
    """
    reached, filled, lists, shift, room = strips
    sites = reduce(Value.__mul__, [side] * dim)
    count, firsts, seconds = ((sites - 1) >> shift) + 1, scratch, scratch + COLUMN
    for strip in loop(0, count):
        filled[strip] = strip * room
        for site in loop(strip << shift, minimum((strip + 1) << shift, sites)):
            reached[site] = strip

    done, fullest = Variable(0), Variable(0)
    for _ in repeat_while(lambda: (start + done.value < end) & (fullest.value + BLOCK < room)):
        size = minimum(end - start - done.value, BLOCK)
        for k in loop(0, size, EVENTS_PER_DRAW):
            events = draw_events(consecutive_counters(key, start + done.value + k), side, dim)
            firsts.store(k, events.first)
            seconds.store(k, events.second)
        for k in loop(0, size):
            first, second = firsts[k], seconds[k]
            strip = maximum(reached[first], reached[second])
            reached[first] = reached[second] = strip
            list_end = filled[strip]
            lists[list_end], filled[strip] = done.value + k, list_end + 1
        for strip in loop(0, count):
            fullest.value = maximum(fullest.value, filled[strip] - strip * room)
        done.value += size
    return done.value
