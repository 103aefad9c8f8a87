"""The side L, the diffusion constant D and the exchange rate epsilon. Any two fix the third.

They are related by epsilon = dim D L^2 / <bond^2>, with the mean squared length of a bond.
"""

import math
from typing import NamedTuple

from rpscore._rounding import tidy
from rpscore.errors import ConfigError
from rpscore.spaces.lattice import Neighbourhood, lattice_of

MOBILITIES = "D", "epsilon"  # the two keys that can say how fast individuals move


class Mobility(NamedTuple):
    """The side L, the diffusion constant D and the exchange rate epsilon of a grid point.

    None stands for a value that is neither given nor implied.
    """

    L: int | None
    D: float | None
    epsilon: float | None


def completed_mobility(
    L: int | None, D: float | None, epsilon: float | None, dim: int, neighbourhood: Neighbourhood
) -> Mobility:
    """Work out the third of L, D and epsilon from the other two, and refuse three that disagree.

    An L that follows from D and epsilon is rounded, and epsilon is then adjusted to it.
    """
    lattice = lattice_of(neighbourhood)
    lattice.check_dimension(dim)
    factor = dim / lattice.mean_squared_bond(dim)
    if D is not None and epsilon is not None:
        if L is None:
            L = _side(D, epsilon, factor)
        elif not math.isclose(epsilon, factor * D * L**2, rel_tol=1e-6):
            raise ConfigError(
                f"L = {L}, D = {D:g} and epsilon = {epsilon:g} disagree: in {dim}D the first two"
                f" give epsilon = {factor * D * L**2:g}. Give only two of the three"
            )
    if L and D is not None:
        return Mobility(L, D, tidy(factor * D * L**2))
    if L and epsilon is not None:
        return Mobility(L, tidy(epsilon / (factor * L**2)), epsilon)
    return Mobility(L, D, epsilon)


def _side(D: float, epsilon: float, factor: float) -> int:
    """Return the side L, rounded to whole sites, at which epsilon = factor * D * L^2."""
    if not (D and epsilon):
        raise ConfigError("L does not follow from D and epsilon when one of them is 0: give L")
    L = round(math.sqrt(epsilon / (factor * D)))
    if L < 2:
        raise ConfigError(
            f"D = {D:g} and epsilon = {epsilon:g} give L = {L}, and L must be at least 2"
        )
    return L
