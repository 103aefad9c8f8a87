"""The default lattice."""

from rpscore.spaces.lattice import Lattice


class VonNeumann(Lattice):
    """The chain, square or cubic lattice with its 2, 4 or 6 nearest neighbours."""

    name = "von_neumann"
