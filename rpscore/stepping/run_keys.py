"""Finds the keys with which a run was simulated, so that another simulation can go on from it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from rpscore.config.schema import converted
from rpscore.errors import ConfigError
from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.own_rates import own_rate_names, with_own_rates
from rpscore.games.rules import Rules
from rpscore.keys.converters import spelt_as_in
from rpscore.models import MODELS
from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH
from rpscore.spaces.space import Space
from rpscore.stepping.point_keys import MOBILITIES

_KEYS = "rpscore_keys"  # the entry of a Dataset's encoding, which is not saved with it
# These keys describe how one run begins and what it records, so the next does not inherit them.
_OF_ONE_RUN = (
    *("time", "start", "densities", "amplitude", "replicas"),
    *("measure", "transient", "frames", "frame_interval", "samples"),
)
_OF_THE_GAME = "game", "rates", "parameters", "mu", "sigma", "maps", "schedules", "watch"
_SIZES = "L", "shape", "graph"


def remember_keys(run: xr.Dataset, keys: Mapping[str, Any]) -> xr.Dataset:
    """Let a run in memory carry the keys that it was simulated with, and return it."""
    run.encoding[_KEYS] = {name: value for name, value in keys.items() if name not in _OF_ONE_RUN}
    return run


def inherited_keys(run: xr.Dataset, space: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys for going on from a run: those that are `given`, and else the run's own.

    A run that was stored does not have its keys as they were typed. They are then read from its
    attributes, and from the `space` of its first replica.
    """
    parameters = run.attrs["parameters"]
    if given.get("model", parameters["model"]) != parameters["model"]:
        raise ConfigError(
            f"start: the run is one of {parameters['model']}. To go on in another model, give one"
            " of its frames as `start`, or its last densities as `densities`"
        )
    for key in {"densities", "amplitude"} & set(given):
        raise ConfigError(f"{key}: the run in `start` sets the starting state already")
    keys = dict(run.encoding.get(_KEYS) or _keys_in_attributes(run, space, given))
    if "game" in given:
        keys = {name: value for name, value in keys.items() if name not in _OF_THE_GAME}
        defined = [name for key in _OF_THE_GAME[1:-1] for name in _names_under(key, given)]
        keys["rates"] = _rates_of(converted("game", given["game"]), parameters, defined)
    if parameters["L"] and not {*_SIZES} & {*keys, *given}:
        keys |= {"L": parameters["L"], "D": None, "epsilon": parameters["epsilon"]}
    if {*MOBILITIES} & set(given):
        keys |= dict.fromkeys(MOBILITIES)
    if parameters["grid"]:
        keys["grid"] = parameters["grid"]
    return _merged({"model": parameters["model"]} | keys, given)


def _names_under(key: str, keys: Mapping[str, Any]) -> list[str]:
    """List the rates, parameters, maps or schedules to which one of these keys gives values."""
    if key not in keys:
        return []
    return list(keys[key]) if isinstance(keys[key], Mapping) else [key]


def _merged(earlier: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Let the `given` keys replace the earlier ones. Rates and parameters are replaced by name."""
    redefined = [name for key in _OF_THE_GAME[1:-1] for name in _names_under(key, given)]
    keys = earlier | dict(given)
    for key in ("mu", "sigma"):
        if key not in given and any(spelt_as_in([key], name) for name in redefined):
            keys.pop(key, None)
    for key in ("rates", "parameters", "maps", "schedules"):
        if isinstance(entries := given.get(key, {}), Mapping):
            kept = dict(earlier.get(key) or {})
            replaced = {spelt_as_in(kept, name) for name in redefined}
            replaced |= {name for name in kept if spelt_as_in(redefined, name)}
            keys[key] = {name: kept[name] for name in kept if name not in replaced} | dict(entries)
    return {
        name: value for name, value in keys.items() if value is not None and not _is_empty(value)
    }


def _is_empty(value: Any) -> bool:
    """Whether a key's value is a mapping without entries."""
    return isinstance(value, dict) and not value


def _rates_of(rules: Rules, parameters: Mapping[str, Any], but: list[str]) -> dict[str, Any]:
    """Return a run's values for the rates of a game, without the names in `but`."""
    names = (*rules.rate_names, *own_rate_names(rules))
    return {
        name: parameters[name]
        for name in names
        if parameters.get(name) is not None and name not in (*but, *MOBILITIES, "L", "time")
    }


def _keys_in_attributes(run: xr.Dataset, space: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """Read a stored run's keys from its attributes. Its rates are numbers, and no formulas."""
    parameters, has_new_rates = (
        run.attrs["parameters"],
        bool({*_OF_THE_GAME, *MOBILITIES} & {*given}),
    )
    keys = _space_keys(run, space) | {key: run.attrs.get(key) for key in ("groups", "order")}
    mobility = "epsilon" if parameters["epsilon"] is not None else "D"
    keys[mobility] = parameters[mobility]
    if "dt" in MODELS[parameters["model"]].keys and not has_new_rates:
        keys["dt"] = parameters["dt"]
    if "game" in given:
        return keys
    game = run.attrs["game"]
    if "schedules" in game or run.attrs.get("space", {}).get("maps"):
        raise ConfigError(
            "start: a stored run does not say how its maps and schedules were written. Give the"
            " `game` again, with its `maps` and `schedules`. The schedules then begin anew"
        )
    if name := _bundled_name(game, parameters):
        return keys | {"game": name, "rates": _rates_of(bundled_rules(name), parameters, [])}
    if {"rates", "parameters", "mu", "sigma"} & set(given):
        raise ConfigError(
            "start: a stored run has only numbers for its rates. To change one by its name, give"
            " the `game` again"
        )
    return keys | {"game": {"species": game["species"], "reactions": game["reactions"]}}


def _bundled_name(game: Mapping[str, Any], parameters: Mapping[str, Any]) -> str | None:
    """Return the name of the bundled game that has a run's reactions at the run's rates, if any."""
    for name in GAME_NAMES:
        rules = bundled_rules(name)
        rates = _rates_of(rules, parameters, [])
        if list(rules.species) == game["species"] and set(rules.rate_names) <= set(rates):
            with suppress(ConfigError):  # A rate is a formula.
                built = with_own_rates(rules, rates).game(lambda rate: float(rates[rate]))  # noqa: B023
                if list(map(built.describe, built.reactions)) == game["reactions"]:
                    return name
    return None


def _space_keys(run: xr.Dataset, space: Space) -> dict[str, Any]:
    """Return the keys that describe a stored run's space, given that of its first replica."""
    parameters, stored = run.attrs["parameters"], run.attrs.get("space", {})
    keys: dict[str, Any] = {
        key: parameters.get(key) for key in ("rewired", "long_range", "capacity")
    }
    if space.graph and not stored.get("is_rewired_lattice"):
        keys["graph"] = {"edges": space.graph.values.tolist(), "nodes": space.sites}
    if space.removed_sites:
        is_share = isinstance(parameters.get("removed"), float)
        keys["removed"] = parameters["removed"] if is_share else (~space.kept).astype(np.uint8)
    if space.neighbours == GRAPH:
        return keys
    if space.neighbours != DEFAULT_LATTICE:
        is_radius = not isinstance(space.neighbours, str)
        keys["neighbours"] = {"radius": space.neighbours} if is_radius else space.neighbours
    keys["boundary"] = parameters["boundary"]
    if parameters.get("shape"):
        return keys | {"shape": parameters["shape"]}
    return keys | {"L": parameters["L"], "dim": parameters["dim"]}
