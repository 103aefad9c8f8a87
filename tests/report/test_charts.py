"""Hovering, clicking, dragging and typing on the charts, against the stored numbers."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tests.browser import NARROW, WIDE
from tests.report.conftest import RATES
from tests.report.reading import (
    assert_shows,
    at_time,
    cells,
    estimate,
    markers,
    middles,
    painted,
    section_of,
    settled,
    snapshot,
    tooltip_at,
)

pytestmark = [pytest.mark.xdist_group("report"), pytest.mark.filterwarnings("ignore:sweep")]
LINE_COLOURS = {"A": "#D55E00", "B": "#C9B800", "C": "#0072B2"}


def showing(page, sweep, measurement=None, **settings):
    """Choose a measurement and set sliders to steps. Return the sweep's section and its chart."""
    section = section_of(page, sweep)
    if measurement:
        section.get_by_role("combobox", name="Show").select_option(label=measurement)
    for name, step in settings.items():
        section.get_by_role("slider", name=name).fill(str(step))
    return section, settled(section.locator(".measured .chart"))


def assert_point_is_shown(section, run):
    """Check the snapshot of a section against a stored run."""
    np.testing.assert_array_equal(snapshot(section), painted(run["preview"].values))


def test_each_cell_of_a_map_has_its_stored_value_and_colour(page, report):
    _, chart = showing(page, "map", "vacancy_density", L=0)
    sweep, grid = report.results.sweeps["map"], cells(chart)
    values = sweep["vacancy_density"]
    assert grid.shape == (6, 5, 2)
    for column, row in [(0, 0), (5, 0), (1, 4), (3, 2)]:
        point = sweep.sel(L=9).isel(mu=column, sigma=row)
        title, value = tooltip_at(chart, grid[column, row] + 12)[:2]
        assert set(title.split(", ")) == {"L = 9", f"μ = {point.mu:g}", f"σ = {point.sigma:g}"}
        assert_shows(value, *estimate(point, "vacancy_density"))
        share = (point["vacancy_density"] - values.min()) / (values.max() - values.min())
        script = "([x, y]) => document.elementFromPoint(x, y).getAttribute('fill')"
        colour = page.evaluate(script, grid[column, row].tolist())
        assert colour == to_hex(colormaps["viridis"](float(share)))
    assert not tooltip_at(chart, (chart.bounding_box()["x"] + 3, grid[0, 0, 1]))


def test_a_click_shows_that_points_snapshot_and_series(page, report):
    section, chart = showing(page, "map", "vacancy_density", L=1)
    series = section.locator(".series .chart")
    for column, row in [(4, 1), (0, 3)]:
        page.mouse.click(*cells(chart)[column, row])
        run = report.results.run("map", L=12, mu=RATES[column], sigma=RATES[row])
        assert_point_is_shown(section, run)
        for species, colour in LINE_COLOURS.items():
            stored = run["density"].sel(replica=0, species=species)
            path = (
                settled(series).locator(f'.mark-line path[stroke="{colour}" i]').get_attribute("d")
            )
            x, y = np.array([step.split(",") for step in path[1:].split("L")], float).T
            assert np.corrcoef(x, run["time"])[0, 1] > 0.9999
            assert np.corrcoef(y, stored)[0, 1] < -0.9999
        title, value = tooltip_at(series, markers(series, LINE_COLOURS["B"])[-1])[:2]
        species, time = title.split(", at t = ")
        assert_shows(value, run["density"].sel(replica=0, species=species, time=float(time)).item())
        code = section.locator(".code").text_content()
        assert eval(code, {"results": report.results}).attrs["identity"] == run.attrs["identity"]


def test_dragging_a_slider_changes_the_map_and_the_selected_point(page, report):
    section, chart = showing(page, "map", "species_density", L=0)
    section.get_by_role("combobox", name="species").select_option(label="C")
    page.mouse.click(*cells(chart)[2, 3])
    box = section.get_by_role("slider", name="L").bounding_box()
    page.mouse.move(box["x"] + 8, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=5)
    page.mouse.up()
    point = {"L": 12, "mu": 1.5, "sigma": 2}
    assert_point_is_shown(section, report.results.run("map", **point))
    _, species, value = tooltip_at(chart, cells(chart)[2, 3])[:3]
    assert species == "C"
    assert_shows(value, *estimate(report.results.sweeps["map"].sel(point), "species_density_C"))


def test_the_keyboard_alone_reaches_a_snapshot(page, report):
    section, chart = showing(page, "map", "vacancy_density", L=0)
    section.get_by_role("combobox", name="Show").focus()
    keys = ["Tab", "ArrowRight", "Tab", *["ArrowLeft", "ArrowDown"] * 6]
    for key in [*keys, "ArrowRight", "ArrowRight", "ArrowRight", "ArrowUp"]:
        page.keyboard.press(key)
    point = {"L": 12, "mu": 2, "sigma": 1}
    assert_point_is_shown(section, report.results.run("map", **point))
    value = chart.locator(".tooltip").inner_text().splitlines()[1]
    assert_shows(value, *estimate(report.results.sweeps["map"].sel(point), "vacancy_density"))


def test_lines_of_species_differ_without_colour_and_lie_on_a_log_axis(page, report):
    section, chart = showing(page, "lines", "species_density")
    section.get_by_role("combobox", name="boundary").select_option(label="closed")
    for marks, attribute in ((".mark-line", "stroke-dasharray"), (".mark-symbol", "d")):
        script = f"all => all.map(one => one.getAttribute('{attribute}'))"
        assert len(set(settled(chart).locator(f"{marks} path").evaluate_all(script))) == 3
    for species in "AC":
        section.locator(".measured").get_by_role("checkbox", name=species, exact=True).uncheck()
    found = markers(chart)
    assert len(found) == 3 and np.diff(found[:, 0], 2) == pytest.approx(0, abs=0.1)
    for pixel, mu in zip(found, (0.1, 1, 10), strict=True):
        point = report.results.sweeps["lines"].sel(mu=mu, boundary="closed")
        assert_shows(tooltip_at(chart, pixel)[2], *estimate(point, "species_density_B"))


def test_a_curve_gives_its_values_on_both_axes_of_time(page, report):
    section, chart = showing(page, "lines", "density_series", **{"μ": 2})
    section.get_by_role("combobox", name="boundary").select_option(label="periodic")
    curve = report.results.sweeps["lines"].sel(mu=10, boundary="periodic")
    places = []
    for is_logarithmic in (False, True):
        section.get_by_role("checkbox", name="logarithmic time").set_checked(is_logarithmic)
        places.append(markers(chart, LINE_COLOURS["C"])[-3])
        _, subject, value = tooltip_at(chart, places[-1])[:3]
        species, time = subject.split(", at time t = ")
        point = at_time(curve.sel(species=species), time)
        assert_shows(value, *estimate(point, "density_series"))
    assert places[1][0] > places[0][0] + 20


def test_a_missing_value_is_a_cross_that_gives_its_reason(page, report):
    section, chart = showing(page, "lines", "extinction_time")
    crosses = middles(chart.locator(".mark-symbol path"))
    assert len(crosses) == 6
    lines = tooltip_at(chart, crosses[0])
    assert lines[1] == "mean extinction time: no value"
    assert "outlived" in lines[2] and lines[2] in report.results.tables["lines"]["note"][2]
    assert "outlived" in section.locator(".remarks").inner_text()


def test_further_clicks_go_through_points_that_coincide(page):
    section, chart = showing(page, "lines", "extinction_time")
    cross, titles = middles(chart.locator(".mark-symbol path"))[0], set()
    for _ in range(2):
        page.mouse.click(*cross)
        titles.add(frozenset(section.locator("h3").inner_text().split(", ")))
    assert titles == {frozenset({"μ = 0.1", f"boundary = {end}"}) for end in ("periodic", "closed")}


def test_a_ragged_list_of_points_has_a_marker_for_each_and_none_for_its_gap(page, report):
    section, chart = showing(page, "ragged")
    assert chart.locator(".mark-symbol path").count() == 5
    table, seen = report.results.tables["ragged"].set_index(["sigma", "mu"]), set()
    for pixel in markers(chart):
        page.mouse.click(*pixel)
        title, value = tooltip_at(chart, pixel)[:2]
        named = dict(part.split(" = ") for part in title.split(", "))
        seen.add(point := (float(named["σ"]), float(named["μ"])))
        assert_shows(value, *estimate(table.loc[point], "vacancy_density"))
        assert_point_is_shown(section, report.results.run("ragged", sigma=point[0], mu=point[1]))
    assert seen == set(table.index)


def test_the_corners_of_a_ternary_diagram_are_those_of_print(page, report):
    _, chart = showing(page, "simplex")
    found, sweep = markers(chart), report.results.sweeps["simplex"]
    for pixel, largest in ((found[0], "a"), (found[-1], "b"), (found[found[:, 1].argmin()], "c")):
        title, survivors, share = tooltip_at(chart, pixel)[:3]
        assert f"{largest} = 0.6" in title
        point = sweep.isel(point=sweep[largest].argmax("point"))
        commonest = point.isel(survivor_set=point["survivor_sets"].argmax("survivor_set"))
        assert survivors == f"survivors: {commonest['survivor_set'].item()}"
        assert_shows(share, *estimate(commonest, "survivor_sets"))


def test_what_was_not_kept_is_explained(page):
    mixed, extinction = section_of(page, "mixed"), section_of(page, "extinction")
    assert "no space" in mixed.locator(".snapshot").inner_text()
    assert not mixed.locator("img").count() and mixed.locator(".series .mark-line").count() == 3
    assert "Set `samples" in extinction.locator(".series").inner_text()
    assert not extinction.locator(".series .chart").is_visible()


def test_the_answers_come_first_and_every_control_has_a_name(page):
    assert page.locator("h2").all_text_contents()[:3] == ["Scorecard", "level", "map"]
    assert page.locator("#analysis-1 img").evaluate("image => image.naturalWidth") > 500
    tree = page.locator("main").aria_snapshot()
    for role in ("slider", "combobox", "checkbox", "searchbox", "button", "application"):
        assert tree.count(f'{role} "') == page.get_by_role(role).count() > 0, role


def test_a_narrow_window_needs_no_scrolling_sideways_and_still_answers(page, report):
    page.set_viewport_size(NARROW)
    try:
        section, chart = showing(page, "map", "vacancy_density", L=0)
        page.wait_for_timeout(500)
        assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]
        chart.scroll_into_view_if_needed()
        page.mouse.click(*cells(chart)[5, 4])
        box = chart.locator(".tooltip").bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= NARROW["width"]
        assert_point_is_shown(section, report.results.run("map", L=9, mu=3, sigma=2.5))
    finally:
        page.set_viewport_size(WIDE)
        page.wait_for_timeout(500)
