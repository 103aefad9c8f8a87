"""Checks the whole workflow on models of statistical physics whose values are known."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ellipk

import rpscore
from verification.verdicts import Verdict, compare_value, estimate

CRITICAL = {
    "von_neumann": np.log(1 + 2**0.5) / 2,
    "triangular": np.log(3) / 4,
    "honeycomb": np.log(2 + 3**0.5) / 2,
}
_VARIANCES = (0.01, 0, 5e-4), (0.03, 0.0137, 0.0018), (0.1, 0.1, 0.05)
GLAUBER = [
    f"{spin} -> {other} at 1 / (1 + exp(2 * beta * degree * (2 * near({spin}) - 1)))"
    for spin, other in (("up", "down"), ("down", "up"))
]


def _magnetisation(lattice: str, beta: float) -> float:
    """Return the exact spontaneous magnetisation of the 2D Ising model at the coupling `beta`.

    The formulas are Yang's (square), Potts's (triangular) and Naya's (honeycomb).
    """
    z = np.exp(-2 * beta)
    missing = {
        "von_neumann": np.sinh(2 * beta) ** -4,
        "triangular": 16 * z**6 / ((1 + 3 * z**2) * (1 - z**2) ** 3),
        "honeycomb": 16 * z**3 * (1 + z**3) / ((1 - z) ** 3 * (1 - z**2) ** 3),
    }
    return float(max(1 - missing[lattice], 0) ** 0.125)


def _neighbour_correlation(beta: float) -> float:
    """Return Onsager's exact correlation of neighbouring spins in the square Ising model."""
    modulus = 2 * np.sinh(2 * beta) / np.cosh(2 * beta) ** 2
    bracket = 1 + 2 / np.pi * (2 * np.tanh(2 * beta) ** 2 - 1) * ellipk(modulus**2)
    return float(bracket / (2 * np.tanh(2 * beta)))


def run_sweep(**keys: Any) -> Any:
    """Run one sweep with these config keys in a temporary folder, and return its dataset."""
    with tempfile.TemporaryDirectory() as folder:
        results = rpscore.run({"results": folder, "sweeps": {"known": keys}}, progress=False)
        return results.sweeps["known"].load()


def glauber() -> Iterator[Verdict]:
    """Check Glauber dynamics against exact Ising values, 10% below and above each critical β."""
    degrees = {"von_neumann": 4, "triangular": 6, "honeycomb": 3}
    sweep = run_sweep(
        game={"species": ["up", "down"], "reactions": GLAUBER},
        points=[
            {"neighbours": name, "degree": degrees[name], "critical": CRITICAL[name]}
            for name in degrees
        ],
        parameters={"factor": [0.9, 1.1], "beta": "factor * critical"},
        densities={"up": 1},
        L=96,
        epsilon=0,
        time=2000,
        replicas=128,
        streams=8,
        measure=["species_density", "like_neighbours"],
    )
    for point, lattice in enumerate(degrees):
        for factor in (0.9, 1.1):
            measured, beta = sweep.sel(point=point, factor=factor), factor * CRITICAL[lattice]
            subject = f"Glauber, {lattice}, {factor} β_c"
            (up, error) = estimate(measured, "species_density_up")
            yield compare_value(
                f"{subject}: magnetisation",
                (2 * up - 1, 2 * error),
                _magnetisation(lattice, beta),
                0,
            )
            if lattice == "von_neumann":
                like_share, error = estimate(measured, "like_neighbours")
                yield compare_value(
                    f"{subject}: neighbours",
                    (2 * like_share - 1, 2 * error),
                    _neighbour_correlation(beta),
                    0,
                )


def contact_process() -> Iterator[Verdict]:
    """Check the triangular contact process's density and threshold against reference values."""
    sweep = run_sweep(
        game={"species": ["A"], "reactions": ["A + 0 -> A + A at birth", "A -> 0 at 1"]},
        rates={"birth": [1.53, 1.565, 2]},
        densities=[1],
        neighbours="triangular",
        L=200,
        epsilon=0,
        time=[2000, 4000],
        replicas=64,
        streams=4,
        measure=["species_density", "mean_density"],
    )
    density = estimate(sweep.sel(birth=2, time=4000), "mean_density_A")
    yield compare_value("contact process, birth 2: density", density, 0.3995, 3 * 0.0006)
    # At the threshold, the density falls as t^-0.45, so to 0.73 of itself when the time doubles.
    earlier, later = sweep["species_density_A"].transpose("time", "birth").values
    for birth, ratio in zip((1.53, 1.565), later / earlier, strict=False):
        on_its_side = bool(ratio < 0.73) == (birth < 1.55)
        yield Verdict(f"contact process, birth {birth}", on_its_side, f"falls to {ratio:.2f}")


def long_range() -> Iterator[Verdict]:
    """Check the global oscillation of cyclic Lotka-Volterra against independent simulations.

    At a `long_range` of 0.03 it grows until t = 1000 or so, where the average starts.
    """
    keys = {"game": "lotka_volterra", "L": 300, "epsilon": 0, "time": 2000, "replicas": 4}
    sweep = run_sweep(**keys, long_range=[0.01, 0.03, 0.1], measure="density_variance")
    for chance, expected, tolerance in _VARIANCES:
        value, error = estimate(sweep.sel(long_range=chance), "density_variance_A")
        yield compare_value(
            f"long_range {chance}: variance", (value / 300**2, error / 300**2), expected, tolerance
        )
