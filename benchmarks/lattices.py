"""Times the lattice beside its scalar kernel, other builds of rpscore, and the code Viridicle."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import rpscore
from benchmarks.environments import Missing, PythonPeer, other_builds
from benchmarks.timing import Line, Timer, contest, own_timer

DIAGRAM: dict[str, Any] = {
    "game": "lotka_volterra",
    "rates": {
        "k_A": {"from": 0.1, "to": 1, "points": 32},
        "k_B": {"from": 0.1, "to": 1, "points": 16},
    },
    "start": "fixed_point",
    "epsilon": 0,
}
_SCALAR: dict[str, Any] = {"replicas": 1, "layout": "scalar"}
_ENSEMBLE: dict[str, Any] = {"L": 100, "epsilon": 8, "replicas": 512}
_LARGE_ENSEMBLE: dict[str, Any] = {"L": 200, "epsilon": 32, "replicas": 2048}
_LATTICES: dict[str, dict[str, Any]] = {
    "512 replicas, L = 100, D = 4e-4": _ENSEMBLE,
    "2048 replicas, L = 200, D = 4e-4": _LARGE_ENSEMBLE,
    "the same with layout: wide": _LARGE_ENSEMBLE | {"layout": "wide"},
    "one lattice, L = 1000, ε = 6": {"L": 1000, "epsilon": 6},
    "one lattice, L = 997, ε = 6": {"L": 997, "epsilon": 6},
    "one lattice, L = 20, ε = 0.08": {"L": 20, "epsilon": 0.08},
    "one lattice, L = 20, ε = 1": {"L": 20, "epsilon": 1},
    "512 replicas of lizard-Spock, L = 100, D = 4e-4": _ENSEMBLE | {"game": "lizard_spock"},
}


def same_problem(vacancies: list[float], **keys: Any) -> str:
    """Check that another code's densities of empty sites agree with rpscore's for the same keys.

    They must agree within 4 standard errors, plus 5% for a field's discretisation. Return a note
    that gives both means, or raise `Missing`.
    """
    run = rpscore.simulate(**keys, frames=0, progress=False)
    ours = 1 - run["density"][:, -1].sum("species").values
    error = np.hypot(np.std(vacancies) / len(vacancies) ** 0.5, ours.std() / len(ours) ** 0.5)
    tolerance = 4 * error + 0.05 * ours.mean() * (keys["model"] == "spde")
    text = f"vacancy density {np.mean(vacancies):.4f}, against rpscore's {ours.mean():.4f}"
    if not abs(np.mean(vacancies) - ours.mean()) < tolerance:
        raise Missing(f"it solves another problem: {text}")
    return text


def _viridicle() -> tuple[PythonPeer | None, str]:
    """Start the code Viridicle and check it against rpscore. Return it, or None, and a note."""
    check: dict[str, Any] = {"L": 48, "epsilon": 0.5, "time": 60}
    try:
        peer = PythonPeer.of_package("viridicle", "run_viridicle.py")
        vacancies = [peer(**check, seed=seed)["vacancy"] for seed in range(600)]
        return peer, same_problem(vacancies, model="lattice", replicas=4096, **check)
    except Missing as reason:
        return None, f"missing: {reason}"


def _time_viridicle(peer: PythonPeer, L: int, epsilon: float) -> float:
    """Return Viridicle's nanoseconds per attempted update, on a lattice of side `L`."""
    events = 1e7
    answer = peer(L=L, epsilon=epsilon, time=events / (L * L * (2 + epsilon)))
    return answer["seconds"] * 1e9 / events


def lattice() -> Iterator[Line]:
    """Compare the cost of an attempted update among the codes, on several lattices."""
    (viridicle, note), (builds, missing) = _viridicle(), other_builds()
    for case, keys in _LATTICES.items():
        timers: dict[str, Timer] = {"rpscore": own_timer(**keys)}
        timers["scalar kernel"] = own_timer(**keys | _SCALAR)
        timers |= {name: partial(build, **keys) for name, build in builds.items()}
        if viridicle and "game" not in keys:
            timers["Viridicle"] = partial(_time_viridicle, viridicle, keys["L"], keys["epsilon"])
        notes = missing | ({} if "game" in keys else {"Viridicle": note})
        yield from contest(case, "ns per event", timers, notes)


def points() -> Iterator[Line]:
    """Compare the cost of an attempted update in a diagram of 512 points that run together."""
    builds, missing = other_builds()
    one_point: dict[str, Any] = _SCALAR | {"rates": {"k_A": 0.5, "k_B": 0.7}}
    for L in (200, 1000):
        # Checks for extinction thin out with time, so early rates are not those of a whole run.
        diagram: dict[str, Any] = DIAGRAM | {"L": L, "layout": "points", "warm_up": 300}
        timers: dict[str, Timer] = {"rpscore": own_timer(**diagram)}
        timers["scalar kernel"] = own_timer(**diagram | one_point)
        timers |= {name: partial(build, **diagram) for name, build in builds.items()}
        yield from contest(
            f"512 points of Lotka-Volterra, L = {L}", "ns per event", timers, missing
        )
