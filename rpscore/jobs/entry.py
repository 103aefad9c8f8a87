"""Runs one job from the arguments `VARIABLE KIND NAME THREADS [PART]`.

The environment variable VARIABLE holds the path of the outline.
"""

import importlib
import logging
import os
import resource
import shutil
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from rpscore import _as_data
from rpscore._disk import MADE_AGAIN, AbsentError, DamageError, accessing, writing
from rpscore._limits import usable_cores
from rpscore.bookkeeping.job_table import JobTable
from rpscore.bookkeeping.manifests import Manifest, Manifests
from rpscore.errors import RpscoreError, plain_errors
from rpscore.store.atomic import remove, replacing
from rpscore.store.folder import Folder
from rpscore.store.locks import alone_at

log = logging.getLogger("rpscore")
BACKEND = "agg"  # of matplotlib. A notebook's would fail on import
_BODIES = {"paper": "draw", "report": "report_page"}  # modules that are not named like their step


class Context(NamedTuple):
    """What a job knows besides its task."""

    job_table: JobTable
    kind: str
    name: str
    threads: int = 1
    part: int | None = None  # of a simulation that may take several jobs

    @property
    def folder(self) -> Folder:
        """That of the results."""
        return self.job_table.folder

    def stamp(self) -> None:
        """Tell Snakemake that the step is done."""
        with replacing(self.folder.stamp(self.kind, self.name)) as aside:
            aside.touch()

    def keep_copies(self, files: Iterable[Path]) -> None:
        """Copy files for Snakemake's own report. Where there are hard links, they take no room."""
        remove(copies := self.folder.copies(self.kind, self.name))
        copies.mkdir(parents=True)
        for path in files:
            try:
                os.link(path, copies / path.name)
            except OSError:
                shutil.copy(path, copies)

    def record(
        self, blank: Manifest, files: list[Path], captions: dict[str, str] | None = None
    ) -> None:
        """Write the receipt for the step's files, and stamp it."""
        Manifests(self.folder).write(self.kind, self.name, blank, files, captions or {})
        self.stamp()


def body_of(kind: str) -> Any:
    """The function that takes a step, from its task and its context."""
    return getattr(importlib.import_module(f"rpscore.jobs.{_BODIES.get(kind, kind)}"), kind)


def take_step(task: Any, context: Context) -> None:
    """Do a job's work. If it finds a finished run damaged, discard that run and fail."""
    from rpscore.store.finished_runs import FinishedRuns
    from rpscore.store.reader import DamagedRunError

    folder, kind, name = context.folder, context.kind, context.name
    title = context.job_table.steps[kind][name].title
    with accessing(folder.root), alone_at(folder.work / kind / f"{name}.lock", title):
        try:
            body_of(kind)(task, context)
        except DamagedRunError as error:
            with alone_at(folder.work / "discarding.lock", "discarding damaged runs"):
                FinishedRuns(folder).discard(error.identities)
            raise DamageError(f"{error}. {MADE_AGAIN}") from error
        except AbsentError as error:  # another job, or an earlier try, may have discarded it
            raise AbsentError(f"{error}. {MADE_AGAIN}") from error


def main(arguments: list[str]) -> None:
    """Do one job. A failure is logged, and ends the process."""
    os.environ["MPLBACKEND"] = BACKEND
    variable, kind, name, threads, *part = arguments
    began = time.monotonic()
    with plain_errors():
        job_table = JobTable.named_by(variable)
    folder, step = job_table.folder, job_table.steps[kind][name]
    log_path = folder.log(kind, ".".join([name, *part]))
    try:
        _start_logging(log_path)
        body_of(kind)  # importing it counts as start-up
        task = _as_data.load(folder.tasks / step.task)
        start_up = time.process_time()
        context = Context(job_table, kind, name, min(int(threads), usable_cores()), *map(int, part))
        take_step(task, context)
    except RpscoreError as error:
        log.error("error: %s (log: %s)", error, log_path)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        log.debug("the whole error:", exc_info=error)
        log.error("error: %s failed for %s: %r (log: %s)", kind, step.title, error, log_path)
        sys.exit(1)
    _log_usage(start_up, time.monotonic() - began)


def _start_logging(path: Path) -> None:
    console = logging.StreamHandler()
    console.setLevel(logging.INFO)
    console.setFormatter(logging.Formatter("rpscore: %(message)s"))
    log.addHandler(console)
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False  # a full disk is reported once, by whatever fails to write
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = logging.FileHandler(path, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(file)


def _log_usage(start_up: float, wall: float) -> None:
    used, per_megabyte = os.times(), 1e6 if sys.platform == "darwin" else 1e3
    work = time.process_time() - start_up + used.children_user + used.children_system
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
    usage = "start-up %.2f s, work %.2f s, wall time %.2f s, peak memory %.0f MB"
    log.debug(usage, start_up, work, wall, peak)
