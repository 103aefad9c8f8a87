"""Long statistical checks of the simulations (`make verify`), and exact solutions for them.

A check is a function that yields a `Verdict` (`verdicts.py`) for each comparison that it makes.

- Exact references, which the tests use too: `exact.py` and `tiny_spaces.py` solve master
  equations, and `twin.py` repeats the lane kernel in plain Python.
- Checks against those: `features.py`, `populations.py` and `lanes.py`.
- `payoff_references.py` has a plain loop and a master equation for payoffs, and
  `payoff_updates.py` the checks against them.
- `rate_changes/` checks `Simulation.set` and `start=run`, against references of its own.
- Checks against known values: `references.py`, `known_spaces.py`, `known_thresholds.py` and
  `studies.py`.
- Checks of one method against another: `cells.py`, `convergence.py` and `tiles.py`.
- Checks that 95% confidence intervals hold: `coverage.py`, `shared_noise.py` and
  `claim_coverage.py`. Those of analyses are checked by `analysis_coverage.py`, on the cases of
  `solved_cases.py`, with `in_memory.py`.

To add a check, list its function in `GROUPS` in `groups.py`. `games.py` has games to try it on.
"""
