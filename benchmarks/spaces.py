"""Times other spaces and rules, for single runs and for 512 replicas of 10,000 places at once."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx
import numpy as np

from benchmarks import plain_patches
from benchmarks.environments import Missing, PythonPeer
from benchmarks.lattices import same_problem
from benchmarks.timing import Line, Timer, contest, own_timer
from rpscore.games.bundled_games import bundled_rules

_PLAIN: dict[str, Any] = {"L": 100, "epsilon": 0}
_POINTS = {"from": 0.51, "to": 1, "points": 512}


def _may_leonard(old: str, new: str) -> dict[str, Any]:
    """Return the keys of the May-Leonard game, with `old` replaced by `new` in its reactions.

    In both texts, {0} stands for the species that acts.
    """
    texts = [
        rule.text.replace(old.format(rule.text[0]), new.format(rule.text[0]))
        for rule in bundled_rules("may_leonard").rules
    ]
    return _PLAIN | {"game": {"species": list("ABC"), "reactions": texts}}


def _graph(nodes: int) -> networkx.Graph:
    """Return a small-world graph whose nodes have four neighbours on average."""
    return networkx.watts_strogatz_graph(nodes, 4, 0.1, seed=1)


def _cases() -> dict[str, dict[str, Any]]:
    """Return the keys of each space or rule to be timed, by its name in the table."""
    defence = _may_leonard("sigma", "sigma * exp(-near({0}))")
    return {
        "Moore": _PLAIN | {"neighbours": "moore"},
        "a graph": {"graph": _graph(10**4)},
        "a map": _may_leonard("sigma", "sigma * luck") | {"maps": {"luck": {"uniform": [0, 1]}}},
        "patches of 100": {"L": 10, "epsilon": 1, "capacity": 100},
        "three sites": _may_leonard("{0} + 0 -> ", "{0} + 0 + {0} -> {0} + "),
        "near over 4": defence,
        "near over 8": defence | {"neighbours": "moore"},
        "near over 28": _may_leonard("sigma", "sigma * exp(-near({0}, 3))"),
    }


def _time_viridicle(peer: PythonPeer, edges: list[list[int]]) -> float:
    """Return the code Viridicle's nanoseconds per attempted update, on a graph of 10,000 nodes."""
    events = 6e7
    return peer(edges=edges, epsilon=1, time=events / (3 * 10**4))["seconds"] * 1e9 / events


def _large_patches() -> Iterator[Line]:
    """Time one replica whose million places outgrow the cache, beside a plain loop."""
    rates = {"mutation": plain_patches.MUTATION, "replacement": plain_patches.REPLACEMENT}
    keys: dict[str, Any] = {"game": "may_leonard_extended", "rates": rates}
    keys |= {"epsilon": plain_patches.EPSILON, "start": "equal"}
    vacancies = plain_patches.final_vacancies(side=4, capacity=8, duration=20, replicas=2000)
    small: dict[str, Any] = {"L": 4, "capacity": 8, "time": 20, "replicas": 2000}
    note = same_problem(vacancies, model="lattice", layout="scalar", **keys, **small)
    timers = {
        "rpscore": own_timer(**keys, L=128, capacity=64),
        "scalar kernel": own_timer(**keys, L=128, capacity=64, layout="scalar"),
        "plain loop": plain_patches.plain_timer(side=128, capacity=64),
    }
    case = "one replica, 128 × 128 patches of 64"
    yield from contest(case, "ns per event", timers, {"plain loop": note})


def spaces() -> Iterator[Line]:
    """Compare the cost of an event among the kernels, on graphs, patches and with other rules.

    The 512 simulations that run together are the points of a sweep, or else the replicas of one
    point on one stream of random numbers.
    """
    for case, keys in _cases().items():
        timers: dict[str, Timer] = {
            "rpscore": own_timer(**keys, sigma=_POINTS, start="equal", warm_up=20),
            "scalar kernel": own_timer(**keys, layout="scalar"),
            "as replicas": own_timer(**keys, replicas=512, streams=1, warm_up=20),
        }
        yield from contest(f"512 points, {case}", "ns per event", timers, {})

    yield from _large_patches()

    edges = _regular_graph_edges(10**4)
    timers = {"rpscore": own_timer(graph=edges, epsilon=1)}
    try:
        peer, small = (
            PythonPeer.of_package("viridicle", "run_viridicle.py"),
            _regular_graph_edges(500),
        )
        check: dict[str, Any] = {"epsilon": 1, "time": 20}
        vacancies = [peer(edges=small, **check, seed=seed)["vacancy"] for seed in range(400)]
        note = same_problem(
            vacancies, model="lattice", graph=small, replicas=400, layout="scalar", **check
        )
        timers["Viridicle"] = partial(_time_viridicle, peer, edges)
    except Missing as reason:
        note = f"missing: {reason}"
    yield from contest(
        "one replica on a random regular graph", "ns per event", timers, {"Viridicle": note}
    )


def _regular_graph_edges(nodes: int) -> list[list[int]]:
    """Return the edges of a random graph in which every node has four neighbours.

    Viridicle draws an edge where rpscore draws a node, which is the same if all degrees are equal.
    """
    return np.array(networkx.random_regular_graph(4, nodes, seed=1).edges).tolist()
