"""The progress of a run: one live bar in a terminal, and a few plain lines anywhere else."""

import sys
import time
from contextlib import suppress
from typing import Self

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from rpscore._amounts import time_text
from rpscore._disk import AccessError, listing
from rpscore.bookkeeping.job_table import JobTable
from rpscore.store.folder import Folder

_KIND_OF_RULE = {"simulate_part": "simulate", "report_page": "report", "next_round": "round"}
_PLAIN_LINES = 5  # without a terminal, progress is printed in this many stages
_BAR_WIDTH, _MARGIN = 20, 5  # in columns. The margin holds the gaps, and an echo of ^C
_MIN_SHARE_FOR_ESTIMATE = 0.03  # the fraction of the work after which the time left is estimated


def progress_of_jobs(folder: Folder, within: float = float("inf")) -> dict[str, tuple[float, str]]:
    """Read the fraction done and the title of each simulating job, by the job's name.

    Only jobs that have written their progress in the last `within` seconds are included, since
    a job that was killed leaves its file behind.
    """
    progress = {}
    paths = []
    with suppress(AccessError):  # progress is only shown, so a failure to read it stops nothing
        paths = listing(folder.progress)
    for path in paths:
        with suppress(OSError, ValueError):  # it is being written
            if time.time() - path.stat().st_mtime < within:
                share, title = path.read_text("utf-8").split(" ", 1)
                progress[path.name] = float(share), title
    return progress


class Display:
    """Shows the progress of the workflow, with each job weighted by its estimated CPU time.

    A failure to print is ignored: runs must still save their state after the terminal has closed.
    """

    def __init__(self, shown: bool, announce: bool) -> None:
        """Show progress only if `shown`. If `announce`, print the plan's size once it is known."""
        self._shown, self._announce, self._began = shown, announce, time.monotonic()
        self.job_table: JobTable | None = None
        # The estimated CPU seconds of each unfinished job, by its kind and name.
        self._seconds_left: dict[tuple[str, str], float] = {}
        self._finished: set[tuple[str, str]] = set()
        self._total, self._share, self._stages_printed = 1.0, 0.0, 0
        # The kind, name and title of each job that has started, by Snakemake's number for it.
        self._jobs: dict[int, tuple[str, str, str]] = {}
        self._running: list[int] = []
        self._console = Console(file=sys.stderr, highlight=False)
        self._is_live = shown and (sys.stderr.isatty() or self._console.is_jupyter)
        self._bar = Progress(
            BarColumn(bar_width=_BAR_WIDTH),
            TextColumn("{task.fields[state]}", markup=False),
            TextColumn("{task.description}", "dim", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not self._is_live,
        )
        self._task = self._bar.add_task("planning", total=1, state="")

    def __enter__(self) -> Self:
        if self._is_live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            with suppress(OSError):
                self._bar.stop()

    def say(self, line: str) -> None:
        """Print a line of text above the progress bar."""
        with suppress(OSError):
            self._console.print(line, markup=False, soft_wrap=True)

    def title_of(self, job: int) -> str:
        """Return the description of the job to which Snakemake has given this number."""
        return self._jobs.get(job, ("", "", "a job"))[2]

    def follow(self, job_table: JobTable) -> None:
        """Start to track the jobs that Snakemake has planned, and add up the work to do.

        This is called again after each round, which may have added jobs.
        """
        if self._announce and not self.job_table:
            with suppress(OSError):
                print(job_table.size, flush=True)
        self.job_table = job_table
        seconds = {
            (kind, name): step.seconds * step.threads
            for kind, steps in job_table.steps.items()
            for name, step in steps.items()
            if step.is_due
        }
        self._total, self._share = sum(seconds.values()) or 1, 0.0
        self._seconds_left = {
            key: cost for key, cost in seconds.items() if key not in self._finished
        }

    def note(self, event: dict) -> None:
        """Take note of Snakemake's event that a job has started, finished or failed.

        A finished job's work counts as done, unless it is one part of a simulation that goes on.
        """
        job = event["job"]
        if event["event"] == "started":
            kind = _KIND_OF_RULE.get(event["rule"], event["rule"])
            self._jobs[job] = (
                kind,
                event["wildcards"].get("name"),
                event["message"] or event["rule"],
            )
            self._running.append(job)
        elif job in self._running and self.job_table:
            self._running.remove(job)
            kind, name, _ = self._jobs[job]
            with suppress(AccessError):
                has_more_parts = kind == "simulate" and self.job_table.next_part(name) not in (
                    0,
                    None,
                )
                if event["event"] == "finished" and not has_more_parts:
                    self._seconds_left.pop((kind, name), None)
                    self._finished.add((kind, name))

    def _share_done(self) -> float:
        """Return the fraction of the work that is done. Only a round lowers it. It stops at 99%."""
        if self._jobs and self.job_table:
            under_way = progress_of_jobs(self.job_table.folder)
            left = self._seconds_left.copy().items()
            shares = {name: share for name, (share, _) in under_way.items()}
            seconds = sum(cost * (1 - shares.get(name, 0)) for (_, name), cost in left)
            self._share = max(self._share, min(1 - seconds / self._total, 0.99))
        return self._share

    def _activity_text(self, stopping: bool) -> str:
        """Return the text beside the progress bar, which is usually the title of a running job."""
        if stopping:
            return "stopping, once the runs have saved their state"
        if not self._jobs:
            return "planning"
        return next(map(self.title_of, self._running.copy()), "")

    def refresh(self, stopping: bool) -> None:
        """Redraw the progress bar. Without a terminal, print a line now and then instead."""
        share, elapsed = self._share_done(), time.monotonic() - self._began
        state = f"{share:4.0%}"
        if share > _MIN_SHARE_FOR_ESTIMATE:
            state += f", about {time_text(elapsed * (1 - share) / share)} left"
        if self._is_live:
            doing = self._activity_text(stopping)
            room = self._console.width - _BAR_WIDTH - _MARGIN - len(state)
            if cell_len(doing) > room:
                doing = set_cell_size(doing, max(room - 1, 0)) + "…"
            self._bar.update(self._task, completed=share, state=state, description=doing)
            with suppress(OSError):
                self._bar.refresh()
        elif self._shown and (stage := int(share * _PLAIN_LINES)) != self._stages_printed:
            has_fallen, self._stages_printed = stage < self._stages_printed, stage
            self.say("more jobs were added: " * has_fallen + state.strip())
