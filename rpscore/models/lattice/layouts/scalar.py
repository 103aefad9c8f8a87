"""The layout `scalar`: no lanes, and one update at a time."""

from functools import cached_property
from typing import Self

from rpscore.models.batch import Batch, independent_batch_size
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.lattice import timings
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.lattice_point import LatticeModelPoint

EVENT_WORK = 5.5  # nanoseconds
_COST_OF_DISORDER = 100  # of drawing a site's, in updates


class Scalar(LatticeModelPoint):
    """Replicas are independent, and run one after another. This baseline runs any rule."""

    layout = "scalar"

    @cached_property
    def event_rates(self) -> EventRates:
        return EventRates.exact(self.game, self.epsilon, self.space.capacity)

    def streams_of(self, replicas: int) -> int:
        return replicas

    def work(self, replicas: int) -> float:
        return EVENT_WORK * (self.game.fastest_rate + self.epsilon) * replicas

    @property
    def batch_size(self) -> int:
        return independent_batch_size(
            self.updates, self.population * (1 + _COST_OF_DISORDER * self.space.is_random)
        )

    def cost(self, batch: Batch[Self]) -> Cost:
        return timings.scalar_cost(batch)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        from rpscore.models.lattice.scalar import ScalarEngine

        return ScalarEngine(batch)
