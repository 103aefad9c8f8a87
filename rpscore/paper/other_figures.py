"""Figures for the claims about extinction, well-mixed populations and other dimensions. Docstrings are captions."""

import numpy as np
from matplotlib.figure import Figure

from rpscore.model.theory import theory
from rpscore.paper.arithmetic import rows_of
from rpscore.paper.findings import coarsening, line_rows, log_lyapunov, trajectory
from rpscore.paper.spiral_figures import plot_column
from rpscore.plots import style
from rpscore.plots.snapshot import plot_filaments, plot_snapshot
from rpscore.plots.sweep import label_of, plot_critical_mobility, plot_sweep
from rpscore.tables.results import Results

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_REGIMES = ("no mixing", "moderate mixing", "above the threshold")


def extinction(results: Results) -> Figure:
    """Extinction by t = N against mobility; the survivors near the threshold, from more replicas; and D_c against
    the rate of reproduction, from smaller lattices. The dashed line is D_c, and the band its interval."""
    figure, axes = style.panels(3, size=(3.9, 3.5))
    plot_sweep(results.sweeps["extinction"], "extinction_probability", ax=axes[0])
    near, found = rows_of(results, "threshold"), rows_of(results, "threshold_critical_mobility").iloc[0]
    sizes = results.sweeps["extinction"]["L"].values.tolist()
    for L, rows in near[near["extinction_probability"] < 1].groupby("L"):
        k = sizes.index(L) if L in sizes else 0
        survival = (1 - rows[f"extinction_probability{suffix}"] for suffix in ("", "_high", "_low"))
        look = {"color": style.series_colours(len(sizes))[k], "marker": style.MARKERS[k], "label": f"$L$ = {L}"}
        style.with_intervals(axes[1], rows["D"], *survival, **look)
    axes[1].set(xlabel="$D$", ylabel="survival probability", ylim=(1e-3, 1))
    style.logarithmic(axes[1], "xy")
    for ax in axes[:2] if np.isfinite(found["critical_mobility"]) else ():
        ax.axvline(found["critical_mobility"], label=f"$D_c$ = {found['critical_mobility']:.2g}", **style.REFERENCE)
        band = found[["critical_mobility_low", "critical_mobility_high"]].astype(float)
        ax.axvspan(*np.where(band.isna(), [near["D"].min(), near["D"].max()], band), color="0.9", zorder=0)
    axes[1].legend(fontsize="small", loc="lower left")
    plot_critical_mobility(rows_of(results, "threshold_mu_critical_mobility"), axes[2])
    return figure


def well_mixed(results: Results) -> Figure:
    """The rate equations spiral out to the edge of the simplex (a) while the Lyapunov function falls (b), along the
    invariant manifold, whose quadratic form holds near the fixed point (c). A finite population soon dies (d)."""
    run, (figure, axes) = trajectory(results), style.panels(2, 2, (4.2, 3.4))
    density, colour = run["density"].values, style.MODEL_STYLES["spde"][0]
    axes[0].fill(*_CORNERS.T, fill=False, color="0.6", linewidth=0.8)
    axes[0].plot(*(density / density.sum(1, keepdims=True) @ _CORNERS).T, color=colour)
    for index, corner in enumerate(_CORNERS):
        axes[0].text(
            *(1.14 * corner - 0.14 * _CORNERS.mean(0)),
            "ABC"[index],
            color=style.line_colour(index),
            ha="center",
            va="center",
            weight="bold",
        )
    axes[0].set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.1, 0.97))
    axes[0].set_axis_off()
    axes[1].plot(run["time"], log_lyapunov(run), color=colour)
    axes[1].set(xlabel="time $t$", ylabel="$\\ln(abc / \\rho^3)$")
    y = theory().to_y(density)
    radius = np.linspace(0, np.hypot(y[:, 0], y[:, 1]).max())
    axes[2].plot(np.hypot(y[:, 0], y[:, 1]), y[:, 2], color=colour, label="trajectory")
    axes[2].plot(radius, theory().manifold(radius, 0), label="manifold, to second order", **style.REFERENCE)
    axes[2].set(xlabel="$\\sqrt{y_A^2 + y_B^2}$", ylabel="$y_C$")
    for model, rows in rows_of(results, "populations").groupby("model"):
        plot_column(
            axes[3], rows["L"] ** rows["dim"], rows, "extinction_time", label=style.model_name(model), linestyle="-"
        )
    axes[3].set(xlabel="population size $N$", ylabel="mean extinction time")
    style.logarithmic(axes[3], "x")
    for letter, ax in zip("abcd", axes, strict=True):
        ax.set_title(f"({letter})", loc="left")
    for ax in axes[2:]:
        ax.legend()
    return figure


def one_dimension(results: Results) -> Figure:
    """A ring without mixing, with moderate mixing and above the threshold, and the growth of its domains."""
    figure, axes = style.panels(4, size=(3.1, 3.5))
    histories = rows_of(results, "line_history")["epsilon"]
    for regime, (name, colour, epsilon) in enumerate(zip(_REGIMES, style.series_colours(3), histories, strict=False)):
        plot_snapshot(results.run("line_history", epsilon=epsilon), ax=axes[regime])
        axes[regime].set_title(f"{name}, $\\epsilon$ = {epsilon:g}")
        rows = line_rows(results, regime)
        label = name + (f", $t^{{{coarsening(results, regime).value:.2f}}}$" if regime < 2 else "")
        plot_column(
            axes[3],
            rows["time"],
            rows,
            "domain_size",
            color=colour,
            marker=style.MARKERS[regime],
            linestyle="-",
            label=label,
        )
    axes[3].set(xlabel="time $t$", ylabel=label_of("domain_size"))
    style.logarithmic(axes[3], "xy")
    axes[3].legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.2))
    return figure


def three_dimensions(results: Results) -> Figure:
    """Scroll waves on a cubic lattice: the middle slice, and the vortex filaments, one colour each."""
    run, figure = results.run("scrolls"), Figure((9, 4.4), layout="constrained")
    plot_snapshot(run, ax=figure.add_subplot(1, 2, 1)).set_title(f"middle slice, $L$ = {run.attrs['parameters']['L']}")
    ax = figure.add_subplot(1, 2, 2, projection="3d")
    ax.set_title(f"filaments: {plot_filaments(run, ax)}")
    return figure
