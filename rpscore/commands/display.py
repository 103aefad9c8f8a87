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

_KIND_OF_RULE = {"simulate_part": "simulate", "report_page": "report"}
_PLAIN_LINES = 5
_BAR, _MARGIN = 20, 5  # columns. The margin has the gaps, and room for an echo of ^C
_ENOUGH_TO_TELL = 0.03  # of the work, from which the time left follows


def progress_of_jobs(folder: Folder, within: float = float("inf")) -> dict[str, tuple[float, str]]:
    """Return, by name, the share done and the title of each job that has told them recently."""
    found = {}
    paths = []
    with suppress(AccessError):  # progress is only shown, so a failure to read it stops nothing
        paths = listing(folder.progress)
    for path in paths:
        with suppress(OSError, ValueError):  # it is being written
            if time.time() - path.stat().st_mtime < within:
                share, title = path.read_text("utf-8").split(" ", 1)
                found[path.name] = float(share), title
    return found


class Display:
    """Steps count by their planned seconds.

    A failure to print is ignored: runs must still save their state after the terminal has closed.
    """

    def __init__(self, shown: bool, announce: bool) -> None:
        """With `announce`, the size of the plan is printed as soon as it is known."""
        self._shown, self._announce, self._began = shown, announce, time.monotonic()
        self.job_table: JobTable | None = None
        self._left: dict[tuple[str, str], float] = {}
        self._total, self._share, self._lines = 1.0, 0.0, 0
        self._jobs: dict[int, tuple[str, str, str]] = {}  # kind, name and title
        self._running: list[int] = []
        self._console = Console(file=sys.stderr, highlight=False)
        self._is_live = shown and (sys.stderr.isatty() or self._console.is_jupyter)
        self._bar = Progress(
            BarColumn(bar_width=_BAR),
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
        """Above the bar."""
        with suppress(OSError):
            self._console.print(line, markup=False, soft_wrap=True)

    def title_of(self, job: int) -> str:
        """What it does."""
        return self._jobs.get(job, ("", "", "a job"))[2]

    def follow(self, job_table: JobTable) -> None:
        """Take the outline of the run, which Snakemake has just planned."""
        if self._announce and not self.job_table:
            with suppress(OSError):
                print(job_table.size, flush=True)
        self.job_table = job_table
        self._left = {
            (kind, name): step.seconds * step.threads
            for kind, named in job_table.steps.items()
            for name, step in named.items()
            if step.is_due
        }
        self._total = sum(self._left.values()) or 1

    def note(self, event: dict) -> None:
        """That a job has started, finished or failed."""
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
                goes_on = kind == "simulate" and self.job_table.open_part(name) not in (0, None)
                if event["event"] == "finished" and not goes_on:
                    self._left.pop((kind, name), None)

    def _share_done(self) -> float:
        """It never falls, and is not whole before the workflow ends."""
        if self._jobs and self.job_table:
            under_way, left = progress_of_jobs(self.job_table.folder), self._left.copy().items()
            shares = {name: share for name, (share, _) in under_way.items()}
            seconds = sum(own * (1 - shares.get(name, 0)) for (_, name), own in left)
            self._share = max(self._share, min(1 - seconds / self._total, 0.99))
        return self._share

    def _doing(self, stopping: bool) -> str:
        if stopping:
            return "stopping, once the runs have saved their state"
        if not self._jobs:
            return "planning"
        return next(map(self.title_of, self._running.copy()), "")

    def refresh(self, stopping: bool) -> None:
        """Show how things stand."""
        share, elapsed = self._share_done(), time.monotonic() - self._began
        state = f"{share:4.0%}"
        if share > _ENOUGH_TO_TELL:
            state += f", about {time_text(elapsed * (1 - share) / share)} left"
        if self._is_live:
            doing, room = self._doing(stopping), self._console.width - _BAR - _MARGIN - len(state)
            if cell_len(doing) > room:
                doing = set_cell_size(doing, max(room - 1, 0)) + "…"
            self._bar.update(self._task, completed=share, state=state, description=doing)
            with suppress(OSError):
                self._bar.refresh()
        elif self._shown and int(share * _PLAIN_LINES) > self._lines:
            self._lines = int(share * _PLAIN_LINES)
            self.say(state.strip())
