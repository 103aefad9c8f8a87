"""The critical mobility D_c: where the extinction curves of the two largest sizes merge.

Below D_c the larger lattice is the safer one. Above it both nearly always die, but for about one
run in a hundred that survives as a plane wave round the torus. So the curves count as merged once
their gap has fallen to that level.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from rpscore._random import Random, seeded
from rpscore.measurements.declaration import (
    MEASUREMENTS,
    Line,
    MeasuredPoint,
    Needs,
    Topic,
    measurement,
)
from rpscore.measurements.estimate import Estimate, missing, note_of
from rpscore.measurements.extinction import extinction_probability
from rpscore.measurements.samples import ensemble_of
from rpscore.models.point import Trait

MERGED_GAP = 0.01  # two extinction curves count as merged once their gap is this small
# An interval is narrow if its half-width is at most this fraction of the value.
_NARROW_INTERVAL = 0.1
_COARSE_RATIO = 1.5  # the grid is coarse where two neighbouring values of D have this ratio or more
_RESAMPLES = 1000
_ALONG_CURVES = {"L", "D", "epsilon", "grid", "dt", "replicas", "time"}  # these may vary in a fit
_UNBRACKETED = "the grid does not bracket it"


class ExtinctionCurve(NamedTuple):
    """The extinction probability on a lattice of one size, against the diffusion constant D."""

    D: np.ndarray  # ascending and positive
    probability: np.ndarray
    trials: np.ndarray  # the effective number of independent replicas
    on_shared_streams: bool = False  # its points shared random numbers, so they may err together

    def at(self, indices: np.ndarray) -> "ExtinctionCurve":
        """Return the curve with only the points at these indices."""
        return self._replace(
            D=self.D[indices], probability=self.probability[indices], trials=self.trials[indices]
        )


def _crossing(D: np.ndarray, values: np.ndarray, weights: np.ndarray, level: float) -> float:
    """Return the D at which the best non-decreasing fit to `values` passes `level`.

    The fit is interpolated linearly in log D. The result is 0 if the crossing lies below the grid
    of D, and infinite if it lies above.
    """
    fit = scipy.optimize.isotonic_regression(values, weights=weights).x
    above = int(np.searchsorted(fit, level))
    if above in (0, len(fit)):
        return np.inf if above else 0.0
    bracket = slice(above - 1, above + 1)
    return float(np.exp(np.interp(level, fit[bracket], np.log(D[bracket]))))


def _resample(curve: ExtinctionCurve, random: Random, together: bool) -> np.ndarray:
    """Draw bootstrap copies of the curve's probabilities, with the axes (copy, D).

    Adding half a trial to each outcome keeps a probability of 0 or 1 from seeming certain. With
    `together`, points that shared random numbers all err in the same direction.
    """
    count = np.maximum(curve.trials.round().astype(int), 1)
    chance = (curve.probability * count + 0.5) / (count + 1)
    if together and curve.on_shared_streams:
        return scipy.stats.binom.ppf(random.random((_RESAMPLES, 1)), count, chance) / count
    return random.binomial(count, chance, (_RESAMPLES, len(count))) / count


def _bootstrap(statistic: Callable[..., float], curves: list[ExtinctionCurve]) -> Estimate:
    """Estimate a D from extinction curves, with a 95% interval from a parametric bootstrap.

    `statistic` takes the probabilities of each curve, and returns that D. The note of the estimate
    says which further values of D would make it more precise.
    """
    value, D = statistic(*(curve.probability for curve in curves)), curves[0].D
    if not 0 < value < np.inf:
        return missing(f"{_UNBRACKETED}: {_advice_to_add(_values_beyond(D, upward=value > 0))}")
    random = seeded(0)
    # A few streams cannot show how far points err together, so the interval covers both extremes.
    ends = [value]
    for together in sorted({False, *(curve.on_shared_streams for curve in curves)}):
        resampled = list(map(statistic, *(_resample(curve, random, together) for curve in curves)))
        ends += np.quantile(resampled, [0.025, 0.975], method="nearest").tolist()
    bounds = np.array([min(ends), max(ends)])
    note = _advice(D, value, *bounds)
    bounds[(bounds == 0) | np.isinf(bounds)] = np.nan
    return Estimate(np.array([value]), bounds[:1], bounds[1:], None, note)


def _values_beyond(D: np.ndarray, upward: bool) -> list[float]:
    """Suggest two more values of D, up to a factor of 2 above or below the ascending grid `D`."""
    return [D[-1] * 2**0.5, D[-1] * 2] if upward else [D[0] / 2, D[0] / 2**0.5]


def _advice_to_add(values: list[float]) -> str:
    """Write the advice to simulate these values of D, as in "add D = 1.50e-5, 2.12e-5"."""
    return "add D = " + ", ".join(f"{D:.2e}".replace("e-0", "e-") for D in values)


def _advice(D: np.ndarray, value: float, low: float, high: float) -> str:
    """Say how to improve the estimate `value` of a D, whose interval runs from `low` to `high`.

    `D` is the grid that was simulated. The advice is '' if the interval is narrow and the grid is
    fine.
    """
    if low == 0 or high == np.inf:
        outside = _values_beyond(D, False) * bool(low == 0) + _values_beyond(D, True) * bool(
            high == np.inf
        )
        return f"its interval reaches past the grid: {_advice_to_add(outside)}, or replicas"
    if high - low <= 2 * _NARROW_INTERVAL * value:
        above = int(np.searchsorted(D, value).clip(1, len(D) - 1))
        if D[above] / D[above - 1] < _COARSE_RATIO:
            return ""
        advice = _advice_to_add([(D[above - 1] * D[above]) ** 0.5])
        return f"the grid is coarse there, which its interval leaves out: {advice}"
    gaps = [(one, other) for one, other in pairwise(D) if other > low and one < high]
    between = [(one * other) ** 0.5 for one, other in gaps if other / one > 1 + _NARROW_INTERVAL]
    near = f"{low:.1e} to {high:.1e}".replace("e-0", "e-")
    if not between:
        return f"its interval is wide: add replicas at D from {near}"
    return f"its interval is wide: {_advice_to_add(between)}, and replicas there"


def level_crossing(curve: ExtinctionCurve, level: float) -> Estimate:
    """Estimate the D at which the extinction probability on one size of lattice passes `level`."""
    if len(curve.D) < 2:
        return missing("it needs two or more values of D")
    return _bootstrap(lambda p: _crossing(curve.D, p, curve.trials, level), [curve])


def _group_points(points: Sequence[MeasuredPoint], *apart: str) -> dict[tuple, list[MeasuredPoint]]:
    """Group the points of a sweep by all parameters but those that vary along extinction curves.

    The axes named in `apart` separate the groups too, if the user has swept them. The keys are
    tuples of (parameter, value).
    """
    by_others = defaultdict(list)
    for point in points:
        along = _ALONG_CURVES | point.behind_mobility
        others = {key: value for key, value in point.parameters.items() if key not in along}
        others |= {axis: point.asked[axis] for axis in apart if axis in point.asked}
        by_others[tuple(others.items())].append(point)
    return by_others


def _repeats_a_point(points: list[MeasuredPoint]) -> bool:
    """Whether two of the points have the same lattice size L and the same diffusion constant D."""
    return len({(point.parameters["L"], point.parameters["D"]) for point in points}) < len(points)


def _points_by_fit(points: Sequence[MeasuredPoint]) -> dict[tuple, list[MeasuredPoint]]:
    """Divide the points of a sweep into sets that each give one critical mobility.

    The points of a set differ in size and mobility. Its key lists the other parameters, which they
    share.
    """
    by_others = _group_points(points, "time")
    if any(_repeats_a_point(members) for members in by_others.values()):
        by_others = _group_points(points, "time", "point")  # listed points that differ otherwise
    return by_others


def _obstacle(points: list[MeasuredPoint]) -> str | None:
    """Say why these grid points cannot give a critical mobility, whatever their results are.

    Return None if they can.
    """
    measurable = [point for point in points if not _failure(point)]
    if not measurable:
        return _failure(points[0])
    if len({point.parameters["L"] for point in measurable}) < 2:
        return "it needs two lattice sizes that have all other parameters in common"
    mobilities = defaultdict(set)
    for point in measurable:
        if point.parameters["D"]:
            mobilities[point.parameters["L"]].add(point.parameters["D"])
    if all(len(values) < 2 for values in mobilities.values()):
        return "it needs a sweep over two or more values of D above 0, at each size"
    largest = [mobilities[L] for L in sorted(mobilities)[-2:]]
    if len(largest) < 2 or len(largest[0] & largest[1]) < 2:
        return (
            "the two largest sizes must share two or more values of D: sweep `D`, since one"
            " `epsilon` gives each size another D"
        )
    return None


def _failure(point: MeasuredPoint) -> str:
    """Return the reason why a grid point has no extinction probability, or '' if it has one."""
    return point.estimate.note if np.isnan(point.estimate.value).all() else ""


def _obstacles(points: Sequence[MeasuredPoint]) -> list[str | None]:
    """Say for each of the sweep's fits of a critical mobility why it is impossible, or None."""
    return list(map(_obstacle, _points_by_fit(points).values()))


def _table(points: Sequence[MeasuredPoint]) -> list[Line]:
    """Tabulate the critical mobility, with a line for each combination of other parameters."""
    lines, notes = [], []
    for key, members in _points_by_fit(points).items():
        estimates, line = _estimates(members), dict(key)
        for name, estimate in estimates.items():
            line |= estimate.columns(name)
        lines.append(line)
        notes.append(note_of(estimates))
    columns = dict.fromkeys((name for line in lines for name in line), np.nan)
    return [columns | line | {"note": note} for line, note in zip(lines, notes, strict=True)]


def _curves(points: list[MeasuredPoint]) -> dict[int, ExtinctionCurve]:
    """Collect the points into an extinction curve for each lattice size L, from the smallest size.

    Points with D = 0, or without an extinction probability, are left out.
    """
    by_size: dict[int, dict[float, tuple]] = defaultdict(dict)
    sizes_on_shared_streams: set[int] = set()
    for point in points:
        L, D = point.parameters["L"], point.parameters["D"]
        if D and not _failure(point):
            ensemble = ensemble_of(point.samples)
            trials = np.nan_to_num(ensemble.effective_size(ensemble.values)[0], nan=1)
            by_size[L][D] = D, ensemble.values.mean(), trials
            if ensemble.dependence.among_points:
                sizes_on_shared_streams.add(L)
    curves = {}
    for L, by_mobility in sorted(by_size.items()):
        D, probability, trials = np.array(sorted(by_mobility.values())).T
        curves[L] = ExtinctionCurve(
            D, probability, trials, on_shared_streams=L in sizes_on_shared_streams
        )
    return curves


def _estimates(points: list[MeasuredPoint]) -> dict[str, Estimate]:
    """Estimate the critical mobility, and the D of 50% and of 90% extinction on each size."""
    curves, obstacle = _curves(points), _obstacle(points)
    largest = list(curves.values())[-2:]
    estimates = {
        "critical_mobility": missing(obstacle) if obstacle else critical_mobility(*largest)
    }
    for L, curve in curves.items():
        for percent in (50, 90):
            estimates[f"D{percent}_L{L}"] = level_crossing(curve, percent / 100)
    return estimates


@measurement(
    "critical mobility $D_c$",
    Needs.EXTINCTION,
    topic=Topic.NUMBERS,
    units="system side² / time",
    limits="a sweep over `L` and `D`; [see below](#critical-mobility)",
    traits=Trait.SPACE | Trait.INDIVIDUALS,
    side_table=_table,
    fitted_to=MEASUREMENTS[extinction_probability.__name__],
    compares="L",
    sweep_obstacles=_obstacles,
)
def critical_mobility(smaller: ExtinctionCurve, larger: ExtinctionCurve) -> Estimate:
    """The critical mobility is the D at which the extinction probabilities on the two largest
    lattices merge.

    Unlike other measurements it takes no run, but the two curves of extinction probability against
    D.
    """
    D, in_smaller, in_larger = np.intersect1d(smaller.D, larger.D, return_indices=True)
    curves = smaller, larger = smaller.at(in_smaller), larger.at(in_larger)
    weights = 1 / (1 / smaller.trials + 1 / larger.trials)

    def merging_point(of_smaller: np.ndarray, of_larger: np.ndarray) -> float:
        """Return the D beyond the widest gap of two extinction curves at which the gap closes."""
        gap = of_smaller - of_larger
        widest = gap.argmax()  # further down, the curves lie together because neither size dies
        crossing = _crossing(D[widest:], -gap[widest:], weights[widest:], -MERGED_GAP)
        return np.inf if crossing == 0 and of_larger.max() < 0.5 else crossing

    noise = np.sqrt(sum((p * (1 - p) + 1 / trials) / trials for _, p, trials, _ in curves))
    if not (smaller.probability - larger.probability > 3 * noise).any():
        safe, lost = larger.probability < 0.1, larger.probability > 0.9
        if safe.all() or lost.all():
            advice = _advice_to_add(_values_beyond(D, upward=bool(safe.all())))
        else:
            rising = np.append(0, np.diff(smaller.probability)).argmax() or 1
            advice = f"{_advice_to_add([(D[rising - 1] * D[rising]) ** 0.5])}, and replicas"
        return missing(
            f"{_UNBRACKETED}: at no D do the two largest sizes clearly differ, so {advice}"
        )
    return _bootstrap(merging_point, list(curves))
