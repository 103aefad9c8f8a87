"""A pass whose replicas, or their tiles, are the lanes of the lane kernel."""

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
from rpscore.models.lattice.lane_starts import fill_lanes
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

_BYTES_IN_CACHE = 2**23  # beyond which sorting events into strips pays


class LanePlan:
    """What the passes of a bundle have in common, if they have as many replicas.

    The lanes run over (batch, seat, tile), where a seat is a replica's number within its stream.
    """

    def __init__(self, batches: list[Batch[LatticeModelPoint]], replicas_on_stream: int) -> None:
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
        """Where the sites of the first replica are, until they are stirred."""
        if self.tiling:
            return self.tiling.site_locations
        return SiteLocations(
            np.arange(self.stacks, dtype=np.uint32), np.zeros(self.stacks, np.uint16)
        )

    @cached_property
    def padding(self) -> Padding:
        """Which stacks are real sites in which lanes."""
        return self.tiling.padding if self.tiling else Padding.none(self.stacks, self.format.width)

    @cached_property
    def tile_neighbour_table(self) -> FlatNeighbourTable:
        """The partners of the stacks of the tiles."""
        assert self.tiling
        return self.tiling.neighbour_table(
            self.points[0].event_rates, self.points[0].interaction_ranges
        )

    @cached_property
    def event_loop(self) -> EventLoop:
        """How the kernel goes through the events. Only the two stages change which they are."""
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
        """Return room for sorting events."""
        return Strips.of(
            self.stacks if self.event_loop is EventLoop.STRIPS else 1, self.format.nbytes
        )

    @cached_property
    def shared_strips(self) -> Strips:
        """The room for sorting events of passes that run one after another."""
        return self.new_strips()

    def program(self, phase: int) -> LaneProgram:
        """Return the rules and the tables of one phase of the games."""
        if phase not in self._programs:
            lanes = self.replicas_on_stream * self.points[0].tile_count
            self._programs[phase] = lane_program(self.points, phase, lanes, self.format)
        return self._programs[phase]


class LanePass(Pass):
    """Runs the replicas of one stream. `lanes[replica]` lists the lanes of that replica's tiles."""

    saved = (*Pass.saved, "stacks", "labels", "lanes", "retired", "retired_stacks")

    def __init__(
        self,
        batches: list[Batch[LatticeModelPoint]],
        number: int,
        plan: LanePlan,
        threads: int,
        runs_beside_others: bool,
    ) -> None:
        self._plan, self._threads = plan, Threads(threads)
        self._strips = plan.new_strips() if runs_beside_others else plan.shared_strips
        super().__init__(batches, number, plan.replicas_on_stream)

    def _prepare(self) -> None:
        plan, point = self._plan, self.points[0]
        self._species, replicas = plan.format.species, len(self.points) * self.replicas_on_stream
        self.lanes = np.arange(replicas * point.tile_count).reshape(replicas, -1)
        shape = plan.format.planes, plan.format.width
        with_extra_replicas = aligned_zeros((plan.words * plan.stacks + 16, *shape), np.uint64)
        self.stacks = with_extra_replicas[8:-8].reshape(
            plan.words, plan.stacks, *shape
        )  # see `TileEdges`
        stirred = plan.stacks if self.event_rates.stirring else 0
        in_order = np.arange(stirred, dtype=np.uint16 if stirred <= 2**16 else np.uint32)
        self.labels: np.ndarray = np.pad(in_order, (0, QUEUE))
        self.retired = np.zeros(replicas, bool)
        kept = plan.stacks if self._keeps_final_state and point.shares_streams else 0
        self.retired_stacks = np.zeros((kept, *shape), np.uint64)  # as they lie without stirring
        self._kernels: dict[int, tuple[LaneDesign, tuple]] = {}
        self._sought: tuple[Hashable, np.ndarray] = None, np.empty(0)
        side = plan.acting_stacks if plan.tiling else self.realisation.side
        stream = self.key, self.event_rates.first_stirring_action, side
        scratch = aligned_zeros((LANE_SCRATCH,), np.uint32)
        self._state = LaneState(self.stacks, plan.words, self.labels, scratch, *stream)
        acting = self.stacks[:, : plan.acting_stacks]
        fill_lanes(
            acting,
            lambda: plan.site_locations,
            self.points,
            self.replicas_on_stream,
            self.space,
            self.stream.random,
        )

    def _kernel_arguments(self, phase: int) -> tuple[LaneDesign, tuple]:
        """Return the kernel's design for a phase, and those of its arguments that never change."""
        if phase not in self._kernels:
            plan, realisation, program = self._plan, self.realisation, self._plan.program(phase)
            draw_design, dim, can_lack_partner = (
                realisation.draw_design,
                realisation.dim,
                realisation.can_lack_partner,
            )
            if plan.tiling:  # its walls differ from lane to lane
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
        """The number of words that still hold replicas."""
        return int(self.lanes.max()) // self._plan.format.lanes + 1 if self._plan.words > 1 else 1

    def _lane_mask(self, lanes: np.ndarray) -> np.ndarray:
        """Return (word, integer), with the bits of these lanes set."""
        flags = np.zeros((self._words_in_use, self._plan.format.lanes), bool)
        flags.reshape(-1)[lanes] = True
        return to_word(flags)

    def _sought_lanes(self, watching: np.ndarray) -> np.ndarray:
        """Return masks of the lanes in which each species is still watched for extinction.

        The shape is (word, species, integer). They change only when a replica is lost or moved.
        """
        if (key := (self._words_in_use, watching.tobytes())) != self._sought[0]:
            words = [self._lane_mask(self.lanes[own & watching]) for own in self.watched.T]
            self._sought = key, np.stack(words, 1)
        return self._sought[1]

    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        watched = self._sought_lanes(watching)
        present = np.empty((len(stops) - 1, *watched.shape), np.uint64)
        state = self._state._replace(words=len(watched)) if self._plan.words > 1 else self._state
        spans = list(self.realisation.spans(int(stops[0]), int(stops[-1])))
        if len(spans) == 1:
            calls = [(stops, present, spans[0][-1])]
        else:  # each end of a phase is a stop too, whose finding the next one writes over
            calls = [
                (np.array([first, end], np.int64), present[stop : stop + 1], phase)
                for stop, ends in enumerate(pairwise(stops.tolist()))
                for first, end, phase in self.realisation.spans(*ends)
            ]
        for own_stops, found, phase in calls:
            design, tables = self._kernel_arguments(phase)
            checks = ExtinctionChecks(own_stops, len(found), watched, found)
            if self._gains_by_dividing(state.words) and is_worth_dividing(own_stops):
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
        which `strips.py` achieves better for a very large lattice.
        """
        if self._threads.count > 1:
            return words > 1 or self.points[0].can_stir_ahead
        return words > 1 and self._plan.event_loop is not EventLoop.STRIPS

    @cached_property
    def _divided_pass(self) -> DividedPass:
        assert self.points[0].fits_one_table, "other rules would need the labels while they react"
        reacting_share = self.event_rates.proposals / self.event_rates.total
        return DividedPass(self._state, reacting_share, self._threads)

    def _after_round(self) -> None:
        if len(self.retired_stacks):
            self._keep_final_states()
        if self._until_extinct and self._words_in_use > 1:
            self._pack_survivors()

    def _keep_final_states(self) -> None:
        """Keep each lost replica as it is, since how long it runs on depends on other points."""
        if (newly := np.isfinite(self.lost_at) & ~self.retired).any():
            self.retired |= newly
            lanes = self._lane_mask(self.lanes[newly])
            for some in stack_slices(self._plan.stacks):
                where = self.labels[some] if self.event_rates.stirring else some
                self.retired_stacks[some] |= self.stacks[0, where] & lanes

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
            self.stacks[room // in_word :] = 0  # so that a kept state compresses

    def nudge(self) -> None:
        stack = self.stacks[0, self.space.central_place]
        planes = np.arange(len(stack), dtype=np.uint8)[:, None]
        states = next_state((to_lanes(stack) << planes).sum(0), self._species)
        stack[:] = to_word(states >> planes & 1)

    def differences(self, twin: Self) -> np.ndarray:
        """Twins are stirred alike, so their stacks correspond."""
        differing = np.bitwise_or.reduce(self.stacks[0] ^ twin.stacks[0], 1, keepdims=True)
        return lane_counts(differing, 1, self._plan.padding)[self.lanes[:, 0], 0]

    def counts(self) -> np.ndarray:
        in_use = self.stacks[: self._words_in_use, : self._plan.acting_stacks]
        by_word = [lane_counts(stacks, self._species, self._plan.padding) for stacks in in_use]
        return np.concatenate(by_word)[self.lanes].sum(1)

    def states(self, batch: int, replicas_on_stream: int) -> np.ndarray:
        first, places, tiles = (
            batch * self.replicas_on_stream,
            self._plan.site_locations,
            self.lanes.shape[1],
        )
        states, stacks = np.empty((replicas_on_stream, self.space.places), np.uint8), self.stacks
        if self.retired[first]:
            stacks = self.retired_stacks[None]
        elif self.event_rates.stirring:
            places = places._replace(stack=self.labels[:-QUEUE].astype(np.uint32))
        in_word = self._plan.format.lanes
        for word, start in enumerate(range(0, replicas_on_stream, in_word)):
            read_states(
                stacks[word], *places, first * tiles, tiles, states[start : start + in_word]
            )
        return states
