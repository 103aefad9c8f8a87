"""How cost and memory vary with the size of the problem."""

import tracemalloc
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.lattices import DIAGRAM
from benchmarks.timing import in_turn, own_timer, spread
from rpscore._limits import usable_cores

_SIZES = [20, 32, 48, 64, 100, 150, 200, 256, 400, 640, 997, 1000, 1600, 2500, 4000]
_REPLICAS = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 513, 1024, 4096]
_RATES = [0, 0.3, 1, 3, 10, 30, 100, 300, 1000]
_GRIDS = [32, 64, 100, 128, 256, 512, 1024, 2048]
_FIELD = {"model": "spde", "L": 10**4}

# For each curve: what varies, a label, and the keys of each point.
CURVES: list[tuple[str, str, dict[Any, Any]]] = [
    ("L", "1 replica", {L: {"L": L, "epsilon": 6} for L in _SIZES}),
    ("L", "512 points", {L: DIAGRAM | {"L": L, "layout": "points"} for L in _SIZES if L <= 1600}),
    ("L", "512 replicas", {L: {"L": L, "epsilon": 6, "replicas": 512} for L in _SIZES}),
    ("epsilon", "1 replica, L = 1000", {rate: {"L": 1000, "epsilon": rate} for rate in _RATES}),
    (
        "epsilon",
        "512 replicas, L = 100",
        {rate: {"L": 100, "epsilon": rate, "replicas": 512} for rate in _RATES},
    ),
    ("replicas", "L = 100", {n: {"L": 100, "epsilon": 6, "replicas": n} for n in _REPLICAS}),
    ("replicas", "L = 1000", {n: {"L": 1000, "epsilon": 6, "replicas": n} for n in _REPLICAS}),
    (
        "dim",
        "1 replica, N = 10⁶",
        {d: {"dim": d, "L": round(1e6 ** (1 / d)), "epsilon": 6} for d in (1, 2, 3)},
    ),
    (
        "dim",
        "512 replicas, N = 4096",
        {d: {"dim": d, "L": 2 ** (12 // d), "epsilon": 6, "replicas": 512} for d in (1, 2, 3)},
    ),
    ("grid", "SPDE", {n: _FIELD | {"grid": n, "D": 0.8 / n**2} for n in _GRIDS}),
    *(
        (
            "threads",
            f"SPDE at {n}²",
            {
                k: _FIELD | {"grid": n, "D": 0.8 / n**2, "threads": k}
                for k in (1, 2, 4, 8)
                if k <= usable_cores()
            },
        )
        for n in (512, 2048)
    ),
]


def curves() -> Iterator[dict[str, Any]]:
    """Yield the cost and the engine's memory at each point of each scaling curve.

    `step` is a point's cost divided by that of its cheaper neighbour on the curve, so it shows
    jumps.
    """
    for axis, label, points in CURVES:
        timers, memory = {}, {}
        for x, keys in points.items():
            own_timer(0, **keys)  # compiles, which the memory must not count
            tracemalloc.start()
            timers[str(x)] = own_timer(0.06, **keys)
            memory[x] = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        samples = list(in_turn(timers, 5).values())
        steps = [float(np.median(a / b)) for a, b in pairwise(samples)]
        for x, costs, over_next, under_previous in zip(
            points, samples, [*steps, 0], [np.inf, *steps], strict=True
        ):
            step = max(over_next, 1 / under_previous)
            yield {
                "axis": axis,
                "curve": label,
                "x": x,
                **spread(costs),
                "step": step,
                "memory_mb": memory[x],
            }
