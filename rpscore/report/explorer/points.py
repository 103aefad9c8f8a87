"""Describes each grid point of a sweep: its parameters, its note, its snapshot and its series."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr

from rpscore.report.explorer.allowance import Allowance
from rpscore.report.explorer.axes import Json
from rpscore.report.explorer.labels import labels_along
from rpscore.report.explorer.pictures import GraphPainter
from rpscore.report.explorer.snapshots import snapshot_of
from rpscore.report.explorer.time_series import series_of
from rpscore.store.finished_runs import FinishedRuns


def described_points(sweep: xr.Dataset, runs: FinishedRuns, allowance: Allowance) -> Iterator[Json]:
    """Yield a description of each grid point, with its `number` among the rows of the table.

    The points come in the order in which their runs are stored, so each zip file is opened once.
    """
    dims = list(map(str, sweep["note"].dims))
    labels = list(product(*(labels_along(sweep, dim) for dim in dims)))
    values = list(product(*(sweep[dim].values.tolist() for dim in dims)))
    notes = np.ravel(sweep["note"].values).tolist()
    identities = [listed.split()[0] for listed in np.ravel(sweep["runs"].values)]
    pack_of = {run: index for index, pack in enumerate(runs.packs) for run in pack.identities}
    graphs = GraphPainter()
    for number in sorted(range(len(notes)), key=lambda row: pack_of.get(identities[row], -1)):
        point = {
            "number": number,
            "label": ", ".join(labels[number]) or "The only point",
            "note": notes[number],
            "code": _code_to_open(
                sweep.attrs["sweep"], dict(zip(dims, values[number], strict=True))
            ),
        }
        if number % allowance.every:
            reason = f"did not fit: so large a report has it for one point in {allowance.every}."
            point["snapshot"] = {"caption": f"The snapshot {reason}", "isReduced": True}
            point["series"] = {"caption": f"The time series {reason}", "isReduced": True}
        else:
            run = runs.open(identities[number])
            point["snapshot"] = snapshot_of(run, allowance.picture_bytes, graphs)
            point["series"] = series_of(run, allowance.densities)
        yield point


def _code_to_open(sweep: str, point: Json) -> str:
    """Write the Python call that opens a grid point's first batch, given its `results`."""
    return f"results.run({sweep!r}, 0{f', **{point!r}' if point else ''})"
