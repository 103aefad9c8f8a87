"""A measurement against the parameters of its sweep, in the kind of figure that fits."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rpscore.errors import ConfigError, unknown
from rpscore.keys.converters import choice
from rpscore.plots import style
from rpscore.plots.colourings import by_survivors, by_value
from rpscore.plots.lines import MOST_LINES, default_x, draw_lines, say_why
from rpscore.plots.maps import draw_plane, draw_ternary, simplex_of
from rpscore.plots.quantity import Quantity, evenly, label_of_point, points_of

KINDS = ("lines", "heatmap", "phases", "ternary")
_FOR_A_MAP = 5  # values of each parameter
_MOST_PANELS = 8
_MOST_PANELS_OF_LINES = 6
_PLACEMENTS = ("L", "time")  # a few of these are compared as lines


def plot_sweep(
    sweep: xr.Dataset,
    name: str,
    *,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
    **look: Any,
) -> Axes:
    """Draw one measurement, or one column such as `mean_density_A`.

    `kind` is lines, with 95% intervals; a heatmap over `x` and `y`; phases, coloured by who
    survives; or ternary, over the starting densities. By default it is the one that fits. Without
    `ax`, species or further parameters get panels of their own, and the first is returned. Other
    keywords, such as `color` or `cmap`, go to matplotlib.
    """
    chart = Chart(Quantity.of(sweep, name), kind, x, y, look, one_panel=ax is not None)
    axes = [ax] if ax else list(style.own_panels(len(chart.panels), chart.panel_size))
    chart.draw(axes)
    return axes[0]


class Chart:
    """How a quantity is drawn: its kind, its axes and its panels."""

    def __init__(
        self,
        quantity: Quantity,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        look: dict[str, Any] | None = None,
        one_panel: bool = False,
    ) -> None:
        self._look, self._shares = look or {}, None
        try:
            kind = kind and choice("kind", KINDS)(kind)
        except ValueError as error:
            raise ConfigError(str(error)) from None
        is_free = not (x or y or quantity.curve or _is_for_lines(self._look))
        if kind == "ternary" or (
            kind in (None, "phases") and is_free and quantity.sweep.attrs.get("over_starts")
        ):
            self._shares = simplex_of(quantity.sweep)
            if kind == "ternary" and (not self._shares or quantity.curve):
                raise ConfigError(
                    "kind: ternary needs a number, over the densities of three species"
                )
        self.quantity = quantity if self._shares else quantity.with_points_as_axes()
        for key, dim in (("x", x), ("y", y)):
            if dim and dim not in (*self.quantity.swept, self.quantity.named, self.quantity.curve):
                raise ConfigError(f"{key}: {unknown('swept parameter', dim, self.quantity.swept)}")
        self.x, self.y = x or default_x(self.quantity), y
        self.kind = kind or self._fitting_kind(one_panel)
        self._by_survivors = self.kind == "phases" or (
            self.kind == "ternary" and quantity.named == "survivor_set"
        )
        if self.kind != "lines" and not self._shares:
            self.y = y or self._second_axis()
        self.panels = self._panels(one_panel)

    def _fitting_kind(self, one_panel: bool) -> str:
        quantity, sizes = self.quantity, self.quantity.sweep.sizes
        of_sets = quantity.named == "survivor_set"
        layers = sizes[quantity.named] if quantity.named and not of_sets else 1
        if self._shares and not (one_panel and layers > 1):
            return "ternary"
        self._shares = None
        least = {
            dim: MOST_LINES + 1 if dim in _PLACEMENTS else _FOR_A_MAP for dim in quantity.numeric
        }
        wide = [dim for dim in quantity.numeric if sizes[dim] >= (3 if of_sets else least[dim])]
        further = np.prod([sizes[dim] for dim in quantity.swept]) > np.prod(
            sorted(sizes[dim] for dim in wide)[-2:]
        )
        suits_a_map = len(wide) >= 2 and self.x in wide and not _is_for_lines(self._look)
        if self.y or (suits_a_map and not (one_panel and (layers > 1 or further))):
            return "phases" if of_sets else "heatmap"
        return "lines"

    def _second_axis(self) -> str:
        quantity = self.quantity
        others = [dim for dim in quantity.swept if dim != self.x]
        if not self.x or not others:
            raise ConfigError(f"kind: {self.kind} needs a sweep over two parameters")
        return max(others, key=lambda dim: (dim in quantity.numeric, quantity.sweep.sizes[dim]))

    def _panels(self, one_panel: bool) -> list[dict[str, Any]]:
        """The values of the dimensions that tell them apart."""
        quantity, sweep = self.quantity, self.quantity.sweep
        others = (
            [] if self._shares else [dim for dim in quantity.swept if dim not in (self.x, self.y)]
        )
        if self.kind == "lines":
            has_layers = quantity.named not in (None, self.x) and sweep.sizes[quantity.named] > 1
            return (
                evenly(points_of(sweep, others), _MOST_PANELS_OF_LINES)
                if has_layers and not one_panel
                else [{}]
            )
        layers = [quantity.named] if quantity.named and not self._by_survivors else []
        panels = points_of(
            sweep, [*others, *(dim for dim in layers if dim not in (self.x, self.y))]
        )
        if one_panel and len(panels) > 1:
            raise ConfigError(
                f"a map has two axes: pick one value of {', '.join(panels[0])} with sweep.sel(...)"
            )
        return evenly(
            panels,
            max(_MOST_PANELS, min(sweep.sizes[layers[0]], 16) if layers and not others else 0),
        )

    @property
    def panel_size(self) -> tuple[float, float]:
        """In inches."""
        if self.kind == "lines":
            return (4.8, 3.4) if len(self.panels) == 1 else (4.0, 3.0)
        return (5.6, 4.0) if len(self.panels) == 1 else (3.3, 2.9)

    def draw(self, axes: list[Axes]) -> None:
        """On one of them for each panel."""
        quantity = self.quantity
        if not np.isfinite(quantity.values).any():
            say_why(axes[0], quantity.reason())
            axes[0].set_ylabel(quantity.label)
            for ax in axes[1:]:
                ax.remove()
            return
        for ax, panel in zip(axes, self.panels, strict=True):
            if len(axes) > 1:
                names = {dim: own for dim, own in panel.items() if quantity.sweep.sizes[dim] > 1}
                ax.set_title(label_of_point(quantity.sweep, names), fontsize="medium")
        (self._draw_lines if self.kind == "lines" else self._draw_maps)(axes)
        style.find_fonts(axes[0].figure)

    def _draw_lines(self, axes: list[Axes]) -> None:
        for ax, panel in zip(axes, self.panels, strict=True):
            draw_lines(ax, self.quantity.at(panel), self.x, self._look)
        if len(axes) > 1:  # they have the same lines, so one legend and one scale serve
            drawn = [ax for ax in axes if not ax.texts]
            limits = np.array([ax.get_ylim() for ax in drawn])
            for ax in drawn:
                ax.set_ylim(limits.min(), limits.max())
            for ax in axes:
                if legend := ax.get_legend():
                    legend.remove()
            keys = {
                name: key
                for ax in axes
                for key, name in zip(*style.legend_entries(ax), strict=True)
            }
            axes[0].figure.legend(keys.values(), keys, loc="outside right center", fontsize="small")

    def _draw_maps(self, axes: list[Axes]) -> None:
        colouring = (by_survivors if self._by_survivors else by_value)(self.quantity)
        limits_give_way = {"vmin", "vmax"} if "norm" in self._look else set()
        look = {
            key: own for key, own in colouring.look.items() if key not in limits_give_way
        } | self._look
        for ax, panel in zip(axes, self.panels, strict=True):
            values = colouring.values.sel(panel)
            if self._shares:
                artist = draw_ternary(ax, values, self._shares, look)
            else:
                artist = draw_plane(ax, self.quantity, values, str(self.x), str(self.y), look)
        colouring.explain(artist, axes)


def _is_for_lines(look: dict[str, Any]) -> bool:
    return bool({"color", "c", "marker", "linestyle", "ls"} & set(look))
