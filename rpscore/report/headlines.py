"""A few lines for the terminal on what the workflow has found."""

import textwrap
from collections import Counter

import pandas as pd

from rpscore._rounding import short, with_interval
from rpscore.claims.arithmetic import rows_of
from rpscore.claims.claimed_rows import is_of_analysis
from rpscore.claims.declaration import shown_value
from rpscore.claims.notes import notes_on
from rpscore.claims.table_rows import table_rows
from rpscore.measurements.estimate import SUFFIXES
from rpscore.tables.results import Results

_MAX_SWEEPS, _MAX_COLUMNS, _MAX_CLAIMS = 5, 2, 6
_MAX_ANALYSES, _MAX_ANSWERS = 6, 6
_MAX_NOTES, _NOTE_LENGTH = 3, 200  # notes under one headline, and characters in each


def headlines(
    results: Results, sweeps: list[str], analyses: list[str], has_claims: bool
) -> list[str]:
    """Summarise the results in a few lines of text.

    These are the answers of the first `analyses`, and the verdicts on the config's claims. With
    neither, they are the first measurements of the first `sweeps`.
    """
    asked = [name for name in analyses if is_of_analysis(results.tables[name])]
    lines = [
        line for name in asked[:_MAX_ANALYSES] for line in _answer_lines(name, results.tables[name])
    ]
    if (more := len(asked) - _MAX_ANALYSES) > 0:
        lines.append(f"and {more} more in the report")
    if has_claims:
        return lines + _scorecard_lines(results.tables["scorecard"])
    for name in [] if asked else sweeps[:_MAX_SWEEPS]:
        fitted = _table_lines(results, f"{name}_critical_mobility", 1)
        lines += fitted or _table_lines(results, name, _MAX_COLUMNS)
    more = 0 if asked else len(sweeps) - _MAX_SWEEPS
    return lines + [f"and {more} more sweep{'s' * (more > 1)}"] * (more > 0)


def _answer_lines(name: str, table: pd.DataFrame) -> list[str]:
    """Write a line for each answer of an analysis, with its notes. Many answers are summed up."""
    found = [str(column) for column in table if f"{column}_low" in table]
    labels = list(table.columns[: list(table).index(found[0])])
    notes: list[list[str]] = [note.split("; ") if note else [] for note in table["note"]]
    if len(table) > _MAX_ANSWERS:
        reasons = Counter(note for row_notes in notes for note in row_notes).most_common()
        counted = [f"{note} (in {count} of {len(table)} rows)" for note, count in reasons]
        summary = _summary(table, found[0]).replace("points", f"of {len(table)} rows")
        listed = f"they are listed in tables/{name}.csv"
        return [f"{name}: {found[0]} {summary}; {listed}", *_note_lines(counted, indent=2)]
    lines, shared = [], [note for note in notes[0] if all(note in others for others in notes)]
    for row, own_notes in zip(table.to_dict("records"), notes, strict=True):
        place = [f"{label} = {shown_value(row[label])}" for label in labels if pd.notna(row[label])]
        numbers = [
            f"{column} = {with_interval(*(row[column + end] for end in SUFFIXES))}"
            for column in found
            if pd.notna(row[column])
        ]
        numbers += [f"p = {short(row['p_value'], 2)}"] if pd.notna(row.get("p_value")) else []
        lines.append(f"{', '.join([name, *place])}: {', '.join(numbers) or 'no answer'}")
        lines += _note_lines([note for note in own_notes if note not in shared], indent=2)
    return lines + _note_lines(
        [note + " (all rows)" * (len(table) > 1) for note in shared], indent=2
    )


def _scorecard_lines(scorecard: pd.DataFrame) -> list[str]:
    """Write a line with the verdict on each of the first claims, and a tally if there are more."""
    lines = []
    for _, claim in scorecard[:_MAX_CLAIMS].iterrows():
        number = with_interval(*(claim[f"measured{end}"] for end in SUFFIXES))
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
        return f"= {with_interval(*(table[column + end].iloc[0] for end in SUFFIXES))}"
    least, greatest = short(values.min(), 3), short(values.max(), 3)
    span = f"= {least}" if least == greatest else f"from {least} to {greatest}"
    return f"{span} over {len(values)} points"
