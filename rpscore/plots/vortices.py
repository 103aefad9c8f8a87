"""Draws the cores of spirals and the filaments of scroll waves, in a run's last frame."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rpscore.measurements.filaments import filaments
from rpscore.measurements.run_data import Replica, RunData
from rpscore.measurements.spirals import charges


def _first_replica(run: xr.Dataset) -> Replica:
    """Return the run's first replica with only its last frame, ready for measuring."""
    return next(RunData(run.isel(replica=[0], frame=[-1]), run.attrs).each_replica())


def mark_spirals(run: xr.Dataset, ax: Axes) -> int:
    """Mark the cores of spirals on a snapshot, white or black by their sense, and count them."""
    winding_numbers = charges(_first_replica(run))
    for sense, face, edge in ((1, "white", "black"), (-1, "black", "white")):
        y, x = (np.array(np.nonzero(winding_numbers * sense > 0)) + 0.5) / len(winding_numbers)
        ax.scatter(x, y, 9, face, edgecolors=edge, linewidths=0.5)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return int(np.abs(winding_numbers).sum())


def plot_filaments(run: xr.Dataset, ax: Any) -> int:
    """Draw the run's vortex filaments on 3D axes, each in one colour, and return their number."""
    replica = _first_replica(run)
    lines = sorted(filaments(replica), key=len, reverse=True)
    depth, height, _ = sides = np.array(replica.space.shape) / replica.space.side
    for index, line in enumerate(lines):
        inside = line if replica.space.closed else line % sides
        jumps = np.flatnonzero((np.abs(np.diff(inside, axis=0)) > sides / 2).any(1)) + 1
        z, y, x = np.insert(inside, jumps, np.nan, axis=0).T
        ax.plot(x, y, z, color=f"C{index % 10}", linewidth=1.4)
    ax.set(xlim=(0, 1), ylim=(0, height), zlim=(0, depth), xlabel="$x$", ylabel="$y$", zlabel="$z$")
    ax.set(xticks=[0, 0.5], yticks=[0, height / 2, height], zticks=[0, depth / 2, depth])
    ax.set_box_aspect((1, height, depth), zoom=0.88)
    return len(lines)
