"""The forms that the key `start` can take."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rpscore.formats.arrays import SUFFIXES, array_in_file, as_numbers, label_of_colour
from rpscore.formulas.names import composed
from rpscore.keys.converters import (
    Deferred,
    choice,
    is_list,
    name_text,
    named_keys,
    or_formula,
    path_text,
    positive,
    text,
)
from rpscore.starts.frames import UNSTATED
from rpscore.starts.prepared import CENTRED_KINDS, DIVIDED_KINDS, USUAL_RADIUS
from rpscore.starts.start import PERTURBED_KINDS

START_KINDS = ("fixed_point", *PERTURBED_KINDS, "equal", *DIVIDED_KINDS, *CENTRED_KINDS)


@dataclass(frozen=True)
class StartKind:
    """A named kind of start. `of` and `radius` say what a disc or a single individual is."""

    kind: str
    name: str
    of: str | None = None
    radius: float | Deferred = USUAL_RADIUS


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
    keys = named_keys(value, ["kind", "of", "radius", "file", "array", "empty", "species", "name"])
    if sum(key in keys for key in ("kind", "file", "array")) != 1:
        raise ValueError("give one of `kind`, `file` and `array`")
    return _kind(keys) if "kind" in keys else _array(keys)


def _kind(keys: dict[str, Any]) -> StartKind:
    files = [f"<file>{suffix}" for suffix in SUFFIXES]
    kind = choice("start", [*START_KINDS, *files])(keys["kind"])
    allowed = {"disc": {"of", "radius"}, "single": {"of"}}.get(kind, set()) | {"kind", "name"}
    if kind in files or (misplaced := sorted(set(keys) - allowed)):
        raise ValueError(f"{kind} takes no {misplaced[0] if kind not in files else 'such name'}")
    of = name_text(keys["of"]) if "of" in keys else None
    radius = or_formula(_radius)(keys.get("radius", USUAL_RADIUS))
    return StartKind(kind, text(keys.get("name", f"{kind} of {of}" if of else kind)), of, radius)


def _radius(value: Any) -> float:
    if (radius := positive(value)) > 0.5:
        raise ValueError(f"a radius is in units of the side, so at most 0.5, not {radius:g}")
    return radius


def _array(keys: dict[str, Any]) -> StartArray:
    if misplaced := sorted({"of", "radius"} & set(keys)):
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
