"""Expands a sweep into rows, one for each grid point, with the batches that simulate it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from rpscore.engines import MODELS
from rpscore.errors import ConfigError
from rpscore.estimators import MEASUREMENTS, Measurement
from rpscore.model.point import Batch, Point, Start, tidy
from rpscore.sweep.batches import batches_of, record_of
from rpscore.sweep.schema import SweepKeys
from rpscore.sweep.starts import check_array, start_of
from rpscore.sweep.values import named_keys

_COLUMNS = ("model", "dim", "L", "D", "epsilon", "boundary", "time", "grid", "dt")
_TAKEN = {*SweepKeys.model_fields, "note", "species", "r", "lag", "survivor_set", "until_extinct"} - {"mu", "sigma"}


@dataclass(frozen=True)
class Row:
    parameters: dict[str, Any]  # the leading columns of the table, with the values really used
    batches: tuple[Batch, ...]
    used: tuple[int, ...]  # how many replicas of each batch count

    @property
    def replicas(self) -> int:
        return sum(self.used)


@dataclass(frozen=True)
class Sweep:
    name: str
    axes: dict[str, tuple]  # the swept parameters; the rows run through their product
    rows: tuple[Row, ...]
    measure: tuple[str, ...]

    @cached_property
    def species(self) -> tuple[str, ...]:
        return self.rows[0].batches[0].point.game.species

    def asked(self) -> list[dict[str, Any]]:
        """Each row's values of the swept parameters, as the config has them."""
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def title(self, row: Row) -> str:
        shown = [key for key in ("model", "L", "D", *self.axes) if row.parameters[key] is not None]
        return f"sweep {self.name!r} at " + ", ".join(f"{key}={row.parameters[key]}" for key in dict.fromkeys(shown))


def count_points(keys: SweepKeys) -> int:
    given = [*(getattr(keys, key) for key in (*_COLUMNS, "mu", "sigma")), *(keys.rates or {}).values()]
    return math.prod(len(value) for value in given if isinstance(value, tuple))


def expand(name: str, keys: SweepKeys, seed: int) -> Sweep:
    rates = _rates(keys)
    columns = [(key, getattr(keys, key)) for key in _COLUMNS]
    given = dict([*columns[:5], *rates.items(), *columns[5:]])
    axes = {key: value for key, value in given.items() if isinstance(value, tuple)}
    measure = keys.measure or ()
    start, measurements = start_of(keys), [MEASUREMENTS[asked] for asked in measure]
    rows = tuple(
        _row(keys, given | dict(zip(axes, values, strict=True)), list(rates), start, seed, measurements)
        for values in product(*axes.values())
    )
    for asked, measurement in zip(measure, measurements, strict=True):
        objections = [measurement.objection(row.parameters["model"], row.parameters["dim"]) for row in rows]
        if all(objections):
            raise ConfigError(f"measure: {asked} {objections[0]}")
    if "critical_mobility" in measure and len({row.parameters["L"] for row in rows}) < 2:
        raise ConfigError("measure: critical_mobility compares sizes, so it needs two or more values of L")
    if "critical_mobility" in measure and "extinction_probability" not in measure:
        measure = ("extinction_probability", *measure)
    return Sweep(name, axes, rows, measure)


def _rates(keys: SweepKeys) -> dict[str, Any]:
    rules = keys.game
    try:
        rates = named_keys(keys.rates or {}, rules.rate_names, "rate")
    except ValueError as error:
        raise ConfigError(f"rates: {error}") from None
    for name in ("mu", "sigma"):
        if getattr(keys, name) is not None:
            if name in rates or name not in rules.rate_names:
                raise ConfigError(
                    f"{name}: " + ("it is given in rates too" if name in rates else "the game has no such rate")
                )
            rates[name] = getattr(keys, name)
    for name in rules.rate_names:
        if name in _TAKEN or name in MEASUREMENTS or name.endswith(("_low", "_high", "_used")):
            raise ConfigError(
                f"game: in the reaction {rules.using(name)!r}: {name!r} is a column's name, and cannot name a rate"
            )
        if name not in rates and name not in rules.defaults:
            raise ConfigError(f"game: in the reaction {rules.using(name)!r}: the rate {name!r} has no value in rates")
    return {name: rates.get(name, rules.defaults.get(name)) for name in rules.rate_names}


def _mobility(L: int | None, D: float | None, epsilon: float | None, dim: int) -> tuple[Any, Any, Any]:
    """Any two of L, D and epsilon = dim D L^2 fix the third."""
    if L is None and D is not None and epsilon is not None:
        if not (D and epsilon):
            raise ConfigError("L does not follow from D and epsilon when one of them is 0: give L")
        L = round(math.sqrt(epsilon / (dim * D)))
        if L < 2:
            raise ConfigError(f"D = {D:g} and epsilon = {epsilon:g} give L = {L}, and L must be at least 2")
    elif L and D is not None and epsilon is not None and not math.isclose(epsilon, dim * D * L**2, rel_tol=1e-6):
        raise ConfigError(
            f"L = {L}, D = {D:g} and epsilon = {epsilon:g} disagree: in {dim}D the first two give"
            f" epsilon = {dim * D * L**2:g}. Give only two of the three"
        )
    if L and D is not None:
        return L, D, tidy(dim * D * L**2)
    return (L, tidy(epsilon / (dim * L**2)), epsilon) if L and epsilon is not None else (L, D, epsilon)


def _row(
    keys: SweepKeys, given: dict[str, Any], rates: list[str], start: Start, seed: int, measurements: list[Measurement]
) -> Row:
    L, D, epsilon = _mobility(given["L"], given["D"], given["epsilon"], given["dim"])
    time, model = given["time"], MODELS[given["model"]]
    if isinstance(time, str):
        if L is None:
            raise ConfigError("time: N is the number of sites, so it needs L")
        time = tidy(float(time[:-1]) * L ** given["dim"])
    parameters = given | {"L": L, "D": D, "epsilon": epsilon, "time": time}
    game = keys.game.game({name: given[name] for name in rates})
    layout = None if keys.layout == "auto" else keys.layout
    columns = {key: parameters[key] for key in _COLUMNS}
    asked = Point(game=game, seed=seed, start=start, layout=layout, tile=keys.tile, streams=keys.streams, **columns)
    point = model.complete(asked, keys.replicas)
    check_array(point)
    needs = {m.needs for m in measurements if not m.objection(point.model, given["dim"])}
    replicas = keys.replicas if model.stochastic or point.start.kind == "noise" else 1
    batches, used = batches_of(point, record_of(point, keys, needs), replicas)
    return Row(parameters | {"grid": point.grid, "dt": point.dt, "replicas": replicas}, batches, used)
