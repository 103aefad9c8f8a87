"""Formulas: the arithmetic that a config may use wherever a number can stand.

A formula such as `1 - p` is parsed into steps in postfix order, and is never run as Python. Most
formulas give one number at each grid point of a sweep. The rate of a reaction may also depend on
the site, through maps and coordinates, or on its neighbours, through `near(B)`, the share of them
that are B. Such a rate formula stays a tree, which the models evaluate as they simulate.

- `operators.py` defines each sign and function once, for all evaluators.
- `formula.py` parses a text into a `Formula`, and evaluates it.
- `rate_formulas.py` turns a formula into a tree, in which all constant parts are numbers.
- `names.py` says what can be the name of a species, a rate or a parameter.

To add a function, add one entry to `OPERATORS` in `operators.py`. This package is the lowest layer
of rpscore, and must not import numba.
"""
