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

Findings = Mapping[str, Callable[[Any], Measured]]  # for the claims that have no reading


def verdict(found: Measured, least: float, most: float) -> tuple[str, str]:
    """On a claim that accepts values from `least` to `most`, and why if it is inconclusive."""
    if found.high < least or found.low > most:
        return "disagrees", ""
    if math.isnan(found.low) or math.isnan(found.high):
        return "inconclusive", "the interval is open or missing"
    precise = found.high - found.low <= most - least < math.inf
    if least <= found.low <= found.high <= most or (precise and least <= found.value <= most):
        return "agrees", ""
    if math.isinf(found.high - found.low):
        return "inconclusive", "the interval is unbounded, as at the pole of a formula"
    return "inconclusive", "the interval reaches both inside and outside the tolerance"


def _tolerance(claim: Claim) -> str:
    if claim.tolerance is not None:
        return f"{claim.tolerance:g}"
    bounds = {"at least": claim.at_least, "at most": claim.at_most}
    return " and ".join(f"{words} {own:g}" for words, own in bounds.items() if math.isfinite(own))


def _line(name: str, claim: Claim, results: StoredResults, findings: Findings) -> dict[str, Any]:
    with cells_read() as cells:
        try:
            found = finding_of(claim, results) if claim.reading else findings[name](results)
            outcome, why = verdict(found, *claim.accepted)
        except Unmeasurable as reason:
            found, outcome, why = Measured(*[math.nan] * 3), "inconclusive", str(reason)
    notes = [note for note in notes_on(cells, results) if not (why and note.startswith(why))]
    return {
        "claim": name,
        "statement": claim.statement,
        "quantity": quantity_of(claim),
        "paper": "qualitative" if claim.expected is None else f"{claim.expected:g}",
        **dict(zip(("measured", "measured_low", "measured_high"), found, strict=True)),
        "tolerance": _tolerance(claim),
        "tolerance_reason": claim.reason,
        "verdict": outcome,
        "note": "; ".join(filter(None, [why, *notes])),
    }


def scorecard(
    claims: Mapping[str, Claim], results: StoredResults, findings: Findings
) -> pd.DataFrame:
    """A line for each claim."""
    return pd.DataFrame([_line(name, own, results, findings) for name, own in claims.items()])
