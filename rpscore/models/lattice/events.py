"""A stream of events, each a site, a neighbour and an action. Event k follows from k and a key.

The scalar kernel and the lane kernel both read this stream, which is why they give the same bits.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from rpscore._random import GOLDEN
from rpscore.jit.random import Xoshiro, traced_splitmix
from rpscore.jit.symbols import Array, Value, counting, select
from rpscore.jit.trace import Variable, loop, repeat_while
from rpscore.models.lattice.acceptance_intervals import COARSE_BITS

BLOCK = 1024  # events drawn at a time; they and their queue stay in the first-level cache
EVENTS_PER_DRAW = 16
_SEPARATE_ACTION_SALT = 0xD1B54A32D192ED03  # turns a counter into that of another random number


class Events(NamedTuple):
    """Sixteen at once."""

    first: Value  # the site that acts
    second: Value
    wraps: Value  # their bond goes round the torus, or leads to nobody
    action: Value  # 32 random bits that choose what happens

    @property
    def partner_or_self(self) -> Value:
        """The second site, where a site that faces a wall is paired with itself."""
        return select(self.wraps, self.first, self.second)


def counter_of(key: Value, event: Value) -> Value:
    """What the random bits of an event are made from. Events count from 0."""
    return key + (event + 1) * int(GOLDEN)


def consecutive_counters(key: Value, start: Value) -> Value:
    """The counters of sixteen events in a row."""
    return counter_of(key, start) + counting(EVENTS_PER_DRAW, 64) * int(GOLDEN)


def draw_events(counter: Value, side: Value, dim: int) -> Events:
    """The events of a chain, a square or a cube that have these counters."""
    bits = traced_splitmix(counter)
    return events_from(bits >> 32, bits.resized(32), side, dim)


def events_from(where: Value, which: Value, side: Value, dim: int) -> Events:
    """Turn 32 random bits for the site, and 32 for the neighbour and the action, into events.

    32 random bits times n leave a choice among n in the high half, and more bits in the low.
    """
    sites = reduce(Value.__mul__, [side] * dim)
    first = ((where * (sites & (2**32 - 1))) >> 32).resized(32)

    direction = ((which.resized(64) * (2 * dim)) >> 32).resized(32)
    axis, forward = direction >> 1, (direction & 1) > 0
    strides = [reduce(Value.__mul__, [side] * power, Value(1)).resized(32) for power in range(dim)]
    stride, slower = strides[0], strides[-1]
    for other in range(1, dim):
        stride = select(axis.equals(other), strides[other], stride)
        slower = select(axis.equals(other), strides[-1 - other], slower)

    along_axis = where.resized(32) * slower  # the site's position, as a fraction of the side
    in_first = along_axis < (((side + (2**32 - 1)) // side).resized(32))
    in_last = along_axis >= ((((side - 1) << 32) + side - 1) // side).resized(32)
    wraps = select(forward, in_last, in_first)
    step = select(wraps, stride - stride * side.resized(32), stride)
    second = select(forward, first + step, first - step)
    return Events(first, second, wraps, which * (2 * dim))


def events_of_block(
    key: Value, start: Value, scratch: Array, side: Value, dim: int
) -> Iterator[tuple[Value, Events]]:
    """Loop over a whole block of other events than `draw_events` gives, which cost less to draw.

    They come from generators that are seeded for this block, so no state need be kept.
    """
    state = scratch.viewed_as(64)
    for slot in range(0, Xoshiro.STATE_SIZE, EVENTS_PER_DRAW):
        state.store(slot, traced_splitmix(consecutive_counters(key, start + slot)))
    random = Xoshiro(state)
    for k in loop(0, BLOCK, EVENTS_PER_DRAW):
        where, which = random.word().as_halves(), random.word().as_halves()
        yield k, events_from(where.resized(64), which, side, dim)


def separate_actions(key: Value, start: Value) -> Value:
    """Return sixteen actions that are independent of the events, for offers from `start` on."""
    return traced_splitmix(consecutive_counters(key, start) ^ _SEPARATE_ACTION_SALT).resized(32)


def segment_of(action: Value, edges: Array, coarse: Array) -> Value:
    """Which of the `ActionSegments` an action falls in. The table is rarely off, and never by much."""
    segment = Variable(coarse[action >> (32 - COARSE_BITS)])
    for _ in repeat_while(lambda: action >= edges[segment.value], likely=False):
        segment.value += 1
    return segment.value
