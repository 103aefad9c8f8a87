"""The axes of the report's charts: their scales, limits and ticks, as Vega-Lite wants them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.scale import FuncTransform, LogTransform
from matplotlib.ticker import LogLocator, MaxNLocator, SymmetricalLogLocator
from matplotlib.transforms import Transform

from rpscore._rounding import tidy
from rpscore.plots import style
from rpscore.plots.quantity import Quantity
from rpscore.report.explorer.labels import plain_text, value_labels
from rpscore.web.charts import CHART_STYLE

Json = dict[str, Any]
_LONG_NAMES = 30  # with more characters in all, the names along the horizontal axis are turned


@dataclass(frozen=True)
class Axis:
    """One axis of a chart. An axis of names has them at the positions 0, 1, 2, ..."""

    title: str
    limits: tuple[float, float]
    scale: str = "linear"  # or "log" or "symlog"
    linear_up_to: float = 0  # for "symlog"
    names: list[str] = field(default_factory=list)
    is_whole: bool = False  # whether only whole numbers may have ticks

    @classmethod
    def along(cls, quantity: Quantity, dim: str) -> "Axis":
        """Return the axis for a swept parameter or for categories, on the scale that print uses."""
        title, values = plain_text(quantity.label_along(dim)), quantity.sweep[dim].values
        if not quantity.is_numeric(dim):
            return cls(title, (-0.5, len(values) - 0.5), names=value_labels(dim, values.tolist()))
        scale, linear_up_to = style.fitting_scale(values)
        return cls(title, limits_of(values), scale, linear_up_to, is_whole=values.dtype.kind == "i")

    @property
    def transform(self) -> Transform:
        """The function by which Vega spaces the values along this axis."""
        if self.scale == "log":
            return LogTransform(10)
        if self.scale == "linear":
            return FuncTransform(np.positive, np.positive)
        return FuncTransform(
            lambda value: np.sign(value) * np.log1p(np.abs(value) / self.linear_up_to),
            lambda place: np.sign(place) * np.expm1(np.abs(place)) * self.linear_up_to,
        )

    def ticks(self) -> list[float]:
        """Choose the positions that get a tick and a label."""
        if self.names:
            return list(range(len(self.names)))
        locator: Any = MaxNLocator(6, steps=[1, 2, 5, 10], integer=self.is_whole)
        if self.scale == "log":
            locator = LogLocator(subs=style.labelled_digits(self.limits), numticks=9)
        elif self.scale == "symlog":
            locator = SymmetricalLogLocator(base=10, linthresh=self.linear_up_to)
        low, high = self.limits
        ticks = [tidy(tick) for tick in locator.tick_values(low, high)]
        return [tick for tick in ticks if low <= tick <= high]

    def parameters(self, side: str) -> list[Json]:
        """Return the ticks and labels of the `side` "x" or "y", as parameters of the chart."""
        ticks = self.ticks()
        return [
            {"name": f"{side}_ticks", "value": ticks},
            {"name": f"{side}_labels", "value": self.names or value_labels("", ticks)},
        ]

    def encoding(self, side: str, margin: int) -> Json:
        """Return the encoding of the `side` "x" or "y", with a `margin` in pixels at each end."""
        scale = {"type": self.scale, "domain": self.limits, "nice": False}
        scale |= {"constant": self.linear_up_to} if self.scale == "symlog" else {}
        axis = {
            "title": self.title or None,
            "values": self.ticks(),
            "labelExpr": f"{side}_labels[indexof({side}_ticks, datum.value)]",
            "labelOverlap": False if self.names else "greedy",
            "labelSeparation": 6,
            "labelFlush": False,
            "labelLimit": 130,
        }
        if side == "x" and sum(map(len, self.names)) > _LONG_NAMES:
            axis |= {"labelAngle": -60, "labelAlign": "right"}
        return position(side) | {"scale": scale | {"padding": margin}, "axis": axis}


def limits_of(values: np.ndarray) -> tuple[float, float]:
    """Return the least and the greatest finite value, moved apart if they are all but equal."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 1)
    if high - low > 1e-9 * abs(high):
        return low, high
    return (low - 0.1 * abs(low), high + 0.1 * abs(high)) if high else (0, 1)


def position(column: str) -> Json:
    """Return the encoding that places a mark by a column of numbers."""
    return {"field": column, "type": "quantitative"}


def as_given(column: str) -> Json:
    """Return the encoding that takes a colour, a shape or dashes from a column, with no scale."""
    return {"field": column, "type": "nominal", "scale": None}


def specification(layers: list[Json], encoding: Json, parameters: list[Json]) -> Json:
    """Put layers of marks together as a Vega-Lite chart. The page supplies its rows and size."""
    return {
        "data": {"name": "rows"},
        "params": parameters,
        "encoding": encoding,
        "layer": layers,
        "autosize": {"type": "fit", "contains": "padding"},
        "config": CHART_STYLE | {"aria": False},
    }


def specification_on(x: Axis, y: Axis, layers: list[Json], margin: int) -> Json:
    """Put layers of marks on two axes, with a `margin` in pixels around the data."""
    encoding = {"x": x.encoding("x", margin), "y": y.encoding("y", margin)}
    return specification(layers, encoding, [*x.parameters("x"), *y.parameters("y")])
