"""What goes wrong in each kind of model where a species has only a few individuals."""

import numpy as np

from rpscore.games.game import EMPTY, can_happen
from rpscore.games.mean_field import drift, fixed_point, mean_terms
from rpscore.models.point import ModelPoint

_FEW_TO_DRAW = 3  # individuals on average, of which a random draw has none once in 20 times
_FEW_FOR_NOISE = 10  # individuals, whose births and deaths are far from Gaussian
_COARSE_ROUNDING = 0.2  # as a share of the individuals that were asked for


def _names(point: ModelPoint, chosen: np.ndarray) -> str:
    return ", ".join(np.array(point.game.species)[chosen])


def _starting_individuals(point: ModelPoint) -> np.ndarray:
    """Return the mean number of each species at the start."""
    return point.start.mean_densities(point.game) * (point.individuals or 0)


def whole_individuals(wanted: np.ndarray) -> np.ndarray:
    """Round along the last axis by largest remainders, which keeps a whole total as it is."""
    wanted = wanted.round(6)
    whole = np.floor(wanted)
    rank_of_remainder = np.argsort(np.argsort(whole - wanted, axis=-1, kind="stable"), axis=-1)
    left_over = (wanted - whole).sum(-1, keepdims=True).round()
    return whole + (rank_of_remainder < left_over)


def too_few_to_draw(point: ModelPoint) -> list[str]:
    """Warn where a lattice draws its sites at random, and so may start without a species."""
    expected = _starting_individuals(point)
    few = (
        (expected > 0)
        & (expected < _FEW_TO_DRAW)
        & point.start.has_random_numbers_of(len(expected))
    )
    if not few.any():
        return []
    return [
        f"the start has under {_FEW_TO_DRAW} individuals of {_names(point, few)} on average,"
        " and a replica that begins without any is extinct at time 0"
    ]


def coarsely_rounded(point: ModelPoint) -> list[str]:
    """Warn where whole individuals are far from the densities of a well-mixed start."""
    wanted = _starting_individuals(point)
    whole = whole_individuals(wanted)
    changes = [
        f"{name} starts with {got:g} instead of {asked:.3g}"
        for name, asked, got in zip(point.game.species, wanted, whole, strict=True)
        if abs(got - asked) > _COARSE_ROUNDING * asked + 1e-6
    ]
    return [f"individuals are whole, so {', and '.join(changes)}"] if changes else []


def too_few_for_gaussian_noise(point: ModelPoint, exact_model: str) -> list[str]:
    """Warn where a species starts rare, is made rarely, or is rare at the fixed point."""
    game, N = point.game, point.individuals or 0
    expected = _starting_individuals(point)
    if not expected.all():  # an absent species counts by how many a reaction time makes of it
        present = {EMPTY, *(np.flatnonzero(expected) + 1).tolist()}
        if any(
            set(reaction.after) - present and can_happen(reaction, present)
            for reaction in game.reactions
        ):
            made = N * drift(mean_terms(game), expected / N) / game.fastest_rate
            expected = np.where(expected > 0, expected, made)
    few = (expected > 0) & (expected < _FEW_FOR_NOISE - 1e-6)
    if expected.all() and (balance := fixed_point(game)):
        few |= N * np.array(balance) < _FEW_FOR_NOISE - 1e-6
    if not few.any():
        return []
    return [
        f"{point.name} has under {_FEW_FOR_NOISE} individuals of {_names(point, few)}, too few for"
        f" this approximation, which misjudges their chance of dying out: use {exact_model}"
    ]
