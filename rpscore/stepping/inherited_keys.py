"""Decides the keys of a simulation that goes on from a run: those that are given, or the run's."""

from collections.abc import Mapping
from typing import Any

from rpscore.errors import ConfigError
from rpscore.games.own_rates import all_rate_names
from rpscore.keys.converters import in_latin, spelt_as_in
from rpscore.stepping.origin import Origin
from rpscore.stepping.point_keys import PointKeys
from rpscore.stepping.stored_keys import given_games, stored_keys
from rpscore.sweep.mobility import MOBILITIES
from rpscore.sweep.settings import names_in

# These keys describe how one run begins and what it records, so the next does not inherit them.
_OF_ONE_RUN = (
    *("time", "start", "densities", "amplitude", "replicas", "watch"),
    *("measure", "transient", "frames", "frame_interval", "samples"),
)
_BY_NAME = "rates", "parameters", "maps", "schedules"  # Their entries are inherited one by one.
_SIZES = "L", "shape", "graph"


def inherited_keys(origin: Origin, given: Mapping[str, Any]) -> PointKeys:
    """Return the keys for going on from a run: those that are `given`, and else the run's own."""
    parameters = origin.last.attrs["parameters"]
    if given.get("model", parameters["model"]) != parameters["model"]:
        raise ConfigError(
            f"start: the run is one of {parameters['model']}. To go on in another model, give one"
            " of its frames as `start`, or its last densities as `densities`"
        )
    for key in {"densities", "amplitude"} & set(given):
        raise ConfigError(f"{key}: the run in `start` sets the starting state already")
    earlier = origin.keys or PointKeys.of(stored_keys(origin.last, origin.space_of(0), given))
    changes = dict.fromkeys(key for key in _OF_ONE_RUN if key in earlier.typed)
    changes |= _geometry(earlier, parameters, given) | {"replicas": len(origin.states)}
    if len(origin.states) > 1 and parameters["streams"]:  # Replicas go on sharing their events.
        changes["streams"] = parameters["streams"]
    keys = earlier.updated(**changes | dict(given) | _named_values(earlier, given))
    if origin.keys and _formulas_use_time(earlier) and _formulas_use_time(keys):
        raise ConfigError(
            "start: a formula of the run uses `time`, which would now have another value. Give"
            " that key again, without `time`"
        )
    return keys


def _geometry(
    earlier: PointKeys, parameters: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keys that keep the size and the grid of a run, if its mobility changes."""
    changes = {"grid": parameters["grid"]} if parameters["grid"] else {}
    if parameters["L"] and not {*_SIZES} & {*earlier.typed, *given}:
        changes |= {"L": parameters["L"]} | ({"D": None} if "epsilon" in earlier.typed else {})
    if {*MOBILITIES} & set(given) or "epsilon" in _names_under("schedules", given):
        changes |= dict.fromkeys(MOBILITIES)
    return changes


def _names_under(key: str, keys: Mapping[str, Any]) -> list[str]:
    """List the rates, parameters, maps or schedules to which one of these keys gives values."""
    value = keys.get(key)
    return list(value) if isinstance(value, Mapping) else [key] * (value is not None)


def _names_with_values(keys: Mapping[str, Any]) -> list[str]:
    """List all the rates, parameters, maps and schedules to which these keys give values."""
    return [name for key in (*_BY_NAME, "mu", "sigma") for name in _names_under(key, keys)]


def _named_values(earlier: PointKeys, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that give names their values, with the earlier entries that still hold.

    An entry goes if its name is given anew, or if a new game has no use for it.
    """
    new_names = _names_with_values(given) + ["epsilon"] * bool({*MOBILITIES} & set(given))
    # A name that differs only in case is taken for an earlier one, unless both are in use.
    old_names = [in_latin((), name) for name in _names_with_values(earlier.typed)]
    replaced = {spelt_as_in(old_names, name) for name in new_names}
    in_use = _names_in_use(earlier, given) if "game" in given else None

    def still_holds(name: str, key: str) -> bool:
        """Whether an earlier entry of this key is inherited."""
        is_used = in_use is None or key == "parameters" or spelt_as_in(in_use, name)
        return bool(is_used) and in_latin((), name) not in replaced

    changes: dict[str, Any] = {
        key: None
        for key in ("mu", "sigma")
        if key in earlier.typed and key not in given and not still_holds(key, key)
    }
    for key in _BY_NAME:
        entries, added = earlier.typed.get(key, {}), given.get(key, {})
        kept = {name: value for name, value in entries.items() if still_holds(name, key)}
        if isinstance(added, Mapping) and (added or len(kept) < len(entries)):
            changes[key] = kept | dict(added) or None
    return changes


def _names_in_use(earlier: PointKeys, given: Mapping[str, Any]) -> set[str]:
    """Return the names of which a newly given game, or the mobility, can make use."""
    names = {*MOBILITIES}.union(*map(all_rate_names, given_games(given)))
    formulas = PointKeys.of({key: given[key] for key in _BY_NAME[:2] if key in given}).checked
    return earlier.sources((*names, *names_in([formulas.rates, formulas.parameters])))


def _formulas_use_time(keys: PointKeys) -> bool:
    """Whether a rate, a schedule or another inherited key is a formula of the run's `time`."""
    settings = [value for key, value in keys.checked if key not in _OF_ONE_RUN]
    return "time" in names_in(settings)
