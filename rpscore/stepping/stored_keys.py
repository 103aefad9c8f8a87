"""Reads the keys of a stored run from its attributes, which hold numbers in place of formulas."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from rpscore.config.schema import converted
from rpscore.errors import ConfigError
from rpscore.formulas.rate_formulas import DEGREE_NAMES
from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.own_rates import all_rate_names, with_own_rates
from rpscore.games.rules import Rules
from rpscore.keys.converters import checked_argument
from rpscore.measurements.stored_game import stored_game
from rpscore.models import MODELS
from rpscore.spaces.lattice import DEFAULT_LATTICE, GRAPH
from rpscore.spaces.space import COORDINATES, Space
from rpscore.sweep.mobility import MOBILITIES
from rpscore.sweep.settings import as_tuple

_RATE_KEYS = "rates", "parameters", "mu", "sigma"


def stored_keys(run: xr.Dataset, space: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored run's keys, as far as the `given` ones do not replace them.

    `space` is that of its first replica.
    """
    parameters = run.attrs["parameters"]
    keys = {"model": parameters["model"]} | _space_keys(run, space) | _game_keys(run, given)
    keys |= {key: run.attrs.get(key) for key in ("groups", "order")}
    mobility = "epsilon" if parameters["epsilon"] is not None else "D"
    keys[mobility] = parameters[mobility]
    has_new_rates = {"game", *_RATE_KEYS, *MOBILITIES} & {*given}
    if "dt" in MODELS[parameters["model"]].keys and not has_new_rates:
        keys["dt"] = parameters["dt"]
    return {name: value for name, value in keys.items() if value is not None}


def given_games(given: Mapping[str, Any]) -> tuple[Rules, ...]:
    """Check the key `game` among the `given` ones, and return the rules of each game in it."""
    return as_tuple(checked_argument("game", lambda game: converted("game", game), given["game"]))


def map_names(run: xr.Dataset) -> set[str]:
    """Return the names of the maps that a run's rates use.

    Coordinates and degrees follow from the space, unless the user has a map called `degree`.
    """
    game = stored_game(*(tuple(run.attrs["game"][key]) for key in ("species", "reactions")))
    built_in = {*COORDINATES, *DEGREE_NAMES} - {*run.attrs.get("space", {}).get("maps", ())}
    return {name for formula in game.rate_formulas for name in formula.names} - built_in


def _game_keys(run: xr.Dataset, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored run's game and its rates, or only the rates for a game that is `given`."""
    game, parameters = run.attrs["game"], run.attrs["parameters"]
    for key, is_used in (("maps", map_names(run)), ("schedules", "schedules" in game)):
        if is_used and not {"game", key} <= set(given):
            raise ConfigError(
                f"start: a stored run does not say how its {key} were written. Give the `game`"
                f" again, with its `{key}`"
            )
    if "game" in given:
        values = _rates_of(given_games(given)[0], parameters)
        negative = {
            name for name, value in values.items() if isinstance(value, float) and value < 0
        }
        return {
            "rates": {name: values[name] for name in values if name not in negative},
            "parameters": {name: values[name] for name in negative},
        }
    if name := _bundled_name(game, parameters):
        return {"game": name, "rates": _rates_of(bundled_rules(name), parameters)}
    if {*_RATE_KEYS} & set(given):
        raise ConfigError(
            "start: a stored run has only numbers for its rates. To change one by its name, give"
            " the `game` again"
        )
    return {"game": {"species": game["species"], "reactions": game["reactions"]}}


def _rates_of(rules: Rules, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return a run's values for the rates of a game. Those that vary are formulas."""
    return {
        name: parameters[name]
        for name in all_rate_names(rules)
        if parameters.get(name) is not None and name not in (*MOBILITIES, "L", "time")
    }


def _bundled_name(game: Mapping[str, Any], parameters: Mapping[str, Any]) -> str | None:
    """Return the name of the bundled game that has a run's reactions at the run's rates, if any."""
    for name in sorted(GAME_NAMES, key=lambda name: -len(bundled_rules(name).rate_names)):
        rules = bundled_rules(name)
        rates = _rates_of(rules, parameters)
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
