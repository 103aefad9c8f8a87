"""Turns the measurements of a sweep into tables and datasets, and opens them again.

A measurement gives *samples*: its values for each replica. *Reducing* combines the samples of a
grid point into an *estimate*, which is a value with a confidence interval. Each sweep then gets a
CSV table with a row for each point, a dataset of its estimates, and a dataset of its samples.

- `sweep_tables.py` reduces a sweep, and writes these three.
- `dataset.py` arranges estimates and samples along the sweep's axes.
- `csv_files.py` and `dataset_files.py` write and read the files.
- `stored_names.py` keeps names such as `d` and `D` apart on disk.
- `results.py` has `Results`, through which users and figures read a results folder.
- `analysing.py` has `rpscore.analyse`, which applies one analysis to those results.

A new measurement needs no change here: its declaration decides its columns and dimensions.
"""
