"""Timing contenders in turn, so that a machine whose speed drifts treats them alike."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rpscore.engines import start_engine
from rpscore.sweep.grid import Row
from rpscore.sweep.plan import Plan

ROUNDS = 7
Timer = Callable[[], float]  # each call gives nanoseconds per unit of work


def row_of(**keys: Any) -> Row:
    return Plan({"sweeps": {"benchmark": {"time": 1000, "frames": 0} | keys}}).sweeps["benchmark"].rows[0]


def own_timer(seconds: float = 0.25, threads: int = 1, warm_up: float = 0, **keys: Any) -> Timer:
    """rpscore with the layout that a user would get: per event for the lattice, per cell and step for a field.

    An event is one of the N (sigma + mu + epsilon) updates that make a unit of time for one replica.
    """
    row = row_of(**keys)
    point, rates = row.batches[0].point, row.parameters
    if point.model == "lattice":
        work = row.replicas * point.N * (rates["sigma"] + rates["mu"] + rates["epsilon"])
    else:
        work = np.prod(point.shape) / rates["dt"]
    engine, now, span = start_engine(row.batches[0], threads), warm_up, point.dt or 0.02
    engine.advance(now)

    def timed() -> float:
        nonlocal now
        now += span
        began = time.perf_counter()
        engine.advance(now)
        return time.perf_counter() - began

    timed()
    while timed() < seconds / 2:
        span *= 2
    return lambda: 1e9 * timed() * len(row.batches) / (work * span)  # batches are alike, and run one after another


def in_turn(timers: dict[str, Timer], rounds: int = ROUNDS) -> dict[str, np.ndarray]:
    samples = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, samples.T, strict=True))


def spread(samples: np.ndarray) -> dict[str, float]:
    return {"median": float(np.median(samples)), "low": float(samples.min()), "high": float(samples.max())}
