"""The forms that the key `start` can take."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rpscore.formats.arrays import SUFFIXES, array_in_file, as_numbers, label_of_colour
from rpscore.formulas.names import composed
from rpscore.keys.converters import (
    choice,
    is_list,
    named_keys,
    path_text,
    text,
)
from rpscore.starts.frames import UNSTATED
from rpscore.starts.start import START_KINDS

_ARRAY_KEYS = ("file", "array", "empty", "species")


def named_kinds() -> list[str]:
    """List the kinds of start that a config can ask for by name."""
    return sorted(name for name, kind in START_KINDS.items() if not kind.is_users_array)


@dataclass(frozen=True)
class StartKind:
    """A start that the config names by its kind, before the game and the space are known."""

    kind: str
    name: str  # for tables and figures
    options: tuple[tuple[str, Any], ...] = ()  # such as a disc's radius, which may be a formula


@dataclass(frozen=True, eq=False)
class StartArray:
    """A starting state as the user gave it, with what they said of its labels."""

    values: np.ndarray
    name: str
    empty: Any = UNSTATED
    species: list[Any] | None = None


GivenStart = StartKind | StartArray


def read_starts(value: Any) -> GivenStart | tuple[GivenStart, ...]:
    """One start, or a list of them to sweep. Any other list is an array."""
    if isinstance(value, list | tuple) and any(map(names_a_start, value)):
        return tuple(map(_read_start, value))
    return _read_start(value)


def names_a_start(item: Any) -> bool:
    """Whether an item of a list is a start, and not a row or a cell of an array."""
    if isinstance(item, str):
        return len(item) > 2 and as_numbers(np.array(item)).dtype.kind == "U"
    return isinstance(item, Mapping | Path)


def _read_start(value: Any) -> GivenStart:
    if not isinstance(value, Mapping):
        is_array = is_list(value) or path_text(value).lower().endswith(SUFFIXES)
        value = {"file" if is_array else "kind": value}
    options = {option: None for kind in START_KINDS.values() for option in kind.options}
    keys = named_keys(value, ["kind", *options, *_ARRAY_KEYS, "name"])
    if sum(key in keys for key in ("kind", "file", "array")) != 1:
        raise ValueError("give one of `kind`, `file` and `array`")
    return _kind(keys) if "kind" in keys else _array(keys)


def _kind(keys: dict[str, Any]) -> StartKind:
    """Read a start that is named by its `kind`, with the options that this kind takes."""
    files = [f"<file>{suffix}" for suffix in SUFFIXES]
    if (name := choice("start", [*named_kinds(), *files])(keys["kind"])) in files:
        raise ValueError(f"replace {name} with the name of your file")
    kind = START_KINDS[name]
    if misplaced := sorted(set(keys) - {"kind", "name", *kind.options}):
        raise ValueError(f"{name} takes no {misplaced[0]}")
    options = {key: convert(keys[key]) for key, convert in kind.options.items() if key in keys}
    return StartKind(name, text(keys.get("name", kind.label(options))), tuple(options.items()))


def _array(keys: dict[str, Any]) -> StartArray:
    if misplaced := sorted(set(keys) - {*_ARRAY_KEYS, "name"}):
        raise ValueError(f"an array takes no {misplaced[0]}")
    given = keys.get("file", keys.get("array"))
    name = "array" if is_list(given) else path_text(given)
    values = as_numbers(np.asarray(given)) if is_list(given) else array_in_file(name)

    def label(written: Any) -> Any:
        if values.dtype.kind != "U":
            return as_numbers(np.array(written)).item()
        return (
            label_of_colour(written)
            if name.lower().endswith(".png")
            else composed(str(written or ""))
        )

    empty = keys.get("empty", UNSTATED)
    if empty is not UNSTATED:
        empty = None if str(empty).lower() == "none" else label(empty)
    if "species" in keys and not is_list(keys["species"]):
        raise ValueError("`species` is a list of the array's labels")
    species = list(map(label, keys["species"])) if "species" in keys else None
    return StartArray(values, text(keys.get("name", name)), empty, species)
