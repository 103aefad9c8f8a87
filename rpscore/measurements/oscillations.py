"""Oscillations of the global densities, in any game."""

import numpy as np
import scipy

from rpscore.measurements.absorption import ABSORBED, STILL, absorbed, died_out
from rpscore.measurements.declaration import SHARE, Axis, Needs, measurement
from rpscore.measurements.requirements import (
    LEAST_PER_PERIOD,
    even_samples,
    late_samples,
    may_be_aliased,
    unresolved_periods,
)
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.measurements.series import (
    DRIFTING,
    OF_FLUCTUATIONS,
    late_interval,
    late_series,
    series_remarks,
    while_fluctuating,
)

_BANDS_PER_OCTAVE = 16
_LEAST_SAMPLES = 32
_LEAST_DIP, _STANDARD_ERRORS = 0.1, 3  # of the correlation in time, half a period on
_TOO_FAR_APART = "the samples are too far apart to follow a period: raise `samples`"


def _resolved_period(run: RunData) -> str | None:
    turn = late_interval(run) * run.game["linear_frequency"]
    return _TOO_FAR_APART if turn * LEAST_PER_PERIOD > 2 * np.pi else None


_FOR_A_SPECTRUM = (late_samples(_LEAST_SAMPLES), even_samples, _resolved_period)


def _spectrum_remarks(run: RunData) -> list[str]:
    if unresolved_periods(run, late_interval(run)):
        return [
            "from samples that are too far apart for the schedule, whose peaks are aliased"
        ] * run.replicas
    return series_remarks(run)


def _remarks_without_drift(run: RunData) -> list[str]:
    """A slow oscillation looks like a drift, and these measurements test for a true drift."""
    return ["" if remark == DRIFTING else remark for remark in series_remarks(run)]


def _hann(length: int) -> np.ndarray:
    return np.hanning(length + 2)[1:-1]


@measurement(
    "power $S(\\omega)$",
    Needs.SPECTRUM,
    axis=Axis("omega", "angular frequency $\\omega$", "radians / time", logarithmic=True),
    per_species=True,
    limits="∫ S dω / π is `density_variance`; without N where that is infinite",
    requires=_FOR_A_SPECTRUM,
    **OF_FLUCTUATIONS | {"batch_remarks": _spectrum_remarks},
)
def density_spectrum(run: RunData) -> list[Curve | Unmeasurable]:
    """S(ω) = N ∫ ⟨δa(0) δa(t)⟩ exp(iωt) dt for each species, in bands 4% wide."""
    series = late_series(run)
    window = _hann(series.values.shape[-1])
    power = np.abs(scipy.fft.rfft(series.deviations * window)) ** 2
    power *= (run.individuals or 1) * series.interval / (window @ window)
    omega = 2 * np.pi * scipy.fft.rfftfreq(len(window), series.interval)
    # The lowest mode is left out with the mean, since taking that away lowers it too.
    bands = np.arange(_BANDS_PER_OCTAVE, _BANDS_PER_OCTAVE * np.log2(len(omega) - 1))
    firsts = np.unique(np.round(2 ** (bands / _BANDS_PER_OCTAVE)).astype(int))
    widths = np.diff(firsts, append=len(omega))
    omega, power = (np.add.reduceat(own, firsts, -1) / widths for own in (omega, power))
    return while_fluctuating(run, omega, power)


@measurement(
    "oscillation amplitude",
    Needs.SPECTRUM,
    bounds=SHARE,
    limits="holds the noise of order 1/√N too",
    requires=(late_samples(_LEAST_SAMPLES),),
    **OF_FLUCTUATIONS | {"batch_remarks": _remarks_without_drift},
)
def oscillation_amplitude(run: RunData) -> list[float | Unmeasurable]:
    """That of a sine wave with the densities' variance in time, averaged over the species."""

    def amplitude(densities: np.ndarray) -> float | Unmeasurable:
        variances = densities[densities.any(1)].var(1)
        if not len(variances) or variances.max() < STILL**2:
            return 0.0
        leading = densities[densities.var(1).argmax()]
        if np.count_nonzero(np.diff(leading > leading.mean())) < 3:
            return Unmeasurable("the densities drift, or the run covers under two periods")
        return float(np.sqrt(2 * variances.mean()))

    replicas = zip(late_series(run).values, absorbed(run), died_out(run), strict=True)
    return [
        Unmeasurable(ABSORBED) if is_absorbed else amplitude(densities[~is_gone])
        for densities, is_absorbed, is_gone in replicas
    ]


@measurement(
    "oscillation frequency",
    Needs.SPECTRUM,
    units="radians / time",
    limits="their correlation in time must dip clearly below 0",
    requires=_FOR_A_SPECTRUM,
    **OF_FLUCTUATIONS | {"batch_remarks": _remarks_without_drift},
)
def oscillation_frequency(run: RunData) -> list[float | Unmeasurable]:
    """Angular: the peak of the densities' power spectrum, summed over the species."""
    series, times = late_series(run), run.times[run.late_samples]

    def frequency(deviations: np.ndarray, is_absorbed: bool) -> float | Unmeasurable:
        found = Unmeasurable(ABSORBED) if is_absorbed else _radians_per_sample(deviations)
        if isinstance(found, Unmeasurable):
            return found
        omega = found / series.interval
        return Unmeasurable(_TOO_FAR_APART) if may_be_aliased(run, times, omega) else omega

    return list(map(frequency, series.deviations, absorbed(run)))


def _radians_per_sample(deviations: np.ndarray) -> float | Unmeasurable:
    if deviations.std(1).max() < STILL:
        return Unmeasurable("nothing oscillates")
    if not (half_period := _half_period(deviations)):
        return Unmeasurable("no oscillation stands out from the noise, over three periods or more")
    length = scipy.fft.next_fast_len(8 * deviations.shape[1], real=True)
    power = (np.abs(scipy.fft.rfft(deviations * _hann(deviations.shape[1]), length)) ** 2).sum(0)
    low, high = (round(factor * length / (2 * half_period)) for factor in (0.6, 1.5))
    peak = low + int(power[low : min(high, len(power) - 1)].argmax())
    if peak * LEAST_PER_PERIOD > length:
        return Unmeasurable(_TOO_FAR_APART)
    before, top, after = np.log(power[peak - 1 : peak + 2])
    shift = np.clip((before - after) / (2 * (before - 2 * top + after)), -1, 1)  # of a parabola
    return float(2 * np.pi * (peak + shift) / length)


def _half_period(deviations: np.ndarray) -> int | None:
    """The lag of the correlation's first dip, if chance would not give one so deep."""
    count = deviations.shape[1]
    power = (np.abs(scipy.fft.rfft(deviations, 2 * count)) ** 2).sum(0)
    covariance = scipy.fft.irfft(power)[: count // 2] / (count - np.arange(count // 2))
    correlation = covariance / covariance[0]
    if not (zero := int(np.argmax(correlation < 0))):
        return None
    dip = int(correlation[: 3 * zero + 1].argmin())
    error = np.sqrt((2 * (correlation[:zero] ** 2).sum() - 1) / count)  # Bartlett's
    return dip if -correlation[dip] > max(_LEAST_DIP, _STANDARD_ERRORS * error) else None
