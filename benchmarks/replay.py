"""The wall time of a run on more cores than this machine has, simulated from measured job times.

The jobs, their threads and their order are those that rpscore would choose for that many cores.
Threads are credited by Amdahl's law, with the serial share that two threads show here. The replay
knows nothing of cores that compete for memory or for a disk.
"""

import re
import statistics
import time
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import Timer, in_turn
from rpscore.bookkeeping.completion import Completion
from rpscore.bookkeeping.schedule import JobName, JobSchedule, Machine, Span
from rpscore.commands.plan_table import wall_seconds
from rpscore.models.batch_groups import BatchGroup
from rpscore.sweep.calibration import cached_calibration
from rpscore.sweep.plan import Plan

_SLICE_SECONDS = 0.2  # a job pauses its engine about this often
_ROUNDS, _ROUNDS_ON_THREADS = 5, 21  # the serial share is a small difference of two times


class Times(NamedTuple):
    """The wall seconds of all the parts of a run on one core."""

    batch_groups: dict[str, float]  # for simulating each group of batches, by its identity
    jobs: dict[JobName, float]  # for each job that does not simulate
    between_jobs: float  # for Snakemake to start a job
    around_batch_groups: float  # the overhead of a job that simulates
    around_jobs: float  # before the first job and after the last


def logged_times(results: Path, command: Span) -> Times:
    """Read the times from the logs of a run on one core, whose whole span is `command`."""
    spans, batch_groups, around_batch_groups = {}, dict[str, float](), []
    for log in results.glob("logs/*/*.log"):
        text = log.read_text()
        for stamp, wall in re.findall(r"(\S+ \S+) start-up .* wall time ([\d.]+)", text):
            end = datetime.fromisoformat(stamp).timestamp()
            spans[log.parent.name, log.stem] = Span(end - float(wall), end)
            if simulated := re.findall(r"simulated (\w+) in ([\d.]+) s", text):
                batch_groups |= {identity: float(seconds) for identity, seconds in simulated}
                around_batch_groups.append(
                    float(wall) - sum(float(seconds) for _, seconds in simulated)
                )
    in_order = sorted(spans.values())
    return Times(
        batch_groups=batch_groups,
        jobs={job: end - start for job, (start, end) in spans.items() if job[0] != "simulate"},
        between_jobs=statistics.fmean(later.start - one.end for one, later in pairwise(in_order)),
        around_batch_groups=statistics.fmean(around_batch_groups),
        around_jobs=in_order[0].start - command.start + command.end - in_order[-1].end,
    )


def scaled_up_times(plan: Plan) -> Times:
    """Estimate the times of a run of many hours, by timing each group of batches only briefly.

    This assumes that no replica stops early. The other steps take seconds, so their planned times
    are used.
    """
    completion = Completion(plan, Machine(calibration=cached_calibration()))
    batch_groups = [batch_group for job in plan.jobs.values() for batch_group in job.batch_groups]
    return Times(
        batch_groups={
            group.identity: _one_thread_rate(group) * group.first.point.time
            for group in batch_groups
        },
        jobs={job: step.cost.seconds for job, step in completion.steps.items()},
        between_jobs=0,
        around_batch_groups=0,
        around_jobs=wall_seconds(completion) - completion.schedule.seconds,
    )


def replayed_seconds(plan: Plan, cores: int, times: Times) -> float:
    """Predict a plan's wall time on this many cores, from its `times` on one core.

    The plan's results folder must be empty.
    """
    completion = Completion(plan, Machine(cores, calibration=cached_calibration()))
    planned, reservations = completion.schedule, {}
    for job, reservation in planned.reservations.items():
        if job[0] == "simulate":
            seconds = times.around_batch_groups + sum(
                times.batch_groups[batch_group.identity]
                * _share_of_time(batch_group, reservation.threads)
                for batch_group in completion.steps[job].task.job.batch_groups
            )
        else:
            seconds = times.jobs[job]
        reservations[job] = reservation._replace(seconds=times.between_jobs + seconds)
    return (
        times.around_jobs
        + JobSchedule(reservations, completion.machine, planned.priorities).seconds
    )


def _share_of_time(batch_group: BatchGroup, threads: int) -> float:
    """Predict a simulation's time on this many threads, as a fraction of its time on one."""
    if (threads := batch_group.cost.threads_for(threads)) == 1:
        return 1
    divisible = sum(work.seconds for work in batch_group.cost.divisible) / batch_group.cost.seconds
    saved = (1 - serial_share(batch_group)) * (1 - _ideal_share(batch_group, threads))
    return 1 - divisible * saved


def _ideal_share(batch_group: BatchGroup, threads: int) -> float:
    """Return the kernel's time on these threads over its time on one, if nothing were serial."""
    works = batch_group.cost.divisible
    return sum(work.wall_seconds(threads) for work in works) / sum(work.seconds for work in works)


@cache
def serial_share(batch_group: BatchGroup) -> float:
    """Measure the fraction of a simulation's kernel that threads cannot share (Amdahl's law).

    It follows from the times on one thread and on two.
    """
    rates = in_turn(
        {"one": _timer(batch_group, 1), "two": _timer(batch_group, 2)}, _ROUNDS_ON_THREADS
    )
    measured, ideal = statistics.median(rates["two"] / rates["one"]), _ideal_share(batch_group, 2)
    return min(max((measured - ideal) / (1 - ideal), 0), 1)


def _one_thread_rate(batch_group: BatchGroup) -> float:
    """Measure the wall seconds per unit of simulated time of a group of batches, on one thread."""
    timer = _timer(batch_group, 1)
    return statistics.median(timer() for _ in range(_ROUNDS))


def _timer(batch_group: BatchGroup, threads: int) -> Timer:
    """Return a function that simulates a little more, and gives its seconds per unit of time."""
    engine, point = batch_group.engine(threads), batch_group.first.point
    now, span = 0.0, point.time_step or 0.02
    if passes := getattr(engine, "passes", ()):  # they are checked far more often early in a run
        now = point.time / 2
        for one_pass in passes:
            one_pass.progress[:2] = one_pass.clock.events(now)

    def timed() -> float:
        """Simulate a further `span` of time, and return the wall seconds per unit of time."""
        nonlocal now
        began = time.perf_counter()
        engine.advance(now := now + span)
        return (time.perf_counter() - began) / span

    while min(timed(), timed()) * span < _SLICE_SECONDS / 1.5 and span < point.time / 64:
        span *= 2
    return timed
