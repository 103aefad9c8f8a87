"""Reads an analysis' value from a sweep's results, and splits its error among the streams."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rpscore.analyses.declaration import Analysis
from rpscore.analyses.observations import Matrix, Observations, matrix_of
from rpscore.analyses.selection import SweepOutline
from rpscore.claims.claimed_rows import Line, number_in
from rpscore.claims.notes import is_exact
from rpscore.claims.table_rows import measurement_in
from rpscore.errors import StoreError
from rpscore.formulas.formula import Formula
from rpscore.measurements import intervals
from rpscore.measurements.declaration import built_in
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.estimate import SUFFIXES
from rpscore.measurements.samples import RANDOM_NUMBERS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class RowValues(NamedTuple):
    """The values that one row of a table gives an analysis: one value, or those of a curve."""

    x: np.ndarray
    values: np.ndarray
    streams: np.ndarray  # the labels of the row's streams of random numbers
    by_stream: np.ndarray  # (value, stream): the shift that the stream causes
    # The part of the standard error that the replicas' values do not show, such as the noise that
    # all lanes share, or that of a probability which came out as 0.
    unexplained: np.ndarray
    degrees: float  # the degrees of freedom of the row's variance


class _Column(NamedTuple):
    """A measured column or curve of a whole sweep. The first axis runs over the rows."""

    numbers: np.ndarray  # (row, [value, low, high], position)
    samples: np.ndarray  # (row, replica, position)
    influence: Any  # that of its measurement
    is_last_of_curve: bool  # the table shows the last value of the curve that the samples hold


def _slope(formula: Formula, known: dict[str, np.ndarray], name: str, error: np.ndarray) -> Any:
    """Differentiate a formula with respect to one name, in steps small beside its error."""
    if len(formula.steps) == 1:
        return np.ones(len(error))
    step = 1e-4 * error + 1e-9 * np.abs(known[name]) + 1e-300
    up, down = (formula.array((known | {name: known[name] + h}).__getitem__) for h in (step, -step))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num((up - down) / (2 * step))


class SweepData:
    """A sweep's table, with the datasets of its estimates and of its replicas' values."""

    def __init__(self, table: pd.DataFrame, estimates: xr.Dataset, samples: xr.Dataset) -> None:
        self.table, self.estimates, self.samples = table, estimates, samples
        self._columns: dict[tuple[str, str], _Column] = {}

    @cached_property
    def lines(self) -> list[Line]:
        """The lines of the table."""
        return self.table.to_dict("records")

    @property
    def outline(self) -> SweepOutline:
        """What is needed to group the sweep's rows."""
        attrs = self.estimates.attrs
        return SweepOutline(
            self.lines, attrs["axes"], attrs.get("point_columns", ()), attrs["parameters"]
        )

    @property
    def curves(self) -> dict[str, str]:
        """The name of the axis of each measured curve, by the name under which it is analysed."""
        curves, axes = dict[str, str](), self.estimates.attrs["axes"]
        for name in self.estimates.attrs["measurements"]:
            dims = self.estimates[name].dims[len(axes) :] if name in self.estimates else ()
            axis = str(dims[-1]).removesuffix("_index") if dims else ""
            if dims and self.estimates[axis].dtype.kind in "iuf":
                species = self.estimates["species"].values if len(dims) > 1 else ()
                curves |= dict.fromkeys([f"{name}_{one}" for one in species] or [name], axis)
        return curves

    def _by_row(self, variable: xr.DataArray) -> np.ndarray:
        """Return a variable's values, with the sweep's axes flattened into one axis of rows."""
        return variable.values.reshape(len(self.table), *variable.shape[len(self.outline.axes) :])

    @cached_property
    def _labels(self) -> np.ndarray:
        """The label of each replica's stream of random numbers, with the axes (row, replica)."""
        if RANDOM_NUMBERS not in self.samples.coords:
            raise StoreError(
                "these results do not say which replicas shared random numbers. Run the config"
                " again, which simulates nothing anew"
            )
        return self._by_row(self.samples[RANDOM_NUMBERS])

    def _positions(self, axis: str, row: int) -> np.ndarray:
        """Return the positions along a curve's axis in one row. NaN pads a shorter curve."""
        positions = self.estimates[axis].values
        return positions.reshape(len(self.table), -1)[row] if positions.ndim > 1 else positions

    def _column(self, name: str, x: str) -> _Column:
        """Gather a measured column, or a curve if `x` is its axis. This is done only once."""
        if (name, x) in self._columns:
            return self._columns[name, x]
        measurement = measurement_in(name, self.estimates.attrs["measurements"]) or name
        declared, is_curve = built_in(measurement, self.estimates.attrs), self.curves.get(name) == x
        stem, species = name, {}
        if is_curve and name != measurement:
            stem, species = measurement, {"species": name.removeprefix(f"{measurement}_")}
        if is_curve:
            parts = [self._by_row(self.estimates[stem + end].sel(species)) for end in SUFFIXES]
        else:
            parts = [self.table[name + end].to_numpy(float)[:, None] for end in SUFFIXES]
        sampled = self.samples[stem]
        samples = self._by_row(sampled.sel(species) if "species" in sampled.dims else sampled)
        self._columns[name, x] = _Column(
            np.stack(parts, 1),
            samples.reshape(*samples.shape[:2], -1),
            declared.influence if declared else intervals.deviations,
            bool(declared and declared.tabulates_last and not is_curve),
        )
        return self._columns[name, x]

    def _shares(self, column: _Column, row: int, replicas: int) -> np.ndarray:
        """Return each replica's share in the error of a row's values, as (replica, position)."""
        samples = column.samples[row, :replicas]
        has_value = ~np.isnan(samples)
        if column.is_last_of_curve:
            last = np.flatnonzero(has_value.any(0))[-1:]
            samples, has_value = samples[:, last], has_value[:, last]
        shares = np.zeros((replicas, column.numbers.shape[2]))
        if column.influence is intervals.deviations:  # A mean may lack some replicas' values.
            counts = has_value.sum(0).clip(1)
            found = np.where(has_value, samples - np.nansum(samples, 0) / counts, 0) / counts
            shares[:, : found.shape[1]] = found
        else:
            measured = has_value.all(1)
            labels, duration = self._labels[row, :replicas][measured], self.lines[row]["time"]
            ensemble = intervals.Ensemble(
                samples[measured], labels, Dependence(streams=1), duration
            )
            found = column.influence(ensemble)
            shares[measured, : found.shape[1]] = found / measured.sum()
        return shares

    def lane_correlation(self, name: str, x: str, row: int) -> tuple[float, float]:
        """Return a row's replicas on each stream, and the factor by which that raises a variance.

        The variance is that of the column `name`, or of that curve if `x` is its axis.
        """
        labels = self._labels[row][self._labels[row] >= 0]
        streams, stream_of = np.unique(labels, return_inverse=True)
        column = self._column(name, x)
        if len(streams) == len(labels) or np.isnan(column.numbers[row, 0]).all():
            return 1, 1
        if len(streams) == 1:  # Nothing shows that its replicas count for more than one.
            return len(labels), len(labels)
        shares = self._shares(column, row, len(labels))
        sums = np.zeros((len(streams), shares.shape[1]))
        np.add.at(sums, stream_of, shares)
        independent = (shares**2).sum() * (1 - 1 / len(streams))
        return len(labels) / len(streams), (sums**2).sum() / independent if independent else 1

    def values_of(self, analysis: Analysis, row: int) -> RowValues:
        """Evaluate an analysis' formula in one row, and propagate the errors of its columns.

        Values that are NaN, or whose x is not `between` the limits, are dropped.
        """
        line, formula = self.lines[row], analysis.reading.value
        is_curve = analysis.x not in line
        x = (
            self._positions(analysis.x, row)
            if is_curve
            else np.array([number_in(line, analysis.x)])
        )
        exact = {analysis.x: x.astype(float)}
        exact |= {
            name: np.full(len(x), number_in(line, name))
            for name in formula.names
            if name in line and f"{name}_low" not in line
        }
        columns = {
            name: self._column(name, analysis.x) for name in formula.names if name not in exact
        }
        known = exact | {name: column.numbers[row, 0] for name, column in columns.items()}
        values = formula.array(known.__getitem__)
        kept = np.isfinite(values) & (analysis.between[0] <= x) & (x <= analysis.between[1])

        labels = self._labels[row][self._labels[row] >= 0]
        streams, stream_of, counts = np.unique(labels, return_inverse=True, return_counts=True)
        fractions = counts / len(labels)
        degrees = max(1, 1 / (fractions**2).sum() - 1)
        by_stream, unexplained = np.zeros((len(x), len(streams))), np.zeros(len(x))
        for name, column in columns.items() if kept.any() and len(streams) > 1 else ():
            own = np.zeros((len(streams), column.numbers.shape[2]))
            np.add.at(own, stream_of, self._shares(column, row, len(labels)))
            own = own.T / np.sqrt(1 - fractions)
            _, low, high = column.numbers[row]
            student = intervals.student_factor(degrees, "precision" in self.estimates.attrs)
            excess = np.fmax(((high - low) / 2 / student) ** 2 - (own**2).sum(1), 0)
            slope = _slope(formula, known, name, np.sqrt((own**2).sum(1) + excess))
            by_stream += slope[:, None] * own
            unexplained += np.abs(slope) * np.sqrt(excess)
        return RowValues(
            x[kept].astype(float),
            values[kept],
            streams,
            by_stream[kept],
            unexplained[kept],
            degrees,
        )


class UsedRow(NamedTuple):
    """A row that an analysis uses: one of its sweep's, or a point that it has added."""

    data: SweepData
    position: int  # in the table of `data`
    model: int  # the row of the analysed sweep that it is, or on which it was modelled
    round: int = 0
    on_grid: bool = True

    @property
    def line(self) -> Line:
        """The cells of this row."""
        return self.data.lines[self.position]


def added_rows(data: SweepData, origins: Sequence[tuple[int, int, bool]]) -> list[UsedRow]:
    """Return the rows of an analysis' added points, from each one's model, round and `on_grid`."""
    return [UsedRow(data, position, *origin) for position, origin in enumerate(origins)]


def lacks_an_interval(row: UsedRow, found: RowValues) -> bool:
    """Whether a row's values are random, but come from one stream, which cannot show how much."""
    return len(found.streams) < 2 and not is_exact(row.line)


def _errors(
    found: list[RowValues], streams_of_rows: list[np.ndarray], streams: int, times: list[float]
) -> Matrix:
    """Return the shifts of the rows' values, with a column for each independent source of error.

    The first columns are the streams, and then each row has one for its unexplained error. But rows
    that follow the same streams for different `times` share that error too. They are taken to share
    it as they do the error that their replicas show, in a further column for each stream.
    """
    earliest, latest = np.full(streams, np.inf), np.zeros(streams)
    for own, time in zip(streams_of_rows, times, strict=True):
        earliest[own], latest[own] = earliest[own].clip(max=time), latest[own].clip(min=time)
    has_several_times = earliest < latest
    entries, positions, columns, first_value = [], [], [], 0
    for number, (values, own) in enumerate(zip(found, streams_of_rows, strict=True)):
        parts = [values.by_stream, values.unexplained]
        own_columns = np.append(own, streams + number)
        if has_several_times[own].any():
            shown = np.linalg.norm(values.by_stream, axis=1)
            ratio = np.divide(values.unexplained, shown, np.zeros(len(shown)), where=shown > 0)
            parts[1:] = values.unexplained * (shown == 0), values.by_stream * ratio[:, None]
            own_columns = np.append(own_columns, streams + len(found) + own)
        entries.append(np.column_stack(parts).ravel())
        positions.append(np.repeat(first_value + np.arange(len(values.x)), len(own_columns)))
        columns.append(np.tile(own_columns, len(values.x)))
        first_value += len(values.x)
    shape = first_value, streams + len(found) + streams * int(has_several_times.any())
    return matrix_of(np.hstack(entries), np.hstack(positions), np.hstack(columns), shape)


def observations_of(
    rows: Sequence[tuple[UsedRow, RowValues]], analysis: Analysis, has_sizes: bool
) -> Observations:
    """Join the values of a group's rows, matching the streams of random numbers that they share."""
    used, found = [row for row, _ in rows], [values for _, values in rows]
    lengths = [len(values.x) for values in found]
    all_labels = np.concatenate([values.streams for values in found])
    _, first_use, stream_of = np.unique(all_labels, return_index=True, return_inverse=True)
    row_of_label = np.repeat(np.arange(len(rows)), [len(values.streams) for values in found])
    streams, row_ends = len(first_use), np.cumsum([len(values.streams) for values in found])
    streams_of_rows = np.split(stream_of, row_ends[:-1])
    errors = _errors(found, streams_of_rows, streams, [row.line["time"] for row in used])

    # A stream's family is the first row that uses it. The unexplained errors form the last family.
    first_rows, family, members = np.unique(
        row_of_label[first_use], return_inverse=True, return_counts=True
    )
    degrees = np.minimum([found[row].degrees for row in first_rows], np.maximum(members - 1, 1))
    family = np.append(family, np.full(errors.shape[1] - streams, len(first_rows)))

    def of_rows(per_row: list[Any]) -> np.ndarray:
        """Repeat a property of each row for each of its values."""
        return np.repeat(per_row, lengths)

    return Observations(
        x=np.concatenate([values.x for values in found]),
        sizes=of_rows([row.line["L"] if has_sizes else 0 for row in used]),
        values=np.concatenate([values.values for values in found]),
        replicas=of_rows([float(row.line["replicas"]) for row in used]),
        rows=of_rows([row.model for row in used]),
        rounds=of_rows([row.round for row in used]),
        on_grid=of_rows([row.on_grid for row in used]),
        errors=0 * errors if any(lacks_an_interval(*pair) for pair in rows) else errors,
        families=matrix_of(
            np.ones(len(family)), np.arange(len(family)), family, (len(family), len(degrees) + 1)
        ),
        degrees=np.append(degrees, np.inf),
        parameters={
            name: of_rows([number_in(row.line, name) for row in used])
            for name in analysis.parameters_in_laws
        },
        was_stopped=bool(analysis.precision) or "precision" in used[0].data.estimates.attrs,
    ).pooled()
