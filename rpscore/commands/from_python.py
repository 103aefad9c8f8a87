"""A config from Python, as files that the workflow can read."""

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


def saved_config(config: Mapping[str, Any]) -> Path:
    """A config from Python, checked, as a file in its results folder with its arrays beside it."""
    given = _without_none(config)
    keys = validated(ConfigKeys, given)
    home = Folder(keys.results).work / "configs"
    # Configs with other sweeps count as other configs, so they do not withdraw each other's tables.
    path = home / f"{fingerprint(sorted(keys.sweeps))}.json"
    with replacing(path) as aside:
        aside.write_text(json.dumps(_as_json(given, "", home), ensure_ascii=False), "utf-8")
    return path


def _without_none(value: Any) -> Any:
    """In Python, None stands for a key's default. Only to `empty` does it mean something else."""
    if not isinstance(value, Mapping):
        return value
    return {
        key: _without_none(own) for key, own in value.items() if own is not None or key == "empty"
    }


def _as_json(value: Any, key: str, home: Path) -> Any:
    if callable(value) and key != "graph":
        return _saved_function(value, home)
    if key == "graph":
        return _saved_graphs(value, home)
    if key == "maps":
        return {name: _saved_if_array(own, home) for name, own in value.items()}
    if key == "removed" and isinstance(converted(key, value), HashedArray):
        return _saved_if_array(value, home)
    if hasattr(value, "columns") or (key == "matrix" and hasattr(value, "ndim")):
        value = read_points(value) if key == "points" else matrix_cells(value)
    if isinstance(value, Mapping):
        free_names = key in ("sweeps", "rates", "parameters", "densities", "schedules", "groups")
        free_names = free_names or key in ("claims", "at")
        return {
            str(name): _as_json(own, "" if free_names else str(name).lower(), home)
            for name, own in value.items()
        }
    if not is_list(value):
        value = value.item() if isinstance(value, np.generic) else value
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    if key == "array":
        return _saved_array(np.asarray(value), home)
    if key == "start" and not (isinstance(value, list | tuple) and any(map(names_a_start, value))):
        return {"file": _saved_array(np.asarray(value), home), "name": "array"}
    return [_as_json(own, "", home) for own in value]


def _saved_function(function: Any, home: Path) -> str:
    """With its code, so that an edit shows, and with the folders that its imports come from."""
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
    path = home / (hashlib.sha256(pickled).hexdigest()[:20] + PICKLED)
    with replacing(path) as aside:
        aside.write_bytes(cloudpickle.dumps((list(map(os.path.abspath, sys.path)), pickled)))
    return f"{path}:{name_of(function)}"


def _saved_graphs(value: Any, home: Path) -> Any:
    def saved(graph: Graph) -> dict[str, Any]:
        edges = _saved_array(graph.edges.values, home)
        return {"edges": edges, "nodes": graph.nodes, "name": graph.name}

    graphs = read_graphs(value)
    return list(map(saved, graphs)) if isinstance(graphs, tuple) else saved(graphs)


def _saved_if_array(value: Any, home: Path) -> Any:
    return _saved_array(np.asarray(value), home) if is_list(value) else _as_json(value, "", home)


def _saved_array(array: np.ndarray, home: Path) -> str:
    content = hashlib.sha256(array.tobytes()).hexdigest()
    path = home / f"{fingerprint([content, array.shape, array.dtype.str])}.npy"
    with replacing(path) as aside, aside.open("wb") as file:
        np.save(file, array)
    return str(path)
