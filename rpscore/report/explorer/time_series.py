"""A grid point's densities against time, for the report."""

import math

import numpy as np

from rpscore.plots import style
from rpscore.plots.site_colours import is_amplitude
from rpscore.report.explorer.axes import Json, position, specification
from rpscore.report.explorer.labels import json_numbers
from rpscore.report.explorer.line_marks import line_layers, line_style
from rpscore.starts.frames import FEW_SPECIES
from rpscore.store.reader import StoredRun

_DIGITS = 4
_FROM_ZERO = {"zero": True, "nice": False, "padding": 6}  # the padding keeps markers whole


def series_chart(species: int) -> Json:
    """Describe the chart that shows any point's time series, with a style for each species."""
    axis = {"labelExpr": "format(datum.value, '.6~g')", "tickCount": 5, "labelSeparation": 6}
    encoding = {
        "x": position("x") | {"axis": axis | {"title": "time t"}, "scale": {"nice": False}},
        "y": position("y") | {"axis": axis | {"title": "density"}, "scale": _FROM_ZERO},
    }
    return {
        "kind": "lines",
        "spec": specification(line_layers(are_joined=True), encoding, []),
        "lines": [line_style(index, style.line_colour(index)) for index in range(max(species, 2))],
    }


def series_of(run: StoredRun, most_values: int) -> Json:
    """Describe the densities of a run's first replica, thinned to about so many values in all."""
    times, densities, names = run["time"][...], run["density"][0], run["species"][...]
    sentences, species = ["The first replica."], np.arange(len(names))
    if is_amplitude(run.attrs):
        sentences.append("These are the means of the parts of its complex amplitude.")
    recorded = np.flatnonzero(np.isfinite(densities).any(1))
    if len(times) <= 2:
        return {"caption": "This run kept no time series. Set `samples: 64` in its sweep for one."}
    if not len(recorded):
        return {"caption": "This run's densities are not finite at any time."}
    if len(names) > FEW_SPECIES:
        species = np.sort(np.argsort(-np.nansum(densities, 0))[:FEW_SPECIES])
        sentences.append(f"Only the {FEW_SPECIES} commonest of {len(names)} species are shown.")
    step = math.ceil((len(recorded) - 1) / (most_values // len(species) - 1)) or 1
    shown = np.union1d(recorded[::step], recorded[-1:])
    if step > 1:
        sentences.append(f"The series is reduced to {len(shown)} of its {len(recorded)} times.")
    return {
        "times": json_numbers(times[shown], 6),
        "species": [{"name": names[index], "line": index} for index in species.tolist()],
        "densities": json_numbers(densities[shown][:, species].T, _DIGITS),
        "caption": " ".join(sentences),
        "isReduced": step > 1 or len(species) < len(names),
    }
