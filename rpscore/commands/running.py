"""Starting the workflow, and following it until it ends."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

from rpscore._disk import REMAKE_NOTICE, why_unwritable
from rpscore._files import bundled
from rpscore._signals import stop_signals
from rpscore.bookkeeping.job_table import JobTable
from rpscore.commands.display import Display
from rpscore.commands.profiles import located_profile
from rpscore.config.locating import CONFIG_VARIABLE
from rpscore.errors import ConfigError, SimulationError
from snakemake_logger_plugin_rpscore import MARK

_REFRESH_SECONDS = 0.25
_MAX_ERRORS = 5
_BAD_CONFIG = 2  # the exit code with which the workflow refuses a config
_ERROR, _WARNING = "rpscore: error: ", "rpscore: warning: "


def snakemake_command(cores: str | None, profile: str | None = None) -> list[str]:
    """Return the command line that starts the workflow. The config is passed in the environment."""
    command = [sys.executable, "-m", "rpscore.commands.launcher"]
    command += ["--snakefile", str(bundled("workflow", "Snakefile"))]
    command += ["--workflow-profile", str(bundled("profiles", "default"))]
    command += ["--profile", located_profile(profile)] if profile else []
    return command + (["--cores", cores or "all"] if cores or not profile else [])


def environment_for(config: Path) -> dict[str, str]:
    """Return environment variables that give the workflow this config, and a cache it can write."""
    environment = os.environ | {CONFIG_VARIABLE: str(config.absolute())}
    if not _can_write_snakemakes_cache():  # Snakemake does not start without one
        environment["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")
    return environment


def _can_write_snakemakes_cache() -> bool:
    """Whether Snakemake can write to its usual cache folder, without which it does not start."""
    try:
        cache = platformdirs.user_cache_path("snakemake")
    except RuntimeError:  # the user has no home folder
        return False
    return not why_unwritable(cache / "snakemake" / "source-cache" / "snakemake-runtime-cache")


class _OutputReader:
    """Reads the output of Snakemake and its jobs, to show their progress and explain failures."""

    def __init__(self, display: Display, warned: set[str]) -> None:
        self.lines: list[str] = []
        self.failures: dict[int, dict] = {}  # the event of each failed job, until it is retried
        self._display, self._warned = display, warned

    def read(self, process: subprocess.Popen) -> None:
        """Read Snakemake's output to its end. Pass on events and warnings, and keep the rest."""
        for line in map(str.rstrip, process.stdout or ()):
            if line.startswith(MARK):
                self._note(json.loads(line.removeprefix(MARK)))
            elif line.startswith(_WARNING) and line.removeprefix(_WARNING) not in self._warned:
                self._warned.add(line.removeprefix(_WARNING))
                self._display.say(line)
            elif line:
                self.lines.append(line)

    def _note(self, event: dict) -> None:
        """Pass an event of the workflow to the progress display, and keep track of failed jobs."""
        if event["event"] == "planned":
            self._display.follow(JobTable.read(Path(event["job_table"])))
            return
        self.failures.pop(event["job"], None)
        if event["event"] == "failed":
            self.failures[event["job"]] = event
        self._display.note(event)

    def planning_error(self) -> str:
        """Return the error message with which the planning ended, or "" if there is none."""
        return "\n".join(self.lines).partition(_ERROR)[2]

    def causes(self) -> list[str]:
        """List why the workflow failed: each job's error, or else what Slurm or Snakemake said."""
        causes = [self._cause(event) for event in self.failures.values()]
        causes = causes or [
            line.removeprefix(_ERROR) for line in self.lines if line.startswith(_ERROR)
        ]
        # Snakemake itself writes to both of these folders, and ends in a traceback if it cannot.
        results = [self._display.job_table.folder.root] if self._display.job_table else []
        causes = (
            causes or list(filter(None, map(why_unwritable, (*results, Path(".snakemake")))))[:1]
        )
        return list(dict.fromkeys(causes)) or ["Snakemake failed:\n" + "\n".join(self.lines[-12:])]

    def _cause(self, event: dict) -> str:
        """Explain a job's failure, from Slurm's refusal, the job's error or a full disk."""
        message = " ".join((event["message"] or "").split(" sbatch call:")[0].split())
        if "sbatch failed" in message:
            return f"{message} If Slurm limits your jobs, add --jobs with a smaller number"
        title, log = self._display.title_of(event["job"]), "".join(event["logs"][:1])
        if error := self._printed_error(log) or _logged_error(log):
            return error
        if write_error := log and why_unwritable(Path(log).parent):
            return f"{title}: {write_error}"
        return f"{title}: the job was killed, perhaps for want of memory or time (log: {log})"

    def _printed_error(self, log: str) -> str:
        """Find the error that the job with this log has printed, or return "".

        A job on this machine prints its error as well as logging it, and ends it with its log's
        path.
        """
        for error in reversed("\n".join(self.lines).split(_ERROR)[1:]):
            message, ending, _ = error.partition(f" (log: {log})")
            if ending:
                return message + ending
        return ""


def _logged_error(log: str) -> str:
    """Return the error that ends a job's log, or "" if none does or a full disk cut it short."""
    with suppress(OSError):
        logged = Path(log).read_text("utf-8", "replace")
        last = re.split(r"(?m)^\d{4}-\d\d-\d\d [\d:,]+ ", logged)[-1].strip()
        if last.startswith("error: ") and last.endswith(")"):
            return last.removeprefix("error: ")
    return ""


def _stop(process: subprocess.Popen, requests: int) -> None:
    """Ask Snakemake and all its jobs to stop. At the user's third request, kill Snakemake.

    The signal must be passed on because a notebook interrupts only its own process.
    """
    jobs = _descendants(process.pid)
    with suppress(ProcessLookupError):
        process.send_signal(signal.SIGINT if requests < 3 else signal.SIGKILL)
    for job in jobs:
        with suppress(ProcessLookupError):
            os.kill(job, signal.SIGTERM)


def _descendants(pid: int) -> list[int]:
    """List the IDs of all processes that this one has started, directly or through others."""
    import psutil

    with suppress(psutil.Error):
        return [child.pid for child in psutil.Process(pid).children(recursive=True)]
    return []


def run_workflow(
    command: list[str],
    config: Path,
    shown: bool,
    warned: Iterable[str] = (),
    announce: bool = False,
) -> JobTable | None:
    """Run Snakemake with a progress bar in place of its output, and return its table of jobs.

    The result is None if a profile has asked for a dry run. A failure raises an error that lists
    its causes, and Ctrl-C raises `KeyboardInterrupt`.

    `warned` are the warnings that the user has had already. If jobs fail only because they found
    and removed damaged files, the workflow starts again to make those, but only once for each.
    """
    retried_causes: set[str] = set()
    shown_warnings = set(warned)
    with Display(shown, announce) as display:
        while causes := _run_snakemake_once(command, config, display, shown_warnings):
            if retried_causes.intersection(causes) or not all(
                REMAKE_NOTICE in cause for cause in causes
            ):
                more = [f"and {len(causes) - _MAX_ERRORS} more"] * (len(causes) > _MAX_ERRORS)
                raise SimulationError("\n".join(causes[:_MAX_ERRORS] + more))
            retried_causes.update(causes)
            for cause in causes:
                display.say(_WARNING + cause.replace(REMAKE_NOTICE, "It is being made again"))
    return display.job_table


def _run_snakemake_once(
    command: list[str], config: Path, display: Display, warned: set[str]
) -> list[str]:
    """Run Snakemake once, and return the causes of its failure, if it fails."""
    pipes: dict = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    output, signals_passed_on = _OutputReader(display, warned), 0
    # The handlers come first, or in a background job Snakemake would inherit a deafness to SIGINT.
    with (
        stop_signals() as signals,
        subprocess.Popen(
            [*command, "--logger", "rpscore"], env=environment_for(config), **pipes
        ) as process,
    ):
        reader = threading.Thread(target=output.read, args=[process], daemon=True)
        reader.start()
        while reader.is_alive():
            reader.join(_REFRESH_SECONDS)
            if len(signals) > signals_passed_on:
                _stop(process, signals_passed_on := len(signals))
            display.refresh(stopping=bool(signals))
    if signals:
        raise KeyboardInterrupt
    if process.returncode == _BAD_CONFIG and output.planning_error():
        raise ConfigError(output.planning_error())
    return output.causes() if process.returncode else []
