"""Random numbers that no version of NumPy changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# NumPy keeps the streams of its bit generators and of RandomState, but not those of Generator.
Random = np.random.RandomState

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
SPLITMIX_FACTORS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def splitmix_array(counter: Any) -> Any:
    """Hash 64-bit counters into random 64-bit integers, with the SplitMix64 generator.

    For a sequence of random numbers, each counter is the one before plus GOLDEN.
    """
    bits = (counter ^ (counter >> np.uint64(30))) * SPLITMIX_FACTORS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * SPLITMIX_FACTORS[1]
    return bits ^ (bits >> np.uint64(31))


def seeded(entropy: int | Sequence[int]) -> Random:
    """Return a random number generator whose sequence is fixed by the given seed or seeds."""
    return Random(np.random.PCG64(entropy))


def seeds(random: Random, *shape: int) -> np.ndarray:
    """Draw an array of random 64-bit integers, with which to seed other generators."""
    return random.randint(0, 2**64, shape, np.uint64)


def spawned(random: Random, count: int) -> list[Random]:
    """Return `count` independent random number generators, each seeded from `random`."""
    return [seeded(seed_pair) for seed_pair in seeds(random, count, 2).tolist()]
