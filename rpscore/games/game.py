"""A game with numbers for its rates, which is the one definition that every model reads."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from rpscore.formulas.operators import ROUNDING
from rpscore.formulas.rate_formulas import Near, Node, RateFormula, tree_as_text
from rpscore.games.cycles import cycle_among
from rpscore.games.reachability import can_happen
from rpscore.games.schedules import Schedule

EMPTY = 0
# The states of a site and of up to two of its neighbours. Species are numbered from 1.
States = tuple[int, ...]
Scheme = tuple[States, States]  # the states before a reaction and after it


class Reaction(NamedTuple):
    """A change of the states of one to three sites, from `before` to `after`.

    `rate` is per site and per unit of time. The second and third sites are random neighbours of the
    first.
    """

    before: States
    after: States
    rate: float  # the peak rate, if the rate varies
    within: float = 0.0  # the radius in which partners are drawn, instead of among the neighbours
    rate_formula: RateFormula | None = None

    @property
    def is_move(self) -> bool:
        """Whether this reaction only moves individuals, and so changes no species' number."""
        return sorted(self.before) == sorted(self.after)

    @property
    def has_like_partners(self) -> bool:
        """Whether this reaction changes the densities, and needs several sites in one state."""
        return len(set(self.before)) < len(self.before) and not self.is_move

    @property
    def nears_of_own_kind(self) -> list[Near]:
        """The rate's `near` terms that count neighbours in the same state as the central site."""
        nears = self.rate_formula.nears if self.rate_formula else ()
        return [near for near in nears if near.state == self.before[near.site]]

    @property
    def features(self) -> set[str]:
        """The names of what this reaction needs beyond one or two sites and a constant rate.

        A model refuses a game with a feature that it cannot represent.
        """
        has_feature = {"three sites": len(self.before) == 3, "within": self.within}
        if self.rate_formula:
            has_feature["near"] = bool(self.rate_formula.nears)
            has_feature["near with a radius"] = any(near.radius for near in self.rate_formula.nears)
            has_feature["maps or coordinates"] = bool(self.rate_formula.names)
            has_feature["degree"] = bool(self.rate_formula.degrees)
        return {name for name, has in has_feature.items() if has}

    @property
    def mean_rate(self) -> float:
        """The rate of this reaction, averaged over the sites and over all counts of neighbours."""
        return (
            self.rate * self.rate_formula.mean / self.rate_formula.peak
            if self.rate_formula
            else self.rate
        )

    @property
    def description(self) -> tuple:
        """The values that identify this reaction in the hash that names a stored run."""
        return (
            (*self[:4], self.rate_formula and self.rate_formula.tree)
            if self.within or self.rate_formula
            else self[:3]
        )

    def change(self, species: int) -> tuple[int, ...]:
        """Return the net number of individuals that each species gains in this reaction.

        `species` is the number of species in the game.
        """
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
    """The species of a game, and the reactions among them."""

    species: tuple[str, ...]
    reactions: tuple[Reaction, ...]  # With schedules, each rate is its mean over the phases.
    schedules: tuple[Schedule, ...] = ()
    scheduled: tuple["Game", ...] = ()  # a game for each combination of the schedules' values
    # What the user wrote, for the reactions that come from wildcards, sets or payoffs.
    written_as: Mapping[Scheme, str] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, species: Iterable[str], reactions: Iterable[Reaction]) -> "Game":
        """Build a game in canonical form, so that equal dynamics give equal games.

        Reactions are sorted, repeats are added up, and those of rate zero are dropped.
        """
        rates: dict[Reaction, float] = defaultdict(float)
        for reaction in sorted(reactions, key=_sort_key):
            rates[reaction._replace(rate=0.0)] += reaction.rate
        active = [reaction._replace(rate=rate) for reaction, rate in rates.items() if rate > 0]
        return cls(tuple(species), tuple(active))

    @classmethod
    def switching(cls, phases: Sequence["Game"], schedules: Iterable[Schedule]) -> "Game":
        """Build a game that switches among the games `phases` whenever one of its schedules steps.

        The result's own `reactions` have their mean rates over the phases. Schedules without an
        effect are dropped, unless the simulation resumes, since later rates may give them one.
        """
        schedules = tuple(schedules)
        is_resumed = any(schedule.elapsed is not None for schedule in schedules)
        if not is_resumed and all(phase == phases[0] for phase in phases):
            return phases[0]
        weighted = [
            reaction._replace(rate=reaction.rate / len(phases))
            for game in phases
            for reaction in game.reactions
        ]
        mean = cls.of(phases[0].species, weighted)
        return cls(mean.species, mean.reactions, schedules, tuple(phases))

    @property
    def phases(self) -> tuple["Game", ...]:
        """The games with steady rates among which the schedules switch, or else this game alone."""
        return self.scheduled or (self,)

    def switches(self, time: float) -> float:
        """Return about how often this game's schedules step in a run of this length."""
        return sum(schedule.switches(time) for schedule in self.schedules)

    @cached_property
    def before_steps(self) -> "Game":
        """The game as it is before any of the steps that schedules take at given times."""
        if not any(schedule.at for schedule in self.schedules):
            return self
        numbers = np.arange(len(self.phases)).reshape([timing.values for timing in self.schedules])
        at_first = numbers[tuple(0 if schedule.at else slice(None) for schedule in self.schedules)]
        repeating = [schedule for schedule in self.schedules if not schedule.at]
        return Game.switching([self.phases[number] for number in np.ravel(at_first)], repeating)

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
        """The names of what a model must represent to simulate this game, such as `near`."""
        of_reactions = [reaction.features for reaction in self.reactions]
        return set().union(*of_reactions, ["schedules"] if self.schedules else [])

    @cached_property
    def rate_formulas(self) -> list[RateFormula]:
        """The distinct formulas of this game's rates that are not constants."""
        formulas = (reaction.rate_formula for reaction in self.reactions)
        return list(dict.fromkeys(formula for formula in formulas if formula))

    @property
    def varies(self) -> bool:
        """Whether a rate depends on the site, its neighbours or the time."""
        return bool(self.features & {"near", "degree", "maps or coordinates", "schedules"})

    @property
    def description(self) -> list:
        """The values that identify this game's dynamics in the hash that names a stored run."""
        if self.schedules:
            timings = tuple(schedule.description for schedule in self.schedules)
            return [timings, [phase.description for phase in self.phases]]
        return [len(self.species), [reaction.description for reaction in self.reactions]]

    @cached_property
    def fastest_rate(self) -> float:
        """The largest total rate of reaction that a site can have, whatever its neighbours."""
        return max(fastest_total(phase.reactions) for phase in self.phases)

    @cached_property
    def fastest_loss(self) -> float:
        """An upper bound on the rate at which one individual is removed or converted."""
        if self.schedules:
            return max(phase.fastest_loss for phase in self.phases)
        # Each loss is rewritten with the victim as its first site, and its partners after it.
        losses: dict[int, list[Reaction]] = defaultdict(list)
        for before, after, rate, *_ in self.reactions:
            for species in set(before) - {EMPTY}:
                if (lost := before.count(species) - after.count(species)) > 0:
                    victim = before.index(species)
                    partners = before[:victim] + before[victim + 1 :]
                    losses[species].append(Reaction((species, *partners), (), lost * rate))
        return max(map(fastest_total, losses.values()), default=0.0)

    @property
    def has_vacancies(self) -> bool:
        """Whether empty sites are part of the game."""
        mentioned = any(EMPTY in reaction.before + reaction.after for reaction in self.reactions)
        return mentioned or not self.reactions

    @property
    def revives(self) -> bool:
        """Whether a species can come back once it is gone, as it does by mutation."""
        return any(_revives_a_species(reaction, len(self.species)) for reaction in self.reactions)

    @cached_property
    def may_leonard(self) -> MayLeonardRates | None:
        """The rates mu and sigma if this is the three-species May-Leonard game, or else None.

        The game is recognised by its reactions, however it was written.
        """
        if self.features:
            return None
        rates = {(reaction.before, reaction.after): reaction.rate for reaction in self.reactions}
        mus = {rates.pop(((s, EMPTY), (s, s)), 0.0) for s in (1, 2, 3)}
        sigmas = {rates.pop(((s, s % 3 + 1), (s, EMPTY)), 0.0) for s in (1, 2, 3)}
        if len(self.species) != 3 or rates or len(mus) > 1 or len(sigmas) > 1:
            return None
        return MayLeonardRates(mus.pop(), sigmas.pop())

    @cached_property
    def dominance(self) -> frozenset[tuple[int, int]]:
        """The pairs (winner, loser) of species, where the winner does more harm than it suffers.

        A species does harm by a reaction that removes another, in which it is the surviving partner
        or is counted by `near`. With payoffs, the winner is the strategy that is adopted.
        """
        harm: dict[tuple[int, int], float] = defaultdict(float)
        for reaction in self.reactions:
            counted_states = (
                {near.state for near in reaction.rate_formula.nears}
                if reaction.rate_formula
                else set()
            )
            present, remaining = set(reaction.before) - {EMPTY}, set(reaction.after)
            winners = (
                present & remaining if len(present) > 1 else counted_states - present - {EMPTY}
            )
            rate = reaction.mean_rate
            if reaction.rate_formula and reaction.rate_formula.of_payoffs:
                winners, rate = remaining, float(f"{rate:.9g}")  # so that a draw stays a draw
            for winner, loser in product(winners, present - remaining):
                harm[winner, loser] += rate
                harm[loser, winner] -= rate
        return frozenset(pair for pair, net in harm.items() if net > 0)

    @cached_property
    def cycle(self) -> tuple[int, ...] | None:
        """All the species, in an order in which each beats the next, or None without such a cycle.

        A cycle has three species or more.
        """
        if self.may_leonard:
            return (1, 2, 3)
        return cycle_among(range(1, len(self.species) + 1), self.dominance)

    @cached_property
    def is_even_handed(self) -> bool:
        """Whether the game is symmetric round its cycle, with no spontaneous births or deaths."""
        if self.features or not self.cycle:
            return False
        if any(
            len(reaction.before) == 1 and EMPTY in reaction.before + reaction.after
            for reaction in self.reactions
        ):
            return False
        prey_of = dict(zip(self.cycle, self.cycle[1:] + self.cycle[:1], strict=True))

        def shift_to_prey(states: States) -> States:
            """Replace each species among these states by its prey, the next one round the cycle."""
            return tuple(prey_of.get(state, EMPTY) for state in states)

        rotated = {
            Reaction(shift_to_prey(reaction.before), shift_to_prey(reaction.after), reaction.rate)
            for reaction in self.reactions
        }
        return rotated == set(self.reactions)

    def describe(self, reaction: Reaction) -> str:
        """Return a reaction as a user would write it, such as "A + B -> A + 0 at 1"."""
        names = ("0", *self.species)
        left = " + ".join(names[state] for state in reaction.before)
        right = " + ".join(names[state] for state in reaction.after)
        rate = f"{reaction.rate:.12g}"
        within = f" within {reaction.within:g}" * bool(reaction.within)
        if rate_formula := reaction.rate_formula:
            factor, tree = float(f"{reaction.rate / rate_formula.peak:.12g}"), rate_formula.tree
            is_one = abs(factor - 1) < ROUNDING
            rate = tree_as_text(tree if is_one else Node("*", (factor, tree)), self.species)
        return f"{left} -> {right} at {rate}{within}"

    def quote(self, reaction: Reaction) -> str:
        """Name a reaction for a message, in the user's words if it comes from a shorter form."""
        return self.written_as.get(reaction[:2]) or repr(self.describe(reaction))


def _sort_key(reaction: Reaction) -> tuple:
    """Return the key by which reactions are sorted into a game's canonical order."""
    return (
        *reaction[:2],
        reaction.within,
        repr(reaction.rate_formula and reaction.rate_formula.tree),
        reaction.rate,
    )


def fastest_total(reactions: Iterable[Reaction]) -> float:
    """Return the largest total rate of the reactions that can apply to one site at once.

    A site A with a partner B, for example, is open to the reactions of both A + B and A alone.
    """
    totals: dict[States, float] = defaultdict(float)
    for reaction in reactions:
        totals[reaction.before] += reaction.rate
    with_prefixes = (
        sum(totals.get(states[:k], 0.0) for k in range(len(states), 0, -1)) for states in totals
    )
    return max(with_prefixes, default=0.0)


def _revives_a_species(reaction: Reaction, species: int) -> bool:
    """Whether a reaction can make a species that is absent from the system, as mutation does.

    `species` is the number of species in the game.
    """
    born = set(reaction.after) - set(reaction.before) - {EMPTY}
    return any(can_happen(reaction, set(range(species + 1)) - {state}) for state in born)
