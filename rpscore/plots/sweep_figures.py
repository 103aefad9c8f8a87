"""The figures and movies that the workflow makes of every sweep."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from rpscore._rounding import short
from rpscore.measurements.declaration import TIME
from rpscore.measurements.run_data import Unmeasurable
from rpscore.plots import style
from rpscore.plots.against_parameters import Chart
from rpscore.plots.figure_files import lay_out, write_pdf, write_png
from rpscore.plots.lines import say_why
from rpscore.plots.movies import MAX_MOVIE_FRAMES, write_movie
from rpscore.plots.quantity import label_of_point, pick_evenly, points_of
from rpscore.plots.snapshot import has_pictures, legend_of, picture_aspect, plot_snapshot
from rpscore.plots.sweep_charts import sweep_charts
from rpscore.plots.vortices import plot_filaments
from rpscore.store.atomic import replacing
from rpscore.tables.results import Results

_MOST_SNAPSHOTS = 8
_LEGEND_BELOW: dict[str, Any] = {
    "loc": "outside lower center",
    "fontsize": "small",
    "handlelength": 1,
}
_MAX_FILAMENT_PANELS = 4
_MIN_MOVIE_FRAMES = 8
_MIN_SPACE_TIME_FRAMES = 48


class CaptionedFigure(NamedTuple):
    """A figure or a movie that is ready to be saved, with its file's name and its caption."""

    name: str
    caption: str
    content: Figure | xr.Dataset  # a run stands for its movie


def save(figure: CaptionedFigure, folder: Path) -> list[Path]:
    """Write a figure as PNG and PDF, or a movie as WebM, and return the paths."""
    writers: dict[str, Callable[[Any, Path], None]] = {"webm": write_movie}
    if isinstance(figure.content, Figure):
        lay_out(figure.content)
        writers = {"png": write_png, "pdf": write_pdf}
    paths = [folder / f"{figure.name}.{suffix}" for suffix in writers]
    for path, write in zip(paths, writers.values(), strict=True):
        with replacing(path) as temporary:
            write(figure.content, temporary)
    return paths


def sweep_figures(results: Results, name: str) -> Iterator[CaptionedFigure]:
    """Yield a sweep's figures: its measurements, and pictures and movies of some of its runs.

    The main figure comes first.
    """
    sweep = results.sweeps[name]
    yield from _chart_figures(sweep, name)

    points = pick_evenly(points_of(sweep, sweep.attrs["axes"]), _MOST_SNAPSHOTS)
    runs = [(label_of_point(sweep, point), results.run(name, 0, **point)) for point in points]
    if drawable := [
        (label, run) for label, run in runs if len(run["time"]) > 2 or has_pictures(run)
    ]:
        caption = (
            "Each panel shows the first replica's last state, or its course in time."
            " In 3D, the middle slice is shown."
        )
        yield CaptionedFigure(f"{name}.snapshots", caption, _snapshots(drawable))
    with_frames = [(label, run) for label, run in runs if "frame" in run.dims and "y" in run.dims]
    if with_many_frames := [
        labelled for labelled in with_frames if labelled[1].sizes["frame"] >= _MIN_SPACE_TIME_FRAMES
    ]:
        caption = "Each panel shows the middle row of the first replica against time."
        yield CaptionedFigure(
            f"{name}.space_time", caption, _snapshots(with_many_frames, space_time=True)
        )
    if in_3d := [(label, run) for label, run in with_frames if "z" in run.dims][
        :_MAX_FILAMENT_PANELS
    ]:
        caption = "Each panel shows the vortex filaments in the first replica's last frame."
        yield CaptionedFigure(f"{name}.filaments", caption, _filaments(in_3d))
    yield from _movies(name, with_frames)


def _draw_chart(chart: Chart) -> Figure:
    """Draw a chart in a new figure, with room for any legend beside it or upright labels below."""
    figure = Figure(layout="constrained")
    axes = list(style.fill_with_panels(figure, len(chart.panels), chart.panel_size))
    chart.draw(axes)
    beside = [
        legend
        for ax in axes
        if (legend := ax.get_legend()) and legend.get_bbox_to_anchor() != ax.bbox
    ]
    if names := [
        text.get_text() for entries in (*figure.legends, *beside) for text in entries.texts
    ]:
        figure.set_figwidth(figure.get_figwidth() + 0.5 + 0.06 * min(max(map(len, names)), 40))
    if turned := [label.get_text() for label in axes[0].get_xticklabels() if label.get_rotation()]:
        figure.set_figheight(figure.get_figheight() + 0.07 * min(max(map(len, turned)), 60))
    return figure


def _chart_figures(sweep: xr.Dataset, name: str) -> Iterator[CaptionedFigure]:
    """Yield the figure of each chart of the sweep `name`.

    A time series gets a second figure, with a logarithmic axis of time.
    """
    for subject, caption, chart, has_log_time in sweep_charts(sweep):
        yield CaptionedFigure(f"{name}.{subject}", caption, _draw_chart(chart))
        if has_log_time:
            figure, times = _draw_chart(chart), sweep[TIME.name]
            for ax in figure.axes:
                ax.set_xlim(float(times.where(times > 0).min()), float(times.max()))
                style.logarithmic(ax, "x")
            caption = f"{subject} is shown again, with a logarithmic axis of time."
            yield CaptionedFigure(f"{name}.{subject}_log", caption, figure)


def _snapshots(runs: list[tuple[str, xr.Dataset]], space_time: bool = False) -> Figure:
    """Draw a snapshot or space-time plot of each (title, run), with one legend if that will do."""
    figure, legends = Figure(layout="constrained"), [legend_of(run) for _, run in runs]
    keys, names = max(legends, key=lambda legend: len(legend[1]))
    is_shared = all(names[: len(run_names)] == run_names for _, run_names in legends)
    tallest = max(picture_aspect(run, space_time) for _, run in runs)
    side = 3.0 if len(runs) > 2 else 3.5
    axes = style.fill_with_panels(figure, len(runs), (side, (side - 0.2) * tallest + 0.65))
    for ax, (label, run) in zip(axes, runs, strict=True):
        title = textwrap.fill(label.replace(" = ", "\xa0=\xa0"), 44)
        plot_snapshot(run, ax=ax, legend=not is_shared, space_time=space_time)
        ax.set_title(title, fontsize="small")
    if is_shared and names and any(has_pictures(run) for _, run in runs):
        columns_that_fit = round(figure.get_figwidth() / (0.6 + 0.07 * max(map(len, names))))
        columns = min(len(names), max(3, columns_that_fit))
        figure.legend(keys, names, ncols=columns, **_LEGEND_BELOW)
        figure.set_figheight(figure.get_figheight() + 0.25 * math.ceil(len(names) / columns))
    return figure


def _filaments(runs: list[tuple[str, xr.Dataset]]) -> Figure:
    """Draw the vortex filaments of each (title, run) in 3D, or say why a run has none to draw."""
    figure, axes = style.panels(len(runs), size=(4, 4), subplot_kw={"projection": "3d"})
    for ax, (label, run) in zip(axes, runs, strict=True):
        try:
            plot_filaments(run, ax)
        except Unmeasurable as reason:
            ax.set_axis_off()
            say_why(figure.add_subplot(ax.get_subplotspec()), str(reason))
        ax.set_title(label, fontsize="small")
    return figure


def _movies(sweep: str, runs: list[tuple[str, xr.Dataset]]) -> Iterator[CaptionedFigure]:
    """Yield a movie of each model's first run that has enough frames. `runs` holds (label, run)."""
    models = set()
    for label, run in runs:
        model = run.attrs["parameters"]["model"]
        if model not in models and run.sizes["frame"] >= _MIN_MOVIE_FRAMES:
            models.add(model)
            subject = re.sub(r"\\(\$)|\\mathrm|[$\\{}]", r"\1", label) or "The first replica"
            caption = f"{subject}, from t = {short(float(run['frame'][-MAX_MOVIE_FRAMES:][0]))}."
            yield CaptionedFigure(f"{sweep}.movie_{model}", caption, run)
