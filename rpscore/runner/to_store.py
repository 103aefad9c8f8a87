"""Simulates a batch into its store, with checkpoints."""

import json
import logging
import os
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._version import __version__
from rpscore.errors import RpscoreError, StoreError
from rpscore.model.point import Batch
from rpscore.runner.course import Course
from rpscore.store.atomic import remove, writing
from rpscore.store.checkpoint import load_checkpoint, save_checkpoint
from rpscore.store.folder import Folder
from rpscore.store.layout import attributes
from rpscore.store.reader import missing_file
from rpscore.store.writer import StoreWriter

log = logging.getLogger("rpscore")
_PROGRESS_SECONDS = 15


class Interrupted(RpscoreError):
    """A run was asked to stop, and has saved its state."""


def simulate_to_store(
    batch: Batch,
    parameters: dict[str, Any],
    folder: Folder,
    *,
    threads: int = 1,
    checkpoint_seconds: float = 300,
    must_stop: Callable[[], bool] = lambda: False,
    title: str = "run",
) -> None:
    workplace, target = folder.unfinished(batch.identity), folder.run(batch.identity)
    checkpoint, owner = workplace / "checkpoint.npz", f"{batch.identity} {__version__}"
    with writing(target):
        writer = StoreWriter(workplace / "run.zarr", batch)
        course = Course(batch, writer.add_frame, threads)
        if checkpoint.exists() and _resume(checkpoint, owner, course, writer):
            log.info("%s: resumed at t = %g", title, course.time)
        else:
            remove(workplace)

        began = saved = shown = time.monotonic()
        first, end = course.time, batch.point.time
        for _ in course.slices():
            now, stopping = time.monotonic(), must_stop()
            if stopping or now - saved > checkpoint_seconds:
                stored = {"buffer": writer.buffer, "sizes": np.array(json.dumps(writer.sizes))}
                save_checkpoint(checkpoint, owner, course.state() | stored)
                saved = time.monotonic()
            if stopping:
                raise Interrupted(f"stopped at t = {course.time:g} of {end:g}. Run again to resume")
            if now - shown > _PROGRESS_SECONDS and course.time > first:
                left = timedelta(seconds=round((now - began) * (end - course.time) / (course.time - first)))
                log.info("%s: %.0f%% done, about %s left", title, 100 * course.time / end, left)
                shown = now

        writer.finish(course.variables(), attributes(batch, parameters) | course.attributes())
        folder.runs.mkdir(parents=True, exist_ok=True)
        remove(target)  # only ever a damaged store
        os.rename(writer.path, target)
        remove(workplace)


def _resume(checkpoint: Path, owner: str, course: Course, writer: StoreWriter) -> bool:
    try:
        state = load_checkpoint(checkpoint, owner)
        sizes = json.loads(str(state["sizes"]))
        if missing_file(writer.path, sizes):
            raise StoreError(f"the frames that go with the checkpoint {checkpoint} are damaged")
    except StoreError as error:
        log.warning("%s: starting this run again", error)
        return False
    course.restore(state)
    writer.sizes, writer.buffer = sizes, state["buffer"]
    return True
