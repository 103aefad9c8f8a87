"""The triangular lattice."""

import math

from rpscore.spaces.lattice import Lattice


class Triangular(Lattice):
    """Six neighbours. The array is sheared: each row lies half a bond further to the right."""

    name = "triangular"
    axes = (math.sqrt(3) / 2, 0.5), (0, 1)
