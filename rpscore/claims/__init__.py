"""Claims: statements about a config's results, which are tested against its tables.

A claim names a number and the values that it accepts for it. The number comes from one to three
"readings". A reading picks rows of a table, evaluates a formula of their columns, and reduces
several rows to one number, such as their mean. The number with its 95% interval is the claim's
"finding". The "scorecard" gives each claim a verdict: agrees, disagrees or inconclusive. A "side
table" is a further table that a measurement builds from a whole sweep, such as that of the sets of
survivors.

Before anything is simulated:

- `declaration.py` reads the key `claims` into `Claim` and `Reading`.
- `claimed_rows.py` picks a reading's rows, and refuses a claim that does not fit the sweeps.

Once the tables exist (`stored_results.py` says what is needed of them):

- `scorecard.py` is the entry point. It gives the verdicts.
- `readings.py` works out a claim's finding.
- `table_rows.py` traces a row back to the grid points behind it.
- `notes.py` carries the notes of those rows over to the scorecard.

Intervals are propagated in two ways:

- `arithmetic.py` reads cells as `Measured`, and combines values that are independent.
- `uncertainty.py` defines `Uncertain`, which also knows how its error is correlated with others.
  `replicas.py` finds that from the replicas' values, and `formula_range.py` gives the interval of
  any formula of such numbers.

A new claim needs no code: it is an entry under `claims` in a config. To add a way to `take` several
rows, accept its name in `_take` in `declaration.py`, and compute it in `_Reader._read` in
`readings.py`.
"""
