"""The partners that a site can draw, in one form for every lattice, graph and patchwork."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from rpscore.errors import ConfigError
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space

NOBODY = -1  # a neighbour beyond a wall, or one that is removed
MOST_PAIRS = 5 * 10**7  # of nodes within a radius of one another

# A reach says among whom a partner is drawn: one of these two, or else a radius.
InteractionRange = float
NEIGHBOURS, SAME_PATCH = 0.0, -1.0


class NeighbourTable(NamedTuple):
    """Partner k of a site is targets[base[site] + steps[k]], for k below degree[site].

    On a lattice, `targets` is the lattice itself with a margin, so a wide radius takes no room.
    """

    base: np.ndarray
    degree: np.ndarray
    steps: np.ndarray
    targets: np.ndarray

    def pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each step, the sites that have it, and where it leads them."""
        sites = np.arange(len(self.base))
        for index, step in enumerate(self.steps):
            if (self.degree[sites] <= index).any():
                sites = sites[self.degree[sites] > index]
            yield sites, self.targets[self.base[sites] + step]


def lattice_steps(space: Space, reach: InteractionRange) -> np.ndarray:
    """(step, axis). A radius that goes round the torus counts each site once."""
    steps = space.lattice.steps_within(space.dim, reach)
    if space.closed or not (reach or isinstance(space.neighbours, float)):
        return steps
    ends = np.ravel_multi_index(tuple(steps.T), space.shape, mode="wrap")
    distinct, first = np.unique(ends, return_index=True)
    return steps[np.sort(first[distinct > 0])]


@lru_cache(maxsize=4)
def site_neighbour_table(space: Space, reach: InteractionRange = NEIGHBOURS) -> NeighbourTable:
    """Among all sites, removed or not. On a graph, a radius counts edges."""
    if space.graph is None or (reach and space.has_geometry):
        return _on_lattice(space, reach)
    first, second = np.concatenate([space.graph.values, space.graph.values[:, ::-1]]).T
    if reach:
        first, second = _within_edges(first, second, space.sites, int(reach))
    degree = np.bincount(first, minlength=space.sites)
    if space.is_rewired_lattice:  # rewiring leaves the bonds to a wall as they are
        to_wall = np.repeat(np.arange(space.sites), len(lattice_steps(space, reach)) - degree)
        first, second = np.append(first, to_wall), np.append(second, np.full_like(to_wall, NOBODY))
        degree = np.bincount(first)
    targets = second[np.lexsort((second, first))]
    return NeighbourTable(degree.cumsum() - degree, degree, np.arange(degree.max()), targets)


def _on_lattice(space: Space, reach: InteractionRange) -> NeighbourTable:
    steps, index = lattice_steps(space, reach), np.arange(space.sites, dtype=np.int32)
    margins = np.abs(steps).max(0)
    widths, sites = np.column_stack([margins, margins]), index.reshape(space.shape)
    padded = (
        np.pad(sites, widths, constant_values=NOBODY)
        if space.closed
        else np.pad(sites, widths, "wrap")
    )
    strides = np.array(padded.strides) // padded.itemsize
    positions = np.indices(space.shape, sparse=True)
    base = np.ravel(
        sum((own + m) * s for own, m, s in zip(positions, margins, strides, strict=True))
    )
    targets = padded.ravel()
    if space.lattice.has_mirrored_sublattice:  # odd sites look into a copy that runs backward
        base = np.where(np.ravel(sum(positions)) % 2, 2 * len(targets) - 1 - base, base)
        targets = np.append(targets, targets[::-1])
    return NeighbourTable(
        base, np.full(space.sites, len(steps), np.int32), steps @ strides, targets
    )


def _within_edges(
    first: np.ndarray, second: np.ndarray, nodes: int, edges: int
) -> tuple[np.ndarray, np.ndarray]:
    adjacent = scipy.sparse.csr_array((np.ones(len(first), bool), (first, second)), (nodes, nodes))
    reached, degree = adjacent, np.diff(adjacent.indptr)
    for _ in range(edges - 1):
        if np.minimum(reached @ degree, nodes).sum() > MOST_PAIRS:
            raise ConfigError(
                f"within {edges} edges, the graph may have more than the limit of {MOST_PAIRS:,}"
                " pairs of nodes: use a smaller radius, or `long_range`"
            )
        before, reached = reached.nnz, reached + reached @ adjacent
        if reached.nnz == before:
            break
    first, second = reached.nonzero()
    return first[first != second], second[first != second]


def place_neighbour_table(space: Space, reach: InteractionRange) -> NeighbourTable:
    """Among the places, which run over (site that takes part, place in its patch)."""
    capacity, in_patch = space.capacity, np.arange(space.capacity)
    if reach == SAME_PATCH:  # each patch is listed twice, and so closed into a ring
        places = np.arange(space.places).reshape(-1, capacity)
        base, degree = places + places[:, :1], np.full(space.places, capacity - 1)
        return NeighbourTable(base.ravel(), degree, in_patch[1:], np.tile(places, 2).ravel())
    patches = patch_neighbour_table(space, reach)
    targets = patches.targets[:, None]
    return NeighbourTable(
        base=np.repeat(patches.base * capacity, capacity),
        degree=np.repeat(patches.degree * capacity, capacity),
        steps=np.add.outer(patches.steps * capacity, in_patch).ravel(),
        targets=np.where(targets == NOBODY, NOBODY, targets * capacity + in_patch).ravel(),
    )


def patch_neighbour_table(space: Space, reach: InteractionRange) -> NeighbourTable:
    """Return the patches within reach of each patch. Only sites that take part are numbered."""
    sites, kept = site_neighbour_table(_bonds_alone(space), reach), space.kept.ravel()
    renumbered = np.append(np.where(kept, kept.cumsum() - 1, NOBODY), NOBODY)
    return NeighbourTable(
        sites.base[kept], sites.degree[kept], sites.steps, renumbered[sites.targets]
    )


def _bonds_alone(space: Space) -> Space:
    """So that spaces which differ in nothing else share their tables."""
    return replace(space, rewired=0.0, long_range=0.0, capacity=1, removed=0.0, maps=())


def follows_lattice(space: Space, reach: InteractionRange) -> bool:
    """Whether a site has as many partners in this reach as the lattice's geometry gives it."""
    return space.has_geometry and (reach != NEIGHBOURS or space.has_lattice_degrees)


@lru_cache(maxsize=64)
def degrees(space: Space, reach: InteractionRange) -> tuple[int, ...]:
    """The numbers of partners that places have, counting NOBODY. No disorder changes them."""
    if reach == SAME_PATCH:
        return (space.capacity - 1,)
    if follows_lattice(space, reach):
        return (len(lattice_steps(space, reach)) * space.capacity,)
    of_sites = site_neighbour_table(_bonds_alone(space), reach).degree
    return tuple((np.unique(of_sites) * space.capacity).tolist())


def bonds(space: Space) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The two ends of every bond between sites that take part, some at a time."""
    kept = space.kept.ravel()
    if isinstance(space.graph, HashedArray):
        parts = iter([tuple(space.graph.values.T)])
    else:
        parts = site_neighbour_table(_bonds_alone(space)).pairs()
    for first, second in parts:
        real = (first < second) & kept[first] & kept[second]
        yield first[real], second[real]


def edge_list(space: Space) -> np.ndarray:
    """(edge, end), whether or not the sites take part."""
    return np.concatenate([np.column_stack(ends) for ends in bonds(replace(space, removed=0.0))])
