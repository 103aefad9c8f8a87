"""Describes a setup to the page: its controls, its legend and its chart of densities."""

from itertools import cycle, islice
from typing import Any

import xarray as xr

from rpscore.plots import style
from rpscore.plots.site_colours import named_colours
from rpscore.viewer.pictures import Pictures
from rpscore.viewer.setups import Setup
from rpscore.web.charts import CHART_STYLE

# The lengths of the dashes and gaps of the species' lines, in pixels.
_DASHES = [1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [14, 4], [6, 2, 3, 2], [8, 2, 2, 2, 2, 2], [4, 4]
_TEXT_COLOUR = "currentColor"  # that of the page around the chart, which may be light or dark


def description(setup: Setup, snapshot: xr.Dataset, pictures: Pictures) -> dict[str, Any]:
    """Describe the parts of the viewer's page that stay the same while a simulation runs."""
    lines = _lines(list(setup.simulation.species))
    return {
        "title": setup.title,
        "menus": [menu._asdict() for menu in setup.menus],
        "sliders": [slider._asdict() for slider in setup.sliders],
        "picture": pictures.geometry(),
        "colours": _colours_in_picture(snapshot) if pictures.kind else [],
        "lines": lines,
        "chart": _chart(lines),
    }


def _colours_in_picture(snapshot: xr.Dataset) -> list[dict[str, str]]:
    """List the name and the colour of each entry in the legend of the picture."""
    # Sites may become empty later, even if the densities now add up to 1.
    species = snapshot["species"].values.tolist()
    entries = named_colours(snapshot.attrs, species, False, "removed" in snapshot)
    return [{"name": name, "colour": colour} for name, colour in entries]


def _lines(species: list[str]) -> list[dict[str, Any]]:
    """List the name, the colour and the dashes of each species' line."""
    dashes = list(islice(cycle(_DASHES), len(species)))
    return [
        {
            "name": name,
            "colour": _TEXT_COLOUR if colour == "#FFFFFF" else style.line_colour(index),
            "dashes": dashes[index],
        }
        for index, (name, colour) in enumerate(zip(species, style.SPECIES_COLOURS, strict=False))
    ]


def _chart(lines: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the Vega-Lite chart of densities against time.

    It knows the species only by their numbers, so no name can be mistaken for a field's path.
    """

    def by_species(look: str) -> dict[str, Any]:
        """Encode the species by the colour or the dashes of their lines."""
        scale = {"domain": list(range(len(lines))), "range": [line[look] for line in lines]}
        return {"field": "species", "type": "nominal", "scale": scale, "legend": None}

    colours = dict.fromkeys(("labelColor", "titleColor", "domainColor", "tickColor"), _TEXT_COLOUR)
    time_axis = {"title": "time t", "tickCount": 5, "labelOverlap": True, "labelSeparation": 8}
    return {
        "description": "The densities against time",
        "data": {"name": "densities"},
        "mark": {"type": "line", "strokeWidth": 2, "aria": False},
        "encoding": {
            "x": {
                "field": "time",
                "type": "quantitative",
                "scale": {"zero": False, "nice": False},
                "axis": time_axis,
            },
            "y": {"field": "density", "type": "quantitative", "axis": {"tickCount": 5}},
            "color": by_species("colour"),
            "strokeDash": by_species("dashes"),
        },
        "autosize": "none",
        "padding": {"left": 56, "right": 14, "top": 8, "bottom": 42},
        "background": "transparent",
        "config": CHART_STYLE | {"axis": CHART_STYLE["axis"] | colours},
    }
