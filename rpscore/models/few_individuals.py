"""Caveats for each kind of model in which a species has only a few individuals."""

import numpy as np

from rpscore.games.game import EMPTY
from rpscore.games.mean_field import drift, fixed_point, mean_terms
from rpscore.games.reachability import can_happen
from rpscore.models.point import ModelPoint

_FEW_TO_DRAW = 3  # With this many individuals on average, one random start in 20 has none.
_FEW_FOR_NOISE = 10  # The births and deaths of fewer individuals are far from Gaussian.
_COARSE_ROUNDING = 0.2  # as a share of the individuals that were asked for


def _names(point: ModelPoint, chosen: np.ndarray) -> str:
    """List the names of the species that the mask `chosen` marks, for a message."""
    return ", ".join(np.array(point.game.species)[chosen])


def starting_individuals(point: ModelPoint) -> np.ndarray:
    """Return the expected number of individuals of each species at the start."""
    return point.start.mean_densities(point.game) * (point.individuals or 0)


def whole_individuals(wanted: np.ndarray) -> np.ndarray:
    """Round numbers of individuals to whole ones, so that a whole total stays as it is.

    The species run along the last axis, and those with the largest remainders are rounded up.
    """
    wanted = wanted.round(6)
    whole = np.floor(wanted)
    rank_of_remainder = np.argsort(np.argsort(whole - wanted, axis=-1, kind="stable"), axis=-1)
    left_over = (wanted - whole).sum(-1, keepdims=True).round()
    return whole + (rank_of_remainder < left_over)


def too_few_to_draw(point: ModelPoint) -> list[str]:
    """Warn where a lattice draws its sites at random, and so may start without a species."""
    expected = starting_individuals(point)
    is_rare = (
        (expected > 0)
        & (expected < _FEW_TO_DRAW)
        & point.start.has_random_numbers_of(len(expected))
    )
    if not is_rare.any():
        return []
    return [
        f"the start has under {_FEW_TO_DRAW} individuals of {_names(point, is_rare)} on average,"
        " and a replica that begins without any is extinct at time 0"
    ]


def rounding_caveats(point: ModelPoint) -> list[str]:
    """Warn where rounding to whole individuals moves a well-mixed start far from its densities."""
    wanted = starting_individuals(point)
    whole = whole_individuals(wanted)
    changes = [
        f"{name} starts with {got:g} instead of {asked:.3g}"
        for name, asked, got in zip(point.game.species, wanted, whole, strict=True)
        if abs(got - asked) > _COARSE_ROUNDING * asked + 1e-6
    ]
    return [f"individuals are whole, so {', and '.join(changes)}"] if changes else []


def gaussian_noise_caveats(point: ModelPoint, exact_model: str) -> list[str]:
    """Warn where a species has too few individuals for its noise to be taken as Gaussian.

    It may start rare, be made rarely, or be rare at the fixed point. The warning recommends
    `exact_model` instead.
    """
    game, N = point.game, point.individuals or 0
    expected = starting_individuals(point)
    # An absent species counts by how many of it are made in one reaction time.
    if not expected.all():
        present = {EMPTY, *(np.flatnonzero(expected) + 1).tolist()}
        if any(
            set(reaction.after) - present and can_happen(reaction, present)
            for reaction in game.reactions
        ):
            made = N * drift(mean_terms(game), expected / N) / game.fastest_rate
            expected = np.where(expected > 0, expected, made)
    is_rare = (expected > 0) & (expected < _FEW_FOR_NOISE - 1e-6)
    if expected.all() and (balance := fixed_point(game)):
        is_rare |= N * np.array(balance) < _FEW_FOR_NOISE - 1e-6
    if not is_rare.any():
        return []
    return [
        f"{point.name} has under {_FEW_FOR_NOISE} individuals of {_names(point, is_rare)}, too few"
        f" for this approximation, which misjudges their chance of dying out: use {exact_model}"
    ]
