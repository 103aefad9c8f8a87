"""How far the replicas of a batch depend on one another, because as lanes they shared offers."""

from typing import NamedTuple

import numpy as np

from rpscore.measurements.run_data import RunData, Unmeasurable, once_per_run
from rpscore.releases.stored_noise import has_thinned_proposals

# In long May-Leonard runs, the mean of 512 lanes varies 0.8 to 1.4 times as much as it should.
_USUAL = 0.25 / 511
_OTHERWISE_SHARED = 0.02  # over the number of sites; measured where lifetimes differ widely
_ENOUGH_LIFETIMES = 30
_SHORT_LIVED_BOUND = 6 / 511
_STRONGEST = 0.5
_MEMORY = 3  # reaction times after which a lane has forgotten an offer
_SAMPLES_PER_DEGREE = 2.5  # second differences overlap


class Dependence(NamedTuple):
    """Either a number of independent parts, whose spread must tell the rest, or a correlation."""

    streams: int | None = None
    correlation: float = 0.0  # between any two replicas
    degrees: float = np.inf  # of freedom, with which that is known
    among_points: bool = False  # other points may have shared its streams


class ReplicaLabels(NamedTuple):
    """Which replicas of its batch a run holds, if the user has selected or repeated some."""

    numbers: np.ndarray  # the coordinate `replica`. Modulo the number of streams, it is the stream
    originals: np.ndarray  # for each replica, the position of the first that is a copy of it


@once_per_run
def replica_labels(run: RunData) -> ReplicaLabels | None:
    """None for the usual replicas 0, 1, 2 and so on.

    Concatenated runs repeat their numbers too, so a copy must also have the same data.
    """
    if "replica" not in run or (numbers := run.read("replica")).dtype.kind not in "iu":
        return None
    numbers, positions = numbers[: run.replicas], np.arange(run.replicas)
    if np.array_equal(numbers, positions):
        return None
    if len(np.unique(numbers)) == len(numbers):
        return ReplicaLabels(numbers, positions)
    first_with: dict[tuple, int] = {}
    originals = [
        first_with.setdefault((number, run.checksum(position)), position)
        for position, number in enumerate(numbers.tolist())
    ]
    return ReplicaLabels(numbers, np.array(originals))


def dependence(run: RunData, short_lived: float) -> Dependence:
    """For one measurement. Lanes share far more of a quantity that follows the latest offers."""
    parameters = run.parameters
    if parameters.get("layout") in (None, "scalar"):
        return Dependence()
    among_points = bool(parameters.get("shares_streams", parameters["layout"] == "points"))
    if parameters["streams"] or among_points:
        return Dependence(streams=parameters["streams"], among_points=among_points)
    if short_lived:
        found = _from_vacancies(run)
        return found._replace(correlation=min(short_lived * found.correlation, _STRONGEST))
    if parameters["layout"] == "wide":
        return Dependence(correlation=_from_lifetimes(run))
    if has_thinned_proposals(run.parameters) or "extinction_time" not in run:
        return Dependence(correlation=_USUAL)
    return Dependence(correlation=max(_USUAL, _from_lifetimes(run)))


def _from_lifetimes(run: RunData) -> float:
    """Estimate the correlation, which exceeds the usual one where lifetimes are short.

    What lanes share is mainly the number of offers that they get in a lifetime T. That varies as a
    Poisson count, and shifts all their lifetimes alike by T / sqrt(offers).
    """
    sites = run.parameters["L"] ** run.parameters["dim"]
    lost_at = run.read("extinction_time")[: run.replicas]
    lifetimes = lost_at[lost_at > 0]
    if len(lifetimes) < _ENOUGH_LIFETIMES or not lifetimes.var():
        return _OTHERWISE_SHARED / sites
    offers = (
        (1 + has_thinned_proposals(run.parameters))
        * run.game["fastest_rate"]
        * sites
        * lifetimes.mean()
    )
    return float(lifetimes.mean() ** 2 / offers / lifetimes.var() + _OTHERWISE_SHARED / sites)


def _from_vacancies(run: RunData) -> Dependence:
    """What lanes share shows as roughness in time of their mean, beyond that of chance."""
    try:
        times, vacancy = run.times, 1 - run.density.sum(2)
    except Unmeasurable:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    if len(times) < 2:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    late = vacancy[:, len(times) // 2 :]
    lag = int(np.ceil(_MEMORY / run.game["fastest_rate"] / np.median(np.diff(times))))
    bends = late[:, 2 * lag :] - 2 * late[:, lag:-lag] + late[:, : -2 * lag]
    if bends.shape[1] < 8 or len(bends) < 2 or not late[:, -1].var() > 0:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    by_chance = bends.var(0, ddof=1).mean() / len(bends)
    shared_variance = ((bends.mean(0) ** 2).mean() - by_chance) / 6
    correlation = float(np.clip(shared_variance / late[:, -1].var(ddof=1), _USUAL, _STRONGEST))
    degrees = bends.shape[1] / _SAMPLES_PER_DEGREE / min(lag, 2)
    return Dependence(correlation=correlation, degrees=degrees)
