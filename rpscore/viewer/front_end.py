"""The viewer's JavaScript, style and page, from the files in `static/`."""

from functools import cache
from importlib.resources import files

from rpscore.web.charts import chart_library
from rpscore.web.embedding import joined_modules

_SCRIPTS = "picture.js", "chart.js", "controls.js", "viewer.js", "transports.js"


def static_text(name: str) -> str:
    """Return the text of a file in `static/`."""
    return (files("rpscore.viewer") / "static" / name).read_text("utf-8")


@cache
def viewer_module() -> str:
    """Join the chart library and the viewer's scripts into one JavaScript module.

    A notebook's widget can load only one. The braces keep the library's names to itself.
    """
    return "\n".join(["{", chart_library(), "}", joined_modules(map(static_text, _SCRIPTS))])
