"""The densities against time, and their averages over the time after the transient."""

from typing import Any, NamedTuple

import numpy as np

from rpscore.games.schedules import cycle_average_weights
from rpscore.measurements.absorption import (
    ABSORBED_REASON,
    DENSITY_ROUNDING,
    absorbed,
    died_out,
    loss_remarks,
)
from rpscore.measurements.declaration import (
    ANY_AMOUNT,
    SHARE,
    SPECIES,
    TIME,
    Axis,
    Needs,
    Topic,
    measurement,
)
from rpscore.measurements.densities import final_densities
from rpscore.measurements.requirements import even_samples, late_samples
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable
from rpscore.models.point import Trait

SERIES_DETAILS: dict[str, Any] = {
    "topic": Topic.TIME,
    "traits": Trait.DENSITIES,
    "short_lived": ANY_AMOUNT,
}
DRIFT_REMARK = "while the densities still drift"
_BLOCKS = 8
_BINS, _DIGITS = 100, 4  # a density on the edge of a bin stays there to so many digits
# Densities drift if more than this fraction of their variance lies between blocks.
_MAX_SLOW_VARIANCE = 0.6


class LateSeries(NamedTuple):
    """The densities at the evenly spaced times after the transient, which are `interval` apart."""

    interval: float
    values: np.ndarray  # (replica, species, time)

    @property
    def deviations(self) -> np.ndarray:
        """The densities less their means over time, with the axes (replica, species, time)."""
        return self.values - self.values.mean(-1, keepdims=True)

    @property
    def slow_variance(self) -> np.ndarray:
        """The variance among the means of a few long blocks of time, by (replica, species)."""
        blocks = np.array_split(self.values, _BLOCKS, -1)
        return np.var([block.mean(-1) for block in blocks], 0, ddof=1)


def late_interval(run: RunData) -> float:
    """Return the mean time between two samples of the densities after the transient."""
    return float(np.diff(run.times[run.late_samples]).mean())


def late_series(run: RunData) -> LateSeries:
    """Return the time series of the densities after the transient.

    A measurement that calls this must require two or more `late_samples`.
    """
    final_densities(run)  # raises `Unmeasurable` if the run stopped early or was overfilled
    return LateSeries(late_interval(run), run.density[:, run.late_samples].swapaxes(1, 2))


def drifts(series: LateSeries) -> np.ndarray:
    """Say for each replica whether its densities drift, and do not just fluctuate about a mean.

    They drift if the species that varies most has most of its variance between long blocks of time.
    """
    variance = series.values.var(-1)
    leading = np.arange(len(variance)), variance.argmax(1)
    return (series.slow_variance[leading] > _MAX_SLOW_VARIANCE * variance[leading]) & (
        variance[leading] > DENSITY_ROUNDING**2
    )


def series_remarks(run: RunData) -> list[str]:
    """Return a remark for each replica on why its average over time may not be a steady state's.

    The reasons are a lost species, a drift, or a schedule of rates that is badly sampled. The
    remark is '' if none applies.
    """
    series = late_series(run)
    count = series.values.shape[-1]
    if run.locks_onto_a_schedule(series.interval, count):
        return ["from samples that see only some phases of the schedule"] * run.replicas
    drifting = drifts(series) if count >= 4 * _BLOCKS else np.zeros(run.replicas, bool)
    span = series.interval * count
    is_slowly_driven = any(
        span / _BLOCKS < (schedule.period or 0) <= span for schedule in run.schedules
    )
    unsteady = "over only a few periods of the schedule" if is_slowly_driven else DRIFT_REMARK
    return [
        loss or (unsteady if is_drifting else "")
        for loss, is_drifting in zip(loss_remarks(run), drifting, strict=True)
    ]


def fluctuating_curves(
    run: RunData, axis: np.ndarray, values: np.ndarray
) -> list[Curve | Unmeasurable]:
    """Split `values`, whose axes begin with (replica, species), into a curve for each replica.

    A replica in an absorbing state no longer fluctuates, and gets `Unmeasurable` instead. A species
    that has died out gets NaN. Both are thus left out of the mean over the replicas.
    """
    values = values.astype(float)
    values[died_out(run)] = np.nan
    return [
        Unmeasurable(ABSORBED_REASON) if is_absorbed else Curve(axis, of_replica)
        for is_absorbed, of_replica in zip(absorbed(run), values, strict=True)
    ]


def finite_population(run: RunData) -> str | None:
    """Return a reason if the model has no finite population size N, or else None."""
    if not run.individuals:
        return "an infinite population has no N: use `oscillation_amplitude`"
    return None


FLUCTUATION_DETAILS: dict[str, Any] = SERIES_DETAILS | {
    "of_fluctuations": True,
    "batch_remarks": series_remarks,
    "gaps": "where a species has died out",
}


@measurement(
    "density",
    Needs.LOG_SERIES,
    axis=TIME,
    per_species=True,
    bounds=SHARE,
    limits="By default it is recorded at 256 evenly spaced times, and at 8 more in each decade of"
    " time.",
    **SERIES_DETAILS,
)
def density_series(run: RunData) -> Curve:
    """The density series is the mean density of each species, as a function of time."""
    final_densities(run)  # raises `Unmeasurable` if the run stopped early or was overfilled
    return Curve(run.times, run.density.swapaxes(1, 2).clip(0, 1))


@measurement(
    "mean density",
    Needs.SERIES,
    axis=SPECIES,
    bounds=SHARE,
    requires=(late_samples(2),),
    batch_remarks=series_remarks,
    **SERIES_DETAILS,
)
def mean_density(run: RunData) -> Curve:
    """The mean density of each species is its average over space, and over the time after
    `transient`.
    """
    weights = cycle_average_weights(run.schedules, run.times[run.late_samples])
    means = np.average(late_series(run).values, -1, weights if run.schedules else None)
    return Curve(np.array(run.species), means.clip(0, 1))


@measurement(
    "$N$ × variance of the density",
    Needs.SPECTRUM,
    axis=SPECIES,
    limits="It needs a finite N, and a run that lasts for many correlation times.",
    requires=(finite_population, late_samples(2 * _BLOCKS)),
    **FLUCTUATION_DETAILS,
)
def density_variance(run: RunData) -> list[Curve | Unmeasurable]:
    """The density variance is N times the variance in time of each species' mean density, after
    `transient`. N is the size of the system.

    The variance about a replica's own mean falls short by the variance of that mean. This is
    estimated from long blocks of time, and added.
    """
    series = late_series(run)
    variance = series.values.var(-1) + series.slow_variance / _BLOCKS
    return fluctuating_curves(run, np.array(run.species), (run.individuals or 0) * variance)


@measurement(
    "probability density",
    Needs.SPECTRUM,
    axis=Axis("level", "density", "1"),
    per_species=True,
    limits=f"It has {_BINS} bins between the densities 0 and 1.",
    requires=(late_samples(2),),
    **FLUCTUATION_DETAILS,
)
def density_histogram(run: RunData) -> list[Curve | Unmeasurable]:
    """The histogram shows how each species' density is distributed over the time after
    `transient`.
    """
    bins = np.floor((late_series(run).values * _BINS).round(_DIGITS)).clip(0, _BINS - 1)
    shares = np.stack([(bins == level).mean(-1) for level in range(_BINS)], -1)
    return fluctuating_curves(run, (np.arange(_BINS) + 0.5) / _BINS, shares * _BINS)


@measurement(
    "maxima in a unit of time",
    Needs.SPECTRUM,
    axis=SPECIES,
    units="1 / time",
    limits="Noise adds more maxima the closer the samples lie together, so set `samples` yourself.",
    requires=(late_samples(3), even_samples),
    **FLUCTUATION_DETAILS,
)
def maxima_density(run: RunData) -> list[Curve | Unmeasurable]:
    """The density of maxima is the number of local maxima in each species' series of densities, per
    unit of time after `transient`.
    """
    series = late_series(run)
    steps = np.diff(series.values)
    directions = np.sign(steps) * (np.abs(steps) > DENSITY_ROUNDING * series.values[..., 1:])
    # A plateau goes on in the direction that led to it, so a flat top counts once.
    latest = np.maximum.accumulate(np.arange(steps.shape[-1]) * (directions != 0), -1)
    turns = np.diff(np.take_along_axis(directions, latest, -1))
    return fluctuating_curves(run, np.array(run.species), (turns == -2).mean(-1) / series.interval)
