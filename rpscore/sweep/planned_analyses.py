"""Checks analyses against their sweeps, and makes the rows that they and `precision` add."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rpscore._files import fingerprint
from rpscore.analyses.allocation import Addition
from rpscore.analyses.checks import check_names, checked_selection
from rpscore.analyses.critical_mobility import critical_mobility_of, obstacle_to_critical_mobility
from rpscore.analyses.declaration import Analysis
from rpscore.analyses.precision import DEFAULT_BUDGET
from rpscore.analyses.selection import Selection, select
from rpscore.config.schema import ADDED_POINTS, SweepKeys
from rpscore.errors import ConfigError
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.extinction import CRITICAL_MOBILITY, EXTINCTION_PROBABILITY
from rpscore.store.folder import Folder
from rpscore.sweep.batches import even_batches, with_further_batches
from rpscore.sweep.foresight import planned_run
from rpscore.sweep.grid import Sweep
from rpscore.sweep.rounds import Rounds, costs_of, stored_rounds
from rpscore.sweep.rows import Row, RowMaker
from rpscore.sweep.taken_names import POINT

ADDED_IN_ROUND = "added_in_round"  # a column of the table of the points that an analysis has added


class Origin(NamedTuple):
    """Where a point that an analysis has added comes from."""

    model: int  # the row of the sweep whose other parameters it has
    round: int  # 0 if it replaces that row, which was simulated in tiles
    on_grid: bool


@dataclass(frozen=True)
class PlannedAnalysis:
    """An analysis of a config, with the points that it has added so far."""

    name: str  # that of its table
    analysis: Analysis
    sweep: str
    columns: tuple[str, ...] | None = None  # those that its table may have, if they are known
    added: Sweep | None = None
    origins: tuple[Origin, ...] = ()  # of the added rows
    rounds: Rounds | None = None
    moves_x: bool = False  # its rounds may add points between those of the sweep
    # Only for a critical mobility: for each group, why it must be NaN, or None.
    obstacles: tuple[str | None, ...] | None = None


def with_added_replicas(sweep: Sweep, keys: SweepKeys, folder: Folder) -> Sweep:
    """Give a sweep with a `precision` the replicas that its rounds have added so far."""
    if not keys.precision:
        if keys.budget:
            raise ConfigError("budget: it limits what `precision` adds, so it needs that key too")
        return sweep
    if not sweep.measured_columns():
        raise ConfigError("precision: it needs a measurement that is a column of the table")
    question = [measurement.key for measurement in sweep.measurements]
    budget = keys.budget or DEFAULT_BUDGET
    rounds = stored_rounds(folder, question, keys.precision, budget, sweep.rows)
    rows = list(sweep.rows)
    for addition in (added for decision in rounds.decisions for added in decision.additions):
        row = rows[addition.model]
        largest = _largest_batch(addition, row, sweep.rows[addition.model])
        rows[addition.model] = row.with_batches(
            with_further_batches(row.used_batches, addition.replicas, largest)
        )
    return replace(sweep, rows=tuple(rows), rounds=rounds)


def _largest_batch(addition: Addition, row: Row, model: Row) -> int | None:
    """Return the most replicas of an addition to `row` that one batch should have, or None.

    Batches are never smaller than in the sweep's own row `model`, so their work costs no more.
    """
    if not addition.lanes:
        return None
    streams = row.point.settings().get("streams") or 1
    return max(addition.lanes * streams, model.used_batches[0].used)


def _warn_of(obstacles: Sequence[str | None], subject: str) -> None:
    """Warn of each reason why the answer for some groups of rows must be NaN."""
    for reason, count in Counter(filter(None, obstacles)).items():
        where = f" for {count} of {len(obstacles)} fits" if count < len(obstacles) else ""
        warnings.warn(f"{subject} will be NaN{where}: {reason}", stacklevel=4)


def planned_critical_mobility(sweep: Sweep, maker: RowMaker) -> PlannedAnalysis:
    """Plan the analysis that `measure: [critical_mobility]` asks for. Warn if it must be NaN."""
    outline = sweep.outline
    if len({line["L"] for line in outline.lines}) < 2:
        raise ConfigError(
            f"measure: {CRITICAL_MOBILITY} compares points, so it needs two or more values of L"
        )
    behind_mobility = {name for row in sweep.rows for name in row.behind_mobility}
    analysis, obstacles = critical_mobility_of(sweep.name, outline, behind_mobility), []
    for group in select(analysis, outline).groups:
        extinction = MEASUREMENTS[EXTINCTION_PROBABILITY]
        reasons = {row: extinction.obstacle(planned_run(sweep.rows[row])) for row in group}
        lines = [outline.lines[row] for row in group if not reasons[row]]
        obstacles.append(obstacle_to_critical_mobility(lines) if lines else reasons[group[0]])
    _warn_of(obstacles, f"sweep {sweep.name!r}: {CRITICAL_MOBILITY}")
    name = f"{sweep.name}_{CRITICAL_MOBILITY}"
    planned = PlannedAnalysis(name, analysis, sweep.name, obstacles=tuple(obstacles))
    is_final = not sweep.rounds or sweep.rounds.has_ended
    untiled = _instead_of_tiles(sweep, range(len(sweep.rows) if is_final else 0))
    return _with_points(planned, [untiled], sweep, replace(maker, avoids_tiles=True))


def _instead_of_tiles(sweep: Sweep, rows: Iterable[int]) -> list[Addition]:
    """List the points that replace those of a sweep's `rows` which were simulated in tiles."""
    tiled = (row for row in rows if sweep.rows[row].start.get("layout") == "tiles")
    return [Addition(row, sweep.rows[row].replicas) for row in tiled]


def planned_analysis(
    name: str, analysis: Analysis, sweep: Sweep, maker: RowMaker, folder: Folder
) -> PlannedAnalysis:
    """Check an analysis against its sweep, and make the points that it has added so far.

    `maker` made the sweep's rows. Nothing is added until the sweep's own rounds have ended.
    """
    outline, reading = sweep.outline, analysis.reading
    measured = sweep.measured_columns([*reading.value.names, *reading.parameters])
    own_functions = [entry.name for entry in sweep.measurements if entry.source]
    own_curves = {own: analysis.x for own in own_functions if analysis.x.startswith(f"{own}_")}
    check_names(analysis, outline.lines[0], measured, sweep.curves | own_curves)
    selection, obstacles = checked_selection(analysis, outline)
    _warn_of([*obstacles, *[None] * (len(selection.groups) - len(obstacles))], f"analysis {name!r}")
    swept = [*outline.axes, *outline.point_columns]
    planned = PlannedAnalysis(
        name, analysis, sweep.name, analysis.columns(selection.columns, swept)
    )
    if sweep.rounds and not sweep.rounds.has_ended:
        if not analysis.precision:
            return planned
        rounds = Rounds(analysis.precision, analysis.budget, costs_of(sweep.rows))
        return replace(planned, rounds=rounds)

    avoids_tiles = _compares_sizes(analysis, selection, sweep)
    by_round = [_instead_of_tiles(sweep, selection.rows if avoids_tiles else ())]
    if analysis.precision:
        question = repr(analysis), [measurement.key for measurement in sweep.measurements]
        rounds = stored_rounds(folder, question, analysis.precision, analysis.budget, sweep.rows)
        by_round += [list(decision.additions) for decision in rounds.decisions]
        settings = [point_settings for _, point_settings in maker.grid]
        moves_x = all(type(settings[row].get(analysis.x)) is float for row in selection.rows)
        planned = replace(planned, rounds=rounds, moves_x=moves_x)
    return _with_points(planned, by_round, sweep, replace(maker, avoids_tiles=avoids_tiles))


def _compares_sizes(analysis: Analysis, selection: Selection, sweep: Sweep) -> bool:
    """Whether an analysis looks at how its value depends on the size of the lattice."""
    return (selection.has_sizes or analysis.x == "L") and any(
        len({sweep.rows[row].parameters["L"] for row in group}) > 1 for group in selection.groups
    )


def _with_points(
    planned: PlannedAnalysis, by_round: list[list[Addition]], sweep: Sweep, maker: RowMaker
) -> PlannedAnalysis:
    """Give an analysis the points that each round has added, as a sweep of its own.

    Each round from 1 on has its own seed, so that its points are independent of all earlier ones.
    """
    if not any(by_round):
        return planned
    settings = [point_settings for _, point_settings in maker.grid]
    rows, origins = list[Row](), list[Origin]()
    for number, additions in enumerate(by_round):
        seed = int(fingerprint([maker.seed, "round", number]), 16) if number else maker.seed
        round_maker = replace(maker, seed=seed)
        for addition in additions:
            changes: dict = {"replicas": addition.replicas}
            changes |= {} if addition.x is None else {planned.analysis.x: addition.x}
            if maker.avoids_tiles and settings[addition.model].get("layout") == "tiles":
                changes["layout"] = "auto"
            row = round_maker.row(settings[addition.model] | changes)
            largest = _largest_batch(addition, row, sweep.rows[addition.model])
            if largest and largest < max(batch.replicas for batch in row.batches):
                row = row.with_batches(even_batches(row.batches[0], 0, row.replicas, largest))
            rows.append(replace(row, start=row.start | {ADDED_IN_ROUND: number}))
            origins.append(Origin(addition.model, number, addition.on_grid))
    swept = [name for name in (*sweep.point_columns, *sweep.axes) if name in rows[0].parameters]
    axes = {POINT: tuple(range(len(rows)))}
    added = Sweep(planned.name + ADDED_POINTS, axes, tuple(rows), sweep.measure, tuple(swept))
    return replace(planned, added=added, origins=tuple(origins))
