"""The tasks of the workflow's jobs. Each holds all that its job needs, and nothing else."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from rpscore.bookkeeping.manifests import Manifest
from rpscore.claims.declaration import Claim
from rpscore.methods.draft import Draft
from rpscore.models.cost import Cost
from rpscore.report.explorer.allowance import Allowance
from rpscore.report.page import Provenance
from rpscore.sweep.grid import Sweep
from rpscore.sweep.jobs import Job
from rpscore.sweep.planned_analyses import PlannedAnalysis


@dataclass(frozen=True)
class RunsTask:
    """The instructions for a job that simulates some runs, or for one that measures them."""

    job: Job
    checkpoint_seconds: float
    uses_packs: bool


@dataclass(frozen=True)
class ReduceTask:
    """The instructions for the job that reduces a sweep's samples to its tables and datasets."""

    manifest: Manifest
    sweep: Sweep
    samples: list[str]  # the names of the measuring steps whose files it reads


@dataclass(frozen=True)
class AnalyseTask:
    """The instructions for the job that writes an analysis' table and draws its figure."""

    manifest: Manifest
    planned: PlannedAnalysis
    samples: list[str]  # the names of the steps that measured the points which it has added


@dataclass(frozen=True)
class RoundTask:
    """The instructions for the job that decides what a round adds to a sweep or an analysis."""

    subject: Sweep | PlannedAnalysis
    samples: list[str]  # the steps that measured the sweep, or the analysis' added points


@dataclass(frozen=True)
class DrawTask:
    """The instructions for the job that draws a sweep's figures, and its part of the report."""

    manifest: Manifest
    sweep: str
    allowance: Allowance


@dataclass(frozen=True)
class PaperTask:
    """The instructions for a job that draws one of several parts of the paper's figures."""

    manifest: Manifest
    sweeps: list[str]
    part: int
    parts: int


@dataclass(frozen=True)
class ScoreTask:
    """The instructions for the job that tests the config's claims against its results."""

    manifest: Manifest
    sweeps: list[str]
    claims: dict[str, Claim]


@dataclass(frozen=True)
class ReportTask:
    """The instructions for the job that writes report.html and methods.md."""

    manifest: Manifest
    sweeps: dict[str, str]  # for each sweep, the name of its reducing and drawing steps
    analyses: dict[str, str]  # for each analysis, the name of its step
    paper: list[str]  # the steps that draw the paper's figures
    has_claims: bool
    provenance: Provenance
    methods: Draft


class Planned(NamedTuple):
    """One job of the workflow, with its instructions (`task`), its cost and the jobs it waits for.

    Its `fingerprint` is a hash of all that its task holds, so it shows when a result is outdated.
    """

    kind: str
    name: str
    fingerprint: str
    task: Any  # or a function that returns it, if it is slow to build
    title: str
    cost: Cost
    after: dict[str, list[str]]  # the names of the steps whose results it reads, by their kind
    sweeps: tuple[str, ...] = ()  # the sweeps that it serves; empty if it serves the whole config

    @property
    def awaited(self) -> list[tuple[str, str]]:
        """The kind and the name of each step that must be done first."""
        return [(kind, name) for kind, names in self.after.items() for name in names]
