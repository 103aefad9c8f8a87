"""Figures of stored results, in one style. Nothing here simulates.

One family of figures shows a measurement against the parameters of a sweep:

- `quantity.py` wraps one measured variable of a sweep's Dataset, with its labels.
- `against_parameters.py` has `plot_sweep`, and `Chart`, which chooses the kind of figure.
- `lines.py` draws lines with intervals. `maps.py` draws heatmaps and ternary diagrams, in the
  colours that `colourings.py` chooses.

Another shows the frames (snapshots) of a run:

- `snapshot.py` has `plot_snapshot`, and `movies.py` has `animate` and writes WebM files.
- `site_colours.py` gives each site its colour.
- `vortices.py` marks the cores of spirals, and draws vortex filaments in 3D.

`sweep_charts.py` decides which charts a sweep gets, in print and in the report. `sweep_figures.py`
draws them and adds snapshots and movies. `analysis_figures.py` draws a threshold or a fitted law
with its data. `figure_files.py` writes the figures, and `style.py` holds the colours, fonts and
labels of all of them.
A `look` is always a dict of keyword arguments for matplotlib.

A new measurement gets its figure from its declaration, with no code here. To give sweeps a further
figure, yield it in `sweep_figures.py`. To add a kind of chart, list it in `KINDS`, and draw it in
`Chart`.
"""
