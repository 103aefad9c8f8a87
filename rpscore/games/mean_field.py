"""The rate equations of any game, by mass action, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.game import EMPTY, Game, Reaction, States
from rpscore.games.theory import theory

Direction = tuple[int, ...]  # the individuals that each species gains in a reaction
_NEWTON_STEPS = 50
_RELAXING_STEPS = 400
_MOST_REACTIONS = 1000


class Term(NamedTuple):
    """A coefficient times the densities of some states. State 0 has the density 1 - rho."""

    coefficient: float
    states: States
    rate_formula: RateFormula | None = (
        None  # it is multiplied by the law's share, in which `near` is a density
    )


def in_order(terms: Iterable[Term]) -> list[Term]:
    """By coefficient, so that the species of a symmetric game meet the same rounding errors.

    Those would otherwise grow at the unstable fixed point.
    """
    return sorted(terms, key=lambda term: term[:2])


def drift_terms(game: Game) -> list[list[Term]]:
    """For each species, the terms of ds/dt."""
    sums: list[dict[tuple, float]] = [defaultdict(float) for _ in game.species]
    for before, after, rate, _, rate_formula in game.reactions:
        for state in {*before, *after} - {EMPTY}:
            gain = after.count(state) - before.count(state)
            sums[state - 1][tuple(sorted(before)), rate_formula] += gain * rate
    return [in_order(Term(k, *form) for form, k in own.items() if k) for own in sums]


def noise_channels(game: Game) -> dict[Direction, list[Term]]:
    """For each direction in which the densities move, the terms of N times its variance per time.

    A reaction and its reverse share a channel. One channel moves several species at once, which
    correlates them.
    """
    channels: dict[Direction, list[Term]] = defaultdict(list)
    for reaction in game.reactions:
        change = reaction.change(len(game.species))
        if any(change):
            direction = max(change, tuple(-gain for gain in change))
            states = tuple(sorted(reaction.before))
            channels[direction].append(Term(reaction.rate, states, reaction.rate_formula))
    return dict(sorted(channels.items(), reverse=True))


def drift(
    terms: list[list[Term]], densities: np.ndarray, of_sites: Mapping[str, np.ndarray] = {}
) -> np.ndarray:
    """ds/dt, with the species along the first axis. `of_sites` has any maps and coordinates."""
    by_state = np.concatenate([1 - densities.sum(0, keepdims=True), densities])

    def product(term: Term) -> np.ndarray:
        plain = term.coefficient * by_state[list(term.states)].prod(0)
        return (
            plain
            * term.rate_formula.share(
                {**mass_action(term.rate_formula, by_state.clip(0, 1)), **of_sites}
            )
            if term.rate_formula
            else plain
        )

    return np.array([sum(map(product, own), 0 * by_state[0]) for own in terms])


def mass_action(rate_formula: RateFormula, by_state: Any) -> dict[Any, Any]:
    """The values of a law's `near` and `near2`, which are the densities themselves."""
    return {near: by_state[near.state] for near in rate_formula.nears}


def mean_terms(game: Game) -> list[list[Term]]:
    """Return the `drift_terms` of a game, with each rate that varies at its mean."""
    at_means = [Reaction(own.before, own.after, own.mean_rate) for own in game.reactions]
    return drift_terms(Game.of(game.species, at_means))


def _jacobian(terms: list[list[Term]], densities: np.ndarray) -> np.ndarray:
    """Central differences are exact for reactions of two sites, however long the step."""
    step = 1e-5 if any(len(term.states) > 2 for own in terms for term in own) else 1
    here, steps = densities[:, None], step * np.eye(len(densities))
    return (drift(terms, here + steps) - drift(terms, here - steps)) / (2 * step)


@lru_cache(maxsize=4096)
def fixed_point(game: Game) -> tuple[float, ...] | None:
    """The densities at which all species coexist, if the rate equations have such a point.

    Newton's method runs on the growth rates per head, which have no roots at which a species is
    absent. It is not tried where rates depend on the neighbours, or for thousands of reactions.
    """
    if game.may_leonard and any(game.may_leonard):
        mu, sigma = game.may_leonard
        return (mu / (sigma + 3 * mu),) * 3
    if "near" in game.features or len(game.reactions) > _MOST_REACTIONS:
        return None
    terms, densities = mean_terms(game), np.array(equal_shares(game))
    scale = game.fastest_rate or 1.0
    for _ in range(_NEWTON_STEPS):
        growth = drift(terms, densities) / densities / scale
        if np.abs(growth).max() < 1e-13:
            return tuple(densities.round(12).tolist()) if densities.sum() <= 1 + 1e-9 else None
        slope = (_jacobian(terms, densities) / scale - np.diag(growth)) / densities[:, None]
        if not game.has_vacancies:  # one more equation keeps the total at 1
            slope, growth = np.vstack([slope, np.ones(len(densities))]), np.append(growth, 0)
        step = np.linalg.lstsq(slope, growth, rcond=1e-10)[0]
        densities = np.maximum(densities - step, densities / 10)
        if densities.min() < 1e-9:
            break
    return None


def equal_shares(game: Game) -> tuple[float, ...]:
    """The same density for each species, and for the empty sites if the game has any."""
    return (1 / (len(game.species) + game.has_vacancies),) * len(game.species)


def default_densities(game: Game) -> tuple[float, ...]:
    """The start of a run that is given none: the fixed point, or else equal shares."""
    return fixed_point(game) or equal_shares(game)


@lru_cache(maxsize=4096)
def linear_frequency(game: Game) -> float:
    """The fastest angular frequency about the default densities (the paper's omega_0), or 0."""
    if game.may_leonard:
        return float(theory(*game.may_leonard).omega_0) if all(game.may_leonard) else 0.0
    if len(game.reactions) > _MOST_REACTIONS:
        return 0.0
    jacobian = _jacobian(mean_terms(game), np.array(default_densities(game)))
    rotation = np.linalg.eigvals(jacobian).imag.max()
    return float(f"{rotation:.6g}") if rotation > 1e-6 * game.fastest_rate else 0.0


@lru_cache(maxsize=4096)
def is_bistable(game: Game) -> bool:
    """Whether the rate equations have two or more stable states, between which a front can stand.

    Two nearby starts are followed from each corner of the simplex. They have found a stable state
    if they come to rest at the same point.
    """
    if game.cycle or not game.fastest_rate:
        return False
    species = len(game.species)
    corners = np.eye(species + 1)[1:, int(not game.has_vacancies) :]  # (species, corner)
    centre = np.reshape(equal_shares(game), (-1, 1, 1))
    densities = corners[..., None] + (centre - corners[..., None]) * [0.02, 0.04]
    terms = drift_terms(game) if game.features <= {"three sites", "near"} else mean_terms(game)
    step = 0.5 / max(game.fastest_rate, game.fastest_loss)
    for _ in range(_RELAXING_STEPS):
        change = step * drift(terms, densities)
        densities += change
    has_merged = np.ptp(densities, axis=2).max(0) < 1e-3
    states = densities[:, has_merged & (np.abs(change).max((0, 2)) < 1e-4), 0]
    return bool(states.size and np.ptp(states, axis=1).max() > 0.05)
