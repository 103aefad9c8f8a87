"""From the samples of a sweep's runs to its dataset and tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rpscore._files import fingerprint
from rpscore._version import __version__
from rpscore.measurements.combine import combine, fill_of
from rpscore.measurements.declaration import MeasuredPoint, Measurement
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.estimate import missing
from rpscore.measurements.samples import RANDOM_NUMBERS, Samples, independent_groups, joined
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder
from rpscore.store.run_format import FORMAT_VERSION, UNITS
from rpscore.sweep.grid import Sweep
from rpscore.sweep.rows import MeasureSettings, Row
from rpscore.tables.csv_files import write_table
from rpscore.tables.dataset import TRANSIENT, Estimates, as_taken, dataset_of, samples_dataset
from rpscore.tables.dataset_files import write_dataset
from rpscore.tables.stored_names import with_distinct_names

SamplesByRun = Mapping[
    tuple[str, MeasureSettings], Mapping[str, Samples]
]  # by identity, then by key
_COLUMN_TYPES = {"dim": "Int64", "L": "Int64", "grid": "Int64"}
_COLUMN_TYPES |= dict.fromkeys(("D", "epsilon", "dt"), "float")


def reduce_sweep(sweep: Sweep, samples: SamplesByRun, folder: Folder) -> list[Path]:
    """Write the sweep's tables and datasets, and return their paths."""
    measured = {
        own.name: [_measured(row, own, samples) for row in sweep.rows] for own in sweep.measurements
    }
    of_points = [
        as_taken(
            own, [batch for point in measured[own.name] for batch in point.samples], sweep.species
        )
        for own in sweep.measurements
        if not own.fitted_to
    ]
    estimates = [
        {own.name: measured[own.name][k].estimate for own in of_points}
        for k in range(len(sweep.rows))
    ]
    caveats = [row.caveats for row in sweep.rows]
    dataset = dataset_of(sweep.axes, of_points, estimates, sweep.species, caveats)
    settings = pd.DataFrame([row.start for row in sweep.rows]).fillna({"layout": ""})
    for column, values in settings.items():
        if column not in sweep.rows[0].parameters:
            dataset[column] = tuple(sweep.axes), values.to_numpy().reshape(dataset["note"].shape)

    parameters = pd.DataFrame([row.parameters for row in sweep.rows]).astype(_COLUMN_TYPES)
    tables = {folder.table(sweep.name): parameters.join(_numbers(dataset, sweep, estimates))}
    for own in sweep.measurements:
        if own.side_table:
            lines = own.side_table(measured[own.name])
            tables[folder.table(sweep.name, own.name)] = pd.DataFrame(lines)
    for path, table in tables.items():
        write_table(table, path)

    _describe(dataset, sweep, parameters)
    of_replicas = _samples(sweep, of_points, measured)
    shared = {name: own for name, own in dataset.coords.items() if name in parameters}
    datasets = {
        folder.sweep(sweep.name): dataset,
        folder.samples_of(sweep.name): of_replicas.assign_coords(shared).assign_attrs(
            dataset.attrs
        ),
    }
    for path, content in datasets.items():
        _write_dataset(content, path)
    return [*tables, *datasets]


def _numbers(dataset: xr.Dataset, sweep: Sweep, estimates: list[Estimates]) -> pd.DataFrame:
    """The columns that follow the parameters. The note is last."""
    columns: dict[str, Any] = {}
    tabulated = {own.name for own in sweep.measurements if own.tabulates_last}
    for name in sorted(map(str, dataset), key="note".__eq__):
        if dataset[name].dims == tuple(sweep.axes):
            columns[name] = dataset[name].values.ravel()
        elif name in tabulated:
            columns |= pd.DataFrame([own[name].columns(name, -1) for own in estimates]).to_dict(
                "list"
            )
    return pd.DataFrame(columns)


def _samples(
    sweep: Sweep, measurements: list[Measurement], measured: dict[str, list[MeasuredPoint]]
) -> xr.Dataset:
    points, streams, labels = [], [], []
    for k, row in enumerate(sweep.rows):
        batches = {own: measured[own.name][k].samples for own in measurements}
        points.append(
            {own.name: joined(parts, fill_of(own)) for own, parts in batches.items() if parts}
        )
        example = next(filter(None, batches.values()), None)
        dependence = example[0].dependence if example else Dependence()
        share = example and (dependence.streams or dependence.correlation)
        streams.append(
            independent_groups(example) if example and share else np.arange(row.replicas)
        )
        labels.append(_random_numbers(row, dependence))
    samples = samples_dataset(sweep.axes, measurements, points, sweep.species, streams)
    stream = samples["stream"]
    padded = np.full(stream.shape, -1)
    padded[stream.values >= 0] = np.concatenate(labels)
    return samples.assign_coords({RANDOM_NUMBERS: (stream.dims, padded)})


def _random_numbers(row: Row, dependence: Dependence) -> np.ndarray:
    """A label for each replica. Replicas with one label may share their noise, at any point.

    Points that differ only in `time` follow the same trajectories. Points that are simulated
    together share their streams, which requires at least that their spaces have one shape.
    """
    labels = []
    for batch, used in row.shares:
        together = row.point.seed, row.point.space.shape, batch.number
        source = fingerprint(together if dependence.among_points else batch.entropy)
        first = int(source[:13], 16)  # below 2**53, so that it survives conversion to a float
        labels.append(first + np.arange(used) % (dependence.streams or used))
    return np.concatenate(labels)


def _write_dataset(dataset: xr.Dataset, path: Path) -> None:
    for name, coordinate in dataset.coords.items():
        if coordinate.dtype.kind == "U":  # zarr 3 specifies only strings of any length
            dataset.coords[name] = coordinate.astype(object)
    with replacing(path) as aside:
        write_dataset(with_distinct_names(dataset), aside)


def _measured(row: Row, measurement: Measurement, samples: SamplesByRun) -> MeasuredPoint:
    if objection := measurement.objection(row.point, row.parameters["dim"]):
        return MeasuredPoint(row.asked, row.behind_mobility, row.parameters, [], missing(objection))
    taken = measurement.fitted_to or measurement
    batches = [
        samples[batch.identity, row.measure_settings][taken.key].first(used)
        for batch, used in row.shares
    ]
    return MeasuredPoint(
        row.asked, row.behind_mobility, row.parameters, batches, combine(taken, batches)
    )


def _describe(dataset: xr.Dataset, sweep: Sweep, parameters: pd.DataFrame) -> None:
    """Add the parameters, the attributes and each point's runs."""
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
        "measurements": [own.name for own in sweep.measurements],
        "species": list(sweep.species),
        "over_starts": _differ_only_in_start(sweep),
    }
    if sweep.rows[0].measure_settings.groups:
        dataset.attrs["groups"] = sweep.rows[0].measure_settings.attributes["groups"]
    if sweep.rows[0].measure_settings.transient is not None:
        transients = np.array([row.measure_settings.transient for row in sweep.rows])
        dataset[TRANSIENT] = tuple(sweep.axes), np.reshape(transients, dataset["note"].shape)
    runs = [" ".join(batch.identity for batch in row.batches) for row in sweep.rows]
    dataset["runs"] = tuple(sweep.axes), np.array(runs, object).reshape(dataset["note"].shape)


def _differ_only_in_start(sweep: Sweep) -> bool:
    first = sweep.rows[0].point
    same = first.name, first.game, first.time, first.space, sweep.rows[0].parameters["epsilon"]
    return all(
        (row.point.name, row.point.game, row.point.time, row.point.space, row.parameters["epsilon"])
        == same
        for row in sweep.rows
    )


def _add_parameter(dataset: xr.Dataset, name: str, column: pd.Series, sweep: Sweep) -> None:
    """As a coordinate over the axes that it depends on; with `_used` if its own axis differs."""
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
