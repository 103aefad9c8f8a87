"""Rate formulas in the field kernel.

The parts of a formula that depend only on the cell are evaluated beforehand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rpscore.formulas.operators import C_NAMES, Backend, operations_on
from rpscore.formulas.rate_formulas import Near, Node, RateFormula, Slot, Tree, evaluated
from rpscore.jit.symbols import Value, maximum, minimum, select


@dataclass(frozen=True)
class Layer:
    """A leaf of a rate formula that stands for a part that is precomputed for each cell."""

    layer: int


def kernel_form(
    rate_formula: RateFormula, slot_of: Callable[[float], int], layer_of: Callable[[Tree], int]
) -> Any:
    """Return the tree of a rate formula over its peak, in the form for which a kernel is compiled.

    Each number becomes a `Slot`, whose index `slot_of` gives. Each part that depends only on the
    cell becomes a `Layer`, whose index `layer_of` gives.
    """

    def form(tree: Tree) -> Any:
        """Replace a formula tree's numbers by slots, and its parts without `near` by layers."""
        if isinstance(tree, float):
            return Slot(slot_of(tree))
        if isinstance(tree, Near):
            return tree
        if isinstance(tree, Node) and RateFormula(tree).nears:
            return Node(tree.name, tuple(map(form, tree.arguments)))
        return Layer(layer_of(tree))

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
    form: Any, coefficients: list[Value], by_state: list[Value], layer_at: Callable[[int], Value]
) -> Value:
    """Write the vector code that evaluates a rate formula over its peak, cut off below at 0.

    `form` comes from `kernel_form`. `by_state` holds the cells' densities, with that of empty sites
    first, and `layer_at` loads a precomputed part of the formula.
    """

    def leaf(variable: Slot | Layer | Near) -> Value:
        """Return the value of a formula's leaf in the current cells. `near` is a local density."""
        if isinstance(variable, Near):
            return minimum(maximum(by_state[variable.state], 0), 1)
        return (
            coefficients[variable.coefficient]
            if isinstance(variable, Slot)
            else layer_at(variable.layer)
        )

    return maximum(evaluated(form, leaf, _TRACED_OPERATIONS), 0)
