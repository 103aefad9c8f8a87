"""The size of the report, and how soon a large one answers the mouse. It needs Chromium."""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.chromium import chromium_page
from benchmarks.environments import Missing
from benchmarks.timing import Line, target_line
from benchmarks.workflow import paper_run, run_rpscore

# A short run leaves its lattice nearly random, so that each snapshot fills the room that it gets.
_SWEEP = {
    "L": 64,
    "time": 2,
    "start": "equal",
    "replicas": 2,
    "epsilon": 1,
    "sigma": {"from": 1, "to": 2, "points": 100},
    "mu": {"from": 1, "to": 2, "points": 100},
    "measure": ["vacancy_density", "species_density"],
}
_TRIALS = 20
# This script times each event of a type, from the browser's receipt of it to the frame that shows
# its effect. It fails if the watched element has not changed by then.
_STOPWATCH = """([type, selector]) => {
  window.delay = new Promise((resolve, reject) => {
    const shown = () => document.querySelector(selector).outerHTML;
    const before = shown();
    addEventListener(type, async (event) => {
      await document.querySelector(".snapshot img").decode();
      if (shown() === before) reject(new Error(`${type} changed nothing`));
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - event.timeStamp)));
    }, { once: true });
  });
}"""


def _megabytes(results: Path) -> float:
    """Return the size of a results folder's report."""
    return (results / "report.html").stat().st_size / 1e6


def _delays(page: Any) -> tuple[float, float]:
    """Point and click at cells of the map. Return the median ms to a tooltip, and to a snapshot."""
    chart = page.locator(".measured .chart")
    chart.scroll_into_view_if_needed()
    box, hovers, clicks = chart.bounding_box(), [], []
    for across, down in np.random.default_rng(0).uniform(0.2, 0.8, (_TRIALS, 2)).tolist():
        page.evaluate(_STOPWATCH, ["pointermove", ".measured .tooltip"])
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
        hovers.append(page.evaluate("window.delay"))
        page.evaluate(_STOPWATCH, ["click", ".snapshot img"])
        page.mouse.down()
        page.mouse.up()
        clicks.append(page.evaluate("window.delay"))
    return float(np.median(hovers)), float(np.median(clicks))


def _in_a_browser(report: Path) -> Iterator[Line]:
    """Time how long the large report takes to open, and to answer the mouse."""
    with chromium_page() as page:
        page.goto(report.as_uri())
        page.locator("body.ready").wait_for()
        yield target_line("the same: opening it", page.evaluate("performance.now()") / 1e3, "s", "")
        hover, click = _delays(page)
    yield target_line("the same: from a mouse move to its tooltip", hover, "ms", "it responds")
    yield target_line("the same: from a click to its snapshot", click, "ms", "it responds")


def reports() -> Iterator[Line]:
    """Measure the size of the paper's report, and the size and speed of one of 10,000 points."""
    yield target_line("the paper's report", _megabytes(paper_run(2)[0]), "MB", "under 20", "8")
    with tempfile.TemporaryDirectory() as name:
        Path(name, "rpscore.yaml").write_text(json.dumps({"sweeps": {"many": _SWEEP}}))
        run_rpscore(Path(name), "run", cores=os.cpu_count() or 1)
        results = Path(name, "results")
        yield target_line("a report of 10,000 points", _megabytes(results), "MB", "under 30")
        try:
            yield from _in_a_browser(results / "report.html")
        except Missing as reason:
            yield target_line(f"missing: {reason}", np.nan, "")
