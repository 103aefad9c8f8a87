"""Rate formulas: the rates of reactions that vary with the site or with its neighbours.

A rate formula is a tree whose leaves are numbers, maps, coordinates, degrees and `near` terms. All
other names have been replaced by their values.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from rpscore._rounding import tidy
from rpscore.errors import unknown
from rpscore.formulas.formula import Formula, NearCall, Operation
from rpscore.formulas.names import as_spelt_in
from rpscore.formulas.operators import OPERATIONS, OPERATORS, Syntax

EMPTY_SIGNS = ("0", "∅", "⊘")
MAX_RADIUS = 50
DEGREE_NAMES = ("degree", "degree2")  # of a reaction's first site, and of its partner


class Near(NamedTuple):
    """A leaf of a rate formula: the share of a site's neighbours that are in one state."""

    site: int  # the reaction's site whose neighbours count: 0 for `near`, and 1 for `near2`
    state: int
    radius: float  # 0 for the site's own neighbours


class Degree(NamedTuple):
    """A leaf of a rate formula: the number of a site's neighbours, among which `near` counts."""

    site: int  # 0 for the reaction's first site, and 1 for its partner


@dataclass(frozen=True)
class Slot:
    """Stands for a number of a rate formula in a compiled kernel, by its index in a table."""

    coefficient: int


class Node(NamedTuple):
    """A branch of a rate formula: one of the `OPERATORS`, and the trees that it is applied to."""

    name: str
    arguments: tuple["Tree", ...]


Variable = str | Near | Degree  # A string names a map or a coordinate.
Tree = float | Variable | Node


def formula_tree(formula: Formula, tree_of: Callable[[str], Tree], species: Sequence[str]) -> Tree:
    """Turn a formula into a tree, in which every constant part is worked out as a number.

    `tree_of` gives the number or the tree that a name stands for. An unknown species or a bad
    radius in `near` raises ValueError.
    """
    stack: list[Tree] = []
    for step in formula.steps:
        if isinstance(step, Operation):
            stack[-step.arguments :] = [applied(step.name, *stack[-step.arguments :])]
        elif isinstance(step, NearCall):
            radius = stack.pop()
            state = _state_named(step.state, species)
            stack.append(Near(step.site, state, checked_radius(radius) if radius else 0.0))
        else:
            stack.append(tree_of(step) if isinstance(step, str) else step)
    return stack[0]


def applied(name: str, *arguments: Tree) -> Tree:
    """Apply an operator to parts of a formula. The result is a number if all parts are numbers.

    Otherwise it is a node of the tree, whose numbers are rounded like those of a config.
    """
    if all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(OPERATIONS[name](*arguments))
    return _shared_node(
        name,
        tuple(
            tidy(argument) if isinstance(argument, float) else argument for argument in arguments
        ),
    )


def sum_of(terms: Iterable[Tree]) -> Tree:
    """Return the formula tree that adds these terms up, from the first to the last."""
    return reduce(partial(applied, "+"), terms)


def with_leaves_replaced(tree: Tree, replacements: Mapping[Any, Tree]) -> Tree:
    """Put other trees or numbers in place of some variables, and work out what is then constant."""
    if replacements.keys().isdisjoint(_variables(tree)):
        return tree
    if not isinstance(tree, Node):
        return replacements[tree]
    parts = (with_leaves_replaced(argument, replacements) for argument in tree.arguments)
    return applied(tree.name, *parts)


@lru_cache(maxsize=2**14)
def _shared_node(name: str, arguments: tuple[Tree, ...]) -> Node:
    """Return one object for equal parts of formulas, so that a sweep stores each only once."""
    return Node(name, arguments)


def _state_named(name: str, species: Sequence[str]) -> int:
    """Return the state that a name in `near(name)` means: 0 for empty, and species from 1 on."""
    name = as_spelt_in(species, name)
    if name not in (*species, *EMPTY_SIGNS):
        raise ValueError(unknown("species", name, [*species, "0"]))
    return species.index(name) + 1 if name in species else 0


def checked_radius(radius: Any) -> float:
    """Return an interaction radius, in bonds. Raise ValueError if it varies or is out of range."""
    if not isinstance(radius, float):
        raise ValueError("a radius cannot vary from site to site")
    if not 1 <= radius <= MAX_RADIUS:
        raise ValueError(f"a radius must lie between 1 and {MAX_RADIUS}, not {radius:g}")
    return tidy(radius)


def split_off_factor(tree: Tree) -> tuple[float, Tree]:
    """Split a rate formula into a constant factor, which is not negative, and the remaining tree.

    Grid points whose rates differ only in that factor can then be simulated together, in the lanes
    of one multispin-coded lattice.
    """
    if isinstance(tree, float):
        return abs(tree), -1.0 if tree < 0 else 1.0
    if not isinstance(tree, Node) or tree.name not in ("*", "/"):
        return 1.0, tree
    (left_factor, left), (right_factor, right) = map(split_off_factor, tree.arguments)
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
    """Evaluate the tree of a rate formula, with the given implementation of each operator.

    `value_of` is asked for the value of each leaf, numbers included, from left to right.
    """
    if not isinstance(tree, Node):
        return value_of(tree)
    return operations[tree.name](
        *(evaluated(argument, value_of, operations) for argument in tree.arguments)
    )


@lru_cache(maxsize=2**14)
def _variables(tree: Tree) -> frozenset[Variable]:
    """Return the maps, coordinates, degrees and `near` terms in the tree of a rate formula."""
    if isinstance(tree, Node):
        return frozenset().union(*map(_variables, tree.arguments))
    return frozenset(() if isinstance(tree, float) else (tree,))


@dataclass(frozen=True)
class RateFormula:
    """A formula for how the rate of a reaction varies with the site or with its neighbours.

    `peak` and `mean` are the largest and the mean value of the tree. Both are 1 until
    `with_peak_rates` has worked them out for a space.
    """

    tree: Tree
    peak: float = 1.0
    mean: float = 1.0
    # On a lattice, these are the reaction's other sites that are sure to be among the neighbours
    # that `near` counts.
    partners: tuple[Near, ...] | None = None
    # A formula of fewer variables that this one never exceeds. It gives the peak where there are
    # too many combinations of counts of neighbours to try them all.
    ceiling: Tree | None = None
    of_payoffs: bool = False  # it is the rate at which one strategy gives way to another
    # The lattice works this rate out anew for each proposal, and does not look it up in a table.
    is_computed: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash of this formula, which is kept because that of a large tree takes long."""
        return hash((self.tree, self.peak))

    @cached_property
    def degrees(self) -> tuple[Degree, ...]:
        """The numbers of neighbours on which this formula depends."""
        return tuple(sorted(leaf for leaf in _variables(self.tree) if isinstance(leaf, Degree)))

    @cached_property
    def nears(self) -> tuple[Near, ...]:
        """This formula's `near` terms, each of which is a share of neighbours in some state."""
        return tuple(sorted(leaf for leaf in _variables(self.tree) if isinstance(leaf, Near)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the maps and coordinates on which this formula depends."""
        return tuple(sorted(leaf for leaf in _variables(self.tree) if isinstance(leaf, str)))

    @cached_property
    def form(self) -> Any:
        """This formula's tree without its numbers, which is what a compiled kernel depends on."""

        def without_numbers(tree: Tree) -> Any:
            """Replace each number of a tree by None."""
            if isinstance(tree, Node):
                return tree.name, *map(without_numbers, tree.arguments)
            return None if isinstance(tree, float) else tree

        return without_numbers(self.tree)

    def at(self, values: Mapping[Any, Any]) -> np.ndarray:
        """Evaluate this formula. `values` has an array for each variable, and these broadcast."""
        with np.errstate(all="ignore"):
            result = evaluated(
                self.tree, lambda leaf: leaf if isinstance(leaf, float) else values[leaf]
            )
        return np.asarray(result, float)

    def share(self, values: Mapping[Any, Any]) -> np.ndarray:
        """Evaluate this formula at the `values` of its variables, as a fraction of its peak.

        Noise can push densities to where a formula is negative or undefined. The result is 0 there.
        """
        return np.fmax(self.at(values) / self.peak, 0)


def tree_as_text(tree: Tree, species: Sequence[str]) -> str:
    """Write the tree of a rate formula in the notation of a config, without needless brackets."""
    if isinstance(tree, Near):
        radius = f", {tree.radius:g}" if tree.radius else ""
        return f"{('near', 'near2')[tree.site]}({('0', *species)[tree.state]}{radius})"
    if isinstance(tree, Degree):
        return DEGREE_NAMES[tree.site]
    if not isinstance(tree, Node):
        return tree if isinstance(tree, str) else f"({tree:.12g})" if tree < 0 else f"{tree:.12g}"
    syntax = OPERATORS[tree.name].syntax
    parts = [tree_as_text(argument, species) for argument in tree.arguments]
    if syntax in (Syntax.FUNCTION, Syntax.CHAINED_FUNCTION):
        return f"{tree.name}({', '.join(parts)})"
    # Sums and products are worked out from the left, so their first part needs no brackets.
    is_chain = syntax not in (Syntax.COMPARISON, Syntax.PREFIX, Syntax.POWER)
    for position, argument in enumerate(tree.arguments):
        if isinstance(argument, Node):
            tightness = OPERATORS[argument.name].syntax.value - syntax.value
            if tightness < 0 or (tightness == 0 and not (is_chain and position == 0)):
                parts[position] = f"({parts[position]})"
    return f"-{parts[0]}" if syntax is Syntax.PREFIX else f" {tree.name} ".join(parts)
