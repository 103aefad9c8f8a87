"""The paper's three figures, and those for its other claims about spirals. A docstring is its figure's caption."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpscore.model.theory import theory
from rpscore.paper.arithmetic import column, geometric_mean, rows_of
from rpscore.paper.findings import exponent_in_d, prefactors, theory_of
from rpscore.plots import style
from rpscore.plots.snapshot import mark_spirals, plot_snapshot
from rpscore.plots.sweep import label_of, plot_sweep
from rpscore.tables.dataset import SUFFIXES
from rpscore.tables.results import Results


def plot_column(ax: Axes, x: Any, rows: pd.DataFrame, name: str, factor: Any = 1, **look: Any) -> None:
    """In the colour and marker of the rows' model."""
    colour, marker = style.MODEL_STYLES[rows["model"].iloc[0]]
    look = {"color": colour, "marker": marker, "linestyle": ""} | look
    style.with_intervals(ax, x, *(rows[name + suffix] * factor for suffix in SUFFIXES), **look)


def fig1_snapshots(results: Results) -> Figure:
    """Fig. 1. The lattice at slow (a) and fast (b) exchange, the SPDE (c) and the DRDE (d). Empty sites are black.
    Dots mark the cores of spirals, white or black by their sense."""
    runs = [results.run("patches"), *(results.run("spirals", model=model) for model in ("lattice", "spde", "drde"))]
    figure, axes = style.panels(4, size=(3, 3.4))
    for letter, ax, run in zip("abcd", axes, runs, strict=True):
        point = run.attrs["parameters"]
        title = f"({letter}) {style.model_name(point['model'])}" + (f", $L$ = {point['L']}" if "state" in run else "")
        plot_snapshot(run, ax=ax)
        ax.set_title(title + (f": {mark_spirals(run, ax)} spirals" if letter != "a" else ""))
    return figure


def fig2_correlations(results: Results) -> Figure:
    """Fig. 2. The correlation function in the three descriptions; the lattice's value at r = 0, which holds the shot
    noise of a site, is left out. Inset: the lattice's correlation length against the exchange rate, and the SPDE's."""
    sweep, (figure, (ax,)) = results.sweeps["spirals"], style.panels(size=(6, 4.4))
    reach = 115 * float(sweep["D"]) ** 0.5
    for model in sweep["model"].values:
        own, (colour, marker) = sweep.sel(model=model), style.MODEL_STYLES[model]
        kept = np.flatnonzero((own["r"].values >= 1e-9 * (model == "lattice")) & (own["r"].values <= reach))
        r, g, low, high = (own[name].values[kept] for name in ("r", *(f"correlation_function{s}" for s in SUFFIXES)))
        ax.plot(r, g, color=colour, marker=marker, markevery=0.03, label=style.model_name(model))
        ax.fill_between(r, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    ax.set(xlabel="distance $r$ (system side)", ylabel="$g_{aa}(r)$", xlim=(0, min(reach, 0.5)))
    ax.legend(loc="upper left", bbox_to_anchor=(0.1, 1))

    inset, rows = ax.inset_axes((0.52, 0.6, 0.46, 0.38)), rows_of(results, "inset")
    spde = column(rows_of(results, "inset_spde"), "correlation_length")[0]
    plot_column(inset, rows["epsilon"], rows, "correlation_length")
    inset.axhline(spde.value, color="black", linewidth=1)
    inset.axhspan(spde.low, spde.high, color="black", alpha=0.15, linewidth=0)
    inset.set(
        xlabel="$\\epsilon$", ylabel="$\\ell$", ylim=(0.85 * min(spde.value, rows["correlation_length"].min()), None)
    )
    inset.text(
        0.97, 0.88, f"$D$ = {rows['D'].iloc[0]:g}; line: SPDE", transform=inset.transAxes, ha="right", size="small"
    )
    return figure


def fig3_wavelength(results: Results) -> Figure:
    """Fig. 3. The wavelength against the rate of reproduction: the SPDE, the Ginzburg-Landau theory, and the theory
    divided by one fitted factor."""
    rows, (figure, (ax,)) = rows_of(results, "wavelengths", model="spde"), style.panels(size=(5.2, 3.8))
    mu, factor = np.geomspace(rows["mu"].min() / 1.3, rows["mu"].max() * 1.3), geometric_mean(prefactors(results))
    predicted = theory(mu, rows["sigma"].iloc[0]).wavelength
    ax.plot(mu, predicted, label="theory", **style.REFERENCE)
    ax.plot(mu, predicted / factor.value, color="#D55E00", label=f"theory / ({factor})")
    plot_column(ax, rows["mu"], rows, "wavelength", rows["D"] ** -0.5, label="SPDE")
    ax.set(xlabel="$\\mu$", ylabel="$\\lambda / \\sqrt{D}$", ylim=(0, None))
    style.logarithmic(ax, "x")
    ax.legend()
    return figure


def square_root_laws(results: Results) -> Figure:
    """The lattice's correlation length and wavelength against D at a fixed exchange rate, with fitted power laws."""
    rows, (figure, axes) = rows_of(results, "scaling"), style.panels(2)
    for ax, name in zip(axes, ("correlation_length", "wavelength"), strict=True):
        power = exponent_in_d(name, results)
        fitted = rows["D"] ** power.value * np.exp(np.log(rows[name] / rows["D"] ** power.value).mean())
        ax.plot(rows["D"], fitted, label=f"exponent {power}", **style.REFERENCE)
        plot_column(ax, rows["D"], rows, name)
        ax.set(xlabel="$D$", ylabel=label_of(name))
        style.logarithmic(ax, "xy")
        ax.legend()
    return figure


def shared_waves(results: Results) -> Figure:
    """Wavelength, frequency and speed in the three descriptions, beside the closed forms. Below: the correlation in
    time of a species with itself, beside an oscillation at ω₀, and with its prey."""
    rows, sweep = rows_of(results, "spirals"), results.sweeps["spirals"]
    figure, predicted, root = Figure((9.6, 6.4), layout="constrained"), theory_of(rows), rows["D"].iloc[0] ** 0.5
    axes = figure.subplot_mosaic("aabbcc;dddeee")
    for key, name, label, unit, closed_form, legend in (
        ("a", "wavelength", "$\\lambda / \\sqrt{D}$", root, predicted.wavelength, "theory"),
        ("b", "frequency", "$\\Omega$", 1, predicted.omega_0, "$\\omega_0$"),
        ("c", "wave_speed", "$v / \\sqrt{D}$", root, predicted.velocity, "theory"),
    ):
        for k in range(len(rows)):
            plot_column(axes[key], k, rows.iloc[[k]], name, 1 / unit)
        axes[key].axhline(closed_form[0] / unit, label=legend, **style.REFERENCE)
        axes[key].set(ylabel=label, ylim=(0, 1.25 * closed_form[0] / unit), xlim=(-0.5, len(rows) - 0.5))
        axes[key].set_xticks(range(len(rows)), map(style.model_name, rows["model"]))
        axes[key].legend(loc="lower right")
    plot_sweep(sweep, "autocorrelation", ax=axes["d"])
    plot_sweep(sweep, "cross_correlation", ax=axes["e"]).legend().remove()
    lags, height = (
        np.linspace(0, float(sweep["lag"].max()), 300),
        float(sweep["autocorrelation"].sel(model="spde").max()),
    )
    axes["d"].plot(lags, height * np.cos(predicted.omega_0[0] * lags), label="$\\cos\\,\\omega_0 t$", **style.REFERENCE)
    axes["d"].legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1), fontsize="small")
    return figure


def spiral_density(results: Results) -> Figure:
    """The number of spirals against D, and their density per square wavelength against D and against the noise."""
    scaling, noise, (figure, axes) = (
        rows_of(results, "scaling"),
        rows_of(results, "noise"),
        style.panels(3, size=(3.6, 3.2)),
    )
    inverse = (scaling["spiral_count"] * scaling["D"]).mean() / scaling["D"]
    axes[0].plot(scaling["D"], inverse, label="$\\propto 1/D$", **style.REFERENCE)
    plot_column(axes[0], scaling["D"], scaling, "spiral_count", label="lattice")
    plot_column(axes[1], scaling["D"], scaling, "spiral_density", label="lattice")
    plot_column(axes[2], 1 / noise["L"], noise, "spiral_density", label="SPDE")
    axes[0].set(xlabel="$D$", ylabel="spirals in the system")
    style.logarithmic(axes[0], "y")
    for ax, label in zip(axes[1:], ("$D$", "noise strength $1/\\sqrt{N}$"), strict=True):
        ax.set(xlabel=label, ylabel=label_of("spiral_density"), ylim=(0, 1))
    for ax in axes:
        style.logarithmic(ax, "x")
        ax.legend()
    return figure
