"""Works out how wide the tiles are, and how far an event looks.

Planning needs only this much of tiling, so it is kept apart from `tiling.py`.
"""

import numpy as np

from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.spaces.neighbours import InteractionRange, lattice_steps
from rpscore.spaces.space import Space


def longest_steps(point: LatticeModelPoint) -> tuple[int, int]:
    """Return the ranges of the game's rules, as numbers of sites along any axis.

    The first is the farthest that a reaction's partner can be. The second is the farthest that a
    neighbour which a rate counts can be.
    """

    def longest(interaction_ranges: tuple[InteractionRange, ...]) -> int:
        """Return the farthest step along any axis, in sites, within these interaction ranges."""
        steps = (
            lattice_steps(point.space, interaction_range)
            for interaction_range in interaction_ranges
        )
        return max((int(np.abs(range_steps).max()) for range_steps in steps), default=0)

    return longest(point.partner_ranges), longest(point.near_ranges)


def tile_widths(space: Space, axis: int, count: int) -> np.ndarray:
    """Return the widths of `count` tiles that share one axis of the lattice most evenly.

    On a honeycomb each tile starts at an even site, so that all have the same pattern of bonds.
    """
    unit = space.lattice.period
    units, rest = divmod(space.shape[axis], unit)
    widths = unit * (units // count + (np.arange(count) < units % count))
    widths[-1] += rest
    return widths
