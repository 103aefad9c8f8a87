"""The paper's three figures, and those for its other claims on spirals. Docstrings are captions.

SPDE stands for the stochastic partial differential equation, and DRDE for the deterministic
reaction-diffusion equation.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpscore._rounding import short
from rpscore.claims.arithmetic import column, geometric_mean, rows_of
from rpscore.games.theory import theory
from rpscore.measurements.estimate import SUFFIXES
from rpscore.paper.findings import COMPARED_MODELS, exponent_in_d, prefactors, theory_of
from rpscore.plots import style
from rpscore.plots.against_parameters import plot_sweep
from rpscore.plots.quantity import label_of
from rpscore.plots.snapshot import plot_snapshot
from rpscore.plots.vortices import mark_spirals
from rpscore.tables.results import Results


def plot_column(
    ax: Axes, x: Any, rows: pd.DataFrame, name: str, factor: Any = 1, **look: Any
) -> None:
    """Draw the measurement `name` of a table's rows, times `factor`, against `x` with error bars.

    By default the points have the colour and the marker of the rows' model.
    """
    look = style.model_look(rows["model"].iloc[0]) | {"linestyle": ""} | look
    style.with_intervals(ax, x, *(rows[name + suffix] * factor for suffix in SUFFIXES), **look)


def fig1_snapshots(results: Results) -> Figure:
    """Fig. 1. Snapshots show the lattice at slow (a) and fast (b) exchange, the stochastic PDE (c)
    and the deterministic reaction-diffusion equation (d). Dots mark the cores of spirals, in white
    or black according to their sense.
    """
    runs = [
        results.run("patches", 0),
        *(results.run("spirals", 0, model=model) for model in COMPARED_MODELS),
    ]
    figure, axes = style.panels(4, size=(3.2, 3.5))
    for letter, ax, run in zip("abcd", axes, runs, strict=True):
        point = run.attrs["parameters"]
        size = f", $L$ = {point['L']}" if "state" in run else ""
        plot_snapshot(run, ax=ax, legend=ax is axes[-1])
        count = f": {mark_spirals(run, ax)} spirals" if letter != "a" else ""
        ax.set_title(f"({letter}) {style.model_name(point['model'])}{size}{count}")
    return figure


def fig2_correlations(results: Results) -> Figure:
    """Fig. 2. The correlation function is compared between the lattice, the SPDE and the DRDE. The
    lattice's value at r = 0 is left out, since it holds the shot noise of a site. The inset shows
    the lattice's correlation length against the exchange rate, with the SPDE's as a line.
    """
    sweep = results.sweeps["spirals"]
    figure, (ax,) = style.panels(size=(6, 4.4))
    max_distance = 115 * float(sweep["D"]) ** 0.5
    for model in sweep["model"].values:
        of_model, look = sweep.sel(model=model), style.model_look(model)
        r = of_model["r"].values
        shown = ((r > 0) | (model != "lattice")) & (r <= max_distance)
        g, low, high = (
            of_model[f"correlation_function{suffix}"].values[shown] for suffix in SUFFIXES
        )
        ax.plot(r[shown], g, markevery=0.03, label=style.model_name(model), **look)
        ax.fill_between(r[shown], low, high, color=look["color"], alpha=0.2, linewidth=0)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    ax.set(
        xlabel="distance $r$ (system side)", ylabel="$g_{aa}(r)$", xlim=(0, min(max_distance, 0.5))
    )
    ax.legend(loc="upper left", bbox_to_anchor=(0.1, 1))
    _plot_inset(ax.inset_axes((0.52, 0.6, 0.46, 0.38)), results)
    return figure


def _plot_inset(ax: Axes, results: Results) -> None:
    """Draw the lattice's correlation length against the exchange rate, beside the SPDE's."""
    rows = rows_of(results, "inset")
    spde = column(rows_of(results, "inset_spde"), "correlation_length")[0]
    plot_column(ax, rows["epsilon"], rows, "correlation_length")
    ax.axhline(spde.value, color="black", linewidth=1)
    ax.axhspan(spde.low, spde.high, color="black", alpha=0.15, linewidth=0)
    shortest = min(spde.value, rows["correlation_length"].min())
    ax.set(xlabel="$\\epsilon$", ylabel="$\\ell$", ylim=(0.85 * shortest, None))
    remark = f"$D$ = {short(rows['D'].iloc[0])}; line: SPDE"
    ax.text(0.97, 0.88, remark, transform=ax.transAxes, ha="right", size="small")


def fig3_wavelength(results: Results) -> Figure:
    """Fig. 3. The SPDE's wavelength is shown against the rate of reproduction. The lines are the
    Ginzburg-Landau theory, and that theory divided by one fitted factor.
    """
    rows = rows_of(results, "wavelengths", model="spde")
    factor = geometric_mean(prefactors(results))
    figure, (ax,) = style.panels(size=(5.2, 3.8))
    mu = np.geomspace(rows["mu"].min() / 1.3, rows["mu"].max() * 1.3)
    predicted = theory(mu, rows["sigma"].iloc[0]).wavelength
    ax.plot(mu, predicted, label="theory", **style.REFERENCE)
    ax.plot(mu, predicted / factor.value, color="#D55E00", label=f"theory / ({factor})")
    plot_column(ax, rows["mu"], rows, "wavelength", rows["D"] ** -0.5, label="SPDE")
    ax.set(xlabel="$\\mu$", ylabel="$\\lambda / \\sqrt{D}$", ylim=(0, None))
    style.logarithmic(ax, "x")
    ax.legend()
    return figure


def square_root_laws(results: Results) -> Figure:
    """The lattice's correlation length and wavelength are shown against D, at a fixed exchange
    rate. The lines are fitted power laws.
    """
    rows = rows_of(results, "scaling")
    figure, axes = style.panels(2)
    for ax, name in zip(axes, ("correlation_length", "wavelength"), strict=True):
        power = exponent_in_d(name, results)
        power_law = rows["D"] ** power.value
        prefactor = np.exp(np.log(rows[name] / power_law).mean())
        ax.plot(rows["D"], prefactor * power_law, label=f"exponent {power}", **style.REFERENCE)
        plot_column(ax, rows["D"], rows, name)
        ax.set(xlabel="$D$", ylabel=label_of(name))
        style.logarithmic(ax, "xy")
        ax.legend()
    return figure


def shared_waves(results: Results) -> Figure:
    """The upper panels compare the wavelength, frequency and speed of the lattice, the SPDE and the
    DRDE with the theory's closed forms. The lower panels show a species' correlation in time with
    itself, beside an oscillation at ω₀, and with its prey.
    """
    rows, sweep = rows_of(results, "spirals"), results.sweeps["spirals"]
    predicted, root = theory_of(rows), rows["D"].iloc[0] ** 0.5
    figure = Figure((9.6, 6.4), layout="constrained")
    *above, with_itself, with_prey = figure.subplot_mosaic("aabbcc;dddeee").values()
    quantities = (
        ("wavelength", "$\\lambda / \\sqrt{D}$", root, predicted.wavelength[0], "theory"),
        ("frequency", "$\\Omega$", 1, predicted.omega_0[0], "$\\omega_0$"),
        ("wave_speed", "$v / \\sqrt{D}$", root, predicted.velocity[0], "theory"),
    )
    for ax, (name, label, unit, closed_form, legend) in zip(above, quantities, strict=True):
        for position in range(len(rows)):
            plot_column(ax, position, rows.iloc[[position]], name, 1 / unit)
        ax.axhline(closed_form / unit, label=legend, **style.REFERENCE)
        ax.set(ylabel=label, ylim=(0, 1.25 * closed_form / unit), xlim=(-0.5, len(rows) - 0.5))
        ax.set_xticks(range(len(rows)), map(style.model_name, rows["model"]))
        ax.legend(loc="lower right")

    plot_sweep(sweep, "autocorrelation", ax=with_itself)
    plot_sweep(sweep, "cross_correlation", ax=with_prey).legend().remove()
    lags = np.linspace(0, float(sweep["lag"].max()), 300)
    height = float(sweep["autocorrelation"].sel(model="spde").max())
    linear = height * np.cos(predicted.omega_0[0] * lags)
    with_itself.plot(lags, linear, label="$\\cos\\,\\omega_0 t$", **style.REFERENCE)
    with_itself.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1), fontsize="small")
    return figure


def continuum(results: Results) -> Figure:
    """The wavelength, frequency and speed are shown against the exchange rate at one D. The
    continuum limit lies to the right. The SPDE has the noise of a lattice of the same L, and the
    DRDE has none.
    """
    figure, axes = style.panels(3, size=(3.6, 3.2))
    root = rows_of(results, "continuum")["D"].iloc[0] ** 0.5
    labels = "$\\lambda / \\sqrt{D}$", "$\\Omega$", "$v / \\sqrt{D}$"
    units = {"wavelength": root, "frequency": 1, "wave_speed": root}
    for ax, label, (name, unit) in zip(axes, labels, units.items(), strict=True):
        for model in COMPARED_MODELS:
            rows = rows_of(results, "continuum", model=model)
            look = {"label": style.model_name(model), "linestyle": "-"}
            plot_column(ax, rows["epsilon"], rows, name, 1 / unit, **look)
        ax.set(xlabel="$\\epsilon$", ylabel=label)
        style.logarithmic(ax, "x")
    axes[0].legend()
    return figure


def spiral_density(results: Results) -> Figure:
    """The first panel shows the number of spirals against D. The others show their number per
    square wavelength, against D and against the strength of the noise.
    """
    scaling, noise = rows_of(results, "scaling"), rows_of(results, "noise")
    figure, axes = style.panels(3, size=(3.6, 3.2))
    count, against_d, against_noise = axes
    inverse = (scaling["spiral_count"] * scaling["D"]).mean() / scaling["D"]
    count.plot(scaling["D"], inverse, label="$\\propto 1/D$", **style.REFERENCE)
    plot_column(count, scaling["D"], scaling, "spiral_count", label="lattice")
    plot_column(against_d, scaling["D"], scaling, "spiral_density", label="lattice")
    plot_column(against_noise, 1 / noise["L"], noise, "spiral_density", label="SPDE")
    count.set(xlabel="$D$", ylabel="spirals in the system")
    style.logarithmic(count, "y")
    for ax, label in ((against_d, "$D$"), (against_noise, "noise strength $1/\\sqrt{N}$")):
        ax.set(xlabel=label, ylabel=label_of("spiral_density"), ylim=(0, 1))
    for ax in axes:
        style.logarithmic(ax, "x")
        ax.legend()
    return figure
