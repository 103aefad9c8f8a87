"""The report's snapshots, against what `plot_snapshot` draws and within their allowance."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import rpscore
from rpscore.report.explorer.pictures import compressed
from tests.browser import pixels_of
from tests.report.reading import painted, section_of

pytestmark = [pytest.mark.xdist_group("report"), pytest.mark.filterwarnings("ignore:sweep")]


def printed(run):
    """Draw a run with `plot_snapshot`, and return the axes and the figure's pixels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure := Figure((8, 8)))
    ax = rpscore.plot_snapshot(run, ax=figure.add_subplot())
    canvas.draw()
    return ax, np.asarray(canvas.buffer_rgba())[..., :3].astype(int)


def on_screen(section):
    """Take a screenshot of a section's snapshot."""
    section.locator(".snapshot img").evaluate("image => image.decode()")
    return pixels_of(section.locator(".picture").screenshot())


def colours_at(pixels, shares):
    """Return the colours at places (x, y) that are shares of a picture, from its lower left."""
    height, width = pixels.shape[:2]
    return pixels[((1 - shares[:, 1]) * height).astype(int), (shares[:, 0] * width).astype(int)]


@pytest.mark.parametrize("sweep", ["plane", "oblique", "chain", "cube", "field"])
def test_each_site_is_on_the_screen_where_plot_snapshot_puts_it(page, report, sweep):
    ax, expected = printed(report.results.run(sweep))
    image, section = ax.images[0], section_of(page, sweep)
    (rows, columns), (left, right, bottom, top) = image.get_array().shape[:2], image.get_extent()
    x = left + (right - left) * (np.arange(columns) + 0.5) / columns
    y = bottom + (top - bottom) * (np.arange(rows) + 0.5) / rows
    sites = image.get_transform().transform(np.stack(np.meshgrid(x, y), -1).reshape(-1, 2))
    expected = colours_at(expected, ax.figure.transFigure.inverted().transform(sites))
    shares, screen = ax.transAxes.inverted().transform(sites), on_screen(section)
    assert np.abs(colours_at(screen, shares) - expected).max() <= 2
    for mirrored in (screen[::-1], screen[:, ::-1]):
        assert np.abs(colours_at(mirrored, shares) - expected).max() > 50
    legend = [text.get_text() for text in ax.get_legend().texts]
    assert section.locator(".snapshot .key").all_text_contents() == legend
    assert "reduced" not in section.locator(".snapshot").inner_text()
    if sweep == "chain":
        labels = section.locator(".times span")
        assert labels.all_text_contents() == [f"{bottom:g}", "time t", f"{top:g}"]
        assert labels.first.bounding_box()["y"] > labels.last.bounding_box()["y"]
    else:
        assert screen.shape[0] / screen.shape[1] == pytest.approx(
            ax.bbox.height / ax.bbox.width, 0.01
        )
        assert f"at t = {ax.get_xlabel().split()[-1]}." in section.locator(".snapshot").inner_text()


def test_each_node_of_a_graph_is_where_plot_snapshot_puts_it(page, report):
    nodes = printed(report.results.run("graph"))[0].collections[-1]
    places, expected = np.array(nodes.get_offsets()), 255 * nodes.get_facecolors()[:, :3]
    shares = (
        0.5 + 0.95 * (places - (places.min(0) + places.max(0)) / 2) / np.ptp(places, axis=0).max()
    )
    assert len(np.unique(expected, axis=0)) > 1
    assert np.abs(colours_at(on_screen(section_of(page, "graph")), shares) - expected).max() <= 2


@pytest.mark.parametrize("keeps_colours", [True, False])
@pytest.mark.parametrize("shape", [(64, 64), (1000, 1000), (1, 1000), (700, 40)])
@pytest.mark.parametrize("most_bytes", [200, 1000])
def test_noise_is_reduced_until_it_fits(shape, most_bytes, keeps_colours):
    colours = painted(np.random.default_rng(0).integers(4, size=shape))
    data, size = compressed(Image.fromarray(colours.astype(np.uint8)), most_bytes, keeps_colours)
    decoded = pixels_of(data)
    assert most_bytes / 4 < len(data) <= most_bytes
    assert np.array_equal(decoded, colours) == (size is None)
    assert size in (None, decoded.shape[1::-1])
    if keeps_colours:
        assert len(np.unique(decoded.reshape(-1, 3), axis=0)) == 4
