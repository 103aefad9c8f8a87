"""Turns what a `Simulation` has recorded into a Dataset like the runs of `rpscore.simulate`."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rpscore._rounding import tidy
from rpscore.models.batch import Batch
from rpscore.models.point import ModelPoint
from rpscore.models.switch_times import SCHEDULE_PHASE
from rpscore.runner.recorded_run import space_variables
from rpscore.spaces.space import Space
from rpscore.stepping.recording import Entry, Recorded
from rpscore.store.run_dataset import joined_batches
from rpscore.store.run_format import attributes


def recorded_dataset(
    recorded: Recorded,
    batches: list[Batch],
    spaces: list[list[Space]],
    parameters: dict[str, Any],
    lost_at: np.ndarray | None,
) -> xr.Dataset:
    """Return a recording as a run of these batches, whose point has the present time.

    `spaces` has each batch's realisations of disorder, and `lost_at` the times of extinction.
    """
    point, (samples, frames, interval) = batches[0].point, recorded
    arrays = _variables(recorded, point)
    if lost_at is not None:
        arrays["extinction_time"] = xr.Variable(("replica",), lost_at)
    coords = {"time": [entry.time for entry in samples], "species": np.array(point.components)}
    coords |= {"frame": [entry.time for entry in frames]} if frames else {}
    record = replace(
        batches[0].record,
        frames=len(frames),
        frame_interval=tidy(frames[1].time - frames[0].time) if len(frames) > 1 else 0.0,
        samples=max(1, len(samples) - 1),
        sample_interval=interval,
    )
    datasets, first = [], 0
    for batch, its_spaces in zip(batches, spaces, strict=True):
        batch, replicas = replace(batch, record=record), slice(first, first + batch.replicas)
        variables: dict[str, Any] = {name: array[replicas] for name, array in arrays.items()}
        of_space = space_variables(batch, its_spaces) if frames else {}
        variables |= {name: tuple(array) for name, array in of_space.items()}
        attrs = attributes(batch, parameters) | {"ended_at": point.time, "cpu_seconds": 0.0}
        attrs |= {"sample_interval": interval} if interval else {}
        datasets.append(xr.Dataset(variables, coords, attrs))
        first += batch.replicas
    return joined_batches(datasets)


def _variables(recorded: Recorded, point: ModelPoint) -> dict[str, xr.Variable]:
    """Return the densities, the frames, and the phases of any schedules that step at random."""
    samples, frames, _ = recorded
    arrays = _stacked(samples, ("time", "species"))
    arrays |= _stacked(frames, ("frame", *point.frame_format.dims))
    if any(schedule.rate is not None for schedule in point.game.schedules):
        phases = np.stack([entry.phases for entry in frames or samples], 1)
        arrays[SCHEDULE_PHASE] = xr.Variable(("replica", "frame" if frames else "time"), phases)
    return arrays


def _stacked(entries: list[Entry], dims: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Join the arrays of several times into variables, whose `dims` follow that of the replicas."""
    return {
        name: xr.Variable(
            ("replica", *dims), np.stack([entry.arrays[name] for entry in entries], 1)
        )
        for name in (entries[0].arrays if entries else ())
    }
