"""Continues a longer run from the final state of a shorter one, where the result is identical."""

from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rpscore._disk import AbsentError, DamageError, listing
from rpscore.errors import NewerFormatError
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup, grouped_batches
from rpscore.models.time_step import steps_in
from rpscore.runner.recorded_run import RecordedRun
from rpscore.store.checkpoint import (
    checkpointed_time,
    load_checkpoint,
    save_checkpoint,
    saved_array,
)
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.reader import StoredRun

# A final state is saved only if the run took this long, and the state is small for the time it
# saves.
_MIN_SECONDS = 1.5
_MAX_BYTES_PER_SECOND = 2e6


class _MissingTimeError(Exception):
    """A shorter run lacks a sample or a frame that the longer one needs."""


class ShorterRun(NamedTuple):
    """Stored runs with a saved final state, from which longer runs can continue."""

    stored: list[StoredRun]  # one run for each trajectory of the group
    last_state: Path
    time: float  # the simulated time at which they ended
    # For each batch that ends later, the indices of the stored samples and frames that it needs.
    samples: dict[Batch, list[int]]
    frames: dict[Batch, list[int]]


def save_last_state(simulation: RecordedRun, finished_runs: FinishedRuns) -> Path | None:
    """Save a finished simulation's final state for longer runs to continue from, if that pays off.

    Return the path of a shorter run's final state that this one supersedes, if there is one. The
    caller deletes that once the longer run is stored.
    """
    batch_group, seconds = simulation.batch_group, simulation.batch_group.cost.seconds
    if seconds < _MIN_SECONDS or simulation.engine.stopped_at is not None:
        return None
    state = simulation.engine.state()
    size = sum(array.nbytes for array in state.values())
    if not state or size > _MAX_BYTES_PER_SECOND * seconds:
        return None
    superseded = find_shorter_run(batch_group, finished_runs)
    state["runs"] = np.array([batch.identity for batch in batch_group.longest])
    path = finished_runs.folder.last_state(batch_group.lineage, batch_group.identity)
    save_checkpoint(path, batch_group.identity, state, compressed=True)
    return superseded.last_state if superseded else None


def find_shorter_run(batch_group: BatchGroup, finished_runs: FinishedRuns) -> ShorterRun | None:
    """Find the longest stored run from which this group of batches can continue, or return None.

    That run must follow the same trajectory, have its final state saved, and hold every sample and
    frame that the batches which end after it need up to then.
    """
    candidates = []
    for path in listing(
        finished_runs.folder.last_state(batch_group.lineage, "*").parent, "[!.]*.npz"
    ):
        try:
            stored = [
                finished_runs.open(identity) for identity in saved_array(path, "runs").tolist()
            ]
            time, samples, frames = stored[0].attrs["parameters"]["time"], {}, {}
            for batch in (batch for batch in batch_group.batches if batch.point.time > time):
                run = stored[batch_group.trajectory_of[batch]]
                stored_frame_times = run["frame"][:] if "frame" in run else np.empty(0)
                samples[batch] = _indices_of_times(batch, batch.sample_times, run["time"][:], time)
                frames[batch] = _indices_of_times(
                    batch, batch.frame_times, stored_frame_times, time
                )
        except (AbsentError, DamageError, NewerFormatError, _MissingTimeError):
            continue
        if samples:
            candidates.append(ShorterRun(stored, path, time, samples, frames))
    return max(candidates, key=lambda run: run.time, default=None)


def split_at_saved_states(
    batch_groups: Iterable[BatchGroup], finished_runs: FinishedRuns
) -> Iterator[BatchGroup]:
    """Yield these groups, split so that all batches of a group can begin from the same state.

    A group that can go on from a checkpoint or a shorter run may have batches that cannot, such as
    an early time that the user has added since. Those are put into other groups, which follow it.
    """
    for batch_group in batch_groups:
        going_on = _batches_going_on(batch_group, finished_runs)
        if not all(batch in going_on for batch in batch_group.longest):
            yield batch_group
            continue
        yield BatchGroup(tuple(batch for batch in batch_group.batches if batch in going_on))
        others = grouped_batches(batch for batch in batch_group.batches if batch not in going_on)
        yield from split_at_saved_states(others, finished_runs)


def _batches_going_on(batch_group: BatchGroup, finished_runs: FinishedRuns) -> Container[Batch]:
    """Return the batches of a group that its checkpoint has, or else that a shorter run serves.

    A group that has only its longest batches is not looked into, since it is never split.
    """
    if len(batch_group.batches) == len(batch_group.longest):
        return ()
    with suppress(AbsentError, DamageError):
        checkpoint = finished_runs.folder.checkpoint(batch_group.identity)
        saved = set(saved_array(checkpoint, "batches").tolist())
        return {batch for batch in batch_group.batches if batch.identity in saved}
    shorter = find_shorter_run(batch_group, finished_runs)
    return shorter.samples if shorter else ()


def share_done(batch_group: BatchGroup, finished_runs: FinishedRuns) -> float:
    """Return the fraction of a simulation's time span that a checkpoint or a shorter run covers."""
    reached = checkpointed_time(finished_runs.folder.checkpoint(batch_group.identity))
    if not reached and (shorter := find_shorter_run(batch_group, finished_runs)):
        reached = shorter.time
    return reached / (batch_group.first.point.time or 1)


def _indices_of_times(
    batch: Batch, wanted_times: np.ndarray, stored_times: np.ndarray, until: float
) -> list[int]:
    """Return the index among a run's `stored_times` of each of the `wanted_times` up to `until`.

    Raise `_MissingTimeError` if the run lacks one of them.
    """
    step = batch.point.time_step

    def ticks(times: np.ndarray) -> list[float]:
        """Count times in steps if the model has any, rounded so that they compare exactly."""
        if not step:
            return times.tolist()
        in_steps = (steps_in(time, step) for time in times.tolist())
        return [whole + round(rest / step, 6) for whole, rest in in_steps]

    index_of = {tick: index for index, tick in enumerate(ticks(stored_times))}
    (end,) = ticks(np.array([until]))
    needed = [tick for tick in ticks(wanted_times) if tick <= end]
    if not set(needed) <= set(index_of):
        raise _MissingTimeError
    return [index_of[tick] for tick in needed]


def continue_from(shorter: ShorterRun, simulation: RecordedRun) -> None:
    """Set a new simulation to the end of a shorter run, and copy in that run's samples and frames.

    Raise `DamageError` if the shorter run's data are damaged.
    """
    state = load_checkpoint(shorter.last_state, shorter.last_state.stem)
    names, frame_name = (
        simulation.engine.series(),
        simulation.batch_group.first.point.frame_format.name,
    )
    trajectory_of = simulation.batch_group.trajectory_of
    runs = {batch: shorter.stored[trajectory_of[batch]] for batch in shorter.samples}
    series = {
        batch: {name: run[name][...][:, shorter.samples[batch]] for name in names}
        for batch, run in runs.items()
    }

    def frames_of(run: StoredRun, indices: list[int]) -> Iterator[np.ndarray]:
        """Yield the frames with these indices from a stored run, each for all replicas."""
        if indices:
            movie = run[frame_name]
            yield from (movie[:, index] for index in indices)

    frames = {batch: frames_of(run, shorter.frames[batch]) for batch, run in runs.items()}
    simulation.skip_to(shorter.time, state, series, frames)
