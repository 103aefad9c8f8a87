"""Completes the draft of the methods from the tables and the stored runs, and writes Markdown."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rpscore._version import __version__
from rpscore._wording import series
from rpscore.methods.analysing import AnalysisDraft
from rpscore.methods.draft import Draft, SweepDraft
from rpscore.methods.merging import sentence
from rpscore.paper.claims import SOURCE

if TYPE_CHECKING:  # Planning imports this module, and must not wait for pandas.
    import pandas as pd

_HEAD = "# Methods\n\n*Copy this text before you edit it, since `rpscore run` writes it anew.*\n"
# These characters would be markup where they stand. Others are left alone, to stay readable.
_MARKUP = re.compile(r"[\\`\[~$#]|<(?![\s=])|&(?=[\w#])|(?<! )\*|\*(?! )|(?<![^\W_])_|_(?![^\W_])")
# Words in the notes of a table, and what a paper must say if they are there.
_NOTES_OF_SWEEPS = {
    r"left out .*? of \d+ replicas": "replicas in which a quantity was undefined were left out of"
    " its estimate",
    "was not reached": "the precision that we aimed at was not reached",
}
_NOTES_OF_ANALYSES = {
    r"left out \d+ (?:of \d+ )?rows": "points without a usable value were left out",
    "too coarse to interpolate": "the interval spans neighbouring points instead, since they were"
    " too far apart to interpolate",
    "misses the data": "the intervals were widened by the ratio of the misfit to the noise",
    "was not reached": _NOTES_OF_SWEEPS["was not reached"],
}
_FROM_RESIDUALS = "come from the residuals"


class Paragraph(NamedTuple):
    """A paragraph of the methods with its heading, both as plain text."""

    heading: str
    text: str


def paragraphs_of(
    draft: Draft, tables: Mapping[str, "pd.DataFrame"], simulated_by: Sequence[str]
) -> list[Paragraph]:
    """Return a paragraph for each sweep, and a last one that holds for all.

    `simulated_by` has the versions of rpscore that made the stored runs.
    """
    paragraphs = []
    for sweep in draft.sweeps:
        sentences = [sweep.text, *_sweep_outcome(sweep, tables[sweep.name])]
        for analysis in sweep.analyses:
            first, *others = _analysis_outcome(analysis, tables[analysis.table])
            is_repeated = first == analysis.intervals and first in sentences
            first = "Its intervals were found in the same way." if is_repeated else first
            sentences += [analysis.text, first, *others]
        paragraphs.append(Paragraph(sweep.name, " ".join(sentences)))
    return [*paragraphs, Paragraph("Software", _software(draft.seed, simulated_by))]


def _software(seed: int, simulated_by: Sequence[str]) -> str:
    """Name the versions that simulated and analysed, the paper to cite, and the seed."""
    if list(simulated_by) == [__version__]:
        use = f"All simulations and analyses were made with rpscore {__version__}"
    else:
        use = (
            f"The simulations were made with rpscore {series(simulated_by)}, and analysed with"
            f" rpscore {__version__}"
        )
    return (
        f"{use} (software by the rpscore developers), which implements and generalises the model"
        f" of {SOURCE} (2007). All random numbers were derived from the seed {seed}."
    )


def _noted(table: "pd.DataFrame", meanings: Mapping[str, str], rows: str) -> Iterator[str]:
    """Yield a sentence for each kind of note that a table has. `rows` says what its rows are."""
    for words, meaning in meanings.items():
        if count := int(table["note"].str.contains(words).sum()):
            where = f"for {count:,} of the {len(table):,} {rows}, " * (count < len(table))
            yield sentence(where + meaning)


def _sweep_outcome(sweep: SweepDraft, table: "pd.DataFrame") -> Iterator[str]:
    """Say where a sweep's measurements have no value, or rest on only some of the replicas."""
    names_with: dict[int, list[str]] = {}
    for name, columns in sweep.measured.items():
        present = [column for column in columns if column in table]
        if present and (count := int(table[present].isna().all(axis=1).sum())):
            names_with.setdefault(count, []).append(name)
    for count, names in names_with.items():
        where = f" at {count:,} of the {len(table):,} parameter points" * (count < len(table))
        yield sentence(f"{series(names)} could not be determined{where}")
    yield from _noted(table, _NOTES_OF_SWEEPS, "parameter points")


def _analysis_outcome(analysis: AnalysisDraft, table: "pd.DataFrame") -> Iterator[str]:
    """Say what kind of intervals an analysis has given, and whether it has extrapolated."""
    lower_ends = [str(column) for column in table if str(column).endswith("_low")]
    values = table[[column.removesuffix("_low") for column in lower_ends]]
    if values.isna().all(axis=None):
        yield "The data gave no result."
        return
    if table["note"].str.contains(_FROM_RESIDUALS).all():
        yield "The 95% confidence intervals of this analysis come from the residuals of the fit."
    elif table[lower_ends].isna().all(axis=None):
        yield "No confidence interval is given for this analysis."
    else:
        yield analysis.intervals
    yield from _noted(table, _NOTES_OF_ANALYSES, "results")
    limits = values[table["L"] == math.inf] if "L" in table else values.filter(regex="_Linf$")
    if limits.notna().any(axis=None):
        yield (
            "Thresholds were extrapolated to infinite L with a correction proportional to L^−θ,"
            " and that interval covers every θ from 1/2 to 4 that fits them."
        )


def _escaped(text: str) -> str:
    """Put plain text on one line, with a backslash before all that Markdown would interpret."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def as_markdown(paragraphs: Sequence[Paragraph]) -> str:
    """Return the text of methods.md."""
    sections = (f"\n## {_escaped(heading)}\n\n{_escaped(text)}\n" for heading, text in paragraphs)
    return _HEAD + "".join(sections)
