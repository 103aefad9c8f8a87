"""Oscillations of the global densities, in any game."""

import numpy as np
import scipy

from rpscore.measurements.absorption import ABSORBED_REASON, DENSITY_ROUNDING, absorbed, died_out
from rpscore.measurements.declaration import SHARE, Axis, Needs, measurement
from rpscore.measurements.requirements import (
    MIN_PER_PERIOD,
    even_samples,
    late_samples,
    may_be_aliased,
    unresolved_periods,
)
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.measurements.series import (
    DRIFT_REMARK,
    FLUCTUATION_DETAILS,
    fluctuating_curves,
    late_interval,
    late_series,
    series_remarks,
)
from rpscore.measurements.time_averages import hann_window

_BANDS_PER_OCTAVE = 16
_MIN_SAMPLES = 32
# At a lag of half a period, the autocorrelation must dip below 0 by this much, and by so many
# standard errors.
_MIN_DIP, _STANDARD_ERRORS = 0.1, 3
_TOO_FAR_APART = "the samples are too far apart to follow a period: raise `samples`"


def _resolved_period(run: RunData) -> str | None:
    """Return a reason if the samples are too far apart for the game's linear oscillation."""
    turn = late_interval(run) * run.game["linear_frequency"]
    return _TOO_FAR_APART if turn * MIN_PER_PERIOD > 2 * np.pi else None


_SPECTRUM_REQUIREMENTS = (late_samples(_MIN_SAMPLES), even_samples, _resolved_period)


def _spectrum_remarks(run: RunData) -> list[str]:
    """Return a remark on each replica's spectrum, above all if a schedule of rates is aliased."""
    if unresolved_periods(run, late_interval(run)):
        return [
            "from samples that are too far apart for the schedule, whose peaks are aliased"
        ] * run.replicas
    return series_remarks(run)


def _remarks_without_drift(run: RunData) -> list[str]:
    """Return the usual remark on each replica's time series, except that its densities drift.

    A slow oscillation looks like a drift, and the measurements of oscillations test for a true
    drift themselves.
    """
    return ["" if remark == DRIFT_REMARK else remark for remark in series_remarks(run)]


@measurement(
    "power $S(\\omega)$",
    Needs.SPECTRUM,
    axis=Axis("omega", "angular frequency $\\omega$", "radians / time", logarithmic=True),
    per_species=True,
    limits="Its integral ∫ S dω / π is `density_variance`. Where N is infinite, the factor N is"
    " left out.",
    requires=_SPECTRUM_REQUIREMENTS,
    **FLUCTUATION_DETAILS | {"batch_remarks": _spectrum_remarks},
)
def density_spectrum(run: RunData) -> list[Curve | Unmeasurable]:
    """The power spectrum of each species' density is S(ω) = N ∫ ⟨δa(0) δa(t)⟩ exp(iωt) dt, averaged
    over bands that are 4% wide.
    """
    series = late_series(run)
    window = hann_window(series.values.shape[-1])
    power = np.abs(scipy.fft.rfft(series.deviations * window)) ** 2
    power *= (run.individuals or 1) * series.interval / (window @ window)
    omega = 2 * np.pi * scipy.fft.rfftfreq(len(window), series.interval)
    # The lowest mode is left out with the mean, since subtracting the mean lowers that mode too.
    bands = np.arange(_BANDS_PER_OCTAVE, _BANDS_PER_OCTAVE * np.log2(len(omega) - 1))
    band_starts = np.unique(np.round(2 ** (bands / _BANDS_PER_OCTAVE)).astype(int))
    widths = np.diff(band_starts, append=len(omega))
    omega, power = (np.add.reduceat(array, band_starts, -1) / widths for array in (omega, power))
    return fluctuating_curves(run, omega, power)


@measurement(
    "oscillation amplitude",
    Needs.SPECTRUM,
    bounds=SHARE,
    limits="It includes the noise of the densities, which is of order 1/√N.",
    requires=(late_samples(_MIN_SAMPLES),),
    **FLUCTUATION_DETAILS | {"batch_remarks": _remarks_without_drift},
)
def oscillation_amplitude(run: RunData) -> list[float | Unmeasurable]:
    """The oscillation amplitude is the amplitude of a sine wave that has the same variance in time
    as the mean densities. The variance is averaged over the species.
    """

    def amplitude(densities: np.ndarray) -> float | Unmeasurable:
        """Return √(2 variance) of one replica's densities, which have the axes (species, time).

        The species that varies most must cross its mean three times, or else it is only drifting.
        """
        variances = densities[densities.any(1)].var(1)
        if not len(variances) or variances.max() < DENSITY_ROUNDING**2:
            return 0.0
        leading = densities[densities.var(1).argmax()]
        if np.count_nonzero(np.diff(leading > leading.mean())) < 3:
            return Unmeasurable("the densities drift, or the run covers under two periods")
        return float(np.sqrt(2 * variances.mean()))

    replicas = zip(late_series(run).values, absorbed(run), died_out(run), strict=True)
    return [
        Unmeasurable(ABSORBED_REASON) if is_absorbed else amplitude(densities[~is_gone])
        for densities, is_absorbed, is_gone in replicas
    ]


@measurement(
    "oscillation frequency",
    Needs.SPECTRUM,
    units="radians / time",
    limits="It is NaN unless the densities' autocorrelation in time dips clearly below 0.",
    requires=_SPECTRUM_REQUIREMENTS,
    **FLUCTUATION_DETAILS | {"batch_remarks": _remarks_without_drift},
)
def oscillation_frequency(run: RunData) -> list[float | Unmeasurable]:
    """The oscillation frequency is the angular frequency at the peak of the densities' power
    spectrum, summed over the species.
    """
    series, times = late_series(run), run.times[run.late_samples]

    def frequency(deviations: np.ndarray, is_absorbed: bool) -> float | Unmeasurable:
        """Return one replica's angular frequency, or the reason why it has none.

        `deviations` are its densities less their means, with the axes (species, time).
        """
        per_sample = (
            Unmeasurable(ABSORBED_REASON) if is_absorbed else _radians_per_sample(deviations)
        )
        if isinstance(per_sample, Unmeasurable):
            return per_sample
        omega = per_sample / series.interval
        return Unmeasurable(_TOO_FAR_APART) if may_be_aliased(run, times, omega) else omega

    return list(map(frequency, series.deviations, absorbed(run)))


def _radians_per_sample(deviations: np.ndarray) -> float | Unmeasurable:
    """Return the angular frequency of an oscillation in radians per sample, or why there is none.

    `deviations` has the axes (species, time). The autocorrelation gives a rough period, and the
    peak of the power spectrum near it is then interpolated.
    """
    if deviations.std(1).max() < DENSITY_ROUNDING:
        return Unmeasurable("nothing oscillates")
    if not (half_period := _half_period(deviations)):
        return Unmeasurable("no oscillation stands out from the noise, over three periods or more")
    length = scipy.fft.next_fast_len(8 * deviations.shape[1], real=True)
    power = (
        np.abs(scipy.fft.rfft(deviations * hann_window(deviations.shape[1]), length)) ** 2
    ).sum(0)
    low, high = (round(factor * length / (2 * half_period)) for factor in (0.6, 1.5))
    peak = low + int(power[low : min(high, len(power) - 1)].argmax())
    if peak * MIN_PER_PERIOD > length:
        return Unmeasurable(_TOO_FAR_APART)
    before, top, after = np.log(power[peak - 1 : peak + 2])
    # The peak is interpolated, as the top of the parabola through these three values.
    shift = np.clip((before - after) / (2 * (before - 2 * top + after)), -1, 1)
    return float(2 * np.pi * (peak + shift) / length)


def _half_period(deviations: np.ndarray) -> int | None:
    """Return half the period in samples, which is the lag of the autocorrelation's first dip.

    `deviations` has the axes (species, time). Return None if chance could give a dip so deep.
    """
    count = deviations.shape[1]
    power = (np.abs(scipy.fft.rfft(deviations, 2 * count)) ** 2).sum(0)
    covariance = scipy.fft.irfft(power)[: count // 2] / (count - np.arange(count // 2))
    correlation = covariance / covariance[0]
    if not (zero := int(np.argmax(correlation < 0))):
        return None
    dip = int(correlation[: 3 * zero + 1].argmin())
    error = np.sqrt((2 * (correlation[:zero] ** 2).sum() - 1) / count)  # Bartlett's
    return dip if -correlation[dip] > max(_MIN_DIP, _STANDARD_ERRORS * error) else None
