"""The layout `wide`: a lane is a replica of one point, and a stream has several words of lanes."""

from rpscore.models.lattice.layouts.replicas import Replicas
from rpscore.models.lattice.words import LANES
from rpscore.models.point import ExtraReplicas

_MAX_WORDS = 16


class Wide(Replicas):
    """The words share their stirring. Until extinction, the survivors move into fewer words."""

    layout = "wide"

    @property
    def extra_replicas(self) -> ExtraReplicas:
        return ExtraReplicas.NONE

    @property
    def first_batch_size(self) -> int:
        return self.batch_size

    @property
    def batch_size(self) -> int:
        return LANES * min(_MAX_WORDS, self.affordable_words)
