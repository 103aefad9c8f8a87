"""A measurement against the parameters of its sweep, in the kind of figure that fits."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rpscore.errors import ConfigError, unknown
from rpscore.keys.converters import choice
from rpscore.plots import style
from rpscore.plots.colourings import Colouring, colour_by_survivors, colour_by_value
from rpscore.plots.lines import MAX_LINES, default_x, draw_lines, say_why
from rpscore.plots.maps import draw_plane, draw_ternary, simplex_of
from rpscore.plots.quantity import Quantity, label_of_point, pick_evenly, points_of

KINDS = ("lines", "heatmap", "phases", "ternary")
_MIN_VALUES_FOR_MAP = 5  # by default, a map needs so many values of each parameter
_MAX_PANELS = 8
_MAX_PANELS_OF_LINES = 6
_COMPARED_AS_LINES = ("L", "time")  # these get a line for each value, unless there are too many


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
    """Draw a measurement against the parameters of its sweep.

    Parameters
    ----------
    sweep : xarray.Dataset
        The results of one sweep, such as `results.sweeps["mobility"]`, or a selection from them.
    name : str
        A measurement, or one column such as `mean_density_A`.
    kind : {"lines", "heatmap", "phases", "ternary"}, optional
        The kind of figure. Lines have 95% intervals. A heatmap shows the value over `x` and `y`,
        and phases show there which species survive. A ternary diagram lies over the starting
        densities of three species. By default, the kind that fits the sweep is chosen.
    x : str, optional
        The swept parameter on the horizontal axis. By default it is usually `D`, or else the
        parameter with the most values. A measurement that is a curve is drawn along its own axis.
    y : str, optional
        The swept parameter on the vertical axis of a heatmap or of phases.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made, in which species or further
        parameters may get panels of their own.
    **look
        Further keywords for matplotlib, such as `color` for lines or `cmap` for a heatmap.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on, or the first of several panels.

    Examples
    --------
    >>> import rpscore
    >>> sweep = {"model": "rate_equations", "start": "fixed_point", "mu": [1, 2], "time": 5}
    >>> config = {"sweeps": {"rates": sweep | {"measure": "vacancy_density"}}}
    >>> results = rpscore.run(config, cores=1, progress=False)
    >>> ax = rpscore.plot_sweep(results.sweeps["rates"], "vacancy_density", color="black")
    >>> ax.get_ylabel()
    'vacancy density'
    >>> ax.figure.savefig("vacancies.png")
    """
    chart = Chart(Quantity.of(sweep, name), kind, x, y, look, one_panel=ax is not None)
    axes = [ax] if ax else list(style.new_panels(len(chart.panels), chart.panel_size))
    chart.draw(axes)
    return axes[0]


class Chart:
    """The plan of a figure of one measured quantity: its kind, its axes and its panels.

    Whatever of `kind`, `x` and `y` is None is chosen to fit the sweep. `look` has keywords for
    matplotlib. `one_panel` says that everything must fit on one pair of axes. A ternary diagram has
    each species' starting `shares`. `by_survivors` says that a map's colours show who survives.
    """

    def __init__(
        self,
        quantity: Quantity,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        look: dict[str, Any] | None = None,
        one_panel: bool = False,
    ) -> None:
        """Check the user's choice of kind and axes, and choose whatever was left open."""
        self._look, self.shares = look or {}, None
        try:
            kind = kind and choice("kind", KINDS)(kind)
        except ValueError as error:
            raise ConfigError(str(error)) from None
        may_be_ternary = not (x or y or quantity.curve_axis or _is_for_lines(self._look))
        if kind == "ternary" or (
            kind in (None, "phases") and may_be_ternary and quantity.sweep.attrs.get("over_starts")
        ):
            self.shares = simplex_of(quantity.sweep)
            if kind == "ternary" and (not self.shares or quantity.curve_axis):
                raise ConfigError(
                    "kind: ternary needs a measurement that is not a curve, and a sweep over the"
                    " starting densities of three species"
                )
        self.quantity = quantity if self.shares else quantity.with_points_as_axes()
        for key, dim in (("x", x), ("y", y)):
            if dim and dim not in (
                *self.quantity.swept_dims,
                self.quantity.named_dim,
                self.quantity.curve_axis,
            ):
                raise ConfigError(
                    f"{key}: {unknown('swept parameter', dim, self.quantity.swept_dims)}"
                )
        self.x, self.y = x or default_x(self.quantity), y
        self.kind = kind or self._fitting_kind(one_panel)
        self.by_survivors = self.kind == "phases" or (
            self.kind == "ternary" and quantity.named_dim == "survivor_set"
        )
        if self.kind != "lines" and not self.shares:
            self.y = y or self._second_axis()
        self.panels = self._panels(one_panel)

    def _fitting_kind(self, one_panel: bool) -> str:
        """Choose the kind of figure that suits the sweep, when the user has named none.

        A sweep over the starting densities of three species gives a ternary diagram. Two parameters
        with enough values give a heatmap, or phases for sets of survivors. Anything else gives
        lines.
        """
        quantity, sizes = self.quantity, self.quantity.sweep.sizes
        of_sets = quantity.named_dim == "survivor_set"
        layers = sizes[quantity.named_dim] if quantity.named_dim and not of_sets else 1
        if self.shares and not (one_panel and layers > 1):
            return "ternary"
        self.shares = None
        min_values = {
            dim: MAX_LINES + 1 if dim in _COMPARED_AS_LINES else _MIN_VALUES_FOR_MAP
            for dim in quantity.numeric_dims
        }
        long_dims = [
            dim
            for dim in quantity.numeric_dims
            if sizes[dim] >= (3 if of_sets else min_values[dim])
        ]
        has_further_dims = np.prod([sizes[dim] for dim in quantity.swept_dims]) > np.prod(
            sorted(sizes[dim] for dim in long_dims)[-2:]
        )
        suits_a_map = len(long_dims) >= 2 and self.x in long_dims and not _is_for_lines(self._look)
        if self.y or (suits_a_map and not (one_panel and (layers > 1 or has_further_dims))):
            return "phases" if of_sets else "heatmap"
        return "lines"

    def _second_axis(self) -> str:
        """Choose a map's vertical axis: the parameter with most values, numeric if possible."""
        quantity = self.quantity
        others = [dim for dim in quantity.swept_dims if dim != self.x]
        if not self.x or not others:
            raise ConfigError(f"kind: {self.kind} needs a sweep over two parameters")
        return max(
            others, key=lambda dim: (dim in quantity.numeric_dims, quantity.sweep.sizes[dim])
        )

    def _panels(self, one_panel: bool) -> list[dict[str, Any]]:
        """List the figure's panels, each as its values of the dimensions not on its axes.

        If there would be too many, an evenly spaced selection is returned.
        """
        quantity, sweep = self.quantity, self.quantity.sweep
        others = (
            []
            if self.shares
            else [dim for dim in quantity.swept_dims if dim not in (self.x, self.y)]
        )
        if self.kind == "lines":
            has_layers = (
                quantity.named_dim not in (None, self.x) and sweep.sizes[quantity.named_dim] > 1
            )
            return (
                pick_evenly(points_of(sweep, others), _MAX_PANELS_OF_LINES)
                if has_layers and not one_panel
                else [{}]
            )
        layers = [quantity.named_dim] if quantity.named_dim and not self.by_survivors else []
        panels = points_of(
            sweep, [*others, *(dim for dim in layers if dim not in (self.x, self.y))]
        )
        if one_panel and len(panels) > 1:
            raise ConfigError(
                f"a map has two axes: pick one value of {', '.join(panels[0])} with sweep.sel(...)"
            )
        return pick_evenly(
            panels,
            max(_MAX_PANELS, min(sweep.sizes[layers[0]], 16) if layers and not others else 0),
        )

    @property
    def panel_size(self) -> tuple[float, float]:
        """The width and the height of one panel, in inches."""
        if self.kind == "lines":
            return (4.8, 3.4) if len(self.panels) == 1 else (4.0, 3.0)
        return (5.6, 4.0) if len(self.panels) == 1 else (3.3, 2.9)

    def colouring(self) -> Colouring:
        """Choose the colours of a heatmap, a phase diagram or a ternary diagram."""
        return (colour_by_survivors if self.by_survivors else colour_by_value)(self.quantity)

    def draw(self, axes: list[Axes]) -> None:
        """Draw the figure, given `axes` for each panel. If all values are NaN, say why."""
        quantity = self.quantity
        if not np.isfinite(quantity.values).any():
            say_why(axes[0], quantity.reason())
            axes[0].set_ylabel(quantity.label)
            for ax in axes[1:]:
                ax.remove()
            return
        for ax, panel in zip(axes, self.panels, strict=True):
            if len(axes) > 1:
                names = {
                    dim: value for dim, value in panel.items() if quantity.sweep.sizes[dim] > 1
                }
                ax.set_title(label_of_point(quantity.sweep, names), fontsize="medium")
        (self._draw_lines if self.kind == "lines" else self._draw_maps)(axes)
        style.find_fonts(axes[0].figure)

    def _draw_lines(self, axes: list[Axes]) -> None:
        """Draw each panel's lines. Several panels get a common vertical scale and one legend."""
        for ax, panel in zip(axes, self.panels, strict=True):
            draw_lines(ax, self.quantity, panel, self.x, self._look)
        if len(axes) > 1:  # they have the same lines, so one legend and one scale serve
            drawn = [ax for ax in axes if not ax.texts]
            limits = np.array([ax.get_ylim() for ax in drawn])
            for ax in drawn:
                ax.set_ylim(limits.min(), limits.max())
            title = None
            for ax in axes:
                if legend := ax.get_legend():
                    title = legend.get_title().get_text() or title
                    legend.remove()
            keys = {
                name: key
                for ax in axes
                for key, name in zip(*style.legend_entries(ax), strict=True)
            }
            axes[0].figure.legend(
                keys.values(), keys, title=title, loc="outside right center", fontsize="small"
            )

    def _draw_maps(self, axes: list[Axes]) -> None:
        """Draw each panel's heatmap or ternary diagram, with one colour bar or legend for all."""
        colouring = self.colouring()
        overridden_limits = {"vmin", "vmax"} if "norm" in self._look else set()
        look = {
            key: value for key, value in colouring.look.items() if key not in overridden_limits
        } | self._look
        for ax, panel in zip(axes, self.panels, strict=True):
            values = colouring.values.sel(panel)
            if self.shares:
                artist = draw_ternary(ax, values, self.shares, look)
            else:
                artist = draw_plane(ax, self.quantity, values, str(self.x), str(self.y), look)
        colouring.add_key(artist, axes)


def _is_for_lines(look: dict[str, Any]) -> bool:
    """Whether the user's keywords for matplotlib include any that only make sense for lines."""
    return bool({"color", "c", "marker", "linestyle", "ls"} & set(look))
