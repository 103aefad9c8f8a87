"""Models: the ways in which a game can be simulated.

A model is a subclass of `ModelPoint`, and an instance of it holds all that determines the dynamics
at one grid point. A replica is one independent simulation of such a point. A `Batch` is some
replicas that are simulated and stored together, under an identity that hashes all that determines
their numbers. An `Engine` does the simulating.

- `lattice/`, `fields/` and `mixed/` hold the models with sites, with continuous densities, and
  without space.
- `point.py`, `batch.py` and `engine.py` define what every model provides.
- `batch_groups.py` gathers the batches of different points that one engine can simulate at once.
  Among them are all those that differ only in their duration.
- `cost.py` describes time and memory, and `threads.py` shares work among threads.
- `time_step.py` and `few_individuals.py` hold defaults and caveats that several models share.
- `twins.py` runs a perturbed copy beside each replica, to measure the spreading of damage.
- `switch_times.py` says which phase of a random schedule each replica was in.
- `resumption.py` holds the states from which replicas go on, and `templates.py` lets their rates
  change without a new kernel.
- `corrections.py` lists the runs that an earlier release simulated wrongly.

To add a model, write a `ModelPoint` with a `name` and its `Engine`, and import its module here,
which registers it. tests/workflow/toys/toy_model.py is an example. Importing this package compiles
nothing, because a model imports its engine only to start it.
"""

from rpscore.models.point import MODELS
import rpscore.models.lattice.lattice_model
import rpscore.models.fields.field_models
import rpscore.models.mixed.mixed_models

__all__ = ["MODELS"]
