"""A game with numbers for its rates: the one definition that every engine reads."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from rpscore.formulas.rate_formulas import Near, RateFormula, spelt
from rpscore.games.schedules import Schedule

EMPTY = 0
States = tuple[int, ...]  # of a site, and of up to two of its neighbours. Species count from 1
_MOST_DEAD_ENDS = 2**18  # more than 15 species can have


class Reaction(NamedTuple):
    """`rate` is per site and unit of time. Further sites are random neighbours of the first."""

    before: States
    after: States
    rate: float  # its peak, if it varies
    within: float = 0.0  # the radius in which partners are drawn, instead of among the neighbours
    rate_formula: RateFormula | None = None

    @property
    def is_move(self) -> bool:
        """Whether it only moves individuals."""
        return sorted(self.before) == sorted(self.after)

    @property
    def has_like_partners(self) -> bool:
        """Whether it changes the densities, and needs two or three sites in the same state."""
        return len(set(self.before)) < len(self.before) and not self.is_move

    @property
    def nears_of_own_kind(self) -> list[Near]:
        """The `near` terms of its rate that count the state of the site that is looking."""
        nears = self.rate_formula.nears if self.rate_formula else ()
        return [near for near in nears if near.state == self.before[near.site]]

    @property
    def features(self) -> set[str]:
        """What sets it apart from a reaction of one site or two at a constant rate."""
        found = {"three sites": len(self.before) == 3, "within": self.within}
        if self.rate_formula:
            found["near"] = bool(self.rate_formula.nears)
            found["near with a radius"] = any(own.radius for own in self.rate_formula.nears)
            found["maps or coordinates"] = bool(self.rate_formula.names)
        return {name for name, has in found.items() if has}

    @property
    def mean_rate(self) -> float:
        """Over the sites and all counts of neighbours."""
        return (
            self.rate * self.rate_formula.mean / self.rate_formula.peak
            if self.rate_formula
            else self.rate
        )

    @property
    def description(self) -> tuple:
        """What identifies it."""
        return (
            (*self[:4], self.rate_formula and self.rate_formula.tree)
            if self.within or self.rate_formula
            else self[:3]
        )

    def change(self, species: int) -> tuple[int, ...]:
        """The net number of individuals gained by each species."""
        gains = [0] * (species + 1)
        for old, new in zip(self.before, self.after, strict=True):
            gains[old] -= 1
            gains[new] += 1
        return tuple(gains[1:])


class MayLeonardRates(NamedTuple):
    """The rates of reproduction and selection in the paper's game."""

    mu: float
    sigma: float


@dataclass(frozen=True)
class Game:
    """Species, and the reactions among them."""

    species: tuple[str, ...]
    reactions: tuple[Reaction, ...]  # with schedules, at their rates' means over the phases
    schedules: tuple[Schedule, ...] = ()
    scheduled: tuple["Game", ...] = ()  # for each combination of their values

    @classmethod
    def of(cls, species: Iterable[str], reactions: Iterable[Reaction]) -> "Game":
        """The canonical form, so that equal dynamics give equal games.

        Reactions are sorted, repeats are added up, and those of rate zero are dropped.
        """
        rates: dict[Reaction, float] = defaultdict(float)
        for reaction in sorted(reactions, key=_in_order):
            rates[reaction._replace(rate=0.0)] += reaction.rate
        active = [own._replace(rate=rate) for own, rate in rates.items() if rate > 0]
        return cls(tuple(species), tuple(active))

    @classmethod
    def switching(cls, phases: Sequence["Game"], schedules: Iterable[Schedule]) -> "Game":
        """The game that is each of `phases` in its turn."""
        if all(own == phases[0] for own in phases):
            return phases[0]
        shares = [
            own._replace(rate=own.rate / len(phases)) for game in phases for own in game.reactions
        ]
        mean = cls.of(phases[0].species, shares)
        return cls(mean.species, mean.reactions, tuple(schedules), tuple(phases))

    @property
    def phases(self) -> tuple["Game", ...]:
        """The games without schedules that it is, at one time or another."""
        return self.scheduled or (self,)

    @cached_property
    def without_moves(self) -> "Game":
        """The same game without the reactions that only move individuals."""
        if not any(reaction.is_move for reaction in self.reactions):
            return self
        phases = [
            Game.of(
                self.species, [reaction for reaction in phase.reactions if not reaction.is_move]
            )
            for phase in self.phases
        ]
        return Game.switching(phases, self.schedules)

    @cached_property
    def features(self) -> set[str]:
        """Those of its reactions, and whether it has schedules."""
        of_reactions = [own.features for own in self.reactions]
        return set().union(*of_reactions, ["schedules"] if self.schedules else [])

    @property
    def varies(self) -> bool:
        """Whether a rate depends on the site, its neighbours or the time."""
        return bool(self.features & {"near", "maps or coordinates", "schedules"})

    @property
    def description(self) -> list:
        """What identifies its dynamics."""
        if self.schedules:
            return [self.schedules, [own.description for own in self.phases]]
        return [len(self.species), [own.description for own in self.reactions]]

    @cached_property
    def fastest_rate(self) -> float:
        """The largest total rate of reaction that a site can have, whatever its neighbours."""
        return max(fastest_total(own.reactions) for own in self.phases)

    @cached_property
    def fastest_loss(self) -> float:
        """A bound on the rate at which an individual is removed or converted."""
        if self.schedules:
            return max(own.fastest_loss for own in self.phases)
        losses: dict[int, list[Reaction]] = defaultdict(list)  # `before` holds the others
        for before, after, rate, *_ in self.reactions:
            for species in set(before) - {EMPTY}:
                if (lost := before.count(species) - after.count(species)) > 0:
                    own_site = before.index(species)
                    partners = before[:own_site] + before[own_site + 1 :]
                    losses[species].append(Reaction((species, *partners), (), lost * rate))
        return max(map(fastest_total, losses.values()), default=0.0)

    @property
    def has_vacancies(self) -> bool:
        """Whether empty sites are part of the game."""
        mentioned = any(EMPTY in own.before + own.after for own in self.reactions)
        return mentioned or not self.reactions

    @property
    def revives(self) -> bool:
        """Whether a species can come back once it is gone, as it does by mutation."""
        return any(_needs_no_parent(own, len(self.species)) for own in self.reactions)

    @cached_property
    def may_leonard(self) -> MayLeonardRates | None:
        """The rates, if this is the paper's game, however it was written."""
        if self.features:
            return None
        others = {(own.before, own.after): own.rate for own in self.reactions}
        mus = {others.pop(((s, EMPTY), (s, s)), 0.0) for s in (1, 2, 3)}
        sigmas = {others.pop(((s, s % 3 + 1), (s, EMPTY)), 0.0) for s in (1, 2, 3)}
        if len(self.species) != 3 or others or len(mus) > 1 or len(sigmas) > 1:
            return None
        return MayLeonardRates(mus.pop(), sigmas.pop())

    @cached_property
    def dominance(self) -> frozenset[tuple[int, int]]:
        """The pairs (winner, loser) of species in which the first does the second more harm."""
        harm: dict[tuple[int, int], float] = defaultdict(float)
        for reaction in self.reactions:
            watching = (
                {own.state for own in reaction.rate_formula.nears}
                if reaction.rate_formula
                else set()
            )
            present, left = set(reaction.before) - {EMPTY}, set(reaction.after)
            winners = present & left if len(present) > 1 else watching - present - {EMPTY}
            for winner, loser in product(winners, present - left):
                harm[winner, loser] += reaction.mean_rate
                harm[loser, winner] -= reaction.mean_rate
        return frozenset(pair for pair, net in harm.items() if net > 0)

    @cached_property
    def cycle(self) -> tuple[int, ...] | None:
        """All the species, three or more, in an order in which each beats the next."""
        if self.may_leonard:
            return (1, 2, 3)
        return cycle_among(range(1, len(self.species) + 1), self.dominance)

    @cached_property
    def is_even_handed(self) -> bool:
        """Whether all species of a cycle play alike, and none appears or dies on its own."""
        if self.features or not self.cycle:
            return False
        if any(len(own.before) == 1 and EMPTY in own.before + own.after for own in self.reactions):
            return False
        prey_of = dict(zip(self.cycle, self.cycle[1:] + self.cycle[:1], strict=True))

        def turned(states: States) -> States:
            return tuple(prey_of.get(state, EMPTY) for state in states)

        rotated = {
            Reaction(turned(own.before), turned(own.after), own.rate) for own in self.reactions
        }
        return rotated == set(self.reactions)

    def describe(self, reaction: Reaction) -> str:
        """A reaction as a user would write it."""
        names = ("0", *self.species)
        left = " + ".join(names[state] for state in reaction.before)
        right = " + ".join(names[state] for state in reaction.after)
        rate = f"{reaction.rate:.12g}"
        within = f" within {reaction.within:g}" * bool(reaction.within)
        if rate_formula := reaction.rate_formula:
            rate = f"{reaction.rate / rate_formula.peak:.12g} * ".removeprefix("1 * ") + spelt(
                rate_formula.tree, self.species
            )
        return f"{left} -> {right} at {rate}{within}"


def _in_order(reaction: Reaction) -> tuple:
    return (
        *reaction[:2],
        reaction.within,
        repr(reaction.rate_formula and reaction.rate_formula.tree),
        reaction.rate,
    )


def fastest_total(reactions: Iterable[Reaction]) -> float:
    """The largest sum of the rates of reactions that can match at once."""
    totals: dict[States, float] = defaultdict(float)
    for reaction in reactions:
        totals[reaction.before] += reaction.rate
    with_shorter = (sum(totals.get(own[:k], 0.0) for k in range(len(own), 0, -1)) for own in totals)
    return max(with_shorter, default=0.0)


def can_happen(reaction: Reaction, present: Collection[int]) -> bool:
    """Whether it can, where only these states are."""
    if not set(reaction.before) <= set(present):
        return False
    rate_formula = reaction.rate_formula
    if (
        not rate_formula
        or rate_formula.names
        or all(own.state in present for own in rate_formula.nears)
    ):
        return True
    levels = np.linspace(0, 1, 2 + 64 // len(rate_formula.nears) ** 2)
    shares = [levels if own.state in present else levels[:1] for own in rate_formula.nears]
    grids = np.meshgrid(*shares, indexing="ij", sparse=True)
    return bool(rate_formula.share(dict(zip(rate_formula.nears, grids, strict=True))).any())


def _needs_no_parent(reaction: Reaction, species: int) -> bool:
    born = set(reaction.after) - set(reaction.before) - {EMPTY}
    return any(can_happen(reaction, set(range(species + 1)) - {state}) for state in born)


def cycle_among(
    species: Iterable[int], dominance: frozenset[tuple[int, int]]
) -> tuple[int, ...] | None:
    """All of `species`, three or more, so ordered that each beats the next, round the cycle."""
    return _cycle_among(tuple(sorted(species)), dominance)


@lru_cache(maxsize=1024)
def _cycle_among(
    members: tuple[int, ...], dominance: frozenset[tuple[int, int]]
) -> tuple[int, ...] | None:
    """The search is complete up to 15 species. Among more, it may give up."""
    dead_ends: set[tuple[frozenset[int], int]] = set()
    prey_of = {own: [prey for prey in members if (own, prey) in dominance] for own in members}

    def extend(path: tuple[int, ...]) -> tuple[int, ...] | None:
        if len(path) == len(members):
            return path if (path[-1], path[0]) in dominance else None
        position = frozenset(path), path[-1]
        if position in dead_ends or len(dead_ends) > _MOST_DEAD_ENDS // max(1, len(members) - 14):
            return None
        for prey in prey_of[path[-1]]:
            if prey not in position[0] and (found := extend((*path, prey))):
                return found
        dead_ends.add(position)
        return None

    return extend((members[0],)) if len(members) >= 3 else None
