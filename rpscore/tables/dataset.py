"""Estimates and samples, arranged as Datasets with the swept parameters as their dimensions."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rpscore.errors import MeasurementError
from rpscore.measurements.combine import fill_of
from rpscore.measurements.declaration import ALL_SPECIES, SPECIES, Axis, Measurement
from rpscore.measurements.estimate import SUFFIXES, Estimate, note_of
from rpscore.measurements.samples import Samples

Estimates = dict[str, Estimate]  # the estimates of one grid point, by measurement
TRANSIENT = "transient_used"
# An `overall` measurement has one value for all species together. Its values for the single species
# go into a second variable, whose name has this ending.
BY_SPECIES = "_by_species"
_NO_NAMES = "(none)"  # stands in on an axis that would be empty, which cannot be stored


class _PointValues(NamedTuple):
    """The values of one measurement at one grid point."""

    # The first axis runs over (value, low, high) for an estimate, and over the replicas for
    # samples. The species follow, if there are any, and last the positions along a curve.
    numbers: np.ndarray
    axis: np.ndarray | None  # the positions along the curve, or None for a single number
    species: tuple[str, ...]


def as_taken(
    measurement: Measurement, samples: Sequence[Samples], species: Container[str]
) -> Measurement:
    """Give a user's measurement function the axis that its samples turn out to have.

    Only the samples show whether it returns a number, a curve, or a value for each species. A
    built-in measurement declares its axis, and is returned unchanged.
    """
    successful = [batch for batch in samples if len(batch.reasons) < len(batch.values)]
    axis_kinds = {
        None if batch.axis is None else (batch.axis_name, batch.axis.dtype.kind == "U")
        for batch in successful
    }
    if not measurement.source or axis_kinds <= {None}:
        return measurement
    if len(axis_kinds) > 1:
        raise MeasurementError(
            f"{measurement.name} must return the same kind of thing at every point"
        )
    ((name, are_names),) = axis_kinds - {None}  # type: ignore[misc]
    if name == SPECIES.name and all(
        label in species for batch in successful for label in np.asarray(batch.axis).tolist()
    ):
        return replace(measurement, axis=SPECIES)
    return replace(
        measurement, axis=Axis(f"{measurement.name}_{name}", name, None if are_names else "")
    )


def dataset_of(
    axes: dict[str, tuple],
    measurements: Sequence[Measurement],
    points: Sequence[Estimates],
    species: Sequence[str],
    remarks: Sequence[Sequence[str]],
) -> xr.Dataset:
    """Arrange a sweep's estimates as a Dataset, with the swept parameters as its dimensions.

    `points` has the estimates of each grid point, in the order of the product of `axes`. Each
    measurement gives variables for its value and its interval. A point's `remarks` end its note.
    """
    values_by_name = {
        measurement.name: [
            _PointValues(np.array(estimate.numbers), estimate.axis, estimate.species)
            for estimate in (point[measurement.name] for point in points)
        ]
        for measurement in measurements
    }
    builder = _DatasetBuilder(axes, species, measurements, values_by_name)
    for measurement in measurements:
        numbers, dims = builder.stack_points(measurement, len(SUFFIXES), of_estimates=True)
        if fill_of(measurement) == 0 and measurement.axis and measurement.axis != SPECIES:
            # An outcome that never occurred at a point has probability 0 there, and not NaN.
            value, has_any = numbers[0], np.isfinite(numbers[0]).any(-1, keepdims=True)
            value[np.isnan(value) & has_any] = 0
        builder.add(
            measurement,
            {
                suffix: xr.Variable(dims, part)
                for suffix, part in zip(SUFFIXES, numbers, strict=True)
            },
        )
    notes = np.array(list(map(note_of, points, remarks)), object)
    return builder.dataset({"note": (tuple(axes), notes.reshape(builder.shape))})


def samples_dataset(
    axes: dict[str, tuple],
    measurements: Sequence[Measurement],
    points: Sequence[dict[str, Samples]],
    species: Sequence[str],
    streams: Sequence[np.ndarray],
) -> xr.Dataset:
    """Arrange each replica's measurements as a Dataset, over the swept parameters and `replica`.

    `points` has each grid point's samples, by measurement. `streams` labels each point's replicas,
    such that those with different labels are statistically independent. Points with fewer replicas
    are padded with NaN, and with the label -1.
    """
    replicas = max(map(len, streams))
    values_by_name = {
        measurement.name: [
            _PointValues(
                point[measurement.name].values,
                point[measurement.name].axis,
                point[measurement.name].species,
            )
            if measurement.name in point
            else _PointValues(np.empty((0, 1)), None, ())
            for point in points
        ]
        for measurement in measurements
    }
    # Some curves arise only when the replicas are combined. Their samples are single numbers.
    sampled = [
        replace(measurement, axis=measurement.sample_axis or measurement.axis)
        if any(values.axis is not None for values in values_by_name[measurement.name])
        else replace(measurement, axis=None, overall=False, per_species=False)
        for measurement in measurements
    ]
    builder = _DatasetBuilder(axes, species, sampled, values_by_name)
    for measurement in sampled:
        numbers, dims = builder.stack_points(measurement, replicas)
        variable = xr.Variable(("replica", *dims), numbers).transpose(*axes, "replica", ...)
        builder.add(measurement, {"": variable})
    padded = np.full((len(points), replicas), -1)
    for line, numbers in zip(padded, streams, strict=True):
        line[: len(numbers)] = numbers
    stream = (*axes, "replica"), padded.reshape(*builder.shape, replicas)
    return builder.dataset({}).assign_coords(replica=np.arange(replicas), stream=stream)


class _DatasetBuilder:
    """Builds a Dataset whose dimensions are a sweep's axes, and the axes of its measured curves."""

    def __init__(
        self,
        axes: dict[str, tuple],
        species: Sequence[str],
        measurements: Sequence[Measurement],
        values_by_name: dict[str, list[_PointValues]],
    ) -> None:
        """Set up the coordinates. `values_by_name` has each measurement's values at every point."""
        self._dims, self.shape, self._values_by_name = (
            tuple(axes),
            tuple(map(len, axes.values())),
            values_by_name,
        )
        self._coords: dict[str, Any] = {name: list(values) for name, values in axes.items()}
        self._variables: dict[str, xr.Variable] = {}
        self._species, self._dim_of = list(species), dict[Axis, str]()
        for axis in dict.fromkeys(
            measurement.axis for measurement in measurements if measurement.axis
        ):
            values_on_axis = [
                values_by_name[measurement.name]
                for measurement in measurements
                if measurement.axis == axis
            ]
            self._dim_of[axis] = self._add_axis(axis, values_on_axis)
        if any(measurement.per_species for measurement in measurements):
            self._add_axis(SPECIES, [])

    def _add_axis(self, axis: Axis, values_on_axis: list[list[_PointValues]]) -> str:
        """Add the coordinate for a curve's axis, such as distance, and return its dimension's name.

        `values_on_axis` has the values, at every grid point, of each measurement that uses the
        axis. If the positions differ among the points, they are padded with NaN, and the dimension
        is a plain index. An axis without units has names as its labels.
        """
        positions = {
            point: point_values.axis
            for values in values_on_axis
            for point, point_values in enumerate(values)
            if point_values.axis is not None
        }
        attrs = {"long_name": axis.label} | ({"units": axis.units} if axis.units else {})
        if axis.units is None:
            seen = dict.fromkeys(str(label) for labels in positions.values() for label in labels)
            labels = self._species if axis == SPECIES else sorted({*seen, *axis.names})
            labels = labels or [_NO_NAMES] * bool(axis.names_in)
            self._coords[axis.name] = axis.name, np.array(labels, object), attrs
            return axis.name
        first = next(iter(positions.values()), np.array([np.nan]))
        if all(np.array_equal(point_positions, first) for point_positions in positions.values()):
            self._coords[axis.name] = axis.name, first, attrs
            return axis.name
        padded = np.full((len(values_on_axis[0]), max(map(len, positions.values()))), np.nan)
        for point, point_positions in positions.items():
            padded[point, : len(point_positions)] = point_positions
        index = f"{axis.name}_index"
        self._coords[axis.name] = (*self._dims, index), padded.reshape(*self.shape, -1), attrs
        return index

    def stack_points(
        self, measurement: Measurement, first_axis_length: int, of_estimates: bool = False
    ) -> tuple[np.ndarray, tuple[str, ...]]:
        """Stack a measurement's values at all grid points into one array, with NaN for the gaps.

        The array's first axis runs over (value, low, high) or over the replicas. The sweep's axes
        follow, and then any species and positions along a curve. Return the array, and the names of
        all its dimensions but the first.
        """
        values, axis = self._values_by_name[measurement.name], measurement.axis
        labels = (
            np.ravel(self._coords[axis.name][1]).tolist() if axis and axis.units is None else []
        )
        labels = [ALL_SPECIES, *labels] if measurement.overall else labels
        position_of = {label: k for k, label in enumerate(labels)}
        length = (
            len(labels)
            if axis is None or axis.units is None
            else self._coords[axis.name][1].shape[-1]
        )
        species_count = len(self._species) if measurement.per_species else 1
        numbers = np.full(
            (first_axis_length, len(values), species_count, length if axis else 1), np.nan
        )
        for point, point_values in enumerate(values):
            if axis and point_values.axis is None:
                continue
            columns = (
                range(point_values.numbers.shape[-1])
                if point_values.axis is None or not labels
                else [position_of[label] for label in point_values.axis]
            )
            rows = [self._species.index(name) for name in point_values.species] or [0]
            if axis and axis.names_in:
                # What the point's game lacks is 0, in all replicas that could be measured.
                is_nan = np.isnan(point_values.numbers)
                is_measured = ~is_nan.all(-1) | (not is_nan.size)
                is_measured |= of_estimates and is_measured[0]
                numbers[np.flatnonzero(is_measured), point] = 0
            where = np.ix_(range(len(point_values.numbers)), [point], rows, columns)
            numbers[where] = point_values.numbers.reshape(
                len(point_values.numbers), 1, len(rows), len(columns)
            )
        measurement_dims = (
            *[SPECIES.name] * measurement.per_species,
            *([self._dim_of[axis]] if axis else []),
        )
        measurement_shape = (*[species_count] * measurement.per_species, *[length] * bool(axis))
        return numbers.reshape(first_axis_length, *self.shape, *measurement_shape), (
            *self._dims,
            *measurement_dims,
        )

    def add(self, measurement: Measurement, by_suffix: dict[str, xr.Variable]) -> None:
        """Add a measurement's variables, such as `x`, `x_low` and `x_high`, to the Dataset.

        A measurement with a value for each species, each reaction, or each name that a user's
        function returns, also gets a separate variable for each, such as `x_A`.
        """
        name, axis, added = measurement.name, measurement.axis, dict[str, dict[str, xr.Variable]]()
        if measurement.overall:
            added[name] = {
                suffix: variable.isel(species=0) for suffix, variable in by_suffix.items()
            }
            by_suffix = {
                suffix: variable.isel(species=slice(1, None))
                for suffix, variable in by_suffix.items()
            }
        added[name + BY_SPECIES * measurement.overall] = by_suffix
        of_user = axis and axis.units is None and measurement.source
        of_game = axis and axis.column_of and _NO_NAMES not in self._coords[axis.name][1]
        if axis and (axis == SPECIES or of_game or of_user):
            for index, label in enumerate(self._coords[axis.name][1]):
                added[f"{name}_{(axis.column_of or str)(label)}"] = {
                    suffix: variable.isel({axis.name: index})
                    for suffix, variable in by_suffix.items()
                }
        attrs = {"long_name": measurement.label, "units": measurement.units}
        for stem, variables in added.items():
            for suffix, variable in variables.items():
                self._variables[stem + suffix] = xr.Variable(variable.dims, variable.values, attrs)

    def dataset(self, extra_variables: dict[str, Any]) -> xr.Dataset:
        """Return the Dataset of all variables that were added, followed by `extra_variables`."""
        return xr.Dataset(self._variables | extra_variables, self._coords)
