"""Which reaction an offer stands for."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpscore._rounding import tidy
from rpscore.games.game import Game, Reaction, States, fastest_total
from rpscore.games.peak_rates import find_peak_rates, partner_range
from rpscore.spaces.neighbours import NEIGHBOURS, InteractionRange
from rpscore.spaces.space import Space

COARSE_BITS = 12


class AcceptanceInterval(NamedTuple):
    """The stretch of actions, from `low` to `high`, at which a reaction is carried out."""

    low: float
    high: float
    reaction: Reaction


def stack_intervals(reactions: Iterable[Reaction], start: float = 0.0) -> list[AcceptanceInterval]:
    """Give each reaction a stretch as long as its rate, within their `fastest_total` from `start`.

    An offer draws a point of that range, its action, and carries out the reaction whose stretch
    holds it and whose left side matches. Reactions that cannot match at once overlap, so one offer
    serves both selection and reproduction.
    """
    used: dict[States, float] = defaultdict(float)
    found = []
    for reaction in sorted(reactions, key=lambda own: len(own.before)):
        before = reaction.before
        low = start + sum(used[before[:sites]] for sites in range(len(before), 0, -1))
        found.append(AcceptanceInterval(low, low + reaction.rate, reaction))
        used[before] += reaction.rate
    return found


def _reactions_by_range(game: Game, capacity: int) -> dict[InteractionRange, list[Reaction]]:
    found = defaultdict(list)
    for reaction in game.reactions:
        found[partner_range(reaction, capacity)].append(reaction)
    return found


def _needed_proposal_rates(game: Game, capacity: int) -> dict[InteractionRange, float]:
    """The rate of offers that each reach needs, in the phase in which it needs most."""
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
    return 2.0 ** math.ceil(math.log2(tidy(rate))) if rate else 0.0


def threshold(rate: float, total: float) -> int:
    """A rate as a share of the total, in units of 2^-32."""
    return round(2**32 * rate / total) if total else 0


class ActionSegments(NamedTuple):
    """The actions, cut at the ends of some windows. In a stretch, each window is open or shut."""

    edges: np.ndarray  # where each ends; the last at 2^32
    coarse: np.ndarray  # for each value of an action's leading bits, the first that it may be in

    @classmethod
    def cut_at(cls, ends: ArrayLike) -> "ActionSegments":
        """`ends` are thresholds."""
        edges = np.union1d(np.ravel(ends), [0, 2**32])[1:].astype(np.uint64)
        leading = np.arange(2**COARSE_BITS, dtype=np.uint64) << np.uint64(32 - COARSE_BITS)
        return cls(edges, np.searchsorted(edges, leading, "right").astype(np.uint32))

    @property
    def starts(self) -> np.ndarray:
        """The lowest value of an event's random number in each of the intervals."""
        return np.append(0, self.edges[:-1].astype(np.int64))

    def within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether each stretch, along a new first axis, lies in each of some windows."""
        ends = self.edges.astype(np.int64).reshape(-1, *[1] * np.ndim(low))
        return (low < ends) & (ends <= high)


class EventRates(NamedTuple):
    """What a stream's events are, as rates for each site. Low actions offer, and high ones stir.

    The action also says among whom the partner is drawn: the `other_ranges` have the lowest, one
    after another, and the neighbours have the rest.
    """

    proposals: float  # of whatever has a window
    stirring: float  # exchanges that are carried out in every lane
    other_ranges: tuple[
        tuple[InteractionRange, float], ...
    ] = ()  # each with its part of the offers

    @classmethod
    def exact(cls, game: Game, epsilon: float, capacity: int, stirs: bool = True) -> "EventRates":
        """One without an offer to spare. Unless it `stirs`, exchange gets a window."""
        needed, stirring = _needed_proposal_rates(game, capacity), epsilon if stirs else 0.0
        proposals = sum(needed.values()) + (epsilon - stirring)
        del needed[NEIGHBOURS]
        return cls(proposals, stirring, tuple(sorted(needed.items())))

    @classmethod
    def shared(cls, game: Game, epsilon: float, capacity: int, stirs: bool) -> "EventRates":
        """One that many points have in common: offers are rounded up to powers of two.

        Unless it `stirs`, exchange gets a window like a reaction, so points may differ in it too.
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
        """What identifies it. This is hashed into seeds, so its form must not change."""
        return self.proposals, self.stirring, False, *[self.other_ranges] * bool(self.other_ranges)

    @property
    def total(self) -> float:
        """Of all kinds."""
        return self.proposals + self.stirring

    @property
    def proposals_by_range(self) -> dict[InteractionRange, tuple[float, float]]:
        """Where the offers of each reach start and end, as rates."""
        ends = [*accumulate((rate for _, rate in self.other_ranges), initial=0.0), self.proposals]
        interaction_ranges = [
            *(interaction_range for interaction_range, _ in self.other_ranges),
            NEIGHBOURS,
        ]
        return dict(zip(interaction_ranges, pairwise(ends), strict=True))

    def action_at(self, rate: float) -> int:
        """The threshold up to which the windows add up to this rate."""
        return threshold(min(rate, self.proposals), self.total)

    @property
    def first_stirring_action(self) -> int:
        """The lowest action that stirs."""
        return self.action_at(self.proposals) if self.total else 2**32

    def acceptance_intervals(self, phase: Game, capacity: int) -> list[AcceptanceInterval]:
        """Each lies in the part of its reach."""
        parts = self.proposals_by_range
        return [
            interval._replace(high=min(interval.high, parts[interaction_range][1]))
            for interaction_range, reactions in _reactions_by_range(phase, capacity).items()
            for interval in stack_intervals(reactions, parts[interaction_range][0])
        ]

    def exchange_interval(self, phase: Game, epsilon: float, capacity: int) -> tuple[int, int]:
        """For exchange that is offered. It follows the reactions' windows."""
        low = (
            self.proposals_by_range[NEIGHBOURS][0]
            + _needed_proposal_rates(phase, capacity)[NEIGHBOURS]
        )
        return self.action_at(low), self.action_at(low + (0.0 if self.stirring else epsilon))

    def case_ends(self, interval: AcceptanceInterval, space: Space) -> np.ndarray:
        """Where a window ends for each count of neighbours, at the site where it is longest."""
        low, high, reaction = interval
        if not reaction.rate_formula or not reaction.rate_formula.nears:
            return np.array([self.action_at(high)])
        lengths = (
            reaction.rate
            * find_peak_rates(reaction.rate_formula, space).peaks
            / reaction.rate_formula.peak
        )
        rates = np.minimum(low + lengths, min(high, self.proposals))
        ends = np.round(2**32 * rates / self.total).astype(np.int64)
        return np.minimum(ends, 2**32 - 1)  # so that a table can hold them in 32 bits
