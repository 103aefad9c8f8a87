"""The honeycomb lattice."""

import math
from collections.abc import Sequence

import numpy as np

from rpscore.spaces.lattice import Lattice


class Honeycomb(Lattice):
    """Three neighbours. The array is a brick wall, whose rows are zigzag chains.

    A site whose indices have an even sum is joined to the next row, and any other site to the row
    before.
    """

    name = "honeycomb"
    axes = (1.5, 0), (0, math.sqrt(3) / 2)
    has_mirrored_sublattice = True

    def displacement(self, steps: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Add the zigzag to the mean displacement: odd sites lie half a bond back in their row."""
        across_rows, along_rows = super().displacement(steps)
        return [across_rows - 0.5 * (sum(steps) % 2), along_rows]
