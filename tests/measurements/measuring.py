"""Simulating and measuring in one call, and comparing the result with a known value."""

import numpy as np

import rpscore

DECAY = {"game": {"species": ["A"], "reactions": ["A -> 0 at 1"]}, "densities": [1], "epsilon": 0}
FISHER = {"model": "drde", "game": {"species": ["A"], "reactions": ["A + 0 -> 2A at 1"]}}


def measured(*names, **keys):
    """Simulate a point with these keys, and return the named measurements of its run."""
    return rpscore.measure(rpscore.simulate(**keys, measure=names), *names)


def holds(found, name, truth):
    """Whether a measurement is within its interval's width of `truth`: about 4 standard errors."""
    width = found[f"{name}_high"] - found[f"{name}_low"]
    return bool((np.abs(found[name] - truth) <= width + 1e-9).all())
