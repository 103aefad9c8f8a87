"""The lane kernel in two halves: one lists the proposed reactions, and one carries them out.

`divided_pass.py` explains why. Both halves reuse the code of `LaneKernel`, so that they read the
same stream of events, and give the same bits.
"""

from collections.abc import Callable
from typing import Any

from rpscore.jit.symbols import Array, Value, minimum
from rpscore.jit.trace import Variable, kernel, loop
from rpscore.models.lattice.events import BLOCK
from rpscore.models.lattice.lane_kernel import LaneDesign, LaneKernel
from rpscore.models.lattice.lane_proposal import Proposal
from rpscore.models.lattice.stirring import AHEAD

ENTRY = 3  # integers for each listed reaction: its two stacks, and its row in the table of masks


class _ListingKernel(LaneKernel):
    """Carries out the exchanges of neighbours, and lists the proposed reactions for later.

    An exchange swaps only two labels, which say where the states of the two sites are stored.
    Several threads run this kernel at once, so it may write only to its own list, labels and
    scratch memory.
    """

    def __init__(self, design: LaneDesign, entries: Array, room: Value, arguments: tuple) -> None:
        """Start an empty list of proposed reactions in `entries`, with `room` for this many."""
        super().__init__(design, arguments)
        self._entries, self._room, self.length = entries, room, Variable(0)

    def _append(self, count: Value, entry_of: Callable[[Value], list[Value]]) -> None:
        """Append `count` proposed reactions to the list, where `count` is at most `BLOCK`.

        A full list overwrites its own end. Its length still grows, so the caller sees the overflow.
        """
        end_of_list = self._entries + ENTRY * minimum(self.length.value, self._room - BLOCK)
        for k in loop(0, count):
            for field, value in enumerate(entry_of(k)):
                end_of_list[ENTRY * k + field] = value
        self.length.value += count

    def strip_by_strip(self, first: Value, end: Value) -> None:
        """List the reactions in the order of time, even on a very large lattice.

        The parent class sorts them by region of the lattice there. It does so in a buffer that all
        threads share, so they would overwrite each other's events.
        """
        self.in_order_of_time(first, end)

    def stir_and_fetch(self, first: Value, end: Value) -> None:
        """Emit code that runs the exchanges from event `first` to `end`, and queues the reactions.

        Unlike the parent class it prefetches nothing, since this kernel never reads a site's state.
        """
        for k in loop(first, end):
            self.stirring.carry_out(k)

    def run_queue(self, first: Value, end: Value, action_of: Callable[[Value], Value]) -> None:
        """Emit code that lists the queued proposals for later, instead of carrying them out.

        Each entry has the indices of the two sites' states, and the row of masks for its random
        number.
        """
        self._append(
            end - first,
            lambda k: [*self.stirring.queued_pair(first + k), self.row_of(action_of(first + k))],
        )

    def draw_and_react(self, size: Value, counters: Callable[[Value], Value]) -> None:
        """Emit code that draws `size` proposed reactions, and only lists them for later."""
        self.draw(size, counters)
        self._append(size, lambda k: [*self.places_of(k), self.row_of(self.actions[k])])


@kernel
def list_reactions(
    design: LaneDesign, entries: Array, room: Value, length: Array, *arguments: Any
) -> None:
    """Carry out the exchanges between the first two stops, and list the proposed reactions.

    The list is written to `entries`, which has `room` for this many reactions, and its length to
    `length[0]`. The `arguments` are those of the lane kernel, and include the stops (event
    numbers).
    """
    listing = _ListingKernel(design, entries, room, arguments)
    listing.run_events(listing.checks.stops[0], listing.checks.stops[1])
    length[0] = listing.length.value


@kernel
def carry_out_lists(
    design: LaneDesign,
    word: Value,
    lists: Array,
    room: Value,
    lengths: Array,
    count: Value,
    *arguments: Any,
) -> None:
    """Carry out `count` lists of proposed reactions in one word, a group of up to 512 lattices.

    Then record which lattices still hold which species. Each list has `room` for this many
    reactions. The `arguments` are those of the lane kernel.
    """
    lane_kernel = LaneKernel(design, arguments)
    updater = lane_kernel.updater_of(word)
    for index in loop(0, count):
        entries, length = lists + ENTRY * room * index, lengths[index]

        def proposal_at(k: Value, entries: Array = entries) -> Proposal:
            """Emit code that reads listed reaction k: its two sites, and its row of masks."""
            first, second, row = (entries[ENTRY * k + field] for field in range(ENTRY))
            return Proposal([first, second], row)

        for k in loop(0, length):
            later = proposal_at(minimum(k + AHEAD, length - 1))
            lane_kernel.fetch_ahead(updater, later.stacks, later.row)
            updater.carry_out(proposal_at(k))
    lane_kernel.note_species(Value(0), word)


@kernel
def compose_labels(label_bits: int, earlier: Array, labels: Array, count: Value) -> None:
    """Compose two permutations of the sites in place, so that `labels` becomes earlier[labels].

    This joins the exchanges of two successive intervals of time. `label_bits` only gives each
    integer type a separately compiled kernel.
    """
    for site in loop(0, count):
        labels[site] = earlier[labels[site]]


@kernel
def relabel_list(label_bits: int, earlier: Array, entries: Array, length: Value) -> None:
    """Map the two sites of each listed reaction through the permutation `earlier`, in place.

    This corrects the list for the exchanges of earlier intervals of time. `label_bits` only gives
    each integer type a separately compiled kernel.
    """
    for k in loop(0, length):
        for site in range(2):
            entries[ENTRY * k + site] = earlier[entries[ENTRY * k + site]]
