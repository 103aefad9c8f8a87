"""The complex field whose angle is the phase in the cycle of species: y_A + i y_B, rescaled."""

import numpy as np
import scipy

from rpscore.measurements.correlation import decay_length, radial_covariance
from rpscore.measurements.run_data import (
    Replica,
    once_per_replica,
)
from rpscore.measurements.survivors import surviving_cycle
from rpscore.models.point import Trait
from rpscore.spaces.space import Space

# The Gaussian's standard deviation, in correlation lengths; its full width is about an eighth of a
# wavelength. Counts of spirals are flat from 0.15 to 0.45. Wavelengths grow with its square, so it
# is kept at the low end.
SMOOTHING = 0.2


def complex_field(replica: Replica, index: int) -> np.ndarray:
    """Return frame `index` as a complex field, whose angle is the phase in the cycle of species.

    The field is not smoothed. A model of a complex amplitude has stored it already.
    """
    frame = replica.frame(index)
    if Trait.AMPLITUDE in replica.run.model.traits:
        return frame[0] + 1j * frame[1]
    return _on_polygon(replica, frame, _stride(replica))


@once_per_replica
def _stride(replica: Replica) -> int:
    """Return how many places apart in the cycle the species are that follow one another in a wave.

    Among five or more species, waves may skip some. The stride is chosen that makes the last
    frame's complex field most alike at neighbouring sites.
    """
    strides = range(1, (len(surviving_cycle(replica)) + 1) // 2)

    def smoothness(stride: int) -> float:
        """Return how alike neighbouring sites are in the complex field that this stride gives."""
        field = _on_polygon(replica, replica.frame(replica.last), stride)
        return float(np.vdot(field, np.roll(field, 1)).real)

    return max(strides, key=smoothness) if len(strides) > 1 else 1


def _on_polygon(replica: Replica, frame: np.ndarray, stride: int) -> np.ndarray:
    """Turn a frame into a complex field, in which each species stands for a root of unity.

    The species of the surviving cycle lie at the corners of a regular polygon, each `stride`
    corners on from its predator. The field is the sum of the corners, weighted by the local
    densities.
    """
    cycle = surviving_cycle(replica)
    corners = np.zeros(len(replica.run.species) + 1, np.complex64)
    corners[list(cycle)] = np.exp(2j * np.pi * stride * np.arange(len(cycle)) / len(cycle))
    if replica.run.has_states:
        return corners.take(frame)
    # Taken from the last species, so that equal densities give exactly zero.
    *others, last = sorted(cycle)
    return np.asarray(
        sum(corners[state] * (frame[state - 1] - frame[last - 1]) for state in others)
    )


def smoothed(field: np.ndarray, width: float, space: Space, thin: bool = True) -> np.ndarray:
    """Blur a field with a Gaussian whose standard deviation is `width` cells.

    With `thin`, the result is on a coarser grid, with only as many points as the blurred field
    needs.
    """
    fft = scipy.fft
    forward, back = (fft.dct, fft.idct) if space.closed else (fft.fft, fft.ifft)
    for axis in reversed(range(space.dim)):
        extent = points = space.shape[axis]
        if thin and width:
            points = min(extent, fft.next_fast_len(max(16, int(1.25 * extent / width) + 1)))
        if space.closed:
            modes = np.arange(points)
            wavenumbers = np.pi * modes / extent
        else:
            modes = fft.fftfreq(points, 1 / points).round().astype(int)
            wavenumbers = 2 * np.pi * modes / extent
        gain = (np.exp(-((wavenumbers * width) ** 2) / 2) * points / extent).astype(np.float32)
        along_axis = gain.reshape(-1, *[1] * (space.dim - 1 - axis))
        field = back(forward(field, axis=axis).take(modes, axis) * along_axis, axis=axis)
    return field


@once_per_replica
def phase_length(replica: Replica) -> float:
    """Return the correlation length of the last frame's complex field, in cells."""
    field = complex_field(replica, replica.last)
    covariance = radial_covariance([field.real, field.imag], replica.space)
    return decay_length(covariance, replica.space)


def phase_field(replica: Replica, index: int) -> np.ndarray:
    """Return the complex field of frame `index`, blurred to remove noise, and on a coarser grid.

    The blur is a fixed fraction of the pattern's correlation length. Without space there is none.
    """
    field = complex_field(replica, index)
    return (
        smoothed(field, SMOOTHING * phase_length(replica), replica.space) if field.ndim else field
    )


def phase_steps(field: np.ndarray, axis: int) -> np.ndarray:
    """Return the change of phase from each cell to the next along an axis, which wraps round."""
    return np.angle(np.roll(field, -1, axis) * field.conj())


def winding(field: np.ndarray, axes: tuple[int, int], space: Space) -> np.ndarray:
    """Return the winding number of the field's phase round each plaquette that spans `axes`.

    A plaquette is a square of four cells, and is indexed by its lowest corner. It has ±1 at the
    core of a spiral. Plaquettes that would span a closed boundary get 0.
    """
    first, second = (phase_steps(field, axis) for axis in axes)
    turns = first + np.roll(second, -1, axes[0]) - np.roll(first, -1, axes[1]) - second
    charge = np.round(turns / (2 * np.pi)).astype(np.int8)
    for axis in axes if space.closed else ():
        np.moveaxis(charge, axis, 0)[-1] = 0
    return charge
