"""Checks that the 95% intervals of claims hold the truth, for formulas, differences and ratios."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

import rpscore
from rpscore.claims.arithmetic import Measured, within
from rpscore.claims.declaration import read_claim
from rpscore.claims.formula_range import range_of
from rpscore.claims.readings import finding_of
from rpscore.claims.uncertainty import Uncertain
from rpscore.formulas.formula import parse_formula
from rpscore.tables.results import Results
from verification.verdicts import Verdict

A, B = "species_density_A", "species_density_B"
_NEUTRAL = {"species": ["A", "B"], "reactions": ["A + B -> 2A at k", "B + A -> 2B at k"]}
DRIFT = {"model": "well_mixed", "game": _NEUTRAL, "L": 6, "densities": [0.5, 0.5], "replicas": 24}
# Each reading of the symmetric game has its true value, and the keys of its claim.
_READINGS: dict[str, tuple[float, dict[str, Any]]] = {
    "a difference": (0, {"value": A, "minus": {"value": B}}),
    "a ratio": (1, {"value": A, "divided_by": {"value": B}}),
    "an absolute value": (0, {"value": f"abs({A} - 0.5)"}),
}


def range_over(formula: str, **numbers: Uncertain) -> Measured:
    """Return a formula's value and 95% interval, given the uncertain numbers in it by name."""
    steps: Sequence[Any] = parse_formula(formula).steps
    return range_of([numbers[step] if isinstance(step, str) else step for step in steps]).measured


def spread_of(means: Sequence[float]) -> Measured:
    """Return the largest minus the smallest of three independent means, each with an error of 1."""
    numbers = {
        name: Uncertain(within(mean, 1.96), frozenset(name))
        for name, mean in zip("abc", means, strict=True)
    }
    return range_over("max(a, b, c) - min(a, b, c)", **numbers)


def found_in(results: Results, **keys: Any) -> Measured:
    """Return the number that decides a claim with these keys, with its interval."""
    return finding_of(read_claim({"statement": "s", "at_least": 0} | keys), results)


def _tied_means() -> Verdict:
    """Judge how often the interval of the spread of three equal means holds 0.

    The ellipsoid alone would hold it in 85%, since the spread has two degrees of freedom.
    """
    draws = stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random(128))
    held = float(np.mean([spread_of(draw).low < 1e-9 for draw in draws]))
    return Verdict("the spread of tied means", 0.91 < held < 0.995, f"held in {held:.1%} of 128")


def claims() -> Iterator[Verdict]:
    """Check the intervals of claims on made-up means, and on 400 copies of a symmetric game."""
    yield _tied_means()
    rates = [1 + 1e-7 * step for step in range(400)]  # Each rate gets random numbers of its own.
    sweep = DRIFT | {"rates": {"k": rates}, "time": 1, "measure": "species_density"}
    with tempfile.TemporaryDirectory() as folder:
        results = rpscore.run({"results": folder, "sweeps": {"s": sweep}}, progress=False)
        for subject, (truth, keys) in _READINGS.items():
            _, low, high = np.transpose([found_in(results, at={"k": k}, **keys) for k in rates])
            held = float(np.mean((low <= truth) & (truth <= high)))
            yield Verdict(subject, abs(held - 0.95) <= 0.033, f"held in {held:.1%} of 400")
