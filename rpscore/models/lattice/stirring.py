"""Traced code for stirring: the exchanges of neighbours that all lanes share.

They move no state. They only permute the labels that say which stack holds which site.
"""

from rpscore.jit.symbols import Array, Value, maximum, select
from rpscore.jit.trace import Variable
from rpscore.models.lattice.events import BLOCK, EVENTS_PER_DRAW, Events

AHEAD = 16  # how many events ahead memory is fetched
COLUMN = BLOCK + 3 * AHEAD  # a block's events, with room to look behind and ahead
STIRRING_SCRATCH = 5 * COLUMN
QUEUE = 2 * (BLOCK + AHEAD + 1)


class Stirring:
    """Emits the code that exchanges the labels of sites, and queues the proposed reactions.

    `labels` has each site's stack, and then a queue of the pairs of stacks that may react. Both
    kinds of event read two labels and write them elsewhere: an exchange to each other's position,
    and a proposal to the queue. So the busiest loop has no branch and no arithmetic.
    """

    def __init__(self, labels: Array, scratch: Array, sites: Value, prefetch: bool) -> None:
        """Prepare to exchange sites by swapping their `labels`, which say where each is stored.

        The temporary array `scratch` is divided into lists with an entry for each event: the two
        positions from which the event reads labels, and the two to which it writes them.
        """
        self._labels, self._sites, self._prefetch = labels, sites, prefetch
        columns = (scratch + (COLUMN * column + AHEAD) for column in range(5))
        self._firsts, self._seconds, self._first_to, self._second_to, self._ends = columns

    def begin_block(self) -> None:
        """Emit code that empties the queue of proposed reactions, before a new block of events."""
        self._end = Variable(self._sites.resized(32).splat(EVENTS_PER_DRAW))
        self._ends[-1] = self._sites

    def plan(
        self, k: Value, events: Events, first_stirring_action: Value, can_lack_partner: bool
    ) -> None:
        """Emit code that works out where sixteen events, from event k on, move their sites' labels.

        An event whose random number is below `first_stirring_action` is a proposed reaction, whose
        labels are copied to the end of the queue. Any other is an exchange, whose labels swap.
        """
        first, second = events.first, events.partner_or_self if can_lack_partner else events.second
        last_proposing_action = (maximum(first_stirring_action, 1) - 1).resized(32)
        is_proposal = ~(events.action > last_proposing_action) & (first_stirring_action > 0)
        ends = self._end.value + select(is_proposal, Value(2).resized(32), 0).running_sum()
        self._end.value = ends.shuffled([EVENTS_PER_DRAW - 1] * EVENTS_PER_DRAW)
        self._firsts.store(k, first)
        self._seconds.store(k, second)
        self._first_to.store(k, select(is_proposal, ends - 2, second))
        self._second_to.store(k, select(is_proposal, ends - 1, first))
        self._ends.store(k, ends)

    def carry_out(self, k: Value) -> None:
        """Emit code that moves the labels of event k's two sites to their planned destinations.

        This swaps them if the event is an exchange, and queues them if it is a proposed reaction.
        """
        labels = self._labels
        if self._prefetch:
            labels.prefetch(self._firsts[k + AHEAD])
            labels.prefetch(self._seconds[k + AHEAD])
        a, b = labels[self._firsts[k]], labels[self._seconds[k]]
        a_to, b_to = self._first_to[k], self._second_to[k]
        labels[a_to], labels[b_to] = a, b

    def proposals_before(self, k: Value) -> Value:
        """Emit code for the number of proposed reactions that were queued before event k."""
        return (self._ends[k - 1] - self._sites) >> 1

    def queued_pair(self, proposal: Value) -> list[Value]:
        """Emit code that reads where the two sites of a queued proposal are stored."""
        return [self._labels[self._sites + 2 * proposal + site] for site in range(2)]
