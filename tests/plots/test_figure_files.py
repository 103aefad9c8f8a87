"""The files of a figure show what matplotlib itself would save, with less work."""

import re
import subprocess
import sys
import zlib
from io import BytesIO

import numpy as np
import pytest
import xarray as xr
from fontTools.ttLib import TTFont
from PIL import Image

from rpscore.plots import snapshot, style
from rpscore.plots.figure_files import lay_out
from rpscore.plots.sweep_figures import CaptionedFigure, save


@pytest.fixture
def figure():
    with style.styled():
        figure, (ax,) = style.panels()
        ax.plot([-1, 0, 1], [1e-6, 3e-6, 2e-6])
        ax.set(xlabel="AVAST office $D$")
        yield figure


def test_the_png_has_the_pixels_that_matplotlib_saves(figure, tmp_path):
    png, _ = save(CaptionedFigure("a", "", figure), tmp_path)
    figure.savefig(tmp_path / "b.png")
    with Image.open(png) as written, Image.open(tmp_path / "b.png") as expected:
        assert np.array_equal(written, expected.convert("RGB"))
        assert written.info["dpi"] == expected.info["dpi"]


def test_a_figure_is_drawn_once_for_each_format(figure, tmp_path):
    draws = []
    figure.canvas.mpl_connect("draw_event", draws.append)
    save(CaptionedFigure("a", "", figure), tmp_path)
    assert len(draws) == 2


def test_ticks_are_plain_text_and_their_factor_is_mathematics(figure):
    lay_out(figure)
    (ax,) = figure.axes
    assert ax.get_xticklabels()[1].get_text().startswith("\N{MINUS SIGN}1.0")
    assert not any("$" in label.get_text() for label in ax.get_yticklabels())
    assert "10^{" in ax.yaxis.get_offset_text().get_text()


def test_a_pdf_embeds_truetype_fonts_without_their_typesetting_tables(figure, tmp_path):
    """This fails if matplotlib no longer opens fonts through `fontTools.subset.load_font`."""
    _, pdf = save(CaptionedFigure("a", "", figure), tmp_path)
    streams = re.findall(rb"/Length1 .*?stream\n(.*?)\nendstream", pdf.read_bytes(), re.DOTALL)
    fonts = [TTFont(BytesIO(zlib.decompress(stream))) for stream in streams]
    assert fonts
    assert all("glyf" in font and "GPOS" not in font and "GSUB" not in font for font in fonts)


@pytest.mark.parametrize("most_bytes", [1, 100, 10**6])
def test_every_frame_is_read_however_many_fit_in_memory(most_bytes, monkeypatch):
    monkeypatch.setattr(snapshot, "_MAX_BYTES_READ", most_bytes)
    frames = xr.DataArray(np.arange(28).reshape(7, 4), dims=("frame", "x"))
    assert np.array_equal(list(snapshot.each_frame(frames)), frames)


def test_drawing_imports_neither_pyplot_nor_statistics():
    code = "import sys, rpscore.plots.sweep_figures; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib.pyplot", "scipy.stats", "seaborn", "numba"} & set(modules)
