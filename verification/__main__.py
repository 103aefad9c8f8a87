"""Runs all checks, or those named on the command line, and fails if any binding verdict fails."""

import sys
import warnings

from verification import (
    analysis_coverage,
    claim_coverage,
    convergence,
    coverage,
    features,
    known_spaces,
    known_thresholds,
    lanes,
    payoff_updates,
    populations,
    references,
    shared_noise,
    studies,
    tiles,
)
from verification.rate_changes.group import rate_changes

CHECKS = {
    "small_lattices": references.small_lattices,
    "waves": references.waves,
    "master_equations": features.master_equations,
    "populations": populations.populations,
    "glauber": known_spaces.glauber,
    "contact_process": known_spaces.contact_process,
    "long_range": known_spaces.long_range,
    "cliff": studies.cliff,
    "coarsening": studies.coarsening,
    "plain_loops": lanes.plain_loops,
    "payoffs": payoff_updates.payoffs,
    "rate_changes": rate_changes,
    "layouts": convergence.layouts,
    "packing": convergence.packing,
    "resolutions": convergence.resolutions,
    "halving": convergence.halving,
    "shared_noise": shared_noise.shared_noise,
    "tiles": tiles.against_scalar,
    "tile_limits": tiles.beyond_limits,
    "coverage": coverage.measurements,
    "in_time": coverage.in_time,
    "disorder": coverage.disorder,
    "claims": claim_coverage.claims,
    "analyses": analysis_coverage.analyses,
    "precise_sweeps": analysis_coverage.precise_sweeps,
    "thresholds": known_thresholds.thresholds,
    "dilemma": known_thresholds.prisoners_dilemma,
}

if unknown := set(sys.argv[1:]) - set(CHECKS):
    sys.exit(f"unknown check {unknown.pop()!r}. Choose from: {', '.join(CHECKS)}")
warnings.filterwarnings("ignore", "the start has under")  # some lattices here are tiny
outcomes = []
for name in sys.argv[1:] or CHECKS:
    print(f"== {name}", flush=True)
    for verdict in CHECKS[name]():
        print(f"{verdict.word:7}  {verdict.subject}: {verdict.details}", flush=True)
        outcomes += [verdict.passed] * verdict.binding
print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
sys.exit(not all(outcomes))
