"""Vortex filaments of scroll waves: the pierced plaquettes of a 3D field, joined into lines."""

from collections import defaultdict

import numpy as np
import scipy

from rpscore.measurements.cores import coherent_phase
from rpscore.measurements.declaration import LENGTH, Needs, measurement
from rpscore.measurements.phase import winding
from rpscore.measurements.requirements import cycle
from rpscore.measurements.run_data import Replica, once_per_replica
from rpscore.measurements.survivors import of_cycle
from rpscore.spaces.space import Space

Cube = tuple[int, ...]  # of the grid, named by its lowest corner


@once_per_replica
def filaments(replica: Replica) -> list[np.ndarray]:
    """Each filament of the last frame as points (z, y, x), which run on across a periodic edge."""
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
    for start in sorted(exits, key=lambda cube: -balance[cube]):  # those from a wall come first
        while exits[start]:
            path = [np.array(start)]
            while ways := exits.get(_cube(path[-1], space)):
                path.append(path[-1] + ways.pop())
            lines.append((_straightened(np.array(path, float)) + 1) / cells_per_length)
    return lines


def _cube(position: np.ndarray, space: Space) -> Cube:
    return tuple((position if space.closed else position % space.shape).tolist())


def _straightened(path: np.ndarray) -> np.ndarray:
    """Smooth away the grid's staircase, which would add up to 73% to the length."""
    chord = np.linspace(path[0], path[-1], len(path))
    bends = scipy.ndimage.gaussian_filter1d((path - chord)[:-1], 1.5, axis=0, mode="wrap")
    return chord + np.vstack([bends, bends[:1]])


@measurement(
    "vortex filaments",
    Needs.FRAME,
    limits="needs a coherent phase; lines that touch may count as one",
    dims=(3,),
    requires=(cycle,),
    remark=of_cycle,
)
def filament_count(replica: Replica) -> float:
    """The lines into which the plaquettes with a winding phase join, in the last frame."""
    return len(filaments(replica))


@measurement(
    "length of filaments", Needs.FRAME, units=LENGTH, dims=(3,), requires=(cycle,), remark=of_cycle
)
def filament_length(replica: Replica) -> float:
    """The smoothed length of all filaments."""
    segments = (np.linalg.norm(np.diff(line, axis=0), axis=1) for line in filaments(replica))
    return float(sum(lengths.sum() for lengths in segments))
