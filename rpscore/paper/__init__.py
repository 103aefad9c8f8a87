"""The figures and claims of the paper that rpscore reproduces, from the sweeps of
config/config.yaml.

The paper is Reichenbach, Mobilia and Frey, Phys. Rev. Lett. 99, 238105. It compares three
descriptions of one game: the lattice, the stochastic partial differential equation (SPDE), and the
deterministic reaction-diffusion equation (DRDE). The code here refers to the config's sweeps by
their names, such as "spirals" and "threshold".

- `claims.yaml` lists the paper's claims, and `claims.py` reads them.
- `findings.py` works out the numbers of those claims that need more than a formula of columns.
- `spiral_figures.py`, `threshold_figures.py` and `other_figures.py` draw the figures, which
  `figures.py` lists.

To add a figure, write a function from `Results` to a `Figure`, and list it in `FIGURES`. Its whole
docstring is its caption. To add a claim, write its entry in `claims.yaml`. If that has no `value`,
add a function of the same name to `FINDINGS`.
"""
