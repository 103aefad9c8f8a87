"""The page's JavaScript and style sheet, and the policy that lets a browser run nothing else."""

import hashlib
from pathlib import Path

from markupsafe import Markup

from rpscore.report.media import as_base64
from rpscore.web.charts import chart_library
from rpscore.web.embedding import embedded_script, joined_modules

_SOURCES = Path(__file__).parent / "browser"
_MODULES = "elements", "legend", "table", "chart", "point", "explorer", "main"
_STYLES = "page", "explorer", "table"


def style_sheet() -> Markup:
    """Return the page's CSS."""
    return Markup("".join((_SOURCES / f"{name}.css").read_text("utf-8") for name in _STYLES))


def page_scripts() -> list[Markup]:
    """Return the plotting library, and the page's own modules joined into one without imports."""
    modules = ((_SOURCES / f"{name}.js").read_text("utf-8") for name in _MODULES)
    return [embedded_script(chart_library()), embedded_script(joined_modules(modules))]


def security_policy(scripts: list[Markup]) -> str:
    """Write the Content-Security-Policy that allows only these scripts, and no fetching."""
    hashes = (as_base64(hashlib.sha256(script.encode()).digest()) for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:;"
        " media-src data:; base-uri 'none'; form-action 'none'"
    )
