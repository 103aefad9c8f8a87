"""Carries out an analysis on a sweep's results, and tabulates its answers."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from rpscore.analyses.allocation import is_precise
from rpscore.analyses.answers import Answer, Number, Proposal
from rpscore.analyses.checks import check_names, checked_selection, obstacle
from rpscore.analyses.declaration import Analysis
from rpscore.analyses.large_sizes import with_limit
from rpscore.analyses.observations import Observations
from rpscore.analyses.precision import NOTE_HEADING
from rpscore.analyses.selection import Selection, select
from rpscore.analyses.stored_values import (
    RowValues,
    SweepData,
    UsedRow,
    lacks_an_interval,
    observations_of,
)
from rpscore.claims.notes import NUMBER_IN_NOTE, parts_of_note
from rpscore.claims.table_rows import measurement_in
from rpscore.errors import ConfigError
from rpscore.measurements.estimate import SUFFIXES

_MAX_ROW_NOTES = 2
_ONE_TIME = (
    "all sizes ran to the same time, so this limit holds only for that time: check that a longer"
    " `time` does not move it"
)
_TILED = (
    "rows are from tiles, which share part of their noise and may bias the answer: simulate them"
    " with `layout: points`"
)


class GroupResult(NamedTuple):
    """What an analysis found for one combination of the other swept parameters."""

    parameters: dict[str, Any]
    observations: Observations | None  # None if no row has a value
    answers: list[Answer]
    notes: list[str]  # on all the rows. Each answer has those on its own rows


@dataclass
class Outcome:
    """All that an analysis found."""

    analysis: Analysis
    groups: list[GroupResult]
    swept: Sequence[str]  # the sweep's swept parameters
    rows: Sequence[UsedRow] = ()  # those of all groups

    def note_precision(self, why_ended: str) -> None:
        """Add to each answer's note whether it has reached the precision, and if not, why."""
        precision = self.analysis.precision
        assert precision
        for group in self.groups:
            for answer in group.answers:
                if answer.proposals or answer.repeats:
                    answer.notes.append(precision.note(is_precise(answer, precision), why_ended))

    def table(self) -> pd.DataFrame:
        """Return the table of this analysis, with a row for each answer."""
        found, lines = self.analysis.found_columns(self.swept), []
        for group in self.groups:
            parameters = {
                self.analysis.column_of_parameter(name, self.swept): value
                for name, value in group.parameters.items()
            }
            for answer in group.answers:
                line = parameters | answer.labels
                for name, column in found.items():
                    number = answer.numbers.get(name, Number())
                    line |= {
                        column + end: part for end, part in zip(SUFFIXES, number, strict=False)
                    }
                if self.analysis.is_fit:
                    line["p_value"] = math.nan if answer.p_value is None else answer.p_value
                lines.append(line | {"note": "; ".join([*answer.notes, *answer.row_notes])})
        last = [name + end for name in found.values() for end in SUFFIXES]
        last += [*["p_value"] * self.analysis.is_fit, "note"]
        table = pd.DataFrame(lines)
        return table[[*(name for name in table if name not in last), *last]]


def check_analysis(analysis: Analysis, data: SweepData) -> None:
    """Refuse an analysis that cannot work on these stored results."""
    measured = [str(name) for name in data.table if f"{name}_low" in data.table]
    results = {"note", *(name + end for name in measured for end in SUFFIXES)}
    parameters = [str(name) for name in data.table if name not in results]
    check_names(analysis, parameters, measured, data.curves)
    checked_selection(analysis, data.outline)


def evaluate(analysis: Analysis, data: SweepData, added: Sequence[UsedRow] = ()) -> Outcome:
    """Answer an analysis from a sweep's results, and from any points that it has `added`.

    An added point of round 0 replaces the row on which it was modelled.
    """
    outline, added_to = data.outline, defaultdict(list)
    swept = [*outline.axes, *outline.point_columns]
    for row in added:
        added_to[row.model].append(row)
    try:
        selection = select(analysis, outline)
    except ConfigError as error:  # A condition on a measured column has left no row.
        return Outcome(
            analysis, [GroupResult({}, None, _unanswered(analysis, str(error), []), [])], swept
        )
    groups, all_rows = [], []
    for members in selection.groups:
        rows = [
            UsedRow(data, position, position)
            for position in members
            if all(row.round for row in added_to[position])
        ]
        rows += [row for position in members for row in added_to[position]]
        groups.append(_group_result(analysis, sorted(rows, key=lambda row: row.round), selection))
        all_rows += rows
    return Outcome(analysis, groups, swept, all_rows)


def _unanswered(analysis: Analysis, reason: str, row_notes: list[str]) -> list[Answer]:
    """Return the table rows of an analysis that has no usable data, with the reason as their note.

    A fit gets one row for each of its laws, so that a claim about a law still finds its row.
    """
    labels = [{"law": law.name} for law in analysis.laws] or [{}]
    return [Answer(label, notes=[reason], row_notes=row_notes) for label in labels]


def _group_result(analysis: Analysis, rows: list[UsedRow], selection: Selection) -> GroupResult:
    """Apply an analysis' method to one group of rows."""
    parameters = {name: rows[0].line[name] for name in selection.columns}
    found = [(row, _usable(analysis, row.data.values_of(analysis, row.position))) for row in rows]
    usable = [(row, values) for row, values in found if len(values.x)]
    with_intervals = [pair for pair in usable if not lacks_an_interval(*pair)]
    notes = _notes_on_rows(analysis, found, bool(with_intervals))
    usable = with_intervals or usable
    lines = [row.line for row, _ in usable]
    if not lines or (reason := obstacle(analysis, lines, selection.has_sizes)):
        answers = _unanswered(analysis, reason if lines and reason else "no row has a value", notes)
        return GroupResult(parameters, None, answers, notes)
    observations = observations_of(usable, analysis, selection.has_sizes)
    answers = with_limit(analysis.method.find(observations, analysis), observations)
    if (limit := answers[-1]).labels.get("L") == math.inf and limit.numbers:
        limit.notes += [_ONE_TIME] * (len({line["time"] for line in lines}) == 1)
    for answer in answers:
        # A size without any usable row has no answer of its own, so every answer speaks of it.
        others = {*observations.distinct_sizes} - {*answer.sizes} if answer.sizes else set()
        own = [(row, values) for row, values in found if row.line["L"] not in others]
        answer.row_notes = _notes_on_rows(analysis, own, bool(with_intervals)) if others else notes
        if not with_intervals:
            _drop_intervals(answer, observations, analysis)
        elif not observations.standard_errors.any():  # Exact values gain nothing from replicas.
            answer.repeats = []
            answer.notes = [note.removesuffix(", or add replicas") for note in answer.notes]
    return GroupResult(parameters, observations, answers, notes)


def _drop_intervals(answer: Answer, observations: Observations, analysis: Analysis) -> None:
    """Mend an answer whose rows have unknown errors, and propose more replicas at all of them.

    A fit keeps its intervals, which then come from the scatter of its residuals.
    """
    answer.proposals = {}
    answer.repeats = [Proposal(k, x) for k, x in enumerate(observations.x)]
    if not analysis.is_fit:
        answer.numbers = {name: Number(number.value) for name, number in answer.numbers.items()}
        answer.notes.append("one stream of random numbers gives no interval: add replicas")


def _usable(analysis: Analysis, found: RowValues) -> RowValues:
    """Drop those of a row's values of which the analysis' method could not take the logarithm."""
    if not analysis.method.needs_positive:
        return found
    kept = getattr(found, analysis.method.needs_positive) > 0
    names = "x", "values", "by_stream", "unexplained"
    return found._replace(**{name: getattr(found, name)[kept] for name in names})


def _notes_on_rows(
    analysis: Analysis, found: list[tuple[UsedRow, RowValues]], needs_intervals: bool
) -> list[str]:
    """Say how many rows were left out and why, and pass on the notes of those that were used.

    With `needs_intervals`, rows that have no interval were left out too.
    """
    measurements = found[0][0].data.estimates.attrs["measurements"]
    used = {measurement_in(name, measurements) for name in analysis.reading.value.names}
    reasons, remarks = Counter[str](), Counter[str]()
    for row, values in found:
        parts = (
            part
            for name in sorted(filter(None, used))
            for part in parts_of_note(row.line, name, measurements, bool(len(values.x)))
            if not part.startswith(NOTE_HEADING)
        )
        (remarks if len(values.x) else reasons).update(list(dict.fromkeys(parts)))
    notes, total = [], len(found)
    if left_out := sum(not len(values.x) for _, values in found):
        why = f" ({reasons.most_common(1)[0][0]})" if reasons else ""
        kind = "NaN or not positive" if analysis.method.needs_positive and not reasons else "NaN"
        notes.append(f"left out {left_out} of {total} rows, which are {kind}{why}")
    similar = defaultdict(list)  # Remarks that differ only in their numbers count as one.
    for text, _ in remarks.most_common():
        similar[NUMBER_IN_NOTE.sub("#", text)].append(text)
    for texts in list(similar.values())[:_MAX_ROW_NOTES]:
        count = sum(remarks[text] for text in texts)
        notes.append(f"in {count} of {total} rows, {texts[0]}{', or similar' * (len(texts) > 1)}")
    tiled = sum(row.line.get("layout") == "tiles" for row, _ in found)
    if tiled and (not analysis.is_fit or analysis.x == "L"):
        notes.append(f"{tiled} of {total} {_TILED}")
    lacking = sum(lacks_an_interval(row, values) for row, values in found if len(values.x))
    if lacking and needs_intervals:
        notes.append(f"left out {lacking} rows that have no interval")
    return notes
