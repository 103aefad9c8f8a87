"""Checks two bundled studies at their full size, against values from elsewhere."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import rpscore
from rpscore.config.bundled_configs import studies
from rpscore.config.reading import read_config
from verification.verdicts import Verdict, estimate, judge_score

# These values and their standard errors are reduced from the sample data of Cliff's ESCG_Python.
_CLIFF = {"vacancy_density": (0.0631, 5e-4), "like_neighbours": (0.7729, 16e-4)}


def _measured(name: str, **changes: Any) -> xr.Dataset:
    """Simulate and measure the sweep that has the name of its study, with some keys changed."""
    sweep = read_config(studies()[name])["sweeps"][name]
    run = rpscore.simulate(**sweep | changes, progress=False)
    return rpscore.measure(run, *sweep["measure"], progress=False)


def cliff() -> Iterator[Verdict]:
    """Check that a config in Cliff's terms gives the densities and domains of his own code."""
    measured = _measured("cliff")
    for name, (expected, expected_error) in _CLIFF.items():
        value, error = estimate(measured, name)
        score = float(abs(value - expected) / np.hypot(error, expected_error))
        yield judge_score(f"{name}, {value:.4f} against {expected}", score)


def coarsening() -> Iterator[Verdict]:
    """Check that domains on a ring grow as t^(3/4), to 10%. Runs this short lie above that law."""
    early, late = (_measured("coarsening", time=time)["domain_size"] for time in (1000, 10000))
    exponent = float(np.log10(float(late / early)))
    yield Verdict(
        "exponent of growth", abs(exponent - 0.75) <= 0.075, f"{exponent:.3f}, against 0.75"
    )
