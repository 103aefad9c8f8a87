"""Expands a sweep into the rows of its table, and checks them."""

import warnings
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rpscore.config.schema import SweepKeys
from rpscore.errors import ConfigError
from rpscore.measurements.declaration import Measurement
from rpscore.measurements.user_functions import Asked, measurement_of
from rpscore.releases.defaults import EARLIER_RELEASES
from rpscore.sweep.axes import POINT, Grid, Settings, label_of
from rpscore.sweep.batches import MAX_RUNS
from rpscore.sweep.foresight import foreseen_nans
from rpscore.sweep.rows import Row, RowMaker
from rpscore.sweep.start_notes import moving_start

_MOST_WARNINGS = 5  # for one sweep; its table has the rest
EarlierRuns = Mapping[str, Container[str]]  # the identities of stored runs, by their release


@dataclass(frozen=True)
class Sweep:
    """A sweep of the config, expanded."""

    name: str
    axes: dict[str, tuple]  # the labels along each; the rows run through their product
    rows: tuple[Row, ...]
    measure: tuple[Asked, ...]
    point_columns: tuple[str, ...]  # those that `points` gives

    @property
    def species(self) -> tuple[str, ...]:
        """Those that are measured, in any of its games."""
        by_game = {row.point.game.species: row for row in self.rows}.values()
        return tuple(dict.fromkeys(name for row in by_game for name in row.species))

    @property
    def measurements(self) -> list[Measurement]:
        """With any that others are fitted to first."""
        return list(map(measurement_of, self.measure))

    def title(self, row: Row) -> str:
        """Names a point in a message."""
        names = "model", "L", "D", *self.point_columns, *self.axes
        return f"sweep {self.name!r} at {_listed({key: row.parameters.get(key) for key in names})}"


def expand(
    name: str, keys: SweepKeys, grid: Grid, seed: int, earlier_runs: EarlierRuns | None = None
) -> Sweep:
    """Check every point, and decide its batches.

    A point that an earlier release has stored among `earlier_runs` keeps that release's defaults.
    """
    measure = _with_prerequisites(keys.measure or ())
    maker = RowMaker(grid, seed, list(map(measurement_of, measure)), keys)
    rows: list[Row] = []
    runs: dict[str, int] = {}  # how many each distinct point has. Naming them all would take long
    for asked, settings in grid:
        rows.append(row := _row(maker, asked, settings, earlier_runs or {}))
        if len(row.shares) > 1:
            runs[row.batches[0].identity] = len(row.shares)
        if len(runs) * len(row.shares) > MAX_RUNS and sum(runs.values()) > MAX_RUNS:
            raise ConfigError(f"replicas: they would take more than the limit of {MAX_RUNS:,} runs")
    for measurement in map(measurement_of, keys.measure or ()):
        measurement.check_sweep([row.parameters for row in rows])
        if measurement.overall and any({"low", "high"} & set(row.species) for row in rows):
            raise ConfigError(
                f"measure: the column of a species named low or high would be an end of the"
                f" interval of {measurement.name}: rename it"
            )

    start_is_named = keys.start is not None or "start" in grid.point_columns
    if not start_is_named and (moving := moving_start([row.point for row in rows])):
        rows = [replace(row, caveats=(*row.caveats, *moving)) for row in rows]
    caveats = list(dict.fromkeys(own for row in rows for own in row.caveats))[:_MOST_WARNINGS]
    for caveat in (*caveats, *foreseen_nans(rows, maker.measurements)):
        warnings.warn(f"sweep {name!r}: {caveat}" if name else caveat, stacklevel=3)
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
    try:
        for release, identities in earlier_runs.items():
            with suppress(ConfigError):  # that release refused the point
                earlier = maker.row(asked, settings, EARLIER_RELEASES[release])
                if any(batch.identity in identities for batch in earlier.batches):
                    return earlier
        return maker.row(asked, settings)
    except ConfigError as error:
        listed = {key: label_of(settings.get(key)) for key in maker.grid.point_columns}
        place = _listed(listed | {axis: label for axis, label in asked.items() if axis != POINT})
        raise ConfigError(f"{error} (at {place})" if place else str(error)) from None


def _listed(values: dict[str, Any]) -> str:
    texts = {key: f"{own:.6g}" if isinstance(own, float) else own for key, own in values.items()}
    return ", ".join(f"{key}={text}" for key, text in texts.items() if text is not None)


def _with_prerequisites(asked: tuple[Asked, ...]) -> tuple[Asked, ...]:
    needed = [own.fitted_to.name for own in map(measurement_of, asked) if own.fitted_to]
    return (*(name for name in needed if name not in asked), *asked)
