"""Finds the replicas' values behind a cell of a table, which show how cells are correlated."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from rpscore.claims.arithmetic import Measured, within
from rpscore.claims.claimed_rows import is_of_analysis
from rpscore.claims.stored_results import StoredResults
from rpscore.claims.table_rows import TableRow, measurement_in, points_behind, sweep_of
from rpscore.claims.uncertainty import Uncertain
from rpscore.measurements import intervals
from rpscore.measurements.declaration import SHARE, SIGNED, Measurement, built_in
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.samples import RANDOM_NUMBERS

# Added to the variance of a yes-or-no outcome, over the number of replicas. Two outcomes that
# agree in every replica may still differ in the next. Newcombe corrects paired proportions alike.
_UNSEEN_OUTCOMES = 0.5


def without_replicas(row: TableRow, measured: Measured) -> Uncertain:
    """Wrap a cell's value as an `Uncertain`, without looking at its replicas.

    Its error may then be correlated in any way with those of the other cells of its row. The
    answers of analyses may all rest on the same points, so they may be correlated across rows too.
    """
    source = "analyses" if is_of_analysis(row) else (row.table, row.position)
    return Uncertain(measured, frozenset({source}))


def with_replicas(
    row: TableRow, column: str, measured: Measured, results: StoredResults
) -> Uncertain:
    """Wrap a cell as an `Uncertain`, splitting its error among the streams of random numbers.

    Replicas of different streams are independent. Two cells that come from the same streams, such
    as two measurements of one run, are correlated as far as their errors by stream agree. Any part
    of the table's interval that the replicas' values do not show is kept as "unexplained".
    """
    found = _samples_behind(row, column, results)
    if found is None or not math.isfinite(measured.half_width):
        return without_replicas(row, measured)
    declared, samples = found
    statistic, bounds = (
        (declared.statistic, declared.bounds) if declared else (intervals.mean, SIGNED)
    )
    values, streams = samples.values, samples[RANDOM_NUMBERS].values
    sources = frozenset({int(streams[0])})
    values, streams = values[~np.isnan(values)], streams[~np.isnan(values)]

    is_median = statistic is intervals.median
    centre = (measured.value if is_median else np.mean(values)) if len(values) > 1 else np.nan
    if not math.isclose(centre, measured.value, rel_tol=1e-6, abs_tol=1e-6 * measured.half_width):
        return Uncertain(measured, sources)  # the cell is some other statistic of its samples
    if is_median:
        values = (values > centre).astype(float)
    if is_median or statistic is intervals.proportion:
        explained = values.var() / (values.var() + _UNSEEN_OUTCOMES / len(values))
        bounds = bounds if is_median else SHARE
    else:
        ensemble = intervals.Ensemble(values[:, None], streams, Dependence(streams=1))
        variance, student = ensemble.error(ensemble.values)
        from_replicas = float(np.nan_to_num(student * np.sqrt(variance[0])))
        # The table's interval may have been cut off at a bound, or widened for lanes.
        half_width = max(
            from_replicas, measured.high - measured.value, measured.value - measured.low
        )
        measured, explained = within(measured.value, half_width), (from_replicas / half_width) ** 2
        explained = 1.0 if math.isclose(explained, 1, rel_tol=1e-6) else explained

    by_stream = pd.Series(values - values.mean()).groupby(streams).sum()
    if (size := np.linalg.norm(by_stream)) <= 1e-12 * np.linalg.norm(values):
        return Uncertain(measured, sources, bounds=bounds)
    by_stream *= math.sqrt(explained) / size
    return Uncertain(measured, sources, by_stream, math.sqrt(1 - explained), bounds)


def _samples_behind(
    row: TableRow, column: str, results: StoredResults
) -> tuple[Measurement | None, xr.DataArray] | None:
    """Return a cell's measurement, unless it is a user's function, and its value in each replica.

    Return None if those values were not stored, or if the cell rests on several grid points.
    """
    sweep, side_measurement = sweep_of(row.table, results) or ("", None)
    if sweep not in results.samples or RANDOM_NUMBERS not in results.samples[sweep].coords:
        return None
    samples, points = results.samples[sweep], points_behind(row, sweep, results)
    variable = side_measurement or column
    if variable not in samples or len(points) != 1:
        return None
    axes = samples[RANDOM_NUMBERS].dims[:-1]
    position = np.unravel_index(points[0], samples[RANDOM_NUMBERS].shape[:-1]) if axes else ()
    values = samples[variable].isel(dict(zip(axes, position, strict=True)))
    for dim in map(str, values.dims[1:]):
        if side_measurement and dim in row:
            values = values.sel({dim: row[dim]})
        else:  # the table shows the last value of a curve
            values = values.dropna(dim, how="all").isel({dim: -1})
    name = measurement_in(variable, samples.attrs["measurements"]) or variable
    return built_in(name, samples.attrs), values
