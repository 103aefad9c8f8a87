"""Draws a realisation of the quenched disorder: rewired bonds, removed sites and random maps."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from rpscore._random import Random, seeded, spawned
from rpscore.errors import ConfigError
from rpscore.spaces.neighbours import edge_list
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

_MAX_REPAIR_ROUNDS = 100  # attempts to join one set of cut bonds, before another set is chosen
_MAX_CHOICES_OF_BONDS = 50  # sets of bonds that are tried, before the rewiring is refused


def with_disorder_drawn(space: Space, random: Random) -> Space:
    """Return the space with one realisation of its quenched disorder drawn.

    The bonds, the removed sites and each map get independent streams of random numbers.
    """
    if not space.is_random:
        return space
    for_bonds, for_sites, *for_maps = spawned(random, 2 + len(space.maps))
    if space.rewired:
        edges = HashedArray.of(_rewired_edges(space, for_bonds))
        space = replace(space, graph=edges, rewired=0.0, is_rewired_lattice=space.graph is None)
    if isinstance(space.removed, float) and space.removed:
        mask = for_sites.permutation(space.sites).reshape(space.shape) < space.removed_sites
        space = replace(space, removed=HashedArray.of(mask))
    maps = [
        (
            name,
            HashedArray.of(site_map.drawn(space.shape, for_map))
            if isinstance(site_map, RandomMap)
            else site_map,
        )
        for (name, site_map), for_map in zip(space.maps, for_maps, strict=True)
    ]
    return replace(space, maps=tuple(maps))


@lru_cache(maxsize=256)
def check_rewiring(space: Space) -> None:
    """Refuse a space whose bonds cannot be rewired, by trying to rewire them once.

    Only a graph or a tiny lattice can be too dense for rewiring, so large lattices are not tried.
    """
    if space.rewired and (space.graph or space.sites <= 2**12):
        _rewired_edges(space, seeded(0))


def _rewired_edges(space: Space, random: Random) -> np.ndarray:
    """Return the space's edge list, with the share `space.rewired` of its bonds rewired.

    Randomly chosen bonds are cut in two, and their ends are joined at random into new bonds. Every
    site thus keeps its degree.
    """
    edges = edge_list(space).astype(np.int64)
    count = round(space.rewired * len(edges))
    if count < 2:
        raise ConfigError(
            f"rewired: {space.rewired:g} of {len(edges):,} bonds is {count}, but it takes two"
            " bonds or more to rewire them so that every site keeps its degree"
        )
    existing = np.sort(edges[:, 0] * space.sites + edges[:, 1])
    for _ in range(_MAX_CHOICES_OF_BONDS):
        chosen = random.choice(len(edges), count, replace=False)
        if (new := _rejoined_bonds(edges[chosen], existing, space.sites, random)) is not None:
            edges[chosen] = new
            return edges.astype(np.int32)
    raise ConfigError(
        f"rewired: found no way to move {count:,} of the {len(edges):,} bonds so that every site"
        " keeps its degree, since too many pairs of sites are joined already"
    )


def _rejoined_bonds(
    ends: np.ndarray, existing: np.ndarray, sites: int, random: Random
) -> np.ndarray | None:
    """Join the ends of cut bonds at random into new bonds, or return None if that keeps failing.

    `ends` has the axes (bond, end), and is changed in place. `existing` has a sorted code for each
    original bond: its lower end times `sites`, plus its higher end. A new bond clashes if it joins
    a site to itself, repeats another or existed before. Such bonds are cut and joined again, with
    as many others.
    """
    loose = np.arange(len(ends))
    for _ in range(_MAX_REPAIR_ROUNDS):
        ends[loose] = np.sort(random.permutation(ends[loose].ravel()).reshape(-1, 2))
        codes = ends[:, 0] * sites + ends[:, 1]
        is_repeat = np.ones(len(ends), bool)
        is_repeat[np.unique(codes, return_index=True)[1]] = False
        is_old = existing.take(np.searchsorted(existing, codes), mode="clip") == codes
        clashes = np.flatnonzero(is_repeat | is_old | (ends[:, 0] == ends[:, 1]))
        if not len(clashes):
            return ends
        loose = np.union1d(clashes, random.randint(len(ends), size=len(clashes)))
    return None
