"""Converters, which turn whatever was typed in a config into a checked value.

Each raises ValueError with the cause, and its caller adds the name of the key.
"""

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
from rpscore.errors import ConfigError
from rpscore.formulas.formula import GREEK, Formula, parse_formula
from rpscore.formulas.names import as_spelt_in, composed
from rpscore.keys.hints import unknown_with_hint

MAX_POINTS = 100_000
_SMALLEST, _LARGEST = 1e-30, 1e30
Converter = Callable[[Any], Any]


def shown(value: Any) -> str:
    """Describe a config's value in a few words, for an error message."""
    if isinstance(value, Mapping | list | tuple):
        return "a set of keys" if isinstance(value, Mapping) else "a list"
    return "nothing" if value is None else repr(value)[:80]


def text(value: Any) -> str:
    """Convert a config's value to text without spaces round it, and refuse an empty one."""
    if isinstance(value, bool) or not isinstance(value, str | Real) or not str(value).strip():
        raise ValueError(f"expected text, found {shown(value)}")
    return str(value).strip()


def name_text(value: Any) -> str:
    """Convert a config's value to the name of a species or parameter, normalising its accents."""
    return composed(text(value))


def path_text(value: Any) -> str:
    """Convert a config's value, which is text or a path object from Python, to a path as text."""
    return os.fspath(value) if isinstance(value, os.PathLike) else text(value)


@dataclass(frozen=True)
class Deferred:
    """A formula that has a value only at a grid point, and the converter that will check that."""

    formula: Formula
    convert: Converter


@dataclass(frozen=True)
class TimesSmallN(Deferred):
    """A time such as `10*n`, in which n may be a name of the user's, or the number of sites.

    It is a formula if the sweep has an n, and otherwise the multiple of the sites in `of_sites`.
    """

    of_sites: str  # such as '10N'
    is_formula: bool  # as `10*n` and `n` are, but not `10n`


@dataclass(frozen=True)
class Compound:
    """A value that is made of several numbers, any of which may be a formula."""

    kind: str
    numbers: tuple

    @property
    def name(self) -> str:
        """The text that shows this value in a table or along an axis, such as "20 x 40"."""
        texts = [
            part.formula.text if isinstance(part, Deferred) else f"{part:g}"
            for part in self.numbers
        ]
        return " x ".join(texts) if self.kind == "shape" else " ".join([self.kind, *texts])


def _formula_in(value: Any) -> Formula | None:
    """Parse a config's value as a formula, or return None if it is a plain number or not text."""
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
    """Convert a config's number or text to a float. YAML's .nan and .inf pass, but no bool."""
    if isinstance(value, str):
        value = re.sub(r"(?i)^([-+]?)\.(nan|inf)$", r"\1\2", value.strip().replace("−", "-"))
    try:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise ValueError
        return float(value)
    except (ValueError, OverflowError):
        hint = ". To sweep it, use a name from `parameters`" * is_list(value)
        raise ValueError(f"expected a number, found {shown(value)}{hint}") from None


def _refuse_name(name: str) -> float:
    """Refuse a name in a formula that may hold only numbers."""
    raise ValueError(f"expected a number, or a formula without names, found {name!r}")


def signed(value: Any) -> float:
    """Convert a config's number, or formula without names, to a finite number of either sign."""
    formula = _formula_in(value)
    converted = formula.value(_refuse_name) if formula else _as_float(value)
    if not math.isfinite(converted):
        description = "NaN" if math.isnan(converted) else "infinity"
        raise ValueError(f"must be a finite number, not {description}")
    if converted and not _SMALLEST <= abs(converted) <= _LARGEST:
        raise ValueError(f"must be 0 or lie between {_SMALLEST:g} and {_LARGEST:g}, but is {value}")
    return tidy(converted)


def number(value: Any) -> float:
    """Convert a config's value to a number that is not negative.

    A value that may be negative, such as a free parameter, is converted by `signed` instead.
    """
    if (converted := signed(value)) < 0:
        raise ValueError(f"must not be negative, but is {converted:g}")
    return converted


def or_formula(convert: Converter) -> Converter:
    """Extend a converter of numbers, so that a formula with names may stand for the number."""

    def convert_or_defer(value: Any) -> Any:
        """Convert a number now, or defer a formula until a grid point gives values to its names."""
        formula = _formula_in(value)
        return Deferred(formula, convert) if formula and not formula.is_constant else convert(value)

    return convert_or_defer


def positive(value: Any) -> float:
    """Convert a config's value to a number greater than 0."""
    if (converted := number(value)) == 0:
        raise ValueError("must be greater than 0")
    return converted


def share(value: Any) -> float:
    """Convert a config's value to a fraction from 0 to 1."""
    if (converted := number(value)) > 1:
        raise ValueError(f"is a fraction, so it must be at most 1, not {converted:g}")
    return converted


def whole(minimum: int, maximum: int) -> Callable[[Any], int]:
    """Return a converter to whole numbers from `minimum` to `maximum`."""
    return partial(_whole, minimum, maximum)


def _whole(minimum: int, maximum: int, value: Any) -> int:
    """Convert a config's value to a whole number within bounds. A long one keeps all its digits."""
    converted = number(value)
    if converted != int(converted):
        raise ValueError(f"must be a whole number, not {converted:.12g}")
    all_digits = isinstance(value, Integral) or str(value).strip().isdecimal()
    exact = int(value) if all_digits else int(converted)
    if exact < minimum:
        raise ValueError(f"must be at least {minimum}, not {exact}")
    if exact > maximum:
        raise ValueError(f"must be at most {maximum:,}, not {exact:,}")
    return exact


def flag(value: Any) -> bool:
    """Convert a config's value to True or False, from any of YAML's spellings."""
    true, false = ["true", "yes", "on"], ["false", "no", "off"]
    return choice("value", true + false)(str(value)) in true


def choice(kind: str, options: Iterable[str]) -> Callable[[Any], str]:
    """Return a converter to one of `options`. `kind` says what they are, for error messages."""

    def convert(value: Any) -> str:
        """Return the option that a config's value names.

        The letter case does not matter, and a hyphen or a space may stand for an underscore.
        """
        name = re.sub(r"[-\s]", "_", text(value).lower())
        if name not in options:
            raise ValueError(unknown_with_hint(kind, text(value), options))
        return name

    return convert


def duration(value: Any) -> float | str | Deferred:
    """Convert a config's value to the length of a run.

    That is a number, a formula, or a multiple of the number of sites, which stays text such as
    '10N'.
    """
    multiple_of_sites = r"\s*([\d.,]*(?:(?<=[\d.])[eE][-+]?\d+)?)\s*(\*?)\s*([Nn])\s*"
    if isinstance(value, str) and (match := re.fullmatch(multiple_of_sites, value)):
        factor = f"{number(match[1] or 1):.12g}"
        if match[3] == "N":
            return f"{factor}N"
        formula = parse_formula("n" if factor == "1" else f"{factor}*n")
        return TimesSmallN(formula, number, f"{factor}N", bool(match[2] or not match[1]))
    return or_formula(number)(value)


def checked_argument(name: str, convert: Converter, value: Any) -> Any:
    """Check and convert an argument's value, or raise a `ConfigError` that names the argument."""
    try:
        return convert(value)
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None


def named_keys(mapping: Any, known: Iterable[str], kind: str = "key") -> dict[str, Any]:
    """Return a mapping with its keys spelt as in `known`, and refuse unknown or repeated keys.

    A Greek letter or another letter case is accepted where only one known key fits. `kind` says
    what the keys are, for error messages.
    """
    if not isinstance(mapping, Mapping):
        raise ValueError(f"expected a set of keys, found {shown(mapping)}")
    renamed: dict[str, Any] = {}
    for typed, value in mapping.items():
        name = in_latin(known, typed)
        if name == "d" and "dim" in known and "d" not in known:
            raise ValueError(
                "the key 'd' is ambiguous:"
                " write D for the diffusion constant, or dim for the dimension"
            )
        if (key := spelt_as_in(known, typed)) is None:
            raise ValueError(unknown_with_hint(kind, name, known))
        if key in renamed:
            raise ValueError(f"duplicate {kind} {key!r}, given again as {typed!r}")
        renamed[key] = value
    return renamed


def spelt_as_in(known: Iterable[str], typed: Any) -> str | None:
    """Return the one `known` key that a user means by what they `typed`, or None."""
    name = in_latin(known, typed)
    matches = {name} if name in known else {key for key in known if key.lower() == name.lower()}
    return matches.pop() if len(matches) == 1 else None


def in_latin(known: Iterable[str], typed: Any) -> str:
    """Spell out a key's Greek letter, as in σ or σ_A, unless the key is `known` as it was typed."""
    name = as_spelt_in(known, composed(str(typed).strip()))
    letter, *index = name.partition("_")
    return name if name in known else "".join([GREEK.get(letter.lower(), letter), *index])


def by_name(convert: Converter) -> Callable[[Any], dict[str, Any]]:
    """Return a converter for a mapping from the user's own names to values for `convert`."""

    def convert_all(mapping: Any) -> dict[str, Any]:
        """Convert a mapping's values, normalise the accents of its names, and refuse repeats."""
        if not isinstance(mapping, Mapping):
            raise ValueError(f"expected names with values, found {shown(mapping)}")
        converted = {}
        for name, value in mapping.items():
            if (spelling := composed(str(name))) in converted:
                raise ValueError(f"{spelling!r} is given twice")
            try:
                converted[spelling] = convert(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return converted

    return convert_all


def is_list(value: Any) -> bool:
    """Whether a config's value is a list, or serves as one, as a NumPy array does."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def listed(convert: Converter) -> Callable[[Any], tuple]:
    """Return a converter that applies `convert` to one value or to a list, and gives a tuple."""

    def convert_all(value: Any) -> tuple:
        """Convert one value, or each of a list, and return them as a tuple without repeats."""
        if is_list(value) and not len(value):
            raise ValueError("the list is empty")
        return tuple(dict.fromkeys(map(convert, value if is_list(value) else [value])))

    return convert_all


def swept(convert: Converter, rounded: bool = False) -> Converter:
    """Extend a converter so that its key can be swept, by giving it a list or a range of values.

    With `rounded`, the values of a range are rounded to whole numbers.
    """

    def convert_axis(value: Any) -> Any:
        """Convert a single value by itself, or a list or a range into a tuple of values.

        The tuple becomes an axis of the sweep. An axis of numbers is sorted.
        """
        if isinstance(value, Mapping):
            value = _range(value).round().tolist() if rounded else _range(value).tolist()
        if not is_list(value):
            return convert(value)
        values = listed(convert)(value)
        return tuple(sorted(values)) if all(isinstance(item, Real) for item in values) else values

    return convert_axis


def swept_number(convert: Converter, rounded: bool = False) -> Converter:
    """Extend a converter of numbers so that it also takes formulas, lists and ranges.

    With `rounded`, the values of a range are rounded to whole numbers.
    """
    return swept(or_formula(convert), rounded)


def _range(mapping: Mapping) -> np.ndarray:
    """Return the values of a range, which a config writes as {from, to, points, spacing}."""
    if "values" in mapping:
        raise ValueError("`values` that change in time belong under the key `schedules`")
    keys = named_keys(mapping, ["from", "to", "points", "spacing"])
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
