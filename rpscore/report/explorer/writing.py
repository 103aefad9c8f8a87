"""Writes the charts and the grid points of one sweep, as compressed JSON for the page."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from rpscore.plots.against_parameters import Chart
from rpscore.plots.quantity import Quantity
from rpscore.plots.sweep_charts import CaptionedChart, sweep_charts
from rpscore.report.explorer.allowance import Allowance
from rpscore.report.explorer.axes import Json
from rpscore.report.explorer.chart_rows import with_point_numbers
from rpscore.report.explorer.labels import plain_text
from rpscore.report.explorer.line_charts import line_chart
from rpscore.report.explorer.map_charts import map_chart
from rpscore.report.explorer.points import described_points
from rpscore.report.explorer.time_series import series_chart
from rpscore.store.atomic import replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.tables.dataset import BY_SPECIES
from rpscore.web.embedding import embedded_json


def write_explorer(sweep: xr.Dataset, runs: FinishedRuns, allowance: Allowance, path: Path) -> None:
    """Write a sweep's charts and snapshots to `path`, point by point to save memory."""
    planned = list(_charts(with_point_numbers(sweep)))
    curves = sum(bool(captioned.chart.quantity.curve_axis) for captioned in planned)
    curve_values = allowance.curve_values // max(curves, 1)
    charts = [_described(captioned, sweep, curve_values) for captioned in planned]
    opening = {"charts": charts, "seriesChart": series_chart(len(sweep.attrs["species"]))}
    with (
        replacing(path) as temporary,
        temporary.open("wb") as file,
        gzip.GzipFile("", "wb", compresslevel=5, fileobj=file, mtime=0) as packed,
    ):
        packed.write(f'{embedded_json(opening)[:-1]},"points":['.encode())
        for index, point in enumerate(described_points(sweep, runs, allowance)):
            packed.write(f"{',' * bool(index)}{embedded_json(point)}".encode())
        packed.write(b"]}")


def _charts(sweep: xr.Dataset) -> Iterator[CaptionedChart]:
    """Yield the charts of the sweep's figures, and those that print has no room for.

    Where a measurement has a value for all species together and one for each, both get a chart.
    """
    for captioned in sweep_charts(sweep):
        if (by_species := captioned.name + BY_SPECIES) not in sweep:
            yield captioned
            continue
        for name in (captioned.name, by_species):
            yield captioned._replace(name=name, chart=Chart(Quantity(sweep, name)))


def _described(captioned: CaptionedChart, sweep: xr.Dataset, curve_values: int) -> Json:
    """Describe one chart for the page, with what the note of each grid point says about it."""
    chart, quantity = captioned.chart, captioned.chart.quantity
    if chart.kind == "lines":
        described = line_chart(chart, captioned.has_log_time, curve_values)
    else:
        described = map_chart(chart)
    if not np.isfinite(quantity.values).any():
        described["remarks"].insert(0, f"Not measurable: {quantity.reason().rstrip('.')}.")
    others = set(sweep.attrs["measurements"]) - {quantity.measurement}
    return {
        "name": captioned.name,
        "caption": captioned.caption,
        "label": plain_text(quantity.label),
        "notes": [_without_parts_on(others, note) for note in np.ravel(sweep["note"].values)],
    } | described


def _without_parts_on(measurements: set[str], note: str) -> str:
    """Drop the parts of a grid point's note that concern only these measurements."""
    return "; ".join(
        part
        for part in note.split("; ")
        if not {*part.partition(": ")[0].split(", ")} <= measurements
    )
