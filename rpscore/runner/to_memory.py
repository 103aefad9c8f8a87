"""Simulates the replicas of one point into an xarray.Dataset."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from rpscore._limits import usable_memory
from rpscore.errors import ConfigError
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.progress import progress_bar
from rpscore.runner.recorded_run import RecordedRun
from rpscore.store.run_dataset import joined_batches
from rpscore.store.run_format import attributes
from rpscore.sweep.cost import simulating_cost
from rpscore.sweep.rows import Row

BAR_FORMAT = "{l_bar}{bar}| {elapsed}, {remaining} left"


def require_memory(row: Row) -> None:
    """Refuse to simulate a grid point in memory if its frames and engine would not fit there."""
    first = row.batches[0]
    needed = (
        replace(first, replicas=row.replicas).frames_bytes
        + simulating_cost(BatchGroup((first,))).memory
    )
    if needed > usable_memory():
        raise ConfigError(
            f"this run needs {needed / 1e9:,.1f} GB of memory, and the machine has"
            f" {usable_memory() / 1e9:,.1f} GB. Lower L, grid, replicas or frames, or run it as a"
            " sweep, which streams frames to disk"
        )


def simulate_to_memory(row: Row, threads: int, progress: bool) -> xr.Dataset:
    """Simulate all replicas of one grid point, batch by batch, and return them as one Dataset.

    The coordinate `batch` says to which batch each replica belongs.
    """
    first, frame_format = row.batches[0], row.point.frame_format
    frames = np.empty(replace(first, replicas=row.replicas).frames_shape, frame_format.dtype)
    batches, replicas_done = [], 0

    def add_frame(batch_frames: np.ndarray, _: Batch, index: int, frame: np.ndarray) -> None:
        """Copy frame number `index` into an array with the axes (replica, frame, ...)."""
        batch_frames[:, index] = frame

    with progress_bar(progress, "simulating", len(row.used_batches), bar_format=BAR_FORMAT) as bar:
        for batch, used in row.used_batches:
            keep_frame = partial(add_frame, frames[replicas_done : replicas_done + used])
            simulation = RecordedRun(
                BatchGroup((replace(batch, replicas=used),)), keep_frame, threads
            )
            outcomes = []
            for ended in simulation.slices():
                outcomes += [outcome for _, outcome in ended]
                share_done = simulation.progress.time / (batch.point.time or 1)
                bar.update(batch.number + share_done - bar.n)
            (outcome,) = outcomes
            variables = {name: tuple(array) for name, array in outcome.variables.items()}
            attrs = attributes(batch, row.parameters) | outcome.attributes
            batches.append(xr.Dataset(variables, attrs=attrs))
            replicas_done += used

    run = joined_batches(batches)
    if first.record.frames:
        run[frame_format.name] = ("replica", "frame", *frame_format.dims), frames
    run.attrs |= row.measure_settings.attributes
    if row.caveats:
        run.attrs["note"] = "; ".join(row.caveats)
    return run
