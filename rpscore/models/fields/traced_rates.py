"""Rates that vary, in the field kernel. What depends on the cell alone is worked out beforehand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rpscore.formulas.operators import C_NAMES, Backend, operations_on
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


_RELATIONS: dict[str, Callable[[Value, Value], Value]] = {
    "<": lambda x, y: x < y,
    "<=": lambda x, y: y >= x,
    ">": lambda x, y: x > y,
    ">=": lambda x, y: x >= y,
    "==": Value.equals,
    "!=": lambda x, y: (x < y) | (x > y),
}


def _elementary(name: str, x: Value) -> Value:
    """Write the vector code for a function such as "exp". tanh is built from exp."""
    if name == "tanh":
        twos = x * 0 + 2  # A plain number cannot be divided by a traced value.
        return 1 - twos / ((x * 2).call("exp") + 1)
    return x.call(C_NAMES.get(name, name))


_TRACED_OPERATIONS = operations_on(
    Backend(
        add=Value.__add__,
        subtract=Value.__sub__,
        multiply=Value.__mul__,
        divide=Value.__truediv__,
        power=lambda x, y: x.call("pow", y),
        negative=lambda x: 0 - x,
        minimum=minimum,
        maximum=maximum,
        compare=lambda sign, x, y: _RELATIONS[sign](x, y).resized(32).to_real(),
        where=lambda condition, x, y: select(condition.equals(0), y, x),
        elementary=_elementary,
    )
)


def traced_share(
    form: Any, k: list[Value], by_state: list[Value], layer_at: Callable[[int], Value]
) -> Value:
    """`RateFormula.share`, for some cells. `near` is the density there."""

    def leaf(own: Slot | Layer | Near) -> Value:
        if isinstance(own, Near):
            return minimum(maximum(by_state[own.state], 0), 1)
        return k[own.coefficient] if isinstance(own, Slot) else layer_at(own.of_cells)

    return maximum(evaluated(form, leaf, _TRACED_OPERATIONS), 0)
