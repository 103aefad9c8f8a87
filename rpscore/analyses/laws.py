"""Fits laws to the observations, and ranks them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from rpscore.analyses.answers import (
    Answer,
    FittedCurve,
    NoAnswerError,
    Number,
    proposals_at_observations,
)
from rpscore.analyses.least_squares import POOR_FIT, errors_for_weighting, fit_with_intervals
from rpscore.analyses.observations import Observations
from rpscore.formulas.formula import Formula

if TYPE_CHECKING:
    from rpscore.analyses.declaration import Analysis

# Each named law is a straight line, if x, the value or both are put on a logarithmic axis.
LOGARITHMIC_AXES = {"power": "xy", "exponential": "y", "logarithmic": "x", "linear": ""}
Model = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the free values and x to the value


@dataclass(frozen=True)
class Law:
    """A law to fit: one of the named ones, or a formula with the starting values of its names."""

    name: str
    formula: Formula | None = None
    free: tuple[tuple[str, float], ...] = (("a", math.nan), ("b", math.nan))

    @property
    def free_names(self) -> list[str]:
        """The names whose values are fitted."""
        return [name for name, _ in self.free]


def _named_law(law: Law, observations: Observations, sigmas: np.ndarray) -> tuple[Model, Any]:
    """Return a named law as a function, with starting values from a straight line on its axes."""
    axes, values = LOGARITHMIC_AXES[law.name], observations.values
    if "x" in axes and observations.x.min() <= 0:
        raise NoAnswerError("this law holds only above 0: limit the range with `between`")
    along = np.log if "x" in axes else np.asarray
    if "y" not in axes:
        slope, intercept = np.polyfit(along(observations.x), values, 1, w=1 / sigmas)
        return lambda free, x: free[0] + free[1] * along(x), [intercept, slope]
    sign = np.sign(np.sum(values / sigmas))
    if len(np.unique(observations.x[used := sign * values > 0])) < 2:
        raise NoAnswerError("this law needs two or more values of one sign")
    sizes = np.abs(values[used])
    slope, intercept = np.polyfit(
        along(observations.x[used]), np.log(sizes), 1, w=sizes / sigmas[used]
    )
    start = [sign * np.exp(intercept), slope]
    return lambda free, x: free[0] * np.exp(free[1] * along(x)), start


def _formula_law(law: Law, observations: Observations, name_of_x: str) -> tuple[Model, Any]:
    """Return a law that is a formula as a function, with the user's starting values."""

    def model(free: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Evaluate the formula. Other parameters that vary with x are interpolated."""
        assert law.formula
        known = {
            name: np.interp(x, observations.x, values)
            for name, values in observations.parameters.items()
        }
        known |= {name_of_x: x} | dict(zip(law.free_names, free, strict=True))
        return np.broadcast_to(law.formula.array(known.__getitem__), x.shape)

    return model, [start for _, start in law.free]


def _fitted(law: Law, observations: Observations, name_of_x: str) -> tuple[Answer, float]:
    """Fit one law. Return its answer and Akaike's criterion, which is lowest for the best law."""
    x, values, sigmas = observations.x, observations.values, errors_for_weighting(observations)
    if len(x) < len(law.free):
        raise NoAnswerError(f"it needs a value at {len(law.free)} or more {name_of_x}")
    if law.formula:
        model, start = _formula_law(law, observations, name_of_x)
    else:
        model, start = _named_law(law, observations, sigmas)
    if not np.isfinite(model(np.array(start), x)).all():
        raise NoAnswerError("the law is not finite at the start: change `free`, or `between`")
    units = np.where(start, np.abs(start), 1)  # The solver's steps suit numbers of order 1.
    try:
        solved = scipy.optimize.least_squares(
            lambda free: (model(free * units, x) - values) / sigmas,
            start / units,
            jac="3-point",
            x_scale="jac",
            max_nfev=2000,
        )
    except (ValueError, np.linalg.LinAlgError):  # the law is not finite close to a trial value
        solved = None
    if not (solved and solved.success and np.isfinite(solved.jac).all()):
        raise NoAnswerError("the fit does not converge: change `free`, or `between`")
    best = dict(zip(law.free_names, solved.x * units, strict=True))
    fit = fit_with_intervals(observations, sigmas, best, solved.fun, solved.jac / units)
    numbers = dict(zip(best, fit.numbers, strict=True))
    if "y" in LOGARITHMIC_AXES.get(law.name, ""):
        numbers["a"] = _symmetric_in_logarithm(numbers["a"])
    along = np.unique(np.append(np.linspace(x[0], x[-1], 200), x[:: len(x) // 200 + 1]))
    along = np.unique(np.append(along, np.geomspace(x[0], x[-1], 200) if x[0] > 0 else ()))
    answer = Answer({}, numbers, p_value=fit.p_value)
    answer.curves = [FittedCurve(0, along, model(solved.x * units, along))]
    answer.proposals = {
        name: proposals_at_observations(numbers[name], observations)
        for name in (law.free_names if law.formula else ["b"])
    }
    if fit.p_value < POOR_FIT:
        answer.notes.append(
            f"the law misses the data by {fit.widening:.2g} times their noise, and its intervals"
            " are widened as much: try another law, or limit the range with `between`"
        )
    elif len(x) == len(law.free):
        answer.notes.append(
            "the law has as many free values as there are points, so it is untested"
        )
    elif not observations.standard_errors.any():
        answer.notes.append("the values have no errors, so the intervals come from the residuals")
    return answer, fit.chi_squared + 2 * len(law.free) * observations.standard_errors.any()


def _symmetric_in_logarithm(prefactor: Number) -> Number:
    """Make the interval of a prefactor symmetric in its logarithm, which is what a fit finds."""
    factor = np.exp(prefactor.half_width / abs(prefactor.value))
    low, high = np.sort([prefactor.value / factor, prefactor.value * factor])
    return prefactor._replace(low=low, high=high)


def by_fitting(observations: Observations, analysis: "Analysis") -> list[Answer]:
    """Each law is fitted by least squares, and the laws are listed from the best to the worst."""
    ranked = []
    for law in analysis.laws:
        try:
            with np.errstate(all="ignore"):
                answer, criterion = _fitted(law, observations, analysis.x)
        except NoAnswerError as reason:
            answer, criterion = Answer({}, notes=[str(reason)]), math.inf
        answer.labels = {"law": law.name}
        ranked.append((criterion, answer))
    answers = [answer for _, answer in sorted(ranked, key=lambda pair: pair[0])]
    for worse in answers[1:]:
        worse.proposals = {}
    return answers
