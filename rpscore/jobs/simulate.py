"""The job that simulates."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

from numba.core.event import install_timer

from rpscore._signals import stop_signals
from rpscore.bookkeeping.job_table import FINISHED
from rpscore.bookkeeping.tasks import OfRuns
from rpscore.errors import SimulationError, StoreError
from rpscore.jobs.entry import Context
from rpscore.models.batch_groups import BatchGroup
from rpscore.runner.to_store import Interrupted, simulate_to_store
from rpscore.store.atomic import replacing
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.locks import alone_at
from rpscore.store.packs import PackWriter
from rpscore.sweep.jobs import fits_a_pack, title_of

log = logging.getLogger("rpscore")
_TELLING_SECONDS = 1


def simulate(task: OfRuns, context: Context) -> None:
    """Until a signal asks it to stop. One part of several also stops when its time is up."""
    deadline = time.monotonic() + (
        math.inf if context.part is None else context.job_table.seconds_of_a_part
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
        log.debug("this part has had its time: %s", outcome)
    if context.part is None:
        context.stamp()
        return
    with replacing(context.folder.part(context.name, context.part)) as aside:
        aside.write_text(outcome)


class _Progress:
    """Tells `rpscore run` and `rpscore plan` what share of the job is done."""

    def __init__(self, context: Context, batch_groups: list[BatchGroup]) -> None:
        self._path, self._told_at = context.folder.progress / context.name, time.monotonic()
        self._title = context.job_table.steps[context.kind][context.name].title
        self._total, self.done = sum(own.cost.seconds for own in batch_groups), 0.0

    def tell(self, seconds: float) -> None:
        if time.monotonic() - self._told_at > _TELLING_SECONDS:
            self._told_at = time.monotonic()
            with suppress(OSError):
                self._path.parent.mkdir(exist_ok=True)
                share = (self.done + seconds) / self._total
                self._path.write_text(f"{share:.4f} {self._title}", "utf-8")


def simulate_missing(
    task: OfRuns, context: Context, must_stop: Callable[[], bool] = lambda: False
) -> None:
    """Those of a job's runs that are not stored. One that fails does not stop the others."""
    job, folder, failures = task.job, context.folder, []
    finished_runs, pack = FinishedRuns(folder), PackWriter(folder.packs, task.checkpoint_seconds)
    runs = {run.batch.identity: run for run in job.runs}
    parameters = {identity: run.parameters for identity, run in runs.items()}
    batch_groups = job.batch_groups_left(finished_runs)
    progress = _Progress(context, batch_groups)

    def simulate_batch_group(batch_group: BatchGroup, title: str) -> None:
        lock = folder.unfinished(batch_group.identity).with_suffix(".lock")
        with alone_at(lock, "these runs"):
            if not all(batch.identity in finished_runs for batch in batch_group.batches):
                began = time.monotonic()
                simulate_to_store(
                    batch_group,
                    parameters,
                    finished_runs,
                    pack=pack if task.uses_packs and fits_a_pack(batch_group.first) else None,
                    threads=batch_group.cost.threads_for(context.threads),
                    checkpoint_seconds=task.checkpoint_seconds,
                    must_stop=must_stop,
                    tell_share=lambda share: progress.tell(share * batch_group.cost.seconds),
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
        pack.flush()
    if failures:
        raise SimulationError("\n".join(failures))
