"""The viewer's JavaScript, style and page, from the files in `static/`."""

import re
from functools import cache
from importlib.resources import files

from rpscore.web.charts import chart_library

_SCRIPTS = "picture.js", "chart.js", "controls.js", "viewer.js", "transports.js"


def static_text(name: str) -> str:
    """Return the text of a file in `static/`."""
    return (files("rpscore.viewer") / "static" / name).read_text("utf-8")


@cache
def viewer_module() -> str:
    """Join the chart library and the viewer's scripts into one JavaScript module.

    A notebook's widget can load only one. The braces keep the library's names to itself.
    """
    scripts = (re.sub(r"(?m)^import .*\n", "", static_text(name)) for name in _SCRIPTS)
    return "\n".join(["{", chart_library(), "}", *scripts])
