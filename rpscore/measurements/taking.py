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
    """Take the measurements that suit the run, and return the replicas' values by measurement key.

    Each replica's frames are read once for all measurements. `after_replica` is then called, to
    report progress.
    """
    suitable = [
        measurement for measurement in measurements if not measurement.objection(run.model, run.dim)
    ]
    obstacles = {measurement.key: measurement.obstacle(run) for measurement in suitable}
    of_frames = [
        measurement
        for measurement in suitable
        if measurement.needs in OF_FRAMES and not obstacles[measurement.key]
    ]
    outcomes: dict[str, list[Outcome]] = {measurement.key: [] for measurement in of_frames}
    outcomes |= {key: [Unmeasurable(why)] * run.replicas for key, why in obstacles.items() if why}
    remarks: dict[str, list[str]] = {measurement.key: [] for measurement in suitable}
    for replica in run.each_replica() if of_frames else ():
        for measurement in of_frames:
            outcomes[measurement.key].append(outcome := _attempt(measurement, replica))
            measured = not isinstance(outcome, Unmeasurable)
            remarks[measurement.key].append(
                measurement.remark(replica) if measured and measurement.remark else ""
            )
        after_replica()
    return {
        measurement.key: _samples(
            run, measurement, outcomes.get(measurement.key), remarks[measurement.key]
        )
        for measurement in suitable
    }


def _attempt(measurement: Measurement, subject: RunData | Replica) -> Any:
    """Call the measurement's function, and return any `Unmeasurable` instead of raising it."""
    try:
        return measurement.function(subject)
    except Unmeasurable as reason:
        return reason.with_traceback(None)


def _samples(
    run: RunData, measurement: Measurement, outcomes: list[Outcome] | None, remarks: list[str]
) -> Samples:
    """Pack a measurement's results for a batch as `Samples`, with the reasons for missing ones.

    `outcomes` and `remarks` have an entry for each replica. If `outcomes` is None, the measurement
    works on the whole batch at once, and is called here.
    """
    result = _attempt(measurement, run) if outcomes is None else outcomes
    if isinstance(result, Unmeasurable):
        result = [result] * run.replicas
    elif measurement.batch_remarks and outcomes is None:
        remarks = list(measurement.batch_remarks(run))
    reasons = {}
    if isinstance(result, list):
        reasons = {
            k: str(outcome) for k, outcome in enumerate(result) if isinstance(outcome, Unmeasurable)
        }
        result = _stack_outcomes(result, measurement.name)
    curve: Any = result if isinstance(result, Curve) else Curve(None, result.reshape(-1, 1))  # type: ignore[arg-type]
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


def _stack_outcomes(outcomes: list[Outcome], name: str) -> Curve | np.ndarray:
    """Stack the replicas' numbers into an array, or their curves into one curve on a common axis.

    A replica that could not be measured gets NaN. `name` is the measurement's, for an error
    message.
    """
    measured = [outcome for outcome in outcomes if not isinstance(outcome, Unmeasurable)]
    curves = [outcome for outcome in measured if isinstance(outcome, Curve)]
    if not curves:
        return np.array(
            [np.nan if isinstance(outcome, Unmeasurable) else outcome for outcome in outcomes],
            float,
        )
    if len(curves) < len(measured) or len({curve.axis.dtype.kind for curve in curves}) > 1:
        raise MeasurementError(f"{name} must return the same kind of thing for every replica")
    axis = joint_axis([curve.axis for curve in curves])
    assert axis is not None
    blank = np.full((*curves[0].values.shape[:-1], len(axis)), np.nan)
    values = [
        spread_over(outcome.values, outcome.axis, axis, np.nan)
        if isinstance(outcome, Curve)
        else blank
        for outcome in outcomes
    ]
    return curves[0]._replace(axis=axis, values=np.array(values))
