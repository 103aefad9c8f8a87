"""Turns a plan into steps, each with its task, its cost and the steps that it waits for."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

from rpscore._files import PHYSICS, fingerprint, source_fingerprint
from rpscore.bookkeeping.job_table import WHOLE_CONFIG
from rpscore.bookkeeping.manifests import Manifest
from rpscore.bookkeeping.schedule import Machine
from rpscore.bookkeeping.tasks import (
    AnalyseTask,
    DrawTask,
    PaperTask,
    Planned,
    ReduceTask,
    ReportTask,
    RoundTask,
    RunsTask,
    ScoreTask,
)
from rpscore.measurements.user_functions import Asked, UserFunction
from rpscore.methods.draft import draft_of
from rpscore.models.cost import Cost
from rpscore.paper.claims import paper_claims
from rpscore.report.explorer.allowance import allowance_for
from rpscore.report.page import provenance_of
from rpscore.sweep.cost import analysing_seconds, drawing_seconds, reducing_seconds, simulating_cost
from rpscore.sweep.grid import Sweep
from rpscore.sweep.jobs import Job, presenting_memory
from rpscore.sweep.plan import Plan
from rpscore.sweep.planned_analyses import PlannedAnalysis

_JOB_SECONDS = 0.15  # for Snakemake to start a job, and for the job to read its task
_LOADING_SECONDS = 0.1  # for a job that simulates to load its kernels from their cache
_COMPILING_SECONDS = 1  # for the first job of a sweep, which may find its kernels not yet cached
_PAPER_PARTS, _PAPER_SECONDS = 4, 16  # the jobs that share the paper's figures, and their time
# A point's snapshot and time series for the report take a fixed time, and more for each site read.
_POINT_SECONDS, _PIXEL_SECONDS, _MAX_PIXELS = 2.5e-3, 1e-7, 10**6
_JOBS_PER_CORE = 4  # with fewer simulating jobs, some cores would finish long before the others
_MIN_PIECE_SECONDS = 3  # seconds. Shorter jobs would spend much of their time on loading kernels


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
    steps = [step for sweep in plan.sweeps.values() for step in _steps_of_sweep(plan, sweep)]
    reduce_steps = {step.sweeps[0]: step for step in steps if step.kind == "reduce"}
    for planned in plan.analyses.values():
        steps += _steps_of_analysis(plan, planned, reduce_steps[planned.sweep])
    table_steps = [step for step in steps if step.kind in ("reduce", "analyse")]
    steps += [_draw_step(plan, name, step) for name, step in reduce_steps.items()]
    steps += _paper_steps(plan, table_steps) if plan.keys.paper else []
    steps += [_score_step(plan, table_steps)] if plan.has_claims else []
    presenting_steps = [step for step in steps if step.kind not in ("round", "reduce")]
    for step in (*steps, _report_step(plan, presenting_steps)):
        yield step._replace(cost=machine.calibration.of(step.cost.plus(_JOB_SECONDS)))


def _by_kind(steps: list[Planned]) -> dict[str, list[str]]:
    """Return the names of these steps by their kind, for a step that must wait for them."""
    return {
        kind: [step.name for step in steps if step.kind == kind]
        for kind in dict.fromkeys(step.kind for step in steps)
    }


def _steps_of_runs(plan: Plan, machine: Machine, stored: Container[str]) -> Iterator[Planned]:
    """Yield the steps that simulate the plan's runs, and those that measure them.

    Each job of the plan is measured in one step. Its runs that are not `stored` may be simulated in
    several, so that all cores have work.
    """
    seconds, calibration = _seconds_per_piece(plan, machine, stored), machine.calibration

    def step(
        kind: str, name: str, job: Job, whole_job: Job, cost: Cost, after: dict[str, list[str]]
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
            yield step("simulate", piece.name, piece, job, cost, {})
        cost = job.measuring(calibration).plus(_JOB_SECONDS)
        yield step(
            "measure",
            job.samples_name,
            job,
            job,
            cost,
            {"simulate": [piece.name for piece in pieces]},
        )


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


def _inputs_of(sweep: Sweep) -> list[Any]:
    """Return all that determines a sweep's tables and datasets, in a form that can be hashed."""
    keys = [measurement.key for measurement in sweep.measurements]
    inputs = [sweep.name, [row.inputs for row in sweep.rows], list(sweep.axes.items()), keys]
    rounds = sweep.rounds and [sweep.rounds.names, sweep.rounds.decisions]
    code = source_fingerprint("measurements", *PHYSICS, "tables", "analyses/allocation.py")
    return [*inputs, rounds, code]


def _after_any_round(step: Planned, subject: Sweep | PlannedAnalysis) -> list[Planned]:
    """Put the subject's next round, if it has one, before the step that writes its table.

    The round reads the same results as that step.
    """
    if not (subject.rounds and (name := subject.rounds.pending)):
        return [step]
    task = RoundTask(subject, step.task.samples)
    title = f"round {len(subject.rounds.names)} of {step.title}"
    inputs_hash = fingerprint([name, step.fingerprint])
    next_round = step._replace(
        kind="round", name=name, fingerprint=inputs_hash, task=task, title=title
    )
    return [next_round, step._replace(after=step.after | {"round": [name]})]


def _steps_of_sweep(plan: Plan, sweep: Sweep) -> list[Planned]:
    """Plan the step that combines a sweep's measurements into its tables, after any next round."""
    inputs_hash, jobs = fingerprint(_inputs_of(sweep)), plan.jobs_of(sweep.name)
    samples = [job.samples_name for job in jobs]
    sweep = replace(sweep, measure=_without_code(sweep.measure))
    task = ReduceTask(Manifest(inputs_hash, plan.source), sweep, samples)
    cost, title = Cost(reducing_seconds(sweep), presenting_memory(jobs)), f"sweep {sweep.name!r}"
    name, after = step_name(sweep.name), {"measure": samples}
    step = Planned("reduce", name, inputs_hash, task, title, cost, after, (sweep.name,))
    return _after_any_round(step, sweep)


def _steps_of_analysis(plan: Plan, planned: PlannedAnalysis, reduce_step: Planned) -> list[Planned]:
    """Plan the step that writes an analysis' table and figure, after any next round.

    While its sweep still has a round to come, the analysis cannot know its own points.
    """
    added, sweep = planned.added, plan.sweeps[planned.sweep]
    inputs: list[Any] = [
        planned.name,
        repr(planned.analysis),
        planned.obstacles,
        added and _inputs_of(added),
    ]
    inputs += [planned.rounds and [planned.rounds.names, planned.rounds.decisions]]
    code = source_fingerprint("analyses", "claims", "plots", "_rounding.py", "jobs/analyse.py")
    inputs_hash = fingerprint([inputs, reduce_step.fingerprint, code])
    jobs = plan.jobs_of(added.name) if added else []
    samples = [job.samples_name for job in jobs]
    if added:
        planned = replace(planned, added=replace(added, measure=_without_code(added.measure)))
    task = AnalyseTask(Manifest(inputs_hash, plan.source), planned, samples)
    memory = presenting_memory([*plan.jobs_of(sweep.name), *jobs])
    cost = Cost(analysing_seconds(sweep) + (reducing_seconds(added) if added else 0), memory)
    after = {"reduce": [reduce_step.name], "measure": samples}
    after["round"] = reduce_step.after.get("round", [])
    name, title = step_name(planned.name), f"analysis {planned.name!r}"
    step = Planned("analyse", name, inputs_hash, task, title, cost, after, (sweep.name,))
    return _after_any_round(step, planned)


def _draw_step(plan: Plan, sweep: str, reduce_step: Planned) -> Planned:
    """Plan the step that draws a sweep's figures, once `reduce_step` has written its tables.

    The step also makes the sweep's charts and snapshots for the report. All sweeps share the room
    in the report, so this sweep is drawn again if the others leave it another allowance.
    """
    allowance = allowance_for(sum(len(other.rows) for other in plan.sweeps.values()))
    code = source_fingerprint("plots", "_rounding.py", "report/explorer", "web/charts.py")
    inputs_hash = fingerprint([reduce_step.fingerprint, allowance, code])
    task, name = DrawTask(Manifest(inputs_hash, plan.source), sweep, allowance), reduce_step.name
    snapshots = sum(
        _POINT_SECONDS + _PIXEL_SECONDS * min(row.point.space.sites, _MAX_PIXELS)
        for row in plan.sweeps[sweep].rows[:: allowance.every]
    )
    cost = Cost(drawing_seconds(plan.sweeps[sweep]) + snapshots, reduce_step.cost.memory)
    return Planned("draw", name, inputs_hash, task, repr(sweep), cost, {"reduce": [name]}, (sweep,))


def _paper_steps(plan: Plan, table_steps: list[Planned]) -> Iterator[Planned]:
    """Plan the steps that share the drawing of the paper's figures, once all tables are written."""
    code = source_fingerprint("plots", "_rounding.py", "paper", "claims")
    tables, after = [step.fingerprint for step in table_steps], _by_kind(table_steps)
    cost = Cost(_PAPER_SECONDS / _PAPER_PARTS, max(step.cost.memory for step in table_steps))
    for part in range(_PAPER_PARTS):
        inputs_hash = fingerprint([part, _PAPER_PARTS, tables, code])
        task = PaperTask(Manifest(inputs_hash, plan.source), list(plan.sweeps), part, _PAPER_PARTS)
        title = f"part {part + 1} of the paper's figures"
        yield Planned("paper", f"part_{part + 1}", inputs_hash, task, title, cost, after)


def _report_step(plan: Plan, presenting_steps: list[Planned]) -> Planned:
    """Plan the step that writes the report, after the steps that analyse, draw and score."""
    code = source_fingerprint(
        "report", "web", "claims", "_rounding.py", "methods", "models", "_wording.py"
    )
    inputs_hash = fingerprint(
        [[step.fingerprint for step in presenting_steps], repr(plan.config), code]
    )
    after = _by_kind(presenting_steps)

    def task() -> ReportTask:
        """Build the task, which describes every grid point, only once it must be written."""
        return ReportTask(
            manifest=Manifest(inputs_hash, plan.source),
            sweeps={name: step_name(name) for name in plan.sweeps},
            analyses={name: step_name(name) for name in plan.analyses},
            paper=after.get("paper", []),
            has_claims=plan.has_claims,
            provenance=provenance_of(plan),
            methods=draft_of(plan),
        )

    seconds = 0.2 + 0.05 * len(plan.sweeps) + 5e-4 * len(plan.runs)
    cost = Cost(seconds, presenting_memory(plan.jobs.values()))
    return Planned("report", WHOLE_CONFIG, inputs_hash, task, "the report", cost, after)


def _score_step(plan: Plan, table_steps: list[Planned]) -> Planned:
    """Plan the step that tests the config's claims, once all tables are written."""
    claims = (paper_claims() if plan.keys.paper else {}) | plan.keys.claims
    tables = [step.fingerprint for step in table_steps]
    inputs_hash = fingerprint([repr(claims), tables, source_fingerprint("claims", "paper")])
    task = ScoreTask(Manifest(inputs_hash, plan.source), list(plan.sweeps), claims)
    cost = Cost(0.05 * len(claims), max(step.cost.memory for step in table_steps))
    after = _by_kind(table_steps)
    return Planned("score", WHOLE_CONFIG, inputs_hash, task, "the claims", cost, after)
