"""Draws a quantity as lines with intervals: against a parameter, or along its own axis."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from rpscore.measurements.estimate import SUFFIXES
from rpscore.plots import style
from rpscore.plots.quantity import Quantity, label_of_point, pick_evenly, points_of

MAX_LINES = 12
_MAX_NAMED_TICKS = 20
_LONG_LEGEND = 5  # with more entries, a legend stands beside the axes
_MIN_VALUES_FOR_CURVE = 4  # a parameter needs so many values to make a curve
_DECADES = 7  # a logarithmic curve shows at most so many decades below its top


def default_x(quantity: Quantity) -> str | None:
    """Choose the horizontal axis: a curve's own axis, or else D, or the parameter with most values.

    Two values of D make two lines instead, where another parameter has enough for a curve.
    """
    if quantity.curve_axis or (quantity.named_dim and not quantity.numeric_dims):
        return quantity.curve_axis or quantity.named_dim
    sizes = quantity.sweep.sizes
    choices = quantity.numeric_dims or quantity.swept_dims
    longest = max(choices, key=lambda dim: (sizes[dim], dim == "time"), default=None)
    if "D" in choices and (sizes["D"] > 2 or sizes[longest] < _MIN_VALUES_FOR_CURVE):
        return "D"
    return longest


def draw_lines(
    ax: Axes, quantity: Quantity, panel: dict[str, Any], x: str | None, user_look: dict[str, Any]
) -> None:
    """Draw the quantity against `x`, as a line for each value of its other dimensions.

    If there are too many, only some are drawn, and the same ones for each `panel`, which fixes some
    dimensions. `user_look` has the user's keywords for matplotlib.
    """
    x = quantity.curve_axis or x or default_x(quantity)
    named = quantity.named_dim
    quantity, selection = with_largest_categories(quantity, x)
    quantity = quantity.at(panel)
    others = [dim for dim in (*quantity.swept_dims, quantity.named_dim) if dim and dim != x]
    all_points = points_of(quantity.sweep, others)
    points = pick_evenly(all_points, max(MAX_LINES, 15 * (others == ["species"])))
    for index, point in enumerate(points):
        line, look = quantity.at(point).sweep, line_look(quantity, points, index)
        positions = line[x].values if x else np.array([""])
        numbers = np.array([np.ravel(line[quantity.name + suffix].values) for suffix in SUFFIXES])
        if positions.dtype.kind not in "iuf":
            _name_ticks(
                ax,
                [
                    style.model_name(position) if x == "model" else position
                    for position in positions
                ],
            )
            beside_one_another = 0.5 * ((index + 0.5) / len(points) - 0.5)
            positions, look["linestyle"] = np.arange(len(positions)) + beside_one_another, ""
        elif quantity.curve_axis:  # drop the NaNs with which a shorter curve is padded
            positions, numbers = (
                positions[np.isfinite(positions)],
                numbers[:, np.isfinite(positions)],
            )
        if quantity.is_logarithmic:
            numbers[numbers <= 0] = np.nan
        if len(points) > 1 and len(positions) > style.MAX_MARKERS and look.get("linestyle") != "":
            look["markevery"] = style.few_markers(len(positions), index, len(points))
        look |= {"band": min(0.2, 0.6 / len(points))} | normalize_kwargs(user_look, Line2D)
        if x == "species" and len(points) == 1 and not user_look:
            for species, position in enumerate(positions):
                look["color"] = style.line_colour(species)
                style.with_intervals(ax, position, *numbers[:, species], **look)
        else:
            style.with_intervals(ax, positions, *numbers, **look)
    if len(points) > 1 or others == ["survivor_set"]:
        beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        is_crowded = (
            len(points) > _LONG_LEGEND
            or quantity.curve_axis
            or quantity.named_dim == "survivor_set"
        )
        title = None if x == named else selection
        if len(all_points) > len(points):
            title = f"{len(points)} of {len(all_points)}"
        place = beside if is_crowded else {}
        ax.legend(*style.legend_entries(ax), title=title, fontsize="small", **place)
    ax.set(xlabel=quantity.label_along(x) if x else "", ylabel=quantity.label)
    if selection and x == named:
        ax.set_xlabel(f"{ax.get_xlabel()} ({selection})")
    _set_scales(ax, quantity, x)


def _set_scales(ax: Axes, quantity: Quantity, x: str | None) -> None:
    """Set the axes' scales and limits: log-log for a curve that spans decades, or to suit `x`."""
    positive = quantity.values.where(quantity.values > 0)
    if quantity.is_logarithmic and positive.isnull().all():
        say_why(ax, "it is 0 throughout" if quantity.values.notnull().any() else quantity.reason())
    elif quantity.is_logarithmic:
        reached = quantity.sweep[x].where(positive.notnull())
        ax.set(xscale="log", xlim=(float(reached.min()) / 1.2, float(reached.max()) * 1.2))
        ax.set(yscale="log", ylim=logarithmic_limits(quantity))
        style.logarithmic(ax, "xy")
    elif x in quantity.numeric_dims:
        ax.update_datalim([(position, 0) for position in quantity.sweep[x].values], updatey=False)
        ax.autoscale_view()
        style.fit_scale(ax, "x", quantity.sweep[x])
        if quantity.sweep[x].dtype.kind == "i" and ax.get_xscale() == "linear":
            ax.locator_params("x", integer=True)


def logarithmic_limits(quantity: Quantity) -> tuple[float, float]:
    """Return the limits of the vertical axis for a curve that has positive values, on log axes."""
    positive = quantity.values.where(quantity.values > 0)
    top = float(positive.max())
    return max(float(positive.min()), top / 10**_DECADES) / 2, 3 * top


def with_largest_categories(quantity: Quantity, x: str | None) -> tuple[Quantity, str | None]:
    """Keep only the largest of a quantity's categories, such as reactions, if there are too many.

    If any are dropped, also return words that say so. Species are never dropped.
    """
    dim = quantity.named_dim
    limit = _MAX_NAMED_TICKS if x == dim else MAX_LINES
    if not dim or dim == "species" or (total := quantity.sweep.sizes[dim]) <= limit:
        return quantity, None
    weights = quantity.values.sum(quantity.swept_dims).values
    largest = quantity.sweep[dim].values[np.sort(np.argsort(-weights)[:limit])]
    return quantity.at({dim: largest}), f"the largest {limit} of {total}"


def line_look(quantity: Quantity, points: list[dict[str, Any]], index: int) -> dict[str, Any]:
    """Return matplotlib's keywords for the colour, marker, dashes and label of the line `index`.

    `points` has the parameters of every line. Models and species have the same colours in all
    figures.
    """
    point, look = points[index], style.series_look(index, len(points))
    if "species" in point:
        species = quantity.sweep["species"].values.tolist()
        look["color"] = style.line_colour(species.index(point["species"]))
        variant = points_of(quantity.sweep, [dim for dim in point if dim != "species"]).index(
            {dim: value for dim, value in point.items() if dim != "species"}
        )
        look["linestyle"] = style.DASHES[variant % len(style.DASHES)]
    elif quantity.named_dim in point:
        look["color"] = style.CATEGORIES[index % len(style.CATEGORIES)]
    if list(point) == ["model"]:
        look = style.model_look(point["model"])
    varying = {
        dim: value
        for dim, value in point.items()
        if quantity.sweep.sizes[dim] > 1 or dim == "survivor_set"
    }
    name = (
        [style.escape_maths(varying.pop(quantity.named_dim))]
        if quantity.named_dim in varying
        else []
    )
    return look | {
        "label": ", ".join(filter(None, [label_of_point(quantity.sweep, varying), *name]))
    }


def _name_ticks(ax: Axes, names: list[str]) -> None:
    """Label the positions 0, 1, 2, ... of the x axis with names, which are turned if long."""
    ax.set_xticks(range(len(names)), map(style.escape_maths, names))
    ax.tick_params("x", labelrotation=90 if sum(map(len, map(str, names))) > 45 else 0)
    ax.set_xlim(-0.5, len(names) - 0.5)


def say_why(ax: Axes, reason: str) -> None:
    """Write on empty axes why the quantity could not be measured."""
    text = style.escape_maths(textwrap.fill(f"Not measurable: {reason}", 40))
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, color="0.35")
    ax.set(xticks=[], yticks=[])
