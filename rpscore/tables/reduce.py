"""From the samples of a sweep's runs to its dataset and tables."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rpscore._version import __version__
from rpscore.estimators import MEASUREMENTS
from rpscore.estimators.combine import Estimate, combine, ensemble_of, missing
from rpscore.estimators.samples import Samples
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder
from rpscore.store.layout import FORMAT_VERSION, UNITS
from rpscore.sweep.grid import Row, Sweep
from rpscore.tables.dataset import SUFFIXES, dataset_of, note_of

Summaries = Mapping[str, Mapping[str, Samples]]  # by run, then by measurement


def _samples(row: Row, name: str, summaries: Summaries) -> list[Samples]:
    return [summaries[batch.identity][name].first(used) for batch, used in zip(row.batches, row.used, strict=True)]


def _estimate(row: Row, name: str, summaries: Summaries) -> Estimate:
    objection = MEASUREMENTS[name].objection(row.parameters["model"], row.parameters["dim"])
    return missing(objection.split(" (")[0]) if objection else combine(name, _samples(row, name, summaries))


def reduce_sweep(sweep: Sweep, summaries: Summaries, folder: Folder) -> list[Path]:
    """Returns what it wrote."""
    names = [name for name in sweep.measure if MEASUREMENTS[name].estimator]
    points = [{name: _estimate(row, name, summaries) for name in names} for row in sweep.rows]
    dataset = dataset_of(sweep.axes, points, sweep.species)
    table = pd.DataFrame([row.parameters for row in sweep.rows]).astype({"L": "Int64", "grid": "Int64"})
    table = table.astype(dict.fromkeys(("D", "epsilon", "dt"), float))
    parameters = list(table)
    scalars = {name: dataset[name].values.ravel() for name in dataset if dataset[name].dims == tuple(sweep.axes)}
    tables = {folder.table(sweep.name): table.assign(**scalars)}  # type: ignore[arg-type]
    if "critical_mobility" in sweep.measure:
        tables[folder.table(sweep.name, "critical_mobility")] = _critical_mobility(sweep, summaries)
    if "survivor_sets" in sweep.measure:
        tables[folder.table(sweep.name, "survivor_sets")] = _survivor_sets(sweep, points)
    for path, own in tables.items():
        write_table(own, path)

    for name in parameters:
        _add_parameter(dataset, name, table[name], sweep)
    dataset.attrs = {
        "format_version": FORMAT_VERSION,
        "code_version": __version__,
        "seed": sweep.rows[0].batches[0].point.seed,
        "units": UNITS,
        "sweep": sweep.name,
        "axes": list(sweep.axes),
        "parameters": parameters,
        "measurements": list(sweep.measure),
    }
    runs = np.array([" ".join(batch.identity for batch in row.batches) for row in sweep.rows], object)
    dataset["runs"] = tuple(sweep.axes), runs.reshape(dataset["note"].shape)
    for name, coordinate in dataset.coords.items():
        if coordinate.dtype.kind == "U":  # zarr 3 specifies only strings of any length
            dataset.coords[name] = coordinate.astype(object)
    with replacing(folder.sweep(sweep.name)) as aside, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        dataset.to_zarr(aside, zarr_format=3, write_empty_chunks=True)
    return [*tables, folder.sweep(sweep.name)]


def _add_parameter(dataset: xr.Dataset, name: str, column: pd.Series, sweep: Sweep) -> None:
    """As a coordinate over the axes on which it depends. An epsilon that differs from its axis is `epsilon_used`."""
    values = column.to_numpy(float, na_value=np.nan) if column.hasnans else np.array(column.tolist())
    array = xr.DataArray(values.reshape(dataset["note"].shape), dims=tuple(sweep.axes))
    for dim in sweep.axes:
        if dim != name and array.equals(array.isel({dim: 0}).broadcast_like(array)):
            array = array.isel({dim: 0})
    if name not in sweep.axes:
        dataset.coords[name] = array
    elif array.dims != (name,) or array.values.tolist() != list(sweep.axes[name]):
        dataset.coords[f"{name}_used"] = array


def write_table(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as aside:
        table.to_csv(aside, index=False, float_format="%.12g", lineterminator="\n")


def _columns(name: str, estimate: Estimate, at: int = 0) -> dict[str, float]:
    return {name + suffix: values[at] for suffix, values in zip(SUFFIXES, estimate[:3], strict=True)}


def _survivor_sets(sweep: Sweep, points: list[dict[str, Estimate]]) -> pd.DataFrame:
    lines = []
    for row, point in zip(sweep.rows, points, strict=True):
        estimate = point["survivor_sets"]
        for at in np.argsort(-estimate.value, kind="stable") if estimate.axis is not None else ():
            if estimate.value[at]:
                lines.append(row.parameters | {"survivor_set": estimate.axis[at]} | _columns("share", estimate, at))  # type: ignore[index]
    return pd.DataFrame(lines)


def _critical_mobility(sweep: Sweep, summaries: Summaries) -> pd.DataFrame:
    """A line for each combination of the other parameters, with the 50% and 90% points of each size beside D_c."""
    from rpscore.estimators.critical_mobility import ExtinctionCurve, critical_mobility, level_crossing

    left_out = {"L", "D", "epsilon", "grid", "dt", "replicas", "time"}
    groups: dict[tuple, dict[int, dict]] = defaultdict(lambda: defaultdict(dict))
    for row, asked in zip(sweep.rows, sweep.asked(), strict=True):
        others = {key: value for key, value in row.parameters.items() if key not in left_out}
        sizes = groups[tuple((others | ({"time": asked["time"]} if "time" in asked else {})).items())]
        if row.parameters["model"] == "lattice" and row.parameters["D"] > 0:
            ensemble, _ = ensemble_of(_samples(row, "extinction_probability", summaries))
            trials = np.nan_to_num(ensemble.effective_size(ensemble.values)[0], nan=1)
            sizes[row.parameters["L"]][row.parameters["D"]] = ensemble.values.mean(), trials

    lines, notes = [], []
    for key, sizes in groups.items():
        curves = {
            L: ExtinctionCurve(*np.array([(D, *own[D]) for D in sorted(own)]).T) for L, own in sorted(sizes.items())
        }
        found = (
            critical_mobility(*list(curves.values())[-2:]) if len(curves) > 1 else missing("it needs two lattice sizes")
        )
        estimates = {"critical_mobility": found}
        estimates |= {f"D{level}_L{L}": level_crossing(c, level / 100) for L, c in curves.items() for level in (50, 90)}
        lines.append(dict(key) | {k: v for name, own in estimates.items() for k, v in _columns(name, own).items()})
        notes.append(note_of(estimates))
    return pd.DataFrame(lines).assign(note=notes)
