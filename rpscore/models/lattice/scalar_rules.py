"""A point's game as the tables of a scalar kernel. The two kernels give the same bits."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from rpscore.games.game import Game
from rpscore.jit.trace import aligned_zeros
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.realisation import Realisation
from rpscore.models.lattice.scalar_kernel import (
    FIELD_BITS,
    FIELDS,
    SCALAR_SCRATCH,
    ScalarDesign,
    advance_scalar,
)
from rpscore.models.lattice.search_kernel import (
    Candidate,
    CountRecord,
    SearchDesign,
    SearchTables,
    advance_by_search,
)
from rpscore.models.lattice.windows import Stretches
from rpscore.models.twins import next_state

_SITES_IN_CACHE = 2**18


class ScalarReplica(NamedTuple):
    """One replica, as a kernel changes it."""

    sites: np.ndarray  # the state of each place, and then that of nobody
    counts: np.ndarray  # of each species
    key: np.ndarray  # of its stream


class ScalarRule(ABC):
    """A point's game on one stream, through all its phases."""

    def __init__(self, point: LatticeModelPoint, stream: Realisation) -> None:
        self.point, self.stream, self._offering = point, stream, stream.offering
        self._species, self._stirs_from = len(point.game.species), stream.offering.stirs_from
        self._scratch = aligned_zeros((SCALAR_SCRATCH,), np.uint32)
        self._by_phase: dict[int, tuple] = {}

    @staticmethod
    def of(point: LatticeModelPoint, stream: Realisation) -> "ScalarRule":
        """With the faster kernel, where that serves."""
        return (_Lookup if point.fits_one_table else _Search)(point, stream)

    def sites_of(self, states: np.ndarray) -> np.ndarray:
        """As the kernels hold them."""
        return np.append(states, np.uint8(min(self._species + 1, 255)))

    def counts_of(self, sites: np.ndarray) -> np.ndarray:
        """Of each species."""
        return np.bincount(sites[:-1], minlength=self._species + 1)[1:]

    def nudge(self, sites: np.ndarray, counts: np.ndarray) -> None:
        """Give the central place the next state."""
        place = self.stream.space.central_place
        sites[place] = next_state(sites[place], self._species)
        counts[:] = self.counts_of(sites)

    def run(self, replica: ScalarReplica, events: range, watched: np.ndarray | None = None) -> int:
        """Carry out some events, or stop after one that loses a `watched` species.

        Returns how far it got.
        """
        position = np.array([events.start], np.int64)
        for _, end, phase in self.stream.spans(events.start, events.stop):
            if phase not in self._by_phase:
                self._by_phase[phase] = self._tables(self.point.game.phases[phase])
            self._run(replica, position, end, watched, self._by_phase[phase])
            if watched is not None and not replica.counts[watched].all():
                break
        return int(position[0])

    def _exchange_window(self, phase: Game) -> tuple[int, int]:
        return self._offering.exchange_window(phase, self.point.epsilon, self.point.space.capacity)

    @abstractmethod
    def _tables(self, phase: Game) -> tuple:
        """The kernel's arguments that hold a phase of the game."""

    @abstractmethod
    def _run(
        self,
        replica: ScalarReplica,
        position: np.ndarray,
        end: int,
        watched: np.ndarray | None,
        tables: tuple,
    ) -> None:
        """Call the kernel."""


class _Lookup(ScalarRule):
    """Each update is looked up by its stretch and its two states."""

    def __init__(self, point: LatticeModelPoint, stream: Realisation) -> None:
        super().__init__(point, stream)
        large = point.space.places > _SITES_IN_CACHE
        self._design = ScalarDesign(
            self._species, stream.dim, stream.has_nobody, large, stream.drawing
        )

    def _tables(self, phase: Game) -> tuple:
        offering, on_lattice = self._offering, slice(self._species + 1)
        windows = offering.windows(phase, self.point.space.capacity)
        spans = [(offering.action(own.low), offering.action(own.high)) for own in windows]
        spans += [self._exchange_window(phase), (self._stirs_from, 2**32)]
        stretches = Stretches.cut_at(spans)
        *reacting, exchanging, stirring = stretches.within(*np.transpose(spans)).T
        pairs = np.moveaxis(np.indices((2**self._design.state_bits,) * 2, np.uint8), 0, -1)
        outcomes = np.repeat(pairs[None], len(stretches.edges), 0)  # (stretch, first, second, site)
        swapped = pairs[on_lattice, on_lattice, ::-1]
        outcomes[exchanging | stirring, on_lattice, on_lattice] = swapped
        for is_open, window in zip(reacting, windows, strict=True):
            before, after = window.reaction[:2]
            if len(before) == 2:
                outcomes[is_open, before[0], before[1]] = after
            else:
                outcomes[is_open, before[0], :, 0] = after[0]
        return *stretches, outcomes, self._gains(pairs, outcomes)

    def _gains(self, pairs: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        worth = np.zeros((len(pairs), self._design.tallies), np.uint64)  # of each state
        for index in range(self._species):
            worth[index + 1, index // FIELDS] = 1 << (FIELD_BITS * (index % FIELDS))
        return worth[outcomes].sum(-2) - worth[pairs].sum(-2)

    def _run(
        self,
        replica: ScalarReplica,
        position: np.ndarray,
        end: int,
        watched: np.ndarray | None,
        tables: tuple,
    ) -> None:
        state = replica.sites, replica.counts, position, self._scratch
        stream = replica.key, self.stream.side
        bits = 0 if watched is None else int(watched @ (1 << np.arange(self._species)))
        advance_scalar(self._design)(*state, *tables, *stream, bits, end, *self.stream.wiring)


class _Search(ScalarRule):
    """For three sites, rates that vary, and many species."""

    def _tables(self, phase: Game) -> SearchTables:
        offering, space = self._offering, self.point.space
        windows = offering.windows(phase, space.capacity)
        profiles, starts = self.stream.profiles([own.reaction.rate_formula for own in windows])
        candidates, counts, lengths = [], [CountRecord(0, 0, 0, 0)], [0]
        for window, profile in zip(windows, starts, strict=True):
            before, after, _, _, rate_formula = window.reaction
            low, ends = offering.action(window.low), offering.case_ends(window, space).tolist()
            nears = [CountRecord(*own[:4]) for own in self.point.counts(rate_formula)]
            first_after, second_after, third_after = (*after, 0, 0)[:3]
            candidate = Candidate(
                low=low,
                length=max(0, max(ends) - low),
                sites=len(before),
                third=before[-1],
                first_after=first_after,
                second_after=second_after,
                third_after=third_after,
                first_count=len(counts),
                end_of_counts=len(counts) + len(nears),
                first_case=len(lengths),
                profile=profile,
                cases=len(ends) if profile else 0,
            )
            candidates.append(candidate)
            counts += nears
            lengths += [max(0, end - low) for end in ends]
        exchange_from, exchange_end = self._exchange_window(phase)
        return SearchTables(
            *self._listed([own.reaction.before for own in windows]),
            np.array(candidates, np.int64).ravel(),
            np.array(counts, np.int64),
            np.array(lengths, np.int64),
            profiles,
            self._species + 1,
            exchange_from,
            exchange_end - exchange_from,
        )

    def _listed(self, left_sides: list[tuple[int, ...]]) -> tuple[np.ndarray, np.ndarray]:
        """A reaction of one site is a candidate whatever the second state."""
        seconds = self._species + 2
        entries = [
            (before[0] * seconds + second, index)
            for index, before in enumerate(left_sides)
            for second in before[1:2] or range(seconds)
        ]
        pairs, listed = np.array(sorted(entries), np.uint32).reshape(-1, 2).T
        return pairs.searchsorted(np.arange(seconds**2)).astype(np.uint32), listed.copy()

    def _run(
        self,
        replica: ScalarReplica,
        position: np.ndarray,
        end: int,
        watched: np.ndarray | None,
        tables: tuple,
    ) -> None:
        drawing, counted = self.stream.drawing, "near" in self.point.game.features
        assert drawing
        by_state, is_watched = np.zeros(257, np.int64), np.zeros(257, np.uint8)
        species = slice(1, self._species + 1)
        by_state[species], is_watched[species] = replica.counts, 0 if watched is None else watched
        state = replica.sites, by_state, position, self._scratch
        stream = replica.key, self._stirs_from, self.stream.side
        advance = advance_by_search(SearchDesign(drawing, counted))
        advance(*state, *stream, is_watched, end, *self.stream.wiring, *tables)
        replica.counts[:] = by_state[species]
