"""How far the replicas of a batch depend on one another, because as lanes they shared their offers."""

from typing import NamedTuple

import numpy as np

from rpscore.estimators.recording import Recording

_USUAL = 0.25 / 511  # in long May-Leonard runs, the mean of 512 lanes varies 0.8 to 1.4 times as much as it should
_LOCAL = ("vacancy_density", "like_neighbours")  # these follow the latest offers, so lanes share far more
_LOCAL_BOUND = 6 / 511
_MEMORY = 3  # reaction times after which a lane has forgotten an offer
_SAMPLES_PER_DEGREE = 2.5  # second differences overlap


class Dependence(NamedTuple):
    streams: int | None = None  # the batch is this many independent parts, whose spread must tell the rest
    correlation: float = 0.0  # or else: that between any two replicas,
    degrees: float = np.inf  # known with these degrees of freedom


def dependence(recording: Recording, name: str) -> Dependence:
    parameters = recording.parameters
    if parameters.get("layout") not in ("replicas", "tiles"):
        return Dependence()
    if parameters["streams"]:
        return Dependence(streams=parameters["streams"])
    return _from_vacancies(recording) if name in _LOCAL else Dependence(correlation=_USUAL)


def _from_vacancies(recording: Recording) -> Dependence:
    """What lanes share is short-lived, so it shows as roughness in time of their mean, beyond that of chance."""
    times, vacancy = recording.read("time"), 1 - recording.density.sum(2)
    late = vacancy[:, len(times) // 2 :]
    lag = int(np.ceil(_MEMORY / recording.game["fastest_rate"] / times[1]))
    bends = late[:, 2 * lag :] - 2 * late[:, lag:-lag] + late[:, : -2 * lag]
    if bends.shape[1] < 8 or len(bends) < 2 or not late[:, -1].var() > 0:
        return Dependence(correlation=_LOCAL_BOUND)
    shared = ((bends.mean(0) ** 2).mean() - bends.var(0, ddof=1).mean() / len(bends)) / 6
    correlation = float(np.clip(shared / late[:, -1].var(ddof=1), _USUAL, 0.5))
    return Dependence(correlation=correlation, degrees=bends.shape[1] / _SAMPLES_PER_DEGREE / min(lag, 2))
