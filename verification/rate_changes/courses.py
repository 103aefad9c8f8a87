"""Follows a course of rates by `Simulation.set` or by `simulate(start=run)`, or with a mistake."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

import rpscore

WAYS = "set", "start"
Rates = dict[str, float]
Course = Sequence[tuple[Rates, float]]  # Every stage lists all the rates that ever change.
Mistake = Callable[[Course], Course]


def as_planned(course: Course) -> Course:
    """Return the course without any mistake."""
    return course


def ignored(course: Course) -> Course:
    """Return the course without its last change of rates, as a control."""
    return [*course[:-1], (course[-2][0], course[-1][1])]


def late(course: Course) -> Course:
    """Return the course with its last change put off by half of the last stage, as a control."""
    (before, duration), (after, last) = course[-2:]
    return [*course[:-2], (before, duration + last / 2), (after, last / 2)]


def _as_keys(rates: Rates) -> dict[str, Any]:
    """Return the keys of a simulation with these rates."""
    own = {name: rates[name] for name in rates if name in ("mu", "sigma", "epsilon", "D")}
    named = {name: rates[name] for name in rates if name not in (*own, "r")}
    pace = {"parameters": {"r": rates["r"]}} if "r" in rates else {}  # No reaction has this rate.
    return own | pace | ({"rates": named} if named else {})


def followed(keys: dict[str, Any], course: Course, way: str) -> list[xr.Dataset]:
    """Follow a course in one of the `WAYS`, and return the run at the end of each stage."""
    runs: list[xr.Dataset] = []
    with warnings.catch_warnings(action="ignore"):  # These systems are tiny on purpose.
        if way == "set":
            simulation = rpscore.Simulation(**keys, **_as_keys(course[0][0]), samples=1)
        for rates, duration in course:
            if way == "set":
                simulation.set(**(rates if runs else {}))
                simulation.advance(duration)
                runs.append(simulation.run)
                continue
            given = ({"start": runs[-1]} if runs else keys) | _as_keys(rates)
            runs.append(rpscore.simulate(**given, time=duration, samples=1, progress=False))
    return runs
