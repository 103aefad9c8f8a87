"""Schedules in every model, against the exact moments of sites that flip independently."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import expm

from verification.rate_changes.courses import Course, Mistake, as_planned, followed
from verification.verdicts import LARGEST_SCORE

_VALUES, _PLACES = (0.0, 3.0, 1.0), 1024
TIMINGS: dict[str, Any] = {"every": 0.4, "at": [0.4, 1.2], "rate": "r"}
MODELS: dict[str, dict[str, Any]] = {
    "scalar": {"L": 32, "epsilon": 0, "layout": "scalar"},
    "points": {"L": 32, "epsilon": 0, "layout": "points", "streams": 256},
    "well_mixed": {"model": "well_mixed", "L": 32},
    "sde": {"model": "sde", "L": 32, "dt": 0.002},
    "rate_equations": {"model": "rate_equations"},
    "spde": {"model": "spde", "L": 32, "D": 1e-3, "grid": 4, "dt": 0.002},
    "drde": {"model": "drde", "D": 1e-3, "grid": 4, "dt": 0.002},
}
# The schedule k acts with the strength g. It goes on stepping while g is 0.
STRENGTHS = {"steady": (1, 0.5, 1.5), "paused": (1, 0, 1.5), "switched on": (0, 0, 1.5)}


def _flip_course(timing: str, strengths: str) -> Course:
    """Return a course of the sites that flip, in which a random schedule changes its rate too."""
    stages = zip(STRENGTHS[strengths], (1, 2, 0.5), (0.5, 4, 0.3), (0.5, 0.2, 0.6), strict=True)
    return [
        ({"g": g, "b": b} | ({"r": r} if timing == "rate" else {}), duration)
        for g, b, r, duration in stages
    ]


def _filled_chance(timing: str, course: Course, is_filled: bool) -> float:
    """Solve the master equation of one site and the schedule, for the chance that it ends filled.

    The site fills at the rate 0.5 + g k, and empties at the rate b.
    """
    chances, now = np.outer([1, 0, 0], [not is_filled, is_filled]).ravel().astype(float), 0.0
    steps = {"every": [0.4, 0.8, 1.2], "at": TIMINGS["at"], "rate": []}[timing]
    step = np.kron(np.roll(np.eye(3), 1, 0), np.eye(2))
    for rates, duration in course:
        matrix = rates.get("r", 0) * (step - np.eye(6))
        for phase, value in enumerate(_VALUES):
            up, down = 0.5 + rates["g"] * value, rates["b"]
            matrix[2 * phase : 2 * phase + 2, 2 * phase : 2 * phase + 2] += [
                [-up, down],
                [up, -down],
            ]
        inside = [time for time in steps if now < time < now + duration]
        for begin, end in pairwise([now, *inside, now + duration]):
            chances = expm(matrix * (end - begin)) @ chances
            chances = step @ chances if end in inside else chances
        now += duration
    return float(chances[1::2].sum())


def schedule_score(
    model: str, timing: str, strengths: str, way: str, mistake: Mistake = as_planned
) -> float:
    """Return the standard errors by which the density under a schedule misses its exact value.

    Where the schedule is not random, the variance is compared too, which would show noise that is
    used twice. Euler's steps are allowed an error of one `dt`, which counts as the largest score.
    """
    course, is_random = _flip_course(timing, strengths), timing == "rate"
    has_noise = model not in ("rate_equations", "drde")
    replicas = (64 if model == "spde" else 256) if has_noise else 1
    keys: dict[str, Any] = MODELS[model] | {
        "game": {"species": ["A"], "reactions": ["0 -> A at 0.5 + g * k", "A -> 0 at b"]},
        "schedules": {"k": {"values": _VALUES, timing: TIMINGS[timing]}},
        "densities": [0.5],
        "replicas": 256 if is_random else replicas,
    }
    ends = followed(keys, mistake(course), way)[-1]["density"].values[:, -1, 0].astype(float)
    chances = np.array([_filled_chance(timing, course, filled) for filled in (False, True)])
    mean, allowed = chances.mean(), keys.get("dt", 1e-6) / LARGEST_SCORE
    # A lattice draws its start, and the other models begin with exactly half of their places.
    spread = (mean * (1 - mean) if "layout" in keys else (chances * (1 - chances)).mean()) / _PLACES
    variance = ends.var(ddof=1) if is_random else spread * has_noise
    scores = [(ends.mean() - mean) / np.hypot(np.sqrt(variance / len(ends)), allowed)]
    if has_noise and not is_random:
        scores.append(
            stats.norm.ppf(stats.chi2.cdf(len(ends) * ends.var() / spread, len(ends) - 1))
        )
    return float(np.abs(scores).max())
