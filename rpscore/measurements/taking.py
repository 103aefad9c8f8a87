"""Applies measurements to the data of a run, which gives a value for each replica."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rpscore.errors import MeasurementError
from rpscore.measurements.declaration import OF_FRAMES, Measurement
from rpscore.measurements.dependence import dependence, replica_labels
from rpscore.measurements.run_data import Curve, Replica, RunData, Unmeasurable
from rpscore.measurements.samples import Samples, joint_axis, spread_over

Outcome = float | Curve | Unmeasurable  # of one replica


def take_samples(
    run: RunData, measurements: Iterable[Measurement], after_replica: Callable[[], Any] = int
) -> dict[str, Samples]:
    """By key, for the measurements that suit the run. Each replica's frames are read once."""
    suitable = [
        own for own in measurements if not own.fitted_to and not own.objection(run.model, run.dim)
    ]
    obstacles = {own.key: own.obstacle(run) for own in suitable}
    of_frames = [own for own in suitable if own.needs in OF_FRAMES and not obstacles[own.key]]
    outcomes: dict[str, list[Outcome]] = {own.key: [] for own in of_frames}
    outcomes |= {key: [Unmeasurable(why)] * run.replicas for key, why in obstacles.items() if why}
    remarks: dict[str, list[str]] = {own.key: [] for own in suitable}
    for replica in run.each_replica() if of_frames else ():
        for own in of_frames:
            outcomes[own.key].append(outcome := _attempt(own, replica))
            measured = not isinstance(outcome, Unmeasurable)
            remarks[own.key].append(own.remark(replica) if measured and own.remark else "")
        after_replica()
    return {
        own.key: _samples(run, own, outcomes.get(own.key), remarks[own.key]) for own in suitable
    }


def _attempt(measurement: Measurement, subject: RunData | Replica) -> Any:
    try:
        return measurement.function(subject)
    except Unmeasurable as reason:
        return reason.with_traceback(None)


def _samples(
    run: RunData, measurement: Measurement, outcomes: list[Outcome] | None, remarks: list[str]
) -> Samples:
    """From each replica's outcome, or else from the function of the whole batch."""
    whole = _attempt(measurement, run) if outcomes is None else outcomes
    if isinstance(whole, Unmeasurable):
        whole = [whole] * run.replicas
    elif measurement.batch_remarks and outcomes is None:
        remarks = list(measurement.batch_remarks(run))
    reasons = {}
    if isinstance(whole, list):
        reasons = {k: str(own) for k, own in enumerate(whole) if isinstance(own, Unmeasurable)}
        whole = _stacked(whole, measurement.name)
    curve: Any = whole if isinstance(whole, Curve) else Curve(None, whole.reshape(-1, 1))  # type: ignore[arg-type]
    return Samples(
        values=curve.values,
        axis=curve.axis,
        reasons=reasons,
        dependence=dependence(run, measurement.short_lived),
        remarks={k: text for k, text in enumerate(remarks) if text and k not in reasons},
        species=tuple(run.species) if measurement.per_species and curve.axis is not None else (),
        axis_name=curve.axis_name,
        duration=run.duration,
        labels=replica_labels(run),
    )


def _stacked(outcomes: list[Outcome], name: str) -> Curve | np.ndarray:
    measured = [own for own in outcomes if not isinstance(own, Unmeasurable)]
    curves = [own for own in measured if isinstance(own, Curve)]
    if not curves:
        return np.array(
            [np.nan if isinstance(own, Unmeasurable) else own for own in outcomes], float
        )
    if len(curves) < len(measured) or len({own.axis.dtype.kind for own in curves}) > 1:
        raise MeasurementError(f"{name} must return the same kind of thing for every replica")
    axis = joint_axis([own.axis for own in curves])
    assert axis is not None
    blank = np.full((*curves[0].values.shape[:-1], len(axis)), np.nan)
    values = [
        spread_over(own.values, own.axis, axis, np.nan) if isinstance(own, Curve) else blank
        for own in outcomes
    ]
    return curves[0]._replace(axis=axis, values=np.array(values))
