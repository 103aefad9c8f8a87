"""The layout `replicas`: a lane is a replica of one point."""

from functools import cached_property

from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.words import LANES, WORD, StackFormat
from rpscore.models.point import ExtraReplicas

_MAX_BYTES = 2**29  # of the stacks of a batch that is larger than the first


class Replicas(LaneLayout):
    """No offer is spare, and all lanes share the exchanges, which then only move labels.

    The first batch has 512 replicas. Later ones double, until each stream fills a whole word.
    """

    layout = "replicas"

    @cached_property
    def event_rates(self) -> EventRates:
        return EventRates.exact(self.game, self.epsilon, self.space.capacity)

    @property
    def in_two_stages(self) -> bool:
        return self.is_plain and self.epsilon > 0

    @property
    def extra_replicas(self) -> ExtraReplicas:
        return ExtraReplicas.FREE

    @property
    def first_batch_size(self) -> int:
        return LANES

    @property
    def batch_size(self) -> int:
        return LANES * min(self.streams or 1, self.affordable_words)

    @property
    def affordable_words(self) -> int:
        """How many words, of 512 lattices each, can be simulated together in `_MAX_BYTES`."""
        word_bytes = StackFormat(len(self.game.species), WORD).nbytes * self.population
        return max(1, _MAX_BYTES // word_bytes)
