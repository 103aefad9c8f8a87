"""Refuses an analysis that cannot work, from the parameters of its sweep's rows alone."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from rpscore.analyses.declaration import Analysis
from rpscore.analyses.selection import Selection, SweepOutline, cell_of, select
from rpscore.claims.claimed_rows import Line, number_in
from rpscore.errors import ConfigError, unknown

_NUMBER_WORDS = {2: "two", 3: "three"}


def table_of(analysis: Analysis, sweeps: Collection[str]) -> str:
    """Return the name of the sweep that an analysis is about, or raise `ConfigError`."""
    table = analysis.reading.table
    if table is None and len(sweeps) != 1:
        raise ConfigError(f"the analysis needs a `table`, one of: {', '.join(sweeps)}")
    if table is not None and table not in sweeps:
        raise ConfigError(f"table: {unknown('sweep', table, sweeps)}")
    return table or next(iter(sweeps))


def check_names(
    analysis: Analysis,
    parameters: Collection[str],
    measured: Collection[str],
    curves: Mapping[str, str],
) -> None:
    """Refuse an analysis that names something which its sweep does not have.

    `measured` holds the measured columns, and `curves` the axis of each curve by the curve's name.
    """
    key, x, reading = "against" if analysis.is_fit else "in", analysis.x, analysis.reading
    if x not in parameters and x not in curves.values():
        if x in measured:
            raise ConfigError(f"{key}: {x} is measured, and this must be a parameter that is swept")
        raise ConfigError(
            f"{key}: {unknown('parameter', x, [*parameters, *sorted(set(curves.values()))])}"
        )
    if x == "L" and analysis.method.sizes > 1:
        raise ConfigError(
            f"in: `by: {analysis.method_name}` compares sizes, so name another parameter"
        )
    along_x = [name for name, axis in curves.items() if axis == x and x not in parameters]
    for name in reading.value.names:
        if name in curves and name not in (*along_x, *measured):
            raise ConfigError(f"{name} is a curve, so it needs `{key}: {curves[name]}`")
        if name not in (x, *parameters, *measured, *along_x):
            raise ConfigError(unknown("column", name, [*measured, *curves, *parameters]))
    if set(reading.value.names).isdisjoint(measured if x in parameters else along_x):
        raise ConfigError(f"{reading.value.text} holds nothing that is measured against {x}")
    for name in reading.parameters:
        if name not in parameters and name not in measured:
            raise ConfigError(unknown("column", name, [*parameters, *measured]))
    for name in analysis.parameters_in_laws:
        if name not in parameters:
            raise ConfigError(
                f"law: {name!r} is neither {x} nor a parameter. To fit it, give it a starting"
                " value in `free`"
            )
    for law in analysis.laws:
        if law.formula and x not in law.formula.names and len(law.free) > 1:
            raise ConfigError(f"law: {law.name} does not use {x}")


def obstacle(analysis: Analysis, lines: Sequence[Line], has_sizes: bool) -> str | None:
    """Say why a group of rows can give no answer, whatever is measured in them, or return None."""
    method, x = analysis.method, analysis.x
    by_size = defaultdict(set)
    for line in lines:
        by_size[cell_of(line, "L") if has_sizes else None].add(cell_of(line, x))
    if len(by_size) < method.sizes:
        return (
            f"`by: {analysis.method_name}` compares sizes, so it needs"
            f" {_NUMBER_WORDS[method.sizes]} or more values of L, with the other parameters equal"
        )
    least = min((len(law.free) for law in analysis.laws), default=method.points)
    enough = sum(len(values - {None}) >= least for values in by_size.values())
    if x in lines[0] and enough < method.sizes:
        each = " on each size" * (len(by_size) > 1)
        return f"it needs {_NUMBER_WORDS.get(least, least)} or more values of {x}{each}: sweep it"
    return None


def checked_selection(analysis: Analysis, sweep: SweepOutline) -> tuple[Selection, list[str]]:
    """Select the rows of an analysis, and list the reasons why some groups will have no answer.

    If none can have one, raise `ConfigError`. Conditions on columns that the lines do not have yet,
    since they are measured, are left out.
    """
    reading, known = analysis.reading, set(sweep.lines[0])
    at = tuple(condition for condition in reading.at if condition[0] in known)
    where = reading.where if reading.where and set(reading.where.names) <= known else None
    selection = select(replace(analysis, reading=replace(reading, at=at, where=where)), sweep)
    groups = [[sweep.lines[row] for row in group] for group in selection.groups]
    for name in {analysis.x, *reading.value.names, *analysis.parameters_in_laws} & known:
        number_in(groups[0][0], name)  # refuses a column of text
    obstacles = [obstacle(analysis, lines, selection.has_sizes) for lines in groups]
    if all(obstacles):
        raise ConfigError(obstacles[0])
    return selection, list(filter(None, obstacles))
