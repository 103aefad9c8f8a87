"""Draws what a space leaves to chance: rewired bonds, removed sites and random maps."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from rpscore._random import Random, seeded, spawned
from rpscore.errors import ConfigError
from rpscore.spaces.neighbours import edge_list
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

_ROUNDS = 100  # of mending clashes, before other bonds are chosen
_CHOICES = 50


def with_disorder_drawn(space: Space, random: Random) -> Space:
    """One space of those that it stands for. Each kind of disorder has numbers of its own."""
    if not space.is_random:
        return space
    for_bonds, for_sites, *for_maps = spawned(random, 2 + len(space.maps))
    if space.rewired:
        edges = HashedArray.of(_rewired(space, for_bonds))
        space = replace(space, graph=edges, rewired=0.0, is_rewired_lattice=space.graph is None)
    if isinstance(space.removed, float) and space.removed:
        mask = for_sites.permutation(space.sites).reshape(space.shape) < space.removed_sites
        space = replace(space, removed=HashedArray.of(mask))
    maps = [
        (
            name,
            HashedArray.of(own.drawn(space.shape, source)) if isinstance(own, RandomMap) else own,
        )
        for (name, own), source in zip(space.maps, for_maps, strict=True)
    ]
    return replace(space, maps=tuple(maps))


@lru_cache(maxsize=256)
def check_rewiring(space: Space) -> None:
    """Refuse bonds that cannot be rewired. Only a graph, or a tiny lattice, can be that dense."""
    if space.rewired and (space.graph or space.sites <= 2**12):
        _rewired(space, seeded(0))


def _rewired(space: Space, random: Random) -> np.ndarray:
    """The chosen bonds are cut in two, and their ends joined at random to make new ones."""
    edges = edge_list(space).astype(np.int64)
    count = round(space.rewired * len(edges))
    if count < 2:
        raise ConfigError(
            f"rewired: {space.rewired:g} of {len(edges):,} bonds is {count}, and it takes two to"
            " keep every degree"
        )
    existing = np.sort(edges[:, 0] * space.sites + edges[:, 1])
    for _ in range(_CHOICES):
        chosen = random.choice(len(edges), count, replace=False)
        if (new := _joined_anew(edges[chosen], existing, space.sites, random)) is not None:
            edges[chosen] = new
            return edges.astype(np.int32)
    raise ConfigError(
        f"rewired: found no way to move {count:,} of the {len(edges):,} bonds and keep every"
        " degree, since too many sites are joined already"
    )


def _joined_anew(
    ends: np.ndarray, existing: np.ndarray, sites: int, random: Random
) -> np.ndarray | None:
    """A loop, a repeat or an old bond is cut again, with as many others."""
    loose = np.arange(len(ends))
    for _ in range(_ROUNDS):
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
