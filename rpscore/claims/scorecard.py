"""Sets the findings beside the claims, and gives each a verdict."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from rpscore.claims.arithmetic import Measured
from rpscore.claims.declaration import Claim
from rpscore.claims.notes import cells_read, notes_on
from rpscore.claims.readings import finding_of, quantity_of
from rpscore.claims.stored_results import StoredResults
from rpscore.measurements.run_data import Unmeasurable

Findings = Mapping[str, Callable[[Any], Measured]]  # by name, for claims that no table decides


def verdict(finding: Measured, lowest: float, highest: float) -> tuple[str, str]:
    """Judge a finding against a claim that accepts values from `lowest` to `highest`.

    Return the verdict, and a reason if it is "inconclusive". The finding disagrees if its whole
    interval lies outside that range. It agrees if its whole interval lies inside, or if its value
    does and its interval is no wider than the (finite) range.
    """
    if finding.high < lowest or finding.low > highest:
        return "disagrees", ""
    if math.isnan(finding.low) or math.isnan(finding.high):
        return "inconclusive", "the interval is open or missing"
    precise = finding.high - finding.low <= highest - lowest < math.inf
    if lowest <= finding.low <= finding.high <= highest or (
        precise and lowest <= finding.value <= highest
    ):
        return "agrees", ""
    if math.isinf(finding.high - finding.low):
        return "inconclusive", "the interval is unbounded, as at the pole of a formula"
    return "inconclusive", "the interval reaches both inside and outside the tolerance"


def _tolerance(claim: Claim) -> str:
    """Write a claim's tolerance, or else its bounds, as text for the scorecard."""
    if claim.tolerance is not None:
        return f"{claim.tolerance:g}"
    bounds = {"at least": claim.at_least, "at most": claim.at_most}
    return " and ".join(
        f"{words} {bound:g}" for words, bound in bounds.items() if math.isfinite(bound)
    )


def _line(name: str, claim: Claim, results: StoredResults, findings: Findings) -> dict[str, Any]:
    """Test one claim against the results, and return its line of the scorecard.

    A claim without a reading of a table is worked out by its function in `findings`.
    """
    with cells_read() as cells:
        try:
            finding = finding_of(claim, results) if claim.reading else findings[name](results)
            outcome, why = verdict(finding, *claim.accepted)
        except Unmeasurable as reason:
            finding, outcome, why = Measured(*[math.nan] * 3), "inconclusive", str(reason)
    notes = [note for note in notes_on(cells, results) if not (why and note.startswith(why))]
    return {
        "claim": name,
        "statement": claim.statement,
        "quantity": quantity_of(claim),
        "paper": "qualitative" if claim.expected is None else f"{claim.expected:g}",
        **dict(zip(("measured", "measured_low", "measured_high"), finding, strict=True)),
        "tolerance": _tolerance(claim),
        "tolerance_reason": claim.reason,
        "verdict": outcome,
        "note": "; ".join(filter(None, [why, *notes])),
    }


def scorecard(
    claims: Mapping[str, Claim], results: StoredResults, findings: Findings
) -> pd.DataFrame:
    """Test each claim against the results, and return a table of the findings and verdicts."""
    return pd.DataFrame([_line(name, claim, results, findings) for name, claim in claims.items()])
