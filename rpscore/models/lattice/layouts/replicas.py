"""The layout `replicas`: a lane is a replica of one point."""

from functools import cached_property

from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.words import LANES, WORD, StackFormat
from rpscore.models.point import ExtraReplicas

_MAX_BYTES = 2**29  # for the states of a batch that is larger than the first


class Replicas(LaneLayout):
    """The layout in which all lanes (bits) of a word hold replicas of one grid point.

    Reactions are proposed no faster than necessary, and all lanes share the exchanges, which then
    only move labels. The first batch has 512 replicas. Later ones double, until each stream fills a
    word.
    """

    layout = "replicas"

    @cached_property
    def event_rates(self) -> EventRates:
        """The lowest rates of proposed reactions and of exchanges that simulate this grid point."""
        return EventRates.exact(self.game, self.epsilon, self.space.capacity)

    @property
    def in_two_stages(self) -> bool:
        """Whether an event first chooses between exchanging and reacting, and then draws again."""
        return self.is_plain and self.epsilon > 0

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """The rule for filling up a batch: unused bits cost little, so all get a replica."""
        return ExtraReplicas.FREE

    @property
    def first_batch_size(self) -> int:
        """The number of replicas in the first batch: one for each bit of a 512-bit word."""
        return LANES

    @property
    def batch_size(self) -> int:
        """The largest number of replicas in a batch: 512 for each stream, if memory allows."""
        return LANES * min(self.streams or 1, self.affordable_words)

    @property
    def affordable_words(self) -> int:
        """How many words, of 512 lattices each, fit into `_MAX_BYTES` together; at least 1."""
        word_bytes = StackFormat(len(self.game.species), WORD).nbytes * self.population
        return max(1, _MAX_BYTES // word_bytes)
