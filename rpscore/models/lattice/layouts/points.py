"""The layout `points`: a lane is a replica of any point of a sweep."""

from functools import cached_property

from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.layouts.scalar import EVENT_WORK

REPLICAS_ON_A_STREAM = 64  # the most that one grid point may have
_INDEPENDENT_REPLICAS = 4  # in a batch whose replicas have a stream each


class Points(LaneLayout):
    """The layout in which the lanes (bits) of a word hold replicas of many grid points of a sweep.

    Proposals come at a rounded rate, so that many points have the same streams of events. Without
    `streams`, each replica has a separate stream.
    """

    layout = "points"

    @cached_property
    def event_rates(self) -> EventRates:
        """The rates of events, rounded up so that other grid points can share the same events.

        Exchanges are shared by all lattices only if they are faster than every reaction.
        """
        stirs = self.epsilon > self.game.fastest_rate
        return EventRates.shared(self.game, self.epsilon, self.space.capacity, stirs)

    @property
    def shares_streams(self) -> bool:
        """Whether other grid points may get the same random events. Here they always may."""
        return True

    @property
    def has_own_noise(self) -> bool:
        """Whether replicas share streams of events, and so each must shuffle the random numbers."""
        return bool(self.streams)

    def streams_of(self, replicas: int) -> int:
        """Return the number of independent streams of events: `streams`, or one per replica."""
        return min(self.streams or replicas, replicas)

    @property
    def batch_size(self) -> int:
        """The largest number of replicas that are simulated and stored as one batch."""
        return REPLICAS_ON_A_STREAM * self.streams if self.streams else _INDEPENDENT_REPLICAS

    def work(self, replicas: int) -> float:
        """Estimate the nanoseconds per place and unit of time, for this many replicas.

        Replicas that have a stream of events each are costed as if they ran one after another.
        """
        if self.streams:
            return super().work(replicas)
        return EVENT_WORK * (self.game.fastest_rate + self.epsilon) * replicas
