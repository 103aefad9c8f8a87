"""Figures of well-mixed populations and other dimensions. Docstrings are captions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpscore._rounding import short
from rpscore.claims.arithmetic import rows_of
from rpscore.games.theory import theory
from rpscore.paper.findings import (
    coarsening,
    coarsening_by_noise,
    coarsening_without_mixing,
    line_rows,
    log_lyapunov,
    trajectory,
)
from rpscore.paper.spiral_figures import plot_column
from rpscore.plots import style
from rpscore.plots.maps import CORNERS
from rpscore.plots.quantity import label_of
from rpscore.plots.snapshot import plot_snapshot
from rpscore.plots.vortices import plot_filaments
from rpscore.tables.results import Results

_REGIMES = ("no mixing", "moderate mixing", "above the threshold")


def well_mixed(results: Results) -> Figure:
    """Without space, the rate equations spiral out to the edge of the simplex (a), while the
    Lyapunov function falls (b). They follow the invariant manifold, whose quadratic form holds near
    the fixed point (c). A finite population soon loses a species (d).
    """
    run = trajectory(results)
    figure, axes = style.panels(2, 2, (4.2, 3.4))
    simplex, lyapunov, manifold, populations = axes
    _plot_on_simplex(simplex, run["density"].values)
    lyapunov.plot(run["time"], log_lyapunov(run), color=style.BLUE)
    lyapunov.set(xlabel="time $t$", ylabel="$\\ln(abc / \\rho^3)$")
    _plot_manifold(manifold, run["density"].values)
    for model, rows in rows_of(results, "populations").groupby("model"):
        N, label = rows["L"] ** rows["dim"], style.model_name(model)
        plot_column(populations, N, rows, "extinction_time", label=label, linestyle="-")
    populations.set(xlabel="population size $N$", ylabel="mean extinction time")
    style.logarithmic(populations, "x")
    populations.legend()
    for letter, ax in zip("abcd", axes, strict=True):
        ax.set_title(f"({letter})", loc="left")
    return figure


def _plot_on_simplex(ax: Axes, densities: np.ndarray) -> None:
    """Draw a trajectory of three densities, with the axes (time, species), on their simplex."""
    shares = densities / densities.sum(1, keepdims=True)
    ax.fill(*CORNERS.T, fill=False, color="0.6", linewidth=0.8)
    ax.plot(*(shares @ CORNERS).T, color=style.BLUE)
    for index, corner in enumerate(CORNERS):
        (x, y), colour = 1.14 * corner - 0.14 * CORNERS.mean(0), style.line_colour(index)
        ax.text(x, y, "ABC"[index], color=colour, ha="center", va="center", weight="bold")
    ax.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.1, 0.97))
    ax.set_axis_off()


def _plot_manifold(ax: Axes, densities: np.ndarray) -> None:
    """Compare a trajectory of the densities (time, species) with the theory's invariant manifold.

    The height y_C above the plane of the oscillation is drawn against the radius in that plane.
    """
    y_A, y_B, y_C = theory().to_y(densities).T
    radius = np.hypot(y_A, y_B)
    radii = np.linspace(0, radius.max())
    ax.plot(radius, y_C, color=style.BLUE, label="trajectory")
    ax.plot(
        radii, theory().manifold(radii, 0), label="manifold, to second order", **style.REFERENCE
    )
    ax.set(xlabel="$\\sqrt{y_A^2 + y_B^2}$", ylabel="$y_C$")
    ax.legend()


def one_dimension(results: Results) -> Figure:
    """Space-time plots show a ring without mixing, with moderate mixing, and with mixing above the
    threshold. The last panel shows how its domains grow in each case.
    """
    figure, (*pictures, growth) = style.panels(4, size=(3.1, 3.5))
    rates = rows_of(results, "line_history")["epsilon"]
    for regime, (name, epsilon) in enumerate(zip(_REGIMES, rates, strict=False)):
        plot_snapshot(
            results.run("line_history", 0, epsilon=epsilon), ax=pictures[regime], legend=False
        )
        pictures[regime].set_title(f"{name}, $\\epsilon$ = {epsilon:g}")
        rows = line_rows(results, regime)
        label = name + (f", $t^{{{coarsening(results, regime).value:.2f}}}$" if regime < 2 else "")
        look = style.series_look(regime, len(_REGIMES)) | {"linestyle": "-"}
        plot_column(growth, rows["time"], rows, "domain_size", label=label, **look)
    growth.set(xlabel="time $t$", ylabel=label_of("domain_size"))
    style.logarithmic(growth, "xy")
    growth.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.2))
    return figure


def one_dimension_conditions(results: Results) -> Figure:
    """A ring is mixed moderately. The left panel shows its extinction probability against its
    length. The right panel shows the exponent with which its domains grow, against ε at one D. A
    larger ε then means more sites in a wave, and less noise.
    """
    figure, (by_size, by_noise) = style.panels(2)
    rows = rows_of(results, "line_size")
    plot_column(by_size, rows["L"], rows, "extinction_probability", linestyle="-")
    by_size.set(
        xlabel="$L$", ylabel=f"extinction probability by $t$ = {short(rows['time'].iloc[0])}"
    )
    by_noise.axhline(coarsening_without_mixing(results).value, label="no mixing", **style.REFERENCE)
    for model in ("lattice", "spde"):
        exponents = coarsening_by_noise(results, model)
        value, low, high = np.transpose(list(exponents.values()))
        look, name = style.model_look(model), style.model_name(model)
        style.with_intervals(by_noise, list(exponents), value, low, high, label=name, **look)
    by_noise.legend(loc="lower left")
    by_noise.set(xlabel="$\\epsilon$", ylabel="exponent of the domain size in time")
    by_noise.set_ylim(bottom=0)
    for ax in (by_size, by_noise):
        style.logarithmic(ax, "x")
    return figure


def three_dimensions(results: Results) -> Figure:
    """Scroll waves form on a cubic lattice. The left panel shows its middle slice, and the right
    panel its vortex filaments, each in one colour.
    """
    run, figure = results.run("scrolls", 0), Figure((9, 4.4), layout="constrained")
    cut, tangle = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="3d")
    plot_snapshot(run, ax=cut).set_title(f"middle slice, $L$ = {run.attrs['parameters']['L']}")
    tangle.set_title(f"filaments: {plot_filaments(run, tangle)}")
    return figure
