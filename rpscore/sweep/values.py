"""The kinds of value in a config, converted from whatever was typed. Each raises ValueError with the cause."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from rpscore.errors import unknown
from rpscore.model.point import tidy
from rpscore.model.rules import GREEK

MAX_POINTS = 100_000
_SMALLEST, _LARGEST = 1e-30, 1e30


def shown(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a set of keys" if isinstance(value, Mapping) else "a list"
    return "nothing" if value is None else repr(value)[:80]


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real) or not str(value).strip():
        raise ValueError(f"expected text, found {shown(value)}")
    return str(value).strip()


def number(value: Any) -> float:
    """Finite and not negative, as every number in a config is."""
    if isinstance(value, str):
        value = value.strip().replace("−", "-")
        if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", value):
            raise ValueError(f"{value!r} has a comma: write a decimal point, not a decimal comma, or a [list]")
        value = re.sub(r"(?i)^([-+]?)\.(nan|inf)$", r"\1\2", value)
    try:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise ValueError
        converted = float(value)
    except (ValueError, OverflowError):
        raise ValueError(f"expected a number, found {shown(value)}") from None
    if not math.isfinite(converted):
        raise ValueError(f"must be a finite number, not {'NaN' if math.isnan(converted) else 'infinity'}")
    if converted < 0:
        raise ValueError(f"must not be negative, but is {value}")
    if converted and not _SMALLEST <= converted <= _LARGEST:
        raise ValueError(f"must be 0 or lie between {_SMALLEST:g} and {_LARGEST:g}, but is {value}")
    return tidy(converted)


def positive(value: Any) -> float:
    if (converted := number(value)) == 0:
        raise ValueError("must be greater than 0")
    return converted


def whole(least: int, most: int) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        converted = number(value)
        if converted != int(converted):
            raise ValueError(f"must be a whole number, not {value}")
        exact = int(value) if isinstance(value, Integral) or str(value).strip().isdecimal() else int(converted)
        if not least <= exact <= most:
            raise ValueError(f"must be {f'at least {least}' if exact < least else f'at most {most:,}'}, not {value}")
        return exact

    return convert


def flag(value: Any) -> bool:
    return choice("value", ["true", "yes", "on", "false", "no", "off"])(str(value)) in ("true", "yes", "on")


def choice(kind: str, options: Iterable[str]) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        name = re.sub(r"[-\s]", "_", text(value).lower())
        if name not in options:
            raise ValueError(unknown(kind, text(value), options))
        return name

    return convert


def duration(value: Any) -> float | str:
    """A number, or a multiple of the number of sites, which stays text such as '10N'."""
    if isinstance(value, str) and (match := re.fullmatch(r"\s*([\d.,eE+-]*)\s*\*?\s*[Nn]\s*", value)):
        return f"{number(match[1] or 1):.12g}N"
    return number(value)


def named_keys(given: Any, known: Iterable[str], kind: str = "key") -> dict[str, Any]:
    """Keys in their proper spelling. Greek letters and another letter case are accepted where one key fits."""
    if not isinstance(given, Mapping):
        raise ValueError(f"expected a set of keys, found {shown(given)}")
    found: dict[str, Any] = {}
    for typed, value in given.items():
        name = GREEK.get(str(typed).strip().lower(), str(typed).strip())
        if name == "d" and "dim" in known:
            raise ValueError("the key 'd' is ambiguous: write D for the diffusion constant, or dim for the dimension")
        fits = [name] if name in known else [key for key in known if key.lower() == name.lower()]
        if len(fits) != 1:
            raise ValueError(unknown(kind, name, known))
        if fits[0] in found:
            raise ValueError(f"duplicate {kind} {fits[0]!r}, given again as {typed!r}")
        found[fits[0]] = value
    return found


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def listed(convert: Callable[[Any], Any]) -> Callable[[Any], tuple]:
    """One value or several, as a tuple without repeats."""

    def convert_all(value: Any) -> tuple:
        if is_list(value) and not len(value):
            raise ValueError("the list is empty")
        return tuple(dict.fromkeys(map(convert, value if is_list(value) else [value])))

    return convert_all


def swept(convert: Callable[[Any], Any], rounded: bool = False) -> Callable[[Any], Any]:
    """A value stays a value. A list or a range becomes a tuple, an axis of the sweep, with numbers in order."""

    def convert_axis(value: Any) -> Any:
        if isinstance(value, Mapping):
            value = _range(value).round().tolist() if rounded else _range(value).tolist()
        if not is_list(value):
            return convert(value)
        values = listed(convert)(value)
        return values if any(isinstance(item, str) for item in values) else tuple(sorted(values))

    return convert_axis


def _range(given: Mapping) -> np.ndarray:
    keys = named_keys(given, ["from", "to", "points", "spacing"])
    if missing := [key for key in ("from", "to", "points") if key not in keys]:
        raise ValueError(f"a range needs from, to and points: {missing[0]!r} is missing")
    converters = {"from": number, "to": number, "points": whole(1, MAX_POINTS)}
    for key, convert in (converters | {"spacing": choice("spacing", ["linear", "log"])}).items():
        try:
            keys[key] = convert(keys.get(key, "linear"))
        except ValueError as error:
            raise ValueError(f"the range's {key!r}: {error}") from None
    if keys["spacing"] == "log" and not (keys["from"] and keys["to"]):
        raise ValueError("a range with log spacing cannot include 0")
    return (np.geomspace if keys["spacing"] == "log" else np.linspace)(keys["from"], keys["to"], keys["points"])
