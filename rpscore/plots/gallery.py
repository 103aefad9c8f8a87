"""The figures that every sweep gets."""

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from rpscore.estimators.recording import Unmeasurable
from rpscore.plots import style
from rpscore.plots.snapshot import plot_filaments, plot_snapshot, write_movie
from rpscore.plots.sweep import evenly, plot_critical_mobility, plot_sweep, points_of, say_why
from rpscore.store.atomic import replacing
from rpscore.tables.results import Results

_MOST_SNAPSHOTS = 8
_LEAST_MOVIE_FRAMES = 8


class Drawing(NamedTuple):
    name: str
    caption: str
    content: Figure | xr.Dataset  # a run stands for its movie


def save(drawing: Drawing, folder: Path) -> list[Path]:
    """As PNG and PDF, or as WebM."""
    content = drawing.content
    paths = [
        folder / f"{drawing.name}.{kind}" for kind in (("png", "pdf") if isinstance(content, Figure) else ["webm"])
    ]
    for path in paths:
        with replacing(path) as aside:
            if isinstance(content, Figure):
                content.savefig(aside, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
                content.set_layout_engine("none")  # laid out once, for both formats
            else:
                write_movie(content, aside)
    return paths


def sweep_drawings(results: Results, name: str) -> Iterator[Drawing]:
    sweep = results.sweeps[name]
    for measure in sweep.attrs["measurements"]:
        figure, (ax,) = style.panels()
        if measure == "critical_mobility":
            plot_critical_mobility(results.tables[f"{name}_{measure}"], ax)
        else:
            plot_sweep(sweep, measure, ax=ax)
        if ax.get_legend() and len(ax.get_legend().texts) > 5:
            figure.set_figwidth(6.6)
        ax.set_title(style.plain(name))
        yield Drawing(f"{name}.{measure}", f"{measure}, with 95% intervals where they can be had.", figure)

    points = evenly(points_of(sweep, sweep.attrs["axes"]), _MOST_SNAPSHOTS)
    runs = [(style.point_label(point), results.run(name, **point)) for point in points]
    runs = [(label, run) for label, run in runs if len(run["time"]) > 2 or {"state", "field", "preview"} & set(run)]
    if runs:
        caption = "The first replica: its last state, or its course in time. Empty sites are black; 3D shows a slice."
        yield Drawing(f"{name}.snapshots", caption, _snapshots(runs))
    framed = [(label, run) for label, run in runs if "frame" in run.dims and "y" in run.dims]
    if solid := [(label, run) for label, run in framed if "z" in run.dims][:4]:
        yield Drawing(f"{name}.filaments", "Vortex filaments in the first replica's last frame.", _filaments(solid))
    long = [(label, run) for label, run in framed if run.sizes["frame"] >= _LEAST_MOVIE_FRAMES]
    for model, (label, run) in {run.attrs["parameters"]["model"]: (label, run) for label, run in long[::-1]}.items():
        caption = label.replace("$", "").replace("\\", "") or "The first replica"
        yield Drawing(f"{name}.movie_{model}", f"{caption}, from t = {float(run['frame'][0]):.4g}.", run)


def _snapshots(runs: list[tuple[str, xr.Dataset]]) -> Figure:
    rows = math.ceil(len(runs) / 4)
    figure, axes = style.panels(math.ceil(len(runs) / rows), rows, (3.0, 3.3))
    for ax, (label, run) in zip(axes, runs, strict=False):
        plot_snapshot(run, ax=ax).set_title(
            "\n".join(textwrap.wrap(label.replace(" = ", "\xa0=\xa0"), 44)), fontsize="small"
        )
    for ax in axes[len(runs) :]:
        ax.set_axis_off()
    return figure


def _filaments(runs: list[tuple[str, xr.Dataset]]) -> Figure:
    figure, axes = style.panels(len(runs), size=(4, 4), subplot_kw={"projection": "3d"})
    for ax, (label, run) in zip(axes, runs, strict=True):
        try:
            plot_filaments(run, ax)
        except Unmeasurable as reason:
            ax.set_axis_off()
            say_why(figure.add_subplot(ax.get_subplotspec()), str(reason))
        ax.set_title(label, fontsize="small")
    return figure
