"""How the last frame is divided into domains."""

import numpy as np

from rpscore.estimators.phase import smoothed
from rpscore.estimators.recording import Replica

_BLUR = 2  # diffusion lengths, over which mixing blurs a wall


def like_neighbours(replica: Replica) -> float:
    """The share of bonds whose two sites are in the same state, empty included."""
    state = replica.frame(replica.last)
    ends = [(np.diff(state, axis=k) if replica.closed else state - np.roll(state, 1, k)) for k in range(state.ndim)]
    return float(np.mean([(difference == 0).mean() for difference in ends]))


def domain_size(replica: Replica) -> float:
    """The mean distance between walls along an axis. Empty sites are no wall, and a single domain has size 1."""
    recording = replica.recording
    densities = replica.densities(replica.last, len(recording.species))
    length = np.sqrt((recording.parameters["D"] or 0) / (recording.game["fastest_rate"] or 1))
    if (width := _BLUR * length * len(densities[0])) >= 1:
        densities = [smoothed(own, width, replica.closed, thin=False).real for own in densities]
    leader, occupied = np.argmax(densities, 0), np.max(densities, 0) > 1e-4
    domains = []
    for axis in range(leader.ndim):
        lines, kept = (np.moveaxis(array, axis, -1).reshape(-1, len(leader)) for array in (leader, occupied))
        for line in map(np.extract, kept, lines):
            walls = np.count_nonzero(np.diff(line) if replica.closed else line - np.roll(line, 1))
            domains.append(max(1, walls + replica.closed))
    return float(1 / np.mean(domains))
