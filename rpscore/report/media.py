"""Puts figures, movies and data into the page, in forms that are compact and need no other file."""

import base64
import gzip
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from PIL import Image

from rpscore._disk import decoding, read_bytes, size_of
from rpscore.web.embedding import embedded_json

_LARGEST_FIGURE = 1500, 1200  # pixels
_QUALITY = 75  # of WebP, out of 100


def as_base64(data: bytes) -> str:
    """Write bytes as text that can stand anywhere in a page."""
    return base64.b64encode(data).decode()


def packed_json(value: Any) -> str:
    """Write a value as compressed JSON in base 64, which `unpack` in `browser/main.js` reads."""
    return as_base64(gzip.compress(embedded_json(value).encode(), 6, mtime=0))


def compact_figure(path: Path) -> str:
    """Return a smaller copy of a PNG figure, as a data URL."""
    content = io.BytesIO(read_bytes(path))
    with decoding(path), Image.open(content) as figure:
        figure.thumbnail(_LARGEST_FIGURE, Image.Resampling.LANCZOS)
        figure.convert("RGB").save(buffer := io.BytesIO(), "webp", quality=_QUALITY, method=2)
    return f"data:image/webp;base64,{as_base64(buffer.getvalue())}"


def movies_within(paths: Iterable[Path], room: float) -> dict[Path, str]:
    """Return the data URLs of as many WebM movies as fit into `room` bytes, the smallest first."""
    sizes = {path: size_of(path) for path in paths}
    movies = {}
    for path in sorted(sizes, key=sizes.__getitem__):
        room -= sizes[path] * 4 / 3  # base 64 takes four characters for three bytes
        if room >= 0:
            movies[path] = f"data:video/webm;base64,{as_base64(read_bytes(path))}"
    return movies
