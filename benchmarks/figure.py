"""The benchmark's one figure."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rpscore.plots import style


def draw(contests: pd.DataFrame, curves: pd.DataFrame, title: str, path: Path) -> None:
    """Draw the benchmark's figure: rpscore's speed-ups over other codes, and its scaling curves."""
    with style.styled():
        figure = Figure((11, 11), layout="constrained")
        top, bottom = figure.subfigures(2, height_ratios=(1.1, 1), squeeze=False).ravel()
        ax = top.subplots()
        rows = contests[~contests["code"].str.match("rpscore|AVX2")].dropna(subset="ratio_median")[
            ::-1
        ]
        ratio = rows["ratio_median"]
        bars = ax.barh(
            rows["case"] + ": " + rows["code"],
            ratio,
            color="#0072B2",
            log=True,
            xerr=np.abs([rows["ratio_low"] - ratio, rows["ratio_high"] - ratio]),
        )
        ax.bar_label(
            bars,
            [f"{value:,.0f}×" if value > 10 else f"{value:.1f}×" for value in ratio],
            padding=4,
        )
        ax.set(
            xlabel="times faster than the other code (median and range)",
            title=title,
            xlim=(0.3, 5 * ratio.max()),
        )
        for ax, (axis, axis_curves) in zip(
            bottom.subplots(2, 3).flat, curves.groupby("axis", sort=False), strict=True
        ):
            for k, (label, line) in enumerate(axis_curves.groupby("curve", sort=False)):
                look = {
                    "color": style.line_colour(2 * k),
                    "marker": style.MARKERS[k],
                    "label": label,
                }
                style.with_intervals(
                    ax, line["x"], line["median"], line["low"], line["high"], **look
                )
            ax.set(
                xlabel=style.symbol(str(axis)),
                ylabel="ns per cell and step" if axis in ("grid", "threads") else "ns per event",
            )
            style.fit_scale(ax, "x", axis_curves["x"].unique())
            if axis not in ("grid", "threads"):
                style.logarithmic(ax, "y")
            else:
                ax.set_ylim(0)
            if axis in ("dim", "threads"):
                ax.set_xticks(axis_curves["x"].unique())
            ax.legend(fontsize="small")
        figure.savefig(path, dpi=110)
