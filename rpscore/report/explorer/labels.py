"""Writes labels and numbers as the plain text and the short JSON that a browser gets."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from rpscore._rounding import short
from rpscore.plots import style
from rpscore.sweep.taken_names import POINT

_MATHEMATICS = re.compile(r"(?<!\\)\$(.*?)\$")
_UNICODE_NAMES = {"ell": "SCRIPT SMALL L", "lambda": "GREEK SMALL LETTER LAMDA"}
_SUBSCRIPTS = dict(zip("0123456789as", "₀₁₂₃₄₅₆₇₈₉ₐₛ", strict=True))


def plain_text(label: str) -> str:
    """Turn a label for matplotlib, with mathematics between dollar signs, into plain text."""

    def letter(match: re.Match) -> str:
        """Return the character for a command such as `\\mu`."""
        case = "CAPITAL" if match[1].istitle() else "SMALL"
        try:
            name = _UNICODE_NAMES.get(match[1], f"GREEK {case} LETTER {match[1].upper()}")
            return unicodedata.lookup(name)
        except KeyError:
            return match[1]

    def subscript(match: re.Match) -> str:
        """Lower an index if Unicode has all its characters, and else keep its underscore."""
        index = match[1] or match[2]
        return (
            "".join(map(_SUBSCRIPTS.__getitem__, index))
            if {*index} <= {*_SUBSCRIPTS}
            else f"_{index}"
        )

    def formula(match: re.Match) -> str:
        """Spell out what stands between two dollar signs."""
        text = re.sub(r"\\([a-zA-Z]+)", letter, match[1].replace("\\mathrm", ""))
        return re.sub(r"_(?:\{(\w+)\}|(\w))", subscript, text).replace("^2", "²")

    return _MATHEMATICS.sub(formula, label).replace("\\$", "$").replace("\n", " ")


def value_labels(name: str, values: Sequence[Any]) -> list[str]:
    """Write the values of the parameter `name`. Numbers get enough digits to tell them apart."""
    distinct = set(values)
    if not all(isinstance(value, int | float) for value in distinct):
        return [style.model_name(value) if name == "model" else str(value) for value in values]
    numbers = [value for value in distinct if not math.isnan(value)]
    for digits in range(4, 13):
        labels = {value: short(value, digits) for value in numbers}
        if len(set(labels.values())) == len(numbers):
            break
    return [labels.get(value, "–") for value in values]


def labels_along(sweep: xr.Dataset, dim: str) -> list[str]:
    """Write "name = value" for each step along a dimension of a sweep.

    A point from the sweep's list `points` is named by the parameters in which those points differ.
    """
    listed = sweep.attrs.get("point_columns", ()) if dim == POINT else ()
    names = [name for name in listed if name in sweep.coords and sweep[name].dims == (dim,)]
    names = [name for name in names if name != "replicas"] or names
    columns = []
    for name in names or [dim]:
        symbol = plain_text(style.symbol(name))
        labels = value_labels(name, sweep[name].values.tolist())
        columns.append([f"{symbol} = {label}" for label in labels])
    return list(map(", ".join, zip(*columns, strict=True)))


def json_numbers(values: np.ndarray, digits: int) -> list:
    """Round an array to so many significant digits, as nested lists with None for NaN or ±inf."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        factor = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values)))).clip(0, 300)
        rounded = np.round(values * factor) / factor
    is_finite = np.isfinite(rounded)
    return (rounded if is_finite.all() else np.where(is_finite, rounded, np.array(None))).tolist()
