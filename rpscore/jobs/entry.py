"""Runs one job from the arguments `VARIABLE KIND NAME THREADS [PART]`.

The environment variable VARIABLE holds the path of the job table, in which KIND and NAME pick out
the job.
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
from rpscore._disk import REMAKE_NOTICE, AbsentError, DamageError, accessing, writing
from rpscore._limits import usable_cores
from rpscore.bookkeeping.job_table import JobTable
from rpscore.bookkeeping.manifests import Manifest, Manifests
from rpscore.errors import RpscoreError, StoreError, plain_errors
from rpscore.store.atomic import remove, replacing
from rpscore.store.folder import Folder
from rpscore.store.locks import alone_at

log = logging.getLogger("rpscore")
BACKEND = "agg"  # matplotlib's backend. One inherited from a notebook would fail on import
# These modules are not named like their kind of job.
_MODULE_OF_KIND = {"paper": "draw", "report": "report_page", "round": "next_round"}


class JobContext(NamedTuple):
    """What a running job knows besides its task: which job it is, and where its results go."""

    job_table: JobTable
    kind: str
    name: str
    threads: int = 1
    part: int | None = None  # the number of this part, if a simulation takes several jobs

    @property
    def folder(self) -> Folder:
        """The results folder."""
        return self.job_table.folder

    def stamp(self) -> None:
        """Write the stamp: the empty file that tells Snakemake that this job is done."""
        with replacing(self.folder.stamp(self.kind, self.name)) as temporary:
            temporary.touch()

    def keep_copies(self, files: Iterable[Path]) -> None:
        """Copy files to where Snakemake's report finds them, as hard links if possible."""
        remove(copies := self.folder.copies(self.kind, self.name))
        copies.mkdir(parents=True)
        for path in files:
            try:
                os.link(path, copies / path.name)
            except OSError:
                shutil.copy(path, copies)

    def record(
        self, manifest: Manifest, files: list[Path], captions: dict[str, str] | None = None
    ) -> None:
        """List the files that this job wrote in its manifest, and tell Snakemake that it is done.

        `manifest` comes from the task. So far it holds only the fingerprint of the job's inputs,
        and the config's path.
        """
        Manifests(self.folder).write(self.kind, self.name, manifest, files, captions or {})
        self.stamp()


def job_function(kind: str) -> Any:
    """Import and return the function that does the work of one kind of job, such as "simulate"."""
    module = importlib.import_module(f"rpscore.jobs.{_MODULE_OF_KIND.get(kind, kind)}")
    return getattr(module, "next_round" if kind == "round" else kind)


def run_step(task: Any, context: JobContext) -> None:
    """Do a job's work, under a lock that keeps a second copy of the job out.

    If the job finds a finished run damaged, discard that run so that it is simulated again, and
    fail.
    """
    from rpscore.store.finished_runs import FinishedRuns
    from rpscore.store.reader import DamagedRunError

    folder, kind, name = context.folder, context.kind, context.name
    title = context.job_table.steps[kind][name].title
    with accessing(folder.root), alone_at(folder.work / kind / f"{name}.lock", title):
        try:
            job_function(kind)(task, context)
        except DamagedRunError as error:
            with alone_at(folder.work / "discarding.lock", "discarding damaged runs"):
                FinishedRuns(folder).discard(error.identities)
            raise DamageError(f"{error}. {REMAKE_NOTICE}") from error
        except AbsentError as error:  # another job, or an earlier try, may have discarded it
            raise AbsentError(f"{error}. {REMAKE_NOTICE}") from error


def main(arguments: list[str]) -> None:
    """Run the job that the command line names. A failure is logged, and ends the process."""
    os.environ["MPLBACKEND"] = BACKEND
    variable, kind, name, threads, *part = arguments
    began = time.monotonic()
    with plain_errors():
        job_table = JobTable.from_environment(variable)
        if name not in job_table.steps[kind] or not job_table.steps[kind][name].task:
            raise StoreError(
                "this node's file system still shows the plan from before the last round"
            )
    folder, step = job_table.folder, job_table.steps[kind][name]
    log_path = folder.log(kind, ".".join([name, *part]))
    try:
        _start_logging(log_path)
        job_function(kind)  # importing it counts as start-up
        task = _as_data.load(folder.tasks / step.task)
        start_up = time.process_time()
        context = JobContext(
            job_table, kind, name, min(int(threads), usable_cores()), *map(int, part)
        )
        run_step(task, context)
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
    """Send all of rpscore's log messages to this file, and the important ones to stderr."""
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


def _log_usage(start_up_seconds: float, wall_seconds: float) -> None:
    """Log the job's CPU time for start-up and for its work, its wall time and its peak memory."""
    process_times, per_megabyte = os.times(), 1e6 if sys.platform == "darwin" else 1e3
    work_seconds = (
        time.process_time()
        - start_up_seconds
        + process_times.children_user
        + process_times.children_system
    )
    peak_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
    usage = "start-up %.2f s, work %.2f s, wall time %.2f s, peak memory %.0f MB"
    log.debug(usage, start_up_seconds, work_seconds, wall_seconds, peak_megabytes)
