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
_SLOW_POWER = 0.1  # stands for a drift that is too slow to extrapolate, such as a logarithmic one
_NO_FIT = 0.001  # the p-value below which the thresholds follow no power of L


def with_limit(answers: list[Answer], observations: Observations) -> list[Answer]:
    """Add the answer for L = ∞ to three or more answers over L. It may say why there is none."""
    if len(answers) < MIN_ROWS or "L" not in answers[0].labels:
        return answers
    limit = Answer({"L": math.inf})
    try:
        limit.numbers[THRESHOLD] = _limit(answers, observations)
    except NoAnswerError as reason:
        limit.notes.append(str(reason))
    return [*answers, limit]


def _limit(answers: list[Answer], observations: Observations) -> Number:
    """Fit limit + a L^-θ to the thresholds, with an interval from the profile of χ² over θ."""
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

    limits, errors, misfits = np.transpose([fitted(power) for power in _POWERS])
    if fitted(_SLOW_POWER)[2] < misfits.min() - student**2:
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
    step = np.abs(np.gradient(limits))[misfits.argmin()]  # the effect of the grid of powers
    value = np.average(limits, weights=np.exp(room / 2 - student**2 / 2) / errors**2)
    return Number(value, np.nanmin(limits - reach) - step, np.nanmax(limits + reach) + step)
