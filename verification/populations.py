"""Checks small well-mixed games, drawn at random, against their exact master equations."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import rpscore
from verification import exact
from verification.verdicts import Verdict, judge_score, score_of_moments

_TIME = 1.0
_NAMES = "0", "A", "B"


class SmallGame(NamedTuple):
    """A game of two species, with the individuals that it starts from."""

    reactions: exact.Reactions
    start: tuple[int, int]
    N: int


def drawn_game(seed: int) -> SmallGame:
    """Draw a small random game of two species, and its starting counts.

    It has a reaction of two equal states, one of three equal states, and up to four of any kind.
    """
    random = np.random.default_rng(seed)
    left_sides = [np.full(sites, random.integers(3)) for sites in (2, 3)]
    left_sides += [
        random.integers(3, size=random.integers(1, 4)) for _ in range(random.integers(5))
    ]
    reactions = []
    for left_side in left_sides:
        before = after = tuple(map(int, left_side))
        while sorted(after) == sorted(before):
            after = tuple(random.integers(3, size=len(before)).tolist())
        reactions.append((before, after, round(random.uniform(0.2, 2) * len(before) ** 2, 3)))
    N = int(random.integers(5, 13))
    A, B, _ = (1 + random.multinomial(N - 3, [1 / 3] * 3)).tolist()
    return SmallGame(reactions, (A, B), N)


def largest_population_score(
    game: SmallGame, replicas: int, simulated: exact.Reactions | None = None
) -> float:
    """Return the standard errors by which the worst of several statistics misses its exact value.

    The statistics are the chance of every state, and the first two moments of the counts.
    `simulated` replaces the reactions in the simulation alone, to show that a fault is noticed.
    """

    def side(states: tuple[int, ...]) -> str:
        """Write the states of one side of a reaction as text, such as "A + 0"."""
        return " + ".join(_NAMES[state] for state in states)

    texts = [
        f"{side(before)} -> {side(after)} at {rate}"
        for before, after, rate in simulated or game.reactions
    ]
    with warnings.catch_warnings(action="ignore"):  # a drawn game may leave its empty sites inert
        run = rpscore.simulate(
            "well_mixed",
            game={"species": _NAMES[1:], "reactions": texts},
            densities=np.divide(game.start, game.N),
            dim=1,
            L=game.N,
            time=_TIME,
            replicas=replicas,
            samples=1,
            progress=False,
        )
    states, chances = exact.well_mixed(game.reactions, game.start, game.N, _TIME)

    def statistics(counts: np.ndarray) -> np.ndarray:
        """Return, for each row of counts, indicators of the states and powers of densities."""
        shares = counts / game.N
        is_state = (counts[:, None] == states).all(-1)
        return np.column_stack([is_state, shares, shares**2, shares.prod(1)])

    found = statistics((run["density"].values[:, -1] * game.N).round())
    mean = chances @ statistics(states)
    variance = chances @ statistics(states) ** 2 - mean**2
    return score_of_moments(found, mean, variance)


def populations() -> Iterator[Verdict]:
    """Check the well-mixed engine against exact master equations, on 200 random games."""
    for seed in range(200):
        score = largest_population_score(drawn_game(seed), replicas=16384)
        yield judge_score(f"game {seed}", score)
