"""Figures of extinction and the critical mobility. Docstrings are captions."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpscore._rounding import short
from rpscore.claims.arithmetic import rows_of
from rpscore.measurements.estimate import SUFFIXES
from rpscore.measurements.run_data import Unmeasurable
from rpscore.plots import style
from rpscore.tables.results import Results

_THRESHOLD_SWEEPS = ("threshold_small", "threshold_mu", "threshold")  # the sweeps that give a D_c


def extinction(results: Results) -> Figure:
    """The left panel shows the probability of extinction by t = N against the mobility D. The right
    panel shows the probability of survival near the threshold, from more replicas. The dashed line
    is the critical mobility D_c, and the band is its interval.
    """
    figure, (overall, close_up) = style.panels(2)
    near_threshold = rows_of(results, "threshold")
    all_rows = pd.concat([near_threshold, rows_of(results, "extinction")]).drop_duplicates(
        ["L", "D"]
    )
    sizes = sorted(set(all_rows["L"]))
    for index, L in enumerate(sizes):
        look = style.series_look(index, len(sizes))
        look["label"] = f"$L$ = {L}"
        rows = all_rows[all_rows["L"] == L].sort_values("D")
        style.with_intervals(overall, rows["D"], *_numbers(rows, "extinction_probability"), **look)
        if len(
            rows := near_threshold[
                (near_threshold["L"] == L) & (near_threshold["extinction_probability"] < 1)
            ]
        ):
            value, low, high = 1 - _numbers(rows, "extinction_probability")
            style.with_intervals(close_up, rows["D"], value, high, low, **look)
    overall.set(xlabel="$D$", ylabel="extinction probability")
    close_up.set(xlabel="$D$", ylabel="survival probability")
    style.logarithmic(overall, "x")
    style.logarithmic(close_up, "xy")
    overall.legend(fontsize="small")

    value, *interval = _numbers(
        rows_of(results, "threshold_critical_mobility"), "critical_mobility"
    )[:, 0]
    band = np.where(
        np.isnan(interval), [near_threshold["D"].min(), near_threshold["D"].max()], interval
    )
    for ax in (overall, close_up) if np.isfinite(value) else ():
        ax.axvline(value, label=f"$D_c$ = {short(value, 2)}", **style.REFERENCE)
        ax.axvspan(*band, color="0.9", zorder=0)
    close_up.legend(fontsize="small", loc="lower left")
    return figure


def _numbers(rows: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column's values, and the two ends of their intervals, with the shape (3, row)."""
    return rows[[name + suffix for suffix in SUFFIXES]].to_numpy(float).T


def critical_mobility(results: Results) -> Figure:
    """The critical mobility D_c is shown against the rate of reproduction, and at μ = 1 against the
    larger of the two sizes that give it. Beside it is its limit without noise, which is the largest
    D at which the deterministic reaction-diffusion equation (DRDE) keeps a pair of spirals.
    """
    figure, (against_mu, against_size) = style.panels(2)
    fits = pd.concat(
        rows_of(results, f"{sweep}_critical_mobility").assign(L=rows_of(results, sweep)["L"].max())
        for sweep in _THRESHOLD_SWEEPS
        if sweep in results.sweeps
    )
    rows = fits[fits["L"] == rows_of(results, "threshold_mu")["L"].max()].drop_duplicates("mu")
    _plot_fits(against_mu, rows, "mu", f"$D_c$ at $L$ = {rows['L'].iloc[0]}")
    _plot_fits(against_size, fits[fits["mu"] == 1], "L", "$D_c$")
    with suppress(Unmeasurable):
        limits, label = rows_of(results, "limit"), "limit of spirals in the DRDE"
        against_mu.plot(
            limits["mu"], limits["spiral_limit"], label=label, **style.model_look("drde")
        )
        for limit in limits.loc[limits["mu"] == 1, "spiral_limit"]:
            against_size.axhline(limit, label=label, color=style.model_look("drde")["color"])
    for ax in (against_mu, against_size):
        ax.set(ylabel="$D$", ylim=(0, 1.15 * ax.get_ylim()[1]))
        ax.legend(loc="lower right")
    return figure


def _plot_fits(ax: Axes, rows: pd.DataFrame, x: str, label: str) -> None:
    """Draw the critical mobilities in `rows` against their column `x`, with error bars."""
    rows, look = rows.sort_values(x), style.model_look("lattice")
    style.with_intervals(ax, rows[x], *_numbers(rows, "critical_mobility"), label=label, **look)
    ax.set_xlabel(style.symbol(x))
