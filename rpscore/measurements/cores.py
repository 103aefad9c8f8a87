"""Cores, the points round which the phase winds, and the test that they belong to spirals.

Any random complex field has such cores. It has about 0.3 of them in a square correlation length,
and an amplitude whose kurtosis <|z|^4> / <|z|^2>^2 is 2. Spirals have fewer than 0.15, and an
amplitude that is nearly the same everywhere but in the cores, with a kurtosis below 1.6.
"""

import numpy as np

from rpscore.measurements.phase import complex_field, phase_field, phase_length, smoothed, winding
from rpscore.measurements.run_data import Replica, Unmeasurable, once_per_replica
from rpscore.measurements.survivors import survivors
from rpscore.models.point import Trait
from rpscore.spaces.space import Space

_MAX_CORES = 0.2  # in a square correlation length
_MAX_KURTOSIS = 1.7
_BLUR = 0.45  # in correlation lengths. Without a blur, every occupied site has the amplitude 1


def is_uneven_as_noise(amplitude: np.ndarray, weights: np.ndarray | None = None) -> bool:
    """Whether a wave's amplitude varies over space as much as noise does, by its kurtosis."""
    power = amplitude.astype(float) ** 2
    mean, mean_square = (np.average(moment, weights=weights) for moment in (power, power**2))
    return bool(mean_square > _MAX_KURTOSIS * mean**2)


def core_count(field: np.ndarray, space: Space, where: np.ndarray | bool = True) -> float:
    """Count the points round which the phase of a complex field winds, less one standard deviation.

    Taking the Poisson error off keeps chance from making the count seem too high. In 3D the count
    is the mean over the planes of the first two axes. `where` marks the cells that are counted.
    """
    planes = field.size / (field.shape[0] * field.shape[1])
    cores = np.abs(winding(field, (0, 1), space) * where).sum() / planes
    return cores - np.sqrt(cores)


def section_area(space: Space) -> float:
    """Return the area, in sides squared, of the plane in which spiral cores are counted."""
    return float(np.prod(space.basis.diagonal()[:2] * space.shape[:2] / space.side))


def _is_uneven_per_individual(replica: Replica, width: float) -> bool:
    """Whether the wave's amplitude per individual varies over space as much as that of noise.

    The last frame is first blurred over `width` cells. Dividing by the local population keeps waves
    with wide empty bands between them from being taken for noise.
    """
    space = replica.space
    amplitude = np.abs(smoothed(complex_field(replica, replica.last), width, space))
    if Trait.AMPLITUDE in replica.run.model.traits:
        return is_uneven_as_noise(amplitude)
    total = np.sum(replica.densities(replica.last, survivors(replica)), 0)
    total = np.abs(smoothed(total, width, space)) + 1e-6
    return is_uneven_as_noise(amplitude / total, weights=total)


@once_per_replica
def coherent_phase(replica: Replica) -> np.ndarray:
    """Return the last frame's smoothed complex field, whose angle is the phase of the waves.

    Raise `Unmeasurable` if the phase is mere noise or the pattern is frozen, since the points round
    which it winds are then not spirals.
    """
    field, space = phase_field(replica, replica.last), replica.space
    length = phase_length(replica)
    if core_count(field, space) * (length / space.side) ** 2 > _MAX_CORES * section_area(space):
        raise Unmeasurable("the phase is noise: its cores are too dense to be spirals")
    if _is_uneven_per_individual(replica, _BLUR * length):
        raise Unmeasurable("the phase is noise: no wave of even strength fills the system")
    late = replica.late
    if len(late) > 1 and np.array_equal(replica.frame(late[0]), replica.frame(late[-1])):
        raise Unmeasurable("the pattern is frozen")
    return field
