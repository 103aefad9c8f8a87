"""Extrapolates the thresholds of finite lattices to L = ∞.

They are taken to approach their limit as L^-θ. Three or four sizes hardly determine θ, so the
interval covers every θ from 1/2 to 4 that fits them.
"""

import math

import numpy as np
import scipy

from rpscore.analyses.answers import THRESHOLD, Answer, NoAnswerError, Number
from rpscore.analyses.observations import Observations
from rpscore.measurements.intervals import student_factor

MIN_ROWS = 3
_POWERS = np.geomspace(0.5, 4, 60)
_SLOW_POWERS = 0.05, 0.15, 0.3  # drifts that are too slow to extrapolate, such as a logarithmic one
_NO_FIT = 0.001  # the p-value below which the thresholds follow no power of L


def with_limit(answers: list[Answer], observations: Observations) -> list[Answer]:
    """Add the answer for L = ∞ to three or more answers over L. It may say why there is none."""
    if len(answers) < MIN_ROWS or "L" not in answers[0].labels:
        return answers
    limit = Answer({"L": math.inf})
    try:
        limit.numbers[THRESHOLD], may_be_slower = _limit(answers, observations)
        limit.notes += [
            "it assumes a drift as L^-1/2 or faster, but a slower one fits too"
        ] * may_be_slower
    except NoAnswerError as reason:
        limit.notes.append(str(reason))
    return [*answers, limit]


def _limit(answers: list[Answer], observations: Observations) -> tuple[Number, bool]:
    """Fit limit + a L^-θ to the thresholds, with an interval from the profile of χ² over θ.

    Also return whether a power θ below those that the interval covers would fit as well.
    """
    found = {
        answer.labels["L"]: number
        for answer in answers
        if (number := answer.numbers.get(THRESHOLD)) and math.isfinite(number.half_width)
    }
    if len(found) < MIN_ROWS:
        raise NoAnswerError(
            f"it takes {MIN_ROWS} thresholds with intervals to extrapolate, and there are"
            f" {len(found)}: see the notes of the other rows"
        )
    sizes, values = np.array(list(found)), np.array([number.value for number in found.values()])
    weights = np.array([number.weights for number in found.values()])
    degrees = observations.error_of(weights)[1].min()
    student = student_factor(degrees, observations.was_stopped)
    covariance = observations.covariance(weights)
    # Whatever else widens a threshold's interval, such as interpolation, counts as independent.
    whole = np.array([number.half_width / student for number in found.values()]) ** 2
    floor = 1e-3 * covariance.diagonal() + (1e-9 * np.abs(values).max()) ** 2 + 1e-300
    covariance += np.diag(np.maximum(whole - covariance.diagonal(), floor))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))

    def fitted(power: float) -> tuple[float, float, float]:
        """Return the limit, its standard error and χ², for one power θ."""
        design = whitening @ np.transpose([np.ones(len(sizes)), (sizes / sizes[-1]) ** -power])
        inverse, data = np.linalg.pinv(design), whitening @ (values - values[-1])
        misfit = np.sum((design @ inverse @ data - data) ** 2)
        return values[-1] + inverse[0] @ data, float(np.linalg.norm(inverse[0])), misfit

    best = int(np.argmin([fitted(power)[2] for power in _POWERS]))
    near = _POWERS[[max(best - 1, 0), min(best + 1, len(_POWERS) - 1)]]
    power = scipy.optimize.minimize_scalar(
        lambda power: fitted(power)[2], bounds=near, options={"xatol": 1e-10}
    ).x
    # Precise thresholds allow only a narrow range of powers, so the grid is refined round the best.
    closer = power * (1 + np.outer([-1, 1], np.geomspace(1e-9, 0.03, 60)).ravel())
    powers = np.sort(np.append(_POWERS, closer.clip(_POWERS[0], _POWERS[-1])))
    limits, errors, misfits = np.transpose([fitted(power) for power in powers])
    slower = min(fitted(power)[2] for power in _SLOW_POWERS) - misfits.min()
    if slower < -(student**2):
        raise NoAnswerError(
            "the thresholds drift too slowly with L to extrapolate: add larger sizes"
        )
    spare = len(sizes) - 2
    if scipy.special.fdtrc(spare, min(degrees, 1e6), misfits.min() / spare) < _NO_FIT:
        raise NoAnswerError(
            "the thresholds do not approach a limit as a power of L: add larger sizes, or leave"
            " out the smallest with `where`"
        )
    room = student**2 - (misfits - misfits.min())
    reach = np.where(room >= 0, errors * np.sqrt(room.clip(0)), np.nan)
    likelihoods = np.exp((room - student**2) / 2) * np.gradient(np.log(powers))
    value = np.average(limits, weights=likelihoods / errors**2)
    limit = Number(value, np.nanmin(limits - reach), np.nanmax(limits + reach))
    return limit, bool(slower < student**2)
