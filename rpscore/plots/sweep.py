"""A measurement against the parameters of its sweep."""

import textwrap
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from rpscore.errors import ConfigError, unknown
from rpscore.estimators import MEASUREMENTS
from rpscore.plots import style
from rpscore.tables.dataset import SUFFIXES

_MOST_SERIES = 12
_AXIS_LABELS = {"r": "distance $r$", "lag": "lag $t$", "survivor_set": "survivors", "species": "species"}


def evenly(items: list, most: int) -> list:
    return [items[k] for k in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def points_of(dataset: xr.Dataset, axes: list[str]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*(dataset[a].values.tolist() for a in axes))]


def label_of(name: str) -> str:
    measurement = MEASUREMENTS[name]
    return measurement.label + ("" if measurement.units in ("1", "time") else f" ({measurement.units})")


def plot_sweep(sweep: xr.Dataset, name: str, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw one measurement with its 95% intervals: against `x`, and with a line for each value of the other parameters.

    By default `x` is D, or else the parameter with the most values; a curve is drawn along its own axis.
    Narrow a large sweep down first, with `sweep.sel(...)`.
    """
    present = [key for key in MEASUREMENTS if key in sweep]
    if name not in present:
        raise ConfigError(unknown("measurement", name, present))
    ax, own = style.own_axes(ax), MEASUREMENTS[name].axis
    axes = [str(dim) for dim in sweep["note"].dims]
    if x is not None and x not in (*axes, own):
        raise ConfigError(f"x: {unknown('swept parameter', x, axes)}")
    numeric = [a for a in axes if sweep[a].dtype.kind in "iuf" and sweep.sizes[a] > 1]
    if own and (own != "species" or not numeric):
        x = own
    x = x or max(numeric or axes, key=lambda a: (a == "D", sweep.sizes[a], a == "time"), default=None)
    others = [a for a in axes if a != x] + ["species"] * (own == "species" != x)

    if not np.isfinite(sweep[name]).any():
        _explain(ax, sweep, name)
    elif x and len(others) == 1 and {x, *others} <= set(numeric) and sweep.sizes[others[0]] > _MOST_SERIES:
        _heat_map(ax, sweep, name, x, others[0])
        return ax
    else:
        _lines(ax, sweep, name, x, others)
    ax.set(xlabel=_AXIS_LABELS.get(x or "", style.symbol(x or "")), ylabel=label_of(name))
    return ax


def _lines(ax: Axes, sweep: xr.Dataset, name: str, x: str | None, others: list[str]) -> None:
    every = points_of(sweep, others)
    points, needed = evenly(every, _MOST_SERIES), sweep[[name + suffix for suffix in SUFFIXES]]
    for k, (point, colour) in enumerate(zip(points, style.series_colours(len(points)), strict=True)):
        line, marker = needed.sel(point), style.MARKERS[k % len(style.MARKERS)]
        if others == ["model"]:
            colour, marker = style.MODEL_STYLES[point["model"]]
        elif "species" in point:
            index = sweep["species"].values.tolist().index(point["species"])
            colour, marker = style.line_colour(index), style.MARKERS[k // sweep.sizes["species"] % len(style.MARKERS)]
        positions = line[x].values if x else np.array([""])
        look = {"color": colour, "marker": marker, "label": style.point_label(point).replace("species = ", "")}
        if positions.dtype.kind not in "iuf":
            ax.set_xticks(
                range(len(positions)), [style.plain(style.model_name(p) if x == "model" else p) for p in positions]
            )
            ax.tick_params("x", labelrotation=90 if len(positions) > 5 else 0)
            ax.set_xlim(-0.5, len(positions) - 0.5)
            positions, look["linestyle"] = np.arange(len(positions)) + 0.5 * ((k + 0.5) / len(points) - 0.5), ""
        style.with_intervals(ax, positions, *(line[name + suffix].values for suffix in SUFFIXES), **look)
    if x and x not in _AXIS_LABELS and sweep[x].dtype.kind in "iuf":
        style.fit_scale(ax, "x", sweep[x])
    if len(points) > 1:
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if len(points) > 5 else {}
        ax.legend(
            title=f"{len(points)} of {len(every)}" if len(every) > len(points) else None, fontsize="small", **place
        )


def _heat_map(ax: Axes, sweep: xr.Dataset, name: str, x: str, y: str) -> None:
    mesh = ax.pcolormesh(sweep[x], sweep[y], sweep[name].transpose(y, x), cmap="viridis", rasterized=True)
    ax.set(xlabel=style.symbol(x), ylabel=style.symbol(y), xlim=sweep[x].values[[0, -1]], ylim=sweep[y].values[[0, -1]])
    style.fit_scale(ax, "x", sweep[x])
    style.fit_scale(ax, "y", sweep[y])
    ax.figure.colorbar(mesh, ax=ax, label=label_of(name))


def _explain(ax: Axes, sweep: xr.Dataset, name: str) -> None:
    parts = (part.split(": ", 1) for note in np.ravel(sweep["note"].values) for part in str(note).split("; "))
    say_why(ax, next((part[1] for part in parts if name in part[0].split(", ")), ""))


def say_why(ax: Axes, reason: str) -> None:
    text = textwrap.fill(f"Not measurable: {reason}", 40)
    ax.text(0.5, 0.5, style.plain(text), ha="center", va="center", transform=ax.transAxes, color="0.35")
    ax.set(xticks=[], yticks=[])


def plot_critical_mobility(table: pd.DataFrame, ax: Axes) -> None:
    """D_c against the first parameter that varies, or against the rows of its table."""
    name, parameters = "critical_mobility", list(table.columns[: list(table).index("critical_mobility")])
    varying = [column for column in parameters if table[column].nunique() > 1]
    if table[name].isna().all():
        say_why(ax, table["note"].iloc[0].split("; ")[0].split(": ", 1)[-1])
    elif len(varying) == 1 and table[varying[0]].dtype.kind in "iuf":
        style.with_intervals(ax, table[varying[0]], *(table[name + suffix] for suffix in SUFFIXES))
        ax.set_xlabel(style.symbol(varying[0]))
        style.fit_scale(ax, "x", table[varying[0]])
    else:
        style.with_intervals(ax, range(len(table)), *(table[name + suffix] for suffix in SUFFIXES), linestyle="")
        ax.set_xticks(range(len(table)), [style.point_label(dict(row[varying])) for _, row in table.iterrows()])
    ax.set_ylabel(label_of(name))
