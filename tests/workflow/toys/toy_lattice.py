"""A toy lattice."""

from math import sqrt

from rpscore.spaces.lattice import Lattice


class FaceCentredCubic(Lattice):
    """Twelve neighbours: triangular planes, each stacked on the hollows of the one before."""

    name = "fcc"
    axes = (sqrt(2 / 3), sqrt(3) / 6, 0.5), (0, sqrt(3) / 2, 0.5), (0, 0, 1)
