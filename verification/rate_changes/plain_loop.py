"""May-Leonard in every layout, against a plain random-sequential loop."""

from functools import cache
from typing import Any

import numba
import numpy as np
from scipy import stats

from verification.rate_changes.courses import Course, Mistake, as_planned, followed

_SIDE, _LOOPS = 64, 96
_LOOP_COURSE: Course = (
    ({"mu": 1, "sigma": 1, "sigma_A": 1, "epsilon": 0}, 2),
    ({"mu": 0, "sigma": 1.5, "sigma_A": 0.3, "epsilon": 1}, 1),
    ({"mu": 2, "sigma": 0.5, "sigma_A": 1.5, "epsilon": 0.4}, 1),
)
LAYOUTS = {"scalar": 32, "points": 64, "replicas": 128, "wide": 128, "tiles": 32}  # and replicas


@numba.njit
def _plain_loop(grid: np.ndarray, rates: np.ndarray, time: float, random: Any) -> None:
    """Play May-Leonard one update at a time. The rates are mu, epsilon, and each one's sigma."""
    side, mu, epsilon = len(grid), rates[0], rates[1]
    total = mu + epsilon + rates[2:].max()
    for _ in range(random.poisson(total * side * side * time)):
        y, x, way = (
            int(random.random() * side),
            int(random.random() * side),
            int(random.random() * 4),
        )
        v, u = (y + (1, -1, 0, 0)[way]) % side, (x + (0, 0, 1, -1)[way]) % side
        own, other, draw = grid[y, x], grid[v, u], random.random() * total
        if draw < epsilon:
            grid[y, x], grid[v, u] = other, own
        elif draw < epsilon + mu:
            grid[v, u] = other if other else own
        elif own and other == own % 3 + 1 and draw < epsilon + mu + rates[1 + own]:
            grid[v, u] = 0


def _summary(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return each replica's densities, its share of like bonds, and that of its unchanged sites."""
    shares = [after == 1, after == 2, after == 3, after == np.roll(after, 1, 2), after == before]
    return np.column_stack([share.mean((1, 2)) for share in shares])


@cache
def _loop_summary() -> np.ndarray:
    """Follow the course with the plain loop, and return the summary of its last stage."""
    random = np.random.default_rng(0)
    grids = random.integers(4, size=(_LOOPS, _SIDE, _SIDE))
    for rates, duration in _LOOP_COURSE:
        before = grids.copy()
        listed = [rates[name] for name in ("mu", "epsilon", "sigma_A", "sigma", "sigma")]
        for grid in grids:
            _plain_loop(grid, np.array(listed, float), float(duration), random)
    return _summary(before, grids)


def loop_score(layout: str, way: str, mistake: Mistake = as_planned) -> float:
    """Return how far a layout is from the plain loop, by Welch's test on the means of its streams.

    The result is the number of standard errors that is as unlikely for a normal variable.
    """
    keys = {"L": _SIDE, "densities": [0.25] * 3, "layout": layout, "replicas": LAYOUTS[layout]}
    keys |= {} if layout == "scalar" else {"streams": 32}
    runs = followed(keys, mistake(_LOOP_COURSE), way)
    summary = _summary(*(run["state"].values[:, -1] for run in runs[-2:]))
    by_stream = summary.reshape(-1, 32, summary.shape[1]).mean(0)
    chances = stats.ttest_ind(by_stream, _loop_summary(), equal_var=False).pvalue
    return float(stats.norm.isf(chances.min() / 2))
