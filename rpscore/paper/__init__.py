"""The figures and claims of the paper that rpscore reproduces with config/config.yaml.

The paper is Reichenbach, Mobilia and Frey, Phys. Rev. Lett. 99, 238105. It compares three
descriptions of one game: the lattice, the stochastic partial differential equation (SPDE), and the
deterministic reaction-diffusion equation (DRDE). The code here refers to the config's sweeps by
their names, such as "spirals" and "threshold".

- `claims.py` reads the paper's claims from the YAML file beside it. No other module may, so that
  the paper's values cannot leak into the findings.
- `findings.py` works out the numbers of those claims that need more than a formula of columns.
- `spiral_figures.py`, `threshold_figures.py` and `other_figures.py` draw the figures, which
  `figures.py` lists.

To add a figure, write a function from `Results` to a `Figure`, and list it in `FIGURES`. Its whole
docstring is its caption. To add a claim, write its entry in the YAML file. If that has no `value`,
add a function to `FINDINGS` under the claim's name.
"""
