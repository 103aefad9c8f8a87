"""A game with numbers for its rates: the one definition that every engine reads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

EMPTY = 0


class Reaction(NamedTuple):
    """States before and after, of one site or of an ordered pair of neighbours. Species count from 1.

    `rate` is per site and unit of time. For a pair, the second site is a random neighbour of the first.
    """

    before: tuple[int, ...]
    after: tuple[int, ...]
    rate: float

    def change(self, species: int) -> tuple[int, ...]:
        """The net number of individuals gained by each species."""
        return tuple(self.after.count(s) - self.before.count(s) for s in range(1, species + 1))


@dataclass(frozen=True)
class Game:
    species: tuple[str, ...]
    reactions: tuple[Reaction, ...]

    @classmethod
    def of(cls, species: Iterable[str], reactions: Iterable[Reaction]) -> "Game":
        """The canonical form: sorted, repeats added up, zero rates dropped. Equal dynamics give equal games."""
        rates: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = defaultdict(float)
        for before, after, rate in sorted(reactions):
            rates[before, after] += rate
        return cls(tuple(species), tuple(Reaction(*states, rate) for states, rate in rates.items() if rate > 0))

    @cached_property
    def fastest_rate(self) -> float:
        """The largest total rate of reaction that a site can have, whatever its neighbour."""
        totals: dict[tuple[int, ...], float] = defaultdict(float)
        for before, _, rate in self.reactions:
            totals[before] += rate
        return max((rate + (totals.get(b[:1], 0) if len(b) == 2 else 0) for b, rate in totals.items()), default=0.0)

    @cached_property
    def fastest_loss(self) -> float:
        """A bound on the rate at which an individual is removed or converted, whatever surrounds it."""
        worst = 0.0
        for species in range(1, len(self.species) + 1):
            by_partner: dict[tuple[int, ...], float] = defaultdict(float)
            for before, after, rate in self.reactions:
                if (lost := before.count(species) - after.count(species)) > 0:
                    at = before.index(species)
                    by_partner[before[:at] + before[at + 1 :]] += lost * rate
            worst = max(worst, by_partner.pop((), 0.0) + max(by_partner.values(), default=0.0))
        return worst

    @property
    def has_vacancies(self) -> bool:
        return any(EMPTY in r.before + r.after for r in self.reactions) or not self.reactions

    @property
    def revives(self) -> bool:
        """Whether a species can come back once it is gone, as it does by mutation."""
        return any(set(r.after) - set(r.before) - {EMPTY} for r in self.reactions)

    @cached_property
    def may_leonard(self) -> tuple[float, float] | None:
        """(mu, sigma) if this is the paper's game, however it was written."""
        rates = {(r.before, r.after): r.rate for r in self.reactions}
        mu = {rates.pop(((s, EMPTY), (s, s)), 0.0) for s in (1, 2, 3)}
        sigma = {rates.pop(((s, s % 3 + 1), (s, EMPTY)), 0.0) for s in (1, 2, 3)}
        return (*mu, *sigma) if len(self.species) == 3 and len(mu) == len(sigma) == 1 and not rates else None  # type: ignore[return-value]

    @cached_property
    def cycle(self) -> tuple[int, ...] | None:
        """All the species, three or more, in an order in which each beats the next and the last beats the first."""
        count = len(self.species)
        if self.may_leonard:
            return (1, 2, 3)
        harm: dict[tuple[int, int], float] = defaultdict(float)
        for before, after, rate in self.reactions:
            for winner, loser in (before, before[::-1]) if len(before) == 2 else ():
                if winner in after and loser not in after:
                    harm[winner, loser] += rate
                    harm[loser, winner] -= rate
        dead_ends: set[tuple[frozenset[int], int]] = set()

        def extend(path: tuple[int, ...]) -> tuple[int, ...] | None:
            if len(path) == count:
                return path if harm[path[-1], 1] > 0 else None
            if (frozenset(path), path[-1]) not in dead_ends:
                for prey in range(2, count + 1):
                    if prey not in path and harm[path[-1], prey] > 0 and (found := extend((*path, prey))):
                        return found
                dead_ends.add((frozenset(path), path[-1]))
            return None

        return extend((1,)) if count >= 3 else None

    @cached_property
    def is_even_handed(self) -> bool:
        """Whether all species of a cycle play alike, and none appears or dies without a neighbour's doing."""
        if not self.cycle or any(len(r.before) == 1 and EMPTY in r.before + r.after for r in self.reactions):
            return False
        turn = {EMPTY: EMPTY, **dict(zip(self.cycle, self.cycle[1:] + self.cycle[:1], strict=True))}
        turned = {(tuple(map(turn.get, b)), tuple(map(turn.get, a)), rate) for b, a, rate in self.reactions}
        return turned == set(self.reactions)

    def describe(self, reaction: Reaction) -> str:
        names = ("0", *self.species)
        left, right = (" + ".join(names[s] for s in side) for side in reaction[:2])
        return f"{left} -> {right} at {reaction.rate:.12g}"
