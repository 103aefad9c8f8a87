"""Measures the error of tiles, both where `layout: auto` takes them and beyond its limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rpscore
from verification.games import (
    CONTACT_PROCESS,
    PREDATOR_AND_PREY,
    UNEVEN_CYCLE,
    contact_process,
    payoff_game,
)
from verification.verdicts import Verdict, estimate

_DENSITY, _LENGTH, _EXTINCTION = "species_density_A", "correlation_length", "extinction_probability"
_LIMITS = {_DENSITY: 0.002, _LENGTH: 0.01}  # relative errors, beside three standard errors
# The smallest lattices that are tiled have the narrowest tiles, and so the largest error.
_SMALLEST: dict[str, Any] = {"L": 272, "epsilon": 0, "time": 200, "replicas": 200}
_TILED_BY_DEFAULT: dict[str, dict[str, Any]] = {
    "the uneven cycle": UNEVEN_CYCLE,
    "the same, as mobile as tiles may be": UNEVEN_CYCLE | {"epsilon": 11.5, "time": 60},
    "the same, Moore": UNEVEN_CYCLE | {"neighbours": "moore"},
    "the same, triangular, with walls": UNEVEN_CYCLE
    | {"neighbours": "triangular", "boundary": "closed", "L": 277},
    "the same, honeycomb": UNEVEN_CYCLE | {"neighbours": "honeycomb"},
    "the same, in 1D": UNEVEN_CYCLE | {"dim": 1, "L": 16500},
    "the same, in 3D": UNEVEN_CYCLE | {"dim": 3, "L": 56, "time": 60},
    "predator and prey": PREDATOR_AND_PREY,
    "the contact process": CONTACT_PROCESS | {"time": 60},
    "the same, critical": contact_process(1.6488) | {"time": 100},
    "payoffs": payoff_game("1.2", "0.3") | {"time": 60},
    "May-Leonard, as mobile as tiles may be": {"L": 128, "epsilon": 6.5, "time": 300},
}


def _simulate_and_measure(
    names: list[str], keys: dict[str, Any]
) -> tuple[str, dict[str, tuple[float, float]]]:
    """Simulate with these config keys, and return the layout and each (value, error)."""
    run = rpscore.simulate(**keys, samples=1, frames=1, progress=False)
    measured = rpscore.measure(run, *(name.removesuffix("_A") for name in names), progress=False)
    return run.parameters["layout"], {name: estimate(measured, name) for name in names}


def _relative_difference(
    tiled: tuple[float, float], exact: tuple[float, float]
) -> tuple[float, float]:
    """Return the relative deviation of `tiled` from `exact` and its error, from (value, error)."""
    return tiled[0] / exact[0] - 1, float(np.hypot(tiled[1], exact[1])) / exact[0]


def against_scalar() -> Iterator[Verdict]:
    """Check tiled lattices against the scalar kernel, at the limits of where tiles are the default.

    `layout: auto` must also take tiles for a single lattice of each case.
    """
    for case, case_keys in _TILED_BY_DEFAULT.items():
        keys = _SMALLEST | case_keys
        layout, _ = _simulate_and_measure([_DENSITY], keys | {"replicas": 1, "time": 0})
        _, scalar = _simulate_and_measure(list(_LIMITS), keys | {"layout": "scalar"})
        _, tiled = _simulate_and_measure(list(_LIMITS), keys | {"layout": "tiles", "replicas": 600})
        for name, limit in _LIMITS.items():
            change, error = _relative_difference(tiled[name], scalar[name])
            passed = layout == "tiles" and abs(change) < np.hypot(limit, 3 * error)
            yield Verdict(f"{case}: {name}", bool(passed), f"{change:+.2%} ± {error:.2%}, {layout}")


def beyond_limits() -> Iterator[Verdict]:
    """Report the error of tiled lattices against exact ones, where tiles are not the default.

    The tiles narrow, the patterns grow, and the decisive events get few. No verdict here is
    binding.
    """
    small: dict[str, Any] = {"L": 64, "epsilon": 0, "time": 200}
    cases: dict[str, tuple[list[str], dict[str, Any]]] = {}
    for tile in (4, 8, 16):
        for name, game in {"cycle": UNEVEN_CYCLE, "predator and prey": PREDATOR_AND_PREY}.items():
            cases[f"{name}, tiles of {tile}"] = [_DENSITY, _LENGTH], game | small | {"tile": tile}
    for lengths in (100, 70, 50, 35, 25):
        keys: dict[str, Any] = {"L": 96, "epsilon": (96 / lengths) ** 2, "time": 1000, "tile": 16}
        names = ["vacancy_density", _LENGTH, _EXTINCTION]
        cases[f"May-Leonard, {lengths} diffusion lengths"] = names[: 2 + (lengths < 70)], keys
    dying = contact_process(1.6488) | {"L": 64, "epsilon": 0, "time": 1500, "tile": 16}
    cases["the critical contact process"] = [_EXTINCTION], dying
    for rate in (1e-2, 1e-4, 1e-6):
        game = {"species": ["A", "B"], "reactions": [f"A -> B at {rate}", "B + A -> B + B at 1"]}
        keys = {"game": game, "densities": [1, 0], "L": 272, "time": round(0.5 * rate**-0.37)}
        cases[f"a mutation at {rate}"] = [_DENSITY], small | keys | {"tile": 16}
    for case, (names, keys) in cases.items():
        ensemble = keys | {"replicas": 2048, "streams": 64}
        _, exact = _simulate_and_measure(names, ensemble | {"layout": "replicas"})
        _, tiled = _simulate_and_measure(names, ensemble | {"layout": "tiles"})
        for name in names:
            change, error = _relative_difference(tiled[name], exact[name])
            summary = f"{change:+.2%} ± {error:.2%}, of {exact[name][0]:.4g}"
            yield Verdict(f"{case}: {name}", abs(change) < 3 * error, summary, binding=False)
