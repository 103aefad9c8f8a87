"""Saves a config that was given as a Python dict, as files that the workflow can read."""

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rpscore._files import fingerprint
from rpscore.config.measuring import name_of
from rpscore.config.points import read_points
from rpscore.config.schema import ConfigKeys, converted, validated
from rpscore.errors import ConfigError
from rpscore.games.matrices import matrix_cells
from rpscore.keys.converters import is_list
from rpscore.measurements.user_functions import PICKLED
from rpscore.spaces.graphs import Graph, read_graphs
from rpscore.spaces.site_values import HashedArray
from rpscore.starts.start_key import names_a_start
from rpscore.store.atomic import replacing
from rpscore.store.folder import Folder

# Below these keys users choose the names, so there a name such as `graph` is not a config key.
_KEYS_WITH_USERS_NAMES = {"sweeps", "rates", "parameters", "densities", "schedules", "groups"}
_KEYS_WITH_USERS_NAMES |= {"claims", "at", "analyses", "free"}


def saved_config(config: Mapping[str, Any]) -> Path:
    """Check a config that is a dict, save it as JSON in its results folder, and return the path.

    Arrays, graphs and functions are saved in files beside it, which the JSON names.
    """
    given = _without_none(config)
    keys = validated(ConfigKeys, given)
    folder = Folder(keys.results).work / "configs"
    # The file is named after the sweeps' names. Dicts with other sweeps thus count as other
    # configs, and do not remove each other's tables from the results folder.
    path = folder / f"{fingerprint(sorted(keys.sweeps))}.json"
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(_as_json(given, "", folder), ensure_ascii=False), "utf-8")
    return path


def _without_none(value: Any) -> Any:
    """Drop the keys whose value is None from nested dicts, so that they take their defaults.

    The key `empty` is kept, since there None means that no site is empty.
    """
    if not isinstance(value, Mapping):
        return value
    return {
        key: _without_none(item)
        for key, item in value.items()
        if item is not None or key == "empty"
    }


def _as_json(value: Any, key: str, folder: Path) -> Any:
    """Convert a part of a config to what JSON can hold. `key` is the config key that it is under.

    Arrays, graphs and functions are saved as files in `folder`, and replaced by references to
    those.
    """
    if callable(value) and key != "graph":
        return _saved_function(value, folder)
    if key == "graph":
        return _saved_graphs(value, folder)
    if key == "maps":
        return {name: _saved_if_array(site_map, folder) for name, site_map in value.items()}
    if key == "removed" and isinstance(converted(key, value), HashedArray):
        return _saved_if_array(value, folder)
    if hasattr(value, "columns") or (key == "matrix" and hasattr(value, "ndim")):
        value = read_points(value) if key == "points" else matrix_cells(value)
    if isinstance(value, Mapping):
        has_users_names = key in _KEYS_WITH_USERS_NAMES
        return {
            str(name): _as_json(item, "" if has_users_names else str(name).lower(), folder)
            for name, item in value.items()
        }
    if not is_list(value):
        value = value.item() if isinstance(value, np.generic) else value
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    if key == "array":
        return _saved_array(np.asarray(value), folder)
    if key == "start" and not (isinstance(value, list | tuple) and any(map(names_a_start, value))):
        return {"file": _saved_array(np.asarray(value), folder), "name": "array"}
    return [_as_json(item, "", folder) for item in value]


def _saved_function(function: Any, folder: Path) -> str:
    """Pickle a user's measurement function into `folder`, and return it as `file:function`.

    Unless it comes from an installed package, its code is pickled too, so that an edit changes the
    file's name. `sys.path` is saved with it, so that a job can find the modules that it imports.
    """
    import cloudpickle

    module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
    by_value = module and "site-packages" not in str(getattr(module, "__file__", "site-packages"))
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise ConfigError(
            f"measure: {name_of(function)} cannot be handed to a job: {error}. Put it in a file"
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    path = folder / (hashlib.sha256(pickled).hexdigest()[:20] + PICKLED)
    with replacing(path) as temporary:
        temporary.write_bytes(cloudpickle.dumps((list(map(os.path.abspath, sys.path)), pickled)))
    return f"{path}:{name_of(function)}"


def _saved_graphs(value: Any, folder: Path) -> Any:
    """Save the edges of each graph in the key `graph`, and return a value that names the files."""

    def saved(graph: Graph) -> dict[str, Any]:
        edges = _saved_array(graph.edges.values, folder)
        labels = _saved_array(np.array(list(map(str, graph.labels))), folder)
        return {"edges": edges, "nodes": graph.nodes, "labels": labels, "name": graph.name}

    graphs = read_graphs(value)
    return list(map(saved, graphs)) if isinstance(graphs, tuple) else saved(graphs)


def _saved_if_array(value: Any, folder: Path) -> Any:
    """Save a map or mask that is an array, and return its path. Convert any other value to JSON."""
    return (
        _saved_array(np.asarray(value), folder) if is_list(value) else _as_json(value, "", folder)
    )


def _saved_array(array: np.ndarray, folder: Path) -> str:
    """Save an array in `folder` as a .npy file named by its content's hash, and return the path."""
    digest = hashlib.sha256(array.tobytes()).hexdigest()
    path = folder / f"{fingerprint([digest, array.shape, array.dtype.str])}.npy"
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, array)
    return str(path)
