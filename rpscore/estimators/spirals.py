"""Spirals: the plaquettes round which the phase winds."""

import numpy as np

from rpscore.estimators.phase import phase_field, winding
from rpscore.estimators.recording import Replica, once
from rpscore.estimators.waves import wavelength


@once
def charges(replica: Replica) -> np.ndarray:
    """The sense of the spiral in each plaquette of the last frame's smoothed field, or 0."""
    return winding(phase_field(replica, replica.last), (0, 1), replica.closed)


def spiral_count(replica: Replica) -> float:
    return float(np.abs(charges(replica)).sum())


def spiral_density(replica: Replica) -> float:
    """Spirals per square wavelength. Per area of the system it is `spiral_count` itself."""
    return spiral_count(replica) * wavelength(replica) ** 2
