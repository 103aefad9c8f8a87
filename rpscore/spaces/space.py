"""The space of a run: its sites, their neighbours, its boundary and its unit of length."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH, Lattice, Neighbourhood, lattice_of
from rpscore.spaces.site_values import HashedArray, Map, RandomMap

UNIT_BALL = {1: 2, 2: math.pi, 3: 4 * math.pi / 3}  # its volume, by dimension
BOUNDARIES = ("periodic", "closed")
COORDINATES = ("z", "y", "x")


@dataclass(frozen=True)
class Space:
    """The sites of a lattice, the nodes of a graph, or the cells of a field.

    The fields are named like the keys that give them. `neighbours.py` finds a site's partners, and
    `disorder.py` draws what is left to chance.
    """

    shape: tuple[int, ...]
    boundary: str = "periodic"
    neighbours: Neighbourhood = DEFAULT_LATTICE
    graph: HashedArray | None = (
        None  # (edge, end): of a graph, or of a lattice that has been rewired
    )
    rewired: float = 0.0
    long_range: float = 0.0
    capacity: int = 1
    removed: float | HashedArray = 0.0  # a share, or a mask
    maps: tuple[tuple[str, Map], ...] = ()
    is_rewired_lattice: bool = False  # `graph` holds a lattice's bonds, which `disorder.py` rewired

    @cached_property
    def features(self) -> dict[str, Any]:
        """The keys by which it is more than a chain, a square or a cube, as they identify it."""
        found: dict[str, Any] = {"shape": self.shape} if len(set(self.shape)) > 1 else {}
        for key in fields(self)[2:]:
            if (value := getattr(self, key.name)) != key.default and value != GRAPH:
                found[key.name] = getattr(value, "description", value)
        if self.maps:
            found["maps"] = {name: own.description for name, own in self.maps}
        return found

    @property
    def is_random(self) -> bool:
        """Whether some of it is still to be drawn."""
        removes_at_random = isinstance(self.removed, float) and self.removed > 0
        random_maps = any(isinstance(own, RandomMap) for _, own in self.maps)
        return bool(self.rewired) or removes_at_random or random_maps

    @property
    def has_geometry(self) -> bool:
        """Whether its sites have positions, which the nodes of a graph have not."""
        return self.neighbours != GRAPH

    @property
    def has_lattice_degrees(self) -> bool:
        """Whether every site has the lattice's number of neighbours, counting those beyond a wall.

        The nodes of a user's graph have their own numbers, even where `shape` gives them positions.
        """
        return self.graph is None or self.is_rewired_lattice

    @property
    def dim(self) -> int:
        """The number of axes of its arrays: 1 for a graph, and 0 for a well-mixed population."""
        return len(self.shape)

    @property
    def sites(self) -> int:
        """The number of sites or cells, with any that are removed."""
        return math.prod(self.shape)

    @cached_property
    def removed_sites(self) -> int:
        """How many take part in nothing."""
        if isinstance(self.removed, HashedArray):
            return int(self.removed.values.sum())
        return round(self.removed * self.sites)

    @property
    def places(self) -> int:
        """N, the most individuals that it holds."""
        return (self.sites - self.removed_sites) * self.capacity

    @property
    def kept(self) -> np.ndarray:
        """Whether each site takes part, once that has been drawn."""
        return (
            ~self.removed.values
            if isinstance(self.removed, HashedArray)
            else np.ones(self.shape, bool)
        )

    @property
    def central_place(self) -> int:
        """The first place of the site at the centre, or of the next site if that one is removed."""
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
        """Row k is how far a step along axis k leads, in bonds."""
        return self.lattice.basis(self.dim)

    @property
    def volume(self) -> float:
        """In the unit of length."""
        return self.sites * float(np.prod(self.basis.diagonal())) / self.side**self.dim

    def resampled(self, shape: tuple[int, ...]) -> "Space":
        """The same region, divided into another number of cells."""
        return replace(self, shape=shape)

    def coordinates(self) -> dict[str, np.ndarray]:
        """Those of the sites' centres, each as a fraction of its axis and shaped to broadcast."""
        along_axes = [(np.arange(extent) + 0.5) / extent for extent in self.shape]
        grids = np.meshgrid(*along_axes, indexing="ij", sparse=True)
        return dict(zip(self.axis_names, grids, strict=True))

    def squared_distance_from_centre(self) -> np.ndarray:
        """Of each site, in the unit of length."""
        spans = self.basis * np.array(self.shape)[:, None] / self.side  # (axis, direction)
        offsets = [own - 0.5 for own in self.coordinates().values()]
        along = (sum(own * span for own, span in zip(offsets, way, strict=True)) for way in spans.T)
        return np.asarray(sum(part**2 for part in along))

    def padded_indices(self, axis: int) -> np.ndarray:
        """The site at each position from -1 to the axis' length. A wall mirrors the last site."""
        return np.pad(np.arange(self.shape[axis]), 1, "edge" if self.closed else "wrap")


NO_SPACE = Space(())
