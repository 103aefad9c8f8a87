"""Clusters: sites of one species that bonds join, in the last frame."""

from typing import Any

import numpy as np
import scipy

from rpscore.measurements.declaration import (
    ALL_SPECIES,
    ANY_AMOUNT,
    SPECIES,
    Axis,
    Needs,
    measurement,
)
from rpscore.measurements.run_data import Curve, Replica, RunData, Unmeasurable, once_per_replica
from rpscore.models.point import Trait
from rpscore.spaces.neighbours import bonds


def _single_occupancy(run: RunData) -> str | None:
    return None if run.has_states else "a patch holds several species, so there are no clusters"


_OF_CLUSTERS: dict[str, Any] = {
    "traits": Trait.SPACE | Trait.INDIVIDUALS,
    "geometric": False,
    "requires": (_single_occupancy,),
    "short_lived": ANY_AMOUNT,
}
_BY_SPECIES: dict[str, Any] = _OF_CLUSTERS | {"axis": SPECIES, "overall": True, "units": "sites"}
_BINS_PER_DOUBLING = 4


@once_per_replica
def _sizes(replica: Replica) -> list[np.ndarray]:
    """Those of each species' clusters."""
    states = replica.frame(replica.last).ravel()
    cluster_of, count = np.arange(len(states)), len(states)
    for first, second in bonds(replica.space):  # each lot of bonds merges the clusters so far
        joins = (states[first] == states[second]) & (states[first] > 0)
        ends = cluster_of[first[joins]], cluster_of[second[joins]]
        if len(ends[0]):
            links = scipy.sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count, count))
            count, merged = scipy.sparse.csgraph.connected_components(links, directed=False)
            cluster_of = merged[cluster_of]
    sizes, state_of = np.bincount(cluster_of), np.zeros(count, np.uint8)
    state_of[cluster_of] = states
    return [sizes[state_of == state] for state in range(1, len(replica.run.species) + 1)]


def _of_all_and_each(replica: Replica) -> tuple[np.ndarray, list[np.ndarray]]:
    sizes = _sizes(replica)
    return np.array([ALL_SPECIES, *replica.run.species]), [np.concatenate(sizes), *sizes]


@measurement(
    "mean size of a cluster",
    Needs.FRAME,
    limits="of all species, and a column for each",
    gaps="where it is absent",
    **_BY_SPECIES,
)
def cluster_size(replica: Replica) -> Curve:
    """The occupied sites over the number of clusters. A cluster is joined across periodic edges."""
    names, sizes = _of_all_and_each(replica)
    if not len(sizes[0]):
        raise Unmeasurable("every species is extinct")
    return Curve(names, np.array([own.mean() if len(own) else np.nan for own in sizes]))


@measurement("largest cluster", Needs.FRAME, limits="the same", **_BY_SPECIES)
def largest_cluster(replica: Replica) -> Curve:
    """The sites in the largest cluster."""
    names, sizes = _of_all_and_each(replica)
    return Curve(names, np.array([own.max(initial=0) for own in sizes], float))


@measurement(
    "clusters per site $n_s$",
    Needs.FRAME,
    axis=Axis("size", "size $s$ (sites)", "sites", logarithmic=True),
    per_species=True,
    limits="above s = 7, averaged over bins that grow by about a fifth",
    **_OF_CLUSTERS,
)
def cluster_sizes(replica: Replica) -> Curve:
    """For each species, the number of clusters of each size s, per site."""
    sizes, sites = _sizes(replica), replica.space.places
    powers = np.arange(_BINS_PER_DOUBLING * np.log2(sites) + 1) / _BINS_PER_DOUBLING
    edges = np.unique(
        np.append(np.minimum(np.round(2**powers), sites + 1), [sites + 1, *range(1, min(9, sites))])
    )
    counts = np.array([np.histogram(own, edges - 0.5)[0] for own in sizes])
    return Curve(np.sqrt(edges[:-1] * (edges[1:] - 1)), counts / np.diff(edges) / sites)
