"""Decides which reaction a proposal stands for, by where its random number (the action) falls.

Each reaction has an acceptance interval of actions, whose length is proportional to its rate.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpscore._rounding import tidy
from rpscore.games.game import Game, Reaction, States, fastest_total
from rpscore.games.peak_rates import find_peak_rates
from rpscore.games.rate_variables import partner_range
from rpscore.spaces.neighbours import NEIGHBOURS, InteractionRange
from rpscore.spaces.space import Space

COARSE_BITS = 12


class AcceptanceInterval(NamedTuple):
    """The range of random numbers at which a reaction is accepted, in units of rate."""

    low: float
    high: float
    reaction: Reaction


def stack_intervals(reactions: Iterable[Reaction], start: float = 0.0) -> list[AcceptanceInterval]:
    """Give each reaction an acceptance interval as long as its rate, from `start` upwards.

    A proposal draws a uniform number, and carries out the reaction whose interval holds it and
    whose left side matches. Reactions that cannot match at once overlap, so one proposal serves
    both selection and reproduction. All intervals lie within the reactions' `fastest_total` from
    `start`.
    """
    used: dict[States, float] = defaultdict(float)
    intervals = []
    for reaction in sorted(reactions, key=lambda reaction: len(reaction.before)):
        before = reaction.before
        low = start + sum(used[before[:sites]] for sites in range(len(before), 0, -1))
        intervals.append(AcceptanceInterval(low, low + reaction.rate, reaction))
        used[before] += reaction.rate
    return intervals


def _reactions_by_range(game: Game, capacity: int) -> dict[InteractionRange, list[Reaction]]:
    """Group a game's reactions by the interaction range within which their partner is drawn."""
    by_range = defaultdict(list)
    for reaction in game.reactions:
        by_range[partner_range(reaction, capacity)].append(reaction)
    return by_range


def _needed_proposal_rates(game: Game, capacity: int) -> dict[InteractionRange, float]:
    """Return the rate of proposals per place that each interaction range needs.

    It is the largest total rate of reactions that can match at once, over all phases of the
    schedules.
    """
    if capacity == 1 and "within" not in game.features:
        return {NEIGHBOURS: game.fastest_rate}
    needed = {NEIGHBOURS: 0.0}
    for phase in game.phases:
        for interaction_range, reactions in _reactions_by_range(phase, capacity).items():
            needed[interaction_range] = max(
                needed.get(interaction_range, 0), fastest_total(reactions)
            )
    return needed


def _round_up_to_power_of_two(rate: float) -> float:
    """Round a rate up to a power of two, so that similar rates become equal. Zero stays zero."""
    return 2.0 ** math.ceil(math.log2(tidy(rate))) if rate else 0.0


def threshold(rate: float, total: float) -> int:
    """Return the number below which a random 32-bit integer falls with probability rate / total."""
    return round(2**32 * rate / total) if total else 0


class ActionSegments(NamedTuple):
    """The range of a 32-bit random number (the action), cut at the ends of acceptance intervals.

    All actions in one segment have the same effect, so a table needs only one row for each.
    """

    edges: np.ndarray  # the end of each segment; the last is 2^32
    coarse: np.ndarray  # the first possible segment for each value of an action's leading bits

    @classmethod
    def cut_at(cls, ends: ArrayLike) -> "ActionSegments":
        """Cut the range of a 32-bit random number into segments, at the thresholds `ends`.

        A coarse table, indexed by a number's leading bits, lets a kernel find its segment quickly.
        """
        edges = np.union1d(np.ravel(ends), [0, 2**32])[1:].astype(np.uint64)
        leading = np.arange(2**COARSE_BITS, dtype=np.uint64) << np.uint64(32 - COARSE_BITS)
        return cls(edges, np.searchsorted(edges, leading, "right").astype(np.uint32))

    @property
    def starts(self) -> np.ndarray:
        """The lowest value of an event's random number in each of the segments."""
        return np.append(0, self.edges[:-1].astype(np.int64))

    def within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Say which segments of random numbers lie within each acceptance interval [low, high).

        The result has a first axis over the segments, followed by the axes of `low`.
        """
        ends = self.edges.astype(np.int64).reshape(-1, *[1] * np.ndim(low))
        return (low < ends) & (ends <= high)


class EventRates(NamedTuple):
    """The rates per place at which a stream proposes reactions, and exchanges neighbours.

    An event's random number (action) is low for a proposal, and high for an exchange that all lanes
    share (stirring). It also says among whom the partner is drawn: the `other_ranges` have the
    lowest actions, one after another, and the neighbours have the rest.
    """

    proposals: float  # the rate of events that are tested against acceptance intervals
    stirring: float  # the rate of exchanges that are carried out in every lane
    # Each interaction range besides the neighbours, with its part of the rate of proposals.
    other_ranges: tuple[tuple[InteractionRange, float], ...] = ()

    @classmethod
    def exact(cls, game: Game, epsilon: float, capacity: int, stirs: bool = True) -> "EventRates":
        """Return the lowest rates of events that simulate this game at the exchange rate `epsilon`.

        If `stirs`, all lattices on the stream share their exchanges. Otherwise an exchange is
        proposed and accepted like a reaction.
        """
        needed, stirring = _needed_proposal_rates(game, capacity), epsilon if stirs else 0.0
        proposals = sum(needed.values()) + (epsilon - stirring)
        del needed[NEIGHBOURS]
        return cls(proposals, stirring, tuple(sorted(needed.items())))

    @classmethod
    def shared(cls, game: Game, epsilon: float, capacity: int, stirs: bool) -> "EventRates":
        """Return rates of events that many grid points have in common, so they can share a stream.

        Rates of proposals are rounded up to powers of two. If `stirs`, all lattices share their
        exchanges. Otherwise an exchange is proposed like a reaction, so points may differ in
        `epsilon` too.
        """
        needed, stirring = _needed_proposal_rates(game, capacity), epsilon if stirs else 0.0
        proposals = _round_up_to_power_of_two(needed.pop(NEIGHBOURS) + (epsilon - stirring))
        others = {
            interaction_range: _round_up_to_power_of_two(rate)
            for interaction_range, rate in sorted(needed.items())
        }
        return cls(proposals + sum(others.values()), stirring, tuple(others.items()))

    @property
    def description(self) -> tuple:
        """The values that identify these rates. They are hashed into seeds, so must not change."""
        # The constant False means nothing, but is part of every seed.
        return self.proposals, self.stirring, False, *[self.other_ranges] * bool(self.other_ranges)

    @property
    def total(self) -> float:
        """The rate per place of all events: proposed reactions and shared exchanges."""
        return self.proposals + self.stirring

    @property
    def proposals_by_range(self) -> dict[InteractionRange, tuple[float, float]]:
        """The start and end of each interaction range's share of the proposals, as rates."""
        ends = [*accumulate((rate for _, rate in self.other_ranges), initial=0.0), self.proposals]
        interaction_ranges = [
            *(interaction_range for interaction_range, _ in self.other_ranges),
            NEIGHBOURS,
        ]
        return dict(zip(interaction_ranges, pairwise(ends), strict=True))

    def action_at(self, rate: float) -> int:
        """Convert a position among the acceptance intervals from units of rate to a threshold.

        An event's 32-bit random number (its action) lies below the threshold with the probability
        `rate` over the total rate of events. `rate` is capped at the rate of proposals.
        """
        return threshold(min(rate, self.proposals), self.total)

    @property
    def first_stirring_action(self) -> int:
        """The lowest 32-bit random number that makes an event a shared exchange, not a proposal."""
        return self.action_at(self.proposals) if self.total else 2**32

    def acceptance_intervals(self, phase: Game, capacity: int) -> list[AcceptanceInterval]:
        """Return the acceptance interval of each reaction of the game `phase`, in units of rate.

        A proposal carries a reaction out if its random number falls in the interval, and the states
        match. Each interval lies in the share of the proposals that draws partners from the
        reaction's interaction range.
        """
        parts = self.proposals_by_range
        return [
            interval._replace(high=min(interval.high, parts[interaction_range][1]))
            for interaction_range, reactions in _reactions_by_range(phase, capacity).items()
            for interval in stack_intervals(reactions, parts[interaction_range][0])
        ]

    def exchange_interval(self, phase: Game, epsilon: float, capacity: int) -> tuple[int, int]:
        """Return the 32-bit random numbers (low, high) at which a proposal exchanges its two sites.

        They follow the reactions' acceptance intervals. The range is empty if exchanges are
        separate events (stirring).
        """
        low = (
            self.proposals_by_range[NEIGHBOURS][0]
            + _needed_proposal_rates(phase, capacity)[NEIGHBOURS]
        )
        return self.action_at(low), self.action_at(low + (0.0 if self.stirring else epsilon))

    def case_ends(self, interval: AcceptanceInterval, space: Space) -> np.ndarray:
        """Return the end of a reaction's acceptance interval for each set of neighbour counts.

        The ends are 32-bit thresholds. A rate that depends on the site is taken where it is
        highest.
        """
        low, high, reaction = interval
        if not reaction.rate_formula or not reaction.rate_formula.nears:
            return np.array([self.action_at(high)])
        lengths = (
            reaction.rate
            * find_peak_rates(reaction.rate_formula, space).peaks
            / reaction.rate_formula.peak
        )
        rates = np.minimum(low + lengths, min(high, self.proposals))
        ends = np.round(2**32 * rates / (self.total or 1)).astype(np.int64)
        return np.minimum(ends, 2**32 - 1)  # so that a table can hold them in 32 bits
