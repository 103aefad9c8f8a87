"""Drives a simulation from start to end, and records its results in memory or on disk.

A model's *engine* only advances the state of a *batch group*: batches of replicas that are
simulated together. This package pauses the engine to record *samples*, which are the mean densities
at one time, and *frames*, which are snapshots of the whole space. Batches of a group may end at
different times, and each is handed over as soon as it has ended.

- `recorded_run.py` advances the engine in short slices, and records the samples and frames.
- `pace.py` finds how long those slices can be.
- `time_series.py` holds the samples meanwhile.
- `to_memory.py` collects them in an xarray Dataset, for `rpscore.simulate`.
- `to_store.py` writes them to a results folder, with checkpoints, for the workflow.
- `continuing.py` lets a longer run continue from the final state of a shorter one, and tells
  which batches of a group can go on from a saved state.
- `progress.py` makes the progress bar for calls from Python.

Nothing here knows any particular model. A new model needs only its `Engine`, and a new recorded
quantity only an entry in that engine's `series`.
"""
