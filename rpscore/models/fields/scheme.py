"""The form of a field's equations, which a kernel is compiled for, apart from their numbers."""

from typing import Any, NamedTuple

from rpscore.formulas.rate_formulas import RateFormula, Tree
from rpscore.games.game import States
from rpscore.games.mean_field import Direction, Term
from rpscore.models.fields.equations import Equations
from rpscore.models.fields.traced_rates import kernel_form

HOPPING = 0  # the slot of D dt / dx^2 among the coefficients
# Terms, each with the slot of its coefficient, and the index of its law if it has one.
Polynomial = tuple[tuple[int, States, int | None], ...]


class Scheme(NamedTuple):
    """What the kernel is compiled for. Coefficients and sizes are arguments instead."""

    dim: int
    signed: bool
    drift: tuple[Polynomial, ...]
    noise: tuple[tuple[Direction, Polynomial], ...]
    swaps: tuple[tuple[int, int, int], ...]  # two states, and a slot
    rate_formulas: tuple[Any, ...]
    coefficients: int
    layers: int


def scheme_of(equations: Equations, dim: int) -> tuple[Scheme, list[float], list[Tree]]:
    """Part the form of the equations from their coefficients, and from the layers of their laws.

    Equal coefficients share a slot.
    """
    slots: dict[float, int] = {}
    rate_formulas: dict[RateFormula, int] = {}
    layers: list[Tree] = []

    def slot_of(k: float) -> int:
        return slots.setdefault(k, len(slots) + 1)

    def polynomial(terms: list[Term]) -> Polynomial:
        return tuple(
            (
                slot_of(k),
                states,
                rate_formulas.setdefault(rate_formula, len(rate_formulas))
                if rate_formula
                else None,
            )
            for k, states, rate_formula in terms
        )

    drift = tuple(map(polynomial, equations.drift))
    noise = tuple((way, polynomial(terms)) for way, terms in equations.noise.items())
    swaps = tuple((x, y, slot_of(k)) for x, y, k in equations.swaps)
    forms = tuple(kernel_form(rate_formula, slot_of, layers) for rate_formula in rate_formulas)
    scheme = Scheme(dim, equations.signed, drift, noise, swaps, forms, len(slots) + 1, len(layers))
    return scheme, [equations.hopping, *slots], layers
