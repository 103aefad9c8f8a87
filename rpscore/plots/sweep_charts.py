"""Chooses the charts that show a sweep's measurements, both in print and in the report."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from rpscore.measurements.declaration import TIME, Needs, built_in
from rpscore.plots.against_parameters import Chart
from rpscore.plots.colourings import SURVIVOR_MEASUREMENTS, colour_by_survivors
from rpscore.plots.quantity import Quantity
from rpscore.tables.dataset import BY_SPECIES


class CaptionedChart(NamedTuple):
    """The plan of one chart of a sweep, with its name and its caption."""

    name: str  # that of the measurement, or "phases"
    caption: str
    chart: Chart
    has_log_time: bool = False  # whether it is also worth seeing on a logarithmic axis of time


def sweep_charts(sweep: xr.Dataset) -> Iterator[CaptionedChart]:
    """Yield any phase diagram of a sweep, and then a chart of each of its measurements."""
    yield from _phase_diagram(sweep)
    for measurement in sweep.attrs["measurements"]:
        yield _measurement_chart(sweep, measurement)


def _phase_diagram(sweep: xr.Dataset) -> Iterator[CaptionedChart]:
    """Yield a map of which species survive, if the sweep spans a plane with more than one outcome.

    It is drawn from densities or survival probabilities. A sweep that measures `survivor_sets` has
    such a map already.
    """
    source = next(
        (measurement for measurement in SURVIVOR_MEASUREMENTS if measurement in sweep), None
    )
    if not source or source == "survivor_sets" or Chart(Quantity(sweep, source)).kind == "lines":
        return
    if len(colour_by_survivors(Quantity(sweep, source)).names or ()) > 1:
        caption = f"The colours show which species survive, according to {source}."
        yield CaptionedChart("phases", caption, Chart(Quantity(sweep, source), "phases"))


def _measurement_chart(sweep: xr.Dataset, name: str) -> CaptionedChart:
    """Plan the chart of a sweep's measurement `name`, captioned with its entry in the manual."""
    declared = built_in(name, sweep.attrs)
    caption = (
        f"{name}: {declared.method.replace('`', '')}"
        if declared
        else f"{name}, a function of your own."
    )
    caption = caption.replace("<sweep>", sweep.attrs["sweep"])  # in the name of a further table
    chart = Chart(Quantity(sweep, name))
    if name + BY_SPECIES in sweep and chart.kind == "lines" and sweep.sizes["species"] > 1:
        chart = Chart(Quantity(sweep, name + BY_SPECIES))
    if chart.kind == "lines":
        caption += " Bars and bands are 95% intervals."
    has_log_time = bool(
        declared
        and declared.needs is Needs.LOG_SERIES
        and (sweep[name].notnull() & (sweep[TIME.name] > 0)).any()
    )
    return CaptionedChart(name, caption, chart, has_log_time)
