"""The master equation of any rule on a few places, solved exactly, and cases to try it on.

It shares no code with the engines: neighbours come from positions in the plane, and rates from
Python functions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import expm_multiply

from verification.exact import generator

GRAPH = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (2, 4)]
NeighbourTable = list[int | None]  # None for one beyond a wall, or removed


@dataclass
class TinySpace:
    """Its fields are those of the config."""

    shape: tuple[int, ...]
    neighbours: Any = "von_neumann"  # or "graph", which is GRAPH
    boundary: str = "periodic"
    long_range: float = 0
    capacity: int = 1
    removed: tuple[int, ...] = ()

    @property
    def places(self) -> list[int]:
        """The site of each."""
        sites = [own for own in range(int(np.prod(self.shape))) if own not in self.removed]
        return [site for site in sites for _ in range(self.capacity)]

    def position(self, index: np.ndarray) -> np.ndarray:
        """(y, x), in bonds."""
        if self.neighbours == "triangular":
            return np.array([index[0] * 3**0.5 / 2, index[1] + index[0] / 2])
        if self.neighbours == "honeycomb":
            return np.array([1.5 * index[0] + 0.25 * (-1.0) ** sum(index), index[1] * 3**0.5 / 2])
        return np.array(index, float)

    def _sites_near(self, site: int, radius: float) -> NeighbourTable:
        if self.neighbours == "graph":
            found = {site}
            for _ in range(int(radius or 1)):
                found |= {end for edge in GRAPH if found & set(edge) for end in edge}
            return list(found - {site})
        is_radius = bool(radius) or isinstance(self.neighbours, dict)
        if not radius:
            usual = len(self.shape) ** 0.5 if self.neighbours == "moore" else 1
            radius = self.neighbours["radius"] if is_radius else usual
        here, near = np.array(np.unravel_index(site, self.shape)), []
        for step in product(range(-4, 5), repeat=len(self.shape)):
            there = here + step
            if 0 < np.linalg.norm(self.position(there) - self.position(here)) < radius + 1e-6:
                outside = self.boundary == "closed" and (there != there % self.shape).any()
                near.append(
                    None if outside else int(np.ravel_multi_index(there, self.shape, "wrap"))
                )
        return list(set(near) - {site}) if is_radius and self.boundary == "periodic" else near

    def partners(self, place: int, radius: float, leaves_patch: bool) -> NeighbourTable:
        """Those among which a place draws or counts."""
        places = self.places
        if self.capacity > 1 and not radius and not leaves_patch:
            return [k for k, site in enumerate(places) if site == places[place] and k != place]
        found: NeighbourTable = []
        for site in self._sites_near(places[place], radius):
            found += [k for k, own in enumerate(places) if own == site] or [None] * self.capacity
        return found


class RateContext(NamedTuple):
    """What a rate may depend on."""

    near: Callable[..., np.ndarray]  # of (state, radius, which site), for each configuration
    site: int
    season: int


class Rule(NamedTuple):
    """A reaction as a config has it, and as a function."""

    text: str
    before: tuple[int, ...]
    after: tuple[int, ...]
    rate: Callable[[RateContext], Any]
    within: float = 0


def _partner_choices(space: TinySpace, place: int, rule: Rule) -> Iterator[tuple[list[int], float]]:
    """The places that a rule may act on, each with its chance.

    Each partner in turn is a neighbour or else any place, but never one that is taken already.
    """
    moves = sorted(rule.before) == sorted(rule.after)
    neighbours = space.partners(place, rule.within, moves)
    jumps = 0 if rule.within or (space.capacity > 1 and not moves) else space.long_range
    pools = (neighbours, 1 - jumps), (range(len(space.places)), jumps)

    def add_partners(chosen: list[int], chance: float) -> Iterator[tuple[list[int], float]]:
        if len(chosen) == len(rule.before):
            yield chosen, chance
            return
        for pool, share in pools:
            free = [partner for partner in pool if partner not in chosen]
            for partner in free:
                if share and partner is not None:
                    yield from add_partners([*chosen, partner], chance * share / len(free))

    yield from add_partners([place], 1.0)


def distribution(
    space: TinySpace,
    rules: Sequence[Rule],
    start: Sequence[int],
    kinds: int,
    seasons: Sequence[tuple[int, float]],
) -> tuple[np.ndarray, np.ndarray]:
    """Every (configuration, place), and its chance after some (season, duration) in turn."""
    places = space.places
    states = np.array(list(product(range(kinds), repeat=len(places))))
    worth, numbers = kinds ** np.arange(len(places))[::-1], np.arange(len(states))
    chances = (states == [start[site] for site in places]).all(1).astype(float)
    for season, duration in seasons:
        moves = []
        for rule, place in product(rules, range(len(places))):
            for chosen, chance in _partner_choices(space, place, rule):
                source = numbers[(states[:, chosen] == rule.before).all(1)]

                def near(state: int, radius: float = 0, which: int = 0) -> np.ndarray:
                    neighbours = space.partners(chosen[which], radius, False)  # noqa: B023
                    there = states[source][:, [own for own in neighbours if own is not None]]  # noqa: B023
                    return (there == state).sum(1) / len(neighbours)

                rate = (
                    chance
                    * rule.rate(RateContext(near, places[place], season))
                    * np.ones(len(source))
                )
                moves.append(
                    (source, source + worth[chosen] @ np.subtract(rule.after, rule.before), rate)
                )
        chances = expm_multiply(generator(moves, len(states)) * duration, chances)
    return states, chances
