"""The page's JavaScript and style sheet, and the policy that lets a browser run nothing else."""

import gzip
import hashlib
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup

from rpscore._disk import decoding, read_bytes
from rpscore._files import cache_folder, source_fingerprint
from rpscore.errors import StoreError
from rpscore.report.media import as_base64
from rpscore.store.atomic import replacing
from rpscore.web.charts import chart_library
from rpscore.web.embedding import embedded_script

_SOURCES = Path(__file__).parent / "browser"
_MODULES = "elements", "legend", "table", "chart", "point", "explorer", "main"
_STYLES = "page", "explorer", "table"
_IMPORT = re.compile(r"^import .*\n", re.MULTILINE)


def style_sheet() -> Markup:
    """Return the page's CSS."""
    return Markup("".join((_SOURCES / f"{name}.css").read_text("utf-8") for name in _STYLES))


def page_scripts() -> list[Markup]:
    """Return the plotting library, and the page's own modules joined into one without imports."""
    modules = "\n".join((_SOURCES / f"{name}.js").read_text("utf-8") for name in _MODULES)
    return [embedded_script(_cached_library()), embedded_script(_IMPORT.sub("", modules))]


def security_policy(scripts: list[Markup]) -> str:
    """Write the Content-Security-Policy that allows only these scripts, and no fetching."""
    hashes = (as_base64(hashlib.sha256(script.encode()).digest()) for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:;"
        " media-src data:; base-uri 'none'; form-action 'none'"
    )


def _cached_library() -> str:
    """Return the plotting library from the user's cache, since building it takes a second or two.

    A copy that is absent or fails gzip's checksum is built again. A failing cache is ignored.
    """
    if not (folder := cache_folder()):
        return chart_library()
    name = f"charts-{version('vl-convert-python')}-{source_fingerprint('web/charts.py')}.js.gz"
    with suppress(StoreError), decoding(folder / name):
        if library := gzip.decompress(read_bytes(folder / name)):
            return library.decode()
    with suppress(StoreError, OSError), replacing(folder / name) as temporary:
        temporary.write_bytes(gzip.compress(chart_library().encode(), 1))
    return chart_library()
