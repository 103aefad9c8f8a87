"""A few lines on what a run has found."""

import textwrap

import pandas as pd

from rpscore._rounding import short, to_interval
from rpscore.claims.arithmetic import rows_of
from rpscore.claims.notes import notes_on
from rpscore.claims.table_rows import table_rows
from rpscore.measurements.estimate import SUFFIXES
from rpscore.tables.results import Results

_MOST_SWEEPS, _MOST_COLUMNS, _MOST_CLAIMS = 5, 2, 6
_MOST_NOTES, _NOTE_LENGTH = 3, 200  # of one headline; the characters of each


def headlines(results: Results, sweeps: list[str], has_claims: bool) -> list[str]:
    """The scorecard's verdicts, or else the first measurements of the first sweeps."""
    if has_claims:
        return _of_scorecard(results.tables["scorecard"])
    lines = []
    for name in sweeps[:_MOST_SWEEPS]:
        fitted = _of_table(results, f"{name}_critical_mobility", 1)
        lines += fitted or _of_table(results, name, _MOST_COLUMNS)
    more = len(sweeps) - _MOST_SWEEPS
    return lines + [f"and {more} more sweep{'s' * (more > 1)}"] * (more > 0)


def _of_scorecard(scorecard: pd.DataFrame) -> list[str]:
    lines = []
    for _, claim in scorecard[:_MOST_CLAIMS].iterrows():
        number = " ".join(to_interval(*(claim[f"measured{end}"] for end in SUFFIXES))).strip()
        notes = claim["note"].split("; ") if claim["note"] else []
        found = notes.pop(0) if pd.isna(claim["measured"]) and notes else number
        lines.append(f"{claim['verdict']:>12}  {claim['statement']}: {found}")
        lines += _briefly(notes, indent=14)
    if len(scorecard) > _MOST_CLAIMS:
        counts = scorecard["verdict"].value_counts().items()
        tally = ", ".join(f"{verdict} {count}" for verdict, count in counts)
        lines.append(f"Of all {len(scorecard)} claims: {tally}")
        if noted := (scorecard["note"][_MOST_CLAIMS:] != "").sum():
            lines.append(f"The report has notes on {noted} of the claims that are not shown here.")
    return lines


def _briefly(notes: list[str], indent: int) -> list[str]:
    shown = [textwrap.shorten(note, _NOTE_LENGTH, placeholder=" ...") for note in notes]
    if len(shown) > _MOST_NOTES:
        shown[_MOST_NOTES:] = [f"the report has {len(shown) - _MOST_NOTES} more"]
    return [f"{' ' * indent}note: {note}" for note in shown]


def _of_table(results: Results, name: str, most: int) -> list[str]:
    """A line for each of the first columns, and the notes on their measurements."""
    if name not in results.tables:
        return []
    table = rows_of(results, name)
    rows, lines, told = table_rows(table), [], []
    for column in [column for column in table if f"{column}_low" in table][:most]:
        lines.append(
            f"{name.removesuffix('_critical_mobility')}: {column} {_summary(table, column)}"
        )
        notes = notes_on([(row, column) for row in rows], results, with_warnings=False)
        lines += _briefly([note for note in notes if note not in told], indent=2)
        told += notes
    return lines


def _summary(table: pd.DataFrame, column: str) -> str:
    values = table[column].dropna()
    if values.empty:
        return "could not be measured"
    if len(table) == 1:
        return (
            "= " + " ".join(to_interval(*(table[column + end].iloc[0] for end in SUFFIXES))).strip()
        )
    return f"from {short(values.min(), 3)} to {short(values.max(), 3)} over {len(values)} points"
