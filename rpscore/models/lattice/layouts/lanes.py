"""The base class of the layouts that run on the lane kernel."""

import math
from collections.abc import Hashable
from typing import Any, Self

from rpscore._wording import Statement
from rpscore.games.peak_rates import find_peak_rates
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost
from rpscore.models.engine import Engine
from rpscore.models.lattice import timings
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.words import LANES, StackFormat
from rpscore.models.point import Compatibility, ExtraReplicas

_MAX_MASKS = 2**20  # in the tables of a pass
_MAX_LOOKED_UP_RATES = 2**24  # in the tables of a pass
# The nanoseconds that `work` assumes for a proposal to a word of each width, for an exchange that
# all lanes share, and for the edges of tiles.
_PROPOSAL_WORK, _STIRRING_WORK, _TILE_EDGE_WORK = {1: 4, 4: 6, 8: 9}, 1.5, 4
_BYTES_IN_CACHE, _OUT_OF_CACHE = 2**23, 2.5


class LaneLayout(LatticeModelPoint):
    """A grid point simulated by multispin coding, with a lattice or tile in each bit (lane).

    Replica k of a batch is on stream k modulo the number of streams, and each stream is one pass.
    """

    def streams_of(self, replicas: int) -> int:
        """Return how many independent streams of events a batch of this many replicas has."""
        return min(self.streams or 1, replicas)

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """The rule for filling up a batch: no more replicas are simulated than were asked for."""
        return ExtraReplicas.NONE

    @property
    def has_own_noise(self) -> bool:
        """Whether each lane chooses its reactions independently of the other lanes.

        This enters the hash that names a stored run. It is False for the layouts of `releases/`,
        and where each replica has a stream to itself.
        """
        return True

    @property
    def nests_samples(self) -> bool:
        """Whether the default number of samples for a spectrum is rounded up to a power of two.

        Points that are simulated together then have most of their sampling times in common.
        """
        return self.shares_streams

    def dynamics(self) -> dict[str, Any]:
        """Return the settings of the dynamics that enter the hash which names a stored run."""
        return super().dynamics() | ({"noise": "own"} if self.has_own_noise else {})

    def work(self, replicas: int) -> float:
        """Estimate the nanoseconds, per place and unit of time, for this many replicas in lanes.

        The choice of layout rests on this, so the constants must not follow new timings.
        """
        in_batch = min(replicas, self.batch_size)
        lanes = self.lanes_on_a_stream(in_batch)
        stack_format = StackFormat.holding(len(self.game.species), lanes)
        proposal_ns = (
            _PROPOSAL_WORK[stack_format.width] + _TILE_EDGE_WORK * (self.tile_count > 1)
        ) * math.ceil(lanes / LANES)
        stacks = self.population / self.tile_count
        one_pass = (
            self.event_rates.proposals * proposal_ns + self.event_rates.stirring * _STIRRING_WORK
        )
        one_pass *= _OUT_OF_CACHE if stacks * stack_format.nbytes > _BYTES_IN_CACHE else 1
        return one_pass / self.tile_count * self.streams_of(in_batch) * replicas / in_batch

    def sharing_statements(self, replicas: int, streams: int) -> list[Statement]:
        """Say that the replicas on one stream have shared their events, if any have."""
        if streams == replicas:
            return []
        coding = Statement("replicas were simulated in parallel by multispin coding, ")
        if streams == 1:
            coding = coding.then("and all shared one sequence of update sites")
        else:
            groups = "in {} independent groups, each of which shared one sequence of update sites"
            coding = coding.then(groups, streams)
        if self.tile_count == 1:
            coding = coding.then("; this correlates the replicas, but leaves each one exact")
        exchanges = Statement("replicas with the same update sites also had the same exchanges")
        return [coding, exchanges] if self.event_rates.stirring else [coding]

    @property
    def shared_events(self) -> Hashable | None:
        """All that decides this point's events, if other points may get the same ones."""
        if not self.shares_streams:
            return None
        return self.seed, self.space, self.event_rates, self.start.array_digest

    def compatibility(self, batch: Batch[Self]) -> Compatibility | None:
        """Say which batches of other grid points can be simulated with this one, and how many.

        They must have the same random events and the same form of rules, and must fit into the 512
        lanes (bits) of one word. Return None if this layout never shares its events.
        """
        if not self.shares_streams:
            return None
        lanes = self.lanes_on_a_stream(batch.replicas)
        lane_key = self.layout, self.streams, self.tiles, lanes > 1 and self.bins
        shared: Hashable = self.shared_events, lane_key, self.game.species
        if not self.is_plain:
            formula_key = frozenset(
                rate_formula if rate_formula.names else rate_formula.nears
                for rate_formula in self.rate_formulas
            )
            looked_up = self.looks_rates_up and tuple(
                (
                    reaction.before,
                    reaction.after,
                    reaction.within,
                    self.counts(reaction.rate_formula),
                )
                for reaction in self.game.reactions
            )
            rules = frozenset(self.game.features), self.game.schedules, self.fits_one_table
            shared = shared, formula_key, looked_up, rules
        return Compatibility(
            shared, most=max(1, min(LANES // lanes, self._points_in_a_table(lanes)))
        )

    def _points_in_a_table(self, lanes: int) -> int:
        """Return how many grid points, of `lanes` lattices each, fit into the kernel's tables.

        Each point adds a row to the table of masks for each end of an acceptance interval in each
        lane.
        """
        ends = 2 * (len(self.game.reactions) + 1)
        if self.looks_rates_up:
            max_points = _MAX_LOOKED_UP_RATES // self.cases
        else:
            rate_formulas = {
                (reaction.rate, reaction.rate_formula)
                for reaction in self.game.reactions
                if reaction.rate_formula
            }
            distinct = {
                (rate, len(find_peak_rates(rate_formula, self.space).peaks))
                for rate, rate_formula in rate_formulas
            }
            ends, max_points = ends + sum(cases for _, cases in distinct), LANES
        return min(max_points, _MAX_MASKS // (lanes * ends * (self.masks + 1))) // len(
            self.game.phases
        )

    def cost(self, batch: Batch[Self]) -> Cost:
        """Estimate the time and memory of simulating this batch alone."""
        return self.batch_group_cost([batch])

    def batch_group_cost(self, batches: list[Batch]) -> Cost:
        """Estimate the time and memory of simulating these batches together, on shared events."""
        return timings.lanes_cost(batches)

    def engine(self, batch: Batch[Self], threads: int) -> Engine:
        """Build the engine that simulates this batch alone."""
        return self.batch_group_engine([batch], threads)

    def batch_group_engine(self, batches: list[Batch], threads: int) -> Engine:
        """Build the engine that simulates these batches together, with the faster kernel."""
        from rpscore.models.lattice.lane_engine import LaneEngine

        return LaneEngine(batches, timings.lanes_beat_scalar(batches), threads)
