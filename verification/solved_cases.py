"""Sweeps on the lattice whose analyses have exactly known answers.

The Ising model and the contact process are solved on tiny lattices. Where a method needs a curve of
a given form, individuals just die, at a rate that is chosen to give that form.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, minimize_scalar
from scipy.sparse.linalg import expm_multiply, spsolve

from verification.known_spaces import GLAUBER


class Case(NamedTuple):
    """A sweep and an analysis, with the true values of some columns in the table's last row."""

    sweep: dict[str, Any]
    analysis: dict[str, Any]
    precision: float | str
    truths: Callable[[], dict[str, float]]


@cache
def _ising_states(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the magnetisation and the sum over bonds of every state of a periodic square."""
    bits = np.arange(2 ** (side * side))[:, None] >> np.arange(side * side) & 1
    spins = (2 * bits - 1).reshape(-1, side, side)
    bonds = spins * (np.roll(spins, 1, 1) + np.roll(spins, 1, 2))
    return spins.mean((1, 2)), bonds.sum((1, 2))


def ising_moment(side: int, beta: float, power: int) -> float:
    """Return the exact ⟨|m|^power⟩ of the Ising model on a tiny periodic square."""
    magnetisation, bonds = _ising_states(side)
    return float(np.average(np.abs(magnetisation) ** power, weights=np.exp(beta * bonds)))


def ising_cumulant(side: int, beta: float) -> float:
    """Return the exact Binder cumulant of the Ising model on a tiny periodic square."""
    return 1 - ising_moment(side, beta, 4) / (3 * ising_moment(side, beta, 2) ** 2)


def ising_susceptibility(side: int, beta: float) -> float:
    """Return the exact susceptibility of the Ising model on a tiny periodic square."""
    return side**2 * (ising_moment(side, beta, 2) - ising_moment(side, beta, 1) ** 2)


def _contact_generator(sites: int, rate: float) -> Any:
    """Return the generator of the contact process on a ring, without the empty state."""
    states, generator = np.arange(1, 2**sites), sparse.csr_array((2**sites, 2**sites))
    for site in range(sites):
        left, own, right = (states >> (site + step) % sites & 1 for step in (-1, 0, 1))
        rates = np.where(own, 1, rate * (left + right) / 2)
        for targets, entries in ((states ^ 1 << site, rates), (states, -rates)):
            generator += sparse.csr_array((entries, (states, targets)), generator.shape)
    return generator[1:, 1:]


def contact_mean_lifetime(sites: int, rate: float) -> float:
    """Return the exact mean lifetime of the contact process on a ring that is full at first."""
    return float(spsolve(-_contact_generator(sites, rate).tocsc(), np.ones(2**sites - 1))[-1])


def _contact_median_lifetime(sites: int, rate: float) -> float:
    """Return the exact median lifetime of the contact process on a ring that is full at first."""
    times = np.linspace(0, 15 * sites, 1500)
    alive = expm_multiply(
        _contact_generator(sites, rate), np.ones(2**sites - 1), 0, times[-1], 1500
    )
    return float(np.interp(-0.5, -alive[:, -1], times))


def _contact_scaling() -> dict[str, float]:
    """Return the rate at which the median lifetimes on 3, 6 and 12 sites are a power of L."""

    def exponents(rate: float) -> np.ndarray:
        """Return the exponents that the two pairs of sizes give."""
        return np.diff(np.log2([_contact_median_lifetime(sites, rate) for sites in (3, 6, 12)]))

    rate = brentq(lambda rate: np.diff(exponents(rate))[0], 2.6, 3.6, xtol=1e-5)
    return {"threshold": rate, "exponent": exponents(rate)[0]}


def _dying(rate: str, measure: str, **keys: Any) -> dict[str, Any]:
    """Return a sweep in which the individuals of a full lattice die at `rate` until time 1.

    Lanes share their proposals, so they die at much the same times. An absent species with a fast
    reaction dilutes those proposals, which sets how strongly the lanes are correlated.
    """
    game = {"species": ["X", "Y"], "reactions": ["X -> 0 at k", "Y -> 0 at idle"]}
    shared = {"game": game, "densities": {"X": 1}, "epsilon": 0, "time": 1, "frames": 0}
    rates = {"k": rate, "idle": keys.pop("idle", 60)}
    return shared | {"rates": rates, "measure": measure} | keys


def _extinct_with(chance: str, **keys: Any) -> dict[str, Any]:
    """Return a sweep whose extinction probability is the formula `chance`."""
    return _dying(f"-log(1 - ({chance}) ^ (1 / L^2))", "extinction_probability", **keys)


def _grid(low: float, high: float, points: int, spacing: str = "linear") -> dict[str, Any]:
    """Return a range of values for a config."""
    return {"from": low, "to": high, "points": points, "spacing": spacing}


ISING = {
    "game": {"species": ["up", "down"], "reactions": GLAUBER},
    "densities": [0.5, 0.5],
    "order": "up - down",
    "epsilon": 0,
    "time": 200,
    "transient": 50,
    "samples": 20,
    "replicas": 128,
}
CONTACT = {
    "game": {"species": ["X"], "reactions": ["X + 0 -> 2X at b", "X -> 0 at 1"]},
    "densities": {"X": 1},
    "epsilon": 0,
}
_IN_X = {"threshold": "extinction_probability", "in": "x"}
_DENSITY = "species_density"
CASES = {
    "level": Case(
        _dying("x", "extinction_probability", L=4, parameters={"x": _grid(2, 5, 6)}, replicas=256),
        _IN_X | {"level": 0.5},
        "2%",
        lambda: {"threshold": -np.log(1 - 0.5 ** (1 / 16))},
    ),
    "level, on a coarse grid": Case(
        _extinct_with(
            "0.01 + 0.98 / (1 + exp(-12 * (x - 0.4)))",
            L=3,
            parameters={"x": _grid(0, 1, 5)},
            replicas=512,
        ),
        _IN_X | {"level": 0.3},
        0.008,
        lambda: {"threshold": 0.4 - np.log(0.98 / 0.29 - 1) / 12},
    ),
    "peak": Case(
        ISING
        | {"parameters": {"degree": 4, "beta": _grid(0.15, 0.5, 8)}, "L": 4}
        | {"measure": "susceptibility"},
        {"threshold": "susceptibility", "in": "beta", "by": "peak"},
        0.006,
        lambda: {"threshold": minimize_scalar(lambda b: -ising_susceptibility(4, b), (0.2, 0.3)).x},
    ),
    "crossing": Case(
        ISING
        | {"parameters": {"degree": 4, "beta": _grid(0.25, 0.65, 6)}, "L": [3, 4]}
        | {"measure": "binder_cumulant", "replicas": 512},
        {"threshold": "binder_cumulant", "in": "beta", "by": "crossing"},
        0.015,
        lambda: {
            "threshold": brentq(lambda b: ising_cumulant(3, b) - ising_cumulant(4, b), 0.3, 0.6)
        },
    ),
    "scaling": Case(
        CONTACT
        | {"dim": 1, "L": [3, 6, 12], "rates": {"b": _grid(2, 4, 5)}, "time": "15 * L"}
        | {"replicas": 8192, "measure": "median_extinction_time"},
        {"threshold": "median_extinction_time", "in": "b", "by": "scaling"},
        "5%",
        _contact_scaling,
    ),
    "collapse": Case(
        _dying(
            "-log(L^-0.25 * (0.15 + 0.8 / (1 + exp(-(x - 0.47) * L^0.8))))",
            _DENSITY,
            samples=1,
            L=[4, 8, 16],
            parameters={"x": _grid(0.1, 0.9, 8)},
            replicas=128,
        ),
        {"threshold": f"{_DENSITY}_X", "in": "x", "by": "collapse"},
        0.02,
        lambda: {"threshold": 0.47, "exponent": -0.25, "nu": 1.25},
    ),
    "merging": Case(
        _extinct_with(
            "0.99 / (1 + (L / (6 * x))^3)",
            L=[3, 4],
            parameters={"x": _grid(0.8, 6.4, 7, "log")},
            replicas=2048,
            idle=2000,
        ),
        _IN_X | {"by": "merging"},
        "16%",
        lambda: {
            "threshold": brentq(
                lambda x: 0.99 / (1 + (0.5 / x) ** 3) - 0.99 / (1 + (4 / 6 / x) ** 3) - 0.01, 1, 6
            )
        },
    ),
    "limit of large L": Case(
        _dying(
            "-log(1 / (1 + exp(-4 * (x - 0.4 - 1.5 * L^-1.3))))",
            _DENSITY,
            samples=1,
            L=[4, 6, 10, 16],
            parameters={"x": _grid(0.2, 0.9, 6)},
            replicas=128,
        ),
        {"threshold": f"{_DENSITY}_X", "in": "x", "level": 0.5},
        0.005,
        lambda: {"threshold": 0.4},
    ),
    "fit of a power": Case(
        _dying("x", "extinction_time", L=3, parameters={"x": _grid(1, 8, 6, "log")}, replicas=128)
        | {"time": 40},
        {"fit": "extinction_time", "against": "x", "law": "power"},
        0.02,
        lambda: {"a": sum(1 / k for k in range(1, 10)), "b": -1},
    ),
    "fit to a curve": Case(
        _dying("2", "density_series", L=6, replicas=64, idle=0) | {"samples": 16},
        {"fit": "density_series_X", "against": "t", "law": "exponential", "between": [0.1, 1]},
        "4%",
        lambda: {"a": 1, "b": -2},
    ),
    "fit of a formula": Case(
        _dying("-log(0.9 * (x - 0.3)^0.6)", _DENSITY, L=6, parameters={"x": _grid(0.35, 1, 7)})
        | {"replicas": 128, "samples": 1},
        {"fit": f"{_DENSITY}_X", "against": "x", "law": "a * (x - x_c)^beta"}
        | {"free": {"a": 1, "x_c": 0.25, "beta": 0.5}},
        "5%",
        lambda: {"a": 0.9, "x_c": 0.3, "beta": 0.6},
    ),
}
