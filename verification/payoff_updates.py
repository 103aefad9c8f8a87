"""Checks games with `payoffs` against the plain loop and master equation of `payoff_references.py`.

Each comparison can be repeated with a reference that is wrong on purpose, which shows that it would
notice such a fault.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import rpscore
from verification.payoff_references import (
    RULES,
    WALL,
    Game,
    Space,
    hubs,
    master_equation,
    plain_loop,
    square_lattice,
    tiny_graph,
)
from verification.verdicts import LARGEST_SCORE, Verdict, judge_score

TWO_STRATEGIES = ((0.6, -0.5), (1.1, -0.2))
THREE_STRATEGIES = ((0.3, -0.7, 1.0), (0.9, 0.1, -0.4), (-0.6, 0.5, 0.2))


class Ensemble(NamedTuple):
    """Last states by (replica, site), and for each replica its stream of random numbers."""

    states: np.ndarray
    streams: np.ndarray

    @classmethod
    def independent(cls, states: np.ndarray) -> "Ensemble":
        """Return the ensemble of replicas that share no random numbers."""
        return cls(states, np.arange(len(states)))

    @classmethod
    def of_run(cls, run: xr.Dataset) -> "Ensemble":
        """Return the ensemble in the last frame of one of rpscore's runs."""
        states = run["state"].values[:, -1].reshape(run.sizes["replica"], -1)
        if not (streams := run.attrs["parameters"]["streams"]):
            return cls.independent(states)
        batch = run["batch"].values
        in_batch = np.arange(len(states)) - np.searchsorted(batch, batch)
        return cls(states, batch * streams + in_batch % streams)

    def mean_and_variance(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of values by (replica, observable), and its squared standard error.

        Replicas of one stream are correlated, so the error comes from the scatter of streams.
        """
        labels, stream = np.unique(self.streams, return_inverse=True)
        sums = np.zeros((len(labels), values.shape[1]))
        np.add.at(sums, stream, values - values.mean(0))
        return values.mean(0), sums.var(0, ddof=1) * len(labels) / len(values) ** 2


def random_start(game: Game, space: Space) -> np.ndarray:
    """Return a start with equal shares of the strategies, which is the same at every call."""
    sites = np.arange(len(space.neighbours))
    return np.random.default_rng(0).permutation(sites % len(game.payoffs) + 1)


def simulated(game: Game, space: Space, start: np.ndarray, time: float, **keys: Any) -> Ensemble:
    """Simulate the game with rpscore. Further config keys, such as `replicas`, are passed on."""
    defaults: dict[str, Any] = {"game": game.as_config(), "epsilon": 0, "samples": 1, "frames": 1}
    keys = defaults | space.keys | keys
    run = rpscore.simulate(**keys, start=start.reshape(space.shape), time=time, progress=False)
    return Ensemble.of_run(run)


def score_against_exact(ensemble: Ensemble, states: np.ndarray, chances: np.ndarray) -> float:
    """Return the standard errors by which the worst observable misses the master equation.

    The observables are each site's chance of each state, and each pair's chance of being equal.
    """

    def observables(configurations: np.ndarray) -> np.ndarray:
        """Return the observables by (configuration, observable)."""
        first, second = np.triu_indices(configurations.shape[1], 1)
        is_state = [configurations == state for state in range(states.max() + 1)]
        return np.hstack([*is_state, configurations[:, first] == configurations[:, second]]) * 1.0

    mean, variance = ensemble.mean_and_variance(observables(ensemble.states))
    # Rare outcomes are far from normal, so each is given the variance of five counts more.
    error = np.sqrt(variance + 5 / len(ensemble.states) ** 2)
    return float((np.abs(mean - chances @ observables(states)) / error).max())


def score_against_loop(ensemble: Ensemble, reference: np.ndarray, space: Space) -> float:
    """Return the standard errors by which the worst observable misses that of the plain loop.

    The observables are the share of bonds between equal states, and each strategy's density: over
    all sites, and over those with the fewest and with the most neighbours.
    """
    bonds = np.array([(a, b) for a, row in enumerate(space.neighbours) for b in row if b > a])
    degrees = np.array([len(row) - row.count(WALL) for row in space.neighbours])
    classes = [degrees >= 0, degrees == degrees.min(), degrees >= np.quantile(degrees, 0.95)]
    strategies = range(1, int(reference.max()) + 1)

    def summary(sample: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of each observable, and its squared standard error."""
        states = sample.states
        densities = [(states[:, sites] == s).mean(1) for sites, s in product(classes, strategies)]
        equal = (states[:, bonds[:, 0]] == states[:, bonds[:, 1]]).mean(1)
        return sample.mean_and_variance(np.column_stack([*densities, equal]))

    mean, variance = summary(ensemble)
    expected, expected_variance = summary(Ensemble.independent(reference))
    return float((np.abs(mean - expected) / np.sqrt(variance + expected_variance + 1e-18)).max())


GAMES = [
    Game(payoffs, rule, average)
    for payoffs, rule, average in product((TWO_STRATEGIES, THREE_STRATEGIES), RULES, (False, True))
]


def _control(subject: str, mistake: str, score: float) -> Verdict:
    """Judge a comparison with a wrong reference, which must disagree."""
    details = f"{score:.1f} standard errors, which must exceed {LARGEST_SCORE}"
    return Verdict(f"{subject}, control with {mistake}", score > LARGEST_SCORE, details)


def _replica_factor(game: Game) -> int:
    """Return by how much a game needs more replicas, if its negative controls are to show.

    The logit rule with three strategies stays close to equal shares, which K and `average` change
    only a little.
    """
    return 4 if game.rule == "logit" and len(game.payoffs) == 3 else 1


def _against_master_equations() -> Iterator[Verdict]:
    """Check rpscore, and the plain loop too, against the master equations of tiny spaces."""
    spaces = {
        "tiny graph": tiny_graph(),
        "closed 2 x 3 lattice": square_lattice(2, 3, "closed"),
        "periodic 3 x 3 lattice": square_lattice(3, 3),
    }
    for (name, space), game in product(spaces.items(), GAMES):
        if len(game.payoffs) ** len(space.neighbours) > 1000:
            continue
        subject, start = f"{name}, {game}", random_start(game, space)
        exact = master_equation(game, space, start, 1.5)
        more = _replica_factor(game)
        ensembles = {
            "plain loop": Ensemble.independent(plain_loop(game, space, start, 1.5, 8192)),
            "auto": simulated(game, space, start, 1.5, replicas=2048 * more, streams=128 * more),
        }
        if "graph" not in space.keys:  # On a graph, `auto` mostly is the scalar kernel.
            ensembles["scalar"] = simulated(game, space, start, 1.5, replicas=1024, layout="scalar")
        for method, ensemble in ensembles.items():
            yield judge_score(f"{subject}, {method}", score_against_exact(ensemble, *exact))
        for mistake, wrong in game.mistakes().items():
            wrong_exact = master_equation(wrong, space, start, 1.5)
            yield _control(subject, mistake, score_against_exact(ensembles["auto"], *wrong_exact))


def _against_plain_loops() -> Iterator[Verdict]:
    """Check rpscore's layouts against the plain loop, on lattices and on graphs with hubs."""
    # Each case has a space, its layouts, the number of replicas, and whether it has controls.
    cases = [
        ("24 x 24 lattice", square_lattice(24, 24), ["auto", "replicas", "scalar"], 512, True),
        ("272 x 272 lattice", square_lattice(272, 272), ["tiles"], 32, False),
        ("graph with hubs", hubs(100), ["auto"], 2048, True),
        ("graph with an isolated node", hubs(30, isolated=1), ["auto"], 1024, False),
    ]
    for (name, space, layouts, replicas, has_controls), game in product(cases, GAMES):
        subject, start = f"{name}, {game}", random_start(game, space)
        reference = plain_loop(game, space, start, 3, replicas)
        for layout in layouts:
            streams = None if layout == "scalar" else min(replicas, 64)
            keys = {"layout": layout, "replicas": replicas, "streams": streams}
            ensemble = simulated(game, space, start, 3, **keys)
            yield judge_score(
                f"{subject}, {layout}", score_against_loop(ensemble, reference, space)
            )
        if has_controls:
            for mistake, wrong in game.mistakes().items():
                reference = plain_loop(wrong, space, start, 3, replicas)
                yield _control(subject, mistake, score_against_loop(ensemble, reference, space))


def payoffs() -> Iterator[Verdict]:
    """Check each update rule against master equations and plain loops, with negative controls."""
    yield from _against_master_equations()
    yield from _against_plain_loops()
