"""Solves the master equation of any rule on a few places exactly.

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
NeighbourTable = list[int | None]  # None is a neighbour beyond a wall, or a removed one


@dataclass
class TinySpace:
    """A space that is small enough for an exact solution. Its fields are the config's keys."""

    shape: tuple[int, ...]
    neighbours: Any = "von_neumann"  # or "graph", which is GRAPH
    boundary: str = "periodic"
    long_range: float = 0
    capacity: int = 1
    removed: tuple[int, ...] = ()

    @property
    def places(self) -> list[int]:
        """The site of each place. A site has `capacity` places, each for one individual."""
        sites = [site for site in range(int(np.prod(self.shape))) if site not in self.removed]
        return [site for site in sites for _ in range(self.capacity)]

    def keys(self) -> dict[str, Any]:
        """Return the config keys with which rpscore simulates this space."""
        keys: dict[str, Any] = {"graph": GRAPH}
        if self.neighbours != "graph":
            keys = {"shape": self.shape, "neighbours": self.neighbours, "boundary": self.boundary}
        if self.removed:
            keys["removed"] = self.on_sites(np.isin(range(np.prod(self.shape)), self.removed))
        return keys | {"capacity": self.capacity, "long_range": self.long_range}

    def on_sites(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return the first of these values, one for each site, in the shape of the space."""
        return np.reshape(values[: int(np.prod(self.shape))], self.shape)

    def position(self, index: np.ndarray) -> np.ndarray:
        """Return the Cartesian position of the site with this lattice index, in units of a bond."""
        if self.neighbours == "triangular":
            return np.array([index[0] * 3**0.5 / 2, index[1] + index[0] / 2])
        if self.neighbours == "honeycomb":
            return np.array([1.5 * index[0] + 0.25 * (-1.0) ** sum(index), index[1] * 3**0.5 / 2])
        return np.array(index, float)

    def _sites_near(self, site: int, radius: float) -> NeighbourTable:
        """List the sites within `radius` of a site, or its ordinary neighbours if `radius` is 0.

        A neighbour beyond a wall is None. On a graph, the radius counts edges.
        """
        if self.neighbours == "graph":
            reached = {site}
            for _ in range(int(radius or 1)):
                reached |= {end for edge in GRAPH if reached & set(edge) for end in edge}
            return list(reached - {site})
        is_radius = bool(radius) or isinstance(self.neighbours, dict)
        if not radius:
            default_radius = len(self.shape) ** 0.5 if self.neighbours == "moore" else 1
            radius = self.neighbours["radius"] if is_radius else default_radius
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
        """List the places among which a place draws its partner, or counts its neighbours.

        Where a site (patch) has several places, these are its other places, unless there is a
        `radius` or the reaction `leaves_patch`. None stands for a place that is removed or beyond a
        wall.
        """
        places = self.places
        if self.capacity > 1 and not radius and not leaves_patch:
            return [k for k, site in enumerate(places) if site == places[place] and k != place]
        partners: NeighbourTable = []
        for site in self._sites_near(places[place], radius):
            partners += [k for k, site_of_place in enumerate(places) if site_of_place == site] or [
                None
            ] * self.capacity
        return partners


class RateContext(NamedTuple):
    """The values on which a rate may depend: the neighbours, the site and the season."""

    # It takes (state, radius, which site), and gives a share for each configuration.
    near: Callable[..., np.ndarray]
    site: int
    season: int


class Rule(NamedTuple):
    """A reaction, as the text of a config and as states with a Python function for its rate."""

    text: str
    before: tuple[int, ...]
    after: tuple[int, ...]
    rate: Callable[[RateContext], Any]
    within: float = 0


def _partner_choices(space: TinySpace, place: int, rule: Rule) -> Iterator[tuple[list[int], float]]:
    """Yield each list of places on which a reaction from `place` may act, with its chance.

    Each partner in turn is a neighbour or else any place, but never one that is taken already.
    """
    moves = sorted(rule.before) == sorted(rule.after)
    neighbours = space.partners(place, rule.within, moves)
    jumps = 0 if rule.within or (space.capacity > 1 and not moves) else space.long_range
    pools = (neighbours, 1 - jumps), (range(len(space.places)), jumps)

    def add_partners(chosen: list[int], chance: float) -> Iterator[tuple[list[int], float]]:
        """Yield each way to complete the `chosen` places with partners, and its chance."""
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
    state_count: int,
    seasons: Sequence[tuple[int, float]],
) -> tuple[np.ndarray, np.ndarray]:
    """Solve the master equation of some rules on a tiny space, from the sites' states `start`.

    `seasons` lists the (season, duration) that pass in turn. Return all states, by (configuration,
    place), and the final probability of each configuration.
    """
    places = space.places
    states = np.array(list(product(range(state_count), repeat=len(places))))
    digit_values, numbers = state_count ** np.arange(len(places))[::-1], np.arange(len(states))
    chances = (states == [start[site] for site in places]).all(1).astype(float)
    for season, duration in seasons:
        moves = []
        for rule, place in product(rules, range(len(places))):
            for chosen, chance in _partner_choices(space, place, rule):
                source = numbers[(states[:, chosen] == rule.before).all(1)]

                def near(state: int, radius: float = 0, which: int = 0) -> np.ndarray:
                    """Return the share of neighbours in `state` around reacting site `which`."""
                    neighbours = space.partners(chosen[which], radius, False)  # noqa: B023
                    there = states[source][:, [place for place in neighbours if place is not None]]  # noqa: B023
                    return (there == state).sum(1) / len(neighbours)

                rate = (
                    chance
                    * rule.rate(RateContext(near, places[place], season))
                    * np.ones(len(source))
                )
                moves.append(
                    (
                        source,
                        source + digit_values[chosen] @ np.subtract(rule.after, rule.before),
                        rate,
                    )
                )
        chances = expm_multiply(generator(moves, len(states)) * duration, chances)
    return states, chances
