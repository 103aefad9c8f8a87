"""Applies estimators to a recording, which gives a value for each replica."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

import numpy as np

from rpscore.estimators import MEASUREMENTS, Needs
from rpscore.estimators.lanes import Dependence, dependence
from rpscore.estimators.recording import Curve, Recording, Unmeasurable


@dataclass(frozen=True)
class Samples:
    """One measurement of one batch."""

    values: np.ndarray  # (replica, position along the axis); NaN where a replica has none
    axis: np.ndarray | None
    reasons: dict[int, str]  # why, by replica
    dependence: Dependence

    def first(self, replicas: int) -> "Samples":
        return replace(
            self, values=self.values[:replicas], reasons={k: v for k, v in self.reasons.items() if k < replicas}
        )


def _attempt(name: str, subject: Any) -> Any:
    try:
        return resolve_name(f"rpscore.estimators.{MEASUREMENTS[name].estimator}")(subject)
    except Unmeasurable as reason:
        return str(reason)


def take_samples(
    recording: Recording, names: Iterable[str], step: Callable[[], Any] = lambda: None
) -> dict[str, Samples]:
    """Those of `names` that suit the recording's model. `step` is called after each replica's frames."""
    dim, count = recording.parameters["dim"], recording.replicas
    names = [n for n in names if MEASUREMENTS[n].estimator and not MEASUREMENTS[n].objection(recording.model, dim)]
    results: dict[str, list] = {name: [] for name in names if MEASUREMENTS[name].needs >= Needs.FRAME}
    for replica in recording.each_replica() if results else ():
        for name, own in results.items():
            own.append(_attempt(name, replica))
        step()

    found = {}
    for name in names:
        whole = _stacked(results[name]) if name in results else _attempt(name, recording)
        reasons = {k: why for k, why in enumerate(results.get(name) or [whole] * count) if isinstance(why, str)}
        axis, values = (
            whole if isinstance(whole, Curve) else (None, np.full(count, np.nan) if isinstance(whole, str) else whole)
        )
        found[name] = Samples(values.reshape(count, -1), axis, reasons, dependence(recording, name))
    return found


def _stacked(results: list) -> Curve | np.ndarray:
    curves = [result for result in results if isinstance(result, Curve)]
    if not curves:
        return np.array([np.nan if isinstance(result, str) else result for result in results], float)
    blank = np.full(len(curves[0].axis), np.nan)
    return Curve(curves[0].axis, np.array([blank if isinstance(result, str) else result.values for result in results]))
