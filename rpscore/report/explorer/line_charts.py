"""The report's charts of lines with intervals: against a parameter, or along a curve's axis."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.colors import to_hex

from rpscore._rounding import short
from rpscore.plots import style
from rpscore.plots.against_parameters import Chart
from rpscore.plots.lines import MAX_LINES, line_look, logarithmic_limits, with_largest_categories
from rpscore.plots.quantity import Quantity, pick_evenly, points_of
from rpscore.report.explorer.axes import Axis, Json, as_given, limits_of, position, specification_on
from rpscore.report.explorer.chart_rows import ChartRows, in_order
from rpscore.report.explorer.labels import json_numbers, labels_along, plain_text
from rpscore.report.explorer.line_marks import CROSS, line_layers, line_style
from rpscore.starts.frames import FEW_SPECIES

_MARGIN = 14  # pixels between the data and the axes
_MAX_POSITIONS = 600  # along one curve, which is about one for each pixel
_MIN_POSITIONS = 64  # rather than thin a curve further, the report leaves out other curves
_MIN_CURVE_VALUES = 15_000  # a chart of curves may have so many values, however few its points
_MISSING = {
    "transform": [{"filter": "datum.isMissing"}],
    "mark": {"type": "point", "shape": CROSS, "size": 70, "strokeWidth": 1.5, "opacity": 1},
    "encoding": {"y": {"value": "height"}, "color": as_given("colour")},
}


def line_chart(chart: Chart, has_log_time: bool, values_per_point: int) -> Json:
    """Describe a chart of lines for the page. Curves get about `values_per_point` values each."""
    x_name = chart.x
    quantity, selection = with_largest_categories(in_order(chart.quantity), x_name)
    remarks = [f"Only {selection} are shown."] if selection else []
    x_dim = x_name
    if quantity.curve_axis:
        x_dim = str(quantity.values.dims[-1])
        quantity, thinning = _thinned_curves(quantity, x_dim, values_per_point, has_log_time)
        remarks += thinning
    line_dims, control_dims = _lines_and_controls(quantity, x_dim)
    rows, lines = ChartRows(quantity, quantity.values), _lines(quantity, line_dims)
    if quantity.curve_axis:
        x_axis, x = _along_curve(rows, x_dim or "")
    elif x_name:
        x_axis, x = Axis.along(quantity, x_name), rows.positions(x_name)
    else:
        x_axis, x = Axis("", (-0.5, 0.5), names=[""]), np.zeros(len(rows.points()))
    line, estimates = rows.steps(line_dims), rows.estimates()
    subjects = rows.category_names()
    is_missing = ~np.isfinite(estimates[0])
    if quantity.curve_axis:
        subjects = [
            name if is_gap else f"{name}{', ' * bool(name)}at {x_axis.title} = {short(place, 5)}"
            for name, place, is_gap in zip(subjects, x.tolist(), is_missing, strict=True)
        ]
    if x_axis.names:  # The marks of one name stand beside one another.
        x = x + 0.5 * ((line + 0.5) / len(lines) - 0.5)
    y_axis = Axis(plain_text(quantity.label), limits_of(estimates))
    if x_axis.scale == "log" and quantity.is_logarithmic:
        y_axis = replace(y_axis, limits=logarithmic_limits(quantity), scale="log")
        estimates[estimates <= 0] = np.nan
    positions = quantity.sweep.sizes[x_dim] if x_dim else 1
    is_dense = positions > style.MAX_MARKERS and not x_axis.names
    spacing = positions // style.MARKERS_ON_CURVE if is_dense else 1
    columns = {
        "point": rows.points().tolist(),
        "line": line.tolist(),
        "x": json_numbers(x, 9),
        **dict(zip(("y", "low", "high"), json_numbers(estimates, _digits(y_axis)), strict=True)),
        "isMarked": ((rows.steps([x_dim] if x_dim else []) + line) % spacing == 0).tolist(),
        "isMissing": is_missing.tolist(),
        "subject": subjects,
        "text": rows.value_texts(),
    }
    if x_name == "species" and len(lines) == 1:
        columns["colour"] = list(map(style.line_colour, rows.steps(["species"])))
    layers = [_intervals(is_dense, len(lines)), *line_layers(not x_axis.names), _MISSING]
    described = {
        "kind": "lines",
        "spec": specification_on(x_axis, y_axis, layers, _MARGIN),
        "columns": columns,
        "lines": lines,
        "controls": rows.controls(control_dims),
        "remarks": remarks + ["A cross marks a point without a value."] * bool(is_missing.any()),
    }
    if has_log_time and (x > 0).any():
        log_axis = replace(x_axis, limits=limits_of(x[x > 0]), scale="log")
        described["logSpec"] = specification_on(log_axis, y_axis, layers, _MARGIN)
    return described


def _digits(axis: Axis) -> int:
    """Return how many significant digits place a value on an axis to well within a pixel."""
    low, high = axis.limits
    return 4 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))


def _intervals(is_dense: bool, lines: int) -> Json:
    """Return the layer that shows intervals: as error bars, or as bands if they would crowd."""
    band = {"type": "area", "opacity": min(0.2, 0.6 / lines), "clip": True}
    ends = {"y": position("low"), "y2": {"field": "high"}}
    return {
        "mark": band if is_dense else {"type": "rule", "clip": True},
        "encoding": ends | {"color": as_given("colour"), "detail": {"field": "line"}},
    }


def _lines_and_controls(quantity: Quantity, x_dim: str | None) -> tuple[list[str], list[str]]:
    """Split the dimensions that are not on the axis into those of lines and those of controls.

    As in print, species and other categories are lines, and what would be a panel gets a control.
    Without categories, the parameters are lines for as long as those stay few.
    """
    sizes, named = quantity.sweep.sizes, quantity.named_dim
    others = [dim for dim in quantity.swept_dims if dim != x_dim and sizes[dim] > 1]
    if named and named != x_dim and (sizes[named] > 1 or named != "species"):
        if sizes[named] <= FEW_SPECIES:
            return [named], others
        others.append(named)
    lines: list[str] = []
    for dim in others:
        if math.prod(sizes[line_dim] for line_dim in (*lines, dim)) <= MAX_LINES:
            lines.append(dim)
    return lines, [dim for dim in others if dim not in lines]


def _lines(quantity: Quantity, dims: list[str]) -> list[Json]:
    """Return the name and the style of the line for each combination of values along `dims`."""
    sweep, names = quantity.sweep, [""]
    for dim in dims:
        is_named = dim == quantity.named_dim
        labels = list(map(str, sweep[dim].values)) if is_named else labels_along(sweep, dim)
        names = [f"{name}{', ' * bool(name)}{label}" for name in names for label in labels]
    points = points_of(sweep, dims)
    return [
        line_style(index, to_hex(line_look(quantity, points, index)["color"])) | {"name": name}
        for index, name in enumerate(names)
    ]


def _along_curve(rows: ChartRows, dim: str) -> tuple[Axis, np.ndarray]:
    """Drop the rows beyond the ends of a curve. Return its axis, and each row's place on it.

    A curve that has no value at all keeps one row, where the reader finds the reason.
    """
    quantity, name = rows.quantity, str(rows.quantity.curve_axis)
    coordinate, values = quantity.sweep[name], quantity.values
    reached = coordinate.where((values > 0) & (coordinate > 0))
    is_log = quantity.is_logarithmic and bool(reached.notnull().any())
    limits = limits_of((reached if is_log else coordinate).values)
    has_value = values.notnull() & (coordinate >= limits[0]) & (coordinate <= limits[1])
    # A missing value inside a curve keeps its row, so that the line has a gap there.
    is_inside = (has_value.cumsum(dim) > 0) & (
        has_value.cumsum(dim) - has_value < has_value.sum(dim)
    )
    is_empty = ~has_value.any(dim)
    is_shown = rows.column(is_inside & coordinate.notnull())
    rows.keep(is_shown | (rows.column(is_empty) & (rows.steps([dim]) == 0)))
    axis = Axis(plain_text(quantity.label_along(name)), limits, "log" if is_log else "linear")
    return axis, np.where(rows.column(is_empty), limits[0], rows.column(coordinate))


def _thinned_curves(
    quantity: Quantity, dim: str, values_per_point: int, has_log_time: bool
) -> tuple[Quantity, list[str]]:
    """Leave out positions along the curves, and then whole curves, until the rest fits the report.

    Also return sentences that tell the reader what was left out.
    """
    sizes, remarks = dict(quantity.values.sizes), []
    points = quantity.sweep["note"].size
    most_values = max(_MIN_CURVE_VALUES, values_per_point * points)
    kept = {}
    length, curves = sizes[dim], quantity.values.size // sizes[dim]
    if length > (room := min(_MAX_POSITIONS, max(_MIN_POSITIONS, most_values // curves))):
        # A curve that may be seen on a logarithmic axis keeps more of its beginning.
        early = room // 2 if has_log_time or quantity.is_logarithmic else 0
        counts = [*np.geomspace(1, length, early), *np.linspace(1, length, room - early)]
        kept[dim] = sorted({round(count) - 1 for count in counts})
        sizes[dim] = len(kept[dim])
        remarks.append(f"The curves show {sizes[dim]} of their {length} positions.")
    while math.prod(sizes.values()) > most_values:
        longest = max(quantity.swept_dims, key=sizes.__getitem__, default=None)
        if not longest or sizes[longest] == 1:
            break
        sizes[longest] -= max(1, sizes[longest] // 10)
        kept[longest] = pick_evenly(list(range(quantity.sweep.sizes[longest])), sizes[longest])
    quantity = replace(quantity, sweep=quantity.sweep.isel(kept))
    if (shown := quantity.sweep["note"].size) < points:
        remarks.append(f"The curves of only {shown} of the {points} points fit into the report.")
    whole = ["The sweep's dataset in sweeps/ has them all."]
    return quantity, remarks + whole * bool(remarks)
