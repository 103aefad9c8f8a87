"""Draws a stream of random events. Each is a site, a neighbour, and a random number (the action).

Event k is a hash of k and the stream's key, so no generator has a state to keep. The scalar kernel
and the lane kernel both read this stream, which is why they give the same bits.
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
    """Sixteen random events of the lattice, as symbolic vectors with an element for each."""

    first: Value  # the site that acts
    second: Value
    wraps: Value  # the bond crosses the boundary, or the partner is missing
    action: Value  # 32 random bits that choose what happens

    @property
    def partner_or_self(self) -> Value:
        """The second site of each event, or the first site again if the bond leads into a wall."""
        return select(self.wraps, self.first, self.second)


def counter_of(key: Value, event: Value) -> Value:
    """Emit code for the counter whose hash gives the random bits of an event.

    `key` identifies the random stream, and `event` numbers its events from 0.
    """
    return key + (event + 1) * int(GOLDEN)


def consecutive_counters(key: Value, start: Value) -> Value:
    """Emit code for the random generator's counters of sixteen events in a row, from `start` on."""
    return counter_of(key, start) + counting(EVENTS_PER_DRAW, 64) * int(GOLDEN)


def draw_events(counter: Value, side: Value, dim: int) -> Events:
    """Emit code that hashes counters into random events on a chain, a square or a cube."""
    bits = traced_splitmix(counter)
    return events_from(bits >> 32, bits.resized(32), side, dim)


def events_from(site_bits: Value, direction_bits: Value, side: Value, dim: int) -> Events:
    """Emit code that turns random bits into events: a site, one of its neighbours, and an action.

    The lattice is a periodic chain, square or cube. 32 random bits times n leave a choice among n
    in the high half of the product, and further random bits in the low half. What is left of
    `direction_bits` is the action, the number that chooses the reaction.
    """
    sites = reduce(Value.__mul__, [side] * dim)
    first = ((site_bits * (sites & (2**32 - 1))) >> 32).resized(32)

    direction = ((direction_bits.resized(64) * (2 * dim)) >> 32).resized(32)
    axis, forward = direction >> 1, (direction & 1) > 0
    strides = [reduce(Value.__mul__, [side] * power, Value(1)).resized(32) for power in range(dim)]
    stride, slower_sites = strides[0], strides[-1]
    for other in range(1, dim):
        stride = select(axis.equals(other), strides[other], stride)
        slower_sites = select(axis.equals(other), strides[-1 - other], slower_sites)

    # the site's position, as a fraction of the side
    along_axis = site_bits.resized(32) * slower_sites
    in_first = along_axis < (((side + (2**32 - 1)) // side).resized(32))
    in_last = along_axis >= ((((side - 1) << 32) + side - 1) // side).resized(32)
    wraps = select(forward, in_last, in_first)
    step = select(wraps, stride - stride * side.resized(32), stride)
    second = select(forward, first + step, first - step)
    return Events(first, second, wraps, direction_bits * (2 * dim))


def events_of_block(
    key: Value, start: Value, scratch: Array, side: Value, dim: int
) -> Iterator[tuple[Value, Events]]:
    """Emit a loop over a block of events, which yields an index and sixteen events from it on.

    These events differ from those of `draw_events`, and cost less to draw. They come from xoshiro
    generators that are seeded anew for the block at `start`, so no state need be kept.
    """
    state = scratch.viewed_as(64)
    for slot in range(0, Xoshiro.STATE_SIZE, EVENTS_PER_DRAW):
        state.store(slot, traced_splitmix(consecutive_counters(key, start + slot)))
    random = Xoshiro(state)
    for k in loop(0, BLOCK, EVENTS_PER_DRAW):
        site_bits, direction_bits = random.word().as_halves(), random.word().as_halves()
        yield k, events_from(site_bits.resized(64), direction_bits, side, dim)


def separate_actions(key: Value, start: Value) -> Value:
    """Emit code that draws fresh 32-bit random numbers for sixteen proposed reactions.

    The proposals are numbered from `start`. The numbers (actions) choose among the reactions, and
    are independent of the bits that chose the sites.
    """
    return traced_splitmix(consecutive_counters(key, start) ^ _SEPARATE_ACTION_SALT).resized(32)


def segment_of(action: Value, edges: Array, coarse: Array) -> Value:
    """Emit code that finds the segment in which a 32-bit random number (`action`) lies.

    `edges` holds the sorted ends of the segments. The table `coarse` gives a first guess from the
    leading bits, which is rarely too low, and never by much.
    """
    segment = Variable(coarse[action >> (32 - COARSE_BITS)])
    for _ in repeat_while(lambda: action >= edges[segment.value], likely=False):
        segment.value += 1
    return segment.value
