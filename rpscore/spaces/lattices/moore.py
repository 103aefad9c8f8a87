"""The square lattice with its diagonal neighbours."""

import math

from rpscore.spaces.lattice import Lattice


class Moore(Lattice):
    """The square or cubic lattice on which sites that share a corner are neighbours: 8, or 26."""

    name = "moore"

    def neighbour_radius(self, dim: int) -> float:
        return math.sqrt(dim)
