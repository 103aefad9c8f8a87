"""Lists the groups of checks, by the names that the command line takes."""

import time
import warnings

from verification import (
    analysis_coverage,
    cells,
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
from verification.verdicts import Verdict

GROUPS = {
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
    "cells": cells.cells,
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


def run_group(name: str) -> tuple[list[Verdict], float]:
    """Run one group of checks, and return its verdicts and the seconds that it took."""
    began = time.monotonic()
    warnings.filterwarnings("ignore", "the start has under")  # Some lattices here are tiny.
    return list(GROUPS[name]()), time.monotonic() - began
