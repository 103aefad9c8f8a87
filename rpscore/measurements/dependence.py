"""How far the replicas of a batch are correlated, which widens the intervals of their mean.

In multispin coding each replica is a lane, which is one bit position of a machine word. The lanes
get the same proposals of updates, so they are not quite independent.
"""

from typing import NamedTuple

import numpy as np

from rpscore.measurements.run_data import RunData, Unmeasurable, once_per_run
from rpscore.releases.stored_noise import has_thinned_proposals

# In long May-Leonard runs, the mean of 512 lanes varies 0.8 to 1.4 times as much as it should.
_USUAL_CORRELATION = 0.25 / 511
# Divided by the number of sites, this is the correlation that the number of proposals does not
# explain. It was measured where lifetimes differ widely.
_RESIDUAL_CORRELATION = 0.02
_ENOUGH_LIFETIMES = 30
_SHORT_LIVED_BOUND = 6 / 511  # the correlation of vacancies, where the data cannot show it
_MAX_CORRELATION = 0.5
_MEMORY = 3  # reaction times after which a lane has forgotten a proposal
_SAMPLES_PER_DEGREE = 2.5  # samples per degree of freedom, as second differences overlap


class Dependence(NamedTuple):
    """How the replicas of a batch depend on one another.

    Either they fall into independent `streams` of random numbers, and the spread between the
    streams gives the error of their mean. Or any two of them have a known `correlation`.
    """

    streams: int | None = None  # the number of independent streams of random numbers
    correlation: float = 0.0  # between any two replicas
    degrees: float = np.inf  # the degrees of freedom with which the correlation is known
    among_points: bool = False  # other grid points may have used the same streams
    was_stopped: bool = False  # replicas were added until the interval looked narrow enough


class ReplicaLabels(NamedTuple):
    """Which replicas of its batch a run holds, if the user has selected or repeated some."""

    numbers: np.ndarray  # the coordinate `replica`. Modulo the number of streams, it is the stream
    originals: np.ndarray  # for each replica, the position of the first that is a copy of it


@once_per_run
def replica_labels(run: RunData) -> ReplicaLabels | None:
    """Identify the replicas of a run that the user may have selected, reordered or repeated.

    Return None for the usual replicas 0, 1, 2 and so on. Concatenated runs repeat their numbers
    too, so a replica counts as a copy of another only if it also has the same data.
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
    """Work out how the replicas of a batch are correlated in one measurement.

    Replicas that were simulated as lanes (multispin coding) got the same proposals of updates. They
    share far more of a quantity that follows the latest proposals. For such a quantity,
    `short_lived` is its correlation as a multiple of the vacancy density's. Otherwise it is 0.
    """
    parameters = run.parameters
    if parameters.get("layout") in (None, "scalar"):
        return Dependence()
    among_points = bool(parameters.get("shares_streams", parameters["layout"] == "points"))
    if parameters["streams"] or among_points:
        return Dependence(streams=parameters["streams"], among_points=among_points)
    if short_lived:
        of_vacancies = _dependence_from_vacancies(run)
        return of_vacancies._replace(
            correlation=min(short_lived * of_vacancies.correlation, _MAX_CORRELATION)
        )
    if parameters["layout"] == "wide":
        return Dependence(correlation=_correlation_from_lifetimes(run))
    if has_thinned_proposals(run.parameters) or "extinction_time" not in run:
        return Dependence(correlation=_USUAL_CORRELATION)
    return Dependence(correlation=max(_USUAL_CORRELATION, _correlation_from_lifetimes(run)))


def _correlation_from_lifetimes(run: RunData) -> float:
    """Estimate the correlation between lanes (bit-parallel replicas) from their extinction times.

    It exceeds the usual one where lifetimes are short. What lanes share is mainly the number of
    updates that are proposed in a lifetime T. That varies as a Poisson count, and shifts all their
    lifetimes alike by T / sqrt(proposals).
    """
    sites = run.parameters["L"] ** run.parameters["dim"]
    lost_at = run.read("extinction_time")[: run.replicas]
    lifetimes = lost_at[lost_at > 0]
    if len(lifetimes) < _ENOUGH_LIFETIMES or not lifetimes.var():
        return _RESIDUAL_CORRELATION / sites
    proposals = (
        (1 + has_thinned_proposals(run.parameters))
        * run.game["fastest_rate"]
        * sites
        * lifetimes.mean()
    )
    return float(
        lifetimes.mean() ** 2 / proposals / lifetimes.var() + _RESIDUAL_CORRELATION / sites
    )


def _dependence_from_vacancies(run: RunData) -> Dependence:
    """Estimate how far the vacancy density is correlated between lanes (bit-parallel replicas).

    Noise that the lanes share does not average out, so their mean is rougher in time than that of
    independent replicas. Roughness is measured by second differences. With too few data, a safe
    bound is returned.
    """
    try:
        times, vacancy = run.times, 1 - run.density.sum(2)
    except Unmeasurable:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    if len(times) < 2:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    late = vacancy[:, len(times) // 2 :]
    lag = int(np.ceil(_MEMORY / run.game["fastest_rate"] / np.median(np.diff(times))))
    second_differences = late[:, 2 * lag :] - 2 * late[:, lag:-lag] + late[:, : -2 * lag]
    if second_differences.shape[1] < 8 or len(second_differences) < 2 or not late[:, -1].var() > 0:
        return Dependence(correlation=_SHORT_LIVED_BOUND)
    by_chance = second_differences.var(0, ddof=1).mean() / len(second_differences)
    shared_variance = ((second_differences.mean(0) ** 2).mean() - by_chance) / 6
    correlation = float(
        np.clip(shared_variance / late[:, -1].var(ddof=1), _USUAL_CORRELATION, _MAX_CORRELATION)
    )
    degrees = second_differences.shape[1] / _SAMPLES_PER_DEGREE / min(lag, 2)
    return Dependence(correlation=correlation, degrees=degrees)
