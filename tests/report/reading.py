"""Writes reports quickly, and reads what a browser shows of them as a person would."""

import base64
import re
from contextlib import contextmanager

import numpy as np

import rpscore
from rpscore.bookkeeping.completion import Completion
from rpscore.jobs import draw
from rpscore.sweep.plan import Plan
from tests.browser import WIDE, browser_page, pixels_of
from tests.running import run_job, tabulate

_PLAIN_DIGITS = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")


def reported(folder, config, monkeypatch=None):
    """Run a config's jobs in this process, and open its results.

    With `monkeypatch`, the sweeps' figures for print are left out, as they take most of the time.
    """
    if monkeypatch:
        monkeypatch.setattr(draw, "sweep_figures", lambda *_: ())
    config = config | {"results": str(folder)}
    tabulate(Plan(config))
    job_table, _ = Completion(Plan(config)).start()
    for kind in ("draw", "score", "report"):
        for name in job_table.steps[kind]:
            run_job(job_table, kind, name)
    return rpscore.open_results(folder)


@contextmanager
def opened(report, window=WIDE):
    """Yield a report's page once it is ready. It must ask for no file but itself."""
    with browser_page(window) as page:
        page.set_default_timeout(20_000)
        load(page, report)
        yield page
        assert {url for url in page.requests if not url.startswith("data:")} == {
            report.as_uri()[:200]
        }


def load(page, report):
    """Open a report afresh, and wait until it has drawn all its sections."""
    page.goto(report.as_uri())
    page.locator("body.ready").wait_for(timeout=90_000)


def section_of(page, title):
    """Return the section with this heading, once its drawing has settled."""
    section = page.locator("section").nth(page.locator("h2").all_text_contents().index(title))
    section.locator("h2").evaluate("heading => heading.scrollIntoView()")
    return settled(section)


def settled(locator):
    """Wait for two frames of the browser, by which Vega has drawn a small chart."""
    locator.evaluate(
        "() => new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))"
    )
    return locator


def look_at_every_chart(page):
    """Show each chart of a report, check that a key reads a value off it, and count the charts."""
    count = 0
    for part in page.locator(".measured:visible").all():
        chart, options = part.locator(".chart"), part.locator(".choice option").count()
        for index in range(options or 1):
            if options:
                part.locator(".choice select").select_option(index=index)
            settled(chart).press("ArrowRight")
            assert ": " in chart.locator(".tooltip:visible").inner_text()
            count += 1
    return count


def middles(marks):
    """Return the middle of each of these elements on the screen, as rows (x, y)."""
    script = "all => all.map(one => one.getBoundingClientRect().toJSON())"
    boxes = marks.evaluate_all(script)
    return np.array([[box["x"] + box["width"] / 2, box["y"] + box["height"] / 2] for box in boxes])


def markers(chart, colour=None):
    """Return the middles of a chart's filled markers, or of those of one colour, left to right."""
    selector = f'.mark-symbol path[fill="{colour}" i]' if colour else ".mark-symbol path[fill]"
    return np.array(sorted(middles(settled(chart).locator(selector)).tolist()))


def cells(chart):
    """Return the middles of a map's cells, as an array with the axes (column, row upwards, 2)."""
    found = middles(settled(chart).locator(".mark-rect path")).round(1)
    columns, rows = np.unique(found[:, 0]), np.unique(found[:, 1])[::-1]
    assert len(found) == len(columns) * len(rows)
    return np.stack(np.meshgrid(columns, rows, indexing="ij"), -1)


def tooltip_at(chart, pixel):
    """Move the mouse to a pixel, and return the lines of the chart's tooltip."""
    chart.page.mouse.move(*map(float, pixel))
    tooltip = chart.locator(".tooltip")
    return tooltip.inner_text().splitlines() if tooltip.is_visible() else []


def assert_shows(text, *numbers):
    """Check that a text ends with this value and its interval, to the last digit that it shows."""
    text = text.rpartition(": ")[2].translate(_PLAIN_DIGITS)
    power = re.search(r"×10(-?\d+)", text)
    unit = 10.0 ** int(power[1]) if power else 1
    shown = re.findall(r"-?[\d.]+", re.sub(r"×10-?\d+", "", text))
    assert len(shown) == len(numbers), text
    for digits, number in zip(shown, numbers, strict=True):
        last_place = 10.0 ** -len(digits.partition(".")[2]) if float(digits) else 0.01
        assert abs(float(digits) - number / unit) <= 0.5001 * last_place, (text, numbers)


def estimate(row, name):
    """Return a value and the ends of its interval, from a row of a table or a dataset's point."""
    return [float(row[name + end]) for end in ("", "_low", "_high")]


def at_time(curve, time):
    """Select from one grid point's curves the values at a time, as a tooltip has written it."""
    (index,) = np.flatnonzero(np.isclose(curve["t"], float(time), 1e-4))
    return curve.isel({curve["t"].dims[0]: index})


def snapshot(section):
    """Return the pixels of a section's snapshot as the browser has decoded them, top row first."""
    script = """async image => {
        await image.decode();
        const canvas = document.createElement("canvas");
        [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
        canvas.getContext("2d").drawImage(image, 0, 0);
        return canvas.toDataURL();
    }"""
    url = section.locator(".snapshot img").evaluate(script)
    return pixels_of(base64.b64decode(url.partition(",")[2]))


def painted(states):
    """Colour a lattice of up to three species as the manual says, with its first row lowest."""
    return np.array([[0, 0, 0], [213, 94, 0], [240, 228, 66], [0, 114, 178]])[states[::-1]]


def column(table, name):
    """Return the texts of one column of a table's present page."""
    index = table.locator("th").all_text_contents().index(name)
    return table.locator(f"tbody td:nth-child({index + 1})").all_text_contents()
