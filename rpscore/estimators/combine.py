"""Combines the samples of a point's batches into one estimate."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpscore.estimators import MEASUREMENTS, intervals
from rpscore.estimators.recording import Unmeasurable
from rpscore.estimators.samples import Samples


class Estimate(NamedTuple):
    value: np.ndarray  # along the axis; one element if there is none
    low: np.ndarray
    high: np.ndarray
    axis: np.ndarray | None = None
    note: str = ""


def missing(note: str) -> Estimate:
    return Estimate(*np.full((3, 1), np.nan), None, note)  # type: ignore[call-arg]


def ensemble_of(batches: Sequence[Samples]) -> tuple[intervals.Ensemble, np.ndarray | None]:
    """The replicas that have a value, and their axis."""
    axes = [batch.axis for batch in batches if batch.axis is not None]
    axis = (
        None if not axes else axes[0] if all(np.array_equal(a, axes[0]) for a in axes) else np.unique(np.hstack(axes))
    )
    values, groups = [], []
    for number, batch in enumerate(batches):
        kept = np.setdiff1d(np.arange(len(batch.values)), list(batch.reasons)).astype(int)
        own = np.zeros((len(kept), 1 if axis is None else len(axis)))  # an outcome that a batch never saw counts 0
        if len(kept):
            own[:, slice(None) if axis is None else np.isin(axis, batch.axis)] = batch.values[kept]  # type: ignore[arg-type]
        streams = batch.dependence.streams or 1
        values.append(own)
        groups.append(number * streams + kept % streams)
    shared = batches[0].dependence._replace(correlation=float(np.mean([b.dependence.correlation for b in batches])))
    return intervals.Ensemble(np.concatenate(values), np.concatenate(groups), shared), axis


def combine(name: str, batches: Sequence[Samples]) -> Estimate:
    (ensemble, axis), total = ensemble_of(batches), sum(len(batch.values) for batch in batches)
    reasons = Counter(reason for batch in batches for reason in batch.reasons.values())
    why = " or ".join(reason for reason, _ in reasons.most_common())
    if not len(ensemble.values):
        return missing(why)
    try:
        value, low, high = getattr(intervals, MEASUREMENTS[name].statistic)(ensemble)
    except Unmeasurable as reason:
        return missing(str(reason))
    if MEASUREMENTS[name].axis not in ("r", "lag") and (value >= 0).all():
        low = np.maximum(low, 0)
    notes = [f"left out {reasons.total()} of {total} replicas, in which {why}"] if reasons else []
    if np.isnan(low).any() or np.isnan(high).any():
        notes.append(
            "one replica gives no interval"
            if len(ensemble.values) == 1
            else "too few differing replicas for an interval"
        )
    return Estimate(value, low, high, axis, ", and ".join(notes))
