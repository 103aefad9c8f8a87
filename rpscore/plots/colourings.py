"""Colours for a map of a sweep: by a quantity's value, or by which species survive."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from rpscore.errors import ConfigError
from rpscore.plots import style
from rpscore.plots.quantity import Quantity

# A species counts as present where the measurement exceeds this value.
_PRESENCE_THRESHOLDS = {"survival_probability": 0.5, "species_density": 1e-5, "mean_density": 1e-5}
# These measurements show which species survive. The best for that comes first.
SURVIVOR_MEASUREMENTS = ("survivor_sets", *_PRESENCE_THRESHOLDS)
_ALL, _NONE, _OTHER = "#DDDDDD", "#000000", "#FFFFFF"


class Colouring(NamedTuple):
    """A number for each grid point of a sweep, and how to colour it."""

    values: xr.DataArray
    look: dict[str, Any]  # keywords for matplotlib
    label: str
    names: dict[str, str] | None = None  # each category's colour, if the numbers are categories

    def add_key(self, artist: Any, axes: list[Axes]) -> None:
        """Add a legend of the categories, or else a colour bar for `artist`, beside the axes."""
        if self.names is None:
            axes[0].figure.colorbar(artist, ax=axes, label=self.label, aspect=30)
            return
        keys = [
            Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5)
            for colour in self.names.values()
        ]
        place: dict[str, Any] = {
            "loc": "center left",
            "bbox_to_anchor": (1.02, 0.5),
            "alignment": "left",
        }
        axes[-1].legend(
            keys, map(style.escape_maths, self.names), title=self.label, fontsize="small", **place
        )


def colour_by_value(quantity: Quantity) -> Colouring:
    """Colour the grid points by the quantity's value, on a diverging scale if it has both signs."""
    low, high = float(quantity.values.min()), float(quantity.values.max())
    if low == high:  # or the bar would reach past what the quantity can be
        low, high = min(low, 0), max(high, 0) or 1
    look = {"cmap": "viridis", "vmin": low, "vmax": high}
    if min(-low, high) > 0.1 * max(-low, high):
        look = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return Colouring(quantity.values, look, quantity.label)


def survivors_at_points(quantity: Quantity) -> list[str]:
    """Name the set of species that survives at each grid point, or give "" where that is unknown.

    Depending on the measurement, that is the commonest set, the species that most replicas hold, or
    the species whose density is not negligible.
    """
    if quantity.name not in SURVIVOR_MEASUREMENTS or not quantity.named_dim:
        raise ConfigError(f"kind: phases are drawn from {', '.join(SURVIVOR_MEASUREMENTS)}")
    values = quantity.values.transpose(..., quantity.named_dim)
    labels = np.array(values[quantity.named_dim].values.tolist())
    rows = values.values.reshape(-1, len(labels))
    if quantity.name in _PRESENCE_THRESHOLDS:
        sets = [
            " + ".join(labels[row > _PRESENCE_THRESHOLDS[quantity.name]]) or "(none)"
            for row in rows
        ]
    else:
        sets = labels[np.nan_to_num(rows).argmax(1)].tolist()
    return [
        survivors if np.isfinite(row).any() else ""
        for survivors, row in zip(sets, rows, strict=True)
    ]


def colour_by_survivors(quantity: Quantity) -> Colouring:
    """Colour the grid points by the set of species that survives at each, for a phase diagram."""
    sets = survivors_at_points(quantity)
    values = quantity.values.transpose(..., quantity.named_dim)
    labels = values[quantity.named_dim].values.tolist()
    names = _colours_of_sets(
        Counter(filter(None, sets)), quantity.sweep.attrs.get("species", labels)
    )
    codes = [
        list(names).index(survivors if survivors in names else "others") if survivors else np.nan
        for survivors in sets
    ]
    coded = values.isel({quantity.named_dim: 0}, drop=True).copy(
        data=np.reshape(codes, values.shape[:-1])
    )
    look = {"cmap": ListedColormap(list(names.values())), "vmin": -0.5, "vmax": len(names) - 0.5}
    return Colouring(coded, look, "survivors", names)


def _colours_of_sets(counts: Counter, species: list[str]) -> dict[str, str]:
    """Assign a colour to each of the commonest sets of survivors, which have names such as "A + B".

    A lone species has its usual colour, all species together are grey, and none is black. Rare sets
    share the entry "others".
    """
    fixed_colours = {name: style.line_colour(index) for index, name in enumerate(species)}
    fixed_colours |= {" + ".join(species): _ALL} if len(species) > 1 else {}
    fixed_colours["(none)"] = _NONE
    shown = [name for name, _ in counts.most_common(len(style.CATEGORIES))]
    free_colours = iter(style.CATEGORIES)
    ordered = sorted(shown, key=lambda name: (-name.count("+"), name))
    colours = {name: fixed_colours.get(name) or next(free_colours) for name in ordered}
    return colours | ({"others": _OTHER} if len(counts) > len(shown) else {})
