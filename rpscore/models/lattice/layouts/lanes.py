"""What the layouts of the lane kernel have in common."""

import math
from collections.abc import Hashable
from typing import Any, Self

from rpscore.games.peak_rates import find_peak_rates
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.lattice import timings
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.words import LANES, StackFormat
from rpscore.models.point import Compatibility, ExtraReplicas

_MAX_MASKS = 2**20  # in the tables of a pass
_MAX_LOOKED_UP_RATES = 2**24  # rates, in the tables of a pass
# Nanoseconds, for `work`: an offer to a word of each width, and an exchange that all lanes share.
_PROPOSAL_WORK, _STIRRING_WORK, _TILE_EDGE_WORK = {1: 4, 4: 6, 8: 9}, 1.5, 4
_BYTES_IN_CACHE, _OUT_OF_CACHE = 2**23, 2.5


class LaneLayout(LatticeModelPoint):
    """Replica k of a batch is on stream k modulo their number, and each stream is one pass."""

    def streams_of(self, replicas: int) -> int:
        return min(self.streams or 1, replicas)

    @property
    def extra_replicas(self) -> ExtraReplicas:
        return ExtraReplicas.NONE

    @property
    def has_own_noise(self) -> bool:
        """Whether each lane chooses its reactions independently of the other lanes.

        This enters the hash that names a stored run. Only the layouts of `releases/` say no.
        """
        return True

    @property
    def nests_samples(self) -> bool:
        return self.shares_streams

    def dynamics(self) -> dict[str, Any]:
        return super().dynamics() | ({"noise": "own"} if self.has_own_noise else {})

    def work(self, replicas: int) -> float:
        in_batch = min(replicas, self.batch_size)
        lanes = self.lanes_on_a_stream(in_batch)
        stack = StackFormat.holding(len(self.game.species), lanes)
        proposal = (
            _PROPOSAL_WORK[stack.width] + _TILE_EDGE_WORK * (self.tile_count > 1)
        ) * math.ceil(lanes / LANES)
        stacks = self.population / self.tile_count
        one_pass = (
            self.event_rates.proposals * proposal + self.event_rates.stirring * _STIRRING_WORK
        )
        one_pass *= _OUT_OF_CACHE if stacks * stack.nbytes > _BYTES_IN_CACHE else 1
        return one_pass / self.tile_count * self.streams_of(in_batch) * replicas / in_batch

    def compatibility(self, batch: Batch[Self]) -> Compatibility | None:
        if not self.shares_streams:
            return None
        lanes = self.lanes_on_a_stream(batch.replicas)
        stream = self.seed, self.space, self.event_rates, self.start.array_digest
        of_lanes = self.layout, self.streams, self.tiles, lanes > 1 and self.bins
        shared: Hashable = stream, of_lanes, self.game.species
        if not self.is_plain:
            of_sites = frozenset(
                rate_formula if rate_formula.names else rate_formula.nears
                for rate_formula in self.rate_formulas
            )
            looked_up = self.looks_rates_up and tuple(
                (own.before, own.after, own.within, self.counts(own.rate_formula))
                for own in self.game.reactions
            )
            rules = frozenset(self.game.features), self.game.schedules, self.fits_one_table
            shared = shared, of_sites, looked_up, rules
        return Compatibility(
            shared, most=max(1, min(LANES // lanes, self._points_in_a_table(lanes)))
        )

    def _points_in_a_table(self, lanes: int) -> int:
        """Each point adds rows to the table of masks: one for each end of a window in each lane."""
        ends = 2 * (len(self.game.reactions) + 1)
        if self.looks_rates_up:
            most = _MAX_LOOKED_UP_RATES // self.cases
        else:
            rate_formulas = {
                (own.rate, own.rate_formula) for own in self.game.reactions if own.rate_formula
            }
            distinct = {
                (rate, len(find_peak_rates(rate_formula, self.space).peaks))
                for rate, rate_formula in rate_formulas
            }
            ends, most = ends + sum(cases for _, cases in distinct), LANES
        return min(most, _MAX_MASKS // (lanes * ends * (self.masks + 1))) // len(self.game.phases)

    def cost(self, batch: Batch[Self]) -> Cost:
        return self.batch_group_cost([batch])

    def batch_group_cost(self, batches: list[Batch]) -> Cost:
        return timings.lanes_cost(batches)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        return self.batch_group_engine([batch], threads)

    def batch_group_engine(self, batches: list[Batch], threads: int) -> Engine:
        from rpscore.models.lattice.lane_engine import LaneEngine

        return LaneEngine(batches, timings.lanes_beat_scalar(batches), threads)
