"""Frequency, wavelength and speed of the travelling waves."""

import numpy as np

from rpscore.estimators.phase import phase_field, phase_steps
from rpscore.estimators.recording import Replica, Unmeasurable, once, require_coexistence

_LEAST_FRAMES = 8
_MOST_FRAMES = 512
_MOST_SITES = 2**14  # that enter the spectrum
_LEAST_PERIODS = 1.5
_LEAST_FRAMES_PER_PERIOD = 3.5  # at 3, the second harmonic is aliased on to the wave
_LEAST_COHERENCE = 0.25  # the share of the variance that the strongest frequency must explain
_FAINT = 0.05  # of the strong amplitudes: below it lies space that no wave has reached


@once
def _movie(replica: Replica) -> tuple[np.ndarray, np.ndarray]:
    late = replica.late[-_MOST_FRAMES:]
    phase_field(replica, replica.last)  # a missing pattern is the better reason, where both hold
    require_coexistence(replica)
    if len(late) < _LEAST_FRAMES:
        raise Unmeasurable(f"too few frames: {_LEAST_FRAMES} or more must lie in the second half of the run")
    return replica.recording.times[late], np.array([phase_field(replica, index) for index in late])


@once
def _rotation(replica: Replica) -> float:
    """The signed angular frequency at the peak of the power spectrum in time, summed over sites."""
    times, movie = _movie(replica)
    series = movie.reshape(len(times), -1)
    series = series[:, :: max(1, series.shape[1] // _MOST_SITES) | 1].astype(complex)
    window = np.hanning(len(times) + 2)[1:-1]
    series -= window @ series / window.sum()
    products = np.outer(window, window) * (series @ series.conj().T)
    variance = window.sum() * (products.diagonal().real / window).sum()
    if variance < 1e-14 * series.size * len(times):
        raise Unmeasurable("nothing oscillates")

    interval, span = np.diff(times).mean(), times[-1] - times[0]
    trials = np.linspace(-1, 1, 8 * len(times)) * np.pi / interval
    for _ in range(4):
        waves = np.exp(1j * np.outer(trials, times - times[0]))
        power = ((waves @ products) * waves.conj()).sum(1).real
        peak, step = trials[power.argmax()], trials[1] - trials[0]
        trials = np.linspace(peak - step, peak + step, 21)

    # White noise puts a share of 1.5 / frames into each frequency; one site's strongest holds several times that.
    by_chance = 1.5 / len(times) * (1 + 2 * np.log(len(times)) / np.sqrt(series.shape[1]))
    if power.max() / variance < max(_LEAST_COHERENCE, min(2 * by_chance, 0.9)):
        raise Unmeasurable("no frequency stands out")
    # Frames further apart than half the fastest period can alias. With three species a true peak is positive.
    fastest_turn = interval * replica.recording.game["linear_frequency"]
    aliased = fastest_turn > (2 * np.pi if peak > 0 and len(replica.recording.species) == 3 else np.pi)
    if aliased or abs(peak) * interval * _LEAST_FRAMES_PER_PERIOD > 2 * np.pi:
        raise Unmeasurable("the frames are too far apart to follow a period")
    if abs(peak) * span < _LEAST_PERIODS * 2 * np.pi:
        raise Unmeasurable(f"the frames cover fewer than {_LEAST_PERIODS} periods")
    return float(peak)


def frequency(replica: Replica) -> float:
    return abs(_rotation(replica))


@once
def wavelength(replica: Replica) -> float:
    """From the median phase gradient of the part of the field that rotates at the frequency, over the last period.

    One snapshot, or the structure factor, gives waves that are far too long: both see the spirals' arrangement.
    """
    (times, movie), rotation = _movie(replica), _rotation(replica)
    interval = np.diff(times).mean()
    weights = np.clip((2 * np.pi / abs(rotation) - (times[-1] - times)) / interval, 0, 1)
    wave = np.tensordot((weights * np.exp(1j * rotation * times)).astype(movie.dtype), movie, 1)

    steps = [phase_steps(wave, axis) for axis in range(wave.ndim)]
    gradient = np.sqrt(sum(((step + np.roll(step, 1, axis)) / 2) ** 2 for axis, step in enumerate(steps)))
    inside = (slice(1, -1) if replica.closed else slice(None),) * wave.ndim
    amplitude = np.abs(wave[inside])
    cycles = np.median(gradient[inside][amplitude >= _FAINT * np.quantile(amplitude, 0.99)]) * len(wave) / (2 * np.pi)
    if cycles < 0.9:
        raise Unmeasurable("no wave fits in the system")
    return float(1 / cycles)


def wave_speed(replica: Replica) -> float:
    return wavelength(replica) * frequency(replica) / (2 * np.pi)
