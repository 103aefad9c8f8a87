"""Flattens a measured quantity into the rows of a chart, each of which knows its grid point."""

import math

import numpy as np
import xarray as xr

from rpscore._rounding import with_interval
from rpscore.measurements.estimate import SUFFIXES
from rpscore.plots.quantity import Quantity
from rpscore.report.explorer.axes import Json
from rpscore.report.explorer.labels import labels_along, plain_text, value_labels
from rpscore.sweep.taken_names import POINT

# This coordinate numbers the grid points like the rows of the sweep's table. The space in its name
# keeps it apart from every parameter.
POINT_NUMBER = "point number"


def with_point_numbers(sweep: xr.Dataset) -> xr.Dataset:
    """Add the coordinate that numbers a sweep's grid points, and survives any rearranging."""
    notes = sweep["note"]
    numbers = np.arange(notes.size).reshape(notes.shape)
    return sweep.assign_coords({POINT_NUMBER: (notes.dims, numbers)})


def value_text(value: float, low: float, high: float) -> str:
    """Write a value and its interval as the tables do, or say that there is none."""
    return "no value" if math.isnan(value) else with_interval(value, low, high)


class ChartRows:
    """A row for each element of `template`, an array over some of the quantity's dimensions.

    The gaps of a ragged grid get no rows.
    """

    def __init__(self, quantity: Quantity, template: xr.DataArray) -> None:
        self.quantity, self._sizes = quantity, dict(template.sizes)
        self._kept = np.arange(template.size)
        self.keep(np.isfinite(self.column(quantity.sweep[POINT_NUMBER])))

    def keep(self, is_kept: np.ndarray) -> None:
        """Drop the rows of the chart's data for which `is_kept` is false."""
        self._kept = self._kept[is_kept]

    def column(self, array: xr.DataArray) -> np.ndarray:
        """Return the element of an array that belongs to each row of the chart's data."""
        return array.variable.set_dims(self._sizes).values.ravel()[self._kept]

    def steps(self, dims: list[str]) -> np.ndarray:
        """Number each row by its place along these dimensions, of which the last runs fastest."""
        shape = [self._sizes[dim] for dim in dims]
        return self.column(xr.DataArray(np.arange(math.prod(shape)).reshape(shape), dims=dims))

    def positions(self, dim: str) -> np.ndarray:
        """Return each row's place on the axis of a dimension. Names lie at 0, 1, 2, ..."""
        is_numeric = self.quantity.is_numeric(dim)
        return self.column(self.quantity.sweep[dim]) if is_numeric else self.steps([dim])

    def points(self) -> np.ndarray:
        """Return the number of the grid point to which each row of the chart's data belongs."""
        return self.column(self.quantity.sweep[POINT_NUMBER]).astype(int)

    def estimates(self) -> np.ndarray:
        """Return the rows' values, and the lower and upper ends of their intervals."""
        sweep, name = self.quantity.sweep, self.quantity.name
        return np.array([self.column(sweep[name + suffix]) for suffix in SUFFIXES], float)

    def value_texts(self) -> list[str]:
        """Write each plotted value with its confidence interval, as text for the tooltips."""
        return list(map(value_text, *self.estimates().tolist()))

    def category_names(self) -> list[str]:
        """Return each row's species, reaction or other category, or "" if there are none."""
        dim = self.quantity.named_dim
        if not dim or dim not in self._sizes:
            return [""] * len(self._kept)
        return list(map(str, self.column(self.quantity.sweep[dim])))

    def controls(self, dims: list[str]) -> list[Json]:
        """Describe the controls with which a reader chooses among a sweep's further parameters.

        A parameter in `dims` gets a slider if its values are numbers, and else a menu. A control's
        `steps` say at which of its settings each row of the chart's data is shown.
        """
        quantity, sweep = self.quantity, self.quantity.sweep
        return [
            {
                "name": plain_text(quantity.label_along(dim)),
                "labels": labels_along(sweep, dim)
                if dim == POINT
                else value_labels(dim, sweep[dim].values.tolist()),
                "isSlider": quantity.is_numeric(dim),
                "steps": self.steps([dim]).tolist(),
            }
            for dim in dims
            if sweep.sizes[dim] > 1
        ]


def in_order(quantity: Quantity) -> Quantity:
    """Keep only a quantity's own variables, with each numeric parameter in ascending order."""
    sweep = quantity.sweep[["note", *(quantity.name + suffix for suffix in SUFFIXES)]]
    order = {dim: np.argsort(sweep[dim].values) for dim in quantity.numeric_dims}
    return Quantity(sweep.isel(order), quantity.name)
