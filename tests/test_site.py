"""The manual as the site that `make docs` has built, opened from its files in a browser."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from manual.pages import DOCS, ROOT
from tests.browser import NARROW, browser_page
from tests.running import only_with

SITE = ROOT / "build" / "manual"
pytestmark = only_with("site", "it needs Chromium, and `make docs` before it")

WHAT_IS_ON_A_PAGE = """() => ({
    links: [...document.querySelectorAll("a[href]")].map(link => link.href),
    anchors: [...document.querySelectorAll("[id]")].map(element => element.id),
    broken: [...document.images].filter(image => !image.naturalWidth).map(image => image.src),
    formulas: document.querySelectorAll(".math").length,
    typeset: document.querySelectorAll(".math mjx-container svg").length,
    mistyped: document.querySelectorAll("[data-mml-node=merror], .math [fill=red]").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
})"""


def test_every_page_works_offline_on_a_narrow_screen_and_its_links_lead_somewhere():
    """`browser_page` checks that no page logs an error or asks another machine for anything."""
    sources = [path for ending in ("md", "ipynb") for path in DOCS.rglob(f"*.{ending}")]
    found = {}
    with browser_page(NARROW) as page:
        for path in (SITE / source.relative_to(DOCS).with_suffix(".html") for source in sources):
            page.goto(path.as_uri())
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            found[path] = content = page.evaluate(WHAT_IS_ON_A_PAGE)
            assert content["typeset"] == content["formulas"], path
            assert (content["broken"], content["mistyped"], content["overflow"]) == ([], 0, 0), path
    assert sum(content["typeset"] for content in found.values()) > 100

    for path, content in found.items():
        for link in map(urlsplit, content["links"]):
            if link.scheme == "file":
                target = Path(unquote(link.path))
                assert target.is_file(), path
                assert target.is_relative_to(SITE), path
                if link.fragment and target in found:
                    assert unquote(link.fragment) in found[target]["anchors"], (path, link)


@pytest.mark.parametrize(
    ("words", "title"),
    [("sbatch", "Run on a cluster"), ("jackknife", "How far to trust a number")],
)
def test_the_search_finds_a_page_without_a_server(words, title):
    with browser_page() as page:
        page.goto((SITE / "index.html").as_uri())
        page.get_by_role("textbox", name="Search").fill(words)
        page.keyboard.press("Enter")
        page.locator("#search-results").get_by_role("link", name=title).wait_for()


def test_each_notebook_shows_its_figures_and_can_be_downloaded():
    notebooks = sorted(DOCS.glob("tutorial/*.ipynb"))
    assert len(notebooks) == 3
    with browser_page() as page:
        for notebook in notebooks:
            page.goto((SITE / "tutorial" / f"{notebook.stem}.html").as_uri())
            assert page.locator(".cell_output img").count() >= 3
            assert page.locator(".cell_output .stderr").count() == 0
            link = page.get_by_role("link", name="Download this notebook").get_attribute("href")
            assert (SITE / "tutorial" / link).read_bytes() == notebook.read_bytes()
