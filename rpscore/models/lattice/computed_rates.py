"""Rates that the scalar kernel works out for each proposal, where no table could hold them all.

On a graph with hubs, for example, a payoff depends on millions of combinations of counts.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpscore.formulas.operators import operations_on
from rpscore.formulas.rate_formulas import Degree, Near, Node, RateFormula, Slot, Tree, evaluated
from rpscore.games.rate_variables import near_range, site_values
from rpscore.jit.double_precision import llvm_backend
from rpscore.jit.symbols import BUILDER, Array, Value, maximum, select
from rpscore.jit.trace import Variable, loop
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.neighbour_tables import FlatNeighbourTable
from rpscore.spaces.neighbours import NEIGHBOURS
from rpscore.spaces.space import Space


class FormulaCode(NamedTuple):
    """A rate formula without its numbers. Formulas that differ only in those share their code."""

    tree: Any  # a `Slot` stands for each number
    nears: tuple[tuple[Near, int], ...]  # each term, with the index of its interaction range
    range_of_degrees: int  # the index of the interaction range of the neighbours
    maps: tuple[str, ...]  # the names of all maps and coordinates, in the order of their table


def map_names(point: LatticeModelPoint) -> tuple[str, ...]:
    """Return the names of the maps and coordinates that a grid point's computed rates use."""
    computed = (formula for formula in point.rate_formulas if formula.is_computed)
    return tuple(sorted({name for formula in computed for name in formula.names}))


def map_table(point: LatticeModelPoint, drawn: Space) -> np.ndarray:
    """Return the values of the `map_names`, with the axes (name, place), in the `drawn` space."""
    names = map_names(point)
    table, values = np.zeros((len(names), drawn.places)), site_values(drawn) if names else {}
    for row, name in zip(table, names, strict=True):
        row[:] = np.broadcast_to(values[name], drawn.shape)[drawn.kept].repeat(drawn.capacity)
    return table


def code_of(rate_formula: RateFormula, point: LatticeModelPoint) -> tuple[FormulaCode, list[float]]:
    """Split a rate formula into what its machine code depends on, and the numbers that it reads."""
    numbers: list[float] = []

    def without_numbers(tree: Tree) -> Any:
        """Replace each number of a tree by a slot, and append the number to `numbers`."""
        if isinstance(tree, Node):
            return Node(tree.name, tuple(map(without_numbers, tree.arguments)))
        if not isinstance(tree, float):
            return tree
        numbers.append(tree)
        return Slot(len(numbers) - 1)

    index_of = point.interaction_ranges.index
    nears = tuple((near, index_of(near_range(near, point.space))) for near in rate_formula.nears)
    tree = without_numbers(rate_formula.tree)
    return FormulaCode(tree, nears, index_of(NEIGHBOURS), map_names(point)), numbers


def computed_rate(
    code: FormulaCode,
    numbers: Array,
    maps: Array,
    neighbour_table: FlatNeighbourTable,
    sites: Array,
    places: Sequence[Value],
) -> Value:
    """Emit code that evaluates a rate formula for a proposal, whose sites are the `places`.

    `sites` holds the state of every place. Each neighbourhood is gone through only once.
    """
    by_neighbourhood = defaultdict(list)
    for near, range_index in code.nears:
        by_neighbourhood[near.site, range_index].append(near)
    shares: dict[Near, Value] = {}
    for (site, range_index), nears in by_neighbourhood.items():
        record = neighbour_table.record_of(range_index, places[site])
        tallies = {near: Variable(0) for near in nears}
        for step in loop(0, record.degree):
            other = neighbour_table.partner(record, step)
            state = select(other < neighbour_table.places, sites[other], -1)
            for near, tally in tallies.items():
                tally.value += select(state.equals(near.state), 1, 0)
        degree = maximum(record.degree, 1).to_real(64)
        shares |= {near: tally.value.to_real(64) / degree for near, tally in tallies.items()}

    def value_of(leaf: Slot | Near | Degree | str) -> Any:
        """Emit code for the value of one leaf of the formula, as an LLVM value."""
        if isinstance(leaf, Slot):
            return numbers[leaf.coefficient].ir
        if isinstance(leaf, Near):
            return shares[leaf].ir
        if isinstance(leaf, Degree):
            record = neighbour_table.record_of(code.range_of_degrees, places[leaf.site])
            return record.degree.to_real(64).ir
        return maps[places[0] + neighbour_table.places * code.maps.index(leaf)].ir

    operations = operations_on(llvm_backend(BUILDER.get(), rounds_sums=True))
    return Value(evaluated(code.tree, value_of, operations))
