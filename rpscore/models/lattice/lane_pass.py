"""A pass whose replicas are the lanes of the point kernel."""

from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from rpscore._random import Random
from rpscore.jit.trace import aligned_zeros
from rpscore.models.batch import Purpose
from rpscore.models.lattice.census import lane_counts, read_states, write_states
from rpscore.models.lattice.lane_offer import LaneTables, PointDesign
from rpscore.models.lattice.lane_tables import lane_tables
from rpscore.models.lattice.passes import Pass
from rpscore.models.lattice.point_kernel import POINT_SCRATCH, advance_points
from rpscore.models.lattice.starting_states import (
    limits_of,
    starting_states,
    states_below,
)
from rpscore.models.lattice.stirring import QUEUE
from rpscore.models.lattice.strips import Strips
from rpscore.models.lattice.tiling import LANES, WORD, Tiling, to_lanes, to_word
from rpscore.models.twins import next_state
from rpscore.physics.space import NO_SPACE, Space

_BYTES_IN_CACHE = 2**23
_STACKS_AT_A_TIME = 2**14
_WORTH_A_TABLE = 4  # points with uniform starts


class LanePass(Pass):
    """A batch takes a power of two of the lanes, so that its seats repeat within an integer."""

    saved = (*Pass.saved, "stacks", "labels", "retired", "retired_stacks")

    def _prepare(self) -> None:
        self._width = 1 << (self.seats - 1).bit_length()
        first_lanes = self._width * np.arange(len(self.points))
        self._lanes = (first_lanes[:, None] + np.arange(self.seats)).ravel()
        self._species, places = len(self.points[0].game.species), self.space.places
        self._tiling = Tiling(Space((places,)), (1,))
        self._padding = self._tiling.padding()
        self.stacks = aligned_zeros((places, self._species.bit_length(), WORD), np.uint64)
        self.labels = np.pad(np.arange(places, dtype=np.uint32), (0, QUEUE))
        self.retired = np.zeros(LANES, bool)
        kept = places if self._is_pictured_when_lost else 0
        self.retired_stacks = np.zeros((kept, *self.stacks.shape[1:]), np.uint64)  # by place
        self._scratch = aligned_zeros((POINT_SCRATCH,), np.uint32)
        can_sort = not (self.offering.stirring or self.drawn.drawing)
        self._in_strips = can_sort and self.stacks.nbytes > _BYTES_IN_CACHE
        self._strips = Strips.of(places if self._in_strips else 1, self.stacks[0].nbytes)
        self._by_phase: dict[int, tuple[PointDesign, LaneTables]] = {}
        for seat in range(self.seats):
            self._fill(seat)

    def _phase(self, phase: int) -> tuple[PointDesign, LaneTables]:
        def lanes_of_points(flags: np.ndarray) -> np.ndarray:
            return self._word(flags.repeat(self.seats, -1))

        if phase not in self._by_phase:
            grouping, tables = lane_tables(self.points, phase, self.drawn, lanes_of_points)
            design = PointDesign(
                species=self._species,
                **grouping._asdict(),
                stirs=self.offering.stirring > 0,
                seats=self._width * self.offering.thinned,
                dim=self.drawn.dim,
                closed=self.drawn.has_nobody,
                in_strips=self._in_strips,
                drawing=self.drawn.drawing,
            )
            self._by_phase[phase] = design, tables
        return self._by_phase[phase]

    def _word(self, by_replica: np.ndarray, replicas: slice = slice(None)) -> np.ndarray:
        """Flags for the replicas, along the last axis, as words."""
        by_lane = np.zeros((*by_replica.shape[:-1], LANES), bool)
        by_lane[..., self._lanes[replicas]] = by_replica
        return to_word(by_lane)

    def _fill(self, seat: int) -> None:
        """A seat has the same draws in every point, so uniform starts come from one table."""

        def random() -> Random:
            return self.stream.random(Purpose.START, seat)

        is_uniform = np.array([point.start.kind == "fixed_point" for point in self.points])
        if is_uniform.sum() < _WORTH_A_TABLE:
            is_uniform[:] = False
        else:
            self._fill_uniform(seat, is_uniform, random().random(self.space.places))
        drawn: dict[str, np.ndarray] = {}
        for index in np.flatnonzero(~is_uniform):
            point = self.points[index]
            densities = point.start.mean_densities(point.game).tolist()
            start = point.start
            name = repr([start.description, start.bump_width, densities, point.game.has_vacancies])
            if name not in drawn:
                drawn = {name: starting_states(point, self.space, random())}
            write_states(
                self.stacks, *self._tiling.places, int(index * self._width + seat), drawn[name]
            )

    @cached_property
    def _uniform_limits(self) -> np.ndarray:
        """(species, point). They mean nothing for a start that is not uniform."""
        unused = self.stream.random(Purpose.START)
        limits = np.zeros((self._species, len(self.points)))
        for index, point in enumerate(self.points):
            if point.start.kind == "fixed_point":
                limits[:, index] = limits_of(point, NO_SPACE, unused)
        return limits

    def _fill_uniform(self, seat: int, chosen: np.ndarray, draws: np.ndarray) -> None:
        limits = self._uniform_limits
        edges = np.unique(limits)
        lowest_draws = np.append(-1, edges)
        states = states_below(limits[:, None], lowest_draws[:, None]) * chosen  # (stretch, point)
        planes = np.arange(self.stacks.shape[1], dtype=np.uint8)
        table = self._word(states[:, None] >> planes[:, None] & 1, slice(seat, None, self.seats))
        stretch = np.searchsorted(edges, draws, "right")
        for some in _in_parts(len(draws)):
            self.stacks[some] |= table[stretch[some]]

    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        present = np.empty((len(stops) - 1, self._species, WORD), np.uint64)
        watched = self._word((self.watched & watching[:, None]).T)
        state = self.stacks, self.labels, self._scratch
        stream = self.key, self.offering.stirs_from, self.drawn.side
        spans = list(self.drawn.spans(int(stops[0]), int(stops[-1])))
        if len(spans) == 1:
            calls = [(stops, present, spans[0][-1])]
        else:  # each end of a phase is a stop too, whose finding the next one writes over
            calls = [
                (np.array([first, end], np.int64), present[stop : stop + 1], phase)
                for stop, ends in enumerate(pairwise(stops.tolist()))
                for first, end, phase in self.drawn.spans(*ends)
            ]
        for own_stops, found, phase in calls:
            design, tables = self._phase(phase)
            task = own_stops, len(found), watched, found
            advance_points(design)(
                *state, *stream, *task, *tables, *self.drawn.wiring, *self._strips
            )
        return self._lacking(to_lanes(present)[..., self._lanes].swapaxes(1, 2))

    def _after_round(self) -> None:
        newly = np.isfinite(self.lost_at) & ~self.retired[self._lanes]
        if len(self.retired_stacks) and newly.any():
            self.retired[self._lanes[newly]] = True
            for some in _in_parts(self.space.places):
                self.retired_stacks[some] |= self.stacks[self.labels[some]] & self._word(newly)

    def nudge(self) -> None:
        stack = self.stacks[self.space.central_place]
        planes = np.arange(len(stack), dtype=np.uint8)[:, None]
        states = next_state((to_lanes(stack) << planes).sum(0), self._species)
        stack[:] = to_word(states >> planes & 1)

    def differences(self, twin: Self) -> np.ndarray:
        """Twins are stirred alike, so their stacks correspond."""
        differing = np.bitwise_or.reduce(self.stacks ^ twin.stacks, 1, keepdims=True)
        return lane_counts(differing, 1, self._padding)[self._lanes, 0]

    def counts(self) -> np.ndarray:
        return lane_counts(self.stacks, self._species, self._padding)[self._lanes]

    def states(self, batch: int, seats: int) -> np.ndarray:
        first, in_order = batch * self._width, self._tiling.places
        states = np.empty((seats, self.space.places), np.uint8)
        if self.retired[first]:
            read_states(self.retired_stacks, *in_order, first, 1, states)
        else:
            read_states(self.stacks, self.labels[:-QUEUE], in_order.lane, first, 1, states)
        return states


def _in_parts(sites: int) -> list[slice]:
    """So that no temporary array is as large as the lattice."""
    firsts = range(0, sites, _STACKS_AT_A_TIME)
    return [slice(first, min(first + _STACKS_AT_A_TIME, sites)) for first in firsts]
