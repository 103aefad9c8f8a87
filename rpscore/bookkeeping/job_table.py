"""The job table: all that Snakemake's rules need to know of a plan.

Every job reads it, so it is small, and this module imports nothing heavy.
"""

import json
import math
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rpscore._disk import AbsentError, exists, read_bytes
from rpscore.errors import StoreError
from rpscore.store.folder import Folder

WHOLE_CONFIG = "all"  # the name of a step that is about the whole config
KINDS = "simulate", "measure", "round", "reduce", "analyse", "draw", "paper", "score", "report"
FINISHED = "finished"  # what the last part of a long simulation writes in its file
_MAX_SLOWDOWN = 4  # a cluster's node may be this many times slower than the cost model assumes
_START_UP_SECONDS = 180  # the seconds that are allowed for a job to start


@dataclass(frozen=True)
class JobEntry:
    """What Snakemake needs to know of one job.

    The name under which it is listed holds none of the user's text but letters and digits.
    """

    task: str  # the name of the file that says what to do, or "" until a round has decided that
    title: str
    seconds: float  # the estimated wall time on its threads
    memory: float  # the bytes that it reserves
    threads: int
    priority: int
    after: dict[str, list[str]]  # the names of the steps whose results it reads, by their kind
    is_due: bool  # the step must still run


@dataclass(frozen=True)
class JobTable:
    """All jobs of a config with their resources, as Snakemake's rules and the jobs read them."""

    root: str  # the path of the results folder
    steps: dict[str, dict[str, JobEntry]]  # by kind, such as "simulate", and then by name
    tables: dict[str, str]  # for each sweep, the name of the step that writes its tables
    code: dict[str, list[str]]  # the user's functions by hash, each as [path, content in hex]
    max_job_seconds: float
    size: str  # says how many points and runs there are
    # For each sweep, the measurements that write an extra table.
    side_tables: dict[str, list[str]] = field(default_factory=dict)
    analyses: dict[str, str] = field(default_factory=dict)  # the name of each one's step

    @property
    def folder(self) -> Folder:
        """The results folder."""
        return Folder(self.root)

    @property
    def kinds_due(self) -> list[str]:
        """The kinds of job, such as "simulate" or "draw", of which at least one must still run."""
        return [
            kind
            for kind, steps in self.steps.items()
            if any(step.is_due for step in steps.values())
        ]

    def ancestors(self, kind: str, name: str) -> set[tuple[str, str]]:
        """Return the kind and name of each step that a step waits for, however indirectly."""
        found, waiting = set[tuple[str, str]](), [(kind, name)]
        while waiting:
            later_kind, later = waiting.pop()
            after = self.steps[later_kind][later].after
            new = {(kind, name) for kind, names in after.items() for name in names} - found
            found |= new
            waiting += new
        return found

    def text(self) -> str:
        """Return the job table as JSON text."""
        return json.dumps(asdict(self))

    @classmethod
    def from_environment(cls, variable: str) -> "JobTable":
        """Read the job table whose path Snakemake passes on in this environment variable."""
        try:
            return cls.read(Path(os.environ[variable]))
        except (KeyError, AbsentError, ValueError) as error:
            raise StoreError(
                f"this job cannot read its plan ({error!r}). It needs the environment of the"
                " command that started it, and its results folder"
            ) from None

    @classmethod
    def read(cls, path: Path) -> "JobTable":
        """Read a job table from its JSON file."""
        content = json.loads(read_bytes(path))
        steps = {
            kind: {name: JobEntry(**entry) for name, entry in entries.items()}
            for kind, entries in content["steps"].items()
        }
        return cls(**content | {"steps": steps})

    def mem_mb(self, step: JobEntry, attempt: int) -> int:
        """Return the megabytes of memory to reserve for a job, which double at each retry."""
        return math.ceil(step.memory / 1e6) * 2 ** (attempt - 1)

    def runtime(self, step: JobEntry, attempt: int) -> int:
        """Return the minutes to reserve for a job. They double at each retry, up to a limit."""
        minutes = math.ceil((_START_UP_SECONDS + _MAX_SLOWDOWN * step.seconds) / 60) * 2 ** (
            attempt - 1
        )
        return min(minutes, max(1, int(self.max_job_seconds // 60)))

    def needs_parts(self, step: JobEntry) -> bool:
        """Whether a simulation might outlast a job's time limit, and so must run in parts."""
        return _MAX_SLOWDOWN * step.seconds > self.seconds_per_part

    @property
    def seconds_per_part(self) -> float:
        """How long one part of a long simulation may simulate.

        The rest of a job's time limit is left for starting, and for writing a checkpoint.
        """
        return max(self.max_job_seconds / 2, self.max_job_seconds - 5 * _START_UP_SECONDS)

    def next_part(self, job: str) -> int | None:
        """Return the number of a long simulation's next part, or None if it is finished.

        Such a simulation is split into parts that each fit a job's time limit.
        """
        number = 0
        while exists(path := self.folder.part(job, number)):
            if read_bytes(path) == FINISHED.encode():
                return None
            number += 1
        return number
