"""Sorting, filtering and paging tables, and choosing a point by its row."""

import numpy as np
import pandas as pd
import pytest

from tests.report.reading import assert_shows, column, estimate, painted, section_of, snapshot

pytestmark = [pytest.mark.xdist_group("report"), pytest.mark.filterwarnings("ignore:sweep")]


@pytest.fixture
def table(page):
    """Return the table of the sweep "map", without a filter."""
    table = section_of(page, "map").locator(".table")
    table.get_by_role("searchbox").fill("")
    return table


@pytest.fixture
def stored(report):
    """Read the same table from its CSV file."""
    return pd.read_csv(report.path.parent / "tables/map.csv")


def sort_by(table, name, direction):
    """Press a column's heading until it says that the table is sorted in this direction."""
    heading = table.locator("th").nth(table.locator("th").all_text_contents().index(name))
    for _ in range(2):
        heading.locator("button").press("Enter")
        if heading.get_attribute("aria-sort") == direction:
            return
    pytest.fail(f"the table cannot be sorted in {direction} order")


def points_on_page(table):
    """Return the (L, mu, sigma) of each row that is shown."""
    return np.array([column(table, name) for name in ("L", "mu", "sigma")], float).T.tolist()


@pytest.mark.parametrize("direction", ["ascending", "descending"])
def test_sorting_and_paging_go_through_all_rows(table, stored, direction):
    sort_by(table, "vacancy_density", direction)
    expected = stored.sort_values(
        "vacancy_density", ascending=direction == "ascending", kind="stable"
    )
    points, texts = [], []
    for _ in range(6):
        points += points_on_page(table)
        texts += column(table, "vacancy_density")
        table.get_by_role("button", name="Next").press("Enter")
    assert points == expected[["L", "mu", "sigma"]].values.tolist()
    for text, (_, row) in zip(texts, expected.iterrows(), strict=True):
        assert_shows(text, *estimate(row, "vacancy_density"))
    assert table.locator(".count").inner_text() == "51 to 60 of 60 rows"


def test_numbers_are_not_sorted_as_text(table):
    sort_by(table, "L", "ascending")
    assert set(column(table, "L")) == {"9"}


@pytest.mark.parametrize(
    ("typed", "query"),
    [
        ("mu >= 2.5, L=12", "mu >= 2.5 and L == 12"),
        ("mu ≥ 5/2, L == 12, model = lattice, dim < 3", "mu >= 2.5 and L == 12"),
        ("D = 0.006173", "L == 9"),
        ("vacancy_density < 1e-1", "vacancy_density < 0.1"),
    ],
)
def test_a_filter_compares_the_numbers_of_all_rows(table, stored, typed, query):
    sort_by(table, "sigma", "descending")
    table.get_by_role("searchbox").press_sequentially(typed)
    expected = stored.query(query).sort_values("sigma", ascending=False, kind="stable")
    assert 0 < len(expected) < 60
    assert points_on_page(table) == expected[["L", "mu", "sigma"]].values.tolist()[:10]
    assert table.locator(".count").inner_text().endswith(f"{len(expected)} rows, out of 60")


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        ("lambda > 2", ". There is no column “lambda”"),
        ("mu = one", ". “one” is not a number"),
        ("dim = 3", ""),
    ],
)
def test_a_filter_that_is_not_understood_says_so(table, typed, reason):
    table.get_by_role("searchbox").fill(typed)
    assert table.locator(".count").inner_text() == f"0 rows, out of 60{reason}"


def test_a_filter_finds_text(page):
    table = section_of(page, "lines").locator(".table")
    table.get_by_role("searchbox").fill("CLOS")
    assert column(table, "boundary") == ["closed"] * 3
    table.get_by_role("searchbox").fill("nowhere")
    assert column(table, "boundary") == []


def test_a_sorted_row_selects_its_own_point_and_moves_the_slider(page, table, stored, report):
    section = section_of(page, "map")
    section.get_by_role("slider", name="L").fill("0")
    sort_by(table, "species_density_B", "descending")
    table.get_by_role("searchbox").fill("L = 12")
    table.locator("tbody tr").first.focus()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    rows = stored.query("L == 12").sort_values("species_density_B", ascending=False, kind="stable")
    run = report.results.run("map", **rows[["L", "mu", "sigma"]].iloc[2])
    np.testing.assert_array_equal(snapshot(section), painted(run["preview"].values))
    assert section.get_by_role("slider", name="L").get_attribute("aria-valuetext") == "12"
    assert table.locator("tbody tr").nth(2).get_attribute("aria-current") == "true"


def test_a_sweep_that_measures_nothing_shows_its_points_by_their_rows(page, report):
    section = section_of(page, "unmeasured")
    section.locator("tbody tr").last.click()
    run = report.results.run("unmeasured", mu=2)
    np.testing.assert_array_equal(snapshot(section), painted(run["state"].values[0, -1]))
