"""Chooses the rows of a sweep's table that an analysis uses, and divides them into groups.

Only the rows' parameters are needed for the groups, so they are known before anything is simulated.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

from rpscore.analyses.declaration import Analysis
from rpscore.claims.claimed_rows import Line, chosen_lines, number_in
from rpscore.errors import ConfigError
from rpscore.starts.start import START_DENSITY

# Listed points may adapt these settings to their size, and still belong together.
_ADAPTABLE = "time", "frames", "frame_interval", "samples", "grid", "dt", "D", "epsilon"
_POSITION = "position in the table"


class SweepOutline(NamedTuple):
    """What an analysis must know of a sweep to group its rows."""

    lines: Sequence[Line]
    axes: Sequence[str]  # the parameters that were given as lists
    point_columns: Sequence[str]  # the parameters that the key `points` gives
    parameters: Sequence[str]  # all columns that describe a grid point


class Selection(NamedTuple):
    """The rows that an analysis uses, as positions in the sweep's table."""

    groups: list[list[int]]
    columns: list[str]  # the parameters whose values tell the groups apart
    has_sizes: bool  # the rows of a group form a curve for each L

    @property
    def rows(self) -> list[int]:
        """The positions of the rows of all groups."""
        return [row for group in self.groups for row in group]


def cell_of(line: Line, name: str) -> Any:
    """Return a parameter's value in a line of a table, with None for an empty cell."""
    value = line.get(name)
    return None if value != value else value


def _keys(lines: Sequence[Line], columns: Sequence[str]) -> Iterable[Any]:
    """Return for each line its values in these columns, as one key."""
    return map(itemgetter(*columns), lines) if columns else [()] * len(lines)


def _varies(name: str, lines: Sequence[Line], fixed: Sequence[str] = ()) -> bool:
    """Whether a column takes several values among lines that agree in the columns `fixed`."""
    if name not in lines[0]:
        return False
    return len(set(_keys(lines, [*fixed, name]))) > len(set(_keys(lines, fixed)))


def chosen_rows(analysis: Analysis, lines: Sequence[Line]) -> list[Line]:
    """Return the lines that meet `at`, `where` and `between`, each with its position added."""
    numbered = [
        {name: cell_of(line, name) for name in line} | {_POSITION: position}
        for position, line in enumerate(lines)
    ]
    chosen = chosen_lines(numbered, replace(analysis.reading, take="mean"))
    if analysis.x not in chosen[0]:
        return list(chosen)
    low, high = analysis.between
    if not (inside := [line for line in chosen if low <= number_in(line, analysis.x) <= high]):
        raise ConfigError(f"no point has a value of {analysis.x} between {low:g} and {high:g}")
    return list(inside)


def _separating_columns(analysis: Analysis, sweep: SweepOutline, lines: list[Line]) -> list[str]:
    """Return the swept parameters that are neither x nor L, nor just another name for them."""
    along = [analysis.x] + ["L"] * (not analysis.is_fit)
    swept = [name for name in (*sweep.point_columns, *sweep.axes) if name in sweep.parameters]
    swept = [name for name in swept if name != "replicas" and _varies(name, lines)]
    columns = [name for name in swept if name not in along]
    adaptable = [
        name
        for name in set(columns) & set(_ADAPTABLE) & set(sweep.point_columns)
        if not _varies(name, lines, ["L"])
    ]
    columns = [name for name in columns if name not in adaptable]
    # A formula may give x or L from a swept parameter, and listed points may vary others in step
    # with x. Such a parameter then runs along the curves.
    followed = [(analysis.x, ["L"] * ("L" in swept and "L" in along[1:]))]
    followed += [("L", [])] * (analysis.method.sizes > 1)
    for name, fixed in followed:
        if (name == "L" and name in swept) or not _varies(name, lines, fixed):
            continue
        tied = [other for other in columns if not _varies(name, lines, [other, *fixed])]
        columns = [other for other in columns if other not in tied]
        if not _varies(name, lines, [*columns, *fixed]):
            sources = [
                source
                for source in columns
                if _varies(name, lines, [*fixed, *(other for other in columns if other != source)])
            ]
            if len(sources) > 1:
                raise ConfigError(
                    f"{name} follows from {' and '.join(sources)}, which are all swept: name one"
                    " of them instead, or fix the others with `at`"
                )
            columns = [other for other in columns if other not in sources]
    starts = [name for name in lines[0] if name.startswith(START_DENSITY)]
    columns += [
        name
        for name in starts
        if _varies(name, lines, [*columns, *(name for name in along if name in lines[0])])
    ]
    return columns


def select(analysis: Analysis, sweep: SweepOutline) -> Selection:
    """Choose and group an analysis' rows. Raise `ConfigError` if its conditions leave none."""
    lines = chosen_rows(analysis, sweep.lines)
    columns = analysis.grouped_by or _separating_columns(analysis, sweep, lines)
    has_sizes = not analysis.is_fit and all(cell_of(line, "L") for line in lines)
    if analysis.x in lines[0] and analysis.method.sizes == 1:  # L may just follow x
        has_sizes &= _varies(analysis.x, lines, [*columns, "L"])
    by_key = defaultdict(list)
    for key, line in zip(_keys(lines, columns), lines, strict=True):
        by_key[key].append(line[_POSITION])
    groups = list(by_key.values())
    # Parameters that follow from those columns by a formula are shown too.
    following = [
        name
        for name in sweep.parameters
        if name not in (*columns, "L", "replicas", analysis.x)
        and len(groups) > 1
        and _varies(name, lines)
        and not _varies(name, lines, columns)
    ]
    return Selection(groups, [*columns, *([] if analysis.grouped_by else following)], has_sizes)
