"""The layout `wide`: a lane is a replica of one point, and a stream has several words of lanes."""

from rpscore.models.lattice.layouts.replicas import Replicas
from rpscore.models.lattice.words import LANES
from rpscore.models.point import ExtraReplicas

_MAX_WORDS = 16


class Wide(Replicas):
    """The layout with up to 16 words, of 512 replicas each, on one stream of random events.

    The words share their exchanges. In a run until extinction, the survivors move into fewer words.
    """

    layout = "wide"

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """The rule for filling up a batch: no more replicas are simulated than were asked for."""
        return ExtraReplicas.NONE

    @property
    def first_batch_size(self) -> int:
        """The number of replicas in the first batch, which is as large as the later ones."""
        return self.batch_size

    @property
    def batch_size(self) -> int:
        """The largest number of replicas in a batch: up to 16 words of 512, as memory allows."""
        return LANES * min(_MAX_WORDS, self.affordable_words)
