"""Simulations of one grid point in memory that go on: piece by piece, or from an earlier run.

A *segment* is a stretch of time in which the rates do not change. It runs on the engines of
`rpscore.simulate`. When a rate changes, new engines resume from the replicas' states.

- `simulation.py` has `rpscore.Simulation`.
- `point_keys.py` holds the keys of one grid point, and changes the rates among them.
- `open_ended.py` plans a simulation that has no `time`.
- `rate_changes.py` builds the model's point for new rates, such that nothing is compiled.
- `segment.py` drives the engines of one segment, whose end is not known beforehand.
- `recording.py` chooses and keeps the samples and frames, of which `recorded_dataset.py` makes
  a run.
- `from_run.py` plans `start=run`. `origin.py` reads where that run stopped, and
  `inherited_keys.py` takes over its keys: those that it carries in memory (`remembered_keys.py`),
  or else those in its attributes (`stored_keys.py`).
"""
