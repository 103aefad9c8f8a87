"""Tiny lattices, against their master equations."""

from functools import cache
from itertools import product

import numpy as np

from verification.features import SOIL, SPACES, START, exact_moments, simulated_moments
from verification.rate_changes.courses import Course, Mistake, as_planned, followed
from verification.tiny_spaces import RateContext, Rule
from verification.verdicts import score_of_moments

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
            lambda at: _rate("b", at) + _rate("c", at) * SOIL[at.site],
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


@cache
def _exact_moments(space_name: str, rule: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact mean and variance of each moment at the end of the tiny course."""
    swaps = [
        Rule("", pair, pair[::-1], lambda at: _rate("epsilon", at))
        for pair in product(range(3), repeat=2)
    ]
    stages = [(stage, duration) for stage, (_, duration) in enumerate(_TINY_COURSE)]
    return exact_moments(SPACES[space_name], [*_BASIC, *RULES[rule], *swaps], stages)


def tiny_score(
    space_name: str, rule: str, way: str, layout: str, mistake: Mistake = as_planned
) -> float:
    """Return the standard errors by which a tiny lattice's worst moment misses its exact value.

    In lanes, only the second replica of each stream counts, so that all are independent.
    """
    space = SPACES[space_name]
    texts = [entry.text for entry in (*_BASIC, *RULES[rule]) if entry.text]
    keys = space.keys() | {"game": {"species": ["A", "B"], "reactions": texts}}
    keys |= {"start": space.on_sites(START), "layout": layout, "replicas": 1024}
    if rule == "map":
        keys["maps"] = {"soil": space.on_sites(SOIL)}
    if rule == "payoffs":
        keys["game"] |= {"payoffs": [[1, 0], ["3 * c", "b"]], "update": {"fermi": 0.5}}
    keys |= {} if layout == "scalar" else {"streams": 512}
    moments = simulated_moments(followed(keys, mistake(_TINY_COURSE), way)[-1], space)
    independent = moments if layout == "scalar" else moments[512:]
    return score_of_moments(independent, *_exact_moments(space_name, rule))
