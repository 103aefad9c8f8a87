"""Checks spaces and rules, alone and in random combinations, against exact master equations."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

import rpscore
from verification.tiny_spaces import GRAPH, Rule, TinySpace, distribution
from verification.verdicts import Verdict

TIME, EVERY, SEASONS = 1.0, 0.4, (0.2, 3)
_SOIL = np.array([0, 2, 0.5, 1, 3, 0.2, 1.5, 0.1, 1])
_START = [1, 2, 0, 1, 1, 0, 2, 0, 2]
_LARGEST_SCORE = 4.5  # standard errors, among some 200 correlated ones

SPACES = {
    "rectangle": TinySpace((2, 3), boundary="closed"),
    "box": TinySpace((2, 2, 2), "moore", "closed", removed=(1, 6)),
    "ring": TinySpace((6,)),
    "moore": TinySpace((3, 3), "moore", "closed", removed=(3, 8)),
    "triangular": TinySpace((3, 3), "triangular", removed=(2, 7)),
    "honeycomb": TinySpace((2, 4), "honeycomb", removed=(5,)),
    "closed honeycomb": TinySpace((2, 3), "honeycomb", "closed"),
    "radius": TinySpace((7,), {"radius": 2}),
    "graph": TinySpace((6,), "graph"),
    "patches": TinySpace((2,), boundary="closed", capacity=3),
}
_BASIC = [
    Rule("A + 0 -> A + A at 2", (1, 0), (1, 1), lambda _: 2),
    Rule("B + A -> B + 0 at 2.5", (2, 1), (2, 0), lambda _: 2.5),
    Rule("B -> 0 at 0.3", (2,), (0,), lambda _: 0.3),
]
RULES = {
    "hopping": Rule("B + 0 -> 0 + B at 3", (2, 0), (0, 2), lambda _: 3),
    "within": Rule("A + B -> A + A at 3 within 2", (1, 2), (1, 1), lambda _: 3, 2),
    "three sites": Rule("0 + A + B -> B + A + 0 at 9", (0, 1, 2), (2, 1, 0), lambda _: 9),
    "two parents": Rule("A + A + 0 -> B + A + B at 8", (1, 1, 0), (2, 1, 2), lambda _: 8),
    "near": Rule(
        "A -> B at 4 * exp(-3 * near(0))", (1,), (2,), lambda at: 4 * np.exp(-3 * at.near(0))
    ),
    "near2": Rule(
        "B + 0 -> 0 + B at 12 * near2(A) * (1 - near(A, 2))",
        (2, 0),
        (0, 2),
        lambda at: 12 * at.near(1, 0, 1) * (1 - at.near(1, 2)),
    ),
    "map": Rule("A -> 0 at soil", (1,), (0,), lambda at: _SOIL[at.site]),
    "map and near": Rule(
        "0 -> B at 3 * max(near(A), soil / 3)",
        (0,),
        (2,),
        lambda at: 3 * np.maximum(at.near(1), _SOIL[at.site] / 3),
    ),
    "schedule": Rule("B + 0 -> B + B at k^2", (2, 0), (2, 2), lambda at: SEASONS[at.season] ** 2),
}


class Case(NamedTuple):
    """A test case: the names of a tiny space and of some rules, and the rates of mixing."""

    space: str
    rules: tuple[str, ...] = ()
    epsilon: float = 0.0
    long_range: float = 0.0

    @classmethod
    def drawn(cls, seed: int) -> "Case":
        """Draw a random test case: a tiny space, one to four rules, and the amount of mixing."""
        random = np.random.default_rng(seed)
        rules = tuple(random.choice(list(RULES), random.integers(1, 5), replace=False).tolist())
        epsilon, long_range = random.choice([0, 1, 20]), random.choice([0, 0, 0.4])
        return cls(str(random.choice(list(SPACES))), rules, float(epsilon), float(long_range))

    def keys(self) -> dict[str, Any]:
        """Return the config keys with which rpscore simulates this test case."""
        space = SPACES[self.space]
        sites, texts = int(np.prod(space.shape)), [RULES[name].text for name in self.rules]
        keys: dict[str, Any] = {"graph": GRAPH}
        if space.neighbours != "graph":
            keys = {name: getattr(space, name) for name in ("shape", "neighbours", "boundary")}
        if space.removed:
            keys["removed"] = np.isin(np.arange(sites), space.removed).reshape(space.shape)
        if any("soil" in text for text in texts):
            keys["maps"] = {"soil": _SOIL[:sites].reshape(space.shape)}
        if "schedule" in self.rules:
            keys["schedules"] = {"k": {"values": SEASONS, "every": EVERY}}
        return keys | {
            "game": {"species": ["A", "B"], "reactions": [rule.text for rule in _BASIC] + texts},
            "start": np.reshape(_START[:sites], space.shape),
            "capacity": space.capacity,
            "epsilon": self.epsilon,
            "long_range": self.long_range,
            "time": TIME,
        }

    def exact(self) -> tuple[np.ndarray, np.ndarray]:
        """Solve this test case's master equation exactly.

        Return the densities by (configuration, site that is not removed, species), and the
        probability of each configuration at the end of the run.
        """
        space = replace(SPACES[self.space], long_range=self.long_range)
        swaps = [
            Rule("", pair, pair[::-1], lambda _: self.epsilon)
            for pair in product(range(3), repeat=2)
        ]
        rules = [*_BASIC, *(RULES[name] for name in self.rules), *swaps]
        seasons = [(0, EVERY), (1, EVERY), (0, TIME - 2 * EVERY)]
        states, chances = distribution(
            space, rules, _START, 3, seasons if "schedule" in self.rules else [(0, TIME)]
        )
        return (states.reshape(len(states), -1, space.capacity, 1) == [1, 2]).mean(2), chances


def _moments(densities: np.ndarray) -> np.ndarray:
    """Return, for each configuration, every site's densities and their pairwise products."""
    single = densities.reshape(len(densities), -1)
    pairs = [single[:, a] * single[:, b] for a, b in combinations(range(single.shape[1]), 2)]
    return np.column_stack([single, *pairs])


def largest_score(case: Case, replicas: int, shared: bool = False, **changed: Any) -> float:
    """Return the standard errors by which a simulation's worst moment misses its exact value.

    The moments are the sites' mean densities and their products. With `shared`, replicas share
    their random streams, and the second of each stream is tested. `changed` overrides keys of the
    simulation alone.
    """
    layout = (
        {"layout": "points", "streams": 512, "replicas": 1024}
        if shared
        else {"layout": "scalar", "replicas": replicas}
    )
    keys: dict[str, Any] = case.keys() | layout | changed
    runs = [
        rpscore.simulate(**keys, samples=1, seed=seed, progress=False).isel(frame=-1)
        for seed in range(replicas // 512 if shared else 1)
    ]
    if "state" in runs[0]:
        frames = np.concatenate([run["state"].values[..., None] == [1, 2] for run in runs])
    else:
        frames = np.concatenate([run["field"].transpose(..., "species").values for run in runs])
    frames = np.delete(frames.reshape(len(frames), -1, 2), SPACES[case.space].removed, 1)
    moments = _moments(frames[np.arange(len(frames)) % 1024 >= 512] if shared else frames)
    densities, chances = case.exact()
    mean = chances @ _moments(densities)
    variance = chances @ _moments(densities) ** 2 - mean**2
    # Rare outcomes are far from normal, so each is given the variance of five counts more.
    error = np.sqrt((variance + 5 / len(moments)) / len(moments))
    return float((np.abs(moments.mean(0) - mean) / error).max())


def master_equations() -> Iterator[Verdict]:
    """Check the lattice against exact master equations: each space and rule, then random mixes."""
    cases = [Case(space, (rule,), 1) for space, rule in product(SPACES, RULES)]
    for number, case in enumerate([*cases, *map(Case.drawn, range(60))]):
        score = largest_score(case, 4096, shared=number % 10 == 0)
        yield Verdict(str(case), score < _LARGEST_SCORE, f"{score:.1f} standard errors at most")
