"""Checks spaces and rules, alone and in random combinations, against exact master equations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import rpscore
from verification.tiny_spaces import Rule, TinySpace, distribution
from verification.verdicts import Verdict, judge_score, score_of_moments

TIME, EVERY, SEASONS = 1.0, 0.4, (0.2, 3)
SOIL = np.array([0, 2, 0.5, 1, 3, 0.2, 1.5, 0.1, 1])
START = [1, 2, 0, 1, 1, 0, 2, 0, 2]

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
    "map": Rule("A -> 0 at soil", (1,), (0,), lambda at: SOIL[at.site]),
    "map and near": Rule(
        "0 -> B at 3 * max(near(A), soil / 3)",
        (0,),
        (2,),
        lambda at: 3 * np.maximum(at.near(1), SOIL[at.site] / 3),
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
        space = replace(SPACES[self.space], long_range=self.long_range)
        keys, texts = space.keys(), [RULES[name].text for name in self.rules]
        if any("soil" in text for text in texts):
            keys["maps"] = {"soil": space.on_sites(SOIL)}
        if "schedule" in self.rules:
            keys["schedules"] = {"k": {"values": SEASONS, "every": EVERY}}
        return keys | {
            "game": {"species": ["A", "B"], "reactions": [rule.text for rule in _BASIC] + texts},
            "start": space.on_sites(START),
            "epsilon": self.epsilon,
            "time": TIME,
        }

    def exact(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the exact mean and variance of each moment at the end of this test case."""
        space = replace(SPACES[self.space], long_range=self.long_range)
        swaps = [
            Rule("", pair, pair[::-1], lambda _: self.epsilon)
            for pair in product(range(3), repeat=2)
        ]
        rules = [*_BASIC, *(RULES[name] for name in self.rules), *swaps]
        seasons = [(0, EVERY), (1, EVERY), (0, TIME - 2 * EVERY)]
        return exact_moments(space, rules, seasons if "schedule" in self.rules else [(0, TIME)])


def _moments(densities: np.ndarray) -> np.ndarray:
    """Return, for each configuration, every site's densities and their pairwise products."""
    single = densities.reshape(len(densities), -1).astype(float)
    pairs = [single[:, a] * single[:, b] for a, b in combinations(range(single.shape[1]), 2)]
    return np.column_stack([single, *pairs])


def exact_moments(
    space: TinySpace, rules: Sequence[Rule], seasons: Sequence[tuple[int, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Solve a master equation from `START`, and return the mean and variance of each moment."""
    states, chances = distribution(space, rules, START, 3, seasons)
    moments = _moments((states.reshape(len(states), -1, space.capacity, 1) == [1, 2]).mean(2))
    return chances @ moments, chances @ moments**2 - (chances @ moments) ** 2


def simulated_moments(run: xr.Dataset, space: TinySpace) -> np.ndarray:
    """Return the moments of a run's last frame, with the axes (replica, moment)."""
    last = run.isel(frame=-1)
    if "state" in last:
        frames = last["state"].values[..., None] == [1, 2]
    else:
        frames = last["field"].transpose(..., "species").values
    return _moments(np.delete(frames.reshape(len(frames), -1, 2), space.removed, 1))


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
        rpscore.simulate(**keys, samples=1, seed=seed, progress=False)
        for seed in range(replicas // 512 if shared else 1)
    ]
    moments = np.concatenate([simulated_moments(run, SPACES[case.space]) for run in runs])
    if shared:
        moments = moments[np.arange(len(moments)) % 1024 >= 512]
    return score_of_moments(moments, *case.exact())


def master_equations() -> Iterator[Verdict]:
    """Check the lattice against exact master equations: each space and rule, then random mixes."""
    cases = [Case(space, (rule,), 1) for space, rule in product(SPACES, RULES)]
    for number, case in enumerate([*cases, *map(Case.drawn, range(60))]):
        score = largest_score(case, 4096, shared=number % 10 == 0)
        yield judge_score(str(case), score)
