"""The cores round which the phase winds, and the test that they are those of spirals.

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

_MOST_CORES = 0.2  # in a square correlation length
_MOST_KURTOSIS = 1.7
_BLUR = 0.45  # correlation lengths, which hide that a single site always has the amplitude 1


def is_uneven(amplitude: np.ndarray, weights: np.ndarray | None = None) -> bool:
    """Whether it varies as that of noise does, or more."""
    power = amplitude.astype(float) ** 2
    mean, mean_square = (np.average(moment, weights=weights) for moment in (power, power**2))
    return bool(mean_square > _MOST_KURTOSIS * mean**2)


def core_count(field: np.ndarray, space: Space, where: np.ndarray | bool = True) -> float:
    """Those in a plane of the field, less what chance alone could add."""
    planes = field.size / (field.shape[0] * field.shape[1])
    cores = np.abs(winding(field, (0, 1), space) * where).sum() / planes
    return cores - np.sqrt(cores)


def section(space: Space) -> float:
    """The area of the plane in which cores are counted."""
    return float(np.prod(space.basis.diagonal()[:2] * space.shape[:2] / space.side))


def _is_uneven_per_head(replica: Replica, width: float) -> bool:
    """Waves with wide empty bands between them are even in the shares of the species."""
    space = replica.space
    amplitude = np.abs(smoothed(complex_field(replica, replica.last), width, space))
    if Trait.AMPLITUDE in replica.run.model.traits:
        return is_uneven(amplitude)
    total = np.sum(replica.densities(replica.last, survivors(replica)), 0)
    total = np.abs(smoothed(total, width, space)) + 1e-6
    return is_uneven(amplitude / total, weights=total)


@once_per_replica
def coherent_phase(replica: Replica) -> np.ndarray:
    """The last frame's smoothed complex field, unless its phase is noise or stands still."""
    field, space = phase_field(replica, replica.last), replica.space
    length = phase_length(replica)
    if core_count(field, space) * (length / space.side) ** 2 > _MOST_CORES * section(space):
        raise Unmeasurable("the phase is noise: its cores are too dense to be spirals")
    if _is_uneven_per_head(replica, _BLUR * length):
        raise Unmeasurable("the phase is noise: no wave of even strength fills the system")
    late = replica.late
    if len(late) > 1 and np.array_equal(replica.frame(late[0]), replica.frame(late[-1])):
        raise Unmeasurable("the pattern is frozen")
    return field
