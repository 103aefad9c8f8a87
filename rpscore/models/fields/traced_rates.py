"""Rates that vary, in the field kernel. What depends on the cell alone is worked out beforehand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rpscore.formulas.rate_formulas import Near, Node, RateFormula, Tree, evaluated
from rpscore.jit.symbols import Value, maximum, minimum, select


@dataclass(frozen=True)
class Slot:
    """Stands for a number, among the kernel's coefficients."""

    coefficient: int


@dataclass(frozen=True)
class Layer:
    """Stands for a part of a law that has a fixed value in each cell."""

    of_cells: int


def kernel_form(
    rate_formula: RateFormula, slot_of: Callable[[float], int], layers: list[Tree]
) -> Any:
    """The tree of the law's share, with slots and layers for leaves. `layers` gains any new."""

    def form(tree: Tree) -> Any:
        if isinstance(tree, float):
            return Slot(slot_of(tree))
        if isinstance(tree, Near):
            return tree
        if isinstance(tree, Node) and RateFormula(tree).nears:
            return Node(tree.name, tuple(map(form, tree.arguments)))
        if tree not in layers:
            layers.append(tree)
        return Layer(layers.index(tree))

    return form(Node("/", (rate_formula.tree, rate_formula.peak)))


def _truth(holds: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda x, y: holds(x, y).resized(32).to_real()


_TRACED: dict[str, Callable[..., Value]] = {
    **{"+": Value.__add__, "-": Value.__sub__, "*": Value.__mul__, "/": Value.__truediv__},
    **{own: lambda x, name=own: x.call(name) for own in ("exp", "log", "sqrt", "sin", "cos")},
    **{"min": minimum, "max": maximum, "negative": lambda x: 0 - x},
    "^": lambda x, y: x.call("pow", y),
    "abs": lambda x: x.call("fabs"),
    "round": lambda x: x.call("rint"),
    "tanh": lambda x: 1 - (x * 0 + 2) / ((x * 2).call("exp") + 1),
    "where": lambda condition, x, y: select(condition.equals(0), y, x),
    **{"<": _truth(Value.__lt__), ">": _truth(Value.__gt__), "==": _truth(Value.equals)},
    **{"<=": _truth(lambda x, y: y >= x), ">=": _truth(Value.__ge__)},
    "!=": _truth(lambda x, y: (x < y) | (x > y)),
}


def traced_share(
    form: Any, k: list[Value], by_state: list[Value], layer_at: Callable[[int], Value]
) -> Value:
    """`RateFormula.share`, for some cells. `near` is the density there."""

    def leaf(own: Slot | Layer | Near) -> Value:
        if isinstance(own, Near):
            return minimum(maximum(by_state[own.state], 0), 1)
        return k[own.coefficient] if isinstance(own, Slot) else layer_at(own.of_cells)

    return maximum(evaluated(form, leaf, _TRACED), 0)
