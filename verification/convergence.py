"""Checks that results do not depend on the grid, the time step or the lattice's layout.

DRDE stands for the deterministic reaction-diffusion equation, and SPDE for the stochastic partial
differential equation.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rpscore
from rpscore.models.fields.resolution import RESOLUTIONS
from verification.verdicts import Verdict, compare_value, estimate

_Estimates = dict[str, tuple[float, float]]  # the value and standard error of each measurement


def _simulate_and_measure(names: list[str], **keys: Any) -> _Estimates:
    """Simulate with these config keys, and return each measurement with its standard error."""
    measured = rpscore.measure(
        rpscore.simulate(**keys, measure=names, threads=2, progress=False), *names, progress=False
    )
    return {name: estimate(measured, name) for name in names}


def halving() -> Iterator[Verdict]:
    """Check that halving the field equations' cell and time step changes their waves by under 2%.

    The system has the paper's number of individuals per square wavelength, in a quarter of its
    area.
    """
    for model in ("drde", "spde"):
        point: dict[str, Any] = {"model": model, "L": 500, "D": 1.2e-5, "time": 1000}
        default = rpscore.simulate(**point, progress=False).attrs["parameters"]
        coarse = _simulate_and_measure(["wavelength", "frequency"], **point, replicas=24)
        fine = _simulate_and_measure(
            ["wavelength", "frequency"],
            **point,
            replicas=8,
            grid=2 * default["grid"],
            dt=default["dt"] / 2,
        )
        for name, (value, error) in coarse.items():
            change, uncertainty = fine[name][0] / value - 1, np.hypot(error, fine[name][1]) / value
            yield Verdict(
                f"{model}: {name}, on halving cell and step",
                abs(change) < 0.02,
                f"{change:+.2%} ± {uncertainty:.2%}, limit 2%",
            )


def resolutions() -> Iterator[Verdict]:
    """Check that coarse fields give the wavelength and frequency of fine ones, to 1.5%."""
    games: dict[str, dict[str, Any]] = {
        "mu = 1": {"time": 900},
        "mu = 0.2": {"mu": 0.2, "time": 2000},
        "mu = 3": {"mu": 3, "time": 600},
        "five species": {"game": "cycle_5", "time": 2500},
        "mu = 1, spde": {"model": "spde", "L": 387, "time": 900, "replicas": 96},
    }
    for case, keys in games.items():
        point: dict[str, Any] = {"model": "drde", "D": 2e-5} | keys
        fine, coarse = (
            _simulate_and_measure(["wavelength", "frequency"], **point, resolution=resolution)
            for resolution in RESOLUTIONS
        )
        for name, (value, error) in fine.items():
            change, uncertainty = (
                coarse[name][0] / value - 1,
                np.hypot(error, coarse[name][1]) / value,
            )
            passed = bool(abs(change) < 0.015 + 2 * uncertainty)
            yield Verdict(
                f"{case}: {name}, coarse", passed, f"{change:+.2%} ± {uncertainty:.2%}, limit 1.5%"
            )


def _against_scalar(subject: str, lanes: _Estimates, scalar: _Estimates) -> Iterator[Verdict]:
    """Judge whether each measurement of a multispin layout agrees with the scalar kernel's."""
    for name, (value, error) in scalar.items():
        yield compare_value(f"{subject} against scalar: {name}", lanes[name], value, 3 * error)


def packing() -> Iterator[Verdict]:
    """Check the extinction times of the layout `wide` against those of the scalar kernel.

    That layout moves surviving replicas into the bits of extinct ones, which must cause no bias.
    """
    names = ["extinction_time", "median_extinction_time"]
    cases: dict[str, dict[str, Any]] = {
        "May-Leonard": {"L": 12, "D": 3e-4},
        "Lotka-Volterra": {"game": "lotka_volterra", "L": 8, "epsilon": 0.5, "boundary": "closed"},
    }
    for case, point in cases.items():
        scalar = _simulate_and_measure(names, **point, time=1e5, layout="scalar", replicas=40_000)
        wide = _simulate_and_measure(names, **point, time=1e5, layout="wide", replicas=40 * 8192)
        yield from _against_scalar(f"{case}, wide", wide, scalar)


def layouts() -> Iterator[Verdict]:
    """Check that each multispin layout gives the averages of the scalar kernel, in 1, 2 and 3D."""
    names = ["vacancy_density", "like_neighbours", "correlation_length"]
    for dim, L, tile in ((1, 1001, 30), (2, 53, 6), (3, 17, 4)):
        point: dict[str, Any] = {"dim": dim, "L": L, "epsilon": 0.7, "mu": 0.6, "time": 25}
        scalar = _simulate_and_measure(names, **point, layout="scalar", replicas=3000)
        for layout in ("replicas", "tiles", "points"):
            lanes = _simulate_and_measure(
                names, **point, layout=layout, tile=tile, replicas=4096, streams=16
            )
            yield from _against_scalar(f"{dim}D, {layout}", lanes, scalar)
