"""The space of a run: its sites, their neighbours, its boundary and its unit of length."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH, Lattice, Neighbourhood, lattice_of
from rpscore.spaces.site_values import HashedArray, Map, RandomMap

UNIT_BALL = {1: 2, 2: math.pi, 3: 4 * math.pi / 3}  # the unit ball's volume, by dimension
BOUNDARIES = ("periodic", "closed")
COORDINATES = ("z", "y", "x")
SPACE_AXES = (*COORDINATES, "node")  # the names that the axes of a frame's sites can have


@dataclass(frozen=True)
class Space:
    """The sites of a lattice, the nodes of a graph, or the cells of a field.

    The attributes are named like the config keys that give them. `neighbours.py` finds a site's
    partners, and `disorder.py` draws a realisation of any quenched disorder. A place is room for
    one individual: each site has `capacity` places.
    """

    shape: tuple[int, ...]
    boundary: str = "periodic"
    neighbours: Neighbourhood = DEFAULT_LATTICE
    # The edges of a graph, or of a lattice that has been rewired, with the axes (edge, end).
    graph: HashedArray | None = None
    rewired: float = 0.0  # the share of the bonds that is still to be rewired
    long_range: float = 0.0  # the probability that a partner is drawn from all other sites
    capacity: int = 1  # the places in each site. With more than one, a site is a well-mixed patch
    removed: float | HashedArray = 0.0  # the share of the sites to remove at random, or their mask
    maps: tuple[tuple[str, Map], ...] = ()  # named values for every site, which rates may use
    is_rewired_lattice: bool = False  # `graph` holds a lattice's bonds, which `disorder.py` rewired

    @cached_property
    def features(self) -> dict[str, Any]:
        """The keys in which this space differs from a plain chain, square or cube, with values.

        Arrays and maps appear as their descriptions, so that the result can go into a run's
        identity.
        """
        features: dict[str, Any] = {"shape": self.shape} if len(set(self.shape)) > 1 else {}
        for field in fields(self)[2:]:
            if (value := getattr(self, field.name)) != field.default and value != GRAPH:
                features[field.name] = getattr(value, "description", value)
        if self.maps:
            features["maps"] = {name: site_map.description for name, site_map in self.maps}
        return features

    @property
    def is_random(self) -> bool:
        """Whether the space has quenched disorder of which no realisation has been drawn yet."""
        removes_at_random = isinstance(self.removed, float) and self.removed > 0
        return bool(self.rewired or removes_at_random or self.random_maps)

    @property
    def random_maps(self) -> dict[str, RandomMap]:
        """The maps whose values are still to be drawn, by name."""
        return {name: site_map for name, site_map in self.maps if isinstance(site_map, RandomMap)}

    @property
    def has_geometry(self) -> bool:
        """Whether the sites have positions. The nodes of a graph without a `shape` have none."""
        return self.neighbours != GRAPH

    @property
    def has_lattice_degrees(self) -> bool:
        """Whether every site has the lattice's number of neighbours, counting those beyond a wall.

        The nodes of a user's graph have their own numbers, even where `shape` gives them positions.
        """
        return self.graph is None or self.is_rewired_lattice

    @property
    def dim(self) -> int:
        """The number of axes of the space: 1 for a graph, and 0 for a well-mixed population."""
        return len(self.shape)

    @property
    def sites(self) -> int:
        """The number of sites or cells, including any that are removed."""
        return math.prod(self.shape)

    @cached_property
    def removed_sites(self) -> int:
        """The number of sites that are removed, and so take part in no reaction or exchange."""
        if isinstance(self.removed, HashedArray):
            return int(self.removed.values.sum())
        return round(self.removed * self.sites)

    @property
    def places(self) -> int:
        """The largest number N of individuals that the space can hold."""
        return (self.sites - self.removed_sites) * self.capacity

    @property
    def kept(self) -> np.ndarray:
        """A mask of the sites that are not removed. Random removals show only once drawn."""
        return (
            ~self.removed.values
            if isinstance(self.removed, HashedArray)
            else np.ones(self.shape, bool)
        )

    @property
    def central_place(self) -> int:
        """The index of the first place in the central site, or in the next site that is kept.

        Places are numbered site by site, and removed sites are skipped.
        """
        centre = np.ravel_multi_index([extent // 2 for extent in self.shape], self.shape)
        return int(self.kept.ravel()[:centre].sum()) * self.capacity % self.places

    @property
    def side(self) -> int:
        """The number of sites in the unit of length, which is the system's last side."""
        return self.shape[-1]

    @property
    def closed(self) -> bool:
        """Whether the edges are walls. If not, they are joined into a torus."""
        return self.boundary == "closed"

    @property
    def axis_names(self) -> tuple[str, ...]:
        """The names of the axes, in the order of the arrays."""
        return COORDINATES[3 - self.dim :] if self.has_geometry else ("node",)

    @property
    def lattice(self) -> Lattice:
        """The geometry of the sites: where they lie, and which of them are neighbours."""
        return lattice_of(self.neighbours)

    @property
    def basis(self) -> np.ndarray:
        """The matrix whose row k is the displacement of a step along axis k, in bond lengths."""
        return self.lattice.basis(self.dim)

    @property
    def volume(self) -> float:
        """The length, area or volume of the system, with its last side as the unit of length."""
        return self.sites * float(np.prod(self.basis.diagonal())) / self.side**self.dim

    def resampled(self, shape: tuple[int, ...]) -> "Space":
        """Return the same region of space, divided into a grid of cells with another shape."""
        return replace(self, shape=shape)

    def coordinates(self) -> dict[str, np.ndarray]:
        """Return the coordinates of the sites' centres, by the name of the axis.

        Each is a fraction of its axis, from 0 to 1. The arrays broadcast to the space's shape.
        """
        along_axes = [(np.arange(extent) + 0.5) / extent for extent in self.shape]
        grids = np.meshgrid(*along_axes, indexing="ij", sparse=True)
        return dict(zip(self.axis_names, grids, strict=True))

    def squared_distance_from_centre(self) -> np.ndarray:
        """Return each site's squared distance from the centre, in units of the system's side."""
        # Row k is the Cartesian vector that spans the whole system along axis k of the array.
        spans = self.basis * np.array(self.shape)[:, None] / self.side
        offsets = [coordinate - 0.5 for coordinate in self.coordinates().values()]
        components = (
            sum(offset * span for offset, span in zip(offsets, column, strict=True))
            for column in spans.T
        )
        return np.asarray(sum(component**2 for component in components))

    def padded_indices(self, axis: int) -> np.ndarray:
        """Return the indices of the sites along an axis, with a ghost site added at each end.

        On a torus the ghost is the site at the opposite end. At a wall it is the end site itself.
        """
        return np.pad(np.arange(self.shape[axis]), 1, "edge" if self.closed else "wrap")


NO_SPACE = Space(())  # for a well-mixed population
