"""Describes an analysis: its question, its method, its rows and what it has added."""

import math
from collections.abc import Collection
from typing import NamedTuple

from rpscore._amounts import counted
from rpscore._wording import series
from rpscore.analyses.declaration import Analysis
from rpscore.analyses.laws import LOGARITHMIC_AXES, Law
from rpscore.claims.declaration import EXTREMES
from rpscore.methods.measuring import STOPPING, in_a_paper, quantity
from rpscore.methods.merging import sentence
from rpscore.methods.values import column_name, one_value
from rpscore.sweep.grid import Sweep
from rpscore.sweep.planned_analyses import PlannedAnalysis

_LAW_ON_AXES = {"xy": "a x^b", "y": "a exp(bx)", "x": "a + b ln x", "": "a + bx"}


class AnalysisDraft(NamedTuple):
    """What the plan says of an analysis. Its table shows whether it has `intervals`."""

    table: str
    text: str
    intervals: str


def analysis_draft(
    planned: PlannedAnalysis, sweep: Sweep, user_names: Collection[str]
) -> AnalysisDraft:
    """Describe an analysis of a sweep, whose parameters include the `user_names`."""
    analysis, method = planned.analysis, planned.analysis.method
    x, value = column_name(analysis.x, user_names), _value(analysis, sweep)
    within, rows = _range(analysis), _conditions(analysis, user_names)
    if analysis.is_fit:
        has_x = any(law.formula is None for law in analysis.laws)
        weighted = "weighted " * any(row.replicas > 1 for row in sweep.rows)
        sentences = [
            f"We fitted {value} against {x}{within}{rows} with {series(map(_law, analysis.laws))}"
            + f", where x is {x}" * (has_x and x != "x")
            + f", by {weighted}least squares."
        ]
        sentences += ["The laws were ranked by Akaike's criterion."] * (len(analysis.laws) > 1)
    else:
        level = "the level" if analysis.level is None else one_value(analysis.level)
        definition = in_a_paper(method.description).replace("the level", level)
        question = f"We located a threshold in {x}{within} from the values of {value}{rows}."
        sentences = [question, definition, method.curves]
    sentences += _added_sentences(planned, x)
    intervals = (
        f"The 95% confidence intervals of this analysis come from {method.resampling} over the"
        " independent replicas or groups of replicas, which allows for correlations between points."
    )
    if planned.rounds or sweep.rounds:
        intervals += f" {STOPPING}"
    if not any(row.point.is_random for row in sweep.rows):
        intervals = "These data have no statistical errors."
    return AnalysisDraft(planned.name, " ".join(filter(None, sentences)), intervals)


def _value(analysis: Analysis, sweep: Sweep) -> str:
    """Name the measured quantity, or the formula of several, that an analysis looks at."""
    text = analysis.reading.value.text
    for measurement in sweep.measurements:
        if text == measurement.name:
            return quantity(measurement)
    for measurement in sweep.measurements:
        if (species := text.removeprefix(f"{measurement.name}_")) in sweep.species:
            return f"{quantity(measurement)} of {species}"
    formula = one_value(analysis.reading.value)
    for measurement in sweep.measurements:
        formula = formula.replace(measurement.name, measurement.name.replace("_", " "))
    return f"the quantity “{formula}”"


def _conditions(analysis: Analysis, user_names: Collection[str]) -> str:
    """Say in brackets which of the sweep's points an analysis uses, unless it uses all."""
    conditions = [
        f"the {value} value of {column_name(name, user_names)}"
        if value in EXTREMES
        else f"{column_name(name, user_names)} = {one_value(value)}"
        for name, value in analysis.reading.at
    ]
    conditions += [one_value(analysis.reading.where)] if analysis.reading.where else []
    return f" (for {series(conditions)})" if conditions else ""


def _range(analysis: Analysis) -> str:
    """Give in brackets the range of its parameter to which an analysis is limited, if any."""
    ends = zip(("from", "up to"), analysis.between, strict=True)
    limits = [f"{word} {one_value(end)}" for word, end in ends if math.isfinite(end)]
    return f" ({' '.join(limits)})" if limits else ""


def _law(law: Law) -> str:
    """Write a law as a formula."""
    if law.formula:
        return f"the law {one_value(law.formula)} (with {series(law.free_names)} free)"
    return f"the {law.name} law {_LAW_ON_AXES[LOGARITHMIC_AXES[law.name]]}"


def _added_sentences(planned: PlannedAnalysis, x: str) -> list[str]:
    """Say which runs an analysis has added, to replace tiles or to reach its precision."""
    added = list(zip(planned.added.rows if planned.added else (), planned.origins, strict=True))
    clauses = []
    if untiled := sum(not origin.round for _, origin in added):
        clauses.append(
            f"for this, the {counted(untiled, 'point')} with tiles had been simulated again without"
            " that approximation"
        )
    if planned.rounds:
        later = [row for row, origin in added if origin.round]
        aim = f"aiming at a confidence interval of {planned.rounds.precision}"
        if later:
            rounds = counted(max(origin.round for _, origin in added), "round")
            between = f", some at further values of {x}" * any(
                origin.round and not origin.on_grid for _, origin in added
            )
            replicas = counted(sum(row.replicas for row in later), "replica")
            clauses.append(f"{aim}, we added {replicas} in {rounds}{between}")
        else:
            clauses.append(f"{aim}, we added no further replicas")
    return list(map(sentence, clauses))
