"""Checks how often intervals hold, in the runs whose lanes have most of their noise in common."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import rpscore
from rpscore.measurements.estimate import SUFFIXES
from verification.games import PREDATOR_AND_PREY, contact_process
from verification.verdicts import Verdict


def _game(*reactions: str) -> dict[str, Any]:
    """Return the config keys of a game with these reactions and no mixing."""
    species = sorted({name for text in reactions for name in text.split() if name.isupper()})
    return {"game": {"species": species, "reactions": list(reactions)}, "epsilon": 0}


_DECAY = _game("A -> 0 at 1") | {"densities": [1], "L": 20, "time": 1}
_MUTATION = _game("A -> B at 1e-5", "B + A -> B + B at 1") | {
    "densities": [1, 0],
    "L": 20,
    "time": 25,
}
_MUTANT = _game("B + A -> B + B at 20", "A + B -> A + A at 1") | {"L": 4, "time": 40}
_MUTANT |= {"start": {"kind": "single", "of": "B"}, "densities": [1, 0]}
_CRITICAL = contact_process(1.6488) | {"densities": [1], "epsilon": 0, "L": 24, "time": 30}
_STEADY = PREDATOR_AND_PREY | {"epsilon": 0, "L": 24, "time": 60}
# Each case has its measurement, its config keys, and its exact value where that is known.
SHARED_NOISE: dict[str, tuple[str, dict[str, Any], float | None]] = {
    "pure decay": ("species_density_A", _DECAY, math.exp(-1)),
    "a rare mutation": ("survival_probability_B", _MUTATION, 1 - math.exp(-0.1)),
    "one mutant": ("survival_probability_A", _MUTANT, (1 / 20 - 20.0**-16) / (1 - 20.0**-16)),
    "a critical contact process": ("species_density_A", _CRITICAL, None),
    "a steady state": ("species_density_A", _STEADY, None),
}
_SEEDS, _MIN_COVERAGE = 400, 0.91


def intervals_over_seeds(case: str, replicas: int, seeds: int) -> np.ndarray:
    """Simulate one case with many seeds, and return its values and their confidence intervals.

    The axes are (value or lower end or upper end, seed).
    """
    name, keys, _ = SHARED_NOISE[case]
    asked, estimates = name[:-2], []
    for seed in range(seeds):
        run = rpscore.simulate(
            **keys, replicas=replicas, samples=1, measure=asked, seed=seed, progress=False
        )
        measured = rpscore.measure(run, asked, progress=False)
        estimates.append([float(measured[name + end]) for end in SUFFIXES])
    return np.transpose(estimates)


def shared_noise() -> Iterator[Verdict]:
    """Check that 95% intervals hold, and are not too wide, where replicas share their events.

    The layout and streams are the defaults. A width of 1 is that of an interval which is just wide
    enough for the scatter over the seeds.
    """
    for (case, (*_, exact)), replicas in product(SHARED_NOISE.items(), (64, 512, 8192)):
        value, low, high = intervals_over_seeds(case, replicas, _SEEDS)
        truth = value.mean() if exact is None else exact
        held = np.mean((low <= truth) & (truth <= high))
        width = np.mean(high - low) / (2 * 1.96 * value.std(ddof=1))
        yield Verdict(
            f"{case}, {replicas} replicas",
            bool(held >= _MIN_COVERAGE and width < 2),
            f"held in {held:.1%} of {len(value)}, with a width of {width:.2f}",
        )
