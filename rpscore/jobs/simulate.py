"""The job that simulates."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from numba.core.event import install_timer

from rpscore._signals import stop_signals
from rpscore.bookkeeping.job_table import FINISHED
from rpscore.bookkeeping.tasks import RunsTask
from rpscore.errors import SimulationError, StoreError
from rpscore.jobs.entry import JobContext
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.continuing import split_at_saved_states
from rpscore.runner.to_store import Interrupted, simulate_to_store
from rpscore.store.atomic import replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.locks import alone_at
from rpscore.store.packs import PackWriter
from rpscore.sweep.jobs import fits_a_pack, title_of

log = logging.getLogger("rpscore")
_REPORT_INTERVAL_SECONDS = 1  # how often a job writes down its progress


def simulate(task: RunsTask, context: JobContext) -> None:
    """Simulate a job's missing runs until they are done, or until a signal asks the job to stop.

    A long simulation is split into parts that each fit a job's time limit. A part stops at a
    checkpoint when its time is up, and writes down whether another part is needed.
    """
    deadline = time.monotonic() + (
        math.inf if context.part is None else context.job_table.seconds_per_part
    )
    outcome = FINISHED
    try:
        with (
            stop_signals() as signals,
            install_timer(
                "numba:compiler_lock", lambda seconds: log.debug("compiling %.2f s", seconds)
            ),
        ):
            simulate_missing(task, context, lambda: bool(signals) or time.monotonic() > deadline)
    except Interrupted as interruption:
        if time.monotonic() < deadline:
            raise
        outcome = str(interruption)
        log.debug("this part has reached its time limit: %s", outcome)
    if context.part is None:
        context.stamp()
        return
    with replacing(context.folder.part(context.name, context.part)) as temporary:
        temporary.write_text(outcome)


class _ProgressFile:
    """A small file that tells `rpscore run` and `rpscore plan` what fraction of a job is done."""

    def __init__(self, context: JobContext, batch_groups: list[BatchGroup]) -> None:
        self._path, self._reported_at = context.folder.progress / context.name, time.monotonic()
        self._title = context.job_table.steps[context.kind][context.name].title
        self._total, self.done = sum(group.cost.seconds for group in batch_groups), 0.0

    def report(self, seconds: float) -> None:
        """Write the fraction of the job that is done, unless that was written very recently.

        `seconds` is the work done on the current group of batches, in estimated CPU seconds.
        """
        if time.monotonic() - self._reported_at > _REPORT_INTERVAL_SECONDS:
            self._reported_at = time.monotonic()
            with suppress(OSError):
                self._path.parent.mkdir(exist_ok=True)
                share = (self.done + seconds) / self._total
                self._path.write_text(f"{share:.4f} {self._title}", "utf-8")

    def remove(self) -> None:
        """Delete the file, so that `rpscore plan` no longer lists the job as under way."""
        with suppress(OSError):
            self._path.unlink()


def simulate_missing(
    task: RunsTask, context: JobContext, must_stop: Callable[[], bool] = lambda: False
) -> None:
    """Simulate and store those runs of a job that are not yet stored.

    A run that fails does not stop the others. All failures are raised together at the end.
    """
    job, folder, failures = task.job, context.folder, []
    finished_runs, pack = FinishedRuns(folder), PackWriter(folder.packs, task.checkpoint_seconds)
    runs = {run.batch.identity: run for run in job.runs}
    parameters = {identity: run.parameters for identity, run in runs.items()}
    batch_groups = list(split_at_saved_states(job.batch_groups_left(finished_runs), finished_runs))
    progress = _ProgressFile(context, batch_groups)

    def simulate_batch_group(batch_group: BatchGroup, title: str) -> None:
        """Simulate and store a group of batches, unless another job has just done so."""
        lock = folder.unfinished(batch_group.identity).with_suffix(".lock")
        with alone_at(lock, "these runs"):
            if not all(batch.identity in finished_runs for batch in batch_group.batches):
                began = time.monotonic()
                is_packed = task.uses_packs and all(map(fits_a_pack, batch_group.batches))
                simulate_to_store(
                    batch_group,
                    parameters,
                    finished_runs,
                    pack=pack if is_packed else None,
                    threads=batch_group.cost.threads_for(context.threads),
                    checkpoint_seconds=task.checkpoint_seconds,
                    must_stop=must_stop,
                    report_progress=lambda share: progress.report(share * batch_group.cost.seconds),
                    title=title,
                )
                seconds = time.monotonic() - began
                log.debug("simulated %s in %.3f s: %s", batch_group.identity, seconds, title)
        lock.unlink(missing_ok=True)

    try:
        for batch_group in batch_groups:
            title = title_of([runs[batch.identity] for batch in batch_group.batches])
            try:
                simulate_batch_group(batch_group, title)
            except (Interrupted, StoreError) as error:
                raise type(error)(f"{title}: {error}") from error
            except SimulationError as error:
                failures.append(f"{title}: {error}")
            except MemoryError as error:
                failures.append(f"{title}: there is not enough memory. {error}".strip())
            progress.done += batch_group.cost.seconds
    finally:
        progress.remove()
        pack.flush()
    if failures:
        raise SimulationError("\n".join(failures))
