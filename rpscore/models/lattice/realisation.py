"""The quenched disorder of one stream: its space, and the times at which its schedules switch."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from rpscore._random import Random
from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.peak_rates import shares_of_peaks
from rpscore.games.schedules import Timeline
from rpscore.models.batch import Batch, Purpose
from rpscore.models.lattice.clock import Clock
from rpscore.models.lattice.event_drawer import CHANCE_BITS
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.neighbour_tables import (
    NO_NEIGHBOUR_TABLE,
    DrawDesign,
    FlatNeighbourTable,
)
from rpscore.spaces.neighbours import NEIGHBOURS, degrees


class Realisation:
    """One realisation of the quenched disorder, with the tables that the kernels need for it.

    All grid points on a stream share it, and the point of `batch` stands for them all.
    """

    def __init__(
        self,
        batch: Batch[LatticeModelPoint],
        replica: int,
        clock: Clock,
        random: Callable[[Purpose], Random],
    ) -> None:
        """Draw the space's disorder and the schedules' switching times, as numbers of events.

        `replica` is the first of the batch's replicas that lives in this realisation.
        """
        self._point, self.event_rates = batch.point, batch.point.event_rates
        self.space = batch.drawn_space(replica, random(Purpose.SPACE))
        self._timeline = Timeline(np.empty(0), np.zeros(1, int))
        if batch.point.game.schedules:
            times, phases = batch.timeline(replica, batch.point.time, random(Purpose.SCHEDULES))
            self._timeline = Timeline(np.array([clock.events(time) for time in times]), phases)
        self._profiles: dict[RateFormula, np.ndarray] = {}

    @cached_property
    def neighbour_table(self) -> FlatNeighbourTable:
        """The table in which a kernel finds partners, or a stub if it can compute them instead."""
        if not self.draw_design:
            return NO_NEIGHBOUR_TABLE
        return FlatNeighbourTable.of(
            self.space, self.event_rates, self._point.interaction_ranges, self.draw_design
        )

    @cached_property
    def draw_design(self) -> DrawDesign | None:
        """The compile-time options for drawing partners from a neighbour table.

        It is None for simple rules on a chain, a square or a cube, whose neighbours follow by
        arithmetic.
        """
        space, features = self.space, self._point.game.features
        if self._point.is_plain:
            return None
        has_isolated_site = degrees(space, NEIGHBOURS)[0] == 0
        return DrawDesign(
            range_count=len(self.event_rates.proposals_by_range),
            has_jumps=space.long_range > 0,
            has_third_site="three sites" in features,
            has_site_dependent_rates="maps or coordinates" in features,
            can_lack_partner=space.closed or space.removed_sites > 0 or has_isolated_site,
            by_patch=space.capacity > 1 and not self._point.near_ranges,
            one_degree=all(
                len(degrees(space, interaction_range)) == 1
                for interaction_range in self._point.interaction_ranges
            ),
        )

    @property
    def side(self) -> int:
        """The side of the space as a kernel sees it.

        With a neighbour table, the kernel treats all places as one chain, whose length this is.
        """
        return self.space.places if self.draw_design else self.space.side

    @property
    def dim(self) -> int:
        """The dimension of the space as a kernel sees it.

        With a neighbour table, the kernel treats all places as one chain, so this is 1.
        """
        return 1 if self.draw_design else self.space.dim

    @property
    def can_lack_partner(self) -> bool:
        """Whether an event's partner can be missing, as beyond a wall or at a removed site."""
        return self.draw_design.can_lack_partner if self.draw_design else self.space.closed

    def spans(self, first: int, end: int) -> Iterator[tuple[int, int, int]]:
        """Cut the events from `first` to `end` wherever a schedule switches the rates.

        Each part is given as its first event, its end, and the index of the game's phase in it.
        """
        return self._timeline.spans(first, end)

    def profile(self, rate_formula: RateFormula) -> np.ndarray:
        """Return the chance of accepting a proposal, for a rate that depends on the site.

        It is the local rate over its peak, in units of 2^-31. The axes are (place, combination of
        neighbour counts).
        """
        if rate_formula not in self._profiles:
            shares = shares_of_peaks(rate_formula, self._point.space, self.space)
            below = np.round(shares * 2**CHANCE_BITS).astype(np.uint32)
            self._profiles[rate_formula] = below.repeat(self.space.capacity, 0)
        return self._profiles[rate_formula]

    def profiles(self, rate_formulas: list[RateFormula | None]) -> tuple[np.ndarray, list[int]]:
        """Concatenate the site-dependent acceptance chances of some rates, and give their starts.

        A rate that is computed, or does not depend on the site, gets the start 0, whose one entry
        always accepts.
        """
        parts, starts = [np.full(1, 2**CHANCE_BITS, np.uint32)], dict.fromkeys(rate_formulas, 0)
        for rate_formula in starts:
            if rate_formula and rate_formula.names and not rate_formula.is_computed:
                starts[rate_formula] = sum(map(len, parts))
                parts.append(self.profile(rate_formula).ravel())
        return np.concatenate(parts), [starts[rate_formula] for rate_formula in rate_formulas]
