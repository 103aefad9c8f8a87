"""The report's heat maps, phase diagrams and ternary diagrams, in the colours of the figures."""

from dataclasses import replace

import matplotlib as mpl
import numpy as np
import scipy

from rpscore._rounding import short
from rpscore.measurements.estimate import SUFFIXES
from rpscore.plots.against_parameters import Chart
from rpscore.plots.colourings import Colouring, survivors_at_points
from rpscore.plots.lines import with_largest_categories
from rpscore.plots.maps import CORNERS, cell_edges, side_labels
from rpscore.report.explorer.axes import (
    Axis,
    Json,
    as_given,
    position,
    specification,
    specification_on,
)
from rpscore.report.explorer.chart_rows import ChartRows, value_text
from rpscore.report.explorer.labels import json_numbers, plain_text
from rpscore.report.explorer.line_marks import CROSS

_HEXAGON = "M0,-1.155L1,-.577V.577L0,1.155L-1,.577V-.577Z"  # its width is 2
_TERNARY_LIMITS = {"x": (-0.1, 1.1), "y": (-0.22, 0.95)}
_MAX_HEXAGON = 0.12  # the width of a mark, in sides of the triangle
_MAX_LISTED = 8  # the most survivors whose values a tooltip lists
_MAX_LAYERS = 50  # with more categories, such as reactions, only the largest get a map
_MISSING = {
    "transform": [{"filter": "datum.isMissing"}],
    "mark": {"type": "point", "shape": CROSS, "size": 24, "color": "#666", "strokeWidth": 1},
}


def map_chart(chart: Chart) -> Json:
    """Describe a map for the page, with a control for what the figure shows in further panels."""
    quantity, colouring, remarks = chart.quantity, chart.colouring(), []
    named = None if chart.by_survivors else quantity.named_dim
    if named and quantity.sweep.sizes[named] > _MAX_LAYERS:
        quantity, selection = with_largest_categories(quantity, named)
        colouring = colouring._replace(values=quantity.values)
        remarks += [f"Only {selection} are shown."] if selection else []
    rows = ChartRows(quantity, colouring.values)
    values = rows.column(colouring.values)
    is_missing = ~np.isfinite(values)
    layout, places = _ternary(chart, rows) if chart.shares else _plane(chart, rows)
    columns = {name: json_numbers(column, 7) for name, column in places.items()} | {
        "point": rows.points().tolist(),
        "colour": _colours(colouring, values),
        "isMissing": is_missing.tolist(),
        "subject": rows.category_names(),
        "text": _survivor_texts(rows, colouring) if chart.by_survivors else rows.value_texts(),
    }
    remarks += ["A cross marks a point without a value."] * bool(is_missing.any())
    controls = rows.controls(list(chart.panels[0]))
    return layout | _key(colouring) | {"columns": columns, "controls": controls, "remarks": remarks}


def _colours(colouring: Colouring, values: np.ndarray) -> list[str]:
    """Return the colour of each value as the figure has it, or white if it is missing."""
    look = colouring.look
    if not np.isfinite(values).any():
        return ["#ffffff"] * len(values)
    shares = (values - look["vmin"]) / (look["vmax"] - look["vmin"])
    colours = (255 * mpl.colormaps.get_cmap(look["cmap"])(shares)[:, :3]).round().astype(np.uint8)
    colours[~np.isfinite(values)] = 255
    return [f"#{colour.tobytes().hex()}" for colour in colours]


def _key(colouring: Colouring) -> Json:
    """Describe the legend of a phase diagram, or the colour bar of a heat map."""
    label = plain_text(colouring.label)
    if colouring.names is not None:
        keys = [{"name": name, "colour": colour} for name, colour in colouring.names.items()]
        return {"label": label, "keys": keys}
    limits = colouring.look["vmin"], colouring.look["vmax"]
    if not np.isfinite(limits).all():
        return {"label": label}
    ticks = Axis(label, limits).ticks()
    bar = {
        "colours": _colours(colouring, np.linspace(*limits, 17)),
        "ticks": [[(tick - limits[0]) / np.ptp(limits), short(tick, 6)] for tick in ticks],
    }
    return {"label": label, "colourBar": bar}


def _survivor_texts(rows: ChartRows, colouring: Colouring) -> list[str]:
    """Name the survivors at each row's point, above the values and intervals that show it."""
    quantity, dim = rows.quantity, str(rows.quantity.named_dim)
    label, categories = plain_text(quantity.label), quantity.sweep[dim].values.tolist()
    index_of = {category: index for index, category in enumerate(categories)}
    estimates = np.stack(
        [quantity.sweep[quantity.name + end].transpose(..., dim).values for end in SUFFIXES], -1
    ).reshape(-1, len(categories), len(SUFFIXES))
    sets, texts = survivors_at_points(quantity), []
    for point in rows.steps(list(map(str, colouring.values.dims))):
        survivors = sets[point]
        listed = survivors.split(" + ")[:_MAX_LISTED] if dim == "species" else [survivors]
        details = [
            f"{label}{f' of {name}' * (dim == 'species')}: "
            + value_text(*estimates[point, index_of[name]].tolist())
            for name in listed
            if name in index_of
        ]
        texts.append("\n".join([survivors or "no value", *details]))
    return texts


def _plane(chart: Chart, rows: ChartRows) -> tuple[Json, dict[str, np.ndarray]]:
    """Lay out a map over two parameters. Return it, and the middle and edges of each row's cell."""
    axes, places = [], dict[str, np.ndarray]()
    for side, dim in (("x", str(chart.x)), ("y", str(chart.y))):
        axis, middles = Axis.along(rows.quantity, dim), rows.positions(dim)
        distinct, steps = np.unique(middles, return_inverse=True)
        edges = cell_edges(distinct, axis.transform)
        axes.append(replace(axis, limits=(float(edges[0]), float(edges[-1]))))
        places |= {side: middles, f"{side}From": edges[steps], f"{side}To": edges[steps + 1]}
    cells = {
        "mark": {"type": "rect", "strokeWidth": 1},  # the stroke hides seams between the cells
        "encoding": {
            "x": position("xFrom"),
            "x2": {"field": "xTo"},
            "y": position("yFrom"),
            "y2": {"field": "yTo"},
            "fill": as_given("colour"),
            "stroke": as_given("colour"),
        },
    }
    spec = specification_on(axes[0], axes[1], [cells, _MISSING], margin=0)
    return {"kind": "cells", "spec": spec}, places


def _ternary(chart: Chart, rows: ChartRows) -> tuple[Json, dict[str, np.ndarray]]:
    """Lay out a triangle of starting shares, with a hexagon for each row. Return their middles."""
    assert chart.shares
    places = (np.array(list(map(rows.column, chart.shares.values()))).T @ CORNERS).round(9)
    distinct = np.unique(places, axis=0)
    spacing = np.median(scipy.spatial.KDTree(distinct).query(distinct, 2)[0][:, 1])
    width, height = (float(np.ptp(limits)) for limits in _TERNARY_LIMITS.values())
    diameter = min(spacing, _MAX_HEXAGON) / width
    size = {"expr": f"pow(width * {diameter:.6f} + 0.6, 2)"}
    hexagons = {
        "mark": {"type": "point", "shape": _HEXAGON, "filled": True, "opacity": 1, "size": size},
        "encoding": {"color": as_given("colour")},
    }
    labels = list(side_labels(list(chart.shares)))
    segments = [np.roll(CORNERS, side, 0)[:2] for side in range(3)]
    segments += [label.tick for label in labels if label.tick is not None]
    ends = [
        dict(zip(("x", "y", "x2", "y2"), map(float, line.flat), strict=True)) for line in segments
    ]
    outline = {
        "data": {"values": ends},
        "mark": {"type": "rule", "color": "#444"},
        "encoding": {"x2": {"field": "x2"}, "y2": {"field": "y2"}},
    }
    texts = [
        {"text": text, "x": float(x), "y": float(y), "angle": -rotation % 360}
        for text, (x, y), rotation, _ in labels
    ]
    writing = {
        "data": {"values": texts},
        "mark": {"type": "text", "fontSize": 12},
        "encoding": {"text": {"field": "text"}, "angle": position("angle") | {"scale": None}},
    }
    encoding = {
        side: position(side) | {"scale": {"domain": limits, "nice": False}, "axis": None}
        for side, limits in _TERNARY_LIMITS.items()
    }
    spec = specification([hexagons, _MISSING, outline, writing], encoding, [])
    spec |= {"autosize": "none", "padding": 0}
    layout = {"kind": "ternary", "spec": spec, "aspect": height / width}
    return layout, {"x": places[:, 0], "y": places[:, 1]}
