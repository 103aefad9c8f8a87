"""Starts: the initial conditions of a run.

A `Start` (`start.py`) gives the density of each species at each site at time 0. A field uses these
densities as they are, and a lattice draws the state of each site from them.

- `kinds/` has a file for each kind that the key `start` can name, one for the user's arrays,
  and one for a simulation that resumes.
- `perturbed.py`, `divided.py` and `centred.py` hold what related kinds have in common.
- `start_key.py` reads the key `start`, before the game and the space are known.
- `named_sites.py` finds the node or the site that the option `at` names.
- `from_arrays.py` matches the labels of a user's array with the species of the game.
- `frames.py` tells whether an array holds states or densities. `rpscore.measure` uses it too.

To add a kind, write a subclass of `Start` with a `kind` in a new file of `kinds/`. Code elsewhere
asks a start for its properties, such as `is_uniform`, and never for the name of its kind.
"""

import rpscore.starts.kinds  # noqa: F401 (importing the kinds registers them)
