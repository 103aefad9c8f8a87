"""The layout `scalar`: no lanes, and one update at a time."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from rpscore.models.batch import Batch, independent_batch_size
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.lattice import timings
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.point import Request

EVENT_WORK = 5.5  # nanoseconds
_COST_OF_DISORDER = 100  # the time to draw one site's disorder, counted in updates


class Scalar(LatticeModelPoint):
    """The layout without multispin coding, whose independent replicas run one after another.

    It is the baseline for the other layouts, and can run any rule.
    """

    layout = "scalar"

    @classmethod
    def from_request(cls, request: Request) -> LatticeModelPoint:
        """Build the grid point, which notes whether the size of its batches may follow `time`."""
        return replace(super().from_request(request), shares_trajectory=request.shares_trajectory)

    @cached_property
    def event_rates(self) -> EventRates:
        """The lowest rates of proposed reactions and of exchanges that simulate this grid point."""
        return EventRates.exact(self.game, self.epsilon, self.space.capacity)

    def kept_keys(self, replicas: int) -> dict[str, Any]:
        """Return only the layout, since each replica is a stream to itself."""
        return {"layout": self.layout}

    def work(self, replicas: int) -> float:
        """Estimate the nanoseconds per place and unit of time, for replicas run one by one."""
        return EVENT_WORK * (self.game.fastest_rate + self.epsilon) * replicas

    @property
    def batch_size(self) -> int:
        """The number of replicas in a batch, which falls with the cost of each one."""
        return independent_batch_size(
            self, self.population * (1 + _COST_OF_DISORDER * self.space.is_random)
        )

    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time and memory of simulating the batch's replicas one after another."""
        return timings.scalar_cost(batch)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Build the engine that simulates the batch. Its kernel uses only one thread."""
        from rpscore.models.lattice.scalar import ScalarEngine

        return ScalarEngine(batch)
