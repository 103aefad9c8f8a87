"""Writes the config of a running simulation, with which `rpscore run` repeats it."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import yaml

from rpscore.errors import ConfigError
from rpscore.formats.file_format import names_a_file
from rpscore.formats.named_files import files_beside, located
from rpscore.games.matrices import matrix_cells
from rpscore.keys.converters import is_list
from rpscore.spaces.graphs import read_graphs
from rpscore.viewer.setups import Setup

_MAX_INLINE_VALUES = 10_000  # A larger array or graph is left for the user to save as a file.
_KEYS_WITH_FILES = "game", "start", "graph", "maps", "removed"
_KEYS_LEFT_OUT = "measure", "transient"  # They do not change the state, and may need a longer run.


class _NeedsFile(Exception):
    """A value from Python cannot be written into a config."""


def config_text(setup: Setup) -> str:
    """Return a config in YAML that runs the simulation from t = 0 to now, at its present rates.

    Comments say where that would not give the state on the screen.
    """
    simulation, sweep, comments = setup.simulation, {}, []
    for key, value in simulation.keys.items():
        if key in _KEYS_LEFT_OUT:
            continue
        try:
            with files_beside(setup.config):
                sweep[key] = _value_of_key(key, value)
        except _NeedsFile:
            sweep[key] = f"{key}.npy"
            comments.append(f"`{key}` was given from Python. Save it as a file, and name that.")
    if simulation.changes:
        last, _ = simulation.changes[-1]
        comments.append(f"Rates were changed on the way, last at t = {last:g}. This config")
        comments.append("has the present rates from the start, so it ends in another state.")
    if not simulation.time:
        comments.append("The simulation has not begun, so this config runs it for a short time.")
    sweep |= {"time": _plain(simulation.time or 1), "frames": 1}
    # A folder of its own keeps the run from replacing the report of the config that is viewed.
    config = {"results": "results/viewed", "seed": simulation.seed, "sweeps": {"viewed": sweep}}
    text = yaml.dump(config, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
    return "".join(f"# {comment}\n" for comment in comments) + text


class _Dumper(yaml.SafeDumper):
    """Writes a list of numbers on one line, and each reaction on a line of its own."""

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        """Represent a list, in brackets unless it holds text with spaces."""
        is_long = any(" " in item for item in data if isinstance(item, str))
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=not is_long)

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Represent text. A number that a config file gave as text gets no quotes."""
        tag = self.resolve(yaml.ScalarNode, data, (True, False))
        is_number = tag.endswith((":int", ":float"))
        return self.represent_scalar(tag if is_number else "tag:yaml.org,2002:str", data)


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(str, _Dumper.represent_str)


def _value_of_key(key: str, value: Any) -> Any:
    """Convert the value of a sweep's key to lists, dicts, numbers and text."""
    if key == "graph" and not (names_a_file(value) or isinstance(value, str)):
        graph: Any = read_graphs(value)
        return {"edges": _plain(graph.edges.values), "nodes": graph.nodes}
    return _plain(value, may_name_files=key in _KEYS_WITH_FILES)


def _plain(value: Any, may_name_files: bool = False) -> Any:
    """Convert a value to what YAML can hold. A file gets its full path, to be found anywhere."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if may_name_files and isinstance(value, str) and names_a_file(value):
        with suppress(ConfigError):
            return str(located(value).absolute())
    if hasattr(value, "data_vars") or getattr(value, "size", 0) > _MAX_INLINE_VALUES:
        raise _NeedsFile
    if hasattr(value, "columns"):
        return _plain(matrix_cells(value))
    if isinstance(value, Mapping):
        return {str(name): _plain(item, may_name_files) for name, item in value.items()}
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if is_list(value):
        return [_plain(item, may_name_files) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise _NeedsFile
