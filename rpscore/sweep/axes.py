"""A sweep's keys, sorted into what all its points share and the axes along which they differ."""

import math
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from rpscore.config.schema import MODEL_KEYS, PARAMETER, SweepKeys, converted
from rpscore.errors import ConfigError
from rpscore.formulas.formula import GREEK, name_in_formulas, parse_formula
from rpscore.formulas.names import NAME
from rpscore.games.rules import Rules
from rpscore.keys.converters import (
    MAX_POINTS,
    Compound,
    Deferred,
    TimesSmallN,
    named_keys,
    number,
    swept_number,
)
from rpscore.keys.hints import unknown_with_hint
from rpscore.measurements.declaration import SPECIES
from rpscore.measurements.user_functions import Asked, measurement_of
from rpscore.models import MODELS
from rpscore.models.batch import Record
from rpscore.spaces.space import COORDINATES
from rpscore.spaces.space_keys import SPACE_KEYS

Settings = dict[str, Any]  # keys, rates and parameters by name; values may still be formulas
POINT = "point"  # the axis along which `points` runs
_FIRST_COLUMNS = ("model", "dim", "L", "D", "epsilon")
_LATER_COLUMNS = ("boundary", "time", "grid", "dt")
_OF_WHOLE_SWEEP = [
    "measure",
    "transient",
    "groups",
    "watch",
    "points",
    "parameters",
    "rates",
    "mu",
    "sigma",
]
_OF_WHOLE_SWEEP += [name for name, key in MODEL_KEYS.items() if key.of_whole_sweep]
_POINT_KEYS = [key for key in SweepKeys.model_fields if key not in (*_OF_WHOLE_SWEEP, *SPACE_KEYS)]
_SPACE_COLUMNS = [name for name, key in SPACE_KEYS.items() if not key.of_whole_sweep]
MODEL_POINT_KEYS = set(MODEL_KEYS) - set(_OF_WHOLE_SWEEP)
_SWEPT_KEYS = [*_FIRST_COLUMNS, *_LATER_COLUMNS, "game", "start"]
_SWEPT_KEYS += [name for name, key in MODEL_KEYS.items() if key.is_swept_number]
# Columns of a table, and parameters of a run. A new key must leave its name free for a rate.
_TAKEN = {*_POINT_KEYS, *Record().parameters, "note", "species"}
_OF_RESULTS = "pi", POINT, "batch", "sweep", "replica", "runs"  # these no parameter may have


class AxisValue(NamedTuple):
    """One position along an axis."""

    label: Any
    settings: Settings


class Grid:
    """The product of a sweep's axes."""

    def __init__(self, keys: SweepKeys) -> None:
        self.shared: Settings = {key: getattr(keys, key) for key in _POINT_KEYS}
        self.shared |= {
            key: own for key in _SPACE_COLUMNS if (own := getattr(keys, key)) is not None
        }
        self.maps, self.schedules = (_named(keys, key) for key in ("maps", "schedules"))
        self.parameters = list(_named(keys, "parameters"))
        self.own_names = {*self.parameters, *(keys.rates or ())}  # these are never keys
        self.states_dim = "dim" in keys.model_fields_set
        of_game = [name for game in _each(keys.game) for name in game.rate_names]
        in_use = {*self.own_names, *of_game, *_names_in([self.shared, keys.rates, keys.parameters])}
        points = [_flat(point, in_use) for point in keys.points or ()]
        listed = [self._keys_of(point, number) for number, point in enumerate(points, 1)]
        self._games: list[Rules] = [
            game for own in (self.shared, *listed) for game in _each(own.get("game", ()))
        ]
        self.transient, self.groups = keys.transient, keys.groups or {}
        self._settle_small_n(points, listed)
        self._add_names(keys, points, listed)

        self.columns = self._columns(listed)
        self.point_columns = list(dict.fromkeys(name for point in listed for name in point))
        self.axes: dict[str, list[AxisValue]] = {}
        if listed:
            self.axes[POINT] = self._point_steps(listed)
        for name in self.columns:
            if self._is_axis(name, self.shared.get(name)):
                self.axes[name] = _steps(name, self.shared[name])

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Settings]]:
        """Each point's labels along the axes, and all its settings."""
        for steps in product(*self.axes.values()):
            settings = dict(self.shared)
            for step in steps:
                settings |= step.settings
            yield dict(zip(self.axes, (step.label for step in steps), strict=True)), settings

    def _is_axis(self, name: str, value: Any) -> bool:
        return isinstance(value, tuple) and name != "densities"

    def _keys_of(self, point: dict[str, Any], number: int) -> Settings:
        """Those of a listed point's entries that are keys; they are taken out of `point`."""
        found = {}
        known = {*_POINT_KEYS, *set(_SPACE_COLUMNS) - self.own_names}
        for name in [name for name in point if name in known]:
            try:
                found[name] = converted(name, point.pop(name))
            except ValueError as error:
                raise ConfigError(f"points: point {number}: {name}: {error}") from None
        return found

    def _settle_small_n(self, points: list[dict[str, Any]], listed: list[Settings]) -> None:
        """In `time`, n stands for the number of sites unless the sweep has an n of its own."""
        is_rate = any("n" in game.rate_names for game in self._games)
        has_n = "n" in self.own_names or any("n" in point for point in points)
        is_parameter = "n" in self.parameters or (has_n and not is_rate)

        def settled(time: Any) -> Any:
            if isinstance(time, tuple):
                return tuple(dict.fromkeys(map(settled, time)))
            if isinstance(time, TimesSmallN) and not (is_parameter or (has_n and time.is_formula)):
                return time.of_sites
            return time

        for settings in (self.shared, *listed):
            if "time" in settings:
                settings["time"] = settled(settings["time"])

    def _add_names(
        self, keys: SweepKeys, points: list[dict[str, Any]], listed: list[Settings]
    ) -> None:
        """The rates and parameters: those of the sweep, and the listed points' other entries."""
        of_games = list(dict.fromkeys(name for game in self._games for name in game.rate_names))
        try:
            rates = named_keys(keys.rates or {}, of_games, "rate")
        except ValueError as error:
            raise ConfigError(f"rates: {error}") from None
        for name, value in (("mu", keys.mu), ("sigma", keys.sigma)):
            if value is not None and name in rates:
                raise ConfigError(f"{name}: it is given in rates too")
            rates |= {} if value is None else {name: value}
        parameters = _named(keys, "parameters")
        parameters |= self._lifted_lists()
        self.parameters = list(parameters)

        for count, (point, settings) in enumerate(zip(points, listed, strict=True), 1):
            for name, value in point.items():
                try:
                    settings[name] = (swept_number(number) if name in of_games else PARAMETER)(
                        value
                    )
                except ValueError as error:
                    raise ConfigError(f"points: point {count}: {name}: {error}") from None
        formulas = [
            self.shared,
            rates,
            parameters,
            *listed,
            self.maps,
            self.schedules,
            self.transient,
        ]
        used = {*of_games, *_names_in(formulas)}
        for name in dict.fromkeys(name for point in points for name in point):
            if name not in used and name not in parameters:
                raise ConfigError(
                    f"points: {unknown_with_hint('key', name, [*_POINT_KEYS, *used])}"
                )
            if name not in rates and name not in parameters:
                self.parameters.append(name)
        for name in rates:
            if name not in used:
                raise ConfigError(f"{name}: the game has no such rate")
            if name in parameters:
                raise ConfigError(f"parameters: {name!r} is given as a rate too")
        measured = set(_columns_and_axes(keys.measure or ()))
        species = {*self.groups, *(name for game in self._games for name in game.species)}
        by_species = [
            kind for kind in map(measurement_of, keys.measure or ()) if kind.axis == SPECIES
        ]
        measured |= {f"{kind.name}_{name}" for kind in by_species for name in species}
        for name in self.parameters:
            _check_name(name, "parameters", "a parameter", also_taken={*_OF_RESULTS, *measured})
        for name in rates:
            _check_name(
                name, "rates", "a rate", also_taken={POINT, *measured} if listed else measured
            )

        self._check_varying(used, {*rates, *self.parameters})

        defaults = {name: value for game in self._games for name, value in game.defaults.items()}
        used -= {*self.maps, *self.schedules}
        self.shared |= (
            {name: defaults[name] for name in used if name in defaults} | rates | parameters
        )
        self.rates = [name for name in dict.fromkeys([*of_games, *rates]) if name in self.shared]
        keys_too = {*_POINT_KEYS, *set(SPACE_KEYS) - set(rates)}
        self.rates = [name for name in self.rates if name not in (*keys_too, *self.parameters)]

    def _lifted_lists(self) -> dict[str, tuple]:
        """A list for a radius, or for a schedule's timing, is swept as a parameter."""
        lifted = {}

        def lift(name: str, value: Any) -> Any:
            if not isinstance(value, Compound) or not isinstance(value.numbers[0], tuple):
                return value
            if name in self.own_names:
                raise ConfigError(f"parameters: {name!r} is needed for the list in `{value.kind}`")
            lifted[name] = value.numbers[0]
            by_name = Deferred(parse_formula(name), float)
            return replace(value, numbers=(by_name, *value.numbers[1:]))

        if "neighbours" in self.shared:
            self.shared["neighbours"] = lift("radius", self.shared["neighbours"])
        for name, own in self.schedules.items():
            self.schedules[name] = lift(f"{name}_{own.kind}", own)
        return lifted

    def _check_varying(self, used: set[str], taken: set[str]) -> None:
        """The names of maps and schedules, and those that the keys of a space leave free."""
        for name in taken & set(self.shared):
            raise ConfigError(f"{name}: it is given as a key, and as a rate or parameter too")
        for key, names in (("maps", self.maps), ("schedules", self.schedules)):
            for name in names:
                _check_name(
                    name, key, f"a {key[:-1]}", also_taken={"pi", *COORDINATES, *SPACE_KEYS}
                )
                if [own.casefold() for own in names].count(name.casefold()) > 1:
                    raise ConfigError(f"{key}: {name!r} and another differ only in case")
                if name in taken:
                    raise ConfigError(f"{key}: {name!r} is given another value too")
                if name not in used:
                    raise ConfigError(f"{key}: no rate uses {name!r}")
            taken = taken | set(names)

    def _columns(self, listed: list[Settings]) -> list[str]:
        """The leading ones of the table, in order."""
        settings = [self.shared, *listed]
        models = {MODELS[name] for own in settings for name in _each(own.get("model", ()))}
        own_numbers = [key for key in _SWEPT_KEYS if any(key in model.keys for model in models)]
        varied = [
            name for point in listed for name in point if name not in ("replicas", "densities")
        ]
        varied += [key for key in ("game", "start") if isinstance(self.shared[key], tuple)]
        names = (
            *_FIRST_COLUMNS,
            *(key for key in _SPACE_COLUMNS if any(key in own for own in settings)),
            *self.parameters,
            *self.rates,
            *_LATER_COLUMNS,
            *own_numbers,
            *varied,
        )
        return list(dict.fromkeys(names))

    def _point_steps(self, listed: list[Settings]) -> list[AxisValue]:
        """A listed point that has lists of its own stands for their product."""
        for name in self.point_columns:
            if self._is_axis(name, self.shared.get(name)):
                raise ConfigError(f"{name}: it is a list, and is given in points too")
        expanded: list[Settings] = []
        for point in listed:
            lists = {name: own for name, own in point.items() if self._is_axis(name, own)}
            if len(expanded) + math.prod(map(len, lists.values())) > MAX_POINTS:
                raise ConfigError(f"points: they stand for more than the limit of {MAX_POINTS:,}")
            expanded += [
                point | dict(zip(lists, own, strict=True)) for own in product(*lists.values())
            ]
        return [AxisValue(*numbered) for numbered in enumerate(expanded)]


def _named(keys: SweepKeys, key: str) -> dict[str, Any]:
    """The entries of `parameters`, `maps` or `schedules`, under the names that formulas use."""
    given = getattr(keys, key) or {}
    named = {name_in_formulas(name): value for name, value in given.items()}
    if len(named) < len(given):
        raise ConfigError(f"{key}: one name is given both as a Greek letter and spelt out")
    return named


def _flat(point: dict[str, Any], in_use: Container[str]) -> dict[str, Any]:
    """Put a point's `rates` and `parameters` beside its other entries, and spell keys properly.

    A name that the sweep has `in_use`, such as a parameter `l`, is not taken for a key such as L.
    """
    spelling = {key.lower(): key for key in _POINT_KEYS if len(key) > 1} | GREEK
    spelling |= {"l": "L", "mu": "mu", "sigma": "sigma"}
    flat = {}
    for name, value in point.items():
        nested = str(name).lower() in ("rates", "parameters") and isinstance(value, dict)
        for typed, own in value.items() if nested else [(name, value)]:
            entry = name_in_formulas(str(typed).strip())
            flat[entry if entry in in_use else spelling.get(entry.lower(), entry)] = own
    return flat


def _each(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)


def _names_in(value: Any) -> Iterator[str]:
    """Those that any formula within `value` uses."""
    if isinstance(value, Deferred):
        yield from value.formula.names
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _names_in(item)
    elif isinstance(value, Compound):
        yield from _names_in(value.numbers)
    elif hasattr(value, "radius"):
        yield from _names_in(value.radius)


def _columns_and_axes(measure: tuple[Asked, ...]) -> Iterator[str]:
    for own in map(measurement_of, measure):
        if own.source:
            _check_name(
                own.name,
                "measure",
                "a function",
                also_taken={POINT, "runs", "replica", *SPACE_KEYS},
            )
        yield from (part.name for part in (own, own.axis, own.fitted_to) if part)


def _check_name(name: str, key: str, what: str, also_taken: set[str]) -> None:
    if not NAME.fullmatch(name):
        raise ConfigError(f"{key}: {name!r} cannot name {what}: use up to 40 letters, digits and _")
    if name in _TAKEN | also_taken or name.endswith(("_low", "_high", "_used")):
        raise ConfigError(f"{key}: {name!r} is a key or a column, and cannot name {what}")


def label_of(value: Any) -> Any:
    """How a setting shows in a table, or along an axis."""
    return value.formula.text if isinstance(value, Deferred) else getattr(value, "name", value)


def _steps(name: str, values: tuple) -> list[AxisValue]:
    labels = list(map(label_of, values))
    if repeated := [
        label for label in labels if isinstance(label, str) and labels.count(label) > 1
    ]:
        raise ConfigError(f"{name}: {repeated[0]!r} is listed twice: give each a `name` of its own")
    return [AxisValue(label, {name: value}) for label, value in zip(labels, values, strict=True)]
