"""Puts data and scripts into the `<script>` elements of a page."""

import json
import re
from collections.abc import Iterable
from typing import Any

from markupsafe import Markup


def embedded_json(value: Any) -> Markup:
    """Write a value as JSON that cannot end its `<script>` element, whatever text it holds.

    JSON has no NaN, so the caller must have replaced that with None.
    """
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def joined_modules(sources: Iterable[str]) -> str:
    """Join JavaScript modules into one, without the lines by which they import one another."""
    return "\n".join(re.sub(r"(?m)^import .*\n", "", source) for source in sources)


def embedded_script(source: str) -> Markup:
    """Return JavaScript in a form that a browser does not mistake for the end of its element."""
    return Markup(re.sub(r"<(?=/script|!--)", r"\\x3c", source, flags=re.IGNORECASE))
