"""Finds the axes of a sweep's grid among its settings, and walks through their product."""

import math
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from rpscore.config.schema import SweepKeys
from rpscore.errors import ConfigError
from rpscore.keys.converters import (
    MAX_POINTS,
)
from rpscore.models import MODELS
from rpscore.sweep.settings import Settings, SweepSettings, as_tuple, label_of
from rpscore.sweep.taken_names import (
    FIRST_COLUMNS,
    LATER_COLUMNS,
    NO_AXIS_NAMES,
    POINT,
    SPACE_COLUMNS,
    SWEPT_KEYS,
)


class AxisValue(NamedTuple):
    """One position along an axis of a sweep: its label, and the settings that it gives a point."""

    label: Any
    settings: Settings


class Grid(SweepSettings):
    """The grid points of a sweep, which are the product of its axes.

    Each setting with several values is an axis. The entries of the key `points`, called listed
    points, form one further axis.
    """

    def __init__(self, keys: SweepKeys) -> None:
        """Gather a sweep's settings, and find its axes and the leading columns of its table."""
        super().__init__(keys)
        listed_points = self.listed_points
        self.columns = self._columns(listed_points)
        self.point_columns = list(dict.fromkeys(name for point in listed_points for name in point))
        self.axes: dict[str, list[AxisValue]] = {}
        if listed_points:
            self.axes[POINT] = self._axis_of_points(listed_points)
        for name in self.columns:
            if self._is_axis(name, self.shared.get(name)):
                self.axes[name] = _steps(name, self.shared[name])

    @property
    def size(self) -> int:
        """The number of grid points."""
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Settings]]:
        """Yield each grid point's labels along the axes, and all its settings."""
        for positions in product(*self.axes.values()):
            settings = dict(self.shared)
            for position in positions:
                settings |= position.settings
            yield (
                dict(zip(self.axes, (position.label for position in positions), strict=True)),
                settings,
            )

    def _is_axis(self, name: str, value: Any) -> bool:
        """Whether a setting is swept. Any tuple is, except `densities`, which runs over species."""
        return isinstance(value, tuple) and name != "densities"

    def _columns(self, listed_points: list[Settings]) -> list[str]:
        """Return the names of the table's leading columns, which describe a grid point."""
        settings = [self.shared, *listed_points]
        models = {
            MODELS[name]
            for point_settings in settings
            for name in as_tuple(point_settings.get("model", ()))
        }
        model_keys = [key for key in SWEPT_KEYS if any(key in model.keys for model in models)]
        varied = [
            name
            for point in listed_points
            for name in point
            if name not in ("replicas", "densities")
        ]
        varied += [key for key in ("game", "start") if isinstance(self.shared[key], tuple)]
        names = (
            *FIRST_COLUMNS,
            *(
                key
                for key in SPACE_COLUMNS
                if any(key in point_settings for point_settings in settings)
            ),
            *self.parameters,
            *self.rates,
            *LATER_COLUMNS,
            *model_keys,
            *varied,
        )
        return list(dict.fromkeys(names))

    def _axis_of_points(self, listed_points: list[Settings]) -> list[AxisValue]:
        """Return the axis that the key `points` gives.

        An entry that holds lists stands for all combinations of their values.
        """
        for name in self.point_columns:
            if self._is_axis(name, self.shared.get(name)):
                raise ConfigError(f"{name}: it is a list, and is given in points too")
        expanded: list[Settings] = []
        for point in listed_points:
            lists = {name: value for name, value in point.items() if self._is_axis(name, value)}
            if len(expanded) + math.prod(map(len, lists.values())) > MAX_POINTS:
                raise ConfigError(
                    f"points: the entries expand to more than the limit of {MAX_POINTS:,} points"
                )
            expanded += [
                point | dict(zip(lists, combination, strict=True))
                for combination in product(*lists.values())
            ]
        return [AxisValue(*numbered) for numbered in enumerate(expanded)]


def _steps(name: str, values: tuple) -> list[AxisValue]:
    """Return the axis along which the key `name` takes these values, and refuse repeated labels."""
    if name in NO_AXIS_NAMES:
        raise ConfigError(f"{name}: the results use this name, so it cannot be swept: rename it")
    if name == "runs":
        warnings.warn(
            "runs: the sweep's dataset uses this name, so only its table will have your values",
            stacklevel=2,
        )
    labels = list(map(label_of, values))
    if repeated := [
        label for label in labels if isinstance(label, str) and labels.count(label) > 1
    ]:
        raise ConfigError(f"{name}: {repeated[0]!r} is listed twice: give each a `name` of its own")
    return [AxisValue(label, {name: value}) for label, value in zip(labels, values, strict=True)]
