"""The figure of an analysis, which shows the data together with the answer."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from rpscore._rounding import short, with_interval
from rpscore.analyses.answers import THRESHOLD, Answer, FittedCurve, Number
from rpscore.analyses.declaration import Analysis
from rpscore.analyses.evaluation import GroupResult, Outcome
from rpscore.analyses.laws import LOGARITHMIC_AXES
from rpscore.analyses.observations import Observations
from rpscore.plots import style
from rpscore.plots.lines import MAX_LINES, say_why
from rpscore.plots.quantity import MEASURED_AXES, pick_evenly
from rpscore.plots.sweep_figures import CaptionedFigure

_MAX_GROUPS = 5  # whose data get a panel
_OVERSHOOT = 0.02  # A fitted curve may leave the data's error bars by this share of their range.


def analysis_figure(outcome: Outcome, name: str) -> CaptionedFigure:
    """Draw an analysis: the data of some of its groups, and how its answer varies."""
    analysis, groups = outcome.analysis, outcome.groups
    shown = pick_evenly(groups, _MAX_GROUPS)
    panels: list[Callable[[Axes], None]] = [partial(_draw_data, analysis, group) for group in shown]
    caption = f"{analysis.method.description} Bars and bands are 95% intervals."
    if len(groups) > 1 and any(answer.numbers for group in groups for answer in group.answers):
        panels.insert(0, partial(_draw_boundary, outcome))
        caption += " The first panel shows the answers for all values of the other parameters."
    elif len(groups) == 1:
        found = [answer for answer in groups[0].answers if answer.numbers]
        if found and "nu" in found[0].numbers:
            panels.append(partial(_draw_collapse, analysis, groups[0]))
        elif len(found) > 1 and not analysis.is_fit:
            panels.append(partial(_draw_against_size, analysis, found))
    figure = Figure(layout="constrained")
    for ax, draw in zip(
        style.fill_with_panels(figure, len(panels), (4.6, 3.5)), panels, strict=True
    ):
        draw(ax)
        if isinstance(ax.xaxis.get_major_locator(), AutoLocator):
            ax.locator_params("x", nbins=5)
    return CaptionedFigure(name, caption, figure)


def _value_label(analysis: Analysis) -> str:
    """Return the axis label of the value that is analysed."""
    return style.escape_maths(textwrap.fill(analysis.reading.value.text, 36))


def _with_interval(name: str, number: Number) -> str:
    """Write a number with its interval for a title or a legend."""
    return f"{name} = {with_interval(*number[:3])}"


def _add_to_title(ax: Axes, line: str) -> None:
    """Add a line of text to a panel's title."""
    ax.set_title(f"{ax.get_title()}\n{line}".strip(), fontsize="small")


def _looks(observations: Observations) -> dict[float, dict[str, Any]]:
    """Return matplotlib's keywords for the points of each size."""
    sizes = observations.distinct_sizes
    return {
        size: style.series_look(k, len(sizes)) | {"label": f"$L$ = {size:.0f}" if size else None}
        for k, size in enumerate(sizes)
    }


def _draw_points(
    ax: Axes, observations: Observations, x: np.ndarray, factors: Any, lines: str
) -> None:
    """Draw each size's values, times their `factors`, against `x` with their intervals."""
    values, half_widths = observations.values * factors, observations.own_half_widths * factors
    for size, look in _looks(observations).items():
        own = observations.of_size(size)
        ax.errorbar(
            x[own],
            values[own],
            half_widths[own],
            linestyle=lines,
            linewidth=0.6,
            elinewidth=0.9,
            markersize=4 if len(own) < 40 else 1.5,
            **look,
        )


def _draw_data(analysis: Analysis, group: GroupResult, ax: Axes) -> None:
    """Draw one group's values against x, with the fitted curves and the threshold."""
    ax.set_title(
        style.point_label(group.parameters) if len(group.parameters) < 4 else "", fontsize="small"
    )
    if not (observations := group.observations):
        say_why(ax, "; ".join([*group.answers[0].notes, *group.notes][:2]))
        return
    found = [answer for answer in group.answers if answer.numbers]
    curve_axis = MEASURED_AXES.get(analysis.x)
    ax.set(
        xlabel=curve_axis.label if curve_axis else style.symbol(analysis.x),
        ylabel=_value_label(analysis),
    )
    if analysis.is_fit:
        _draw_laws(ax, observations, found)
    else:
        _draw_threshold(ax, analysis, observations, found)
    if not found:
        _add_to_title(ax, "no answer: see the table's note")
    entries = style.legend_entries(ax)
    if len(entries[0]) > (1 if found and not analysis.is_fit else 0):  # The title names one size.
        ax.legend(*entries, fontsize="x-small")


def _within_the_data(
    curve: FittedCurve, observations: Observations, answer: Answer | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the piece of a fitted curve that passes the threshold without leaving the data.

    The polynomial describes the data only near the threshold. Between distant grid points it may
    swing far out, for example to a probability of 2.
    """
    values, half_widths = observations.values, np.nan_to_num(observations.own_half_widths)
    margin = _OVERSHOOT * np.ptp(values)
    is_inside = (curve.values >= (values - half_widths).min() - margin) & (
        curve.values <= (values + half_widths).max() + margin
    )
    if answer and is_inside.any():
        distances = np.where(is_inside, abs(curve.x - answer.numbers[THRESHOLD].value), np.inf)
        pieces = np.cumsum(~is_inside)  # This count is constant along each piece.
        is_inside &= pieces == pieces[distances.argmin()]
    return curve.x[is_inside], curve.values[is_inside]


def _draw_threshold(
    ax: Axes, analysis: Analysis, observations: Observations, found: list[Answer]
) -> None:
    """Draw the sizes' curves, and mark the threshold of the largest finite size.

    For `scaling`, each curve is divided by the power of L that was found, so that they cross there.
    """
    last = next((answer for answer in found[::-1] if answer.labels.get("L") != math.inf), None)
    is_scaling = analysis.method.needs_positive == "values"
    exponent = last.numbers["exponent"].value if last and is_scaling else 0
    _draw_points(
        ax, observations, observations.x, np.maximum(observations.sizes, 1) ** -float(exponent), ":"
    )
    curves = {curve.size: curve for answer in found for curve in answer.curves}
    for size, curve in curves.items() if analysis.method_name != "collapse" else ():
        colour = _looks(observations)[size]["color"]
        x, values = _within_the_data(curve, observations, last)
        ax.plot(x, values / max(size, 1) ** exponent, color=colour, linewidth=1.3)
    if analysis.level is not None:
        ax.axhline(analysis.level, color="0.6", linewidth=0.8)
    if last:
        threshold = last.numbers[THRESHOLD]
        ax.axvline(threshold.value, **style.REFERENCE)
        place = f" at $L$ = {last.labels['L']:.0f}" if "L" in last.labels else ""
        _add_to_title(ax, _with_interval(THRESHOLD, threshold) + place)
        if math.isfinite(threshold.half_width):
            ax.axvspan(threshold.low, threshold.high, color="0.88", zorder=0)
    style.fit_scale(ax, "x", np.unique(observations.x[observations.rounds == 0]))
    if is_scaling:
        ax.set_ylabel(f"{ax.get_ylabel()} / $L^{{{exponent:.3f}}}$" if last else ax.get_ylabel())
        style.logarithmic(ax, "y")


def _draw_laws(ax: Axes, observations: Observations, found: list[Answer]) -> None:
    """Draw the values with each law that could be fitted, on axes that straighten the best law."""
    _draw_points(ax, observations, observations.x, 1, "")
    axes = LOGARITHMIC_AXES.get(found[0].labels["law"], "") if found else ""
    if sides := axes.replace("y", "y" * bool((observations.values > 0).all())):
        style.logarithmic(ax, sides)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for k, answer in enumerate(found):
        numbers = ", ".join(
            f"{name} = {short(number.value, 3)}" for name, number in answer.numbers.items()
        )
        goodness = (
            f", p = {short(answer.p_value, 2)}"
            if answer.p_value is not None and answer.p_value >= 0
            else ""
        )
        label = style.escape_maths(f"{answer.labels['law']}: {numbers}{goodness}")
        look: dict[str, Any] = {
            "linestyle": style.DASHES[k % len(style.DASHES)],
            "color": "0.1" if k == 0 else "0.5",
        }
        ax.plot(*answer.curves[0][1:], label=label, linewidth=1, zorder=3, **look)


def _draw_collapse(analysis: Analysis, group: GroupResult, ax: Axes) -> None:
    """Draw all sizes in the scaled variables, in which they should fall on one curve."""
    observations = group.observations
    assert observations
    numbers, sizes = group.answers[0].numbers, observations.sizes.astype(float)
    scaled = (observations.x - numbers[THRESHOLD].value) * sizes ** (1 / numbers["nu"].value)
    _draw_points(ax, observations, scaled, sizes ** -numbers["exponent"].value, "")
    ax.set_xlabel(f"({style.symbol(analysis.x)} − threshold) $L^{{1/\\nu}}$")
    ax.set_ylabel(f"{_value_label(analysis)} / $L^\\mathrm{{exponent}}$")
    title = [
        _with_interval("$\\nu$", numbers["nu"]),
        _with_interval("exponent", numbers["exponent"]),
    ]
    ax.set_title("\n".join(title), fontsize="small")


def _draw_against_size(analysis: Analysis, found: list[Answer], ax: Axes) -> None:
    """Draw the thresholds against 1/L, with any limit of large L at 0."""
    sizes = np.array([answer.labels["L"] for answer in found])
    numbers = np.array([answer.numbers[THRESHOLD][:3] for answer in found])
    is_finite = np.isfinite(sizes)
    style.with_intervals(ax, 1 / sizes[is_finite], *numbers[is_finite].T, color=style.BLUE)
    if not is_finite.all():
        label = _with_interval("limit", found[-1].numbers[THRESHOLD])
        style.with_intervals(ax, 0, *numbers[-1], color="0.1", marker="s", label=label)
        ax.legend(fontsize="x-small")
    ax.set_xticks([0, *1 / sizes[is_finite]], ["∞", *(f"{size:.0f}" for size in sizes[is_finite])])
    ax.set(xlim=np.array([-0.06, 1.08]) / sizes.min(), xlabel="$L$, on a scale of $1/L$")
    ax.set_ylabel(f"threshold in {style.symbol(analysis.x)}")


def _draw_boundary(outcome: Outcome, ax: Axes) -> None:
    """Draw the answers of all groups against the numeric parameter with the most values.

    Without such a parameter, the groups stand side by side. A fit shows its last free name.
    """
    analysis, groups = outcome.analysis, outcome.groups
    columns = {name: [group.parameters[name] for group in groups] for name in groups[0].parameters}
    varying = {name: values for name, values in columns.items() if len(set(map(str, values))) > 1}
    numeric = [name for name, values in varying.items() if np.array(values).dtype.kind in "iuf"]
    along = max(numeric, key=lambda name: len(set(varying[name])), default=None)
    along = None if len(numeric) < len(varying) and len(groups) <= 6 else along
    others = [
        name
        for name, values in varying.items()
        if along
        and len(set(zip(map(str, values), varying[along], strict=True))) > len(set(varying[along]))
    ]
    shown = analysis.found_names[-1] if analysis.is_fit else THRESHOLD
    lines, size_of_line = defaultdict(list), {}
    for position, group in enumerate(groups):
        for answer in group.answers:
            if shown in answer.numbers:
                labels = {name: group.parameters[name] for name in others} | answer.labels
                x = group.parameters[along] if along else position
                label = style.point_label(labels).replace("= inf", "= ∞")
                lines[label].append((x, *answer.numbers[shown][:3]))
                size_of_line[label] = answer.labels.get("L", 0)
    by_size = sorted(lines.items(), key=lambda line: size_of_line[line[0]])
    for k, (label, points) in enumerate(pick_evenly(by_size, MAX_LINES)):
        look = style.series_look(k, min(len(lines), MAX_LINES))
        x, *numbers = np.transpose(sorted(points))
        x = x if along else x + 0.4 * ((k + 0.5) / len(lines) - 0.5)
        style.with_intervals(ax, x, *numbers, label=label, linestyle="-" if along else "", **look)
    if along:
        ax.set_xlabel(style.symbol(along))
        style.fit_scale(ax, "x", np.unique(varying[along]))
    else:
        names = [
            style.point_label({name: group.parameters[name] for name in varying})
            for group in groups
        ]
        ax.set_xticks(
            range(len(groups)), [name.replace(", ", "\n") for name in names], fontsize="x-small"
        )
        ax.set_xlim(-0.5, len(groups) - 0.5)
    ax.set_ylabel(
        style.symbol(shown) if analysis.is_fit else f"threshold in {style.symbol(analysis.x)}"
    )
    if any(lines):
        ax.legend(*style.legend_entries(ax), fontsize="x-small")
