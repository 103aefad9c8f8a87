"""Draws graphs as pictures, and compresses a picture into a given number of bytes."""

import io
import math
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from rpscore.plots.snapshot import node_positions
from rpscore.spaces.site_values import HashedArray

MAX_SIDE = 512  # pixels
_QUALITY = 60  # of WebP with loss, out of 100
_EFFORT = 20  # of WebP without loss, out of 100
_MIN_SIDE = 4
_GRAPH_SIDE = 480
# A spring layout costs about the square of the nodes, and never less than for this many.
_FEW_NODES = 100
_LAYOUT_WORK = 8 * 1000**2  # for one sweep


def _webp(image: Image.Image, is_lossless: bool) -> bytes:
    """Encode a picture as WebP, with settings that favour speed."""
    quality = _EFFORT if is_lossless else _QUALITY
    image.save(buffer := io.BytesIO(), "webp", lossless=is_lossless, quality=quality, method=2)
    return buffer.getvalue()


def compressed(
    image: Image.Image, most_bytes: int, keeps_colours: bool
) -> tuple[bytes, tuple[int, int] | None]:
    """Encode a picture in at most so many bytes: exactly if that fits, or else reduced.

    A picture that `keeps_colours` is reduced by leaving out rows and columns, so that every pixel
    still shows one species. Any other is averaged, and compressed with loss. Return the WebP file
    and, if the picture is not exact, its reduced width and height.
    """
    pixels, side = image.width * image.height, float(max(image.size))
    # Trying is slow, and only a nearly empty picture takes under a quarter of a bit for each pixel.
    data = _webp(image, is_lossless=True) if pixels <= 32 * most_bytes else b""
    if data and len(data) <= most_bytes:
        return data, None
    expected_bytes = len(data) if data and keeps_colours else pixels / 8
    side = min(MAX_SIDE, side, 0.95 * side * math.sqrt(most_bytes / expected_bytes))
    resampling = Image.Resampling.NEAREST if keeps_colours else Image.Resampling.BOX
    while True:
        width, height = (min(length, max(_MIN_SIDE, int(side))) for length in image.size)
        data = _webp(image.resize((width, height), resampling), is_lossless=keeps_colours)
        if len(data) <= most_bytes or side <= _MIN_SIDE:
            is_exact = keeps_colours and (width, height) == image.size
            return data, None if is_exact else (width, height)
        side *= 0.95 * math.sqrt(most_bytes / len(data))


class GraphPainter:
    """Draws the graphs of one sweep, with their nodes where `plot_snapshot` puts them.

    That layout is slow. So if a sweep has very many different graphs, the later ones are drawn with
    their nodes on a circle.
    """

    def __init__(self) -> None:
        self._laid_out: dict[HashedArray, np.ndarray] = {}
        self._work = 0

    def picture(self, edges: HashedArray, colours: np.ndarray) -> tuple[Image.Image, bool]:
        """Draw nodes in their RGB `colours`, as bytes. Also return whether they lie on a circle."""
        nodes = len(colours)
        if edges not in self._laid_out and self._work < _LAYOUT_WORK:
            self._laid_out[edges] = node_positions(edges, nodes)
            self._work += max(nodes, _FEW_NODES) ** 2
        angles = 2 * np.pi * np.arange(nodes) / nodes
        positions = self._laid_out.get(edges, np.stack([np.cos(angles), np.sin(angles)], 1))
        radius = min(10, 110 / math.sqrt(nodes))
        middle = (positions.min(0) + positions.max(0)) / 2
        scale = (_GRAPH_SIDE - 2 * radius - 4) / (np.ptp(positions, axis=0).max() or 1)
        pixels = _GRAPH_SIDE / 2 + scale * (positions - middle) * (1, -1)
        image = _edges_picture(edges, pixels.tobytes()).copy()
        pen = ImageDraw.Draw(image)
        for (x, y), colour in zip(pixels.tolist(), colours.tolist(), strict=True):
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour), "#4d4d4d")
        return image, edges not in self._laid_out


@lru_cache(maxsize=4)
def _edges_picture(edges: HashedArray, node_pixels: bytes) -> Image.Image:
    """Draw a graph's edges in grey. The nodes' positions come as bytes, which can be hashed."""
    image = Image.new("RGB", (_GRAPH_SIDE, _GRAPH_SIDE), "white")
    pen = ImageDraw.Draw(image)
    for ends in np.frombuffer(node_pixels).reshape(-1, 2)[edges.values].reshape(-1, 4).tolist():
        pen.line(ends, "#c8c8c8")
    return image
