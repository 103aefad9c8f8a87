"""All that the rules need to know of a plan. It is small, and imports nothing heavy."""

import json
import math
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rpscore._disk import AbsentError, exists, read_bytes
from rpscore.errors import StoreError
from rpscore.store.folder import Folder

WHOLE = "all"  # the name of a step that is about the whole config
FINISHED = "finished"  # in the file of a simulation's last part
_SLOWER = 4  # a node may be this much slower than the cost model's
_START_UP = 180  # seconds


@dataclass(frozen=True)
class Step:
    """One job. Its name holds none of the user's text but letters and digits."""

    task: str  # the file that says what to do
    title: str
    seconds: float  # of wall time, on its threads
    memory: float  # the bytes that it books
    threads: int
    priority: int
    after: list[str]  # the names of the steps of the kind before, whose results it reads
    is_due: bool


@dataclass(frozen=True)
class JobTable:
    """`steps` are by kind, and then by name."""

    root: str
    steps: dict[str, dict[str, Step]]
    tables: dict[str, str]  # each sweep's step of reducing
    code: dict[str, list[str]]  # the user's own functions by digest: path, and content in hex
    max_job_seconds: float
    size: str  # says how many points and runs there are
    side_tables: dict[str, list[str]] = field(default_factory=dict)  # measurements, by sweep

    @property
    def folder(self) -> Folder:
        """That of the results."""
        return Folder(self.root)

    @property
    def kinds_due(self) -> list[str]:
        """The kinds of step of which any is due."""
        return [
            kind for kind, named in self.steps.items() if any(own.is_due for own in named.values())
        ]

    def text(self) -> str:
        """As JSON."""
        return json.dumps(asdict(self))

    @classmethod
    def named_by(cls, variable: str) -> "JobTable":
        """That whose file is in an environment variable, which a job has from its Snakemake."""
        try:
            return cls.read(Path(os.environ[variable]))
        except (KeyError, AbsentError, ValueError) as error:
            raise StoreError(
                f"this job cannot read its plan ({error!r}). It needs the environment of the"
                " command that started it, and its results folder"
            ) from None

    @classmethod
    def read(cls, path: Path) -> "JobTable":
        """Read the file to which an outline's `text` was written."""
        found = json.loads(read_bytes(path))
        steps = {
            kind: {name: Step(**own) for name, own in named.items()}
            for kind, named in found["steps"].items()
        }
        return cls(**found | {"steps": steps})

    def mem_mb(self, step: Step, attempt: int) -> int:
        """Return the megabytes that a job books, which double at each retry."""
        return math.ceil(step.memory / 1e6) * 2 ** (attempt - 1)

    def runtime(self, step: Step, attempt: int) -> int:
        """Return the minutes that a job books. They double at each retry, up to the cap."""
        asked = math.ceil((_START_UP + _SLOWER * step.seconds) / 60) * 2 ** (attempt - 1)
        return min(asked, max(1, int(self.max_job_seconds // 60)))

    def takes_parts(self, step: Step) -> bool:
        """Whether a simulation might outlast the cap."""
        return _SLOWER * step.seconds > self.seconds_of_a_part

    @property
    def seconds_of_a_part(self) -> float:
        """It leaves time to start, and to write a checkpoint."""
        return max(self.max_job_seconds / 2, self.max_job_seconds - 5 * _START_UP)

    def open_part(self, job: str) -> int | None:
        """The number of the part of a simulation that must run next; None once it is finished."""
        number = 0
        while exists(path := self.folder.part(job, number)):
            if read_bytes(path) == FINISHED.encode():
                return None
            number += 1
        return number
