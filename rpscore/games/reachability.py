"""Says which reactions can happen among some species, and which species can arise from them.

A *state* is what a site holds: 0 if it is empty, 1 for the game's first species, and so on.
"""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from rpscore._random import seeded
from rpscore.formulas.rate_formulas import RateFormula

if TYPE_CHECKING:
    from rpscore.games.game import Game, Reaction

# `can_happen` knows no space, so it tries every small number of neighbours, and some large ones.
_TRIAL_DEGREES = np.append(np.arange(32), 2.0 ** np.arange(5, 25))
_MAX_GRID_POINTS, _SAMPLED_POINTS = 2**16, 2**12


def can_happen(reaction: "Reaction", present: Collection[int]) -> bool:
    """Whether a reaction can occur when only some of the species exist in the system.

    `present` lists the states that the sites hold, so it includes 0 if there are empty sites.
    A rate that counts an absent state with `near` is tried at many shares of the other states. One
    that uses maps or coordinates is taken to be positive somewhere.
    """
    if not set(reaction.before) <= set(present):
        return False
    rate_formula = reaction.rate_formula
    if (
        not rate_formula
        or rate_formula.names
        or all(near.state in present for near in rate_formula.nears)
    ):
        return True
    return bool(rate_formula.share(_trial_values(rate_formula, present)).any())


def _trial_values(rate_formula: RateFormula, present: Collection[int]) -> dict[Any, Any]:
    """Return trial neighbourhoods of a site, on which a reaction's rate can be tested for zero.

    Each variable of the rate's formula gets an array of values. `near(A)` is the share of a
    site's neighbours that are A, which is 0 if A is not `present`. `degree` is their number.
    The values form a grid if the variables are few. Otherwise they are a fixed random sample, in
    whose points anything from none to all of the shares are positive.
    """
    absent = {near: 0.0 for near in rate_formula.nears if near.state not in present}
    nears = [near for near in rate_formula.nears if near not in absent]
    levels = np.linspace(0, 1, 2 + 64 // len(rate_formula.nears) ** 2)
    axes = [levels] * len(nears) + [_TRIAL_DEGREES] * len(rate_formula.degrees)
    if len(levels) > 2 and math.prod(map(len, axes)) <= _MAX_GRID_POINTS:
        values = list(np.meshgrid(*axes, indexing="ij", sparse=True))
    else:
        random, shape = seeded(0), (len(nears), _SAMPLED_POINTS)
        is_positive = random.random(shape) < np.linspace(0, 1, _SAMPLED_POINTS) ** 2
        values = list(np.minimum(2 * random.random(shape), 1) * is_positive)
        values += list(random.choice(_TRIAL_DEGREES, (len(rate_formula.degrees), _SAMPLED_POINTS)))
    return absent | dict(zip([*nears, *rate_formula.degrees], values, strict=True))


@lru_cache(maxsize=4096)
def _reachable(game: "Game", present: frozenset[int]) -> frozenset[int]:
    """Return the states in `present`, and all that any chain of reactions can make from them."""
    products = {
        state
        for reaction in game.reactions
        if not present.issuperset(reaction.after) and can_happen(reaction, present)
        for state in reaction.after
    }
    return _reachable(game, present | products) if products else present


def reachable_states(game: "Game", present: Collection[int]) -> frozenset[int]:
    """Return the species that exist now, and those that the game's reactions can still produce.

    `present` lists those that exist now. Both are given as states, with 0 for empty sites.
    """
    return _reachable(game, frozenset(present))
