"""Analyses: the thresholds, exponents and fitted laws that follow from a sweep's table.

An analysis looks at one value as a function of one parameter, called x. The chosen rows fall into
*groups*, one for each combination of the other swept parameters. A group's values and their errors
are its *observations*. A *method* turns these into *answers*, each of which is a row of the
analysis' table. With `precision`, more points are simulated in *rounds*.

Before anything is simulated:

- `declaration.py` reads the key `analyses`, and `precision.py` the keys `precision` and `budget`.
- `selection.py` chooses the rows and groups them, and `checks.py` refuses what cannot work.

Once the sweep's table exists:

- `evaluation.py` is the entry point. It gives the answers, and their table.
- `stored_values.py` splits each value's error among the independent streams of random numbers.
  `observations.py` holds the result, and `answers.py` what the methods make of it.
- `methods.py` lists the methods. `zeros.py` (level, crossing and scaling) and `peaks.py` fit the
  polynomials of `local_fit.py`. `collapse.py` and `laws.py` share `least_squares.py`.
  `merging.py` finds where two curves merge, which `critical_mobility.py` tabulates for D.
- `large_sizes.py` extrapolates thresholds to L = ∞.
- `allocation.py` chooses the points and replicas of the next round.

To add a method, write a function from `Observations` to answers, and list it in `methods.py`.
"""
