"""Checks simulations whose rates change as they run, against master equations and a plain loop.

A *course* is a list of stages, each with its rates and its duration. It is followed in two ways: by
`Simulation.set`, and by a chain of `simulate(start=run)` with one seed. The truths here follow from
the definitions in docs/, and share no code with the engines. Each kind of check has controls, in
which the simulation makes a deliberate mistake that must be noticed.
"""
