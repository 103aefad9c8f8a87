"""A grid point of the lattice model: what all layouts share, and what the kernels ask of them."""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

from rpscore.errors import ConfigError
from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.peak_rates import find_peak_rates, near_range, partner_range
from rpscore.models.few_individuals import too_few_to_draw
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.counts import CODE_BITS, NeighbourCount, counts_of, shared_counts
from rpscore.models.lattice.lane_orders import bin_count
from rpscore.models.lattice.limits import check_size, checked_game
from rpscore.models.lattice.slow_rates import SlowRate
from rpscore.models.point import Look, ModelPoint, Request, Trait
from rpscore.spaces.neighbours import NEIGHBOURS, InteractionRange, degrees

MAX_LANE_SPECIES = 15
MAX_MASKS = 1000  # that an offer may need
_MASKS_WORTH_A_LOOKUP = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeModelPoint(ModelPoint):
    """At most one individual in each place. Neighbours react, and exchange places.

    Each layout is a subclass, in the package `layouts`.
    """

    name = "lattice"
    look = Look("lattice", "#D55E00", "o")
    traits = Trait.SPACE | Trait.DENSITIES | Trait.INDIVIDUALS
    layout: ClassVar[str]

    epsilon: float
    tile: int | None = None
    streams: int | None = None  # None where replicas are independent, or their correlation is known

    @classmethod
    def from_request(cls, request: Request) -> "LatticeModelPoint":
        space = request.space
        if space.has_geometry and (request.L is None or request.epsilon is None):
            raise ConfigError(
                "the lattice needs two of D, epsilon and L (for no mixing, give L and epsilon: 0)"
            )
        check_size(space)
        game = checked_game(request.game, space, with_partners=request.counts_partners)
        start = request.start.completed("fixed_point", game, space, space.places)
        return cls(
            game=game,
            time=request.time,
            seed=request.seed,
            start=start.with_mobility(game, request.D or 0.0, space),
            space=space,
            epsilon=request.epsilon or 0.0,
        )

    @classmethod
    def from_point(cls, point: "LatticeModelPoint", **settings: Any) -> Self:
        """Return the same point in this layout."""
        return cls(**{own.name: getattr(point, own.name) for own in fields(point)} | settings)

    @property
    @abstractmethod
    def event_rates(self) -> EventRates:
        """The rates at which each site is offered a reaction, and at which it is stirred."""

    @abstractmethod
    def streams_of(self, replicas: int) -> int:
        """Return how many independent streams of events a batch of this many replicas has."""

    @abstractmethod
    def work(self, replicas: int) -> float:
        """Estimate the nanoseconds for each place and unit of time, for this point alone.

        Defaults that enter a run's identity rest on this, so it cannot follow new timings.
        """

    @property
    def shares_streams(self) -> bool:
        """Whether other points of a sweep may get the same events, and so share its passes."""
        return False

    @property
    def in_two_stages(self) -> bool:
        """Whether an offer draws a new action, so that exchanges take none of its 32 bits."""
        return False

    @property
    def can_stir_ahead(self) -> bool:
        """Whether the lanes share their exchanges, which can be carried out before the reactions.

        That needs reactions that look at no sites but their own two.
        """
        return bool(self.event_rates.stirring) and self.fits_one_table

    @property
    def tiles(self) -> tuple[int, ...]:
        """The number of tiles along each axis."""
        return (1,) * self.space.dim

    @cached_property
    def tile_count(self) -> int:
        """The number of lanes that one replica takes."""
        return math.prod(self.tiles)

    def lanes_on_a_stream(self, replicas: int) -> int:
        """Return how many lanes a batch of this many replicas takes in each pass."""
        return math.ceil(replicas / self.streams_of(replicas)) * self.tile_count

    @property
    def acting_stacks(self) -> int:
        """The number of places among which an event is drawn."""
        return self.population

    @property
    def action_rates(self) -> EventRates:
        """The events among which an offer's random number chooses.

        In two stages these are only the reactions, since the exchanges were drawn before.
        """
        return self.event_rates._replace(stirring=0.0) if self.in_two_stages else self.event_rates

    @cached_property
    def is_plain(self) -> bool:
        """Whether it has simple rules on a chain, a square or a cube."""
        return not (self.space.features or self.game.features) and self.fits_one_table

    @cached_property
    def fits_one_table(self) -> bool:
        """Whether what an event does follows from its action and the states of two sites."""
        is_small = (
            len(self.game.species) <= MAX_LANE_SPECIES and len(self.game.reactions) <= MAX_MASKS
        )
        return is_small and not self.game.features & {"three sites", "near", "maps or coordinates"}

    @property
    def fits_lanes(self) -> bool:
        """If not, only the scalar kernel can run it."""
        return len(self.game.species) <= MAX_LANE_SPECIES and self.masks <= MAX_MASKS

    @cached_property
    def rate_formulas(self) -> list[RateFormula]:
        """Those of its rates that vary, each once."""
        return list(
            dict.fromkeys(own.rate_formula for own in self.game.reactions if own.rate_formula)
        )

    @cached_property
    def partner_ranges(self) -> tuple[InteractionRange, ...]:
        """The reaches in which partners are drawn, in the order of `EventRates.proposals_by_range`."""
        found = {partner_range(own, self.space.capacity) for own in self.game.reactions}
        return *sorted(found - {NEIGHBOURS}), NEIGHBOURS

    @cached_property
    def near_ranges(self) -> tuple[InteractionRange, ...]:
        """The reaches in which neighbours are counted."""
        return tuple(
            sorted(
                {
                    near_range(near, self.space)
                    for rate_formula in self.rate_formulas
                    for near in rate_formula.nears
                }
            )
        )

    @cached_property
    def interaction_ranges(self) -> tuple[InteractionRange, ...]:
        """All reaches, in the order of the wiring."""
        return tuple(dict.fromkeys([*self.partner_ranges, *self.near_ranges]))

    def counts(self, rate_formula: RateFormula | None) -> tuple[NeighbourCount, ...]:
        """Say how the kernel counts neighbours for each `near` term of a rate formula."""
        return counts_of(rate_formula, self.space, self.interaction_ranges)

    @cached_property
    def cases(self) -> int:
        """The combinations of a reaction and its counts of neighbours, possible or not."""
        of_rate_formulas = {
            rate_formula: len(find_peak_rates(rate_formula, self.space).peaks)
            for rate_formula in self.rate_formulas
        }
        return sum(
            of_rate_formulas[own.rate_formula] if own.rate_formula else 1
            for own in self.game.reactions
        )

    @cached_property
    def looks_rates_up(self) -> bool:
        """Whether lanes find the rates that depend on neighbours one by one, and not by masks."""
        counting = [
            own for own in self.game.reactions if own.rate_formula and own.rate_formula.nears
        ]
        if not counting or not self._has_one_degree(self.near_ranges):
            return False
        distinct = {
            (own.rate, find_peak_rates(own.rate_formula, self.space).peaks.size)
            for own in counting
            if own.rate_formula
        }
        shared, _ = shared_counts([self.counts(own.rate_formula) for own in counting])
        bits = sum(count.digits for count in shared) + (len(counting) - 1).bit_length()
        return (
            sum(cases for _, cases in distinct) > _MASKS_WORTH_A_LOOKUP
            and bits <= CODE_BITS
            and not any(
                rate_formula.names and rate_formula.nears for rate_formula in self.rate_formulas
            )
        )

    @property
    def masks(self) -> int:
        """The most masks of lanes that an offer needs for its reactions."""
        return len(self.game.reactions) if self.looks_rates_up else self.cases

    @cached_property
    def bins(self) -> int:
        """The number of bins that each lane reads in an order of its own."""
        event_rates, intervals = self.action_rates, set[tuple[int, int]]()
        for interval in event_rates.acceptance_intervals(self.game, self.space.capacity):
            ends = event_rates.case_ends(interval, self.space).tolist()
            low = event_rates.action_at(interval.low)
            intervals |= {(low, end) for end in ([max(ends)] if self.looks_rates_up else ends)}
        return bin_count(self.slowest_rate, event_rates, len(intervals))

    @property
    def slowest_rate(self) -> float:
        """The peak rate of the slowest reaction. It is infinite if nothing reacts."""
        rates = (own.rate for phase in self.game.phases for own in phase.reactions)
        return min(rates, default=math.inf)

    @property
    def has_reversible_bonds(self) -> bool:
        """Whether each event is as likely as the one in which its two sites change roles."""
        has_self_bonds = self.space.has_geometry and min(self.space.shape) < 2
        is_pairwise = "three sites" not in self.game.features
        return is_pairwise and not has_self_bonds and self._has_one_degree(self.interaction_ranges)

    def _has_one_degree(self, interaction_ranges: tuple[InteractionRange, ...]) -> bool:
        return all(
            len(degrees(self.space, interaction_range)) == 1
            for interaction_range in interaction_ranges
        )

    @cached_property
    def slow_rate(self) -> SlowRate:
        """The process whose rate the kernel of this layout resolves worst."""
        return SlowRate.of(self.game, self.epsilon, self.event_rates.total, self.in_two_stages)

    def caveats(self) -> list[str]:
        return [*self.slow_rate.caveats(), *too_few_to_draw(self)]

    def settings(self) -> dict[str, Any]:
        keys = {"layout": self.layout, "tile": self.tile, "streams": self.streams}
        return keys | {"shares_streams": self.shares_streams}

    @property
    def population(self) -> int:
        return self.space.places

    @property
    def updates(self) -> float:
        return self.population * (self.game.fastest_rate + self.epsilon) * self.time

    def dynamics(self) -> dict[str, Any]:
        return {
            "dim": self.space.dim,
            "L": self.space.side,
            "boundary": self.space.boundary,
            "epsilon": self.epsilon,
            "layout": self.layout,
            "tile": self.tile,
        } | self.space.features
