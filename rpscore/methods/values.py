"""Words for numbers, names and formulas, and for the values that a quantity takes in a sweep."""

import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from rpscore._rounding import short
from rpscore._wording import BySpecies, series
from rpscore.formulas.formula import Formula
from rpscore.keys.converters import Deferred

_MAX_LISTED = 8  # More values than this are given as a range, or counted.
_MAX_LISTED_IF_REGULAR = 6
_MAX_DENOMINATOR = 6  # of a number that is written as a fraction, such as 1/3
_EXACT_DIGITS = 9  # A number with more digits was worked out and not typed, so it is rounded.
_SYMBOLS = {"mu": "μ", "sigma": "σ", "epsilon_schedule": "ε", "epsilon": "ε"}
_SYMBOL = re.compile(rf"\b({'|'.join(_SYMBOLS)})(?=_|\b)")
# What a paper calls the columns of a table whose names are not symbols.
_COLUMNS = {
    "model": "the model",
    "time": "the duration",
    "dim": "the dimension",
    "dt": "the time step",
    "grid": "the number of cells per side",
    "boundary": "the boundary",
    "neighbours": "the neighbourhood",
    "shape": "the shape",
    "capacity": "the size of a patch",
    "removed": "the removed fraction",
    "rewired": "the rewired fraction",
    "long_range": "the probability of a distant partner",
    "replicas": "the number of replicas",
    "game": "the game",
    "graph": "the graph",
    "start": "the initial condition",
    "amplitude": "the initial amplitude",
}


def symbols(formula: str) -> str:
    """Write a name or a formula with Greek letters for mu, sigma and epsilon."""
    return _SYMBOL.sub(lambda match: _SYMBOLS[match[1]], formula)


def column_name(name: str, user_names: Collection[str]) -> str:
    """Return what a paper calls a parameter. The names that the user chose are kept."""
    return symbols(name if name in user_names else _COLUMNS.get(name, name))


def one_value(value: Any, digits: int = 4) -> str:
    """Write a number, a formula or a name. A number that was typed keeps all its digits."""
    if isinstance(value, Deferred | Formula):
        return symbols((value if isinstance(value, Formula) else value.formula).text)
    if not isinstance(value, int | float):
        return str(value)
    if float(value).is_integer() and abs(value) < 1e15:
        return f"{int(value):,}".replace("-", "−") if abs(value) >= 1e4 else short(value)
    if float(f"{value:.{_EXACT_DIGITS}g}") == value:
        return short(value, max(digits, _EXACT_DIGITS))
    fraction = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
    is_fraction = fraction.denominator > 1 and abs(fraction / value - 1) < 1e-10 and digits == 4
    return str(fraction).replace("-", "−") if is_fraction else short(value, digits)


def all_values(values: Iterable[Any]) -> str:
    """Write the distinct values that a quantity takes, as in "20 or 40", or else their range."""
    distinct = list(dict.fromkeys(values))
    if isinstance(distinct[0], BySpecies):
        return _by_species(distinct)
    if not all(isinstance(value, int | float) for value in distinct):
        texts = list(map(one_value, distinct))
        if len(texts) > _MAX_LISTED:
            return f"{texts[0]}, …, {texts[-1]} ({len(texts):,} choices)"
        return series(texts, "or")
    # Numbers that differ only by the rounding of floats count as one.
    distinct = sorted(
        {value if isinstance(value, int) else float(f"{value:.11g}") for value in distinct}
    )
    spacing = _spacing(distinct) if len(distinct) > _MAX_LISTED_IF_REGULAR else ""
    if spacing or len(distinct) > _MAX_LISTED:
        low, high = _told_apart([distinct[0], distinct[-1]])
        return f"{low} to {high} ({len(distinct):,} {spacing}values)"
    return series(_told_apart(distinct), "or")


def _told_apart(numbers: list[float]) -> list[str]:
    """Write distinct numbers with enough digits for no two to look alike."""
    attempts = ([one_value(number, digits) for number in numbers] for digits in range(4, 18))
    return next(texts for texts in attempts if len(set(texts)) == len(texts))


def _spacing(numbers: list[float]) -> str:
    """Say how sorted numbers are spaced, in words that end in a space, if they are regular."""
    if np.allclose(steps := np.diff(numbers), steps[0], rtol=1e-6, atol=0):
        return "evenly spaced "
    if numbers[0] > 0 and np.allclose(steps := np.diff(np.log(numbers)), steps[0], 1e-6, 0):
        return "logarithmically spaced "
    return ""


def _by_species(all_points: list[BySpecies]) -> str:
    """Write each species' values, as in "0.2 for A and B, and 0.5 for C". Zeros are left out."""
    values_of: dict[str, list[float | str]] = {}
    for species, values in all_points:
        for name, value in zip(species, values, strict=True):
            values_of.setdefault(name, []).append(value)
    if all(len(set(values)) == 1 for _, values in all_points):
        each = _amounts(values[0] for _, values in all_points)
        return f"{each} for {'each species' if len(values_of) > 1 else next(iter(values_of))}"
    names_with: dict[tuple, list[str]] = {}
    for name, own_values in values_of.items():
        if any(own_values):
            names_with.setdefault(tuple(own_values), []).append(name)
    if len(names_with) > _MAX_LISTED:
        return all_values(value for values in names_with for value in values) + ", by species"
    parts = [f"{_amounts(values)} for {listed(names)}" for values, names in names_with.items()]
    return ", and ".join(parts) if len(parts) == 2 and " and " in parts[0] else series(parts)


def _amounts(values: Iterable[Any]) -> str:
    """Write a species' values. A parameter whose name is a word gets quotation marks."""
    text = all_values(values)
    return f"“{text}”" if text.isalpha() and len(text) > 1 else text


def listed(names: Collection[str], conjunction: str = "and") -> str:
    """Join names as in "A, B and C", and shorten a very long list."""
    words = list(names)
    if len(words) > 2 * _MAX_LISTED:
        return f"{', '.join(words[:3])} {conjunction} {len(words) - 3} others"
    return series(words, conjunction)
