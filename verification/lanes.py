"""Checks the lane kernel against the plain loop of `twin.py`, for random games and spaces."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rpscore.models.batch import Batch
from rpscore.models.batch_groups import grouped_batches
from rpscore.models.lattice.lane_engine import LaneEngine
from rpscore.sweep.plan import Plan
from verification import twin
from verification.games import payoff_reactions
from verification.tiny_spaces import GRAPH
from verification.verdicts import Verdict

_NAMES = "0ABC"
_REGULAR_SPACES: list[dict[str, Any]] = [
    {"dim": 1, "L": 47},
    {"L": 16},
    {"L": 19},
    {"dim": 3, "L": 11},
    {"shape": [14, 23]},
    {"shape": [17, 15], "neighbours": "moore"},
    {"L": 17, "neighbours": "triangular"},
    {"shape": [16, 22], "neighbours": "honeycomb"},
    {"dim": 1, "L": 61, "neighbours": {"radius": 2}},
]
_OTHER_SPACES: list[dict[str, Any]] = [
    {"graph": GRAPH},
    {"L": 7, "removed": 0.2},
    {"L": 6, "rewired": 0.3, "long_range": 0.2},
    {"L": 3, "capacity": 4},
]


def _reaction(random: np.random.Generator, sites: int, rate: str) -> str:
    """Return the text of a random reaction among `sites` sites, at a random multiple of `rate`."""
    before = random.integers(0, 4, sites)
    after = (before + np.append(random.integers(1, 4), random.integers(0, 4, sites - 1))) % 4
    left, right = (" + ".join(_NAMES[state] for state in side) for side in (before, after))
    return f"{left} -> {right} at {random.uniform(0.3, 1):.3f} * {rate}"


def random_sweep(seed: int) -> dict[str, Any]:
    """Draw the config keys of a sweep of three points, with a random space and random reactions.

    Successive seeds go through the lattice's layouts in turn.
    """
    random = np.random.default_rng(seed)
    layout = ("tiles", "points", "tiles", "replicas", "points", "tiles", "wide")[seed % 7]
    spaces = {"tiles": _REGULAR_SPACES, "wide": _REGULAR_SPACES[:2]}.get(
        layout, _REGULAR_SPACES[:3] + _REGULAR_SPACES[5:] + _OTHER_SPACES
    )
    keys = dict(spaces[random.integers(len(spaces))])
    if "graph" not in keys:
        keys["boundary"] = str(random.choice(["periodic", "closed"]))
    reactions = [_reaction(random, sites, rate) for sites, rate in [(2, "p"), (2, "1"), (1, "p")]]
    extras: list[tuple[list[str], dict[str, Any]]] = [
        ([], {}),
        ([_reaction(random, 1, "1e-3")], {}),
        ([_reaction(random, 3, "2")], {}),
        ([_reaction(random, 2, "1 within 2")], {}),
        ([_reaction(random, 2, "exp(-p * near2(A))"), _reaction(random, 1, "near(0)")], {}),
        (payoff_reactions("p", "0.5"), {}),
        ([_reaction(random, 2, "k")], {"schedules": {"k": {"values": [0, 1], "every": 0.4}}}),
        ([_reaction(random, 2, "luck * near(B)")], {"maps": {"luck": {"uniform": [0, 1]}}}),
    ]
    extra_reactions, extra_keys = extras[random.integers({"tiles": 7, "wide": 2}.get(layout, 8))]
    replicas = {"tiles": [1, 5], "points": [2, 9, 100], "replicas": [9, 512], "wide": [1100]}
    return {
        **keys,
        **extra_keys,
        "game": {"species": list("ABC"), "reactions": reactions + extra_reactions},
        "parameters": {"p": [0.9, 0.95, 1]},
        "densities": [0.3, 0.25, 0.25],
        "epsilon": float(random.choice([0, 0.3, 6])),
        "time": 1.5,
        "layout": layout,
        "tile": int(random.integers(3, 7)),
        "streams": 2,
        "replicas": int(random.choice(replicas[layout])),
    }


def largest_batch_group(keys: dict[str, Any]) -> list[Batch]:
    """Plan a sweep, and return the largest group of its batches that are simulated together."""
    with warnings.catch_warnings(action="ignore"):
        rows = Plan({"sweeps": {"s": keys}}).sweeps["s"].rows
    batch_groups = grouped_batches(row.batches[0] for row in rows)
    return list(max(batch_groups, key=lambda batch_group: len(batch_group.batches)).batches)


def lanes_and_twins(keys: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simulate two replicas of a sweep by multispin coding, and again by a plain Python loop.

    Return their states at the start, at the end of the first method, and at the end of the second.
    """
    batches = largest_batch_group(keys)
    engine, streams = LaneEngine(batches, in_lanes=True), batches[0].point.streams_of(10**6)
    chosen = [(0, batches[0].replicas // 2), (len(batches) - 1, batches[0].replicas - 1)]

    def states() -> np.ndarray:
        """Return the current state of every place, in each of the chosen (batch, replica)."""
        return np.array(
            [
                engine.passes[replica % streams].states(batch, replica // streams + 1)[-1]
                for batch, replica in chosen
            ]
        )

    starts = states()
    for share in (0.31, 1):
        engine.advance(share * keys["time"])
    twins = [
        twin.last_state(batches[batch], replica, start)
        for (batch, replica), start in zip(chosen, starts, strict=True)
    ]
    return starts, states(), np.array(twins)


def plain_loops() -> Iterator[Verdict]:
    """Check on random sweeps that the multispin kernel and a plain loop agree at every site."""
    for seed in range(100, 240):
        starts, ends, twins = lanes_and_twins(keys := random_sweep(seed))
        changed, differing = np.count_nonzero(starts != ends), np.count_nonzero(ends != twins)
        subject = f"random sweep {seed}, in {keys['layout']}"
        yield Verdict(subject, not differing, f"{differing} sites differ, and {changed} changed")
