"""The list of the paper's figures."""

import logging
from collections.abc import Iterator

from rpscore.errors import ConfigError
from rpscore.measurements.run_data import Unmeasurable
from rpscore.paper import other_figures, spiral_figures, threshold_figures
from rpscore.plots.sweep_figures import CaptionedFigure
from rpscore.tables.results import Results

FIGURES = (
    spiral_figures.fig1_snapshots,
    spiral_figures.fig2_correlations,
    spiral_figures.fig3_wavelength,
    spiral_figures.square_root_laws,
    spiral_figures.shared_waves,
    spiral_figures.continuum,
    spiral_figures.spiral_density,
    threshold_figures.extinction,
    threshold_figures.critical_mobility,
    other_figures.well_mixed,
    other_figures.one_dimension,
    other_figures.one_dimension_conditions,
    other_figures.three_dimensions,
)


def paper_figures(results: Results, part: int, parts: int) -> Iterator[CaptionedFigure]:
    """Draw the share `part` (counted from 0) of the paper's figures, which `parts` jobs divide.

    A figure whose sweeps have been removed or reshaped is left out, with a warning.
    """
    for draw in FIGURES[len(FIGURES) * part // parts : len(FIGURES) * (part + 1) // parts]:
        try:
            yield CaptionedFigure(draw.__name__, " ".join(str(draw.__doc__).split()), draw(results))
        except (Unmeasurable, ConfigError, KeyError) as reason:
            logging.getLogger("rpscore").warning(
                "warning: %s is left out: %s", draw.__name__, reason
            )
