"""A measurement's value for each replica."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rpscore.measurements.dependence import Dependence, ReplicaLabels
from rpscore.measurements.intervals import Ensemble

RANDOM_NUMBERS = "random_numbers_used"  # a coordinate of the stored samples


@dataclass(frozen=True)
class Samples:
    """One measurement of one batch."""

    values: np.ndarray  # (replica, [species,] position along the axis); NaN where there is none
    axis: np.ndarray | None
    reasons: dict[int, str]  # why a replica has none at all
    dependence: Dependence
    remarks: dict[int, str] = field(default_factory=dict)  # on the values, by replica
    species: tuple[str, ...] = ()  # where it has a curve for each
    axis_name: str = ""  # that a user's function gave
    duration: float = np.nan  # of the run
    labels: ReplicaLabels | None = None  # None for the batch's replicas in their order

    def first(self, replicas: int) -> "Samples":
        """Those of the first few replicas."""
        reasons = {replica: why for replica, why in self.reasons.items() if replica < replicas}
        remarks = {replica: text for replica, text in self.remarks.items() if replica < replicas}
        labels = self.labels and ReplicaLabels(*(part[:replicas] for part in self.labels))
        values = self.values[:replicas]
        return replace(self, values=values, reasons=reasons, remarks=remarks, labels=labels)


def joint_axis(axes: Sequence[np.ndarray | None]) -> np.ndarray | None:
    """The positions that any of them has."""
    given = [axis for axis in axes if axis is not None]
    if not given:
        return None
    if all(np.array_equal(axis, given[0]) for axis in given):
        return given[0]
    return np.unique(np.hstack(given))


def spread_over(values: np.ndarray, axis: np.ndarray, joint: np.ndarray, fill: float) -> np.ndarray:
    """Values along their last axis, at their places in a `joint_axis`."""
    if np.array_equal(axis, joint):
        return values
    spread = np.full((*values.shape[:-1], len(joint)), fill)
    spread[..., np.searchsorted(joint, axis)] = values
    return spread


def joined(batches: Sequence[Samples], fill: float = np.nan) -> Samples:
    """All replicas of a point. `fill` is for a position that only other batches have."""
    axis = joint_axis([batch.axis for batch in batches])
    example = next((batch for batch in batches if batch.axis is not None), batches[0])
    values, first = [], 0
    reasons, remarks = dict[int, str](), dict[int, str]()
    for batch in batches:
        if axis is None:
            values.append(batch.values)
        elif batch.axis is None:
            values.append(
                np.full((len(batch.values), *example.values.shape[1:-1], len(axis)), np.nan)
            )
        else:
            values.append(spread_over(batch.values, batch.axis, axis, fill))
        reasons |= {first + replica: why for replica, why in batch.reasons.items()}
        remarks |= {first + replica: text for replica, text in batch.remarks.items()}
        first += len(batch.values)
    return replace(
        example,
        values=np.concatenate(values),
        axis=axis,
        reasons=reasons,
        remarks=remarks,
        labels=None,
    )


def independent_groups(batches: Sequence[Samples]) -> np.ndarray:
    """For each replica, its stream or else its batch."""
    streams = batches[0].dependence.streams or 1
    by_batch = (
        number * streams + _labels(batch).numbers % streams for number, batch in enumerate(batches)
    )
    return np.concatenate(list(by_batch))


def _labels(batch: Samples) -> ReplicaLabels:
    positions = np.arange(len(batch.values))
    return batch.labels or ReplicaLabels(positions, positions)


def _originals(batches: Sequence[Samples]) -> np.ndarray:
    """For each replica, a number that only its copies share."""
    firsts = np.cumsum([0, *(len(batch.values) for batch in batches[:-1])])
    return np.concatenate(
        [first + _labels(batch).originals for first, batch in zip(firsts, batches, strict=True)]
    )


def ensemble_of(batches: Sequence[Samples], fill: float = np.nan) -> Ensemble:
    """The replicas that have a value, each as one line."""
    whole = joined(batches, fill)
    kept = np.delete(np.arange(len(whole.values)), list(whole.reasons))
    correlation = float(np.mean([batch.dependence.correlation for batch in batches]))
    dependence = batches[0].dependence._replace(correlation=correlation)
    values = whole.values.reshape(len(whole.values), -1)[kept]
    groups, originals = independent_groups(batches)[kept], _originals(batches)[kept]
    return Ensemble(values, groups, dependence, whole.duration, originals)
