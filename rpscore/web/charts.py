"""The library that draws charts in a browser, and the style of those charts."""

import gzip
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

from rpscore._disk import decoding, read_bytes
from rpscore._files import cache_folder, source_fingerprint
from rpscore.errors import StoreError
from rpscore.store.atomic import replacing

# The `config` of every Vega-Lite chart.
CHART_STYLE: dict[str, Any] = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal", "grid": False},
    "legend": {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal"},
}


def chart_library() -> str:
    """Return the plotting library from the user's cache, since building it takes a second or two.

    A copy that is absent or fails gzip's checksum is built again. A failing cache is ignored.
    """
    if not (folder := cache_folder()):
        return _built_library()
    name = f"charts-{version('vl-convert-python')}-{source_fingerprint('web/charts.py')}.js.gz"
    with suppress(StoreError), decoding(folder / name):
        if library := gzip.decompress(read_bytes(folder / name)):
            return library.decode()
    with suppress(StoreError, OSError), replacing(folder / name) as temporary:
        temporary.write_bytes(gzip.compress(_built_library().encode(), 1))
    return _built_library()


@cache
def _built_library() -> str:
    """Return Vega, Vega-Lite and Vega-Embed as one JavaScript module, which takes about a second.

    The module defines `window.vegaEmbed`. It comes with the package vl-convert, so nothing is
    downloaded.
    """
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg]
