"""Simulates a bundle into its stores, with checkpoints."""

import json
import logging
import time
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._disk import AbsentError, DamageError, exists, writing
from rpscore.errors import RpscoreError, StoreError
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.continuing import go_on_from, keep_last_state, shorter_run
from rpscore.runner.simulation import Simulation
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
    tell_share: Callable[[float], None] = lambda _: None,
    title: str = "run",
) -> None:
    """Start, resume or continue it. A store gets its final name only once it is whole.

    `parameters` are those of each batch's row, by its identity. With `pack`, the runs go there.
    """
    folder = finished_runs.folder
    workplace, checkpoint = (
        folder.unfinished(batch_group.identity),
        folder.checkpoint(batch_group.identity),
    )
    with writing(folder.run(batch_group.first.identity)):
        writers = {
            index: StoreWriter(batch, None if pack else workplace / f"run-{index}.zarr")
            for index, batch in enumerate(batch_group.batches)
        }
        simulation = Simulation(
            batch_group, lambda batch, *frame: writers[batch].add_frame(*frame), threads
        )
        if exists(checkpoint) and _resume(checkpoint, simulation, writers):
            log.info("%s: resumed at t = %g", title, simulation.progress.time)
        else:
            remove(workplace)
            _continue(simulation, finished_runs, title)

        def save() -> None:
            _save(checkpoint, simulation, writers)

        _run(simulation, save, checkpoint_seconds, must_stop, tell_share, title)
        superseded = keep_last_state(simulation, finished_runs)
        for index, batch in enumerate(batch_group.batches):
            variables, ending = simulation.outcome(index)
            writer = writers.pop(index)
            writer.finish(variables, attributes(batch, parameters[batch.identity]) | ending)
            if pack:
                pack.add(batch.identity, writer.files)
            else:
                _publish(writer, folder.run(batch.identity))
        if pack and (superseded or exists(checkpoint)):
            pack.flush()  # or a kill would lose more than the time since a checkpoint
        if superseded:
            remove(superseded)
        remove(workplace)


def _run(
    simulation: Simulation,
    save: Callable[[], None],
    checkpoint_seconds: float,
    must_stop: Callable[[], bool],
    tell_share: Callable[[float], None],
    title: str,
) -> None:
    began = saved = shown = time.monotonic()
    resumed_at, end = simulation.progress.time, simulation.batch_group.first.point.time
    for _ in simulation.slices():
        now, stopping, reached = time.monotonic(), must_stop(), simulation.progress.time
        tell_share(reached / (end or 1))
        if stopping or now - saved > checkpoint_seconds:
            save()
            saved = time.monotonic()
        if stopping:
            raise Interrupted(f"stopped at t = {reached:g} of {end:g}. Run again to resume")
        if now - shown > _PROGRESS_SECONDS and reached > resumed_at:
            seconds_left = (now - began) * (end - reached) / (reached - resumed_at)
            left = timedelta(seconds=round(seconds_left))
            log.info("%s: %.0f%% done, about %s left", title, 100 * reached / end, left)
            shown = now


def _publish(writer: StoreWriter, target: Path) -> None:
    """Without locks, another job may have been at the same run, and have taken its files."""
    assert writer.path is not None
    if is_stored(target):
        return
    if lacking := missing_file(writer.path, writer.sizes):
        raise StoreError(f"{lacking} went missing while it was written. Is another job at it?")
    target.parent.mkdir(parents=True, exist_ok=True)
    publish(writer.path, target)


def _save(checkpoint: Path, simulation: Simulation, writers: dict[int, StoreWriter]) -> None:
    state = simulation.state()
    state["sizes"] = np.array(json.dumps([writer.sizes for writer in writers.values()]))
    if simulation.progress.frames:
        state |= {f"buffer {index}": writer.buffer for index, writer in writers.items()}
    save_checkpoint(checkpoint, simulation.batch_group.identity, state)


def _resume(checkpoint: Path, simulation: Simulation, writers: dict[int, StoreWriter]) -> bool:
    try:
        state = load_checkpoint(checkpoint, simulation.batch_group.identity)
        sizes = json.loads(str(state["sizes"]))
        for writer, own in zip(writers.values(), sizes, strict=True):
            if own and (writer.path is None or missing_file(writer.path, own)):
                raise DamageError(f"the frames of the checkpoint {checkpoint} are damaged")
        simulation.restore(state)
    except (AbsentError, DamageError) as error:
        log.warning("%s: starting this run again", error)
        return False
    for index, writer in writers.items():
        writer.sizes, writer.buffer = sizes[index], state.get(f"buffer {index}", writer.buffer)
    return True


def _continue(simulation: Simulation, finished_runs: FinishedRuns, title: str) -> None:
    if shorter := shorter_run(simulation.batch_group, finished_runs):
        try:
            go_on_from(shorter, simulation)
            log.info("%s: continued from the shorter run, at t = %g", title, shorter.time)
        except (AbsentError, DamageError) as error:
            log.warning("%s: simulating from the start", error)
            simulation.progress.frames = 0
