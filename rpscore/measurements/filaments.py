"""Vortex filaments of scroll waves in 3D: the lines round which the phase winds."""

from collections import defaultdict

import numpy as np
import scipy

from rpscore.measurements.cores import coherent_phase
from rpscore.measurements.declaration import LENGTH, Needs, measurement
from rpscore.measurements.phase import winding
from rpscore.measurements.requirements import cycle
from rpscore.measurements.run_data import Replica, once_per_replica
from rpscore.measurements.survivors import cycle_remark
from rpscore.spaces.space import Space

Cube = tuple[int, ...]  # a cube of the grid, named by its lowest corner


@once_per_replica
def filaments(replica: Replica) -> list[np.ndarray]:
    """Trace the vortex filaments of the last frame, by joining the plaquettes that they pierce.

    A plaquette is pierced if the phase winds round it. Each filament is an array of points (z, y,
    x) in units of the system's side. Its coordinates run on across a periodic edge, without
    wrapping.
    """
    field = coherent_phase(replica)
    space, unit = replica.space.resampled(field.shape), np.eye(3, dtype=int)
    # A pierced plaquette leads from one cube to the next. Each cube has as many ways out as in.
    exits: dict[Cube, list[np.ndarray]] = defaultdict(list)
    balance: dict[Cube, int] = defaultdict(int)
    for normal in range(3):
        charge = winding(field, ((normal + 1) % 3, (normal + 2) % 3), space)
        for corner in np.argwhere(charge):
            step = unit[normal] * np.sign(charge[tuple(corner)])
            source = corner - np.maximum(step, 0)
            exits[_cube(source, space)].append(step)
            balance[_cube(source, space)] += 1
            balance[_cube(source + step, space)] -= 1

    lines, cells_per_length = [], np.multiply(field.shape, replica.space.side) / replica.space.shape
    for start in sorted(exits, key=lambda cube: -balance[cube]):  # lines from a wall come first
        while exits[start]:
            path = [np.array(start)]
            while ways := exits.get(_cube(path[-1], space)):
                path.append(path[-1] + ways.pop())
            lines.append((_smooth_path(np.array(path, float)) + 1) / cells_per_length)
    return lines


def _cube(position: np.ndarray, space: Space) -> Cube:
    """Return the grid position as a key for a dict, wrapped round if the boundary is periodic."""
    return tuple((position if space.closed else position % space.shape).tolist())


def _smooth_path(path: np.ndarray) -> np.ndarray:
    """Smooth a path of grid points, keeping the vector from its first point to its last.

    The grid's staircase would otherwise add up to 73% to the length of a filament.
    """
    chord = np.linspace(path[0], path[-1], len(path))
    bends = scipy.ndimage.gaussian_filter1d((path - chord)[:-1], 1.5, axis=0, mode="wrap")
    return chord + np.vstack([bends, bends[:1]])


@measurement(
    "vortex filaments",
    Needs.FRAME,
    limits="It is NaN unless the phase varies smoothly in space. Filaments that touch may count as"
    " one.",
    dims=(3,),
    requires=(cycle,),
    remark=cycle_remark,
)
def filament_count(replica: Replica) -> float:
    """The filament count is the number of vortex filaments in the last frame. A filament is a line
    of spiral cores in three dimensions, round which the phase of the cycle of species winds.
    """
    return len(filaments(replica))


@measurement(
    "length of filaments",
    Needs.FRAME,
    builds_on=("filament_count",),
    units=LENGTH,
    dims=(3,),
    requires=(cycle,),
    remark=cycle_remark,
)
def filament_length(replica: Replica) -> float:
    """The filament length is the total length of all vortex filaments in the last frame, after the
    steps of the grid have been smoothed away.
    """
    segments = (np.linalg.norm(np.diff(line, axis=0), axis=1) for line in filaments(replica))
    return float(sum(lengths.sum() for lengths in segments))
