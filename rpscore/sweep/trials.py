"""How long runs that stop at extinction will last, from a trial with a few replicas.

Their `time` is often a generous cap, which says little of their cost. Like the calibration, a trial
only changes what `plan` reports.
"""

from collections import defaultdict
from dataclasses import replace

from rpscore.models.bundle import Bundle
from rpscore.models.point import Point
from rpscore.sweep.plan import Plan

_GENEROUS_TIME = 2  # times N. Studies of coexistence stop at N, which many replicas outlive
_REPLICAS = 8
_LAST_OF_A_BATCH = 2  # it dies about this many times as late as the last of the trial
_SECONDS_OF_ONE, _SECONDS_OF_ALL = 1, 5  # that the trials may cost
_WORTH_A_TRIAL = 2  # seconds, of a point's runs if they lasted to the end


def shares_until_extinction(plan: Plan) -> dict[str, float]:
    """Return, by identity, the share of its `time` that each bundle is expected to run for.

    The costliest points are tried first. A bundle is left out if its trial did not die out.
    """
    by_point: dict[Point, list[Bundle]] = defaultdict(list)
    for bundle in (bundle for job in plan.jobs.values() for bundle in job.bundles):
        point, stops = bundle.first.point, bundle.first.record.until_extinct
        is_generous = point.time > _GENEROUS_TIME * (point.population or point.time)
        if stops and is_generous and len(bundle.batches) == 1:
            by_point[point].append(bundle)
    seconds = {point: sum(own.cost.seconds for own in by_point[point]) for point in by_point}

    shares, seconds_left = {}, float(_SECONDS_OF_ALL)
    for point in sorted(seconds, key=seconds.__getitem__, reverse=True):
        if seconds_left <= 0 or seconds[point] < _WORTH_A_TRIAL:
            break
        batch = by_point[point][0].first
        trial = Bundle((replace(batch, replicas=min(batch.replicas, _REPLICAS)),))
        affordable = point.time * min(1, _SECONDS_OF_ONE / trial.cost.seconds)
        engine = trial.engine(threads=1)
        engine.advance(affordable)
        seconds_left -= trial.cost.seconds * (engine.stopped_at or affordable) / point.time
        if engine.stopped_at is not None:
            share = min(1, _LAST_OF_A_BATCH * engine.stopped_at / point.time)
            shares |= {bundle.identity: share for bundle in by_point[point]}
    return shares
