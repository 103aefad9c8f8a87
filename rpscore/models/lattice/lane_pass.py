"""Runs the replicas that share one stream of events, as the lanes of the lane kernel."""

from collections.abc import Hashable
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from rpscore.jit.trace import aligned_zeros
from rpscore.models.batch import Batch
from rpscore.models.lattice.census import lane_counts, move_lanes, read_states
from rpscore.models.lattice.divided_pass import DividedPass, is_worth_dividing
from rpscore.models.lattice.lane_kernel import (
    LANE_SCRATCH,
    EventLoop,
    ExtinctionChecks,
    LaneDesign,
    LaneState,
    advance_lanes,
)
from rpscore.models.lattice.lane_proposal import Profiles
from rpscore.models.lattice.lane_starts import fill_from_frames, fill_lanes
from rpscore.models.lattice.lane_tables import LaneProgram, lane_program
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.neighbour_tables import DrawDesign, FlatNeighbourTable
from rpscore.models.lattice.passes import Pass
from rpscore.models.lattice.stirring import QUEUE
from rpscore.models.lattice.strips import Strips
from rpscore.models.lattice.tile_sizes import longest_steps
from rpscore.models.lattice.tiling import NO_GHOSTS, Tiling, shared_tiling
from rpscore.models.lattice.words import (
    Padding,
    SiteLocations,
    StackFormat,
    stack_slices,
    to_lanes,
    to_word,
)
from rpscore.models.threads import Threads
from rpscore.models.twins import next_state

# Sorting events into strips pays once the lanes' states take more bytes than this.
_BYTES_IN_CACHE = 2**23


class LanePlan:
    """The storage format and the tables that passes with equally many replicas can share.

    The lanes run over (batch, replica on the stream, tile).
    """

    def __init__(self, batches: list[Batch[LatticeModelPoint]], replicas_on_stream: int) -> None:
        """Work out how the batches' lattices, or their tiles, are packed into the bits of words."""
        self.points, self.replicas_on_stream = (
            [batch.point for batch in batches],
            replicas_on_stream,
        )
        point, lattices = self.points[0], len(batches) * replicas_on_stream
        self.format = StackFormat.holding(len(point.game.species), lattices * point.tile_count)
        self.words = -(-lattices * point.tile_count // self.format.lanes)
        self.tiling: Tiling | None = None
        if point.tile_count > 1:
            steps = longest_steps(point)
            self.tiling = shared_tiling(point.space, point.tiles, lattices, self.format, *steps)
        self.stacks = self.tiling.stacks if self.tiling else point.population
        self.acting_stacks = point.acting_stacks
        self._programs: dict[int, LaneProgram] = {}

    @cached_property
    def site_locations(self) -> SiteLocations:
        """The array index (stack) and bit (lane) of each site of the first replica, unstirred."""
        if self.tiling:
            return self.tiling.site_locations
        return SiteLocations(
            np.arange(self.stacks, dtype=np.uint32), np.zeros(self.stacks, np.uint16)
        )

    @cached_property
    def padding(self) -> Padding:
        """The masks that say which bits hold real sites. Only tiled lattices have unused bits."""
        return self.tiling.padding if self.tiling else Padding.none(self.stacks, self.format.width)

    @cached_property
    def tile_neighbour_table(self) -> FlatNeighbourTable:
        """The neighbour table for the positions within a tile, which all tiles share."""
        assert self.tiling
        return self.tiling.neighbour_table(
            self.points[0].event_rates, self.points[0].interaction_ranges
        )

    @cached_property
    def event_loop(self) -> EventLoop:
        """The way in which the kernel goes through the events.

        The choice affects only the speed, except that `TWO_STAGES` draws different random events.
        """
        point = self.points[0]
        if self.tiling:
            return EventLoop.TILED
        if point.in_two_stages:
            return EventLoop.TWO_STAGES
        if point.event_rates.stirring:
            return EventLoop.QUEUED if point.can_stir_ahead else EventLoop.STIRRED
        is_large = self.stacks * self.format.nbytes > _BYTES_IN_CACHE
        return EventLoop.STRIPS if point.is_plain and is_large else EventLoop.DIRECT

    def new_strips(self) -> Strips:
        """Allocate the buffers for sorting events by strip of the lattice, or an unused stub."""
        return Strips.of(
            self.stacks if self.event_loop is EventLoop.STRIPS else 1, self.format.nbytes
        )

    @cached_property
    def shared_strips(self) -> Strips:
        """The buffers for sorting events by strip, shared by passes that run one after another."""
        return self.new_strips()

    def program(self, phase: int) -> LaneProgram:
        """Return the kernel's rules and tables for one phase of the games' schedules."""
        if phase not in self._programs:
            lanes = self.replicas_on_stream * self.points[0].tile_count
            self._programs[phase] = lane_program(self.points, phase, lanes, self.format)
        return self._programs[phase]


class LanePass(Pass):
    """Simulates the replicas that share one stream of random events, by multispin coding.

    `lanes[replica]` lists the bit positions of that replica's tiles. Without tiles there is one.
    """

    saved = (*Pass.saved, "stacks", "labels", "lanes", "retired", "retired_stacks")

    def __init__(
        self,
        batches: list[Batch[LatticeModelPoint]],
        number: int,
        plan: LanePlan,
        threads: int,
        runs_beside_others: bool,
    ) -> None:
        """Set up the simulation of the random stream `number`.

        A pass that `runs_beside_others`, in a parallel thread, needs separate buffers for sorting
        events.
        """
        self._plan, self._threads = plan, Threads(threads)
        self._strips = plan.new_strips() if runs_beside_others else plan.shared_strips
        super().__init__(batches, number, plan.replicas_on_stream)

    def _prepare(self) -> None:
        """Allocate the multispin-coded lattices and the kernel's memory, and draw their states.

        `stacks` holds the states, and `labels` says which stack holds each site after exchanges.
        `retired_stacks` will keep the last state of replicas that have lost a species.
        """
        plan, point = self._plan, self.points[0]
        self._species, replicas = plan.format.species, len(self.points) * self.replicas_on_stream
        self.lanes = np.arange(replicas * point.tile_count).reshape(replicas, -1)
        shape = plan.format.planes, plan.format.width
        # The margins are for `TileEdges`, which may read beyond the stacks.
        with_margins = aligned_zeros((plan.words * plan.stacks + 16, *shape), np.uint64)
        self.stacks = with_margins[8:-8].reshape(plan.words, plan.stacks, *shape)
        stirred = plan.stacks if self.event_rates.stirring else 0
        in_order = np.arange(stirred, dtype=np.uint16 if stirred <= 2**16 else np.uint32)
        self.labels: np.ndarray = np.pad(in_order, (0, QUEUE))
        self.retired = np.zeros(replicas, bool)
        retired_size = plan.stacks if self._keeps_final_state and point.shares_streams else 0
        # This copy is in the order of the sites, with the stirring undone.
        self.retired_stacks = np.zeros((retired_size, *shape), np.uint64)
        self._kernels: dict[int, tuple[LaneDesign, tuple]] = {}
        self._sought: tuple[Hashable, np.ndarray] = None, np.empty(0)
        side = plan.acting_stacks if plan.tiling else self.realisation.side
        stream_arguments = self.key, self.event_rates.first_stirring_action, side
        scratch = aligned_zeros((LANE_SCRATCH,), np.uint32)
        self._state = LaneState(self.stacks, plan.words, self.labels, scratch, *stream_arguments)
        acting = self.stacks[:, : plan.acting_stacks]
        if resumption := (batch := self._batches[0]).resumption:  # Such a batch runs alone.
            frames = resumption.states[self._number :: point.streams_of(batch.replicas)]
            fill_from_frames(acting, plan.site_locations, frames, self.space, point.tile_count)
            return
        fill_lanes(
            acting,
            lambda: plan.site_locations,
            self.points,
            self.replicas_on_stream,
            self.space,
            self.stream.random,
        )

    def _kernel_arguments(self, phase: int) -> tuple[LaneDesign, tuple]:
        """Return the kernel's compile-time constants and tables, for a phase of the schedules."""
        if phase not in self._kernels:
            plan, realisation, program = self._plan, self.realisation, self._plan.program(phase)
            draw_design, dim, can_lack_partner = (
                realisation.draw_design,
                realisation.dim,
                realisation.can_lack_partner,
            )
            # The walls of tiles differ from lane to lane, so the ghosts deal with them.
            if plan.tiling:
                thirds = "three sites" in self.points[0].game.features
                draw_design = DrawDesign(
                    len(self.event_rates.proposals_by_range), False, thirds, False, False
                )
                dim, can_lack_partner = 1, False
            design = LaneDesign(
                plan.format,
                program.rules,
                plan.event_loop,
                dim,
                can_lack_partner,
                draw_design,
                8 * self.labels.itemsize,
            )
            chances, starts = realisation.profiles(program.site_formulas)
            self._kernels[phase] = (
                design,
                (
                    *program.table,
                    *program.lookup_tables,
                    *Profiles(chances, np.array([*starts, 0], np.int64)),
                    *(plan.tile_neighbour_table if plan.tiling else realisation.neighbour_table),
                    *self._strips,
                    *(plan.tiling.ghosts if plan.tiling else NO_GHOSTS),
                ),
            )
        return self._kernels[phase]

    @property
    def _words_in_use(self) -> int:
        """The number of words, of up to 512 lattices each, that still hold replicas."""
        return int(self.lanes.max()) // self._plan.format.lanes + 1 if self._plan.words > 1 else 1

    def _lane_mask(self, lanes: np.ndarray) -> np.ndarray:
        """Return a bit mask in which only the bits of these lattices (`lanes`) are set.

        Its axes are (word, 64-bit integer).
        """
        flags = np.zeros((self._words_in_use, self._plan.format.lanes), bool)
        flags.reshape(-1)[lanes] = True
        return to_word(flags)

    def _sought_lanes(self, watching: np.ndarray) -> np.ndarray:
        """Return masks of the lattices (lanes) in which each species is watched for extinction.

        `watching` marks the replicas that have lost no species. The axes are (word, species,
        integer). The masks are cached, since they change only when a replica is lost or moved.
        """
        if (key := (self._words_in_use, watching.tobytes())) != self._sought[0]:
            words = [
                self._lane_mask(self.lanes[is_watched & watching]) for is_watched in self.watched.T
            ]
            self._sought = key, np.stack(words, 1)
        return self._sought[1]

    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        """Run the lane kernel from the first event in `stops` through the others, checking at each.

        Return whether each replica lacked a watched species, by (stop, replica). The answer is
        valid only for the replicas that `watching` marks.
        """
        watched = self._sought_lanes(watching)
        present = np.empty((len(stops) - 1, *watched.shape), np.uint64)
        state = self._state._replace(words=len(watched)) if self._plan.words > 1 else self._state
        spans = list(self.realisation.spans(int(stops[0]), int(stops[-1])))
        if len(spans) == 1:
            calls = [(stops, present, spans[0][-1])]
        else:  # Each end of a phase is a stop too, whose result the next stop overwrites.
            calls = [
                (np.array([first, end], np.int64), present[stop : stop + 1], phase)
                for stop, ends in enumerate(pairwise(stops.tolist()))
                for first, end, phase in self.realisation.spans(*ends)
            ]
        for call_stops, present_at_stops, phase in calls:
            design, tables = self._kernel_arguments(phase)
            checks = ExtinctionChecks(call_stops, len(present_at_stops), watched, present_at_stops)
            if self._gains_by_dividing(state.words) and is_worth_dividing(call_stops):
                self._divided_pass.advance(design, state, checks, tables)
            else:
                advance_lanes(design)(*state, *checks, *tables)
        if not (watched & ~present).any():
            return np.zeros((len(present), len(watching)), bool)
        by_lane = to_lanes(present).swapaxes(2, 3).reshape(len(present), -1, self._species)
        return self._lacks_species(by_lane[:, self.lanes].max(2))

    def _gains_by_dividing(self, words: int) -> bool:
        """Whether it is faster to list the reactions first, and apply them to one word at a time.

        A word is 512 lattices that are updated together. Threads gain if they have several words,
        or many exchanges, to share. One thread gains only because a word then stays in the cache,
        which `strips.py` achieves better for a very large lattice. Dividing has kernels of its own,
        so a point whose rates must change without compiling does without it.
        """
        if self.points[0].template:
            return False
        if self._threads.count > 1:
            return words > 1 or self.points[0].can_stir_ahead
        return words > 1 and self._plan.event_loop is not EventLoop.STRIPS

    @cached_property
    def _divided_pass(self) -> DividedPass:
        """The helper that lists proposed reactions first, so that threads can share the work."""
        assert self.points[0].fits_one_table, "other rules would need the labels while they react"
        reacting_share = self.event_rates.proposals / self.event_rates.total
        return DividedPass(self._state, reacting_share, self._threads)

    def _after_round(self) -> None:
        """After a round of extinction checks, save the lost replicas and compact the survivors."""
        if len(self.retired_stacks):
            self._keep_final_states()
        if self._until_extinct and self._words_in_use > 1:
            self._pack_survivors()

    def _keep_final_states(self) -> None:
        """Copy the lattice of each replica that has just lost a species, as its final state.

        Its bits go on being updated, for a time that depends on the other grid points in this pass.
        """
        if (newly_lost := np.isfinite(self.lost_at) & ~self.retired).any():
            self.retired |= newly_lost
            lanes = self._lane_mask(self.lanes[newly_lost])
            for part in stack_slices(self._plan.stacks):
                stack_indices = self.labels[part] if self.event_rates.stirring else part
                self.retired_stacks[part] |= self.stacks[0, stack_indices] & lanes

    def _pack_survivors(self) -> None:
        """Move surviving replicas into the lanes of extinct ones, so that fewer words are updated.

        A word holds 512 replicas, each in one lane. The first replica keeps its lane even when it
        is extinct, since figures show its last state. A replica that has moved reads the random
        actions in its new lane's order, which changes no probabilities.
        """
        staying, in_word = np.isnan(self.lost_at), self._plan.format.lanes
        staying[0] = True
        room = in_word * -(-staying.sum() // in_word)
        if room < in_word * self._words_in_use:
            lanes = self.lanes[:, 0]
            moving = staying & (lanes >= room)
            free = np.setdiff1d(np.arange(room), lanes[staying])[: moving.sum()]
            move_lanes(self.stacks, lanes[moving], free)
            lanes[moving], lanes[~staying] = free, 0
            self.stacks[room // in_word :] = 0  # Zeros make the checkpoint compress well.

    def nudge(self) -> None:
        """Give each lattice's central place the next state, to measure how that damage spreads."""
        stack = self.stacks[0, self.space.central_place]
        planes = np.arange(len(stack), dtype=np.uint8)[:, None]
        states = next_state((to_lanes(stack) << planes).sum(0), self._species)
        stack[:] = to_word(states >> planes & 1)

    def differences(self, twin: Self) -> np.ndarray:
        """Count, for each replica, the places whose state differs from that in the `twin` run.

        Both runs have made the same exchanges, so they store each site at the same index.
        """
        differing = np.bitwise_or.reduce(self.stacks[0] ^ twin.stacks[0], 1, keepdims=True)
        return lane_counts(differing, 1, self._plan.padding)[self.lanes[:, 0], 0]

    def counts(self) -> np.ndarray:
        """Return the number of individuals, by (replica, species), summed over any tiles."""
        in_use = self.stacks[: self._words_in_use, : self._plan.acting_stacks]
        by_word = [lane_counts(stacks, self._species, self._plan.padding) for stacks in in_use]
        return np.concatenate(by_word)[self.lanes].sum(1)

    def states(self, batch: int, replica_count: int) -> np.ndarray:
        """Unpack a batch's first replicas on this stream, into states by (replica, place)."""
        first, locations, tiles = (
            batch * self.replicas_on_stream,
            self._plan.site_locations,
            self.lanes.shape[1],
        )
        states, stacks = np.empty((replica_count, self.space.places), np.uint8), self.stacks
        if self.retired[first]:
            stacks = self.retired_stacks[None]
        elif self.event_rates.stirring:
            locations = locations._replace(stack=self.labels[:-QUEUE].astype(np.uint32))
        in_word = self._plan.format.lanes
        for word, start in enumerate(range(0, replica_count, in_word)):
            read_states(
                stacks[word], *locations, first * tiles, tiles, states[start : start + in_word]
            )
        return states
