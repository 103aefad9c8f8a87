"""Reads the key `start`, which names a kind of start, a file or an array, or a list of them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rpscore.formats.file_format import names_a_file
from rpscore.formats.file_options import GRID_OPTIONS, FileOptions
from rpscore.formats.grids import GridReadings, as_numbers, read_grid
from rpscore.keys.converters import choice, is_list, named_keys, text
from rpscore.starts.frames import UNSTATED
from rpscore.starts.start import START_KINDS

_LABEL_KEYS = "empty", "species"
_ANY_FILE = "the name of a file"


@dataclass(frozen=True)
class NamedStart:
    """A start that the config names by its kind, before the game and the space are known."""

    kind: str
    name: str  # for tables and figures
    options: tuple[tuple[str, Any], ...] = ()  # such as a disc's radius, which may be a formula


@dataclass(frozen=True, eq=False)
class StartArray:
    """A start that the user gave as a file or an array, with what they said of its labels."""

    readings: GridReadings
    name: str  # for tables and figures
    file: FileOptions | None = None
    empty: Any = UNSTATED  # the label of an empty site, as it was typed
    species: list[Any] | None = None  # the labels of the species, as they were typed

    @property
    def values(self) -> np.ndarray:
        """The array in its likeliest reading."""
        return self.readings.arrays[0]


def named_kinds() -> list[str]:
    """List the kinds of start that a config can ask for by name."""
    return sorted(name for name, kind in START_KINDS.items() if not kind.is_users_array)


def read_starts(value: Any) -> NamedStart | StartArray | tuple[NamedStart | StartArray, ...]:
    """Convert the key `start` to one start, or to a tuple of starts to sweep over.

    A list in which no item names a start is one array.
    """
    if isinstance(value, list | tuple) and any(map(names_a_start, value)):
        return tuple(map(_read_start, value))
    return _read_start(value)


def names_a_start(item: Any) -> bool:
    """Whether an item of a list is a whole start, and not a row or a cell of an array."""
    if isinstance(item, str):
        return len(item) > 2 and as_numbers(np.array(item)).dtype.kind == "U"
    return isinstance(item, Mapping | os.PathLike)


def _read_start(value: Any) -> NamedStart | StartArray:
    """Convert one start: the name of a kind or of a file, an array, or a mapping of keys."""
    if not isinstance(value, Mapping):
        value = {"file" if is_list(value) or names_a_file(value) else "kind": value}
    options = dict.fromkeys(option for kind in START_KINDS.values() for option in kind.options)
    keys = named_keys(value, ["kind", *options, "array", *GRID_OPTIONS, *_LABEL_KEYS, "name"])
    if sum(key in keys for key in ("kind", "file", "array")) != 1:
        raise ValueError("give one of `kind`, `file` and `array`")
    return _named_start(keys) if "kind" in keys else _start_array(keys)


def _named_start(keys: dict[str, Any]) -> NamedStart:
    """Convert the keys of a start that names its `kind`, with the options that this kind takes."""
    kind = START_KINDS[choice("start", [*named_kinds(), _ANY_FILE])(keys["kind"])]
    if misplaced := sorted(set(keys) - {"kind", "name", *kind.options}):
        raise ValueError(f"{kind.kind} takes no {misplaced[0]}")
    options = {key: convert(keys[key]) for key, convert in kind.options.items() if key in keys}
    name = text(keys.get("name", kind.label(options)))
    return NamedStart(kind.kind, name, tuple(options.items()))


def _start_array(keys: dict[str, Any]) -> StartArray:
    """Convert the keys of a start that gives a `file` or an `array`, and read the file."""
    source = keys.pop("array") if "array" in keys else keys.pop("file")
    allowed = {"name", *_LABEL_KEYS, *(() if is_list(source) else GRID_OPTIONS)}
    if misplaced := sorted(set(keys) - allowed):
        raise ValueError(f"an array takes no {misplaced[0]}")
    if "species" in keys and not is_list(keys["species"]):
        raise ValueError("`species` is a list of the array's labels")
    if is_list(source):
        file, readings = None, GridReadings([as_numbers(np.asarray(source))])
    else:
        how_to_read = {key: keys[key] for key in keys if key in GRID_OPTIONS}
        file = FileOptions.of({"file": source} | how_to_read, GRID_OPTIONS)
        readings = read_grid(file, of_numbers=False)
    name = text(keys.get("name", file.file if file else "array"))
    species = list(keys["species"]) if "species" in keys else None
    return StartArray(readings, name, file, keys.get("empty", UNSTATED), species)
