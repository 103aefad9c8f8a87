"""Finds the config that a run of Snakemake is about."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rpscore._files import bundled
from rpscore.sweep.reading import read_config

CONFIG_VARIABLE = "RPSCORE_CONFIG"  # names a file without Snakemake reading it first, which fails on UTF-16
BUNDLED_CONFIGS = {"paper": "config.yaml", "quick": "quick.yaml", "large": "large.yaml"}


def config_path(name: str) -> Path:
    """A file, or else the name of a bundled config."""
    return (
        bundled("config", BUNDLED_CONFIGS[name]) if name in BUNDLED_CONFIGS and not Path(name).is_file() else Path(name)
    )


def chosen_config(
    config: Mapping[str, Any], from_command_line: Mapping[str, Any], files: Sequence[Path], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], str]:
    """The config, and where it is from. Files are read anew, because Snakemake's reader lets mistakes through.

    `config` is Snakemake's. Where it is not the command line's, a workflow that imports this one has supplied it.
    """
    if config != from_command_line:
        return dict(config), "module"
    if "sweeps" in overrides and not files:
        return dict(overrides), "command line"
    paths = list(files) or [config_path(os.environ.get(CONFIG_VARIABLE) or "paper")]
    merged: dict[str, Any] = {}
    for part in [*map(read_config, map(Path, paths)), overrides]:
        merged = {key: value for key, value in merged.items() if key.lower() not in map(str.lower, part)} | dict(part)
    return merged, str(Path(paths[0]).resolve())
