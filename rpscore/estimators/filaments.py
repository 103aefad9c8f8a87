"""Vortex filaments of scroll waves: the pierced plaquettes of a 3D field, joined into lines."""

from collections import defaultdict

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rpscore.estimators.phase import phase_field, winding
from rpscore.estimators.recording import Replica, once


@once
def filaments(replica: Replica) -> list[np.ndarray]:
    """Each filament of the last frame as points (z, y, x), in units of the side, that run on across a periodic edge."""
    field = phase_field(replica, replica.last)
    n, unit = len(field), np.eye(3, dtype=int)
    # A pierced plaquette leads from one cube of the grid to the next, and each cube has as many ways out as in.
    exits: dict[tuple[int, ...], list[np.ndarray]] = defaultdict(list)
    balance: dict[tuple[int, ...], int] = defaultdict(int)
    for normal in range(3):
        charge = winding(field, ((normal + 1) % 3, (normal + 2) % 3), replica.closed)
        for corner in np.argwhere(charge):
            step = unit[normal] * np.sign(charge[tuple(corner)])
            source = corner - np.maximum(step, 0)
            exits[_cube(source, n, replica.closed)].append(step)
            balance[_cube(source, n, replica.closed)] += 1
            balance[_cube(source + step, n, replica.closed)] -= 1

    lines = []
    for start in sorted(exits, key=lambda cube: -balance[cube]):  # lines that start on a wall come first
        while exits[start]:
            path = [np.array(start)]
            while ways := exits.get(_cube(path[-1], n, replica.closed)):
                path.append(path[-1] + ways.pop())
            lines.append((_straightened(np.array(path, float)) + 1) / n)
    return lines


def _cube(position: np.ndarray, n: int, closed: bool) -> tuple[int, ...]:
    return tuple((position if closed else position % n).tolist())


def _straightened(path: np.ndarray) -> np.ndarray:
    """Smooth away the grid's staircase, which would add up to 73% to the length."""
    chord = np.linspace(path[0], path[-1], len(path))
    bends = gaussian_filter1d((path - chord)[:-1], 1.5, axis=0, mode="wrap")
    return chord + np.vstack([bends, bends[:1]])


def filament_count(replica: Replica) -> float:
    return len(filaments(replica))


def filament_length(replica: Replica) -> float:
    return float(sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in filaments(replica)))
