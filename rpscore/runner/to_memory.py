"""Simulates the replicas of one point into an xarray.Dataset."""

import math
import os
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from rpscore.errors import ConfigError
from rpscore.runner.course import Course
from rpscore.store.layout import attributes, frame_dims, frames_dtype, frames_name, frames_shape
from rpscore.sweep.cost import batch_cost
from rpscore.sweep.grid import Row

_BAR = "{l_bar}{bar}| {elapsed}, {remaining} left"


def require_memory(row: Row) -> None:
    whole = replace(row.batches[0], replicas=row.replicas)
    needed = math.prod(frames_shape(whole)) * frames_dtype(whole).itemsize + batch_cost(row.batches[0]).simulate_bytes
    present = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > present:
        raise ConfigError(
            f"this run needs {needed / 1e9:,.1f} GB of memory, and the machine has {present / 1e9:,.1f} GB."
            " Lower L, grid, replicas or frames, or run it as a sweep, which streams frames to disk"
        )


def simulate_to_memory(row: Row, threads: int, progress: bool) -> xr.Dataset:
    first = row.batches[0]
    frames = np.empty(frames_shape(replace(first, replicas=row.replicas)), frames_dtype(first))
    parts, ends, seconds, done = [], [], 0.0, 0

    def add_frame(own: np.ndarray, index: int, frame: np.ndarray) -> None:
        own[:, index] = frame

    with tqdm(
        total=len(row.batches), desc="simulating", delay=2, leave=False, disable=not progress, bar_format=_BAR
    ) as bar:
        for batch, used in zip(row.batches, row.used, strict=True):
            course = Course(replace(batch, replicas=used), partial(add_frame, frames[done : done + used]), threads)
            for _ in course.slices():
                bar.update(batch.number + course.time / (batch.point.time or 1) - bar.n)
            parts.append(course.variables())
            ends.append(course.attributes()["ended_at"])
            seconds, done = seconds + course.seconds, done + used

    variables = {
        name: (dims, np.concatenate([part[name].values for part in parts]) if dims[0] == "replica" else values)
        for name, (dims, values) in parts[0].items()
    }
    if first.record.frames:
        variables[frames_name(first)] = ("replica", "frame", *frame_dims(first)), frames
    attrs = attributes(first, row.parameters) | {"ended_at": max(ends), "cpu_seconds": seconds}
    del attrs["identity"], attrs["batch"]
    batches = np.repeat(np.arange(len(row.used)), row.used)
    return xr.Dataset(variables, {"replica": np.arange(done), "batch": ("replica", batches)}, attrs)
