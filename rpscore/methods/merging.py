"""Merges the statements about a sweep's grid points into sentences that hold for the sweep."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rpscore._wording import Statement, series
from rpscore.methods.values import all_values, column_name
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
        """Divide these points into those that have the same `key`, in order of first appearance."""
        parts: dict[Any, list[Case]] = {}
        for case in self.members:
            parts.setdefault(key(case), []).append(case)
        return [replace(self, members=members) for members in parts.values()]

    def sentences(self, describe: Callable[[Case], Iterable[Statement]]) -> list[str]:
        """Describe each point, and write one sentence for all statements with the same template.

        A sentence that holds at only some of the points begins by saying at which.
        """
        found: dict[str, dict[int, tuple]] = {}
        order: dict[str, int] = {}
        for index, case in enumerate(self.members):
            for position, statement in enumerate(describe(case)):
                found.setdefault(statement.template, {})[index] = statement.values
                order[statement.template] = max(position, order.get(statement.template, 0))
        sentences = []
        for template in sorted(found, key=order.__getitem__):
            values = list(map(all_values, zip(*found[template].values(), strict=True)))
            where = self._where(found[template], values)
            sentences.append(sentence(where + template.format(*values)))
        return sentences

    def _where(self, chosen: Collection[int], stated: Collection[str]) -> str:
        """Return a clause such as "for L = 20, " that picks out the points with these indices.

        It is empty if they are all the points. It only counts them if no one parameter tells them
        from the others, or if that parameter's values are among those `stated` in the sentence.
        """
        if len(chosen) == len(self.members):
            return ""
        for column in dict.fromkeys(["model", *self.grid.axes, *self.grid.columns]):
            inside: dict[Any, Row] = {}
            outside: dict[Any, Row] = {}
            for index, (row, _) in enumerate(self.members):
                (inside if index in chosen else outside)[row.parameters.get(column)] = row
            if None in inside or inside.keys() & outside.keys():
                continue
            if column == "model":
                return f"for {series(map(model_name, inside.values()))}, "
            name = column_name(column, self.grid.user_names)
            condition = f"where {name} was" if name.startswith("the ") else f"for {name} ="
            if len(outside) == 1 < len(inside) and None not in outside:
                return f"except {condition} {all_values(outside)}, "
            if all_values(inside) not in stated:
                return f"{condition} {all_values(inside)}, "
        return f"at {len(chosen):,} of the {len(self.members):,} parameter points, "


def model_name(row: Row) -> str:
    """Return what a paper calls the model of a grid point."""
    return row.point.full_name or f"the model “{row.point.name}”"


def sentence(clause: str) -> str:
    """Give a clause its capital letter and its full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
