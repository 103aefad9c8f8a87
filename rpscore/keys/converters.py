"""The kinds of value in a config, from whatever was typed. Each raises ValueError with a cause."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from rpscore._rounding import tidy
from rpscore.formulas.formula import GREEK, Formula, parse_formula
from rpscore.formulas.names import as_spelt_in, composed
from rpscore.keys.hints import unknown_with_hint

MAX_POINTS = 100_000
_SMALLEST, _LARGEST = 1e-30, 1e30
Converter = Callable[[Any], Any]


def shown(value: Any) -> str:
    """A value, briefly, for a message."""
    if isinstance(value, Mapping | list | tuple):
        return "a set of keys" if isinstance(value, Mapping) else "a list"
    return "nothing" if value is None else repr(value)[:80]


def text(value: Any) -> str:
    """Not empty, and without the spaces round it."""
    if isinstance(value, bool) or not isinstance(value, str | Real) or not str(value).strip():
        raise ValueError(f"expected text, found {shown(value)}")
    return str(value).strip()


def name_text(value: Any) -> str:
    """The name of a species or a parameter, however its accents were encoded."""
    return composed(text(value))


def path_text(value: Any) -> str:
    """Text, or a path from Python."""
    return os.fspath(value) if isinstance(value, os.PathLike) else text(value)


@dataclass(frozen=True)
class Deferred:
    """A formula that has a value only at a grid point, and the converter that will check that."""

    formula: Formula
    convert: Converter


@dataclass(frozen=True)
class TimesSmallN(Deferred):
    """A time such as `10*n`. It is a formula if the sweep has an n, and otherwise `of_sites`."""

    of_sites: str  # such as '10N'
    is_formula: bool  # as `10*n` and `n` are, but not `10n`


@dataclass(frozen=True)
class Compound:
    """A value that is made of several numbers, any of which may be a formula."""

    kind: str
    numbers: tuple

    @property
    def name(self) -> str:
        """For a table, or an axis."""
        texts = [
            own.formula.text if isinstance(own, Deferred) else f"{own:g}" for own in self.numbers
        ]
        return " x ".join(texts) if self.kind == "shape" else " ".join([self.kind, *texts])


def _formula_in(value: Any) -> Formula | None:
    """If `value` is text that is not a plain number."""
    if not isinstance(value, str):
        return None
    written = value.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", written):
        raise ValueError(
            f"{written!r} has a comma: write a decimal point, not a decimal comma, or a [list]"
        )
    try:
        _as_float(written)
    except ValueError:
        return parse_formula(written)
    return None


def _as_float(value: Any) -> float:
    if isinstance(value, str):
        value = re.sub(r"(?i)^([-+]?)\.(nan|inf)$", r"\1\2", value.strip().replace("−", "-"))
    try:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise ValueError
        return float(value)
    except (ValueError, OverflowError):
        hint = ". To sweep it, use a name from `parameters`" * is_list(value)
        raise ValueError(f"expected a number, found {shown(value)}{hint}") from None


def _no_names(name: str) -> float:
    raise ValueError(f"expected a number, or a formula without names, found {name!r}")


def signed(value: Any) -> float:
    """A finite number, or a formula of numbers alone."""
    formula = _formula_in(value)
    converted = formula.value(_no_names) if formula else _as_float(value)
    if not math.isfinite(converted):
        found = "NaN" if math.isnan(converted) else "infinity"
        raise ValueError(f"must be a finite number, not {found}")
    if converted and not _SMALLEST <= abs(converted) <= _LARGEST:
        raise ValueError(f"must be 0 or lie between {_SMALLEST:g} and {_LARGEST:g}, but is {value}")
    return tidy(converted)


def number(value: Any) -> float:
    """Not negative, as every number but a free parameter must be."""
    if (converted := signed(value)) < 0:
        raise ValueError(f"must not be negative, but is {converted:g}")
    return converted


def or_formula(convert: Converter) -> Converter:
    """Lets a formula with names stand for the number."""

    def convert_or_defer(value: Any) -> Any:
        formula = _formula_in(value)
        return Deferred(formula, convert) if formula and not formula.is_constant else convert(value)

    return convert_or_defer


def positive(value: Any) -> float:
    """A number that is not 0."""
    if (converted := number(value)) == 0:
        raise ValueError("must be greater than 0")
    return converted


def share(value: Any) -> float:
    """A number from 0 to 1."""
    if (converted := number(value)) > 1:
        raise ValueError(f"is a share, so at most 1, not {converted:g}")
    return converted


def whole(least: int, most: int) -> Callable[[Any], int]:
    """A whole number within bounds. Long ones keep all their digits."""
    return partial(_whole, least, most)


def _whole(least: int, most: int, value: Any) -> int:
    converted = number(value)
    if converted != int(converted):
        raise ValueError(f"must be a whole number, not {converted:.12g}")
    all_digits = isinstance(value, Integral) or str(value).strip().isdecimal()
    exact = int(value) if all_digits else int(converted)
    if exact < least:
        raise ValueError(f"must be at least {least}, not {exact}")
    if exact > most:
        raise ValueError(f"must be at most {most:,}, not {exact:,}")
    return exact


def flag(value: Any) -> bool:
    """True or false, in any of YAML's spellings."""
    true, false = ["true", "yes", "on"], ["false", "no", "off"]
    return choice("value", true + false)(str(value)) in true


def choice(kind: str, options: Iterable[str]) -> Callable[[Any], str]:
    """One of `options`, in any letter case, and with - or a space for _."""

    def convert(value: Any) -> str:
        name = re.sub(r"[-\s]", "_", text(value).lower())
        if name not in options:
            raise ValueError(unknown_with_hint(kind, text(value), options))
        return name

    return convert


def duration(value: Any) -> float | str | Deferred:
    """A number, a formula, or a multiple of the sites, which stays text such as '10N'."""
    multiple_of_sites = r"\s*([\d.,]*(?:(?<=[\d.])[eE][-+]?\d+)?)\s*(\*?)\s*([Nn])\s*"
    if isinstance(value, str) and (match := re.fullmatch(multiple_of_sites, value)):
        factor = f"{number(match[1] or 1):.12g}"
        if match[3] == "N":
            return f"{factor}N"
        formula = parse_formula("n" if factor == "1" else f"{factor}*n")
        return TimesSmallN(formula, number, f"{factor}N", bool(match[2] or not match[1]))
    return or_formula(number)(value)


def named_keys(given: Any, known: Iterable[str], kind: str = "key") -> dict[str, Any]:
    """Keys in their proper spelling. Greek letters and another case do, where one key fits."""
    if not isinstance(given, Mapping):
        raise ValueError(f"expected a set of keys, found {shown(given)}")
    found: dict[str, Any] = {}
    for typed, value in given.items():
        name = as_spelt_in(known, composed(str(typed).strip()))
        name = name if name in known else GREEK.get(name.lower(), name)
        if name == "d" and "dim" in known and "d" not in known:
            raise ValueError(
                "the key 'd' is ambiguous:"
                " write D for the diffusion constant, or dim for the dimension"
            )
        fits = [name] if name in known else [key for key in known if key.lower() == name.lower()]
        if len(fits) != 1:
            raise ValueError(unknown_with_hint(kind, name, known))
        if fits[0] in found:
            raise ValueError(f"duplicate {kind} {fits[0]!r}, given again as {typed!r}")
        found[fits[0]] = value
    return found


def by_name(convert: Converter) -> Callable[[Any], dict[str, Any]]:
    """Names of the user's choosing, each with a value."""

    def convert_all(given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise ValueError(f"expected names with values, found {shown(given)}")
        found = {}
        for name, value in given.items():
            if (spelling := composed(str(name))) in found:
                raise ValueError(f"{spelling!r} is given twice")
            try:
                found[spelling] = convert(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return found

    return convert_all


def is_list(value: Any) -> bool:
    """Whether it is a list, or anything that serves as one in Python."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def listed(convert: Converter) -> Callable[[Any], tuple]:
    """One value or several, as a tuple without repeats."""

    def convert_all(value: Any) -> tuple:
        if is_list(value) and not len(value):
            raise ValueError("the list is empty")
        return tuple(dict.fromkeys(map(convert, value if is_list(value) else [value])))

    return convert_all


def swept(convert: Converter, rounded: bool = False) -> Converter:
    """A value stays a value. A list or a range becomes an axis: a tuple, with numbers in order."""

    def convert_axis(value: Any) -> Any:
        if isinstance(value, Mapping):
            value = _range(value).round().tolist() if rounded else _range(value).tolist()
        if not is_list(value):
            return convert(value)
        values = listed(convert)(value)
        return tuple(sorted(values)) if all(isinstance(own, Real) for own in values) else values

    return convert_axis


def swept_number(convert: Converter, rounded: bool = False) -> Converter:
    """Numbers or formulas that can be swept. `rounded` makes those of a range whole."""
    return swept(or_formula(convert), rounded)


def _range(given: Mapping) -> np.ndarray:
    keys = named_keys(given, ["from", "to", "points", "spacing"])
    if missing := [key for key in ("from", "to", "points") if key not in keys]:
        raise ValueError(f"a range needs from, to and points: {missing[0]!r} is missing")
    converters: dict[str, Converter] = {
        "from": signed,
        "to": signed,
        "points": whole(1, MAX_POINTS),
        "spacing": choice("spacing", ["linear", "log"]),
    }
    for key, convert in converters.items():
        try:
            keys[key] = convert(keys.get(key, "linear"))
        except ValueError as error:
            raise ValueError(f"the range's {key!r}: {error}") from None
    if keys["spacing"] == "log" and keys["from"] * keys["to"] <= 0:
        raise ValueError("a range with log spacing cannot include 0")
    spaced = np.geomspace if keys["spacing"] == "log" else np.linspace
    return spaced(keys["from"], keys["to"], keys["points"])
