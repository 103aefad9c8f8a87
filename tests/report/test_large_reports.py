"""What does not fit into a report is reduced or left out, and the page says so."""

import numpy as np
import pytest

from rpscore.report.explorer import allowance, line_charts
from rpscore.report.explorer.allowance import Allowance, allowance_for
from rpscore.report.media import movies_within
from tests.report.conftest import QUICK
from tests.report.reading import (
    assert_shows,
    at_time,
    estimate,
    opened,
    painted,
    reported,
    section_of,
    settled,
    snapshot,
    tooltip_at,
)

pytestmark = pytest.mark.filterwarnings("ignore:sweep")


@pytest.mark.parametrize("points", [1, 50, 400, 1500, 4000, 10_000, 21_000, 21_001, 10**6])
def test_the_allowances_of_all_points_add_up_to_under_30_megabytes(points):
    """Compressed, a density takes about 2.5 bytes, and a curve's value with its interval 18."""
    room = allowance_for(points)
    snapshots = np.ceil(points / room.every) * (room.picture_bytes + 2.5 * room.densities)
    assert 4 / 3 * (snapshots + 18 * room.curve_values * points / room.every) < 28e6
    assert (room.every == 1) == (points <= 21_000)


def test_what_is_reduced_or_left_out_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(allowance, "_ALLOWANCES", {2: Allowance(300, 30, 1)})
    monkeypatch.setattr(line_charts, "_MIN_CURVE_VALUES", 400)
    sweep = QUICK | {"L": 60, "mu": [1, 2, 3], "measure": "density_series", "samples": 200}
    results = reported(tmp_path, {"sweeps": {"s": sweep}}, monkeypatch)
    with opened(tmp_path / "report.html") as page:
        section = section_of(page, "s")
        assert "only 2 of the 3 points" in section.locator(".remarks").inner_text()
        section.locator("tbody tr").nth(1).click()
        assert section.locator("h3").inner_text() == "μ = 2" and not section.locator("img").count()
        for part in (".snapshot", ".series"):
            assert "did not fit" in section.locator(part).inner_text()
            assert "Open this run in Python" in section.locator(part).inner_text()

        section.locator("tbody tr").nth(2).click()
        run, pixels = results.run("s", mu=3), snapshot(section)
        side = len(pixels)
        assert f"from 60 × 60 to {side} × {side}" in section.locator(".snapshot").inner_text()
        kept = ((np.arange(side) + 0.5) * 60 / side).astype(int)
        assert (pixels == painted(run["preview"].values)[kept][:, kept]).all(-1).mean() > 0.8
        assert f"10 of its {run.sizes['time']} times" in section.locator(".series").inner_text()
        series = settled(section.locator(".series .chart"))
        for key in ["ArrowRight"] * 11:
            series.press(key)
        title, value = series.locator(".tooltip").inner_text().splitlines()[:2]
        assert title == "A, at t = 4"
        assert_shows(value, run["density"].values[0, -1, 0])


def test_a_chart_with_many_rows_is_a_canvas_that_still_answers(tmp_path, monkeypatch):
    sweep = {"model": "rate_equations", "time": 20, "samples": 500, "mu": [1, 2, 3, 4, 5]}
    game = {"species": ["X"], "reactions": ["X -> 0 at 0.02 * mu"]}
    sweep |= {"game": game, "densities": [0.5], "measure": "density_series"}
    curves = reported(tmp_path, {"sweeps": {"s": sweep}}, monkeypatch).sweeps["s"]
    with opened(tmp_path / "report.html") as page:
        chart = section_of(page, "s").locator(".measured .chart")
        box = chart.locator("canvas").bounding_box()
        title, subject, value = tooltip_at(chart, (box["x"] + box["width"] - 20, box["y"] + 125))[
            :3
        ]
    time = float(subject.rpartition(" = ")[2])
    assert title == "μ = 1" and time > 18
    point = at_time(curves.sel(mu=1, species="X"), time)
    assert_shows(value, estimate(point, "density_series")[0])


def test_the_smallest_movies_are_embedded_first(tmp_path):
    for size in (900, 300, 600):
        (tmp_path / f"{size}.webm").write_bytes(bytes(size))
    assert {path.stem for path in movies_within(tmp_path.iterdir(), 1250)} == {"300", "600"}
