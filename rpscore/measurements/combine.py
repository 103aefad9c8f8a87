"""Combines the replicas' values from all batches of a grid point into one estimate, with a note."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rpscore.measurements.declaration import Measurement
from rpscore.measurements.estimate import Estimate, missing
from rpscore.measurements.intervals import Ensemble, proportion
from rpscore.measurements.run_data import Unmeasurable
from rpscore.measurements.samples import Samples, ensemble_of, joint_axis

_MAX_REMARKS = 4


def fill_of(measurement: Measurement) -> float:
    """Return the value to use at a position along the axis that only other batches have.

    An outcome that a batch never saw has the proportion 0. Any other missing value is NaN.
    """
    return 0.0 if measurement.statistic is proportion else np.nan


def combine(measurement: Measurement, batches: Sequence[Samples]) -> Estimate:
    """Return the measurement's statistic over all replicas of a grid point, with its 95% interval.

    The note of the estimate says which replicas were left out and why, and why an interval is
    missing.
    """
    ensemble = ensemble_of(batches, fill_of(measurement))
    reasons = Counter(reason for batch in batches for reason in batch.reasons.values())
    why = " or ".join(reason for reason, _ in reasons.most_common())
    if not len(ensemble.values):
        return missing(why)
    axis, species = (
        joint_axis([batch.axis for batch in batches]),
        max(batch.species for batch in batches),
    )
    try:
        statistic = _statistic_despite_gaps(measurement, ensemble)
    except Unmeasurable as reason:
        return missing(str(reason))
    if isinstance(statistic, Estimate):
        axis = statistic.axis
    value, low, high = (
        np.reshape(part, (len(species), -1) if species else -1) for part in statistic[:3]
    )
    low, high = np.clip([low, high], *measurement.bounds)

    total = sum(len(batch.values) for batch in batches)
    notes = _remarks(batches, total)
    if reasons:
        notes.append(f"left out {reasons.total()} of {total} replicas, in which {why}")
    if (gaps := np.isnan(ensemble.values)).any():
        notes.append(_note_on_gaps(measurement, gaps, axis))
    if ensemble.distinct_replicas == 1:
        notes.append("one replica gives no interval")
    elif ensemble.dependence.streams and np.isnan(low).all() and np.ptp(ensemble.groups) == 0:
        notes.append("the replicas share one stream of random numbers, which gives no interval")
    elif np.isinf(ensemble.values).any() and (np.isnan(high) & ~np.isnan(low)).any():
        notes.append("its interval reaches past the end of the run: raise `time`")
    elif (np.isnan(low + high) & ~np.isnan(value)).any():
        notes.append("too few differing replicas for an interval")
    return Estimate(value, low, high, axis, ", and ".join(notes), species)


def _statistic_despite_gaps(measurement: Measurement, ensemble: Ensemble) -> tuple:
    """Return the statistic and its interval, using at each position the replicas without NaN.

    Positions along the axis at which the same replicas have values are worked out together.
    """
    has_value = ~np.isnan(ensemble.values)
    if has_value.all():
        return measurement.statistic(ensemble)
    numbers = np.full((3, has_value.shape[1]), np.nan)
    patterns, pattern_of = np.unique(has_value, axis=1, return_inverse=True)
    for index, replicas in enumerate(patterns.T):
        if replicas.any():
            part = ensemble.part(replicas, pattern_of == index)
            numbers[:, pattern_of == index] = measurement.statistic(part)[:3]
    return tuple(numbers)


def _note_on_gaps(measurement: Measurement, gaps: np.ndarray, axis: np.ndarray | None) -> str:
    """Write the note that says how many replicas lack some of their values, and why.

    `gaps` marks the NaNs, with the axes (replica, position). A few positions that have names, such
    as species, are listed.
    """
    are_names = axis is not None and axis.dtype.kind == "U" and len(axis) == gaps.shape[1]
    names = axis[gaps.any(0)].tolist() if axis is not None and are_names else []
    what = " + ".join(names) if 0 < len(names) <= _MAX_REMARKS else "some values"
    return f"left out {what} in {gaps.any(1).sum()} of {len(gaps)} replicas, {measurement.gaps}"


def _remarks(batches: Sequence[Samples], total: int) -> list[str]:
    """Summarise the remarks on replicas, as in "measured of A alone in 3 of 16 replicas".

    `total` is the number of replicas. The list holds one text, or none if there are no remarks.
    """
    counts = Counter(remark for batch in batches for remark in batch.remarks.values())
    common = counts.most_common(_MAX_REMARKS)
    parts = [f"{remark} in {count} of {total} replicas" for remark, count in common]
    if others := counts.total() - sum(count for _, count in common):
        parts.append(f"of other survivors in {others}")
    return [f"measured {', '.join(parts)}"] if parts else []
