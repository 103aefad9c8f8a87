"""Clusters in the last frame. A cluster is a connected set of sites that hold the same species."""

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
    """Return a reason if sites hold several individuals, and so form no clusters, or else None."""
    return None if run.has_states else "a patch holds several species, so there are no clusters"


_CLUSTER_DETAILS: dict[str, Any] = {
    "traits": Trait.SPACE | Trait.INDIVIDUALS,
    "geometric": False,
    "requires": (_single_occupancy,),
    "short_lived": ANY_AMOUNT,
}
_BY_SPECIES_DETAILS: dict[str, Any] = _CLUSTER_DETAILS | {
    "axis": SPECIES,
    "overall": True,
    "units": "sites",
}
_BINS_PER_DOUBLING = 4


@once_per_replica
def _sizes_by_species(replica: Replica) -> list[np.ndarray]:
    """Return for each species the sizes, in sites, of its connected clusters in the last frame."""
    states = replica.frame(replica.last).ravel()
    cluster_of, count = np.arange(len(states)), len(states)
    # each set of bonds merges the clusters that it links
    for first, second in bonds(replica.space):
        joins = (states[first] == states[second]) & (states[first] > 0)
        ends = cluster_of[first[joins]], cluster_of[second[joins]]
        if len(ends[0]):
            links = scipy.sparse.csr_array((np.ones(len(ends[0]), bool), ends), (count, count))
            count, merged = scipy.sparse.csgraph.connected_components(links, directed=False)
            cluster_of = merged[cluster_of]
    sizes, state_of = np.bincount(cluster_of), np.zeros(count, np.uint8)
    state_of[cluster_of] = states
    return [sizes[state_of == state] for state in range(1, len(replica.run.species) + 1)]


def _labelled_sizes(replica: Replica) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return labels and the sizes of clusters: of all species together, and then of each."""
    sizes = _sizes_by_species(replica)
    return np.array([ALL_SPECIES, *replica.run.species]), [np.concatenate(sizes), *sizes]


@measurement(
    "mean size of a cluster",
    Needs.FRAME,
    gaps="where it is absent",
    **_BY_SPECIES_DETAILS,
)
def cluster_size(replica: Replica) -> Curve:
    """The mean cluster size is the number of occupied sites divided by the number of clusters. A
    cluster is a connected set of sites of one species, and continues across periodic edges.
    """
    names, sizes = _labelled_sizes(replica)
    if not len(sizes[0]):
        raise Unmeasurable("every species is extinct")
    return Curve(
        names,
        np.array([group.mean() if len(group) else np.nan for group in sizes]),
    )


@measurement(
    "largest cluster",
    Needs.FRAME,
    **_BY_SPECIES_DETAILS,
)
def largest_cluster(replica: Replica) -> Curve:
    """The size of the largest cluster is the number of sites in the largest connected set of one
    species, in the last frame.
    """
    names, sizes = _labelled_sizes(replica)
    return Curve(names, np.array([group.max(initial=0) for group in sizes], float))


@measurement(
    "clusters per site $n_s$",
    Needs.FRAME,
    axis=Axis("size", "size $s$ (sites)", "sites", logarithmic=True),
    per_species=True,
    limits="Above s = 7, the numbers are averaged over bins, each about a fifth larger than the"
    " last.",
    **_CLUSTER_DETAILS,
)
def cluster_sizes(replica: Replica) -> Curve:
    """The distribution of cluster sizes gives the number of clusters of each size s per site, for
    each species.
    """
    sizes, sites = _sizes_by_species(replica), replica.space.places
    powers = np.arange(_BINS_PER_DOUBLING * np.log2(sites) + 1) / _BINS_PER_DOUBLING
    edges = np.unique(
        np.append(np.minimum(np.round(2**powers), sites + 1), [sites + 1, *range(1, min(9, sites))])
    )
    counts = np.array([np.histogram(species_sizes, edges - 0.5)[0] for species_sizes in sizes])
    return Curve(np.sqrt(edges[:-1] * (edges[1:] - 1)), counts / np.diff(edges) / sites)
