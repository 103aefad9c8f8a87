"""The order parameter m, which the key `order` defines, and the measures of its fluctuations.

Each replica gives its moments of m, averaged over the time after the transient. The susceptibility
and the Binder cumulant are formed only after these have been averaged over the replicas too.
"""

from typing import Any

import numpy as np

from rpscore.errors import unknown
from rpscore.formulas.formula import parse_formula
from rpscore.formulas.names import as_spelt_in
from rpscore.games.schedules import cycle_average_weights
from rpscore.measurements import intervals
from rpscore.measurements.declaration import SIGNED, Axis, Needs, measurement
from rpscore.measurements.estimate import Estimate
from rpscore.measurements.intervals import Ensemble
from rpscore.measurements.requirements import late_samples
from rpscore.measurements.run_data import Curve, RunData, Unmeasurable, once_per_run
from rpscore.measurements.series import (
    SERIES_DETAILS,
    finite_population,
    late_series,
)

_MOMENTS = Axis("order_moment", "moment of the order parameter")
_MAX_DRIFT, _MIN_REPLICAS = 0.02, 8  # a drift of this share is noted, if so many replicas show it


def order_formula(run: RunData) -> str | None:
    """Return a reason unless the key `order` gives a formula of this run's species."""
    if "order" not in run.attrs:
        return "it needs the key `order`, a formula of the species' densities such as A - B"
    for name in parse_formula(run.attrs["order"]).names:
        if as_spelt_in(run.species, name) not in run.species:
            return f"`order` has an {unknown('species', name, run.species)}"
    return None


@once_per_run
def _order_series(run: RunData) -> np.ndarray:
    """Return the order parameter after the transient, with the axes (replica, time)."""
    densities = late_series(run).values
    order = parse_formula(run.attrs["order"]).array(
        lambda name: densities[:, run.species.index(as_spelt_in(run.species, name))]
    )
    if not np.isfinite(order).all():
        raise Unmeasurable("the formula in `order` is not finite at some of the densities")
    return np.broadcast_to(order, densities[:, 0].shape)


def _moment(run: RunData, power: int) -> np.ndarray:
    """Return each replica's average of |m|^power over the time after the transient."""
    weights = cycle_average_weights(run.schedules, run.times[run.late_samples])
    return np.average(np.abs(_order_series(run)) ** power, -1, weights if run.schedules else None)


def _drift_remarks(run: RunData) -> list[str]:
    """Give every replica a remark if their mean |m| differs between the halves of the time average.

    A single replica's m may wander slowly, or change its sign, although the ensemble is steady.
    """
    early, late = (half.mean(1) for half in np.array_split(np.abs(_order_series(run)), 2, 1))
    change, noise = abs(np.mean(late - early)), np.std(late - early) / np.sqrt(len(late))
    is_clear = len(late) >= _MIN_REPLICAS and change > 5 * noise
    drifts = is_clear and change > _MAX_DRIFT * late.mean()
    return ["while the order parameter still drifts" if drifts else ""] * run.replicas


_ORDER_DETAILS: dict[str, Any] = SERIES_DETAILS | {
    "of_fluctuations": True,
    "batch_remarks": _drift_remarks,
    "limits": "It needs the key `order`.",
    "requires": (order_formula, late_samples(2)),
}


@measurement(
    "order parameter ⟨|m|⟩",
    Needs.SERIES,
    in_a_paper="The order parameter ⟨|m|⟩ was averaged over the replicas and over time.",
    **_ORDER_DETAILS,
)
def order_parameter(run: RunData) -> np.ndarray:
    """The order parameter is ⟨|m|⟩, where m is the formula of the densities in the key `order`.
    The average is over the replicas and the time after `transient`.
    """
    return _moment(run, 1)


def _susceptibility_influence(ensemble: Ensemble) -> np.ndarray:
    """Return how far each replica's two moments move the susceptibility, to first order."""
    first = ensemble.values[:, 0].mean()
    return intervals.deviations(ensemble) @ np.array([[-2 * first], [1]])


def _susceptibility(ensemble: Ensemble) -> Estimate:
    """Combine the replicas' √N ⟨|m|⟩ and N ⟨m²⟩ into the susceptibility, with its interval.

    The square of an estimated mean is too large by the variance of that mean, which is added back.
    """
    first, second = ensemble.values.mean(0)
    bias = np.nan_to_num(ensemble.error(ensemble.values[:, :1]).variance[0])
    value = max(second - first**2, 0) + bias
    return Estimate(*intervals.propagated(value, _susceptibility_influence(ensemble), ensemble))


@measurement(
    "susceptibility",
    Needs.SERIES,
    statistic=_susceptibility,
    interval=intervals.IN_WORDS[intervals.propagated],
    influence=_susceptibility_influence,
    sample_axis=_MOMENTS._replace(name="susceptibility_moment"),
    **_ORDER_DETAILS | {"requires": (order_formula, finite_population, late_samples(2))},
)
def susceptibility(run: RunData) -> Curve:
    """The susceptibility is N (⟨m²⟩ − ⟨|m|⟩²), over the replicas and the time after
    `transient`.

    The function gives each replica's √N ⟨|m|⟩ and N ⟨m²⟩.
    """
    size = run.individuals or 0
    moments = np.stack([size**0.5 * _moment(run, 1), size * _moment(run, 2)], 1)
    return Curve(np.array(["first", "second"]), moments)


def _cumulant_influence(ensemble: Ensemble) -> np.ndarray:
    """Return how far each replica's two moments move the Binder cumulant, to first order."""
    fourth, second = ensemble.values.mean(0)
    slopes = np.array([[-1], [2 * fourth / second]]) / (3 * second**2)
    return intervals.deviations(ensemble) @ slopes


def _cumulant(ensemble: Ensemble) -> Estimate:
    """Combine the replicas' ⟨m⁴⟩ and ⟨m²⟩ into the Binder cumulant, with its interval."""
    fourth, second = ensemble.values.mean(0)
    if not second > 0:
        raise Unmeasurable("the order parameter is always 0")
    value = 1 - fourth / (3 * second**2)
    return Estimate(*intervals.propagated(value, _cumulant_influence(ensemble), ensemble))


@measurement(
    "Binder cumulant",
    Needs.SERIES,
    statistic=_cumulant,
    interval=intervals.IN_WORDS[intervals.propagated],
    influence=_cumulant_influence,
    sample_axis=_MOMENTS._replace(name="binder_moment"),
    bounds=(SIGNED[0], 2 / 3),
    **_ORDER_DETAILS,
)
def binder_cumulant(run: RunData) -> Curve:
    """The Binder cumulant is 1 − ⟨m⁴⟩ / 3⟨m²⟩², over the replicas and the time after `transient`.
    It is 2/3 in an ordered phase, and tends to 0 in a disordered one.

    The function gives each replica's ⟨m⁴⟩ and ⟨m²⟩.
    """
    return Curve(np.array(["fourth", "second"]), np.stack([_moment(run, 4), _moment(run, 2)], 1))
