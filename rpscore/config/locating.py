"""Finds the config that a command, or a run of Snakemake, is about."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rpscore.config.bundled_configs import bundled_configs
from rpscore.config.reading import read_config
from rpscore.errors import ConfigError, unknown

# This variable names a config file without Snakemake reading it first, which fails on UTF-16.
CONFIG_VARIABLE = "RPSCORE_CONFIG"


class ChosenConfig(NamedTuple):
    """The content of a config, and its source: a path, "module" or "command line"."""

    content: dict[str, Any]
    source: str


def config_path(name: str) -> Path:
    """Return the path of the config that a user names: a file, or else a bundled config."""
    if Path(name).is_file() or not name.isidentifier():
        return Path(name)
    if name not in (configs := bundled_configs()):
        if Path(name).exists():
            return Path(name)
        raise ConfigError(f"no such file, and {unknown('study', name, configs)}")
    return configs[name]


def chosen_config(
    config: Mapping[str, Any],
    from_command_line: Mapping[str, Any],
    files: Sequence[Path],
    overrides: Mapping[str, Any],
) -> ChosenConfig:
    """Return the config for a run of Snakemake, merged from its `files` and the user's `overrides`.

    The files are read anew, because Snakemake's reader lets mistakes through. `config` is what
    Snakemake has read. If it differs from the command line's, a workflow that imports ours has
    supplied it, and it is used as it is.
    """
    if config != from_command_line:
        return ChosenConfig(dict(config), "module")
    if "sweeps" in overrides and not files:
        return ChosenConfig(dict(overrides), "command line")
    paths = list(map(Path, files)) or [config_path(os.environ.get(CONFIG_VARIABLE) or "paper")]
    merged: dict[str, Any] = {}
    for part in [*map(read_config, paths), overrides]:
        replaced = {key.lower() for key in part}
        merged = {key: value for key, value in merged.items() if key.lower() not in replaced}
        merged |= part
    return ChosenConfig(merged, str(paths[0].resolve()))
