"""Keeps simulation results on disk, and reads them back.

A *run* is one stored batch of replicas. Its *identity* is a hash of all that determines its
numbers, so a run that exists is never simulated again. Its *store* is a zarr folder,
runs/<identity>.zarr, whose arrays are split into compressed *chunks*. Many small runs share one zip
file instead, which is called a *pack*. An unfinished run has a *checkpoint* to resume from.

- `folder.py` says where everything lies in a results folder.
- `run_format.py` defines a run's coordinates and attributes, and the version of the format.
- `writer.py` writes a store. `reader.py` checks one, and `stored_array.py` reads its arrays.
- `packs.py` writes and reads packs. `finished_runs.py` finds a run, whether packed or not.
- `run_dataset.py` turns a run into an xarray Dataset, which `netcdf.py` lets users save.
- `checkpoint.py` saves and loads the state of a simulation.
- `atomic.py` and `locks.py` keep interrupted or simultaneous jobs from harming results.

To store a new attribute, add it in `run_format.attributes`. A new time series needs only an entry
in its engine's `series`. Raise `FORMAT_VERSION` if an older rpscore would misread the result.
"""
