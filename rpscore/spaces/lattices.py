"""The geometry of the lattices, all of which are stored as rectangular arrays.

A triangular lattice is a square one, sheared. A honeycomb is a brick wall: a site whose indices
have an even sum is joined to the next row, and any other to the row before.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

SQUARE, MOORE, TRIANGULAR, HONEYCOMB = "von_neumann", "moore", "triangular", "honeycomb"
LATTICES = SQUARE, MOORE, TRIANGULAR, HONEYCOMB
FLAT_LATTICES = TRIANGULAR, HONEYCOMB
GRAPH = "graph"
Neighbourhood = str | float  # a lattice, a radius on the square lattice, or GRAPH
_HEIGHT = math.sqrt(3) / 2
_BASES = {TRIANGULAR: [[_HEIGHT, 0.5], [0, 1]], HONEYCOMB: [[1.5, 0], [0, _HEIGHT]]}


def basis(neighbourhood: Neighbourhood, dim: int) -> np.ndarray:
    """Row k is how far a step along axis k of the array leads on average, in bonds."""
    return np.array(_BASES.get(str(neighbourhood), np.eye(dim)))


def distance(neighbourhood: Neighbourhood, steps: Sequence[np.ndarray]) -> np.ndarray:
    """The length of steps along the axes; on a honeycomb, from a site with an even sum."""
    if neighbourhood not in FLAT_LATTICES:
        return np.sqrt(sum(step**2 for step in steps))
    (rise, shear), (_, width) = basis(neighbourhood, 2)
    rows, columns = steps
    to_other_kind = (rows + columns) % 2 * (neighbourhood == HONEYCOMB)
    return np.hypot(rise * rows - 0.5 * to_other_kind, shear * rows + width * columns)


@lru_cache(maxsize=64)
def steps_within(neighbourhood: Neighbourhood, dim: int, radius: float = 0) -> np.ndarray:
    """(step, axis), to the other sites within a radius, or else to the neighbours, nearest first.

    From an odd site of a honeycomb, they lead the opposite way.
    """
    if not radius and isinstance(neighbourhood, str):
        radius = math.sqrt(dim) if neighbourhood == MOORE else 1
    radius = (radius or float(neighbourhood)) + 1e-9
    most = int(radius / _HEIGHT if neighbourhood in FLAT_LATTICES else radius)
    steps = np.indices((2 * most + 1,) * dim).reshape(dim, -1) - most
    lengths = distance(neighbourhood, list(steps)).round(9)
    nearest_first = np.argsort(lengths, kind="stable")[1 : np.count_nonzero(lengths <= radius)]
    return steps.T[nearest_first]


@lru_cache(maxsize=64)
def squared_bond(neighbourhood: Neighbourhood, dim: int) -> float:
    """The mean squared length of a bond."""
    lengths = distance(neighbourhood, list(steps_within(neighbourhood, dim).T))
    return float((lengths**2).round(9).mean())
