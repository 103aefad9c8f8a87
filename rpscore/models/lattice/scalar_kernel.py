"""Updates one lattice, one event at a time, without a branch that depends on the sites.

It serves reactions of one site or two at constant rates, among few species.
"""

from functools import reduce
from operator import or_
from typing import NamedTuple

from rpscore.jit.symbols import Array, Value, minimum, select
from rpscore.jit.trace import Variable, kernel, repeat_while
from rpscore.models.lattice.event_drawer import EVENT_DRAW_SCRATCH, EventDrawer
from rpscore.models.lattice.events import BLOCK, consecutive_counters, segment_of
from rpscore.models.lattice.neighbour_tables import DrawDesign, FlatNeighbourTable

_AHEAD = 32  # how many events ahead memory is fetched
_COLUMN = BLOCK + 2 * _AHEAD
SCALAR_SCRATCH = 3 * _COLUMN + EVENT_DRAW_SCRATCH

# Within a block, the counts of four species share a 64-bit tally. A count is capped where a block
# can neither empty nor overflow it, and is stored so that its top bit is set unless it is 0.
FIELD_BITS, FIELDS = 16, 4
_CAP, _ZERO = 4 * BLOCK, 2**15 - 1


class ScalarDesign(NamedTuple):
    """The constants for which the scalar kernel is compiled. The game is passed as a table."""

    species: int
    dim: int
    closed: bool
    large: bool  # the lattice outgrows the cache
    draw_design: DrawDesign | None

    @property
    def state_bits(self) -> int:
        """The number of bits that hold a site's state: empty, a species, or the wall."""
        return (self.species + 1).bit_length()

    @property
    def tallies(self) -> int:
        """The number of 64-bit integers that hold the counts of all species, four in each."""
        return -(-self.species // FIELDS)


@kernel
def advance_scalar(
    design: ScalarDesign,
    sites: Array,
    counts: Array,
    position: Array,
    scratch: Array,
    edges: Array,
    coarse: Array,
    outcomes: Array,
    gains: Array,
    key: Array,
    side: Value,
    watched: Value,
    last: Value,
    *neighbour_table: Array,
) -> None:
    """Update one lattice from event position[0] to `last`, or until a watched species is lost.

    `watched` has a bit for each species. `sites`, the species' `counts` and `position` change in
    place. An extra last site stands for the wall. `edges` and `coarse` cut the range of an event's
    random number into segments. For each segment and pair of states, `outcomes` has the two new
    states, and `gains` has the change of the packed counts (tallies).
    """
    firsts, seconds, actions = (scratch + _COLUMN * column for column in range(3))
    wall = reduce(Value.__mul__, [side] * design.dim).resized(32)
    fields = [divmod(species, FIELDS) for species in range(design.species)]

    drawer = EventDrawer(
        design.draw_design,
        FlatNeighbourTable(*neighbour_table),
        scratch + 3 * _COLUMN,
        side,
        design.dim,
    )

    def draw(start: Value, count: Value) -> None:
        """Emit code that stores the sites and random numbers of `count` events from `start`."""
        size = count + _AHEAD * design.large
        for k, events in drawer.blocks(size, lambda k: consecutive_counters(key[0], start + k)):
            second = select(events.wraps, wall, events.second) if design.closed else events.second
            firsts.store(k, events.first)
            seconds.store(k, second)
            actions.store(k, events.action)

    def update(k: Value, tallies: list[Variable]) -> None:
        """Emit code that runs event k, by looking up its random number and its sites' states.

        The tables give the two new states, and the change of the species' packed counts
        (`tallies`).
        """
        if design.large:
            sites.prefetch(firsts[k + _AHEAD])
            sites.prefetch(seconds[k + _AHEAD])
        first, second, bits = firsts[k], seconds[k], design.state_bits
        segment = segment_of(actions[k], edges, coarse)
        entry = (((segment << bits) + sites[first]) << bits) + sites[second]
        sites[first], sites[second] = outcomes[2 * entry], outcomes[2 * entry + 1]
        for index, tally in enumerate(tallies):
            tally.value += gains[entry * design.tallies + index]

    def pack_counts(values: list[Value]) -> list[Value]:
        """Pack one value for each species into 16-bit fields, four in each 64-bit integer."""
        sums = [Value(0)] * design.tallies
        for (tally, field), value in zip(fields, values, strict=True):
            sums[tally] += value << (FIELD_BITS * field)
        return sums

    top_bits = pack_counts(
        [((watched >> index) & 1) << (FIELD_BITS - 1) for index in range(design.species)]
    )
    none_lost, event = Variable(Value(1) > 0), Variable(position[0])
    for _ in repeat_while(lambda: (event.value < last) & none_lost.value):
        count, k = minimum(last - event.value, BLOCK), Variable(0)
        draw(event.value, count)
        before = [minimum(counts[index], _CAP) + _ZERO for index in range(design.species)]
        tallies = list(map(Variable, pack_counts(before)))
        for _ in repeat_while(lambda: (k.value < count) & none_lost.value):  # noqa: B023
            update(k.value, tallies)
            lost_bits = (bits & ~tally.value for bits, tally in zip(top_bits, tallies, strict=True))
            none_lost.value = reduce(or_, lost_bits).equals(0)
            k.value += 1
        for index, (tally, field) in enumerate(fields):
            after = (tallies[tally].value >> (FIELD_BITS * field)) & (2**FIELD_BITS - 1)
            counts[index] = counts[index] + after - before[index]
        event.value += k.value
    position[0] = event.value
