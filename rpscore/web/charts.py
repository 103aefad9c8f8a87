"""The library that draws charts in a browser, and the style of those charts."""

from functools import cache
from typing import Any

# The `config` of every Vega-Lite chart.
CHART_STYLE: dict[str, Any] = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal", "grid": False},
    "legend": {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal"},
}


@cache
def chart_library() -> str:
    """Return Vega, Vega-Lite and Vega-Embed as one JavaScript module, which takes about a second.

    The module defines `window.vegaEmbed`. It comes with the package vl-convert, so nothing is
    downloaded.
    """
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg]
