"""Merges the statements about a sweep's grid points into sentences that hold for the sweep."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

from rpscore._wording import BySpecies, Statement, series
from rpscore.methods.values import all_values, column_name
from rpscore.models.point import MODELS
from rpscore.sweep.axes import Grid
from rpscore.sweep.rows import Row
from rpscore.sweep.settings import Settings


class Case(NamedTuple):
    """A grid point as it was simulated, and as the config has written it."""

    row: Row
    settings: Settings


@dataclass(frozen=True)
class Cases:
    """Some or all of the grid points of one sweep."""

    members: Sequence[Case]
    grid: Grid

    def split(self, key: Callable[[Case], Any]) -> list["Cases"]:
        """Group the grid points by the value that the function `key` gives for each of them."""
        parts: dict[Any, list[Case]] = {}
        for case in self.members:
            parts.setdefault(key(case), []).append(case)
        return [replace(self, members=members) for members in parts.values()]

    def sentences(self, describe: Callable[[Case], Iterable[Statement]]) -> list[str]:
        """Describe each point, and write one sentence for all statements with the same template.

        A sentence that holds at only some of the points begins by saying at which.
        """
        found: dict[tuple, dict[int, tuple]] = {}
        order: dict[tuple, int] = {}
        for index, case in enumerate(self.members):
            for position, statement in enumerate(describe(case)):
                # Values for the species of different games cannot be merged.
                has_species = BySpecies in map(type, statement.values)
                key = statement.template, has_species and case.row.point.game.species
                found.setdefault(key, {})[index] = statement.values
                order[key] = max(position, order.get(key, 0))
        sentences, previous = [], set[int]()
        for key in sorted(found, key=order.__getitem__):
            values = list(map(all_values, zip(*found[key].values(), strict=True)))
            where = self._where(chosen := set(found[key]), values)
            where = "in that case, " if where and chosen == previous else where
            sentences.append(sentence(where + key[0].format(*values)))
            previous = chosen
        return sentences

    def _where(self, chosen: set[int], stated: Collection[str]) -> str:
        """Return a clause such as "for L = 20, " that picks out the points with these indices.

        It is empty if they are all the points. It only counts them if no one or two parameters tell
        them from the others, or if it would repeat values that are `stated` in the sentence.
        """
        if len(chosen) == len(self.members):
            return ""
        rows = [row for row, _ in self.members]
        columns = dict.fromkeys(["model", *self.grid.axes, *self.grid.columns])
        values = {name: [row.parameters.get(name) for row in rows] for name in columns}
        inside = {name: dict.fromkeys(values[name][k] for k in sorted(chosen)) for name in columns}
        matching = {
            name: {index for index, value in enumerate(values[name]) if value in inside[name]}
            for name in columns
            if None not in inside[name] and len(inside[name]) < len(set(values[name]))
        }
        for names in (*combinations(matching, 1), *combinations(matching, 2)):
            if set.intersection(*map(matching.__getitem__, names)) != chosen:
                continue
            first = names[0]
            outside = set(values[first]) - inside[first].keys()
            is_exception = len(names) == len(outside) == 1 < len(inside[first])
            if is_exception and first != "model" and None not in outside:
                return f"except {self._condition(first, outside)}, "
            conditions = [self._condition(name, inside[name]) for name in names]
            if not (conditions[0].startswith("where") and all_values(inside[first]) in stated):
                return f"{', '.join(conditions)}, "
        return f"at {len(chosen):,} of the {len(self.members):,} parameter points, "

    def _condition(self, column: str, values: Collection[Any]) -> str:
        """Word the condition that a parameter has one of these values, as in "for L = 20"."""
        if column == "model":
            return f"for {series(map(model_name, values))}"
        name = column_name(column, self.grid.user_names)
        if not name.startswith("the "):
            return f"for {name} = {all_values(values)}"
        if all(isinstance(value, str) for value in values):
            return f"for {name} {all_values(f'“{value}”' for value in values)}"
        return f"where {name} was {all_values(values)}"


def model_name(name: str) -> str:
    """Return what a paper calls the model that has this name in a config."""
    return MODELS[name].full_name or f"the model “{name}”"


def sentence(clause: str) -> str:
    """Give a clause its capital letter and its full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
