"""Frequency, wavelength and speed of the travelling waves."""

from typing import NamedTuple

import numpy as np

from rpscore.measurements.cores import core_count, is_uneven_as_noise, section_area
from rpscore.measurements.declaration import LENGTH, SPEED, Needs, Topic, measurement
from rpscore.measurements.phase import phase_field, phase_steps
from rpscore.measurements.requirements import (
    MIN_PER_PERIOD,
    cycle,
    even_frames,
    late_frames,
    may_be_aliased,
)
from rpscore.measurements.run_data import (
    Replica,
    RunData,
    Unmeasurable,
    once_per_replica,
)
from rpscore.measurements.survivors import NoCycle, cycle_remark, surviving_cycle
from rpscore.measurements.time_averages import hann_window
from rpscore.models.point import Trait
from rpscore.spaces.space import Space

_MIN_FRAMES = 8
_MAX_FRAMES = 512
_MAX_SITES = 2**14  # about this many sites enter the spectrum
_MIN_PERIODS = 1.5
_MIN_COHERENCE = 0.25  # the share of the variance that the strongest frequency must explain
# the whole system oscillates in step if its mean field has this fraction of the local amplitude
_IN_STEP = 0.7
_MAX_CORES = 2  # in a square wavelength. Entangled spirals have 0.6
# no wave has reached a cell that has less than this fraction of the strong amplitudes
_FAINT_FRACTION = 0.05
_TOO_FAR_APART = "the frames are too far apart to follow a period"
_ANY_GAME = "`oscillation_frequency` suits any game"


def _cycle_for_frequency(run: RunData) -> str | None:
    """Return a reason if the species form no cycle, which names another measurement to use."""
    return (reason := cycle(run)) and f"{reason}: {_ANY_GAME}"


def _close_frames(run: RunData) -> str | None:
    """Return a reason if the game's linear oscillation turns more than once between two frames."""
    interval = np.diff(run.frame_times[run.late_frames[-_MAX_FRAMES:]]).mean()
    return _TOO_FAR_APART if interval * run.game["linear_frequency"] > 2 * np.pi else None


_MOVIE_REQUIREMENTS = (late_frames(_MIN_FRAMES), even_frames, _close_frames)
WAVE_REQUIREMENTS = (cycle, *_MOVIE_REQUIREMENTS)


class _Movie(NamedTuple):
    """The frames after the transient, as smoothed complex fields with the axes (frame, *space)."""

    times: np.ndarray
    fields: np.ndarray

    @property
    def interval(self) -> float:
        """The mean time between two frames."""
        return np.diff(self.times).mean()


@once_per_replica
def _movie(replica: Replica) -> _Movie:
    """Turn the frames after the transient into smoothed complex fields, which give the phase."""
    late = replica.late[-_MAX_FRAMES:]
    fields = np.array([phase_field(replica, index) for index in late])
    return _Movie(replica.run.frame_times[late], fields)


def _strongest_frequency(movie: _Movie) -> float:
    """Return the signed angular frequency at which the power, summed over sites, peaks.

    Raise `Unmeasurable` if nothing oscillates, or if the peak does not stand out from noise.
    """
    times = movie.times
    series = movie.fields.reshape(len(times), -1)
    series = series[:, :: max(1, series.shape[1] // _MAX_SITES) | 1].astype(complex)
    window = hann_window(len(times))
    series -= window @ series / window.sum()
    products = np.outer(window, window) * (series @ series.conj().T)
    variance = window.sum() * (products.diagonal().real / window).sum()
    if variance < 1e-14 * series.size * len(times):
        raise Unmeasurable("nothing oscillates")

    trials = np.linspace(-1, 1, 8 * len(times)) * np.pi / movie.interval
    for _ in range(4):  # each round zooms in on the peak
        waves = np.exp(1j * np.outer(trials, times - times[0]))
        power = ((waves @ products) * waves.conj()).sum(1).real
        peak, step = trials[power.argmax()], trials[1] - trials[0]
        trials = np.linspace(peak - step, peak + step, 21)

    # White noise puts a share of 1.5 / frames into each frequency, and one site's strongest holds
    # several times that.
    by_chance = 1.5 / len(times) * (1 + 2 * np.log(len(times)) / np.sqrt(series.shape[1]))
    if power.max() / variance < max(_MIN_COHERENCE, min(2 * by_chance, 0.9)):
        raise Unmeasurable("no frequency stands out")
    return float(peak)


@once_per_replica
def _rotation(replica: Replica) -> float:
    """Return the signed angular frequency at which the phase of the waves rotates.

    Raise `Unmeasurable` if the frames are too far apart to rule out aliasing, or cover too few
    periods.
    """
    movie, run, members = _movie(replica), replica.run, surviving_cycle(replica)
    peak = _strongest_frequency(movie)
    # Frames further apart than half the fastest period can alias. With three species a true peak
    # is positive.
    fastest_turn = movie.interval * run.game["linear_frequency"]
    aliased = fastest_turn > np.pi and not (peak > 0 and len(members) == 3)
    aliased = aliased or may_be_aliased(run, movie.times, peak)
    if aliased or abs(peak) * movie.interval * MIN_PER_PERIOD > 2 * np.pi:
        raise Unmeasurable(_TOO_FAR_APART)
    if abs(peak) * np.ptp(movie.times) < _MIN_PERIODS * 2 * np.pi:
        raise Unmeasurable(f"the frames cover fewer than {_MIN_PERIODS} periods")
    return peak


@measurement(
    "frequency $\\Omega$",
    Needs.MOVIE,
    topic=Topic.WAVES,
    units="radians / time",
    limits="It is NaN unless the peak holds a quarter of the variance.",
    traits=Trait.NONE,
    requires=(_cycle_for_frequency, *_MOVIE_REQUIREMENTS),
    remark=cycle_remark,
)
def frequency(replica: Replica) -> float:
    """The frequency Ω of the waves is the angular frequency at the peak of the complex field's
    power spectrum in time, summed over sites.
    """
    try:
        return abs(_rotation(replica))
    except NoCycle as reason:
        raise Unmeasurable(f"{reason}: {_ANY_GAME}") from None


@measurement(
    "wavelength $\\lambda$",
    Needs.MOVIE,
    topic=Topic.WAVES,
    units=LENGTH,
    limits="It is NaN unless a whole wave fits into the system, and the waves have a roughly even"
    " amplitude.",
    builds_on=("frequency",),
    requires=WAVE_REQUIREMENTS,
    remark=cycle_remark,
)
@once_per_replica
def wavelength(replica: Replica) -> float:
    """The wavelength λ is 2π over the median gradient of the wave's phase. The wave is the complex
    field times exp(iΩt), averaged over the last period.

    One snapshot, or the structure factor, gives waves that are far too long: both see the spirals'
    arrangement.
    """
    movie, rotation = _movie(replica), _rotation(replica)
    period, age = 2 * np.pi / abs(rotation), movie.times[-1] - movie.times
    weights = np.clip((period - age) / movie.interval, 0, 1) * np.exp(1j * rotation * movie.times)
    wave = np.tensordot(weights.astype(movie.fields.dtype), movie.fields, 1)
    space = replica.space.resampled(wave.shape)

    steps = [phase_steps(wave, axis) for axis in range(space.dim)]
    centred = [(step + np.roll(step, 1, axis)) / 2 for axis, step in enumerate(steps)]
    inside = (slice(1, -1) if space.closed else slice(None),) * space.dim
    cell = space.basis * np.divide(replica.space.shape, wave.shape)[:, None] / replica.space.side
    slopes = np.tensordot(np.linalg.inv(cell), centred, 1)  # in the unit of length
    gradient, amplitude = np.sqrt((slopes**2).sum(0))[inside], np.abs(wave[inside])
    reached = amplitude >= _FAINT_FRACTION * np.quantile(amplitude, 0.99)
    cycles = np.median(gradient[reached]) / (2 * np.pi)
    cores = core_count(wave[inside], space, reached) / reached.mean() if space.dim > 1 else 0
    if cores > _MAX_CORES * cycles**2 * section_area(replica.space) or is_uneven_as_noise(
        amplitude[reached]
    ):
        raise Unmeasurable("the phase is noise: places oscillate, but no wave joins them")
    in_step = abs(wave[inside][reached].mean()) > _IN_STEP * amplitude[reached].mean()
    if cycles * _longest_side(replica.space) < 0.9 or in_step:
        raise Unmeasurable("no wave fits in the system")
    return float(1 / cycles)


def _longest_side(space: Space) -> float:
    """Return the length of the system's longest side, in units of its side along x."""
    return float((np.linalg.norm(space.basis, axis=1) * space.shape).max() / space.side)


@measurement(
    "wave speed $v$",
    Needs.MOVIE,
    topic=Topic.WAVES,
    units=SPEED,
    builds_on=("frequency", "wavelength"),
    requires=WAVE_REQUIREMENTS,
    remark=cycle_remark,
)
def wave_speed(replica: Replica) -> float:
    """The speed of the waves is λΩ / 2π, from their wavelength λ and their angular frequency Ω."""
    return wavelength(replica) * frequency(replica) / (2 * np.pi)
