"""Combines the samples of a point's batches into one estimate."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rpscore.measurements.declaration import Measurement
from rpscore.measurements.estimate import Estimate, missing
from rpscore.measurements.intervals import Ensemble, proportion
from rpscore.measurements.run_data import Unmeasurable
from rpscore.measurements.samples import Samples, ensemble_of, joint_axis

_MOST_REMARKS = 4


def fill_of(measurement: Measurement) -> float:
    """For a position that a batch lacks. An outcome that it never saw has the share 0."""
    return 0.0 if measurement.statistic is proportion else np.nan


def combine(measurement: Measurement, batches: Sequence[Samples]) -> Estimate:
    """The measurement's statistic over the replicas, with a note on those that were left out."""
    ensemble = ensemble_of(batches, fill_of(measurement))
    reasons = Counter(reason for batch in batches for reason in batch.reasons.values())
    why = " or ".join(reason for reason, _ in reasons.most_common())
    if not len(ensemble.values):
        return missing(why)
    axis, species = joint_axis([own.axis for own in batches]), max(own.species for own in batches)
    try:
        found = _round_gaps(measurement, ensemble)
    except Unmeasurable as reason:
        return missing(str(reason))
    if isinstance(found, Estimate):
        axis = found.axis
    value, low, high = (np.reshape(own, (len(species), -1) if species else -1) for own in found[:3])
    low, high = np.clip([low, high], *measurement.bounds)

    total = sum(len(batch.values) for batch in batches)
    notes = _remarks(batches, total)
    if reasons:
        notes.append(f"left out {reasons.total()} of {total} replicas, in which {why}")
    if (gaps := np.isnan(ensemble.values)).any():
        notes.append(_of_gaps(measurement, gaps, axis))
    if ensemble.distinct == 1:
        notes.append("one replica gives no interval")
    elif ensemble.dependence.streams and np.isnan(low).all() and np.ptp(ensemble.groups) == 0:
        notes.append("the replicas share one stream of random numbers, which gives no interval")
    elif (np.isnan(low + high) & ~np.isnan(value)).any():
        notes.append("too few differing replicas for an interval")
    return Estimate(value, low, high, axis, ", and ".join(notes), species)


def _round_gaps(measurement: Measurement, ensemble: Ensemble) -> tuple:
    """The statistic, at each position from the replicas that have a value there."""
    has_value = ~np.isnan(ensemble.values)
    if has_value.all():
        return measurement.statistic(ensemble)
    found = np.full((3, has_value.shape[1]), np.nan)
    patterns, pattern_of = np.unique(has_value, axis=1, return_inverse=True)
    for index, kept in enumerate(patterns.T):
        if kept.any():
            part = ensemble.part(kept, pattern_of == index)
            found[:, pattern_of == index] = measurement.statistic(part)[:3]
    return tuple(found)


def _of_gaps(measurement: Measurement, gaps: np.ndarray, axis: np.ndarray | None) -> str:
    are_names = axis is not None and axis.dtype.kind == "U" and len(axis) == gaps.shape[1]
    names = axis[gaps.any(0)].tolist() if axis is not None and are_names else []
    what = " + ".join(names) if 0 < len(names) <= _MOST_REMARKS else "some values"
    return f"left out {what} in {gaps.any(1).sum()} of {len(gaps)} replicas, {measurement.gaps}"


def _remarks(batches: Sequence[Samples], total: int) -> list[str]:
    counts = Counter(remark for batch in batches for remark in batch.remarks.values())
    common = counts.most_common(_MOST_REMARKS)
    parts = [f"{remark} in {count} of {total} replicas" for remark, count in common]
    if others := counts.total() - sum(count for _, count in common):
        parts.append(f"of other survivors in {others}")
    return [f"measured {', '.join(parts)}"] if parts else []
