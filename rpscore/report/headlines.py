"""A few lines for the terminal on what the workflow has found."""

import textwrap

import pandas as pd

from rpscore._rounding import short, to_interval
from rpscore.claims.arithmetic import rows_of
from rpscore.claims.notes import notes_on
from rpscore.claims.table_rows import table_rows
from rpscore.measurements.estimate import SUFFIXES
from rpscore.tables.results import Results

_MAX_SWEEPS, _MAX_COLUMNS, _MAX_CLAIMS = 5, 2, 6
_MAX_NOTES, _NOTE_LENGTH = 3, 200  # notes under one headline, and characters in each


def headlines(results: Results, sweeps: list[str], has_claims: bool) -> list[str]:
    """Summarise the results in a few lines of text.

    These are the verdicts on the config's claims, or without claims the first measurements of the
    first `sweeps`.
    """
    if has_claims:
        return _scorecard_lines(results.tables["scorecard"])
    lines = []
    for name in sweeps[:_MAX_SWEEPS]:
        fitted = _table_lines(results, f"{name}_critical_mobility", 1)
        lines += fitted or _table_lines(results, name, _MAX_COLUMNS)
    more = len(sweeps) - _MAX_SWEEPS
    return lines + [f"and {more} more sweep{'s' * (more > 1)}"] * (more > 0)


def _scorecard_lines(scorecard: pd.DataFrame) -> list[str]:
    """Write a line with the verdict on each of the first claims, and a tally if there are more."""
    lines = []
    for _, claim in scorecard[:_MAX_CLAIMS].iterrows():
        number = " ".join(to_interval(*(claim[f"measured{end}"] for end in SUFFIXES))).strip()
        notes = claim["note"].split("; ") if claim["note"] else []
        finding = notes.pop(0) if pd.isna(claim["measured"]) and notes else number
        lines.append(f"{claim['verdict']:>12}  {claim['statement']}: {finding}")
        lines += _note_lines(notes, indent=14)
    if len(scorecard) > _MAX_CLAIMS:
        counts = scorecard["verdict"].value_counts().items()
        tally = ", ".join(f"{verdict} {count}" for verdict, count in counts)
        lines.append(f"Of all {len(scorecard)} claims: {tally}")
        if noted := (scorecard["note"][_MAX_CLAIMS:] != "").sum():
            lines.append(f"The report has notes on {noted} of the claims that are not shown here.")
    return lines


def _note_lines(notes: list[str], indent: int) -> list[str]:
    """Format the first few notes as short, indented lines, and say how many more there are."""
    shown = [textwrap.shorten(note, _NOTE_LENGTH, placeholder=" ...") for note in notes]
    if len(shown) > _MAX_NOTES:
        shown[_MAX_NOTES:] = [f"the report has {len(shown) - _MAX_NOTES} more of these notes"]
    return [f"{' ' * indent}note: {note}" for note in shown]


def _table_lines(results: Results, name: str, max_columns: int) -> list[str]:
    """Write a line and any notes for each of the first measured columns of the table `name`.

    Return no lines if there is no such table.
    """
    if name not in results.tables:
        return []
    table = rows_of(results, name)
    rows, lines, earlier_notes = table_rows(table), [], []
    for column in [column for column in table if f"{column}_low" in table][:max_columns]:
        lines.append(
            f"{name.removesuffix('_critical_mobility')}: {column} {_summary(table, column)}"
        )
        notes = notes_on([(row, column) for row in rows], results, with_warnings=False)
        lines += _note_lines([note for note in notes if note not in earlier_notes], indent=2)
        earlier_notes += notes
    return lines


def _summary(table: pd.DataFrame, column: str) -> str:
    """Describe a measured column briefly: its one value with its interval, or else its range."""
    values = table[column].dropna()
    if values.empty:
        return "could not be measured"
    if len(table) == 1:
        return (
            "= " + " ".join(to_interval(*(table[column + end].iloc[0] for end in SUFFIXES))).strip()
        )
    return f"from {short(values.min(), 3)} to {short(values.max(), 3)} over {len(values)} points"
