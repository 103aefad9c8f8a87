"""Lays out the estimates of a grid of points as an xarray.Dataset."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from rpscore.estimators import MEASUREMENTS
from rpscore.estimators.combine import Estimate

SUFFIXES = ("", "_low", "_high")
_AXIS_UNITS = {"r": "system side", "lag": "time"}


def note_of(estimates: dict[str, Estimate]) -> str:
    """Measurements that have the same note share it."""
    names = defaultdict(list)
    for name, estimate in estimates.items():
        if estimate.note:
            names[estimate.note].append(name)
    return "; ".join(f"{', '.join(own)}: {note}" for note, own in names.items())


def dataset_of(axes: dict[str, tuple], points: Sequence[dict[str, Estimate]], species: Sequence[str]) -> xr.Dataset:
    """`points` run through the product of `axes`."""
    dims, shape = tuple(axes), tuple(map(len, axes.values()))
    dataset = xr.Dataset(coords={name: list(values) for name, values in axes.items()})
    for name in points[0]:
        measurement, estimates = MEASUREMENTS[name], [point[name] for point in points]
        own_dims: tuple[str, ...] = ()
        if measurement.axis:
            sharing = [p[other] for p in points for other in p if MEASUREMENTS[other].axis == measurement.axis]
            own_dims = (_add_axis(dataset, measurement.axis, sharing, axes, species),)
        table = np.full((3, len(points), *(dataset.sizes[dim] for dim in own_dims)), np.nan)
        for index, (*bounds, axis, _) in enumerate(estimates):
            if not own_dims:
                table[:, index] = np.ravel(bounds)
            elif axis is not None and axis.dtype.kind == "U":
                table[:, index] = [[0], [np.nan], [np.nan]]  # an outcome that this point never had
                table[:, index, dataset.get_index(own_dims[0]).get_indexer(axis)] = bounds
            elif axis is not None:
                table[:, index, : len(axis)] = bounds
        for suffix, values in zip(SUFFIXES, table, strict=True):
            attrs = {"long_name": measurement.label, "units": measurement.units}
            dataset[name + suffix] = (*dims, *own_dims), values.reshape((*shape, *values.shape[1:])), attrs
        if measurement.axis == "species":
            for label in species:
                for suffix in SUFFIXES:
                    dataset[f"{name}_{label}{suffix}"] = dataset[name + suffix].sel(species=label, drop=True)
    dataset["note"] = dims, np.array(list(map(note_of, points)), object).reshape(shape)
    return dataset


def _add_axis(dataset: xr.Dataset, name: str, estimates: list[Estimate], grid: dict, species: Sequence[str]) -> str:
    """Returns the dimension. Where points differ in their distances or lags, these are a coordinate over an index."""
    if name in dataset.coords:
        return str(dataset[name].dims[-1])
    axes = [estimate.axis for estimate in estimates if estimate.axis is not None]
    if name not in _AXIS_UNITS:
        labels = species if name == "species" else sorted({str(label) for axis in axes for label in axis})
        dataset.coords[name] = np.array(labels, object)
        return name
    attrs = {"units": _AXIS_UNITS[name]}
    if all(np.array_equal(axis, axes[0]) for axis in axes):
        dataset.coords[name] = name, axes[0] if axes else [np.nan], attrs
        return name
    shape = tuple(map(len, grid.values()))
    points = int(np.prod(shape))
    positions = np.full((points, max(map(len, axes))), np.nan)
    for index, estimate in enumerate(estimates):
        if estimate.axis is not None:
            positions[index * points // len(estimates), : len(estimate.axis)] = estimate.axis
    dataset.coords[name] = (*grid, f"{name}_index"), positions.reshape(*shape, -1), attrs
    return f"{name}_index"
