"""Finds a file that a config names: in the working directory, or else beside the config."""

import filecmp
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rpscore.errors import ConfigError

_CONFIG_FOLDER: ContextVar[Path | None] = ContextVar("config_folder", default=None)


@contextmanager
def files_beside(config: Path | None) -> Iterator[None]:
    """Within the block, `located` also looks in the folder of this config file."""
    token = _CONFIG_FOLDER.set(config and config.parent)
    try:
        yield
    finally:
        _CONFIG_FOLDER.reset(token)


def located(name: str) -> Path:
    """Find a file that a config names, in the working directory or else beside the config.

    If it is in neither place, a `ConfigError` says where it was looked for.
    """
    path, folder = Path(os.path.expanduser(name)), _CONFIG_FOLDER.get()
    if path.is_absolute():
        return path
    beside = folder / path if folder and folder != Path.cwd() else None
    if not _is_missing(path):
        if beside and _differ(path, beside):
            warnings.warn(
                f"{name} is read from the working directory, {Path.cwd()}. The file of that name"
                f" beside the config, {beside}, is different",
                stacklevel=2,
            )
        return path
    if beside and not _is_missing(beside):
        return beside
    also = f", and then from the config's folder, {folder}" if beside else ""
    raise ConfigError(
        f"cannot read {name}: No such file. A relative path counts from the working directory,"
        f" {Path.cwd()}{also}"
    )


def _is_missing(path: Path) -> bool:
    """Whether a path does not exist. Other errors of the system are left to the file's reader."""
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _differ(one: Path, other: Path) -> bool:
    """Whether two paths are both readable files, and differ in their content."""
    try:
        return one.is_file() and other.is_file() and not filecmp.cmp(one, other, shallow=False)
    except OSError:
        return False
