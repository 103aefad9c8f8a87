"""Prepares a sweep's *explorer*: the part of the report in which a reader picks out grid points.

The job that draws a sweep writes its explorer as compressed JSON, which the page embeds unchanged.

- `writing.py` collects the charts and the points, and `allowance.py` limits their size.
- `line_charts.py` and `map_charts.py` turn a `plots.Chart` into a Vega-Lite specification and its
  rows of data. Both use `chart_rows.py`, `axes.py` and `labels.py`.
- `points.py` describes each grid point, with its `time_series.py` and its `snapshots.py`.
  `pictures.py` draws graphs, and compresses pictures.

A user's text reaches Vega only as a value. Every field name and expression is a constant here.
"""
