"""The geometry of a lattice: where its sites lie, and which of them are neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import ClassVar

import numpy as np

from rpscore.errors import ConfigError

LATTICES: dict[str, "Lattice"] = {}  # by the name that the key `neighbours` takes
DEFAULT_LATTICE = "von_neumann"
GRAPH = "graph"
# The name of a lattice, a radius on the square lattice, or GRAPH for nodes without positions.
Neighbourhood = str | float


@dataclass(frozen=True)
class Lattice:
    """A regular lattice, whose sites are stored as a rectangular array.

    This base class is the chain, the square lattice and the cubic lattice. A subclass with a `name`
    registers itself, and overrides what differs. Lengths are in units of the distance between
    nearest neighbours.
    """

    name: ClassVar[str]
    # Row k is the mean displacement in space of one step along axis k of the array. The matrix is
    # upper triangular, and its size fixes the dimension. None stands for perpendicular axes of unit
    # length, in any dimension.
    axes: ClassVar[Sequence[Sequence[float]] | None] = None
    # Whether there are two sublattices, as on the honeycomb. A site whose indices have an odd sum
    # then sees the mirror image of what an even site sees: each of its steps is reversed.
    has_mirrored_sublattice: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            LATTICES[cls.name] = cls()

    @property
    def is_cubic(self) -> bool:
        """Whether the sites lie on a chain, a square grid or a cubic grid."""
        return self.axes is None

    @property
    def period(self) -> int:
        """The number of sites along an axis after which the pattern of bonds repeats."""
        return 2 if self.has_mirrored_sublattice else 1

    def neighbour_radius(self, dim: int) -> float:
        """Return the distance up to which two sites are neighbours, in `dim` dimensions."""
        return 1

    def basis(self, dim: int) -> np.ndarray:
        """Return the matrix whose row k is the mean displacement of one step along array axis k."""
        return np.eye(dim) if self.axes is None else np.array(self.axes, float)

    def displacement(self, steps: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Convert steps along the array's axes, from an even site, to Cartesian components."""
        return [
            np.asarray(sum(step * length for step, length in zip(steps, column, strict=True)))
            for column in self.basis(len(steps)).T
        ]

    def distance(self, steps: Sequence[np.ndarray]) -> np.ndarray:
        """Return the distance covered by `steps[k]` steps along each array axis k."""
        if self.is_cubic:
            return np.sqrt(sum(step**2 for step in steps))
        return np.abs(reduce(np.hypot, self.displacement(steps)))

    def steps_within(self, dim: int, radius: float = 0) -> np.ndarray:
        """List the steps from a site to all others within `radius`, the nearest first.

        A radius of 0 stands for the lattice's neighbours. The result has the axes (step, axis).
        """
        return _steps_within(self, dim, radius or self.neighbour_radius(dim))

    def mean_squared_bond(self, dim: int) -> float:
        """Return the mean squared distance between neighbours, which relates D to epsilon."""
        return _mean_squared_bond(self, dim)

    def check_dimension(self, dim: int) -> None:
        """Refuse a number of dimensions in which this lattice does not exist."""
        if self.axes is not None and len(self.axes) != dim:
            raise ConfigError(
                f"neighbours: the {self.name} lattice has {len(self.axes)} dimensions, not {dim}"
            )

    def check_periodic_shape(self, shape: tuple[int, ...]) -> None:
        """Refuse sides on which the pattern of bonds does not close into a torus."""
        if any(side % self.period for side in shape):
            raise ConfigError(f"neighbours: a periodic {self.name} needs even sides, not {shape}")


@dataclass(frozen=True)
class CubicWithinRadius(Lattice):
    """The chain, square or cubic lattice on which all sites within `radius` are neighbours."""

    radius: float

    def neighbour_radius(self, dim: int) -> float:
        return self.radius


def lattice_of(neighbourhood: Neighbourhood) -> Lattice:
    """Return the geometry that a value of the key `neighbours` stands for.

    A graph has no geometry. It gets the default lattice, so that its bonds count as of length 1.
    """
    if not isinstance(neighbourhood, str):
        return CubicWithinRadius(neighbourhood)
    return LATTICES[DEFAULT_LATTICE if neighbourhood == GRAPH else neighbourhood]


@lru_cache(maxsize=64)
def _steps_within(lattice: Lattice, dim: int, radius: float) -> np.ndarray:
    """List the steps to all other sites within `radius`, by trying every step in a large box."""
    radius += 1e-9
    steps_per_length = np.linalg.norm(np.linalg.inv(lattice.basis(dim)), axis=0).max()
    half_box = math.floor(radius * steps_per_length)
    steps = np.indices((2 * half_box + 1,) * dim).reshape(dim, -1) - half_box
    lengths = lattice.distance(list(steps)).round(9)
    nearest_first = np.argsort(lengths, kind="stable")[1 : np.count_nonzero(lengths <= radius)]
    return steps.T[nearest_first]


@lru_cache(maxsize=64)
def _mean_squared_bond(lattice: Lattice, dim: int) -> float:
    """Average the squared distance from a site to each of its neighbours."""
    lengths = lattice.distance(list(lattice.steps_within(dim).T))
    return float((lengths**2).round(9).mean())
