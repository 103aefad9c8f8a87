"""The verdict that a check reports, and helpers for comparing values."""

from typing import NamedTuple

import numpy as np
import xarray as xr

LARGEST_SCORE = 4.5  # in standard errors, for the worst of up to some 200 correlated observables


class Verdict(NamedTuple):
    """The outcome of one check."""

    subject: str
    passed: bool
    details: str
    binding: bool = True  # False for published data, with which a disagreement is a result

    @property
    def word(self) -> str:
        """The word printed for this verdict. One that is not binding only agrees or differs."""
        return ("FAIL", "pass")[self.passed] if self.binding else ("differs", "agrees")[self.passed]


def estimate(measured: xr.Dataset, name: str) -> tuple[float, float]:
    """Return a measured value and its standard error, taken as a quarter of its 95% interval.

    The error is 0 for a single deterministic run.
    """
    error = np.nan_to_num(float(measured[f"{name}_high"] - measured[f"{name}_low"]) / 4)
    return float(measured[name]), float(error)


def compare_value(
    subject: str, measured: tuple[float, float], expected: float, tolerance: float
) -> Verdict:
    """Judge whether a measured (value, standard error) agrees with the `expected` value.

    It may be off by `tolerance` and three standard errors, added in quadrature.
    """
    value, error = measured
    passed = abs(value - expected) <= np.hypot(tolerance, 3 * error)
    return Verdict(
        subject,
        bool(passed),
        f"{value:.5g} ± {error:.2g}, against {expected:.5g} ± {tolerance:.2g}",
    )


def score_of_moments(moments: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> float:
    """Return the standard errors by which the worst moment misses its exact `mean`.

    `moments` has the axes (independent replica, moment), and `variance` is exact too.
    """
    # Rare outcomes are far from normal, so each is given the variance of five counts more.
    error = np.sqrt((variance + 5 / len(moments)) / len(moments))
    return float((np.abs(moments.mean(0) - mean) / error).max())


def judge_score(subject: str, score: float) -> Verdict:
    """Judge a comparison whose worst observable is off by `score` standard errors."""
    return Verdict(subject, score < LARGEST_SCORE, f"{score:.1f} standard errors at most")
