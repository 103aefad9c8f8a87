"""Expands a sweep into the rows of its table, and checks them."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rpscore.analyses.selection import SweepOutline
from rpscore.config.measuring import taken_of_each_run
from rpscore.config.schema import SweepKeys
from rpscore.errors import ConfigError, warn_caller
from rpscore.games.game import Game
from rpscore.measurements.declaration import SPECIES, Measurement
from rpscore.measurements.estimate import SUFFIXES
from rpscore.measurements.order import order_formula
from rpscore.measurements.user_functions import Asked, measurement_of
from rpscore.releases.defaults import EARLIER_RELEASES
from rpscore.sweep.axes import Grid
from rpscore.sweep.batches import MAX_RUNS
from rpscore.sweep.foresight import nan_warnings, planned_run
from rpscore.sweep.rounds import Rounds
from rpscore.sweep.rows import Row, RowMaker
from rpscore.sweep.settings import Settings, label_of
from rpscore.sweep.start_notes import moving_start_caveats
from rpscore.sweep.taken_names import POINT

_MAX_WARNINGS = 5  # A sweep warns of this many caveats, and its table has the rest.
EarlierRuns = Mapping[str, Container[str]]  # the identities of stored runs, by their release


@dataclass(frozen=True)
class Sweep:
    """A sweep of the config, expanded into one row for each grid point."""

    name: str
    axes: dict[str, tuple]  # the labels along each axis; the rows run through their product
    rows: tuple[Row, ...]
    measure: tuple[Asked, ...]
    point_columns: tuple[str, ...]  # the columns whose values the key `points` gives
    rounds: Rounds | None = None  # of a sweep with `precision`

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the species, or groups of species, that are measured in this sweep."""
        by_game = {row.point.game.species: row for row in self.rows}.values()
        return tuple(dict.fromkeys(name for row in by_game for name in row.species))

    @property
    def games(self) -> Iterator[Game]:
        """The game at each of this sweep's grid points."""
        return (row.point.game for row in self.rows)

    @property
    def measurements(self) -> list[Measurement]:
        """This sweep's measurements."""
        return list(map(measurement_of, self.measure))

    @property
    def lines(self) -> list[dict[str, Any]]:
        """The lines of this sweep's table, with only the columns that are known in advance."""
        return [row.start | row.parameters for row in self.rows]

    @property
    def outline(self) -> SweepOutline:
        """What an analysis needs to group this sweep's rows."""
        parameters = list(self.rows[0].parameters)
        return SweepOutline(self.lines, list(self.axes), self.point_columns, parameters)

    def measured_columns(self, wanted: Iterable[str] = ()) -> list[str]:
        """List the measured columns that this sweep's table will have.

        Those of a user's function are not known yet. So any of the names `wanted` that begins with
        the function's name is listed.
        """
        columns = []
        for measurement in self.measurements:
            name = measurement.name
            if not measurement.axis or measurement.overall or measurement.tabulates_last:
                columns.append(name)
            if measurement.axis == SPECIES:
                columns += [f"{name}_{species}" for species in self.species]
            columns += measurement.for_games(self.games).named_columns
            if measurement.source:
                columns += [column for column in wanted if column.startswith(name)]
        return columns

    @property
    def curves(self) -> dict[str, str]:
        """The name of each measured curve's axis, by the curve's name in an analysis."""
        return {
            name: measurement.axis.name
            for measurement in self.measurements
            if measurement.axis and measurement.axis.units is not None
            for name in (
                [f"{measurement.name}_{species}" for species in self.species]
                if measurement.per_species
                else [measurement.name]
            )
        }

    def title(self, row: Row) -> str:
        """Name one of this sweep's grid points for a message, by the values of its parameters."""
        names = "model", "L", "D", *self.point_columns, *self.axes
        values = {key: row.parameters.get(key) for key in names}
        return f"sweep {self.name!r} at {_format_values(values)}"


def expand(
    name: str,
    keys: SweepKeys,
    grid: Grid,
    seed: int,
    earlier_runs: EarlierRuns | None = None,
    **options: Any,
) -> Sweep:
    """Expand a sweep into rows: check each grid point, decide its batches, and warn of caveats.

    A point that an earlier release has stored among `earlier_runs` keeps that release's defaults.
    `options` go to the `RowMaker`.
    """
    measure = taken_of_each_run(keys.measure or ())
    maker = RowMaker(grid, seed, list(map(measurement_of, measure)), keys, **options)
    rows: list[Row] = []
    # This counts the runs of each distinct point, since hashing the identity of each would be slow.
    runs: dict[str, int] = {}
    for asked, settings in grid:
        rows.append(row := _row(maker, asked, settings, earlier_runs or {}))
        if len(row.used_batches) > 1:
            runs[row.batches[0].identity] = len(row.used_batches)
        # The product spares most of the sums. `Plan` applies the exact limit later.
        if len(runs) * len(row.used_batches) > MAX_RUNS and sum(runs.values()) > MAX_RUNS:
            raise ConfigError(f"replicas: they would take more than the limit of {MAX_RUNS:,} runs")
    _check_order(keys, maker.measurements, rows)
    for measurement in maker.measurements:
        measurement.check_sweep([row.parameters for row in rows])
        _check_columns(measurement.for_games(row.point.game for row in rows), rows[0].parameters)
        if measurement.overall and any({"low", "high"} & set(row.species) for row in rows):
            raise ConfigError(
                f"measure: the column of a species named low or high would be an end of the"
                f" interval of {measurement.name}: rename it"
            )

    start_is_named = keys.start is not None or maker.resumed or "start" in grid.point_columns
    if not start_is_named and (moving := moving_start_caveats([row.point for row in rows])):
        rows = [replace(row, caveats=(*row.caveats, *moving)) for row in rows]
    caveats = list(dict.fromkeys(caveat for row in rows for caveat in row.caveats))[:_MAX_WARNINGS]
    for caveat in (*caveats, *nan_warnings(rows, maker.measurements)):
        warn_caller(f"sweep {name!r}: {caveat}" if name else caveat)
    return Sweep(
        name=name,
        axes={axis: tuple(step.label for step in steps) for axis, steps in grid.axes.items()},
        rows=tuple(rows),
        measure=measure,
        point_columns=tuple(key for key in grid.point_columns if key in rows[0].parameters),
    )


def _row(
    maker: RowMaker, asked: dict[str, Any], settings: Settings, earlier_runs: EarlierRuns
) -> Row:
    """Make one grid point's row, with the defaults of any earlier release that stored its runs.

    `asked` has the point's labels along the axes, which are added to the message of any error.
    """
    try:
        for release, identities in earlier_runs.items():
            with suppress(ConfigError):  # That release refused the point.
                earlier = maker.row(settings, EARLIER_RELEASES[release])
                if any(batch.identity in identities for batch in earlier.batches):
                    return earlier
        return maker.row(settings)
    except ConfigError as error:
        listed = {key: label_of(settings.get(key)) for key in maker.grid.point_columns}
        location = _format_values(
            listed | {axis: label for axis, label in asked.items() if axis != POINT}
        )
        raise ConfigError(f"{error} (at {location})" if location else str(error)) from None


def _format_values(values: dict[str, Any]) -> str:
    """Format values for a message, as in "L=40, D=0.0001", and leave out those that are None."""
    texts = {
        key: f"{value:.6g}" if isinstance(value, float) else value for key, value in values.items()
    }
    return ", ".join(f"{key}={text}" for key, text in texts.items() if text is not None)


def _check_columns(measurement: Measurement, parameters: Iterable[str]) -> None:
    """Refuse a column of this measurement whose name another, or a parameter, has too."""
    columns = [stem + suffix for stem in measurement.named_columns for suffix in SUFFIXES]
    for column, count in Counter([*columns, *parameters] if columns else ()).items():
        if count > 1:
            raise ConfigError(
                f"measure: two columns would be called {column}: rename a species or a parameter"
            )


def _check_order(keys: SweepKeys, measurements: list[Measurement], rows: list[Row]) -> None:
    """Refuse a key `order` that is needed but missing, or that suits none of the sweep's games."""
    needing = [entry.name for entry in measurements if order_formula in entry.requires]
    by_game = {row.species: row for row in rows}.values() if needing or keys.order else ()
    if (reasons := [order_formula(planned_run(row)) for row in by_game]) and all(reasons):
        raise ConfigError(f"{needing[0] if needing else 'order'}: {reasons[0]}")
