"""`rpscore plan`: what a config needs, how much of it is done, and how long the rest will take."""

import math
from dataclasses import replace

from rpscore._amounts import counted, size_text, time_text
from rpscore._limits import usable_cores
from rpscore.analyses.precision import MAX_ROUNDS
from rpscore.bookkeeping.completion import Completion
from rpscore.bookkeeping.resources import memory_for_jobs
from rpscore.bookkeeping.room import disk_bytes_of
from rpscore.bookkeeping.schedule import JobSchedule, Machine
from rpscore.bookkeeping.steps import steps_of
from rpscore.bookkeeping.tasks import Planned
from rpscore.commands.display import progress_of_jobs
from rpscore.models.cost import Cost
from rpscore.sweep.calibration import cached_calibration, new_calibration
from rpscore.sweep.cost import COMMAND_BYTES
from rpscore.sweep.plan import Plan
from rpscore.sweep.rounds import costs_of
from rpscore.sweep.trials import tried_shares

_FRESH_SECONDS = 10  # a job counts as running if it has reported its progress this recently
_MAX_JOBS_SHOWN = 10
_HEADER = ["sweep", "points", "runs", "done", "jobs"]
_HEADER += ["CPU time", "peak memory", "disk", "left to simulate"]
_VERB_OF_STEP = {"simulate": "simulating", "measure": "measuring", "reduce": "reducing"}
_VERB_OF_STEP |= {"draw": "drawing", "paper": "drawing", "score": "scoring", "report": "writing"}
_VERB_OF_STEP |= {"round": "deciding", "analyse": "working out"}
_STARTING_SECONDS = 2.5  # for the command and Snakemake to start, and to end
_IMPORTING_SECONDS = 2.5  # to import the libraries that the jobs share
_PLANNING_SECONDS = 1.5e-3  # to plan each grid point
_MUCH, _MOST = 0.25, 0.8  # the shares of a time that count as much of it, and as most of it


def calibrated_machine(plan: Plan, cores: int | None) -> Machine:
    """Describe a machine with this processor's measured speed and `cores` cores, for estimates.

    By default it has the cores that are usable here. With more cores than that it must be another
    machine, so this one's memory does not limit it. Runs of the plan that may stop early get a
    short trial, to estimate what they cost.
    """
    calibration = cached_calibration()
    calibration = calibration if calibration.slowness else new_calibration()
    cores = cores or usable_cores()
    return Machine(
        cores=cores,
        memory=memory_for_jobs() if cores <= usable_cores() else math.inf,
        calibration=replace(calibration, shares_of_cost=tried_shares(plan, calibration)),
    )


def _seconds_around_jobs(plan: Plan, machine: Machine, cores: int = 1) -> float:
    """Estimate the time that the command spends outside its jobs: starting, planning, importing.

    A second core makes about half of the imports while Snakemake starts. More cores gain nothing.
    """
    importing = _IMPORTING_SECONDS / min(cores, 2)
    seconds = _STARTING_SECONDS + importing + _PLANNING_SECONDS * plan.points
    return machine.calibration.of(Cost(seconds)).seconds


def _all_steps(plan: Plan, machine: Machine) -> list[Planned]:
    """List every job that the plan needs on one core, as if its results folder were empty."""
    return list(steps_of(plan, replace(machine, cores=1), stored=()))


def total_cost(plan: Plan, machine: Machine) -> Cost:
    """Estimate a whole config's CPU time from an empty folder, and its largest job's memory."""
    jobs = Cost.in_turn(step.cost for step in _all_steps(plan, machine))
    return jobs.plus(_seconds_around_jobs(plan, machine))


def wall_seconds(completion: Completion) -> float:
    """Estimate the wall time that `rpscore run` will take for the jobs that are not yet done."""
    plan, machine = completion.plan, completion.machine
    return _seconds_around_jobs(plan, machine, machine.cores or 1) + completion.schedule.seconds


def plan_text(plan: Plan, machine: Machine) -> str:
    """Return the text that `rpscore plan` prints.

    It lists any files that were read, the table of the sweeps, the wall time of what is left, what
    rounds may add to it, and any jobs that are running.
    """
    completion = Completion(plan, machine)
    under_way = list(progress_of_jobs(plan.folder, within=_FRESH_SECONDS).values())
    parts = [_sweeps_table(completion), _wall_time_text(completion)]
    if rounds := _rounds_lines(completion):
        parts.append("\n".join(["Rounds for `precision` add to this:", *rounds]))
    if plan.files_read:
        lines = [
            f"  {role}: {name}: {summary}" for (role, name), summary in plan.files_read.items()
        ]
        parts.append("\n".join(["Read from files:", *lines]))
    if under_way:
        lines = [f"{share:4.0%} of {title}" for share, title in under_way[:_MAX_JOBS_SHOWN]]
        parts.append("\n".join([f"Under way, in {counted(len(under_way), 'job')}:", *lines]))
    return "\n\n".join(parts)


def _sweeps_table(completion: Completion) -> str:
    """Format the table of each sweep's size, progress and cost, with a last line for the total.

    Runs that several sweeps share count only once in the total.
    """
    plan, machine = completion.plan, completion.machine
    steps = _all_steps(plan, machine)

    def line(
        title: str, points: int, sweeps: set[str], steps: list[Planned], overhead: float
    ) -> list:
        """Return the cells for these sweeps. `overhead` is the seconds spent outside `steps`."""
        jobs = [job for job in plan.jobs.values() if sweeps.intersection(job.sweeps)]
        runs = [run.batch.identity for job in jobs for run in job.runs]
        done = len(completion.stored.intersection(runs))
        left = [
            step
            for key, step in completion.steps.items()
            if step.kind == "simulate" and key in completion.due and sweeps & set(step.sweeps)
        ]
        cost = Cost.in_turn(step.cost for step in steps).plus(overhead)
        seconds_left = sum(completion.cost_left(step).seconds for step in left)
        return [
            title,
            *(f"{count:,}" for count in (points, len(runs), done, len(steps))),
            _upper_bound_prefix(steps, machine) + time_text(cost.seconds),
            size_text(cost.memory),
            size_text(sum(disk_bytes_of(job, job.batch_groups) for job in jobs)),
            _upper_bound_prefix(left, machine) + time_text(seconds_left),
        ]

    lines = [
        line(name, len(sweep.rows), {name}, [step for step in steps if name in step.sweeps], 0)
        for name, sweep in plan.all_sweeps.items()
    ]
    total = line(
        "total", plan.points, set(plan.all_sweeps), steps, _seconds_around_jobs(plan, machine)
    )
    return _aligned([_HEADER, *lines, total])


def _rounds_lines(completion: Completion) -> list[str]:
    """Say for each `precision` how much CPU time its coming rounds add, at least and at most.

    The most is the rest of the budget, at the pace of the sweep's own runs.
    """
    plan, cores, lines = completion.plan, completion.machine.cores or 1, []
    steps = _all_steps(plan, completion.machine) if plan.all_rounds else []
    for name, rounds in plan.all_rounds.items():
        if rounds.has_ended:
            continue
        sweep = plan.analyses[name].sweep if name in plan.analyses else name
        own = [step for step in steps if sweep in step.sweeps]
        of_runs = [step for step in own if step.kind in ("simulate", "measure")]
        pace = sum(step.cost.seconds for step in of_runs) / costs_of(plan.sweeps[sweep].rows).total
        deciding = max(step.cost.seconds for step in own if step.kind == "round")
        rounds_left = MAX_ROUNDS - len(rounds.decisions)
        most = pace * rounds.work_left + deciding * rounds_left
        lines.append(
            f"  {name}: from no CPU time, if {rounds.precision} is reached at once, to about"
            f" {time_text(most)}, if its budget is spent in {counted(rounds_left, 'round')}."
            f" That would add at least {time_text(most / cores)} on {counted(cores, 'core')}"
        )
    return lines


def _wall_time_text(completion: Completion) -> str:
    """Say how long the remaining jobs will take on the machine's cores, and what limits that."""
    schedule, cores = completion.schedule, completion.machine.cores or 1
    heading = f"Wall time on {counted(cores, 'core')}:"
    if not schedule.reservations:
        return f"{heading} none, since everything is done"
    due = [step for key, step in completion.steps.items() if key in completion.due]
    seconds = (_upper_bound_prefix(due, completion.machine) or "about ") + time_text(
        wall_seconds(completion)
    )
    memory = size_text(schedule.peak_memory + COMMAND_BYTES)
    return f"{heading} {seconds}, with {memory} of memory\n{_bottleneck_text(completion)}"


def _bottleneck_text(completion: Completion) -> str:
    """Say whether the memory, the cores or one job sets the wall time, and name the longest job."""
    schedule, machine = completion.schedule, completion.machine
    step = completion.steps[schedule.bounding_job]
    seconds, threads, *_ = schedule.reservations[schedule.bounding_job]
    verb = _VERB_OF_STEP[step.kind]
    job = f"{verb} {step.title}, {time_text(seconds)} on {counted(threads, 'thread')}"
    with_any_memory = JobSchedule(schedule.reservations, replace(machine, memory=math.inf))
    if with_any_memory.seconds < _MOST * schedule.seconds:
        return f"It is bounded by this machine's memory. The longest job is {job}"
    cores = machine.cores or 1
    keeps_cores_busy = schedule.core_seconds > _MOST * cores * schedule.seconds
    could_be_split = step.kind == "simulate" and len(step.task.job.batch_groups) > 1
    on_twice_the_cores = completion.cost_left(step).wall_seconds(2 * cores)
    if keeps_cores_busy and (could_be_split or on_twice_the_cores < _MOST * schedule.seconds):
        return f"It is bounded by the number of cores. The longest job is {job}"
    return f"It is bounded by the job that is {job}"


def _upper_bound_prefix(steps: list[Planned], machine: Machine) -> str:
    """Return "at most " if the estimated time of these jobs is only an upper bound, and else "".

    It is one if much of that time goes to runs that stop at extinction, and for which no trial has
    shown how early that is.
    """
    batch_groups = (
        batch_group
        for step in steps
        if step.kind == "simulate"
        for batch_group in step.task.job.batch_groups
    )
    untried_seconds = sum(
        machine.calibration.of_simulating(batch_group).seconds
        for batch_group in batch_groups
        if batch_group.first.record.until_extinct
        and batch_group.identity not in machine.calibration.shares_of_cost
    )
    return "at most " if untried_seconds > _MUCH * sum(step.cost.seconds for step in steps) else ""


def _aligned(lines: list[list[str]]) -> str:
    """Lay out rows of cells as text, with the first column flush left and the rest flush right."""
    title_width, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([title.ljust(title_width), *map(str.rjust, cells, widths)])
        for title, *cells in lines
    )
