"""Field models: densities that diffuse and react on a grid of cells.

There are three: the stochastic partial differential equation (SPDE), the deterministic
reaction-diffusion equation (DRDE), and the complex Ginzburg-Landau equation (CGLE). A field's
components are the densities of the species, or in the CGLE the two parts of a complex amplitude.
Its cells discretise the equations, and are not the sites on which individuals live.

- `field.py` has what the models share, and `field_models.py` the three of them.
- `cells.py` and `resolution.py` choose the grid and the step. `patterns.py` warns of a coarse grid.
- `equations.py` holds a model as polynomials, and `finite_volume.py` corrects them for finite N.
- `plain_step.py` states the numerical scheme in NumPy, and is the reference for the tests.
- `field_kernel.py` is the same scheme as vector code. It is compiled for the form of the equations
  (`scheme.py`), with any rate formulas (`traced_rates.py`).
- `field_engine.py` lays the field out in memory, and runs the kernel on threads.

To add a field model, subclass `_SteppedField` in `field_models.py`, and override `_drift` and
`_noise`.
"""
