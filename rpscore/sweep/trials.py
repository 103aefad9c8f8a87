"""What runs that stop early will cost, from a trial with a few replicas.

A run stops at extinction if nothing later is measured, and a population without space stops once
no reaction is possible. The `time` of such runs is often a generous cap, which says little of their
cost. Like the calibration, a trial only changes what `plan` reports.
"""

import time
from collections import defaultdict
from dataclasses import replace

from rpscore.models.batch import Batch
from rpscore.models.batch_groups import BatchGroup
from rpscore.models.point import ModelPoint
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.plan import Plan

# A `time` above this multiple of the population size N counts as a generous cap. Studies of
# coexistence stop at N, which many replicas outlive.
_GENEROUS_TIME = 2
_REPLICAS = 8
# The last replica of a multispin-coded batch dies about this many times as late as the trial's.
_LAST_OF_A_PASS = 2
_SECONDS_OF_ONE, _SECONDS_OF_ALL = 0.5, 4  # the time that one trial, and all of them, may take
_MAX_BYTES = 2**28  # A trial must be small, since `plan` often runs on a login node.
_WORTH_A_TRIAL = 2  # A point is tried if its runs would take this many seconds to reach their end.


def tried_shares(plan: Plan, calibration: Calibration) -> dict[str, float]:
    """Estimate, by short trials, the fraction of their full cost that early-stopping runs take.

    The result is keyed by the identities of batch groups. The costliest points are tried first, and
    a group is left out if its trial did not end in time.
    """
    by_point: dict[ModelPoint, list[BatchGroup]] = defaultdict(list)
    for batch_group in (group for job in plan.jobs.values() for group in job.batch_groups):
        if len(batch_group.longest) == 1 and _may_stop_far_earlier(batch_group.first):
            by_point[batch_group.first.point].append(batch_group)
    seconds = {point: sum(group.cost.seconds for group in by_point[point]) for point in by_point}

    shares, seconds_left = dict[str, float](), float(_SECONDS_OF_ALL)
    for point in sorted(seconds, key=seconds.__getitem__, reverse=True):
        if seconds_left <= 0 or seconds[point] < _WORTH_A_TRIAL:
            break
        batch = by_point[point][0].first
        trial = BatchGroup((replace(batch, replicas=min(batch.replicas, _REPLICAS)),))
        if trial.cost.memory > _MAX_BYTES:
            continue
        took, has_ended = _run_briefly(trial)
        seconds_left -= took
        if has_ended:
            share = took / calibration.of(trial.cost).seconds
            share *= _LAST_OF_A_PASS if trial.cost.kernel == "lanes" else 1
            shares |= {batch_group.identity: min(share, 1) for batch_group in by_point[point]}
    return shares


def _may_stop_far_earlier(batch: Batch) -> bool:
    """Whether a batch can stop early, as at extinction, and its `time` is only a generous cap."""
    point = batch.point
    may_stop = batch.record.until_extinct or not point.space.dim
    return may_stop and point.time > _GENEROUS_TIME * (point.population or point.time)


def _run_briefly(trial: BatchGroup) -> tuple[float, bool]:
    """Simulate a trial briefly, and return the CPU seconds taken and whether it got to its end."""
    engine, end = trial.engine(threads=1), trial.first.point.time
    reached = end * min(1e-3, 1e-2 / trial.cost.seconds)
    engine.advance(reached)  # This compiles the kernel, and is not timed.
    began = time.process_time()
    while (took := time.process_time() - began) < _SECONDS_OF_ONE:
        if reached == end or engine.stopped_at is not None:
            return took, True
        engine.advance(reached := min(1.5 * reached, end))
    return took, False
