"""Reduces the samples of a sweep's runs to estimates, and writes its tables and datasets."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rpscore._files import fingerprint
from rpscore._version import __version__
from rpscore.analyses.allocation import shortfall
from rpscore.analyses.stored_values import SweepData
from rpscore.claims.notes import is_exact
from rpscore.measurements.combine import combine, fill_of
from rpscore.measurements.declaration import MeasuredPoint, Measurement
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.estimate import missing
from rpscore.measurements.samples import RANDOM_NUMBERS, Samples, independent_groups, joined
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder
from rpscore.store.run_format import FORMAT_VERSION, UNITS
from rpscore.sweep.grid import Sweep
from rpscore.sweep.rounds import Rounds
from rpscore.sweep.rows import MeasureSettings, Row
from rpscore.tables.csv_files import write_table
from rpscore.tables.dataset import TRANSIENT, Estimates, as_taken, dataset_of, samples_dataset
from rpscore.tables.dataset_files import write_dataset
from rpscore.tables.stored_names import with_distinct_names

# The outer key is a run's identity with its measure settings. The inner one is a measurement's key.
SamplesByRun = Mapping[tuple[str, MeasureSettings], Mapping[str, Samples]]
_COLUMN_TYPES = {"dim": "Int64", "L": "Int64", "grid": "Int64"}
_COLUMN_TYPES |= dict.fromkeys(("D", "epsilon", "dt"), "float")


class Reduced(NamedTuple):
    """A sweep's tables and datasets, in memory."""

    data: SweepData
    side_tables: dict[str, pd.DataFrame]  # by the measurement that builds each

    def write(self, name: str, folder: Folder) -> list[Path]:
        """Write the tables and datasets under the sweep's name, and return their paths."""
        by_side = {"": self.data.table} | self.side_tables
        tables = {folder.table(name, side): table for side, table in by_side.items()}
        for path, table in tables.items():
            write_table(table, path)
        datasets = {
            folder.sweep(name): self.data.estimates,
            folder.samples_of(name): self.data.samples,
        }
        for path, content in datasets.items():
            _write_dataset(content, path)
        return [*tables, *datasets]


def reduce_sweep(sweep: Sweep, samples: SamplesByRun) -> Reduced:
    """Combine each grid point's samples into estimates, and build the sweep's tables and datasets.

    Samples are the values of a measurement for each replica.
    """
    was_stopped = bool(sweep.rounds)
    measured = {
        measurement.name: [
            _measured_point(row, measurement, samples, was_stopped) for row in sweep.rows
        ]
        for measurement in sweep.measurements
    }
    point_measurements = [
        as_taken(
            measurement.for_games(sweep.games),
            [batch for point in measured[measurement.name] for batch in point.samples],
            sweep.species,
        )
        for measurement in sweep.measurements
    ]
    estimates = [
        {
            measurement.name: measured[measurement.name][k].estimate
            for measurement in point_measurements
        }
        for k in range(len(sweep.rows))
    ]
    caveats = [row.caveats for row in sweep.rows]
    dataset = dataset_of(sweep.axes, point_measurements, estimates, sweep.species, caveats)
    settings = pd.DataFrame([row.start for row in sweep.rows]).fillna({"layout": ""})
    for column, values in settings.items():
        if column not in sweep.rows[0].parameters:
            dataset[column] = tuple(sweep.axes), values.to_numpy().reshape(dataset["note"].shape)

    parameters = pd.DataFrame([row.parameters for row in sweep.rows]).astype(_COLUMN_TYPES)
    table = parameters.join(_result_columns(dataset, sweep, estimates))
    if sweep.rounds:
        table["note"] = _notes_with_precision(table, sweep.rounds)
        dataset["note"].values = table["note"].to_numpy(object).reshape(dataset["note"].shape)
    side_tables = {
        measurement.name: pd.DataFrame(measurement.side_table(measured[measurement.name]))
        for measurement in sweep.measurements
        if measurement.side_table
    }
    _add_metadata(dataset, sweep, parameters)
    replica_dataset = _samples_of_replicas(sweep, point_measurements, measured)
    coords = dataset.drop_vars("replica", errors="ignore").coords  # a rate may have that name
    parameter_coords = {name: values for name, values in coords.items() if name in parameters}
    replica_dataset = replica_dataset.assign_coords(parameter_coords).assign_attrs(dataset.attrs)
    return Reduced(SweepData(table, dataset, replica_dataset), side_tables)


def _notes_with_precision(table: pd.DataFrame, rounds: Rounds) -> list[str]:
    """Return the notes of a sweep's rows, each ending with whether it has reached the precision."""
    notes, precision = [], rounds.precision
    for line in table.to_dict("records"):
        ratio = 0 if is_exact(line) else shortfall(line, precision)
        ending = precision.note(ratio <= 1, rounds.why_ended) if ratio else ""
        notes.append("; ".join(filter(None, [line["note"], ending])))
    return notes


def _result_columns(dataset: xr.Dataset, sweep: Sweep, estimates: list[Estimates]) -> pd.DataFrame:
    """Return the columns of a sweep's table that follow the parameters, with the note last.

    These are the variables with one value for each grid point, and the last value of each curve
    whose measurement asks for that.
    """
    columns: dict[str, Any] = {}
    tabulated = {
        measurement.name for measurement in sweep.measurements if measurement.tabulates_last
    }
    for name in sorted(map(str, dataset), key="note".__eq__):
        if dataset[name].dims == tuple(sweep.axes):
            columns[name] = dataset[name].values.ravel()
        elif name in tabulated:
            last_values = [point[name].columns(name, -1) for point in estimates]
            columns |= pd.DataFrame(last_values).to_dict("list")
    return pd.DataFrame(columns)


def _samples_of_replicas(
    sweep: Sweep, measurements: list[Measurement], measured: dict[str, list[MeasuredPoint]]
) -> xr.Dataset:
    """Build the Dataset of each replica's measurements in a sweep.

    Its coordinates say which replicas share random numbers, and so are not independent.
    """
    points, streams, labels = [], [], []
    for k, row in enumerate(sweep.rows):
        batches = {
            measurement: measured[measurement.name][k].samples for measurement in measurements
        }
        points.append(
            {
                measurement.name: joined(parts, fill_of(measurement))
                for measurement, parts in batches.items()
                if parts
            }
        )
        any_batches = next(filter(None, batches.values()), None)
        dependence = any_batches[0].dependence if any_batches else Dependence()
        are_dependent = any_batches and (dependence.streams or dependence.correlation)
        streams.append(
            independent_groups(any_batches)
            if any_batches and are_dependent
            else np.arange(row.replicas)
        )
        labels.append(_noise_labels(row, dependence))
    samples = samples_dataset(sweep.axes, measurements, points, sweep.species, streams)
    stream = samples["stream"]
    padded = np.full(stream.shape, -1)
    padded[stream.values >= 0] = np.concatenate(labels)
    return samples.assign_coords({RANDOM_NUMBERS: (stream.dims, padded)})


def _noise_labels(row: Row, dependence: Dependence) -> np.ndarray:
    """Label each replica of a grid point by the random numbers that it uses.

    Replicas with equal labels may share their noise, even at different points. Points that differ
    only in `time` follow the same trajectories. Points that are simulated together share their
    streams of random numbers, which requires at least that their spaces have one shape.
    """
    labels = []
    for batch, used in row.used_batches:
        shared_source = row.point.seed, row.point.space.shape, batch.number
        source = fingerprint(shared_source if dependence.among_points else batch.entropy)
        first_label = int(source[:13], 16)  # below 2**53, so that it survives conversion to a float
        labels.append(first_label + np.arange(used) % (dependence.streams or used))
    return np.concatenate(labels)


def _write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Replace the zarr folder at `path` by this Dataset, adapting its text and names to zarr."""
    for name, coordinate in dataset.coords.items():
        if coordinate.dtype.kind == "U":  # zarr 3 specifies only strings of any length
            dataset.coords[name] = coordinate.astype(object)
    with replacing(path) as temporary:
        write_dataset(with_distinct_names(dataset), temporary)


def _measured_point(
    row: Row, measurement: Measurement, samples: SamplesByRun, was_stopped: bool
) -> MeasuredPoint:
    """Gather a measurement's samples from a grid point's batches, and form its estimate.

    If the measurement does not apply to the point, the estimate is missing, and says why.
    `was_stopped` says that replicas were added until the intervals looked narrow enough.
    """
    if objection := measurement.objection(row.point, row.parameters["dim"]):
        return MeasuredPoint(row.parameters, [], missing(objection))
    batches = [
        samples[batch.identity, row.measure_settings][measurement.key].first(used)
        for batch, used in row.used_batches
    ]
    if was_stopped:
        batches = [
            replace(batch, dependence=batch.dependence._replace(was_stopped=True))
            for batch in batches
        ]
    return MeasuredPoint(row.parameters, batches, combine(measurement, batches))


def _add_metadata(dataset: xr.Dataset, sweep: Sweep, parameters: pd.DataFrame) -> None:
    """Add to a sweep's Dataset its parameters, its metadata and the identities of its runs."""
    for name in parameters:
        _add_parameter(dataset, str(name), parameters[name], sweep)
    dataset.attrs = {
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "seed": sweep.rows[0].point.seed,
        "units": UNITS,
        "sweep": sweep.name,
        "axes": list(sweep.axes),
        "parameters": list(parameters),
        "point_columns": list(sweep.point_columns),
        "measurements": [measurement.name for measurement in sweep.measurements],
        "species": list(sweep.species),
        "over_starts": _differ_only_in_start(sweep),
    }
    settings = sweep.rows[0].measure_settings.attributes
    dataset.attrs |= {name: settings[name] for name in ("groups", "order") if name in settings}
    if own := [measurement.name for measurement in sweep.measurements if measurement.source]:
        dataset.attrs["own_functions"] = own
    if sweep.rounds:
        dataset.attrs["precision"] = str(sweep.rounds.precision)
    if sweep.rows[0].measure_settings.transient is not None:
        transients = np.array([row.measure_settings.transient for row in sweep.rows])
        dataset[TRANSIENT] = tuple(sweep.axes), np.reshape(transients, dataset["note"].shape)
    runs = [" ".join(batch.identity for batch in row.batches) for row in sweep.rows]
    dataset["runs"] = tuple(sweep.axes), np.array(runs, object).reshape(dataset["note"].shape)


def _differ_only_in_start(sweep: Sweep) -> bool:
    """Whether all points of a sweep have the same model, game, time, space and exchange rate.

    Such a sweep varies only the initial condition, so it can be drawn as a map of the starts.
    """
    first = sweep.rows[0].point
    same = first.name, first.game, first.time, first.space, sweep.rows[0].parameters["epsilon"]
    return all(
        (row.point.name, row.point.game, row.point.time, row.point.space, row.parameters["epsilon"])
        == same
        for row in sweep.rows
    )


def _add_parameter(dataset: xr.Dataset, name: str, column: pd.Series, sweep: Sweep) -> None:
    """Add a parameter's column to a Dataset, as a coordinate over only the axes it varies along.

    If the parameter is itself an axis, but the simulations used other values than were asked for,
    those are added as `<name>_used`.
    """
    if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
        column = column.fillna("")
    values = (
        column.to_numpy(float, na_value=np.nan) if column.hasnans else np.array(column.tolist())
    )
    array = xr.DataArray(values.reshape(dataset["note"].shape), dims=tuple(sweep.axes))
    for dim in sweep.axes:
        if dim != name and array.equals(array.isel({dim: 0}).broadcast_like(array)):
            array = array.isel({dim: 0})
    if name not in sweep.axes:
        dataset.coords[name] = array
    elif array.dims != (name,) or array.values.tolist() != list(sweep.axes[name]):
        dataset.coords[f"{name}_used"] = array
