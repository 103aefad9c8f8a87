"""Models without space, in which any two individuals are equally likely to meet.

There are three: the exact master equation (`well_mixed`), Ito's stochastic differential equation
that approximates it (`sde`), and the rate equations of an infinite population. A finite population
has N places, each of which is empty or holds one individual.

- `mixed_models.py` declares the three models, and `population.py` has what they share.
- `population_engines.py` simulates the finite populations, with compiled kernels.
- `rate_programs.py` lets those kernels evaluate any rate formula.
- `ode_engine.py` integrates the rate equations.

To add a model of a finite population, subclass `Population` and `_PopulationEngine`.
"""
