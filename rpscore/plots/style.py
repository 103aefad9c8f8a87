"""The one style of all figures."""

import colorsys
import math
import re
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rpscore._rounding import short
from rpscore.games.rules import MAX_SPECIES
from rpscore.models import MODELS
from rpscore.sweep.fonts import fonts_for

# Okabe and Ito's colour-blind-safe set, then Paul Tol's. Species k has colour k everywhere, and
# empty sites are black.
SPECIES_COLOURS: tuple[str, ...] = (
    *("#D55E00", "#F0E442", "#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#FFFFFF"),
    *("#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#888888", "#117733"),
)
# Further species step round the hues by the golden angle, in three shades.
SPECIES_COLOURS += tuple(
    to_hex(colorsys.hsv_to_rgb(0.381966 * k % 1, (0.55, 0.9, 0.7)[k % 3], (0.95, 0.8, 0.6)[k % 3]))
    for k in range(len(SPECIES_COLOURS), MAX_SPECIES)
)
REMOVED = "#B4B4B4"
# Lines in these two colours would vanish on white paper, so they get darker ones.
_ON_WHITE = {"#F0E442": "#C9B800", "#FFFFFF": "#555555"}
# Paul Tol's muted and light sets, for what is neither a species nor a step of a parameter.
CATEGORIES = (
    *("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#332288", "#AA4499"),
    *("#44AA99", "#EE8866", "#999933", "#882255", "#FFAABB", "#BBCC33"),
)
BLUE = "#0072B2"  # for a line that is alone
MARKERS = "os^Dv<>PXh"
DASHES = "-", "--", ":", "-."
REFERENCE: dict[str, Any] = {"color": "0.25", "linestyle": "--", "linewidth": 1}  # for theory
MAX_MARKERS = 30  # on one line
MARKERS_ON_CURVE = 8  # on a line with more points than that
DOTS_PER_INCH = 200
_SETTINGS: dict[Any, Any] = {
    "font.sans-serif": ["Arial", "DejaVu Sans", "Liberation Sans", "sans-serif"],
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 10.56),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9.68),
    "legend.title_fontsize": 10.56,
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "0.15"),
    **dict.fromkeys(("xtick.color", "ytick.color"), "0.15"),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 1.0),
    **dict.fromkeys(("patch.linewidth", "xtick.minor.width", "ytick.minor.width"), 0.8),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 4.8),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 3.2),
    "axes.axisbelow": True,
    "grid.color": "0.8",
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.markersize": 4.5,
    "savefig.dpi": DOTS_PER_INCH,
    "pdf.fonttype": 42,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
}
_UNLABELLED = re.compile(r"(_child\d+|_container\d+|_nolegend_)?")  # as matplotlib marks them
_SPEAK_FOR_THEMSELVES = "boundary", "species", "game", "start", "graph", "neighbours"
_GREEK = {"alpha", "beta", "gamma", "delta", "eta", "kappa", "lambda", "nu", "rho", "tau", "omega"}
_SYMBOLS = {
    "L": "$L$",
    "D": "$D$",
    "epsilon": "$\\epsilon$",
    "mu": "$\\mu$",
    "sigma": "$\\sigma$",
    "time": "$t$",
}


def styled() -> AbstractContextManager:
    """Return a context in which figures are made and saved in rpscore's style, not the user's."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    return mpl.rc_context(defaults | _SETTINGS)


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.6, 3.4), **options: Any
) -> tuple[Figure, Any]:
    """Return a new figure with a grid of panels of `size` inches, and a flat array of its axes."""
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new pyplot figure if `ax` is None."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def new_panels(count: int, size: tuple[float, float]) -> Any:
    """Make a pyplot figure with `count` panels, each of `size` inches, and return their axes."""
    from matplotlib import pyplot

    return fill_with_panels(pyplot.figure(layout="constrained"), count, size)


def fill_with_panels(figure: Figure, count: int, size: tuple[float, float], **options: Any) -> Any:
    """Add `count` panels, each of `size` inches, to a figure, and return their axes.

    A row has up to four panels, or three wide ones. The figure is resized to hold them.
    """
    rows = 2 if count == 4 and size[0] > 3.5 else math.ceil(count / (3 if size[0] > 3.5 else 4))
    columns = math.ceil(count / rows)
    figure.set_size_inches(size[0] * columns, size[1] * rows)
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for ax in axes[count:]:
        ax.remove()
    return axes[:count]


def labelled_digits(limits: Any) -> tuple[int, ...]:
    """Return the leading digits of the ticks that get a label, on a log axis with these limits."""
    decades = np.ptp(np.log10(limits))
    return (1,) if decades > 2 else (1, 3) if decades > 1.2 else (1, 2, 5)


def logarithmic(ax: Axes, sides: str) -> None:
    """Give the `sides` "x", "y" or "xy" log scales, with too few labels for any to collide."""
    for side in sides:
        ax.set(**{f"{side}scale": "log"})
        axis = getattr(ax, f"{side}axis")
        axis.set_major_locator(LogLocator(subs=labelled_digits(axis.get_view_interval())))
        axis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        axis.set_minor_formatter(NullFormatter())


def fitting_scale(values: Any) -> tuple[str, float]:
    """Choose the scale of an axis: "log" if its `values` span a decade unevenly, or else "linear".

    If some value is 0 or negative, "symlog" replaces "log". That scale is linear near 0, up to the
    number that is returned with it.
    """
    values = np.sort(np.asarray(values, float))
    positive = values[values > 0]
    even = len(values) > 2 and np.allclose(np.diff(values, 2), 0, atol=1e-3 * np.ptp(values))
    if even or len(positive) < 2 or positive[-1] < 10 * positive[0]:
        return "linear", 0
    return ("log", 0) if values[0] > 0 else ("symlog", 10 ** np.floor(np.log10(positive[0])))


def fit_scale(ax: Axes, side: str, values: Any) -> None:
    """Give the axis `side` ("x" or "y") the scale that fits its `values`."""
    scale, linear_up_to = fitting_scale(values)
    if scale == "log":
        logarithmic(ax, side)
    elif scale == "symlog":
        getattr(ax, f"set_{side}scale")("symlog", linthresh=linear_up_to, linscale=0.5)
        if np.min(values) == 0:
            getattr(ax, f"set_{side}lim")(-0.2 * linear_up_to, 1.2 * float(np.max(values)))


def line_colour(species: int) -> str:
    """Return the colour of a species (from 0), darkened if it would vanish on white paper."""
    return _ON_WHITE.get(SPECIES_COLOURS[species], SPECIES_COLOURS[species])


def marker(index: int) -> str:
    """Return the marker of a figure's line number `index`, which counts from 0."""
    return MARKERS[index % len(MARKERS)]


def few_markers(positions: int, index: int, count: int) -> tuple[int, int]:
    """Return matplotlib's `markevery` for one of `count` curves, each with so many `positions`.

    The markers of different curves are staggered, so that they do not hide one another.
    """
    spacing = max(1, positions // MARKERS_ON_CURVE)
    return spacing * index // count, spacing


def series_look(index: int, count: int) -> dict[str, Any]:
    """Return the graded colour and the marker of one of `count` lines, as keywords for matplotlib.

    The lines belong to successive values of a parameter.
    """
    graded = mpl.colormaps["viridis"](np.linspace(0, 0.85, count))
    return {"color": BLUE if count == 1 else graded[index], "marker": marker(index)}


def model_look(model: str) -> dict[str, Any]:
    """Return the colour and the marker of a model's lines, as keywords for matplotlib."""
    return {"color": MODELS[model].look.colour, "marker": MODELS[model].look.marker}


def model_name(model: str) -> str:
    """Return a model's name as figures spell it, such as "SPDE"."""
    return MODELS[model].look.label


def escape_maths(text: object) -> str:
    """Escape the dollar signs in a user's text, which matplotlib would read as mathematics."""
    return str(text).replace("$", "\\$")


def legend_entries(ax: Axes) -> tuple[list[Any], list[str]]:
    """Return the labelled artists of the axes, and their labels.

    Matplotlib's own list would omit a species whose name begins with an underscore, such as `_c`.
    """
    artists: list[Any] = [*ax.lines, *ax.patches, *ax.collections, *ax.containers]
    labelled = [one for one in artists if not _UNLABELLED.fullmatch(str(one.get_label() or ""))]
    return labelled, [str(artist.get_label()) for artist in labelled]


def find_fonts(artist: Artist) -> None:
    """Add fallback fonts to the texts of a figure or axes whose letters the usual font lacks."""
    for text in artist.findobj(Text):
        if files := fonts_for(text.get_text())[0]:
            usual, further = list(text.get_fontfamily()), list(map(_family_in, files))
            # Beside mathematics, matplotlib tries only the first family.
            has_mathematics = re.search(r"(?<!\\)\$", text.get_text())
            families = [*further, *usual] if has_mathematics else [*usual, *further]
            text.set_fontfamily(list(dict.fromkeys(families)))


@cache
def _family_in(file: str) -> str:
    """Register a font file with matplotlib, and return the name of its family."""
    font_manager.fontManager.addfont(file)  # matplotlib's list of fonts may be older than the file
    return font_manager.get_font(file).family_name


def symbol(parameter: str) -> str:
    """Return a parameter's name as figures spell it.

    A single or Greek letter, perhaps with a short index as in `beta_1`, is set as mathematics.
    """
    letter, _, index = parameter.partition("_")
    letter = f"\\{letter}" if letter in _GREEK else letter
    is_symbol = (len(letter) == 1 or letter[:1] == "\\") and len(index) <= 2
    is_symbol = is_symbol and (index.isalnum() or "_" not in parameter)
    if parameter not in _SYMBOLS and is_symbol and parameter.isascii() and parameter.isidentifier():
        return f"${letter}_\\mathrm{{{index}}}$" if index.isalnum() else f"${letter}$"
    return _SYMBOLS.get(parameter, escape_maths(parameter))


def point_label(point: dict[str, Any]) -> str:
    """Write the values of some parameters as a label for a legend or a title."""

    def part(name: str, value: Any) -> str:
        """Write a parameter as "name = value", or only its value if that speaks for itself."""
        if name == "model":
            return model_name(value)
        if name in _SPEAK_FOR_THEMSELVES:
            return escape_maths(value)
        if isinstance(value, str):
            return f"{symbol(name)} = {escape_maths(value)}"
        return f"{symbol(name)} = {short(value)}"

    return ", ".join(part(name, value) for name, value in point.items())


def with_intervals(
    ax: Axes, x: Any, value: Any, low: Any, high: Any, band: float = 0.2, **look: Any
) -> None:
    """Draw values with their intervals as points with error bars.

    If there are so many that they would crowd, draw a line with a band of the opacity `band`
    instead. That line has markers only where `markevery` asks for them.
    """
    x, value, low, high = (np.atleast_1d(np.asarray(array)) for array in (x, value, low, high))
    if len(x) > MAX_MARKERS:
        look["marker"] = look.get("marker") if "markevery" in look else ""
        look.pop("capsize", None)
        (line,) = ax.plot(x, value, **look)
        ax.fill_between(x, low, high, color=line.get_color(), alpha=band, linewidth=0)
    else:
        errors = np.abs([value - low, high - value])
        defaults: dict[str, Any] = {"marker": "o", "capsize": 2, "elinewidth": 0.9}
        ax.errorbar(x, value, errors, **defaults | look)
