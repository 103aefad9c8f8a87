"""The base class of the lattice's grid points, with all that the kernels need to know of them."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from rpscore._wording import Statement
from rpscore.errors import ConfigError
from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.game import Game, Reaction
from rpscore.games.peak_rates import find_peak_rates
from rpscore.games.rate_variables import near_range, partner_range
from rpscore.models.few_individuals import too_few_to_draw
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.counts import CODE_BITS, NeighbourCount, counts_of, shared_counts
from rpscore.models.lattice.lane_orders import bin_count
from rpscore.models.lattice.limits import check_size, checked_game
from rpscore.models.lattice.slow_rates import SlowRate
from rpscore.models.lattice.words import LANES
from rpscore.models.point import Look, ModelPoint, Request, Trait
from rpscore.models.templates import in_form_of
from rpscore.spaces.neighbours import NEIGHBOURS, InteractionRange, degrees
from rpscore.spaces.wording import lattice_statements

MAX_LANE_SPECIES = 15
MAX_MASKS = 1000  # that one proposal may need
_MASKS_WORTH_A_LOOKUP = 32


def _form_of(reaction: Reaction) -> Hashable:
    """Return all of a reaction on which a lattice's kernel depends. Its numbers are in tables."""
    formula = reaction.rate_formula
    variables = formula and (formula.nears, formula.names, formula.is_computed and formula.form)
    return reaction.before, reaction.after, reaction.within, variables


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeModelPoint(ModelPoint):
    """A grid point of the lattice model: a game on a space, with the exchange rate `epsilon`.

    Each place holds at most one individual. Neighbours react, and exchange places. Each layout is a
    subclass, in the package `layouts`.
    """

    name = "lattice"
    look = Look("lattice", "#D55E00", "o")
    full_name = "the lattice model"
    traits = Trait.SPACE | Trait.DENSITIES | Trait.INDIVIDUALS
    resumes = True
    layout: ClassVar[str]

    epsilon: float
    tile: int | None = None
    streams: int | None = None  # None where replicas are independent, or their correlation is known
    template: "LatticeModelPoint | None" = None  # the point whose kernel it uses at any rates

    @classmethod
    def from_request(cls, request: Request) -> "LatticeModelPoint":
        """Check the space and the game that a config asks for, and build the grid point."""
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
        """Copy a grid point into this layout class, with some fields replaced by `settings`."""
        return cls(**{field.name: getattr(point, field.name) for field in fields(point)} | settings)

    def kept_keys(self, replicas: int) -> dict[str, Any]:
        """Return the layout, and the streams that leave each replica with its disorder."""
        streams = self.streams or min(self.streams_of(replicas), LANES)
        return {"layout": self.layout, "streams": streams, "tile": self.tile}

    def with_kernel_of(self, template: Self) -> Self:
        """Return this point with all the template's reactions, at the rate 0 where it lacks any."""

        def padded(phase: Game) -> Game:
            """Give the game of one phase the reactions of the template, in the same order."""
            reactions = in_form_of(
                template.game.reactions,
                phase.reactions,
                _form_of,
                lambda reaction: reaction._replace(rate=0.0),
            )
            return replace(phase, reactions=tuple(reactions))

        game = replace(padded(self.game), scheduled=tuple(map(padded, self.game.scheduled)))
        tile = self.tile and max(self.tile, template.tile or 0)
        return replace(self, game=game, tile=tile, template=template)

    def kernel_examples(self) -> list[Self]:
        """List this template with fast exchanges and with none, which can take other kernels."""
        rates = 2 * self.game.fastest_rate + 1, 0.0
        return [replace(self, epsilon=epsilon).with_kernel_of(self) for epsilon in rates]

    @property
    @abstractmethod
    def event_rates(self) -> EventRates:
        """The rates per place at which reactions are proposed, and neighbours are exchanged."""

    @abstractmethod
    def work(self, replicas: int) -> float:
        """Estimate the nanoseconds per place and unit of time, for this many replicas.

        Defaults that enter the hash of a stored run rest on this, so it must not follow new
        timings.
        """

    @property
    def shares_streams(self) -> bool:
        """Whether other points of a sweep may get the same random events, and be run with it."""
        return False

    @property
    def in_two_stages(self) -> bool:
        """Whether a proposed reaction draws a fresh random number, which exchanges do not use."""
        return False

    @property
    def can_stir_ahead(self) -> bool:
        """Whether all lattices share their exchanges, and these can be made before the reactions.

        That needs reactions that look at no sites but their own two.
        """
        return bool(self.event_rates.stirring) and self.fits_one_table

    @property
    def tiles(self) -> tuple[int, ...]:
        """The number of tiles into which the lattice is cut along each axis. 1 leaves it whole."""
        return (1,) * self.space.dim

    @cached_property
    def tile_count(self) -> int:
        """The number of tiles of one replica, each of which takes one bit (lane) of a word."""
        return math.prod(self.tiles)

    def lanes_on_a_stream(self, replicas: int) -> int:
        """Return how many bits (lanes) a batch of `replicas` takes on its fullest random stream."""
        return math.ceil(replicas / self.streams_of(replicas)) * self.tile_count

    @property
    def acting_stacks(self) -> int:
        """The number of places among which the acting site of each event is drawn."""
        return self.population

    @property
    def action_rates(self) -> EventRates:
        """The rates of the events among which a proposal's random number (its action) chooses.

        In two stages these are only the reactions, since an earlier random number chose the
        exchanges.
        """
        return self.event_rates._replace(stirring=0.0) if self.in_two_stages else self.event_rates

    @cached_property
    def is_plain(self) -> bool:
        """Whether this is a chain, a square or a cube with simple rules.

        Simple rules have constant rates, and involve one site or two neighbours. A kernel then
        finds partners by arithmetic, and needs no neighbour table.
        """
        return not (self.space.features or self.game.features) and self.fits_one_table

    @cached_property
    def fits_one_table(self) -> bool:
        """Whether an event's outcome follows from its random number and two sites' states.

        The game must also be small enough for those outcomes to be tabulated.
        """
        is_small = (
            len(self.game.species) <= MAX_LANE_SPECIES and len(self.game.reactions) <= MAX_MASKS
        )
        needs_more = {"three sites", "near", "degree", "maps or coordinates"}
        return is_small and not self.game.features & needs_more

    @property
    def fits_lanes(self) -> bool:
        """Whether the game is small enough for multispin coding, or needs the scalar kernel."""
        if any(rate_formula.is_computed for rate_formula in self.rate_formulas):
            return False
        return len(self.game.species) <= MAX_LANE_SPECIES and self.masks <= MAX_MASKS

    @property
    def rate_formulas(self) -> list[RateFormula]:
        """The distinct formulas of the game's rates that are not constants."""
        return self.game.rate_formulas

    @cached_property
    def partner_ranges(self) -> tuple[InteractionRange, ...]:
        """The interaction ranges in which reactions draw their partners, with the neighbours last.

        This is the order of `EventRates.proposals_by_range`.
        """
        ranges = {partner_range(reaction, self.space.capacity) for reaction in self.game.reactions}
        return *sorted(ranges - {NEIGHBOURS}), NEIGHBOURS

    @cached_property
    def near_ranges(self) -> tuple[InteractionRange, ...]:
        """The interaction ranges in which the rate formulas' `near` terms count neighbours."""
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
        """All ranges in which partners are drawn or counted, in the neighbour table's order."""
        return tuple(dict.fromkeys([*self.partner_ranges, *self.near_ranges]))

    def counts(self, rate_formula: RateFormula | None) -> tuple[NeighbourCount, ...]:
        """Say how the kernel counts neighbours for each `near` term of a rate formula."""
        return counts_of(rate_formula, self.space, self.interaction_ranges)

    @cached_property
    def cases(self) -> int:
        """The number of distinct rates that a kernel must be able to tell apart.

        A reaction has one for each combination of the counts of neighbours on which it depends,
        whether or not that can occur. A reaction that counts no neighbours has one.
        """
        cases_of_formula = {
            rate_formula: len(find_peak_rates(rate_formula, self.space).peaks)
            for rate_formula in self.rate_formulas
        }
        return sum(
            cases_of_formula[reaction.rate_formula] if reaction.rate_formula else 1
            for reaction in self.game.reactions
        )

    @cached_property
    def looks_rates_up(self) -> bool:
        """Whether rates that depend on neighbours are looked up for one lattice (lane) at a time.

        The alternative is a bit mask for each combination of counts, which is slower if there are
        many. A lookup needs equal degrees, counts that fit a 16-bit code, and counting rates that
        do not depend on the site.
        """
        if self.template and len(self.template.game.reactions) == len(self.game.reactions):
            return self.template.looks_rates_up
        counting_reactions = [
            reaction
            for reaction in self.game.reactions
            if reaction.rate_formula and reaction.rate_formula.nears
        ]
        if not counting_reactions or not self._has_one_degree(self.near_ranges):
            return False
        distinct = {
            (reaction.rate, find_peak_rates(reaction.rate_formula, self.space).peaks.size)
            for reaction in counting_reactions
            if reaction.rate_formula
        }
        shared, _ = shared_counts(
            [self.counts(reaction.rate_formula) for reaction in counting_reactions]
        )
        bits = sum(count.digits for count in shared) + (len(counting_reactions) - 1).bit_length()
        return (
            sum(cases for _, cases in distinct) > _MASKS_WORTH_A_LOOKUP
            and bits <= CODE_BITS
            and not any(
                rate_formula.names and rate_formula.nears for rate_formula in self.rate_formulas
            )
        )

    @property
    def masks(self) -> int:
        """The largest number of bit masks that the multispin kernel reads for one proposal."""
        return len(self.game.reactions) if self.looks_rates_up else self.cases

    @cached_property
    def bins(self) -> int:
        """The number of bins into which the range of an event's random number is cut.

        Lattices that share their events each shuffle the bins differently, to get noise of their
        own.
        """
        event_rates, intervals = self.action_rates, set[tuple[int, int]]()
        for interval in event_rates.acceptance_intervals(self.game, self.space.capacity):
            ends = event_rates.case_ends(interval, self.space).tolist()
            low = event_rates.action_at(interval.low)
            intervals |= {(low, end) for end in ([max(ends)] if self.looks_rates_up else ends)}
        return bin_count(self.slowest_rate, event_rates, len(intervals))

    @property
    def slowest_rate(self) -> float:
        """The peak rate of the slowest reaction. It is infinite if nothing reacts."""
        rates = (reaction.rate for phase in self.game.phases for reaction in phase.reactions)
        return min(filter(None, rates), default=math.inf)

    @property
    def has_reversible_bonds(self) -> bool:
        """Whether each event is as likely as the one in which its two sites change roles."""
        has_self_bonds = self.space.has_geometry and min(self.space.shape) < 2
        is_pairwise = "three sites" not in self.game.features
        return is_pairwise and not has_self_bonds and self._has_one_degree(self.interaction_ranges)

    def _has_one_degree(self, interaction_ranges: tuple[InteractionRange, ...]) -> bool:
        """Whether all places have equally many neighbours, in each of these ranges."""
        return all(
            len(degrees(self.space, interaction_range)) == 1
            for interaction_range in interaction_ranges
        )

    @cached_property
    def slow_rate(self) -> SlowRate:
        """The process whose rate is resolved worst by the 32-bit random numbers of this layout."""
        return SlowRate.of(self.game, self.epsilon, self.event_rates.total, self.in_two_stages)

    def caveats(self) -> list[str]:
        """Warn of rates that are too slow to resolve, and species that start too rare."""
        return [*self.slow_rate.caveats(), *too_few_to_draw(self)]

    def rule_statements(self) -> list[Statement]:
        """Describe the random sequential updates, and the unit of time."""
        return [
            Statement(
                "in the lattice model, individuals were updated in random sequential order, in"
                " continuous time"
            ),
            Statement(
                "each site attempted each reaction at its rate, as the first reactant, with any"
                " partner drawn at random among its neighbours"
            ),
            Statement(
                "one unit of time thus corresponds to one attempt per site, on average, of a"
                " process of rate 1"
            ),
        ]

    def setup_statements(self) -> list[Statement]:
        """Describe the lattice or graph."""
        return lattice_statements(self.space)

    def settings(self) -> dict[str, Any]:
        """Return the settings that say how this grid point is laid out for simulation."""
        keys = {"layout": self.layout, "tile": self.tile, "streams": self.streams}
        return keys | {"shares_streams": self.shares_streams}

    @property
    def population(self) -> int:
        """The number of places, each of which has room for one individual."""
        return self.space.places

    @property
    def updates(self) -> float:
        """The expected number of attempted reactions and exchanges in one replica's whole run."""
        return self.population * (self.game.fastest_rate + self.epsilon) * self.time

    def dynamics(self) -> dict[str, Any]:
        """Return the settings of the dynamics that enter the hash which names a stored run."""
        return {
            "dim": self.space.dim,
            "L": self.space.side,
            "boundary": self.space.boundary,
            "epsilon": self.epsilon,
            "layout": self.layout,
            "tile": self.tile,
        } | self.space.features
