"""What a check reports."""

from typing import NamedTuple

import numpy as np
import xarray as xr


class Verdict(NamedTuple):
    """The outcome of one check."""

    subject: str
    passed: bool
    found: str
    binding: bool = True  # not for published data, with which a disagreement is a result

    @property
    def word(self) -> str:
        return ("FAIL", "pass")[self.passed] if self.binding else ("differs", "agrees")[self.passed]


def estimate(measured: xr.Dataset, name: str) -> tuple[float, float]:
    """A value and about its standard error, which is 0 for one deterministic run."""
    error = np.nan_to_num(float(measured[f"{name}_high"] - measured[f"{name}_low"]) / 4)
    return float(measured[name]), float(error)


def compare_value(
    subject: str, found: tuple[float, float], expected: float, tolerance: float
) -> Verdict:
    """Within `tolerance` and three standard errors, added in quadrature."""
    value, error = found
    passed = abs(value - expected) <= np.hypot(tolerance, 3 * error)
    return Verdict(
        subject,
        bool(passed),
        f"{value:.5g} ± {error:.2g}, against {expected:.5g} ± {tolerance:.2g}",
    )
