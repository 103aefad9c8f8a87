"""A plan as its steps, each with all that its job needs and nothing else."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rpscore._files import PHYSICS, fingerprint, source_fingerprint
from rpscore.bookkeeping.job_table import WHOLE
from rpscore.bookkeeping.manifests import Manifest
from rpscore.bookkeeping.schedule import Machine
from rpscore.claims.declaration import Claim
from rpscore.measurements.user_functions import Asked, UserFunction
from rpscore.models.cost import Cost
from rpscore.paper.claims import paper_claims
from rpscore.report.page import Provenance, provenance_of
from rpscore.sweep.cost import drawing_seconds, reducing_seconds, simulating_cost
from rpscore.sweep.grid import Sweep
from rpscore.sweep.jobs import Job, presenting_memory
from rpscore.sweep.plan import Plan

# The kind of step whose results each kind reads.
READS = {"measure": "simulate", "reduce": "measure", "report": "draw"}
READS |= {"draw": "reduce", "paper": "reduce", "score": "reduce"}
_JOB_SECONDS = 0.15  # for Snakemake to start a job, and for the job to read its task
_LOADING_SECONDS = 0.1  # for a job that simulates to load its kernels from their cache
_COMPILING_SECONDS = 1  # for the first job of a sweep, which may find its kernels not yet cached
_PAPER_PARTS, _PAPER_SECONDS = 4, 16  # the jobs that share the paper's figures, and their time
_JOBS_PER_CORE = 4  # that simulate. With fewer, some cores would finish long before the others
_SHORTEST_CUT = 3  # seconds. Shorter jobs would spend much of their time on loading kernels


@dataclass(frozen=True)
class OfRuns:
    """The task of simulating, and that of measuring."""

    job: Job
    checkpoint_seconds: float
    uses_packs: bool


@dataclass(frozen=True)
class OfSweep:
    """The task of reducing."""

    manifest: Manifest
    sweep: Sweep
    samples: list[str]


@dataclass(frozen=True)
class OfFigures:
    """The task of drawing a sweep."""

    manifest: Manifest
    sweep: str


@dataclass(frozen=True)
class OfPaper:
    """The task of drawing one of several parts of the paper's figures."""

    manifest: Manifest
    sweeps: list[str]
    part: int
    parts: int


@dataclass(frozen=True)
class OfClaims:
    """The task of scoring."""

    manifest: Manifest
    sweeps: list[str]
    claims: dict[str, Claim]


@dataclass(frozen=True)
class OfReport:
    """The task of writing the report."""

    manifest: Manifest
    sweeps: dict[str, str]  # the name of each sweep's steps
    paper: list[str]  # the steps that draw the paper's figures
    has_claims: bool
    provenance: Provenance


class Planned(NamedTuple):
    """A step. Its fingerprint covers all that its task holds."""

    kind: str
    name: str
    fingerprint: str
    task: Any
    title: str
    cost: Cost
    after: list[str]  # the steps of the kind before, whose results it reads
    sweeps: tuple[str, ...] = ()  # those that it is done for, unless it is for the whole config

    @property
    def awaited(self) -> list[tuple[str, str]]:
        """The kind and the name of each step that must be done first."""
        steps = [(READS[self.kind], name) for name in self.after]
        if self.kind == "report":
            steps += [("score", WHOLE), *(("paper", name) for name in self.task.paper)]
        return steps


def step_name(sweep: str) -> str:
    """Fit for a wildcard and a shell, and still telling in a log's name."""
    return f"{re.sub('[^a-zA-Z0-9]', '_', sweep)[:40]}_{fingerprint(sweep)[:8]}"


def _without_code(asked: tuple[Asked, ...]) -> tuple[Asked, ...]:
    """A task may be found in someone else's folder, so a job takes code only from its outline."""
    return tuple(
        UserFunction(own.name, own.digest, given=own.given)
        if isinstance(own, UserFunction)
        else own
        for own in asked
    )


def steps_of(plan: Plan, machine: Machine, stored: Container[str]) -> Iterator[Planned]:
    """Yield the steps in an order in which they can be taken, with their costs on this machine.

    The runs that are not `stored` are cut into jobs that suit its cores. No other step depends on
    the cores, so nothing is done twice when their number changes.
    """
    yield from _steps_of_runs(plan, machine, stored)
    reduced = {name: _reducing(plan, sweep) for name, sweep in plan.sweeps.items()}
    shown = [_drawing(plan, name, step) for name, step in reduced.items()]
    shown += _drawing_the_paper(plan, reduced) if plan.keys.paper else []
    shown += [_scoring(plan, reduced)] if plan.has_claims else []
    for step in (*reduced.values(), *shown, _reporting(plan, reduced, shown)):
        yield step._replace(cost=machine.calibration.of(step.cost.plus(_JOB_SECONDS)))


def _steps_of_runs(plan: Plan, machine: Machine, stored: Container[str]) -> Iterator[Planned]:
    seconds, calibration = _seconds_of_a_cut(plan, machine, stored), machine.calibration

    def step(kind: str, name: str, job: Job, whole: Job, cost: Cost, after: list[str]) -> Planned:
        without_code = replace(job, measure=_without_code(job.measure))
        task = OfRuns(without_code, plan.keys.checkpoint_seconds, whole.uses_packs)
        runs = [(run.title, run.parameters) for run in job.runs]
        content = fingerprint([whole.samples_name, runs, job.name, task.checkpoint_seconds])
        return Planned(kind, name, content, task, job.title, cost, after, job.sweeps)

    begun_sweeps: set[str] = set()
    for job in plan.jobs.values():
        cuts = job.cut(stored, seconds) or [job]
        for cut in cuts:
            for_kernels = _LOADING_SECONDS if begun_sweeps >= {*job.sweeps} else _COMPILING_SECONDS
            begun_sweeps.update(job.sweeps)
            cost = cut.simulating(calibration).plus(_JOB_SECONDS + for_kernels)
            yield step("simulate", cut.name, cut, job, cost, [])
        cost = job.measuring(calibration).plus(_JOB_SECONDS)
        yield step("measure", job.samples_name, job, job, cost, [cut.name for cut in cuts])


def _seconds_of_a_cut(plan: Plan, machine: Machine, stored: Container[str]) -> float:
    """One core gains nothing from shorter jobs, and a cluster's are as long as `job_seconds`."""
    if machine.cores in (None, 1):
        return math.inf
    left = (
        batch_group for job in plan.jobs.values() for batch_group in job.batch_groups_left(stored)
    )
    seconds = sum(simulating_cost(batch_group).seconds for batch_group in left)
    return max(_SHORTEST_CUT, seconds / (_JOBS_PER_CORE * (machine.cores or 1)))


def _reducing(plan: Plan, sweep: Sweep) -> Planned:
    rows = [
        [
            row.parameters,
            row.start,
            row.caveats,
            row.measure_settings,
            [own.identity for own in row.batches],
        ]
        for row in sweep.rows
    ]
    keys, jobs = [own.key for own in sweep.measurements], plan.jobs_of(sweep.name)
    code = source_fingerprint("measurements", *PHYSICS, "tables")
    content = fingerprint([sweep.name, rows, list(sweep.axes.items()), keys, code])
    samples = [job.samples_name for job in jobs]
    task = OfSweep(
        Manifest(content, plan.source),
        replace(sweep, measure=_without_code(sweep.measure)),
        samples,
    )
    cost, title = Cost(reducing_seconds(sweep), presenting_memory(jobs)), f"sweep {sweep.name!r}"
    name = step_name(sweep.name)
    return Planned("reduce", name, content, task, title, cost, samples, (sweep.name,))


def _drawing(plan: Plan, sweep: str, reduced: Planned) -> Planned:
    content = fingerprint([reduced.fingerprint, source_fingerprint("plots", "_rounding.py")])
    task, name = OfFigures(Manifest(content, plan.source), sweep), reduced.name
    cost = Cost(drawing_seconds(plan.sweeps[sweep]), reduced.cost.memory)
    return Planned("draw", name, content, task, repr(sweep), cost, [name], (sweep,))


def _drawing_the_paper(plan: Plan, reduced: dict[str, Planned]) -> Iterator[Planned]:
    code = source_fingerprint("plots", "_rounding.py", "paper", "claims")
    tables = [step.fingerprint for step in reduced.values()]
    after = [step.name for step in reduced.values()]
    cost = Cost(_PAPER_SECONDS / _PAPER_PARTS, max(step.cost.memory for step in reduced.values()))
    for part in range(_PAPER_PARTS):
        content = fingerprint([part, _PAPER_PARTS, tables, code])
        task = OfPaper(Manifest(content, plan.source), list(plan.sweeps), part, _PAPER_PARTS)
        title = f"part {part + 1} of the paper's figures"
        yield Planned("paper", f"part_{part + 1}", content, task, title, cost, after)


def _reporting(plan: Plan, reduced: dict[str, Planned], shown: list[Planned]) -> Planned:
    code = source_fingerprint("report", "claims", "_rounding.py")
    content = fingerprint([[step.fingerprint for step in shown], repr(plan.config), code])
    names = {sweep: step.name for sweep, step in reduced.items()}
    paper = [step.name for step in shown if step.kind == "paper"]
    manifest = Manifest(content, plan.source)
    task = OfReport(manifest, names, paper, plan.has_claims, provenance_of(plan))
    seconds = 0.2 + 0.05 * len(names) + 5e-4 * len(plan.runs)
    cost = Cost(seconds, presenting_memory(plan.jobs.values()))
    return Planned("report", WHOLE, content, task, "the report", cost, list(names.values()))


def _scoring(plan: Plan, reduced: dict[str, Planned]) -> Planned:
    claims = (paper_claims() if plan.keys.paper else {}) | plan.keys.claims
    tables = [own.fingerprint for own in reduced.values()]
    content = fingerprint([repr(claims), tables, source_fingerprint("claims", "paper")])
    task = OfClaims(Manifest(content, plan.source), list(plan.sweeps), claims)
    cost = Cost(0.05 * len(claims), max(own.cost.memory for own in reduced.values()))
    after = [own.name for own in reduced.values()]
    return Planned("score", WHOLE, content, task, "the claims", cost, after)
