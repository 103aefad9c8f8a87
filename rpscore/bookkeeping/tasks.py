"""Turns a plan into steps. Each has a task, which holds all that its job needs and nothing else."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rpscore._files import PHYSICS, fingerprint, source_fingerprint
from rpscore.bookkeeping.job_table import WHOLE_CONFIG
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
INPUT_KIND = {"measure": "simulate", "reduce": "measure", "report": "draw"}
INPUT_KIND |= {"draw": "reduce", "paper": "reduce", "score": "reduce"}
_JOB_SECONDS = 0.15  # for Snakemake to start a job, and for the job to read its task
_LOADING_SECONDS = 0.1  # for a job that simulates to load its kernels from their cache
_COMPILING_SECONDS = 1  # for the first job of a sweep, which may find its kernels not yet cached
_PAPER_PARTS, _PAPER_SECONDS = 4, 16  # the jobs that share the paper's figures, and their time
_JOBS_PER_CORE = 4  # with fewer simulating jobs, some cores would finish long before the others
_MIN_PIECE_SECONDS = 3  # seconds. Shorter jobs would spend much of their time on loading kernels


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
class DrawTask:
    """The instructions for the job that draws a sweep's figures."""

    manifest: Manifest
    sweep: str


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
    """The instructions for the job that writes report.html."""

    manifest: Manifest
    sweeps: dict[str, str]  # for each sweep, the name of its reducing and drawing steps
    paper: list[str]  # the steps that draw the paper's figures
    has_claims: bool
    provenance: Provenance


class Planned(NamedTuple):
    """One job of the workflow, with its instructions (`task`), its cost and the jobs it waits for.

    Its `fingerprint` is a hash of all that its task holds, so it shows when a result is outdated.
    """

    kind: str
    name: str
    fingerprint: str
    task: Any
    title: str
    cost: Cost
    after: list[str]  # the names of the steps whose results it reads; `INPUT_KIND` gives their kind
    sweeps: tuple[str, ...] = ()  # the sweeps that it serves; empty if it serves the whole config

    @property
    def awaited(self) -> list[tuple[str, str]]:
        """The kind and the name of each step that must be done first."""
        steps = [(INPUT_KIND[self.kind], name) for name in self.after]
        if self.kind == "report":
            steps += [("score", WHOLE_CONFIG), *(("paper", name) for name in self.task.paper)]
        return steps


def step_name(sweep: str) -> str:
    """Turn a sweep's name into a unique name that is safe in a shell and in a Snakemake wildcard.

    The start stays readable, so that users can find the sweep's logs.
    """
    return f"{re.sub('[^a-zA-Z0-9]', '_', sweep)[:40]}_{fingerprint(sweep)[:8]}"


def _without_code(asked: tuple[Asked, ...]) -> tuple[Asked, ...]:
    """Strip the source code from the user's measurement functions, before they go into a task file.

    A task file may be found in someone else's folder, so a job takes code only from its job table,
    which is always written anew.
    """
    return tuple(
        UserFunction(measurement.name, measurement.digest, given=measurement.given)
        if isinstance(measurement, UserFunction)
        else measurement
        for measurement in asked
    )


def steps_of(plan: Plan, machine: Machine, stored: Container[str]) -> Iterator[Planned]:
    """Yield every job of a plan, each after those that it needs, with its cost on this machine.

    The runs that are not `stored` are split into jobs that suit the machine's cores. No other step
    depends on the cores, so nothing is done twice when their number changes.
    """
    yield from _steps_of_runs(plan, machine, stored)
    reduce_steps = {name: _reduce_step(plan, sweep) for name, sweep in plan.sweeps.items()}
    presenting_steps = [_draw_step(plan, name, step) for name, step in reduce_steps.items()]
    presenting_steps += _paper_steps(plan, reduce_steps) if plan.keys.paper else []
    presenting_steps += [_score_step(plan, reduce_steps)] if plan.has_claims else []
    for step in (
        *reduce_steps.values(),
        *presenting_steps,
        _report_step(plan, reduce_steps, presenting_steps),
    ):
        yield step._replace(cost=machine.calibration.of(step.cost.plus(_JOB_SECONDS)))


def _steps_of_runs(plan: Plan, machine: Machine, stored: Container[str]) -> Iterator[Planned]:
    """Yield the steps that simulate the plan's runs, and those that measure them.

    Each job of the plan is measured in one step. Its runs that are not `stored` may be simulated in
    several, so that all cores have work.
    """
    seconds, calibration = _seconds_per_piece(plan, machine, stored), machine.calibration

    def step(
        kind: str, name: str, job: Job, whole_job: Job, cost: Cost, after: list[str]
    ) -> Planned:
        """Build the step that simulates or measures `job`: `whole_job` or a piece of it."""
        without_code = replace(job, measure=_without_code(job.measure))
        task = RunsTask(without_code, plan.keys.checkpoint_seconds, whole_job.uses_packs)
        runs = [(run.title, run.parameters) for run in job.runs]
        inputs_hash = fingerprint([whole_job.samples_name, runs, job.name, task.checkpoint_seconds])
        return Planned(kind, name, inputs_hash, task, job.title, cost, after, job.sweeps)

    begun_sweeps: set[str] = set()
    for job in plan.jobs.values():
        pieces = job.cut(stored, seconds) or [job]
        for piece in pieces:
            kernel_seconds = (
                _LOADING_SECONDS if begun_sweeps >= {*job.sweeps} else _COMPILING_SECONDS
            )
            begun_sweeps.update(job.sweeps)
            cost = piece.simulating(calibration).plus(_JOB_SECONDS + kernel_seconds)
            yield step("simulate", piece.name, piece, job, cost, [])
        cost = job.measuring(calibration).plus(_JOB_SECONDS)
        yield step("measure", job.samples_name, job, job, cost, [piece.name for piece in pieces])


def _seconds_per_piece(plan: Plan, machine: Machine, stored: Container[str]) -> float:
    """Return how many seconds of simulating to put in one job, so that each core gets several jobs.

    The result is infinite for one core, which gains nothing from shorter jobs, and for a cluster,
    where the key `job_seconds` sets their length.
    """
    if machine.cores in (None, 1):
        return math.inf
    left = (
        batch_group for job in plan.jobs.values() for batch_group in job.batch_groups_left(stored)
    )
    seconds = sum(simulating_cost(batch_group).seconds for batch_group in left)
    return max(_MIN_PIECE_SECONDS, seconds / (_JOBS_PER_CORE * (machine.cores or 1)))


def _reduce_step(plan: Plan, sweep: Sweep) -> Planned:
    """Plan the step that combines a sweep's measurements into its tables and datasets."""
    rows = [
        [
            row.parameters,
            row.start,
            row.caveats,
            row.measure_settings,
            [batch.identity for batch in row.batches],
        ]
        for row in sweep.rows
    ]
    keys, jobs = [measurement.key for measurement in sweep.measurements], plan.jobs_of(sweep.name)
    code = source_fingerprint("measurements", *PHYSICS, "tables")
    inputs_hash = fingerprint([sweep.name, rows, list(sweep.axes.items()), keys, code])
    samples = [job.samples_name for job in jobs]
    task = ReduceTask(
        Manifest(inputs_hash, plan.source),
        replace(sweep, measure=_without_code(sweep.measure)),
        samples,
    )
    cost, title = Cost(reducing_seconds(sweep), presenting_memory(jobs)), f"sweep {sweep.name!r}"
    name = step_name(sweep.name)
    return Planned("reduce", name, inputs_hash, task, title, cost, samples, (sweep.name,))


def _draw_step(plan: Plan, sweep: str, reduce_step: Planned) -> Planned:
    """Plan the step that draws a sweep's figures, once `reduce_step` has written its tables."""
    inputs_hash = fingerprint(
        [reduce_step.fingerprint, source_fingerprint("plots", "_rounding.py")]
    )
    task, name = DrawTask(Manifest(inputs_hash, plan.source), sweep), reduce_step.name
    cost = Cost(drawing_seconds(plan.sweeps[sweep]), reduce_step.cost.memory)
    return Planned("draw", name, inputs_hash, task, repr(sweep), cost, [name], (sweep,))


def _paper_steps(plan: Plan, reduce_steps: dict[str, Planned]) -> Iterator[Planned]:
    """Plan the steps that share the drawing of the paper's figures, once all tables are written."""
    code = source_fingerprint("plots", "_rounding.py", "paper", "claims")
    tables = [step.fingerprint for step in reduce_steps.values()]
    after = [step.name for step in reduce_steps.values()]
    cost = Cost(
        _PAPER_SECONDS / _PAPER_PARTS, max(step.cost.memory for step in reduce_steps.values())
    )
    for part in range(_PAPER_PARTS):
        inputs_hash = fingerprint([part, _PAPER_PARTS, tables, code])
        task = PaperTask(Manifest(inputs_hash, plan.source), list(plan.sweeps), part, _PAPER_PARTS)
        title = f"part {part + 1} of the paper's figures"
        yield Planned("paper", f"part_{part + 1}", inputs_hash, task, title, cost, after)


def _report_step(
    plan: Plan, reduce_steps: dict[str, Planned], presenting_steps: list[Planned]
) -> Planned:
    """Plan the step that writes the report, after the `presenting_steps` that draw and score."""
    code = source_fingerprint("report", "claims", "_rounding.py")
    inputs_hash = fingerprint(
        [[step.fingerprint for step in presenting_steps], repr(plan.config), code]
    )
    names = {sweep: step.name for sweep, step in reduce_steps.items()}
    paper = [step.name for step in presenting_steps if step.kind == "paper"]
    manifest = Manifest(inputs_hash, plan.source)
    task = ReportTask(manifest, names, paper, plan.has_claims, provenance_of(plan))
    seconds = 0.2 + 0.05 * len(names) + 5e-4 * len(plan.runs)
    cost = Cost(seconds, presenting_memory(plan.jobs.values()))
    return Planned(
        "report", WHOLE_CONFIG, inputs_hash, task, "the report", cost, list(names.values())
    )


def _score_step(plan: Plan, reduce_steps: dict[str, Planned]) -> Planned:
    """Plan the step that tests the config's claims, once all tables are written."""
    claims = (paper_claims() if plan.keys.paper else {}) | plan.keys.claims
    tables = [step.fingerprint for step in reduce_steps.values()]
    inputs_hash = fingerprint([repr(claims), tables, source_fingerprint("claims", "paper")])
    task = ScoreTask(Manifest(inputs_hash, plan.source), list(plan.sweeps), claims)
    cost = Cost(0.05 * len(claims), max(step.cost.memory for step in reduce_steps.values()))
    after = [step.name for step in reduce_steps.values()]
    return Planned("score", WHOLE_CONFIG, inputs_hash, task, "the claims", cost, after)
