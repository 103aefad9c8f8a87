"""Gathers a sweep's keys, rates and parameters by name, and decides what each name stands for."""

from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rpscore.config.measuring import taken_of_each_run
from rpscore.config.schema import PARAMETER, SweepKeys, converted
from rpscore.errors import ConfigError, unknown
from rpscore.formulas.formula import GREEK, name_in_formulas, parse_formula
from rpscore.games.own_rates import given_own_rates, own_rate_names, with_own_rates
from rpscore.games.rules import Rules
from rpscore.keys.converters import (
    Compound,
    Deferred,
    TimesSmallN,
    named_keys,
    number,
    spelt_as_in,
    swept_number,
)
from rpscore.keys.hints import unknown_with_hint
from rpscore.measurements.declaration import SPECIES
from rpscore.measurements.user_functions import measurement_of
from rpscore.spaces.space import COORDINATES
from rpscore.spaces.space_keys import SPACE_KEYS
from rpscore.sweep.taken_names import (
    POINT,
    POINT_KEYS,
    RESULT_NAMES,
    SPACE_COLUMNS,
    check_name,
    columns_and_axes,
)

_EXCHANGE = "epsilon_schedule"  # the name under which a schedule called epsilon is kept
Settings = dict[str, Any]  # keys, rates and parameters by name; values may still be formulas


class SweepSettings:
    """The settings of a sweep, with the names of its rates and parameters checked.

    `shared` has the sweep's own value of each key, rate and parameter, which is a tuple if it is
    swept. `listed_points` has the settings that each entry of the key `points` gives instead.
    """

    def __init__(self, keys: SweepKeys) -> None:
        """Convert a sweep's settings, and refuse names that clash or that nothing uses."""
        self.shared: Settings = {key: getattr(keys, key) for key in POINT_KEYS}
        self.shared |= {
            key: value for key in SPACE_COLUMNS if (value := getattr(keys, key)) is not None
        }
        self.maps, self.schedules = (_entries_by_name(keys, key) for key in ("maps", "schedules"))
        self._use_schedule_as_epsilon()
        self.parameters = list(_entries_by_name(keys, "parameters"))
        self.user_names = {*self.parameters, *(keys.rates or ())}  # These are never taken for keys.
        self.is_dim_given = "dim" in keys.model_fields_set
        rate_names = [name for game in as_tuple(keys.game) for name in game.rate_names]
        in_use = {
            *self.user_names,
            *rate_names,
            *names_in([self.shared, keys.rates, keys.parameters]),
        }
        points = [_flatten_point(point, in_use) for point in keys.points or ()]
        listed_points = [self._keys_of(point, number) for number, point in enumerate(points, 1)]
        self._games = _games_in([self.shared, *listed_points])
        self.transient, self.groups = keys.transient, keys.groups or {}
        self.warnings: list[str] = []
        self._give_species_own_rates(keys, points, listed_points)
        self._resolve_n_in_time(points, listed_points)
        self._add_names(keys, points, listed_points)
        self.listed_points = listed_points

    def _keys_of(self, point: dict[str, Any], number: int) -> Settings:
        """Remove the config keys from one entry of `points`, and return them converted.

        Only rates and parameters remain in `point`. `number` is its position, for error messages.
        """
        settings = {}
        known = {*POINT_KEYS, *set(SPACE_COLUMNS) - self.user_names}
        for name in [name for name in point if name in known]:
            try:
                settings[name] = converted(name, point.pop(name))
            except ValueError as error:
                raise ConfigError(f"points: point {number}: {name}: {error}") from None
        return settings

    def _use_schedule_as_epsilon(self) -> None:
        """Make the key `epsilon` follow a schedule that has its name, as one named sigma does."""
        if "epsilon" in self.schedules:
            if label_of(self.shared["epsilon"]) not in (None, "epsilon", "ε"):
                raise ConfigError("epsilon: it is given as a key, and as a schedule too")
            self.schedules[_EXCHANGE] = self.schedules.pop("epsilon")
            self.shared["epsilon"] = Deferred(parse_formula(_EXCHANGE), number)

    def _give_species_own_rates(
        self, keys: SweepKeys, points: list[dict[str, Any]], listed_points: list[Settings]
    ) -> None:
        """Let the bundled games use any given rates of single species, such as `sigma_A`."""
        settings = [self.shared, keys.rates, keys.parameters, keys.mu, keys.sigma, listed_points]
        in_formulas = {*names_in([*settings, self.maps, self.schedules, self.transient])}
        for text in {
            value for point in points for value in point.values() if isinstance(value, str)
        }:
            with suppress(ValueError):  # It is refused later, with the number of its point.
                in_formulas |= {*names_in(PARAMETER(text))}
        others = {*self.maps, *self.schedules, *(name for point in points for name in point)}
        names, self.warnings = given_own_rates(
            self._games, keys.rates or (), self.parameters, others, in_formulas
        )
        for point_settings in (self.shared, *listed_points):
            if "game" in point_settings:
                games = point_settings["game"]
                changed = tuple(with_own_rates(game, names) for game in as_tuple(games))
                point_settings["game"] = changed if isinstance(games, tuple) else changed[0]
        self._games = _games_in([self.shared, *listed_points])

    def _resolve_n_in_time(
        self, points: list[dict[str, Any]], listed_points: list[Settings]
    ) -> None:
        """Decide what n means in a time such as `10n`, and rewrite the settings of `time` to match.

        It stands for the number of sites, unless the sweep has an n of its own.
        """
        is_rate = any("n" in game.rate_names for game in self._games)
        has_n = "n" in self.user_names or any("n" in point for point in points)
        is_parameter = "n" in self.parameters or (has_n and not is_rate)

        def resolve_n(time: Any) -> Any:
            """Read a time such as `10n` as a multiple of the sites, unless the user defines n."""
            if isinstance(time, tuple):
                return tuple(dict.fromkeys(map(resolve_n, time)))
            if isinstance(time, TimesSmallN) and not (is_parameter or (has_n and time.is_formula)):
                return time.of_sites
            return time

        for settings in (self.shared, *listed_points):
            if "time" in settings:
                settings["time"] = resolve_n(settings["time"])

    def _add_names(
        self, keys: SweepKeys, points: list[dict[str, Any]], listed_points: list[Settings]
    ) -> None:
        """Add the rates and parameters to the settings, and refuse unused or clashing names.

        `points` has the rates and parameters of each entry of the key `points`. They are converted,
        and added to that entry's settings in `listed_points`.
        """
        rate_names = list(dict.fromkeys(name for game in self._games for name in game.rate_names))
        try:
            for typed in keys.rates or ():
                if spelt_as_in(rate_names, typed) is None:  # The hint may then name `sigma_A` too.
                    named_keys({typed: None}, self._possible_rates(), "rate")
            rates = named_keys(keys.rates or {}, rate_names, "rate")
        except ValueError as error:
            raise ConfigError(f"rates: {error}") from None
        for name, value in (("mu", keys.mu), ("sigma", keys.sigma)):
            if value is not None and name in rates:
                raise ConfigError(f"{name}: it is given in rates too")
            rates |= {} if value is None else {name: value}
        parameters = _entries_by_name(keys, "parameters")
        parameters |= self._lists_as_parameters()
        self.parameters = list(parameters)

        of_reactions = {name for game in self._games for name in game.reaction_rate_names}
        for count, (point, settings) in enumerate(zip(points, listed_points, strict=True), 1):
            for name, value in point.items():
                convert = swept_number(number) if name in of_reactions else PARAMETER
                try:
                    settings[name] = convert(value)
                except ValueError as error:
                    raise ConfigError(f"points: point {count}: {name}: {error}") from None
        formulas = [
            self.shared,
            rates,
            parameters,
            *listed_points,
            self.maps,
            self.schedules,
            self.transient,
        ]
        used = {*rate_names, *names_in(formulas)}
        for name in dict.fromkeys(name for point in points for name in point):
            if name not in used and name not in parameters:
                raise ConfigError(f"points: {unknown_with_hint('key', name, [*POINT_KEYS, *used])}")
            if name not in rates and name not in parameters:
                self.parameters.append(name)
        for name in rates:
            if name not in used:
                raise ConfigError(f"{name}: the game has no such rate")
            if name in parameters:
                raise ConfigError(f"parameters: {name!r} is given as a rate too")
        measured = set(columns_and_axes(measure := taken_of_each_run(keys.measure or ())))
        species = {*self.groups, *(name for game in self._games for name in game.species)}
        by_species = [kind for kind in map(measurement_of, measure) if kind.axis == SPECIES]
        measured |= {f"{kind.name}_{name}" for kind in by_species for name in species}
        for name in self.parameters:
            check_name(name, "parameters", "a parameter", also_taken={*RESULT_NAMES, *measured})
        for name in rates:
            check_name(
                name,
                "rates",
                "a rate",
                also_taken={POINT, *measured} if listed_points else measured,
            )

        self._check_maps_and_schedules(used, {*rates, *self.parameters})

        defaults = self._defaults({*rates, *self.parameters, *self.maps, *self.schedules})
        used -= {*self.maps, *self.schedules}
        self.shared |= (
            {name: defaults[name] for name in used if name in defaults} | rates | parameters
        )
        self.rates = [name for name in dict.fromkeys([*rate_names, *rates]) if name in self.shared]
        keys_too = {*POINT_KEYS, *set(SPACE_KEYS) - set(rates)}
        self.rates = [name for name in self.rates if name not in (*keys_too, *self.parameters)]

    def _possible_rates(self) -> list[str]:
        """List every rate that this sweep's games could be given, those of single species last."""
        in_use = (name for game in self._games for name in game.rate_names)
        of_species = (name for game in self._games for name in own_rate_names(game))
        return list(dict.fromkeys([*in_use, *of_species]))

    def _defaults(self, given: set[str]) -> Settings:
        """Return the games' settings for rates that the sweep may leave out.

        A list in a game's `update` is the setting of its rate K, which nothing else may set too.
        """
        defaults: Settings = {}
        for game in self._games:
            for name, value in game.defaults.items():
                if isinstance(value, tuple) and (
                    name in given or defaults.get(name, value) != value
                ):
                    raise ConfigError(
                        f"game: update: its list needs the name {name}, which has other values too."
                        " Write a name in its place, and give that its list in `parameters`"
                    )
                defaults[name] = value
        return defaults

    def _lists_as_parameters(self) -> dict[str, tuple]:
        """Turn a list for a radius, or for a schedule's timing, into a parameter that can be swept.

        Return the new parameters with their lists. The keys then refer to them by name.
        """
        parameters = {}

        def lift(name: str, value: Any) -> Any:
            """Move a list out of a value's first number, into a new parameter called `name`.

            Return the value with a reference to that parameter, or unchanged if it has no list.
            """
            if not isinstance(value, Compound) or not isinstance(value.numbers[0], tuple):
                return value
            if name in self.user_names:
                raise ConfigError(f"parameters: {name!r} is needed for the list in `{value.kind}`")
            parameters[name] = value.numbers[0]
            by_name = Deferred(parse_formula(name), float)
            return replace(value, numbers=(by_name, *value.numbers[1:]))

        if "neighbours" in self.shared:
            self.shared["neighbours"] = lift("radius", self.shared["neighbours"])
        for name, schedule in self.schedules.items():
            self.schedules[name] = lift(f"{name}_{schedule.kind}", schedule)
        return parameters

    def _check_maps_and_schedules(self, used: set[str], taken: set[str]) -> None:
        """Refuse a map or a schedule that no rate uses, or whose name clashes with another.

        `taken` holds the names of the rates and parameters. One that is also given as a key is
        refused.
        """
        for name in taken & set(self.shared):
            raise ConfigError(f"{name}: it is given as a key, and as a rate or parameter too")
        for key, names in (("maps", self.maps), ("schedules", self.schedules)):
            for name in names:
                check_name(name, key, f"a {key[:-1]}", also_taken={"pi", *COORDINATES, *SPACE_KEYS})
                if [other.casefold() for other in names].count(name.casefold()) > 1:
                    raise ConfigError(f"{key}: {name!r} and another differ only in case")
                if name in taken:
                    raise ConfigError(f"{key}: {name!r} already names a rate, a parameter or a map")
                if name not in used:
                    hint = unknown("rate", name, self._possible_rates())
                    raise ConfigError(f"{key}: no rate uses {name!r}: {hint}")
            taken = taken | set(names)


def _games_in(all_settings: list[Settings]) -> list[Rules]:
    """List the games that these settings give, whether singly or in a list."""
    return [game for settings in all_settings for game in as_tuple(settings.get("game", ()))]


def _entries_by_name(keys: SweepKeys, key: str) -> dict[str, Any]:
    """Return the entries of `parameters`, `maps` or `schedules`, by their names in formulas."""
    entries = getattr(keys, key) or {}
    named = {name_in_formulas(name): value for name, value in entries.items()}
    if len(named) < len(entries):
        raise ConfigError(f"{key}: one name is given both as a Greek letter and spelt out")
    return named


def _flatten_point(point: dict[str, Any], in_use: Container[str]) -> dict[str, Any]:
    """Put a point's `rates` and `parameters` beside its other entries, and spell keys properly.

    A name that the sweep has `in_use`, such as a parameter `l`, is not taken for a key such as L.
    """
    spelling = {key.lower(): key for key in POINT_KEYS if len(key) > 1} | GREEK
    spelling |= {"l": "L", "mu": "mu", "sigma": "sigma"}
    flat = {}
    for name, value in point.items():
        nested = str(name).lower() in ("rates", "parameters") and isinstance(value, dict)
        for typed, entry_value in value.items() if nested else [(name, value)]:
            entry = name_in_formulas(str(typed).strip())
            flat[entry if entry in in_use else spelling.get(entry.lower(), entry)] = entry_value
    return flat


def as_tuple(value: Any) -> tuple:
    """Return the values of a setting as a tuple, whether it is swept or has a single value."""
    return value if isinstance(value, tuple) else (value,)


def names_in(value: Any) -> Iterator[str]:
    """Yield the names that the formulas in a setting use, however deeply they are nested."""
    if isinstance(value, Deferred):
        yield from value.formula.names
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from names_in(item)
    elif isinstance(value, Compound):
        yield from names_in(value.numbers)
    elif hasattr(value, "radius"):
        yield from names_in(value.radius)


def label_of(value: Any) -> Any:
    """Return a setting as a table shows it: a formula's text, a name, or the value itself."""
    return value.formula.text if isinstance(value, Deferred) else getattr(value, "name", value)
