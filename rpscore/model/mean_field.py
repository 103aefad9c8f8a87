"""The rate equations of any game, by mass action, and what follows from them."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from rpscore.model.game import Game
from rpscore.model.theory import theory

# A coefficient, and the states whose densities it multiplies. State 0 has the density 1 - rho.
Term = tuple[float, tuple[int, ...]]


def drift_terms(game: Game) -> list[list[Term]]:
    """For each species, the terms of ds/dt.

    They are sorted by coefficient so that the species of a symmetric game meet the same rounding errors,
    which would otherwise grow at the unstable fixed point.
    """
    terms: list[dict[tuple[int, ...], float]] = [defaultdict(float) for _ in game.species]
    for reaction in game.reactions:
        for own, gain in zip(terms, reaction.change(len(terms)), strict=True):
            own[tuple(sorted(reaction.before))] += gain * reaction.rate
    return [sorted((rate, states) for states, rate in own.items() if rate) for own in terms]


def noise_channels(game: Game) -> dict[tuple[int, ...], list[Term]]:
    """For each direction in which reactions move the densities, the terms of N times its variance per unit time.

    A reaction and its reverse share a channel. One channel moves several species at once, which correlates them.
    """
    channels: dict[tuple[int, ...], list[Term]] = defaultdict(list)
    for reaction in game.reactions:
        change = reaction.change(len(game.species))
        if any(change):
            channels[max(change, tuple(-n for n in change))].append((reaction.rate, tuple(sorted(reaction.before))))
    return dict(sorted(channels.items(), reverse=True))


def drift(terms: list[list[Term]], densities: np.ndarray) -> np.ndarray:
    """ds/dt, with the species along the first axis."""
    states = np.concatenate([1 - densities.sum(0, keepdims=True), densities])
    return np.array([sum((k * states[list(of)].prod(0) for k, of in own), 0 * states[0]) for own in terms])


def _jacobian(terms: list[list[Term]], densities: np.ndarray) -> np.ndarray:
    """Central differences are exact here, because the drift is quadratic."""
    here, steps = densities[:, None], np.eye(len(densities))
    return (drift(terms, here + steps) - drift(terms, here - steps)) / 2


@lru_cache(maxsize=4096)
def fixed_point(game: Game) -> tuple[float, ...] | None:
    """The densities at which all species coexist, if the rate equations have such a point."""
    if game.may_leonard and any(game.may_leonard):
        mu, sigma = game.may_leonard
        return (mu / (sigma + 3 * mu),) * 3
    terms, densities = drift_terms(game), np.array(_equal_shares(game))
    scale = game.fastest_rate or 1.0
    for _ in range(50):
        # Newton's method on the growth rates per head, which have no roots at which a species is absent.
        growth = drift(terms, densities) / densities / scale
        if np.abs(growth).max() < 1e-13:
            return tuple(densities.round(12).tolist()) if densities.sum() <= 1 + 1e-9 else None
        slope = (_jacobian(terms, densities) / scale - np.diag(growth)) / densities[:, None]
        if not game.has_vacancies:
            slope, growth = np.vstack([slope, np.ones(len(densities))]), np.append(growth, 0)
        densities = np.maximum(densities - np.linalg.lstsq(slope, growth, rcond=1e-10)[0], densities / 10)
        if densities.min() < 1e-9:
            break
    return None


def _equal_shares(game: Game) -> tuple[float, ...]:
    return (1 / (len(game.species) + game.has_vacancies),) * len(game.species)


def default_densities(game: Game) -> tuple[float, ...]:
    return fixed_point(game) or _equal_shares(game)


@lru_cache(maxsize=4096)
def linear_frequency(game: Game) -> float:
    """The fastest angular frequency about the starting densities (the paper's omega_0), or 0 if nothing rotates."""
    if game.may_leonard:
        return float(theory(*game.may_leonard).omega_0) if all(game.may_leonard) else 0.0
    rotation = np.linalg.eigvals(_jacobian(drift_terms(game), np.array(default_densities(game)))).imag.max()
    return float(f"{rotation:.6g}") if rotation > 1e-6 * game.fastest_rate else 0.0
