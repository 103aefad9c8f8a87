"""The complex field whose angle is the phase in the cycle of species: y_A + i y_B, up to a constant factor."""

import numpy as np
from scipy import fft

from rpscore.estimators.correlation import decay_length, radial_covariance
from rpscore.estimators.recording import Replica, Unmeasurable, once, require_coexistence

# The Gaussian's standard deviation, in correlation lengths; its full width is about an eighth of a wavelength.
# Counts of spirals are flat from 0.15 to 0.45. Wavelengths grow with its square, so it is kept at the low end.
SMOOTHING = 0.2


def complex_field(replica: Replica, index: int) -> np.ndarray:
    frame = replica.frame(index)
    if replica.recording.model == "cgle":
        return frame[0] + 1j * frame[1]
    return _on_polygon(replica, frame, _stride(replica))


@once
def _stride(replica: Replica) -> int:
    """With five or more species, waves may skip through the cycle. Take the stride that carries the most pattern."""
    strides = range(1, (len(replica.recording.game["cycle"]) + 1) // 2)
    if not strides:
        raise Unmeasurable("the species do not form a cycle")

    def pattern(stride: int) -> float:
        field = _on_polygon(replica, replica.frame(replica.last), stride)
        return float(np.vdot(field, np.roll(field, 1)).real)

    return max(strides, key=pattern) if len(strides) > 1 else 1


def _on_polygon(replica: Replica, frame: np.ndarray, stride: int) -> np.ndarray:
    """Each species points to a corner of a regular polygon, `stride` corners on from its predator's."""
    cycle = replica.recording.game["cycle"]
    corners = np.zeros(len(cycle) + 1, np.complex64)
    corners[list(cycle)] = np.exp(2j * np.pi * stride * np.arange(len(cycle)) / len(cycle))
    if replica.discrete:
        return corners.take(frame)
    # Taken from the last species, so that equal densities give exactly zero.
    return np.asarray(sum(corner * (own - frame[-1]) for corner, own in zip(corners[1:-1], frame, strict=False)))


def smoothed(field: np.ndarray, width: float, closed: bool, thin: bool = True) -> np.ndarray:
    """Blur with a Gaussian of `width` cells. With `thin`, keep only as many points as the blurred field needs."""
    n = field.shape[0]
    kept = min(n, fft.next_fast_len(max(16, int(1.25 * n / width) + 1))) if thin and width else n
    for axis in reversed(range(field.ndim)):
        if closed:
            modes = np.arange(kept)
            spectrum, wavenumbers = fft.dct(field, axis=axis), np.pi * modes / n
        else:
            modes = fft.fftfreq(kept, 1 / kept).round().astype(int)
            spectrum, wavenumbers = fft.fft(field, axis=axis), 2 * np.pi * modes / n
        gain = (np.exp(-((wavenumbers * width) ** 2) / 2) * kept / n).astype(np.float32)
        spectrum = spectrum.take(modes, axis) * gain.reshape(-1, *[1] * (field.ndim - 1 - axis))
        field = (fft.idct if closed else fft.ifft)(spectrum, axis=axis)
    return field


@once
def _smoothing_width(replica: Replica) -> float:
    field = complex_field(replica, replica.last)
    require_coexistence(replica)
    covariance = radial_covariance([field.real, field.imag], replica.closed)
    return SMOOTHING * decay_length(covariance, extrapolate=True, sites=field.size)


def phase_field(replica: Replica, index: int) -> np.ndarray:
    """One frame's complex field, smoothed over the scale of its own pattern."""
    field = complex_field(replica, index)
    return smoothed(field, _smoothing_width(replica), replica.closed) if field.ndim else field


def phase_steps(field: np.ndarray, axis: int) -> np.ndarray:
    """The change of phase to the next cell along an axis, round the torus at the last."""
    return np.angle(np.roll(field, -1, axis) * field.conj())


def winding(field: np.ndarray, axes: tuple[int, int], closed: bool) -> np.ndarray:
    """The turns of the phase round each plaquette that spans two axes, named by its lowest corner."""
    first, second = (phase_steps(field, axis) for axis in axes)
    turns = first + np.roll(second, -1, axes[0]) - np.roll(first, -1, axes[1]) - second
    charge = np.round(turns / (2 * np.pi)).astype(np.int8)
    for axis in axes if closed else ():
        np.moveaxis(charge, axis, 0)[-1] = 0
    return charge
