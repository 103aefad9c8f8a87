"""Simulating and measuring from Python."""

import os
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from rpscore.engines.base import usable_cores
from rpscore.errors import ConfigError
from rpscore.estimators import MEASUREMENTS
from rpscore.estimators.combine import combine
from rpscore.estimators.own_frames import recording_of_frames
from rpscore.estimators.recording import Recording
from rpscore.estimators.samples import take_samples
from rpscore.runner.to_memory import require_memory, simulate_to_memory
from rpscore.sweep.grid import count_points, expand
from rpscore.sweep.schema import SweepKeys, validated
from rpscore.sweep.values import choice, whole
from rpscore.tables.dataset import dataset_of
from rpscore.tables.results import Results


def simulate(
    model: str = "lattice", *, seed: int = 0, threads: int = 1, progress: bool = True, **keys: Any
) -> xr.Dataset:
    """Simulate one point, described by the keys of a sweep, in memory.

    The result has `state` (replica, frame, y, x) for the lattice or `field` (replica, frame, species, y, x) for a
    field model, `density` (replica, time, species), and `extinction_time` (replica) where species can vanish.
    The same keys and seed give the same numbers as the workflow. `measure` only chooses what is recorded.
    """
    checked = validated(SweepKeys, {"model": model, **keys})
    seed, threads = _argument("seed", whole(0, 2**128), seed), _argument("threads", whole(1, 2**16), threads)
    if count_points(checked) > 1:
        raise ConfigError("simulate takes one value for each parameter: loop over a list, or run a sweep")
    (row,) = expand("", checked, seed).rows
    require_memory(row)
    return simulate_to_memory(row, min(threads, usable_cores()), progress)


def measure(
    run: xr.Dataset | ArrayLike,
    *names: str,
    frame_interval: float | None = None,
    boundary: str | None = None,
    dim: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Measure a run, or frames of your own, as the workflow would. The result is named like a table's columns.

    Your own frames are integer states (frame, *space), with 0 for empty, or float densities (frame, species, *space).
    Each species must beat the next. A leading axis of replicas is allowed, and a single snapshot needs no frame axis.
    They have `dim` 2, `frame_interval` 1 and periodic `boundary` unless you say otherwise.
    """
    given = [_argument("measure", choice("measurement", MEASUREMENTS), name) for name in names]
    if not given:
        raise ConfigError(f"name one or more measurements: {', '.join(MEASUREMENTS)}")
    if "critical_mobility" in given:
        raise ConfigError("critical_mobility belongs to a sweep over L and D, not to one run")
    if not isinstance(run, xr.Dataset):
        edges = _argument("boundary", choice("boundary", ["periodic", "closed"]), boundary or "periodic")
        batches = [
            recording_of_frames(np.asarray(run), dim or 2, 1 if frame_interval is None else frame_interval, edges)
        ]
    elif (frame_interval, boundary, dim) != (None, None, None):
        raise ConfigError("frame_interval, boundary and dim describe your own frames; a run knows its own")
    else:
        batches = _recordings(run)
    for name in given:
        if objection := MEASUREMENTS[name].objection(batches[0].model, batches[0].parameters["dim"]):
            raise ConfigError(f"{name} {objection}")
    total = sum(batch.replicas for batch in batches)
    with tqdm(total=total, desc="measuring", unit="replica", delay=2, leave=False, disable=not progress) as bar:
        samples = [take_samples(batch, dict.fromkeys(given), bar.update) for batch in batches]
    return dataset_of({}, [{name: combine(name, [own[name] for own in samples]) for name in given}], batches[0].species)


def open_results(path: str | os.PathLike = "results") -> Results:
    """Open a results folder: `.tables[name]`, `.sweeps[name]`, and `.run(sweep, **point)`."""
    return Results(path)


def _argument(name: str, convert: Any, value: Any) -> Any:
    try:
        return convert(value)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None


def _recordings(run: xr.Dataset) -> list[Recording]:
    if "parameters" not in run.attrs or "game" not in run.attrs:
        raise ConfigError("this Dataset is not a run of rpscore: pass its frames as an array instead")
    if "replica" not in run.dims:  # `isel` has picked one
        run = run.drop_vars(["batch", "preview"], errors="ignore").expand_dims("replica")
    if "frame" in run.coords and "frame" not in run.dims:
        name = "state" if "state" in run else "field"
        run = run.drop_vars([name, "frame"]).assign({name: run[name].expand_dims("frame", 1)})
    edges = [0, *(np.flatnonzero(np.diff(run["batch"])) + 1 if "batch" in run.coords else ()), run.sizes["replica"]]
    return [Recording(run.isel(replica=slice(*ends)), run.attrs) for ends in pairwise(edges)]
