"""Simulates a group of batches into a results folder, with checkpoints along the way."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._disk import AbsentError, DamageError, exists, writing
from rpscore.errors import RpscoreError, StoreError
from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.continuing import continue_from, find_shorter_run, save_last_state
from rpscore.runner.recorded_run import Outcome, RecordedRun
from rpscore.store.atomic import publish, remove
from rpscore.store.checkpoint import load_checkpoint, save_checkpoint
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.packs import PackWriter
from rpscore.store.reader import is_stored, missing_file
from rpscore.store.run_format import attributes
from rpscore.store.writer import StoreWriter

log = logging.getLogger("rpscore")
_PROGRESS_SECONDS = 15


class Interrupted(RpscoreError):
    """A run was asked to stop, and has saved its state."""


def simulate_to_store(
    batch_group: BatchGroup,
    parameters: Mapping[str, dict[str, Any]],
    finished_runs: FinishedRuns,
    *,
    pack: PackWriter | None = None,
    threads: int = 1,
    checkpoint_seconds: float = 300,
    must_stop: Callable[[], bool] = lambda: False,
    report_progress: Callable[[float], None] = lambda _: None,
    title: str = "run",
) -> None:
    """Simulate a group of batches, and store each as a run in the results folder.

    The simulation resumes from its checkpoint, or continues a shorter run, if it can. Each batch is
    stored as soon as it has ended. A store gets its final name only once it is complete.

    `parameters` holds each batch's row of the table, by the batch's identity. If `pack` is given,
    the runs go into that shared zip file. `report_progress` is called with the fraction that is
    done.
    """
    folder = finished_runs.folder
    unfinished_folder, checkpoint = (
        folder.unfinished(batch_group.identity),
        folder.checkpoint(batch_group.identity),
    )
    with writing(folder.run(batch_group.first.identity)):
        writers = {
            batch: StoreWriter(
                batch, None if pack else unfinished_folder / f"{batch.identity}.zarr"
            )
            for batch in batch_group.batches
        }
        simulation = RecordedRun(
            batch_group, lambda batch, *frame: writers[batch].add_frame(*frame), threads
        )
        if exists(checkpoint) and _resume(checkpoint, simulation, writers):
            log.info("%s: resumed at t = %g", title, simulation.progress.time)
        else:
            remove(unfinished_folder)
            _continue_shorter_run(simulation, finished_runs, title)

        def save() -> None:
            """Write a checkpoint from which this simulation and its stores can resume."""
            if pack and len(writers) < len(batch_group.batches):
                pack.flush()  # The checkpoint no longer has the batches that have ended.
            _save(checkpoint, simulation, writers)

        def store(ended: Iterable[tuple[Batch, Outcome]]) -> None:
            """Complete the stores of the batches that have ended, and publish them."""
            for batch, (variables, end_attributes) in ended:
                writer, described = (
                    writers.pop(batch),
                    attributes(batch, parameters[batch.identity]),
                )
                writer.finish(variables, described | end_attributes)
                if pack:
                    pack.add(batch.identity, writer.files)
                else:
                    _publish(writer, folder.run(batch.identity))

        last_batches = _run_with_checkpoints(
            simulation, store, save, checkpoint_seconds, must_stop, report_progress, title
        )
        superseded = save_last_state(simulation, finished_runs)
        store(last_batches)
        if pack and (superseded or exists(checkpoint)):
            pack.flush()  # or a kill would lose more than the time since a checkpoint
        if superseded:
            remove(superseded)
        remove(unfinished_folder)


def _run_with_checkpoints(
    simulation: RecordedRun,
    store: Callable[[Iterable[tuple[Batch, Outcome]]], None],
    save: Callable[[], None],
    checkpoint_seconds: float,
    must_stop: Callable[[], bool],
    report_progress: Callable[[float], None],
    title: str,
) -> Iterable[tuple[Batch, Outcome]]:
    """Run a simulation to its end, while calling `save` at intervals and reporting the progress.

    Batches that end on the way go to `store`, and the last ones are returned. If `must_stop`
    returns True, save a checkpoint and raise `Interrupted`.
    """
    began = saved_at = logged_at = time.monotonic()
    resumed_at, end = simulation.progress.time, simulation.batch_group.first.point.time
    for ended in simulation.slices():
        if simulation.is_over:
            break
        store(ended)
        now, stopping, reached = time.monotonic(), must_stop(), simulation.progress.time
        report_progress(reached / (end or 1))
        if stopping or now - saved_at > checkpoint_seconds:
            save()
            saved_at = time.monotonic()
        if stopping:
            raise Interrupted(f"stopped at t = {reached:g} of {end:g}. Run again to resume")
        if now - logged_at > _PROGRESS_SECONDS and reached > resumed_at:
            seconds_left = (now - began) * (end - reached) / (reached - resumed_at)
            left = timedelta(seconds=round(seconds_left))
            log.info("%s: %.0f%% done, about %s left", title, 100 * reached / end, left)
            logged_at = now
    return ended


def _publish(writer: StoreWriter, target: Path) -> None:
    """Move a completely written run to its final path, unless another job has stored it already.

    On a file system without locks, another job may have worked on the same run, and may have taken
    or deleted its files.
    """
    assert writer.path is not None
    if is_stored(target):
        return
    if missing := missing_file(writer.path, writer.sizes):
        raise StoreError(
            f"{missing} vanished while the run was being stored. Is another job storing it too?"
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    publish(writer.path, target)


def _save(checkpoint: Path, simulation: RecordedRun, writers: dict[Batch, StoreWriter]) -> None:
    """Write a checkpoint: the simulation's state, and each writer's file sizes and frames."""
    state = simulation.state()
    state["batches"] = np.array([batch.identity for batch in writers])
    state["sizes"] = np.array(json.dumps([writer.sizes for writer in writers.values()]))
    for batch, writer in writers.items():
        if batch.record.frames > 1 and batch.frame_times[0] <= simulation.progress.time:
            state[f"buffer {batch.identity}"] = writer.buffer
    save_checkpoint(checkpoint, simulation.batch_group.identity, state)


def _resume(checkpoint: Path, simulation: RecordedRun, writers: dict[Batch, StoreWriter]) -> bool:
    """Restore a simulation and its writers from a checkpoint, and return whether that succeeded.

    If the checkpoint or the frames written before it are damaged, warn and return False.
    """
    try:
        state = load_checkpoint(checkpoint, simulation.batch_group.identity)
        sizes = dict(zip(state.get("batches", ()), json.loads(str(state["sizes"])), strict=False))
        for batch, writer in writers.items():
            if (file_sizes := sizes.get(batch.identity)) is None:
                raise DamageError(
                    f"the checkpoint {checkpoint} is of other runs or another version"
                )
            if file_sizes and (writer.path is None or missing_file(writer.path, file_sizes)):
                raise DamageError(f"the frames of the checkpoint {checkpoint} are damaged")
        simulation.restore(state)
    except (AbsentError, DamageError) as error:
        log.warning("%s: starting this run again", error)
        return False
    for batch, writer in writers.items():
        writer.sizes = sizes[batch.identity]
        writer.buffer = state.get(f"buffer {batch.identity}", writer.buffer)
    return True


def _continue_shorter_run(simulation: RecordedRun, finished_runs: FinishedRuns, title: str) -> None:
    """Start a new simulation from the end of a shorter stored run, if there is an intact one."""
    shorter = find_shorter_run(simulation.batch_group, finished_runs)
    if shorter and len(shorter.samples) == len(simulation.batch_group.batches):
        try:
            continue_from(shorter, simulation)
            log.info("%s: continued from the shorter run, at t = %g", title, shorter.time)
        except (AbsentError, DamageError) as error:
            log.warning("%s: simulating from the start", error)
