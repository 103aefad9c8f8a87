"""What all fits by least squares share: their weights, intervals and goodness of fit.

The weights ignore the correlations between points, which a few streams cannot estimate well enough
to invert. The intervals and the p-value do allow for those correlations.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from rpscore.analyses.answers import NoAnswerError, Number
from rpscore.analyses.observations import Matrix, Observations, scaled_rows
from rpscore.measurements.intervals import student_factor

POOR_FIT = 0.01  # below this p-value, a fit's intervals are widened to match its residuals
_PRIOR_DEGREES = 30  # the weight of the trend of all variances, against one point's own estimate
_SINGULAR = 1e-7  # a parameter is undetermined if the others can mimic it to this accuracy


def errors_for_weighting(observations: Observations) -> np.ndarray:
    """Return the standard errors by which a fit divides its residuals.

    A variance from a few streams is noisy, and a point would count too much if its variance came
    out small by chance. So each is drawn towards a power law in the value that is fitted to all.
    """
    values, is_noisy = observations.values, observations.standard_errors > 0
    is_positive = bool((values > 0).all())
    if not is_noisy.any():
        return values if is_positive else np.ones(len(values))
    errors = np.maximum(observations.standard_errors, observations.standard_errors[is_noisy].min())
    own = np.log(errors**2 * observations.replicas)
    terms = [np.ones(len(own)), *([np.log(values)] if is_positive and len(own) > 2 else [])]
    design = np.transpose(terms)
    trend = design @ np.linalg.lstsq(design, own)[0]
    degrees = observations.own_degrees
    # The trend is trusted less if the variances scatter round it by more than their own noise.
    scatter = max(np.mean((own - trend) ** 2 - 2 / degrees), 2 / _PRIOR_DEGREES)
    trust = scatter / (scatter + 2 / degrees)
    return np.sqrt(np.exp(trust * own + (1 - trust) * trend) / observations.replicas)


class Fit(NamedTuple):
    """The best values of a fit's free parameters, and how well the fit describes the data."""

    numbers: list[Number]
    chi_squared: float
    p_value: float  # NaN if the data have no errors, or no more points than the fit has parameters
    widening: float  # the factor by which the intervals were widened for a poor fit


def _squared_norm_of_covariance(errors: Matrix) -> float:
    """Return the sum of the squared entries of E Eᵀ, from the cheaper of E Eᵀ and Eᵀ E."""
    is_used = errors != 0
    by_stream, by_value = ((is_used.sum(axis).astype(float) ** 2).sum() for axis in (0, 1))
    return float(((errors @ errors.T if by_stream < by_value else errors.T @ errors) ** 2).sum())


def _goodness(
    observations: Observations, sigmas: np.ndarray, basis: np.ndarray, chi_squared: float
) -> tuple[float, float]:
    """Return the ratio of χ² to what noise alone would give, and the p-value of that ratio.

    The orthonormal columns of `basis` span the changes that the fit can absorb. With correlated
    points χ² is a weighted sum of squares, which is matched to an F distribution by its variance.
    """
    errors = scaled_rows(observations.errors, 1 / sigmas)
    absorbed = basis.T @ errors
    total = (errors**2).sum()
    if (expected := total - (absorbed**2).sum()) <= 1e-12 * total:
        return math.nan, math.nan
    squares = (
        _squared_norm_of_covariance(errors)
        - 2 * ((errors @ absorbed.T) ** 2).sum()
        + ((absorbed @ absorbed.T) ** 2).sum()
    )
    terms = np.clip(expected**2 / max(squares, 1e-300), 1, len(sigmas) - basis.shape[1])
    degrees = np.median(observations.own_degrees)
    ratio = chi_squared / expected
    return ratio, float(scipy.special.fdtrc(terms, terms * degrees, ratio))


def fit_with_intervals(
    observations: Observations,
    sigmas: np.ndarray,
    best: dict[str, float],
    residuals: np.ndarray,
    derivatives: np.ndarray,
) -> Fit:
    """Give the `best` values of a fit their intervals, or raise `NoAnswerError` if they have none.

    `residuals` and the model's `derivatives` (observation, parameter) are divided by `sigmas`.
    Columns beyond those of `best` belong to parameters that are fitted but not reported. If the
    observations have no errors, the scatter of the residuals stands in for them.
    """
    norms = np.linalg.norm(derivatives, axis=0)
    basis, singular, directions = np.linalg.svd(derivatives / np.where(norms, norms, 1), False)
    if singular[-1] <= _SINGULAR * singular[0]:
        name = list(best)[np.abs(directions[-1, : len(best)]).argmax()]
        raise NoAnswerError(
            f"the data do not determine {name}: widen the range, or simplify the fit"
        )
    inverse = ((directions.T / singular) @ basis.T / norms[:, None])[: len(best)]
    weights, chi_squared = inverse / sigmas, float(residuals @ residuals)
    spare, p_value, widening = len(sigmas) - len(norms), math.nan, 1.0
    if not observations.standard_errors.any():
        scatter = math.sqrt(chi_squared / spare) * student_factor(spare) if spare else math.nan
        half_widths = scatter * np.linalg.norm(inverse, axis=1)
    else:
        if spare:
            ratio, p_value = _goodness(observations, sigmas, basis, chi_squared)
            widening = math.sqrt(ratio) if p_value < POOR_FIT else 1
        half_widths = widening * observations.half_widths(weights)
    numbers = [
        Number(value, value - half_width, value + half_width, row)
        for value, half_width, row in zip(best.values(), half_widths, weights, strict=True)
    ]
    return Fit(numbers, chi_squared, p_value, widening)
