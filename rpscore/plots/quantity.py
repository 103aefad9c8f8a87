"""Wraps one measured variable of a sweep with what figures need: its dimensions and labels."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from rpscore.claims.table_rows import measurement_in
from rpscore.errors import ConfigError, unknown
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.estimate import SUFFIXES, part_of_note
from rpscore.plots import style
from rpscore.sweep.taken_names import POINT

_LONGEST_LABEL = 34
MEASURED_AXES = {entry.axis.name: entry.axis for entry in MEASUREMENTS.values() if entry.axis}


def pick_evenly(items: list, limit: int) -> list:
    """Pick up to `limit` of the items, evenly spaced from the first to the last."""
    indices = np.linspace(0, len(items) - 1, min(limit, len(items)))
    return [items[index] for index in indices.round().astype(int)]


def points_of(sweep: xr.Dataset, dims: list[str]) -> list[dict[str, Any]]:
    """List every combination of the sweep's values along `dims`, each as a dict by dimension."""
    combinations = product(*(sweep[dim].values.tolist() for dim in dims))
    return [dict(zip(dims, values, strict=True)) for values in combinations]


def varying_columns(sweep: xr.Dataset) -> list[str]:
    """List the parameters that tell apart the grid points that a sweep lists under `points`.

    If the first of them is enough for that, it is returned alone.
    """
    columns = [column for column in sweep.attrs.get("point_columns", ()) if column != "replicas"]
    varying = [
        column for column in columns if column in sweep.coords and sweep[column].dims == (POINT,)
    ]
    return varying[:1] if varying and sweep[varying[0]].to_index().is_unique else varying


def label_of_point(sweep: xr.Dataset, point: dict[str, Any]) -> str:
    """Write a grid point's parameters as a label for a legend or a title.

    A point from the sweep's list `points` is named by its parameters, and not by its number.
    """
    columns = varying_columns(sweep) if POINT in point else []
    listed = {name: sweep[name].sel({POINT: point[POINT]}).item() for name in columns}
    others = {name: value for name, value in point.items() if name != POINT or not listed}
    return style.point_label(listed | others)


def label_of(name: str) -> str:
    """Return the axis label of a built-in measurement, with its units."""
    return _with_units(MEASUREMENTS[name].label, MEASUREMENTS[name].units)


def _with_units(label: str, units: str) -> str:
    """Append any units but 1 and time to an axis label, on a new line if it gets long."""
    gap = "\n" if len(re.sub(r"\$.*?\$", "xx", label) + units) > _LONGEST_LABEL else " "
    return label if units in ("1", "time") else f"{label}{gap}({units})"


@dataclass(frozen=True)
class Quantity:
    """One measured variable of a sweep's Dataset, which has an interval.

    Its dimensions are the swept parameters, perhaps one of names such as species, and perhaps one
    along which it is a curve.
    """

    sweep: xr.Dataset
    name: str

    @classmethod
    def of(cls, sweep: xr.Dataset, name: str) -> "Quantity":
        """Return the sweep's measured variable `name`, or raise `ConfigError`."""
        present = [str(variable) for variable in sweep.data_vars if f"{variable}_low" in sweep]
        if name not in present:
            raise ConfigError(unknown("measurement", name, present))
        return cls(sweep, name)

    @property
    def values(self) -> xr.DataArray:
        """The measured values, without their intervals."""
        return self.sweep[self.name]

    @property
    def swept_dims(self) -> list[str]:
        """The dimensions that are parameters of the sweep."""
        return [str(dim) for dim in self.sweep["note"].dims]

    @property
    def numeric_dims(self) -> list[str]:
        """The swept parameters that are numbers, and have more than one value."""
        return [
            dim for dim in self.swept_dims if self.is_numeric(dim) and self.sweep.sizes[dim] > 1
        ]

    @property
    def curve_axis(self) -> str | None:
        """The coordinate along which the quantity is a curve, such as time, or else None."""
        further_dims = [str(dim) for dim in self.values.dims if dim not in self.swept_dims]
        return next(
            (dim.removesuffix("_index") for dim in further_dims if self.is_numeric(dim)), None
        )

    @property
    def named_dim(self) -> str | None:
        """The dimension that is not swept and has names, such as species, or else None."""
        further_dims = [str(dim) for dim in self.values.dims if dim not in self.swept_dims]
        return next((dim for dim in further_dims if not self.is_numeric(dim)), None)

    @property
    def measurement(self) -> str:
        """The measurement that this variable belongs to, as `mean_density` for `mean_density_A`."""
        candidates = [*self.sweep.attrs.get("measurements", ()), *MEASUREMENTS]
        return measurement_in(self.name, candidates) or self.name

    @property
    def label(self) -> str:
        """The axis label of this quantity, with its units, and its species if it is of only one."""
        attrs = self.values.attrs
        species = self.name.removeprefix(self.measurement).removeprefix("_")
        label = attrs.get("long_name", self.name) + (
            f" of {style.escape_maths(species)}" if species and not self.named_dim else ""
        )
        return _with_units(label, attrs.get("units", "1"))

    @property
    def is_logarithmic(self) -> bool:
        """Whether the quantity is a curve that is drawn on log-log axes."""
        return self.curve_axis in MEASURED_AXES and MEASURED_AXES[self.curve_axis].logarithmic

    def label_along(self, coordinate: str) -> str:
        """Return the axis label of a swept parameter, or of the coordinate of a curve."""
        if coordinate in self.swept_dims:
            return style.symbol(coordinate)
        if coordinate in MEASURED_AXES:
            return MEASURED_AXES[coordinate].label
        return style.symbol(self.sweep[coordinate].attrs.get("long_name", coordinate))

    def is_numeric(self, dim: str) -> bool:
        """Whether a dimension has numbers, and not names."""
        return self.sweep[dim].dtype.kind in "iuf"

    def at(self, point: dict[str, Any]) -> "Quantity":
        """Return the quantity with only these values of some of its dimensions."""
        return replace(self, sweep=self.sweep.sel(point))

    def reason(self) -> str:
        """Return the first note of the sweep about this measurement, which says why it is NaN."""
        notes = (
            part_of_note(str(note), self.measurement)
            for note in np.ravel(self.sweep["note"].values)
        )
        return next(filter(None, notes), "")

    def with_points_as_axes(self) -> "Quantity":
        """Replace the numbers of a sweep's listed `points` by the parameters in which they differ.

        One parameter becomes an axis, and two become a grid with gaps. If they do not tell all
        points apart, nothing is changed.
        """
        sweep, columns = self.sweep, varying_columns(self.sweep)[:2]
        if not columns or sweep[columns].to_dataframe().duplicated(columns).any():
            return self
        needed = sweep[["note", *(self.name + suffix for suffix in SUFFIXES)]]
        if len(columns) == 1:
            return replace(self, sweep=needed.swap_dims({POINT: columns[0]}).sortby(columns[0]))
        if self.curve_axis:
            return self
        index: dict[Any, Any] = {POINT: columns}
        grid = needed.drop_vars(POINT).set_index(index).unstack(POINT).sortby(columns)
        return replace(self, sweep=grid)
