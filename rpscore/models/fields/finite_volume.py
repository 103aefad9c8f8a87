"""Mass action in a volume of finitely many places, in which no individual meets itself."""

from dataclasses import replace
from functools import reduce

import numpy as np
import scipy

from rpscore.formulas.rate_formulas import Near, Node, RateFormula, Tree
from rpscore.games.game import Game, Reaction
from rpscore.games.mean_field import Term
from rpscore.spaces.space import Space


def _density_minus(near: Near, amount: float) -> Tree:
    """Return a formula tree for the density of a state minus `amount`, but not below 0."""
    return Node("max", (Node("-", (near, amount)), 0.0))


def with_distinct_partners(term: Term, places: float) -> Term:
    """Correct a mass-action term so that no individual reacts with itself.

    In a volume with room for N individuals (`places`), a² becomes a (a - 1/N), and a³ becomes
    a (a - 1/N) (a - 2/N).
    """
    distinct = tuple(dict.fromkeys(term.states))
    if distinct == term.states:
        return term
    factors = [
        _density_minus(Near(0, state, 0.0), taken / places)
        for state in distinct
        for taken in range(1, term.states.count(state))
    ]
    factors += [term.rate_formula.tree] if term.rate_formula else []
    product = reduce(lambda left, right: Node("*", (left, right)), factors)
    return Term(
        term.coefficient,
        distinct,
        RateFormula(product, term.rate_formula.peak if term.rate_formula else 1.0),
    )


def with_near_of_others(phase: Game, places: float) -> Game:
    """Correct a game's rate formulas so that no individual counts itself among its neighbours.

    Each `near` of the individual's own kind loses 1/N, in a volume with room for N (`places`).
    """

    def rewritten(tree: Tree, of_own_kind: list[Near]) -> Tree:
        """Subtract one individual's density from each of these `near` terms in a formula tree."""
        if isinstance(tree, Node):
            return Node(tree.name, tuple(rewritten(part, of_own_kind) for part in tree.arguments))
        if isinstance(tree, Near) and tree in of_own_kind:
            return _density_minus(tree, 1 / places)
        return tree

    def corrected(reaction: Reaction) -> Reaction:
        """Return the reaction with a rate in which no individual counts itself in `near`."""
        if not reaction.rate_formula:
            return reaction
        tree = rewritten(reaction.rate_formula.tree, reaction.nears_of_own_kind)
        return reaction._replace(rate_formula=replace(reaction.rate_formula, tree=tree))

    return replace(phase, reactions=tuple(map(corrected, phase.reactions)))


def unmixed_modes(cells: Space, D: float, rate: float) -> float:
    """Count the Fourier modes, other than the mean, that noise excites before diffusion damps them.

    The count is the sum of rate / (rate + D k²). Each of these modes adds about 1/N to the overlap
    of an individual with itself, which `with_distinct_partners` does not take away.
    """
    ages = np.geomspace(1e-6, 20, 100)  # of a fluctuation, in reaction times
    hops = 2 * D * cells.side**2 * ages / rate
    # This is the chance that a walk on the cells is where it started, times their number.
    returns = np.prod([np.maximum(n * scipy.special.i0e(hops), 1) for n in cells.shape], 0)
    return float(np.trapezoid((returns - 1) * np.exp(-ages), ages))
