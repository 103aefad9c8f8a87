"""Puts a run that the user has sliced, reordered or concatenated back into the stored layout."""

from typing import Any

import numpy as np
import xarray as xr

from rpscore.errors import ConfigError
from rpscore.measurements.run_data import RunData, is_space_variable
from rpscore.models.switch_times import SCHEDULE_PHASE
from rpscore.spaces.stored_spaces import DRAW, DRAW_OF_REPLICA

_ORDER = ("replica", DRAW, "time", "frame", "species", "z", "y", "x", "node", "edge", "end")
# The dimensions with which each variable begins. Those of space follow.
_LEADING_DIMS = {
    "state": ("replica", "frame"),
    "field": ("replica", "frame", "species"),
    "density": ("replica", "time", "species"),
    "log_density": ("replica", "time", "species"),
    "twin_distance": ("replica", "time"),
    "extinction_time": ("replica",),
    DRAW_OF_REPLICA: ("replica",),
    SCHEDULE_PHASE: ("replica",),
}


def batches_of(run: xr.Dataset) -> list[RunData]:
    """Split a run's Dataset into the batches in which it was simulated, ready for measuring.

    The user may have sliced, masked, reordered or concatenated it, so its stored layout is restored
    first.
    """
    if "parameters" not in run.attrs or "game" not in run.attrs:
        raise ConfigError(
            "this Dataset is not a run of rpscore: pass its frames as an array instead"
        )
    run = as_stored(run.drop_vars(["preview", "log_density"], errors="ignore"))
    if "batch" not in run.coords or len(numbers := np.unique(run["batch"])) == 1:
        return [RunData(run, run.attrs)]
    members = (np.flatnonzero(run["batch"].values == number) for number in numbers)
    return [RunData(run.isel(replica=indices), run.attrs) for indices in members]


def as_stored(run: xr.Dataset) -> xr.Dataset:
    """Restore the dimensions and the order of a stored run. Refuse an empty selection."""
    run = _with_all_dims(run)
    run = _with_spaces_by_realisation(_in_stored_order(_without_masked_replicas(run)))
    for dim in ("replica", "time", "frame"):
        if run.sizes.get(dim) == 0:
            raise ConfigError(f"the selection of this run is empty along `{dim}`")
    return run


def selection_remarks(run: RunData) -> list[str]:
    """List remarks for the note if the user has cut the run in time, or its frames in space.

    Either selection changes the meaning of a measurement.
    """
    remarks = []
    if "time" in run and run.duration < run.parameters["time"]:
        remarks.append(f"the selected samples end at t = {run.duration:g}, which counts as `time`")
    side = run.parameters.get("grid") or run.parameters.get("L")
    if run.frames is not None and run.space.has_geometry and side:
        lost_sites = run.has_states and run.space.sites < (run.individuals or 0)
        if run.space.side != side or lost_sites:
            remarks.append(
                "the frames were cut in space, and are measured as a whole system with the run's"
                " boundary, whose side is the unit of length"
            )
    return remarks


def _with_all_dims(run: xr.Dataset) -> xr.Dataset:
    """Restore the order of the dimensions, and any that picking out one label has removed."""
    variables: dict[Any, xr.Variable] = {}
    for name, array in run.data_vars.items():
        variable, leading = array.variable, _LEADING_DIMS.get(str(name), ())
        if lacking := {dim: 1 for dim in leading if dim not in variable.dims}:
            variable = variable.set_dims({**lacking, **variable.sizes})
        order = [dim for dim in _ORDER if dim in variable.dims]
        if variable.dims != tuple(order):
            variable = variable.transpose(*order, ...)
        variables[name] = variable
    coords = {
        name: ("replica" if name == "batch" else name, np.atleast_1d(run[name].values))
        for name in ("replica", "batch", "time", "frame", "species")
        if name in run.coords and (name != "batch" or "replica" in run[name].dims)
    }
    return xr.Dataset(variables, coords, run.attrs)


def _without_masked_replicas(run: xr.Dataset) -> xr.Dataset:
    """Drop the replicas that xarray's `where` has masked, and restore the arrays of whole numbers.

    `where` fills the replicas that it rejects with NaN, and turns whole numbers into floats.
    """
    if "density" in run:
        is_masked = run["density"].isnull().all(("time", "species"))
        if "extinction_time" in run:  # the densities are NaN too once a run has stopped
            is_masked &= run["extinction_time"].isnull()
        if is_masked.any():
            run = run.isel(replica=np.flatnonzero(~is_masked.values))
    indices = dict.fromkeys(("edges", DRAW_OF_REPLICA, SCHEDULE_PHASE), np.int64)
    for name, dtype in {"state": np.uint8, **indices}.items():
        if name in run and run[name].dtype.kind == "f":
            run = run.assign({name: run[name].astype(dtype)})
    return run


def _in_stored_order(run: xr.Dataset) -> xr.Dataset:
    """Sort the run's times, drop repeated ones, and put the species in the order of the game."""
    for dim in ("time", "frame"):
        if dim in run.coords and (np.diff(run[dim]) <= 0).any():
            run = run.isel({dim: np.unique(run[dim], return_index=True)[1]})
    if "species" in run.coords:
        selected = run["species"].values.tolist()
        names = run.attrs["game"]["species"]
        if not set(selected) <= set(names):  # the components of an amplitude, or new labels
            names = ["z_A", "z_B"] if set(selected) <= {"z_A", "z_B"} else selected
        order = [selected.index(name) for name in names if name in selected]
        if order != list(range(len(selected))):
            run = run.isel(species=order)
    return run


def _with_spaces_by_realisation(run: xr.Dataset) -> xr.Dataset:
    """Index the run's removed sites, edges and maps by realisation of the disorder again.

    xarray's `concat` and `where` give these arrays a dimension `replica`. Each replica then gets a
    realisation to itself.
    """
    names = [name for name in map(str, run.data_vars) if is_space_variable(name)]
    copied = [name for name in names if name != DRAW_OF_REPLICA and "replica" in run[name].dims]
    if not copied:
        return run
    replicas = np.arange(run.sizes["replica"])
    variables: dict[str, Any] = {DRAW_OF_REPLICA: ("replica", replicas)}
    for name in set(names) - {DRAW_OF_REPLICA}:
        variable = run[name].variable
        picks = {"replica": replicas}
        if DRAW in variable.dims:
            picks[DRAW] = run[DRAW_OF_REPLICA].values
        indexers = {dim: xr.Variable("each", index) for dim, index in picks.items()}
        variable = variable.isel(indexers, missing_dims="ignore")
        variable = variable.set_dims({"each": len(replicas), **variable.sizes})
        variables[name] = (DRAW, *variable.dims[1:]), variable.values
    return run.drop_vars(names).assign(variables)
