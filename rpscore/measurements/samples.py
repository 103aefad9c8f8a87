"""The values of a measurement in each replica, before they are combined into an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rpscore.measurements.dependence import Dependence, ReplicaLabels
from rpscore.measurements.intervals import Ensemble

RANDOM_NUMBERS = "random_numbers_used"  # a coordinate of the stored samples


@dataclass(frozen=True)
class Samples:
    """The values of one measurement in each replica of one batch."""

    values: np.ndarray  # (replica, [species,] position along the axis); NaN where there is none
    axis: np.ndarray | None
    reasons: dict[int, str]  # by replica: why it has no value at all
    dependence: Dependence
    remarks: dict[int, str] = field(default_factory=dict)  # on the values, by replica
    species: tuple[str, ...] = ()  # empty unless there is a curve for each species
    axis_name: str = ""  # the name of the axis, if a user's function gave one
    duration: float = np.nan  # the simulated time
    labels: ReplicaLabels | None = None  # None for the batch's replicas in their order

    def first(self, replicas: int) -> "Samples":
        """Return these values, with their reasons and remarks, for only the first `replicas`."""
        reasons = {replica: why for replica, why in self.reasons.items() if replica < replicas}
        remarks = {replica: text for replica, text in self.remarks.items() if replica < replicas}
        labels = self.labels and ReplicaLabels(*(part[:replicas] for part in self.labels))
        values = self.values[:replicas]
        return replace(self, values=values, reasons=reasons, remarks=remarks, labels=labels)


def joint_axis(axes: Sequence[np.ndarray | None]) -> np.ndarray | None:
    """Return an axis with every position that any of the `axes` has, or None if all are None.

    Axes that are all equal keep their order. Otherwise the positions are sorted.
    """
    known_axes = [axis for axis in axes if axis is not None]
    if not known_axes:
        return None
    if all(np.array_equal(axis, known_axes[0]) for axis in known_axes):
        return known_axes[0]
    return np.unique(np.hstack(known_axes))


def spread_over(values: np.ndarray, axis: np.ndarray, joint: np.ndarray, fill: float) -> np.ndarray:
    """Move `values`, whose last dimension runs along `axis`, on to the larger sorted axis `joint`.

    Positions that `axis` lacks get the value `fill`.
    """
    if np.array_equal(axis, joint):
        return values
    spread = np.full((*values.shape[:-1], len(joint)), fill)
    spread[..., np.searchsorted(joint, axis)] = values
    return spread


def joined(batches: Sequence[Samples], fill: float) -> Samples:
    """Concatenate the samples of a grid point's batches, numbering their replicas consecutively.

    `fill` is the value at a position along the axis that only other batches have.
    """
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
    """Label each replica of the batches, so that replicas with different labels are independent.

    The label stands for the replica's stream of random numbers, or for its batch if that has no
    separate streams.
    """
    streams = batches[0].dependence.streams or 1
    by_batch = (
        number * streams + _labels(batch).numbers % streams for number, batch in enumerate(batches)
    )
    return np.concatenate(list(by_batch))


def _labels(batch: Samples) -> ReplicaLabels:
    """Return the labels of a batch's replicas: 0, 1, 2, ... unless the user selected some."""
    positions = np.arange(len(batch.values))
    return batch.labels or ReplicaLabels(positions, positions)


def _originals(batches: Sequence[Samples]) -> np.ndarray:
    """Label each replica of the batches, so that only copies of one replica have the same label."""
    batch_offsets = np.cumsum([0, *(len(batch.values) for batch in batches[:-1])])
    return np.concatenate(
        [
            first + _labels(batch).originals
            for first, batch in zip(batch_offsets, batches, strict=True)
        ]
    )


def ensemble_of(batches: Sequence[Samples], fill: float) -> Ensemble:
    """Gather the replicas that have a value from all batches, ready for a statistic over them.

    Each replica's values are flattened to one line. `fill` is for positions that only other batches
    have. The result also says how the replicas depend on one another: which share random numbers
    (`groups`), how strongly that correlates them, and which are copies of one (`originals`).
    """
    samples = joined(batches, fill)
    measured = np.delete(np.arange(len(samples.values)), list(samples.reasons))
    correlation = float(np.mean([batch.dependence.correlation for batch in batches]))
    dependence = batches[0].dependence._replace(correlation=correlation)
    values = samples.values.reshape(len(samples.values), -1)[measured]
    groups, originals = independent_groups(batches)[measured], _originals(batches)[measured]
    return Ensemble(values, groups, dependence, samples.duration, originals)
