"""Separates the form of a field's equations, for which a kernel is compiled, from their numbers.

A slot is an index into the array of coefficients that the kernel gets when it runs.
"""

from functools import partial
from typing import Any, NamedTuple

from rpscore.formulas.rate_formulas import RateFormula, Tree
from rpscore.games.game import States
from rpscore.games.mean_field import Direction, Term
from rpscore.models.fields.equations import Equations
from rpscore.models.fields.traced_rates import kernel_form

HOPPING = 0  # the slot of D dt / dx^2 among the coefficients
# Each term has its coefficient's slot, its states, and the index of its rate formula, if any.
Polynomial = tuple[tuple[int, States, int | None], ...]


class Scheme(NamedTuple):
    """The form of a field's equations, for which the kernel is compiled.

    Coefficients and sizes are arguments of the kernel instead, so changing them compiles nothing.
    """

    dim: int
    signed: bool
    drift: tuple[Polynomial, ...]
    noise: tuple[tuple[Direction, Polynomial], ...]
    swaps: tuple[tuple[int, int, int], ...]  # two states, and the slot of their coefficient
    rate_formulas: tuple[Any, ...]
    coefficients: int  # the number of slots
    layers: int  # the number of parts of rate formulas that are precomputed for each cell


def scheme_of(equations: Equations, dim: int) -> tuple[Scheme, list[float], list[Tree]]:
    """Split a field's equations into their form, their coefficients and their layers.

    A kernel is compiled for the form alone. A layer is a part of a rate formula that depends only
    on the cell, and so can be evaluated beforehand.
    """
    slots: list[float] = []
    rate_formulas: list[RateFormula] = []
    layers: list[Tree] = []

    def index_in(entries: list, entry: Any) -> int:
        """Return an entry's position in a list, to which it is added if need be.

        Equal entries share a position, which saves the kernel work, unless the form must be kept.
        """
        if not equations.keeps_form and entry in entries:
            return entries.index(entry)
        entries.append(entry)
        return len(entries) - 1

    def slot_of(coefficient: float) -> int:
        """Return the index of a number among the kernel's coefficients."""
        return 1 + index_in(slots, coefficient)

    def polynomial(terms: list[Term]) -> Polynomial:
        """Return the terms with indices in place of their coefficients and their rate formulas."""
        return tuple(
            (
                slot_of(coefficient),
                states,
                index_in(rate_formulas, rate_formula) if rate_formula else None,
            )
            for coefficient, states, rate_formula in terms
        )

    drift = tuple(map(polynomial, equations.drift))
    noise = tuple((direction, polynomial(terms)) for direction, terms in equations.noise.items())
    swaps = tuple((x, y, slot_of(k)) for x, y, k in equations.swaps)
    layer_of = partial(index_in, layers)
    forms = tuple(kernel_form(rate_formula, slot_of, layer_of) for rate_formula in rate_formulas)
    scheme = Scheme(dim, equations.signed, drift, noise, swaps, forms, len(slots) + 1, len(layers))
    return scheme, [equations.hopping, *slots], layers
