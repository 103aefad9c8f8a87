"""Writes a figure as PNG and PDF, without the work that matplotlib would repeat or throw away."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from rpscore.plots import style

# These tables of a font choose and place glyphs. In a PDF, every glyph is already in its place.
_TYPESETTING_TABLES = "GDEF", "GPOS", "GSUB", "MATH", "kern"
_PNG_COMPRESSION = 3  # zlib's level


class _PlainTicks(ScalarFormatter):
    """A formatter whose tick labels are plain text, which is faster to draw than mathematics."""

    def get_offset(self) -> str:
        """Return the ticks' common factor as mathematics, so that its power of ten is raised."""
        self.set_useMathText(True)
        offset = super().get_offset()
        self.set_useMathText(False)
        return offset


def lay_out(figure: Figure) -> None:
    """Choose the figure's fonts and fix the positions of its axes, once for all formats."""
    style.find_fonts(figure)
    for axis in figure.findobj(Axis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_PlainTicks(useMathText=False))
    FigureCanvasAgg(figure)
    figure.set_dpi(style.DOTS_PER_INCH)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    # With any engine, even the one called "none", `savefig` draws the figure twice.
    with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def write_png(figure: Figure, path: Path) -> None:
    """Write a figure that has been laid out, as an opaque picture."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = canvas.buffer_rgba()
    picture = Image.frombytes("RGB", pixels.shape[1::-1], pixels, "raw", "RGBX")
    picture.save(path, "png", compress_level=_PNG_COMPRESSION, dpi=(figure.dpi, figure.dpi))


def write_pdf(figure: Figure, path: Path) -> None:
    """Write a figure that has been laid out. The file has no date, so its bytes are repeatable."""
    with _fonts_without_typesetting():
        figure.savefig(path, format="pdf", dpi=figure.dpi, metadata={"CreationDate": None})


@contextmanager
def _fonts_without_typesetting() -> Iterator[None]:
    """Drop the typesetting tables from each font that matplotlib opens in order to embed it.

    Cutting those tables down to the glyphs in use would take longer than drawing the figure, and
    matplotlib has no setting for it.
    """
    from fontTools import subset

    load_font = subset.load_font

    def load_without_tables(*arguments: Any, **options: Any) -> Any:
        """Load a font as fontTools does, and delete the tables that choose and place glyphs."""
        font = load_font(*arguments, **options)
        for table in _TYPESETTING_TABLES:
            if table in font:
                del font[table]
        return font

    subset.load_font = load_without_tables
    try:
        yield
    finally:
        subset.load_font = load_font
