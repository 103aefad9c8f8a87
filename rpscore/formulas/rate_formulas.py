"""Rates that vary with the site or its neighbours: formulas whose other names have values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import unknown
from rpscore.formulas.formula import Formula, NearCall, Operation
from rpscore.formulas.names import as_spelt_in
from rpscore.formulas.operators import OPERATIONS, OPERATORS, Syntax

EMPTY_SIGNS = ("0", "∅", "⊘")
MAX_RADIUS = 50


class Near(NamedTuple):
    """The share of a site's neighbours that are in a state."""

    site: int  # of the reaction, from 0
    state: int
    radius: float  # 0 for the site's own neighbours


class Node(NamedTuple):
    """One of the formulas' `OPERATIONS`, and what it is applied to."""

    name: str
    arguments: tuple["Tree", ...]


Variable = str | Near  # a name is that of a map or a coordinate
Tree = float | Variable | Node


def folded(formula: Formula, tree_of: Callable[[str], Tree], species: Sequence[str]) -> Tree:
    """With all that can be worked out already as a number. Raises ValueError."""
    stack: list[Tree] = []
    for step in formula.steps:
        if isinstance(step, Operation):
            stack[-step.arguments :] = [_applied(step.name, stack[-step.arguments :])]
        elif isinstance(step, NearCall):
            radius = stack.pop()
            state = _state(step.state, species)
            stack.append(Near(step.site, state, checked_radius(radius) if radius else 0.0))
        else:
            stack.append(tree_of(step) if isinstance(step, str) else step)
    return stack[0]


def _applied(name: str, arguments: list[Tree]) -> Tree:
    if all(isinstance(own, float) for own in arguments):
        with np.errstate(all="ignore"):
            return float(OPERATIONS[name](*arguments))
    return _node(name, tuple(tidy(own) if isinstance(own, float) else own for own in arguments))


@lru_cache(maxsize=2**14)
def _node(name: str, arguments: tuple[Tree, ...]) -> Node:
    """Return one object for equal parts of formulas, so that a sweep stores each only once."""
    return Node(name, arguments)


def _state(name: str, species: Sequence[str]) -> int:
    name = as_spelt_in(species, name)
    if name not in (*species, *EMPTY_SIGNS):
        raise ValueError(unknown("species", name, [*species, "0"]))
    return species.index(name) + 1 if name in species else 0


def checked_radius(radius: Any) -> float:
    """In bonds. Raises ValueError."""
    if not isinstance(radius, float):
        raise ValueError("a radius cannot vary from site to site")
    if not 1 <= radius <= MAX_RADIUS:
        raise ValueError(f"a radius must lie between 1 and {MAX_RADIUS}, not {radius:g}")
    return tidy(radius)


def factored(tree: Tree) -> tuple[float, Tree]:
    """A factor that is not negative, and the rest. Points that differ in it alone share lanes."""
    if isinstance(tree, float):
        return abs(tree), -1.0 if tree < 0 else 1.0
    if not isinstance(tree, Node) or tree.name not in ("*", "/"):
        return 1.0, tree
    (left_factor, left), (right_factor, right) = map(factored, tree.arguments)
    if tree.name == "/" and not right_factor:
        return 1.0, tree
    if tree.name == "/":
        return left_factor / right_factor, left if right == 1.0 else Node("/", (left, right))
    rest = left if right == 1.0 else right if left == 1.0 else Node("*", (left, right))
    return left_factor * right_factor, rest


def evaluated(
    tree: Tree,
    value_of: Callable[[Any], Any],
    operations: Mapping[str, Callable[..., Any]] = OPERATIONS,
) -> Any:
    """`value_of` is asked for each leaf, numbers too, from left to right."""
    if not isinstance(tree, Node):
        return value_of(tree)
    return operations[tree.name](*(evaluated(own, value_of, operations) for own in tree.arguments))


@lru_cache(maxsize=2**14)
def _variables(tree: Tree) -> frozenset[Variable]:
    if isinstance(tree, Node):
        return frozenset().union(*map(_variables, tree.arguments))
    return frozenset(() if isinstance(tree, float) else (tree,))


@dataclass(frozen=True)
class RateFormula:
    """How a rate varies. `peak` and `mean` are the tree's, once a model has surveyed it."""

    tree: Tree
    peak: float = 1.0
    mean: float = 1.0
    # The reaction's own partners, where a lattice knows them to be among the counted neighbours.
    partners: tuple[Near, ...] | None = None

    @cached_property
    def nears(self) -> tuple[Near, ...]:
        """The shares that it depends on."""
        return tuple(sorted(own for own in _variables(self.tree) if isinstance(own, Near)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The maps and coordinates that it depends on."""
        return tuple(sorted(own for own in _variables(self.tree) if isinstance(own, str)))

    def at(self, values: Mapping[Any, Any]) -> np.ndarray:
        """The tree's value, broadcast over arrays for its variables."""
        with np.errstate(all="ignore"):
            found = evaluated(self.tree, lambda own: own if isinstance(own, float) else values[own])
        return np.asarray(found, float)

    def share(self, values: Mapping[Any, Any]) -> np.ndarray:
        """`at`, over the peak. Noise can push densities to where a law is negative or undefined."""
        return np.fmax(self.at(values) / self.peak, 0)


def spelt(tree: Tree, species: Sequence[str]) -> str:
    """As a formula."""
    if isinstance(tree, Near):
        radius = f", {tree.radius:g}" if tree.radius else ""
        return f"{('near', 'near2')[tree.site]}({('0', *species)[tree.state]}{radius})"
    if not isinstance(tree, Node):
        return tree if isinstance(tree, str) else f"({tree:.12g})" if tree < 0 else f"{tree:.12g}"
    parts = [spelt(own, species) for own in tree.arguments]
    syntax = OPERATORS[tree.name].syntax
    if syntax is Syntax.PREFIX:
        return f"(-{parts[0]})"
    if syntax in (Syntax.FUNCTION, Syntax.CHAINED_FUNCTION):
        return f"{tree.name}({', '.join(parts)})"
    return f"({f' {tree.name} '.join(parts)})"
