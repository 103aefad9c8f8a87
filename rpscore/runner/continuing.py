"""A longer run goes on from the last state of a shorter one, where that gives the same bits."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpscore._disk import AbsentError, DamageError, listing
from rpscore.errors import NewerFormatError
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.simulation import Simulation
from rpscore.store.checkpoint import (
    checkpointed_time,
    load_checkpoint,
    save_checkpoint,
    saved_array,
)
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.reader import StoredRun

_LEAST_SECONDS = 1.5  # of a run whose last state is kept
_MOST_BYTES_PER_SECOND = 2e6


class _NotKeptError(Exception):
    """A shorter run lacks a sample or a frame that the longer one needs."""


class ShorterRun(NamedTuple):
    """Stored runs whose last state is kept, and which have all that longer ones need so far."""

    stored: list[StoredRun]  # one for each batch
    last_state: Path
    time: float
    samples: list[list[int]]  # the indices, in each, of the longer run's samples so far
    frames: list[list[int]]


def keep_last_state(simulation: Simulation, finished_runs: FinishedRuns) -> Path | None:
    """Save the state in which a run ended, if that is worth its disk.

    Returns the last state of any shorter run that it supersedes. The caller deletes that once the
    longer run is stored.
    """
    batch_group, seconds = simulation.batch_group, simulation.batch_group.cost.seconds
    if seconds < _LEAST_SECONDS or simulation.engine.stopped_at is not None:
        return None
    state = simulation.engine.state()
    size = sum(array.nbytes for array in state.values())
    if not state or size > _MOST_BYTES_PER_SECOND * seconds:
        return None
    superseded = shorter_run(batch_group, finished_runs)
    state["runs"] = np.array([batch.identity for batch in batch_group.batches])
    path = finished_runs.folder.last_state(batch_group.lineage, batch_group.identity)
    save_checkpoint(path, batch_group.identity, state, compressed=True)
    return superseded.last_state if superseded else None


def shorter_run(batch_group: BatchGroup, finished_runs: FinishedRuns) -> ShorterRun | None:
    """The longest that the bundle can go on from."""
    found = []
    for path in listing(
        finished_runs.folder.last_state(batch_group.lineage, "*").parent, "[!.]*.npz"
    ):
        try:
            stored = [
                finished_runs.open(identity) for identity in saved_array(path, "runs").tolist()
            ]
            time, samples, frames = stored[0].attrs["parameters"]["time"], [], []
            for batch, run in zip(batch_group.batches, stored, strict=True):
                kept_frames = run["frame"][:] if "frame" in run else np.empty(0)
                samples.append(_indices(batch, batch.sample_times, run["time"][:], time))
                frames.append(_indices(batch, batch.frame_times, kept_frames, time))
        except (AbsentError, DamageError, NewerFormatError, _NotKeptError):
            continue
        if time < batch_group.first.point.time:
            found.append(ShorterRun(stored, path, time, samples, frames))
    return max(found, key=lambda run: run.time, default=None)


def share_done(batch_group: BatchGroup, finished_runs: FinishedRuns) -> float:
    """Return the share of a bundle's time that its checkpoint, or else a shorter run, has done."""
    reached = checkpointed_time(finished_runs.folder.checkpoint(batch_group.identity))
    if not reached and (shorter := shorter_run(batch_group, finished_runs)):
        reached = shorter.time
    return reached / (batch_group.first.point.time or 1)


def _indices(batch: Batch, wanted: np.ndarray, kept: np.ndarray, until: float) -> list[int]:
    """Return the index of each `wanted` time up to `until`, among the times that a run `kept`."""
    step = batch.point.time_step

    def ticks(times: np.ndarray) -> list[float]:
        return (np.round(times / step) if step else times).tolist()

    index_of = {tick: index for index, tick in enumerate(ticks(kept))}
    (end,) = ticks(np.array([until]))
    so_far = [tick for tick in ticks(wanted) if tick <= end]
    if not set(so_far) <= set(index_of):
        raise _NotKeptError
    return [index_of[tick] for tick in so_far]


def go_on_from(shorter: ShorterRun, simulation: Simulation) -> None:
    """Raises `DamageError` if its data are damaged."""
    state = load_checkpoint(shorter.last_state, shorter.last_state.stem)
    names, frame_name = (
        simulation.engine.series(),
        simulation.batch_group.first.point.frame_format.name,
    )
    series = (
        {name: run[name][...][:, samples] for name in names}
        for run, samples in zip(shorter.stored, shorter.samples, strict=True)
    )

    def frames_of(run: StoredRun, indices: list[int]) -> Iterator[np.ndarray]:
        if indices:
            movie = run[frame_name]
            yield from (movie[:, index] for index in indices)

    frames = map(frames_of, shorter.stored, shorter.frames)
    simulation.skip_to(shorter.time, state, series, frames)
