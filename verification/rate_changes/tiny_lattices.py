"""Tiny lattices, against their master equations."""

from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np

from verification.features import SPACES
from verification.rate_changes.courses import Course, Mistake, as_planned, followed
from verification.tiny_spaces import GRAPH, RateContext, Rule, distribution

_SOIL = np.array([0, 2, 0.5, 1, 3, 0.2, 1.5, 0.1, 1])
_START = [1, 2, 0, 1, 1, 0, 2, 0, 2]
# The rates start equal or at 0, go to 0 and come back, and exchanges go from none to fast and slow.
_TINY_COURSE: Course = (
    ({"a": 1, "b": 1, "c": 0, "epsilon": 0}, 0.25),
    ({"a": 0, "b": 2, "c": 1.5, "epsilon": 12}, 0.15),
    ({"a": 2.5, "b": 0, "c": 0.6, "epsilon": 0.5}, 0.4),
)


def _rate(name: str, at: RateContext) -> float:
    """Return the value of a rate in the stage that a master equation has reached."""
    return _TINY_COURSE[at.season][0][name]


def _fermi(own: int, other: int) -> Rule:
    """Return the rule by which one strategy copies another on a ring, where payoffs are summed."""

    def rate(at: RateContext) -> np.ndarray:
        """Return the chance to copy, from the payoffs of both sites."""
        payoffs = {1: (1, 0), 2: (3 * _rate("c", at), _rate("b", at))}
        mine, theirs = (
            2 * (payoffs[state][0] * at.near(1, 0, site) + payoffs[state][1] * at.near(2, 0, site))
            for site, state in enumerate((own, other))
        )
        return 1 / (1 + np.exp((mine - theirs) / 0.5))

    return Rule("", (own, other), (other, other), rate)


_BASIC = [
    Rule("A + 0 -> A + A at a", (1, 0), (1, 1), lambda at: _rate("a", at)),
    Rule("B + A -> B + 0 at b", (2, 1), (2, 0), lambda at: _rate("b", at)),
    Rule("0 -> B at c / 2", (0,), (2,), lambda at: _rate("c", at) / 2),
]
RULES = {
    "plain": [],
    "hopping": [Rule("B + 0 -> 0 + B at 4 * c", (2, 0), (0, 2), lambda at: 4 * _rate("c", at))],
    "within": [Rule("A + B -> A + A at a within 2", (1, 2), (1, 1), lambda at: _rate("a", at), 2)],
    "three sites": [
        Rule("0 + A + B -> B + B + 0 at 9 * c", (0, 1, 2), (2, 2, 0), lambda at: 9 * _rate("c", at))
    ],
    "near": [
        Rule(
            "A -> B at 2 * exp(-3 * c * near(0))",
            (1,),
            (2,),
            lambda at: 2 * np.exp(-3 * _rate("c", at) * at.near(0)),
        )
    ],
    "map": [
        Rule(
            "A -> 0 at b + c * soil",
            (1,),
            (0,),
            lambda at: _rate("b", at) + _rate("c", at) * _SOIL[at.site],
        )
    ],
    "payoffs": [_fermi(1, 2), _fermi(2, 1)],
}
TINY_CASES = (
    ("ring", "plain"),
    ("ring", "payoffs"),
    ("ring", "three sites"),
    ("rectangle", "map"),
    ("moore", "near"),
    ("graph", "within"),
    ("patches", "hopping"),
)


def _moments(densities: np.ndarray) -> np.ndarray:
    """Return, for each configuration, every site's densities and their pairwise products."""
    single = densities.reshape(len(densities), -1).astype(float)
    return np.column_stack([single, *(one * other for one, other in combinations(single.T, 2))])


@cache
def _exact_moments(space_name: str, rule: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact mean and variance of each moment at the end of the tiny course."""
    space = SPACES[space_name]
    swaps = [
        Rule("", pair, pair[::-1], lambda at: _rate("epsilon", at))
        for pair in product(range(3), repeat=2)
    ]
    stages = [(stage, duration) for stage, (_, duration) in enumerate(_TINY_COURSE)]
    states, chances = distribution(space, [*_BASIC, *RULES[rule], *swaps], _START, 3, stages)
    moments = _moments((states.reshape(len(states), -1, space.capacity, 1) == [1, 2]).mean(2))
    return chances @ moments, chances @ moments**2 - (chances @ moments) ** 2


def tiny_score(
    space_name: str, rule: str, way: str, layout: str, mistake: Mistake = as_planned
) -> float:
    """Return the standard errors by which a tiny lattice's worst moment misses its exact value.

    In lanes, only the second replica of each stream counts, so that all are independent.
    """
    space = SPACES[space_name]
    sites = int(np.prod(space.shape))
    texts = [entry.text for entry in (*_BASIC, *RULES[rule]) if entry.text]
    keys: dict[str, Any] = {"graph": GRAPH}
    if space.neighbours != "graph":
        keys = {name: getattr(space, name) for name in ("shape", "neighbours", "boundary")}
    keys |= {"game": {"species": ["A", "B"], "reactions": texts}, "capacity": space.capacity}
    keys |= {"start": np.reshape(_START[:sites], space.shape), "layout": layout, "replicas": 1024}
    if space.removed:
        keys["removed"] = np.isin(np.arange(sites), space.removed).reshape(space.shape)
    if rule == "map":
        keys["maps"] = {"soil": _SOIL[:sites].reshape(space.shape)}
    if rule == "payoffs":
        keys["game"] |= {"payoffs": [[1, 0], ["3 * c", "b"]], "update": {"fermi": 0.5}}
    keys |= {} if layout == "scalar" else {"streams": 512}
    last = followed(keys, mistake(_TINY_COURSE), way)[-1].isel(frame=-1)
    if "state" in last:
        frames = last["state"].values[..., None] == [1, 2]
    else:
        frames = last["field"].transpose(..., "species").values
    frames = np.delete(frames.reshape(len(frames), -1, 2), space.removed, 1)
    moments = _moments(frames if layout == "scalar" else frames[512:])
    mean, variance = _exact_moments(space_name, rule)
    # Rare outcomes are far from normal, so each is given the variance of five counts more.
    error = np.sqrt((variance + 5 / len(moments)) / len(moments))
    return float((np.abs(moments.mean(0) - mean) / error).max())
