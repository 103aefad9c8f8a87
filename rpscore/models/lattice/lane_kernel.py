"""The lane kernel, which updates up to 512 lattices at once by multispin coding.

The lattices (lanes) share the bond of each event, and each has its own rates and noise. A lane can
be any grid point, replica or tile. It is exactly the Markov process of its own rates.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from functools import reduce
from typing import Any, NamedTuple

from rpscore.jit.symbols import Array, Value, maximum, minimum, select
from rpscore.jit.trace import Variable, group_arguments, kernel, loop, repeat_while, when
from rpscore.models.lattice.census import find_species
from rpscore.models.lattice.event_drawer import EVENT_DRAW_SCRATCH, EventDrawer
from rpscore.models.lattice.events import (
    BLOCK,
    EVENTS_PER_DRAW,
    consecutive_counters,
    counter_of,
    events_of_block,
    segment_of,
    separate_actions,
)
from rpscore.models.lattice.lane_lookup import LOOKUP_SCRATCH, LookupTables
from rpscore.models.lattice.lane_proposal import LaneUpdater, Profiles, Proposal
from rpscore.models.lattice.lane_tables import LaneRules, MaskTable
from rpscore.models.lattice.neighbour_tables import DrawDesign, FlatNeighbourTable
from rpscore.models.lattice.stacks import Stacks
from rpscore.models.lattice.stirring import AHEAD, COLUMN, STIRRING_SCRATCH, Stirring
from rpscore.models.lattice.strips import Strips, sort_into_strips
from rpscore.models.lattice.tile_edges import TileEdges
from rpscore.models.lattice.tiling import Ghosts
from rpscore.models.lattice.words import WORD, StackFormat

_ROWS_AHEAD = 4  # how many proposals ahead the masks are prefetched
# Stirring prefetches after this many events, since fetches in one burst are dropped.
_EVENTS_PER_FETCH = 32
_LOOKUP_AT = STIRRING_SCRATCH + 3 * COLUMN
_EVENT_DRAW_AT = _LOOKUP_AT + LOOKUP_SCRATCH
LANE_SCRATCH = _EVENT_DRAW_AT + EVENT_DRAW_SCRATCH


class EventLoop(Enum):
    """The ways in which the lane kernel can go through a block of events."""

    DIRECT = auto()  # all events are proposals, carried out in the order of time
    TILED = auto()  # the same, with ghosts at the edges of the tiles
    STRIPS = auto()  # events are sorted first, for a lattice that outgrows the cache
    STIRRED = auto()  # exchanges move labels; each proposal is carried out in turn
    QUEUED = auto()  # the block is stirred first, which leaves a queue of proposals
    TWO_STAGES = auto()  # the same, with a faster generator and fresh actions


class LaneDesign(NamedTuple):
    """The constants for which the lane kernel is compiled."""

    format: StackFormat
    rules: LaneRules
    event_loop: EventLoop
    dim: int
    can_lack_partner: bool
    draw_design: DrawDesign | None
    label_bits: int  # 16, or 32 for a lattice whose labels outgrow the cache


class LaneState(NamedTuple):
    """The kernel's arguments that hold the lattices and their stream of random events.

    The fields are arrays and numbers in Python, and symbolic values while the kernel is traced.
    """

    stacks: Any  # (word, stack, plane, integer)
    words: Any  # the number of words in use, which share their stirring
    labels: Any  # the stack that holds each site, and then the queue of `Stirring`
    scratch: Any
    key: Any  # the seed of the stream of events
    first_stirring_action: Any
    side: Any


class ExtinctionChecks(NamedTuple):
    """The kernel's arguments that say when to check which species remain, and get the answers."""

    stops: Any  # event numbers: the kernel runs from the first through `count` more
    count: Any
    watched: Any  # (word, species, integer): the lanes in which a species is sought
    present: Any  # (stop, word, species, integer): the lanes in which it was found


class LaneKernel:
    """Emits the machine code that updates many multispin-coded lattices (lanes) at once.

    Its methods run once, while numba compiles. For each `EventLoop` it has a method that emits the
    loop over the events from `first` to `end`.
    """

    def __init__(self, design: LaneDesign, arguments: tuple) -> None:
        """Sort the kernel's flat symbolic arguments into tables, and divide up its scratch memory.

        The scratch memory holds columns with the sites and the random numbers of one block of
        events.
        """
        kinds = (
            LaneState,
            ExtinctionChecks,
            MaskTable,
            LookupTables,
            Profiles,
            FlatNeighbourTable,
            Strips,
            Ghosts,
        )
        self.state, self.checks, self.table, *tables = group_arguments(arguments, *kinds)
        self.lookup_tables, self.profiles, self.neighbour_table, self.strips, self.ghosts = tables
        self.design, (*_, scratch, key, _, side) = design, self.state
        self.key, self.sites = key[0], reduce(Value.__mul__, [side] * design.dim)
        self.stirring = Stirring(self.state.labels, scratch, self.sites, design.label_bits > 16)
        # These two columns share their memory with those of the stirring.
        self.firsts, self.seconds = scratch, scratch + COLUMN
        self.actions, self.rows, self.event_of_proposal = (
            scratch + (STIRRING_SCRATCH + column * COLUMN) for column in range(3)
        )
        self.drawer = EventDrawer(
            design.draw_design, self.neighbour_table, scratch + _EVENT_DRAW_AT, side, design.dim
        )

    def updater_of(self, word: Value) -> LaneUpdater:
        """Return the object that emits reactions for one word, a group of up to 512 lattices.

        It points at that word's part of the states, and of the table of acceptance masks.
        """
        design, (_, width) = self.design, self.design.format
        stacks = self.state.stacks + word * self.sites * (design.format.planes * width)
        return LaneUpdater(
            rules=design.rules,
            stacks=Stacks(stacks, design.format),
            masks=self.table.masks + word * self.table.rows * (design.rules.columns * width),
            can_lack_partner=design.can_lack_partner,
            neighbour_table=self.neighbour_table,
            labels=self.state.labels if design.event_loop is EventLoop.STIRRED else None,
            profiles=self.profiles,
            lookup_tables=self.lookup_tables,
            lookup_scratch=self.state.scratch + _LOOKUP_AT,
        )

    def run(self) -> None:
        """Emit the whole kernel: run the events to each stop, and record which species remain."""
        stops = self.checks.stops
        for stop in loop(0, self.checks.count):
            self.run_events(stops[stop], stops[stop + 1])
            for word in loop(0, self.state.words):
                self.note_species(stop, word)

    def run_events(self, first: Value, end: Value) -> None:
        """Emit the loop over the events from `first` to `end`, in the way that the design chose."""
        {
            EventLoop.STRIPS: self.strip_by_strip,
            EventLoop.STIRRED: self.stir_and_react_in_turn,
            EventLoop.QUEUED: self.stir_then_react,
            EventLoop.TWO_STAGES: self.in_two_stages,
        }.get(self.design.event_loop, self.in_order_of_time)(first, end)

    def note_species(self, stop: Value, word: Value) -> None:
        """Emit code that records which lattices (lanes) of a word hold each species at this stop.

        A stop is a check for extinction, and a word is a group of up to 512 lattices.
        """
        design, (_, _, watched, present) = self.design, self.checks
        padding = self.ghosts[1:3] if design.event_loop is EventLoop.TILED else None
        size = design.format.species * design.format.width
        present_at_stop = present + (stop * self.state.words + word) * size
        find_species(
            self.updater_of(word).stacks,
            self.sites,
            padding,
            watched + word * size,
            present_at_stop,
        )

    def in_order_of_time(self, first: Value, end: Value) -> None:
        """Emit a loop that draws and carries out events from `first` to `end`, in blocks."""
        for start in loop(first, end, BLOCK):
            self.draw_and_react(minimum(end - start, BLOCK), self.counters_from(start))

    def strip_by_strip(self, first: Value, end: Value) -> None:
        """Emit a loop that sorts the events into strips of a large lattice, and runs each in turn.

        A strip stays in the CPU's cache. Events that share a site keep their order, so the result
        is that of the order of time.
        """
        strips, start, lattice = self.strips, Variable(first), (self.state.side, self.design.dim)

        def run_listed(listed: Array, size: Value) -> None:
            """Emit code that carries out `size` events, whose offsets from `start` are `listed`."""
            self.draw_and_react(
                size, lambda k: counter_of(self.key, listed.load(k).resized(64) + start.value)
            )

        for _ in repeat_while(lambda: start.value < end):
            count = sort_into_strips(strips, self.firsts, self.key, *lattice, start.value, end)
            for strip in loop(0, ((self.sites - 1) >> strips.shift) + 1):
                for offset in loop(strip * strips.room, strips.filled[strip], BLOCK):
                    run_listed(strips.lists + offset, minimum(strips.filled[strip] - offset, BLOCK))
            start.value += count

    def stir_and_react_in_turn(self, first: Value, end: Value) -> None:
        """Emit a loop that carries out exchanges and proposed reactions in the order of time.

        An exchange only swaps two labels, which say where the sites' states are stored. This loop
        serves rules that need more than the states of two sites, and so need the current labels.
        """
        labels, updater = self.state.labels, self.updater_of(Value(0))
        for start in loop(first, end, BLOCK):
            size = minimum(end - start, BLOCK)
            self.draw(size, self.counters_from(start))
            for k in loop(0, size):
                site, is_proposal = (
                    self.firsts[k],
                    self.actions[k] < self.state.first_stirring_action,
                )
                other = select(is_proposal, site, self.seconds[k])
                labels[site], labels[other] = labels[other], labels[site]
                with when(is_proposal):
                    proposal = self.proposal_at(k, self.row_of(self.actions[k]))
                    updater.carry_out(
                        proposal._replace(stacks=[labels[place] for place in proposal.places])
                    )

    def stir_then_react(self, first: Value, end: Value) -> None:
        """Emit a loop that carries out each block's exchanges, and then its proposed reactions.

        An exchange only swaps two labels, which say where the sites' states are stored. A proposal
        is queued with the labels of its moment, so the result is that of the order of time.
        """
        for start in loop(first, end, BLOCK):
            size = minimum(end - start, BLOCK)
            self.stirring.begin_block()
            for k, events in self.drawer.blocks(size + AHEAD, self.counters_from(start)):
                self.stirring.plan(
                    k, events, self.state.first_stirring_action, self.design.can_lack_partner
                )
                self.actions.store(k, events.action)
            for k in loop(0, size):
                self.stirring.carry_out(k)
                # A proposal overwrites what the exchanges before it wrote to its entry.
                self.event_of_proposal[self.stirring.proposals_before(k)] = k
            proposal_count = self.stirring.proposals_before(size)
            self.run_queue(
                Value(0), proposal_count, lambda k: self.actions[self.event_of_proposal[k]]
            )

    def in_two_stages(self, first: Value, end: Value) -> None:
        """Emit a loop that runs each block's exchanges, and then reactions with fresh random bits.

        The first random number only chooses between an exchange and a proposed reaction, so all 32
        bits of the second resolve the rates. A block is always drawn whole, so pausing in it
        changes nothing.
        """
        stirring, lattice = self.stirring, (self.state.side, self.design.dim)
        for start in loop(first & -BLOCK, end, BLOCK):
            stirring.begin_block()
            for k, events in events_of_block(self.key, start, self.actions, *lattice):
                stirring.plan(
                    k, events, self.state.first_stirring_action, self.design.can_lack_partner
                )
            span = maximum(first, start) - start, minimum(end - start, BLOCK)
            self.stir_and_fetch(*span)
            first_proposal, end_of_proposals = map(stirring.proposals_before, span)
            for k in loop(first_proposal, end_of_proposals, EVENTS_PER_DRAW):
                self.actions.store(k, separate_actions(self.key, start + k))
            self.run_queue(first_proposal, end_of_proposals, self.actions.__getitem__)

    def stir_and_fetch(self, first: Value, end: Value) -> None:
        """Emit code that runs the exchanges from event `first` to `end`, and queues the reactions.

        The sites of the queued reactions are prefetched, so that they are in the cache when needed.
        """
        stirring, stacks = self.stirring, self.updater_of(Value(0)).stacks
        for start in loop(first, end, _EVENTS_PER_FETCH):
            stop = minimum(start + _EVENTS_PER_FETCH, end)
            for k in loop(start, stop):
                stirring.carry_out(k)
            newest = maximum(stirring.proposals_before(stop), 2) - 1
            for stack in stirring.queued_pair(newest - 1) + stirring.queued_pair(newest):
                stacks.prefetch(stack)

    def counters_from(self, start: Value) -> Callable[[Value], Value]:
        """Return a function of k that gives the counters of 16 events, from `start + k` on.

        An event's counter is the number that is hashed into its random bits.
        """
        return lambda k: consecutive_counters(self.key, start + k)

    def draw(self, size: Value, counters: Callable[[Value], Value]) -> None:
        """Emit code that draws `size` events, and stores their two sites and their random numbers.

        `counters(k)` gives the random counters from event k on. A few more events are drawn, so
        that their sites can be prefetched. A site without a partner is paired with itself.
        """
        for k, events in self.drawer.blocks(size + AHEAD, counters):
            self.firsts.store(k, events.first)
            self.seconds.store(
                k, events.partner_or_self if self.design.can_lack_partner else events.second
            )
            self.actions.store(k, events.action)

    def row_of(self, action: Value) -> Value:
        """Emit code that finds the row of the table of masks for an event's random number.

        That row says which lattices (lanes) accept which reactions at this number.
        """
        return segment_of(action, self.table.edges, self.table.coarse)

    def places_of(self, k: Value) -> list[Value]:
        """Return the two or three lattice sites of the k-th event among those just drawn.

        Where a partner is missing, as at a wall, the acting site is listed in its place.
        """
        places = [self.firsts[k], self.seconds[k]]
        if self.design.draw_design and self.design.draw_design.has_third_site:
            third = self.drawer.thirds[k]
            places.append(select(third < self.neighbour_table.places, third, places[0]))
        return places

    def proposal_at(self, k: Value, row: Value) -> Proposal:
        """Return drawn event k as a proposed reaction, with its `row` of acceptance masks.

        Each site's state is taken to be stored at the site's own index.
        """
        places = self.places_of(k)
        return Proposal(places, row, places, self.actions[k], self.drawer.chances[k])

    def fetch_ahead(self, updater: LaneUpdater, stacks: list[Value], row: Value) -> None:
        """Emit code that prefetches the sites (`stacks`) and the masks of a later proposal."""
        for stack in stacks:
            updater.stacks.prefetch(stack)
        masks = updater.masks_of(row)
        for offset in range(0, self.design.rules.columns * self.design.format.width, WORD):
            masks.prefetch(offset)

    def counted_stacks(self, places: Sequence[Value]) -> Iterator[Value]:
        """Emit a loop over the neighbours of an event's first two sites, and yield each neighbour.

        It covers every interaction range in which some rate counts neighbours.
        """
        for range_index in self.design.rules.counted_range_indices:
            for centre in places[:2]:
                record = self.neighbour_table.record_of(range_index, centre)
                for step in loop(0, record.degree):
                    yield self.neighbour_table.partner(record, step)

    def draw_and_react(self, size: Value, counters: Callable[[Value], Value]) -> None:
        """Emit code that draws `size` proposed reactions, and carries them out in all lattices.

        Each word, a group of up to 512 lattices, gets all the proposals in turn. What later
        proposals need is prefetched into the cache.
        """
        self.draw(size, counters)
        for k in loop(0, size):
            self.rows[k] = self.row_of(self.actions[k])
        for word in loop(0, self.state.words):
            updater = self.updater_of(word)
            for k in loop(0, size):
                self.fetch_ahead(updater, self.places_of(k + AHEAD), self.rows[k + _ROWS_AHEAD])
                for stack in self.counted_stacks(self.places_of(k + 1)):
                    updater.stacks.prefetch(stack)
                if self.design.event_loop is EventLoop.TILED:
                    self.carry_out_in_tiles(updater, self.proposal_at(k, self.rows[k]))
                else:
                    updater.carry_out(self.proposal_at(k, self.rows[k]))

    def run_queue(self, first: Value, end: Value, action_of: Callable[[Value], Value]) -> None:
        """Emit code that carries out the queued proposals from `first` to `end`, in all lattices.

        `action_of(k)` is the random number that chooses the reaction of proposal k. Each word, a
        group of up to 512 lattices, gets all the proposals in turn.
        """
        for k in loop(first, end):
            self.rows[k] = self.row_of(action_of(k))
        for word in loop(0, self.state.words):
            updater = self.updater_of(word)
            # No earlier proposal prefetches the first few sites.
            for k in loop(first, minimum(first + AHEAD, end)):
                for stack in self.stirring.queued_pair(k):
                    updater.stacks.prefetch(stack)
            for k in loop(first, end):
                later = self.stirring.queued_pair(minimum(k + AHEAD, end - 1))
                self.fetch_ahead(updater, later, self.rows[k + _ROWS_AHEAD])
                updater.carry_out(Proposal(self.stirring.queued_pair(k), self.rows[k]))

    def carry_out_in_tiles(self, updater: LaneUpdater, proposal: Proposal) -> None:
        """Emit code that carries out a proposed reaction in all tiles of a lattice at once.

        Near a tile's edge, the sites that belong to neighbouring tiles are copied in first, and the
        partners are copied back afterwards.
        """
        is_inside = reduce(maximum, proposal.stacks) < self.ghosts.interior
        with when(is_inside, likely=True):
            updater.carry_out(proposal)
        with when(~is_inside, likely=False):
            edges = TileEdges(self.ghosts, self.state.stacks, self.design.format)
            for partner in proposal.stacks[1:]:
                edges.refresh(partner)
            for neighbour in self.counted_stacks(proposal.places):
                edges.refresh(neighbour)
            updater._replace(edges=edges).carry_out(proposal)
            for partner in proposal.stacks[1:]:
                edges.write_back(partner)


@kernel
def advance_lanes(design: LaneDesign, *arguments: Any) -> None:
    """Advance multispin-coded lattices (lanes), and record their species at each extinction check.

    The arguments are the fields of `LaneState`, `ExtinctionChecks`, `MaskTable`, `LookupTables`,
    `Profiles`, `FlatNeighbourTable`, `Strips` and `Ghosts`.
    """
    LaneKernel(design, arguments).run()
