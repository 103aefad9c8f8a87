"""The layout `points`: a lane is a replica of any point of a sweep."""

from functools import cached_property

from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.layouts.scalar import EVENT_WORK

REPLICAS_ON_A_STREAM = 64  # at most, of one point
_INDEPENDENT_REPLICAS = 4  # in a batch whose replicas have a stream each


class Points(LaneLayout):
    """Offers come at a rounded rate, so that many points have the same streams.

    Without `streams`, each replica has a stream of its own.
    """

    layout = "points"

    @cached_property
    def event_rates(self) -> EventRates:
        stirs = self.epsilon > self.game.fastest_rate
        return EventRates.shared(self.game, self.epsilon, self.space.capacity, stirs)

    @property
    def shares_streams(self) -> bool:
        return True

    @property
    def has_own_noise(self) -> bool:
        return bool(self.streams)

    def streams_of(self, replicas: int) -> int:
        return min(self.streams or replicas, replicas)

    @property
    def batch_size(self) -> int:
        return REPLICAS_ON_A_STREAM * self.streams if self.streams else _INDEPENDENT_REPLICAS

    def work(self, replicas: int) -> float:
        if self.streams:
            return super().work(replicas)
        return EVENT_WORK * (self.game.fastest_rate + self.epsilon) * replicas
