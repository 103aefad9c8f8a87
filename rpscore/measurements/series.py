"""The densities against time, and their averages over the time after the transient."""

from typing import Any, NamedTuple

import numpy as np

from rpscore.games.schedules import cycle_average_weights
from rpscore.measurements.absorption import ABSORBED, STILL, absorbed, died_out, loss_remarks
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

OF_SERIES: dict[str, Any] = {
    "topic": Topic.TIME,
    "traits": Trait.DENSITIES,
    "short_lived": ANY_AMOUNT,
}
DRIFTING = "while the densities still drift"
_BLOCKS = 8
_BINS, _DIGITS = 100, 4  # a density on the edge of a bin stays there to so many digits
_SLOW = 0.6  # of the variance, beyond which that among the blocks means a drift


class LateSeries(NamedTuple):
    """The samples after the transient that are evenly spaced."""

    interval: float
    values: np.ndarray  # (replica, species, time)

    @property
    def deviations(self) -> np.ndarray:
        """From each one's mean over time."""
        return self.values - self.values.mean(-1, keepdims=True)

    @property
    def slow_variance(self) -> np.ndarray:
        """That among the means of a few long blocks."""
        blocks = np.array_split(self.values, _BLOCKS, -1)
        return np.var([block.mean(-1) for block in blocks], 0, ddof=1)


def late_interval(run: RunData) -> float:
    """The time between two samples after the transient."""
    return float(np.diff(run.times[run.late_samples]).mean())


def late_series(run: RunData) -> LateSeries:
    """The densities after the transient. A measurement must require two or more `late_samples`."""
    final_densities(run)
    return LateSeries(late_interval(run), run.density[:, run.late_samples].swapaxes(1, 2))


def drifts(series: LateSeries) -> np.ndarray:
    """For each replica, whether the species that varies most does so over the whole time."""
    variance = series.values.var(-1)
    leading = np.arange(len(variance)), variance.argmax(1)
    return (series.slow_variance[leading] > _SLOW * variance[leading]) & (
        variance[leading] > STILL**2
    )


def series_remarks(run: RunData) -> list[str]:
    """For each replica, the note's words on why an average over time may not be a steady one."""
    series = late_series(run)
    count = series.values.shape[-1]
    if run.locks_onto_a_schedule(series.interval, count):
        return ["from samples that see only some phases of the schedule"] * run.replicas
    drifting = drifts(series) if count >= 4 * _BLOCKS else np.zeros(run.replicas, bool)
    span = series.interval * count
    is_slowly_driven = any(
        span / _BLOCKS < (schedule.period or 0) <= span for schedule in run.schedules
    )
    unsteady = "over only a few periods of the schedule" if is_slowly_driven else DRIFTING
    return [
        loss or (unsteady if is_drifting else "")
        for loss, is_drifting in zip(loss_remarks(run), drifting, strict=True)
    ]


def while_fluctuating(
    run: RunData, axis: np.ndarray, values: np.ndarray
) -> list[Curve | Unmeasurable]:
    """Each replica's part of `values`, which begin with (replica, species), unless it is absorbed.

    A species that has died out is NaN, and so is left out of the mean over the replicas.
    """
    values = values.astype(float)
    values[died_out(run)] = np.nan
    return [
        Unmeasurable(ABSORBED) if is_absorbed else Curve(axis, of_replica)
        for is_absorbed, of_replica in zip(absorbed(run), values, strict=True)
    ]


def _finite_population(run: RunData) -> str | None:
    if not run.individuals:
        return "an infinite population has no N: use `oscillation_amplitude`"
    return None


OF_FLUCTUATIONS: dict[str, Any] = OF_SERIES | {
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
    limits="at 256 even times, and 8 in each decade",
    **OF_SERIES,
)
def density_series(run: RunData) -> Curve:
    """Each species' density against time."""
    final_densities(run)
    return Curve(run.times, run.density.swapaxes(1, 2).clip(0, 1))


@measurement(
    "mean density",
    Needs.SERIES,
    axis=SPECIES,
    bounds=SHARE,
    requires=(late_samples(2),),
    batch_remarks=series_remarks,
    **OF_SERIES,
)
def mean_density(run: RunData) -> Curve:
    """Each species' density, averaged over the time after `transient`."""
    weights = cycle_average_weights(run.schedules, run.times[run.late_samples])
    means = np.average(late_series(run).values, -1, weights if run.schedules else None)
    return Curve(np.array(run.species), means.clip(0, 1))


@measurement(
    "$N$ × variance of the density",
    Needs.SPECTRUM,
    axis=SPECIES,
    limits="needs a finite N, and a run of many correlation times",
    requires=(_finite_population, late_samples(2 * _BLOCKS)),
    **OF_FLUCTUATIONS,
)
def density_variance(run: RunData) -> list[Curve | Unmeasurable]:
    """N times the variance in time of each species' density, after `transient`.

    The variance about a run's own mean falls short by that of the mean, which the blocks give.
    """
    series = late_series(run)
    variance = series.values.var(-1) + series.slow_variance / _BLOCKS
    return while_fluctuating(run, np.array(run.species), (run.individuals or 0) * variance)


@measurement(
    "probability density",
    Needs.SPECTRUM,
    axis=Axis("level", "density", "1"),
    per_species=True,
    limits=f"in {_BINS} bins from 0 to 1",
    requires=(late_samples(2),),
    **OF_FLUCTUATIONS,
)
def density_histogram(run: RunData) -> list[Curve | Unmeasurable]:
    """The distribution of each species' density over the time after `transient`."""
    bins = np.floor((late_series(run).values * _BINS).round(_DIGITS)).clip(0, _BINS - 1)
    shares = np.stack([(bins == own).mean(-1) for own in range(_BINS)], -1)
    return while_fluctuating(run, (np.arange(_BINS) + 0.5) / _BINS, shares * _BINS)


@measurement(
    "maxima in a unit of time",
    Needs.SPECTRUM,
    axis=SPECIES,
    units="1 / time",
    limits="noise adds more of them the closer the `samples` are, so set those",
    requires=(late_samples(3), even_samples),
    **OF_FLUCTUATIONS,
)
def maxima_density(run: RunData) -> list[Curve | Unmeasurable]:
    """How often each species' density has a maximum among its samples, after `transient`."""
    series = late_series(run)
    steps = np.diff(series.values)
    directions = np.sign(steps) * (np.abs(steps) > STILL * series.values[..., 1:])
    # A level stretch goes on in the direction that led to it, so a flat top counts once.
    latest = np.maximum.accumulate(np.arange(steps.shape[-1]) * (directions != 0), -1)
    turns = np.diff(np.take_along_axis(directions, latest, -1))
    return while_fluctuating(run, np.array(run.species), (turns == -2).mean(-1) / series.interval)
