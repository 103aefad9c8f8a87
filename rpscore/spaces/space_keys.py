"""The keys that describe a space, and what varies in it and in time."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rpscore.formats.arrays import SUFFIXES, as_numbers, numbers_in_file
from rpscore.formulas.rate_formulas import checked_radius
from rpscore.keys.converters import (
    Compound,
    by_name,
    choice,
    is_list,
    listed,
    named_keys,
    number,
    or_formula,
    path_text,
    positive,
    share,
    signed,
    swept_number,
    whole,
)
from rpscore.keys.key import NUMBER, SWEPT_NUMBER, Key, one_or_more
from rpscore.spaces.graphs import read_graphs
from rpscore.spaces.lattice import DEFAULT_LATTICE, LATTICES
from rpscore.spaces.site_values import DISTRIBUTIONS, HashedArray

MAX_CAPACITY = 10**6


def _shapes(value: Any) -> Compound | tuple:
    """One, or a list of them to sweep."""
    if isinstance(value, list | tuple) and any(_sides(own) for own in value):
        return tuple(dict.fromkeys(map(_shape, value)))
    return _shape(value)


def _sides(value: Any) -> list[Any] | None:
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\s*[x×]\s*\d+)+\s*", value):
        return re.findall(r"\d+", value)
    return list(value) if is_list(value) else None


def _shape(value: Any) -> Compound:
    if len(sides := _sides(value) or [value]) > 3:
        raise ValueError(f"it has one to three sides, not {len(sides)}")
    return Compound("shape", tuple(map(or_formula(whole(2, 2**31)), sides)))


def _neighbourhoods(value: Any) -> Any:
    if not is_list(value):
        return _neighbourhood(value)
    found = listed(_neighbourhood)(value)
    if any(isinstance(own, Compound) and isinstance(own.numbers[0], tuple) for own in found):
        raise ValueError("in a list, give each radius by itself: {radius: 2}, {radius: 3}")
    return found


def _neighbourhood(value: Any) -> str | Compound:
    if not isinstance(value, Mapping):
        return choice("neighbourhood", LATTICES)(value)
    if not (keys := named_keys(value, ["radius"])):
        raise ValueError("give a `radius`")
    radius = swept_number(lambda own: checked_radius(number(own)))(keys["radius"])
    return Compound("radius", (radius,))


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and path_text(value).lower().endswith(SUFFIXES)


def _array(value: Any) -> HashedArray:
    name = "array" if is_list(value) else path_text(value)
    try:
        values = as_numbers(np.asarray(value)) if is_list(value) else numbers_in_file(name)
    except ValueError as error:
        raise ValueError("its rows differ in length" if is_list(value) else str(error)) from None
    if values.dtype.kind not in "biuf":
        culprits = (own for own in np.ravel(values) if as_numbers(np.array(own)).dtype.kind != "f")
        raise ValueError(f"{name} must hold only numbers, but has {str(next(culprits, ''))!r}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return HashedArray.of(values.astype(float) + 0.0, name)


def _removed(value: Any) -> Any:
    """A list of shares is swept. No share can be 1, so a list that has a 1 is a mask."""
    if is_list(value) and len(value) and all(map(_is_file, value)):
        return listed(_mask)(value)
    is_mask = is_list(value) and any(
        is_list(own) or str(own) in ("1", "1.0", "True") for own in value
    )
    return _mask(value) if is_mask or _is_file(value) else swept_number(share)(value)


def _mask(value: Any) -> HashedArray:
    given = _array(value)
    if len(strays := np.setdiff1d(given.values, [0, 1])):
        raise ValueError(
            f"a mask has 1 or white for a removed site, and 0 or black for any other, but"
            f" {given.name} holds {strays[0]:g}"
        )
    return HashedArray.of(given.values > 0, given.name)


def _map(value: Any) -> HashedArray | Compound:
    if not isinstance(value, Mapping):
        if not is_list(value) and not _is_file(value):
            raise ValueError(
                f"a map is a file ({', '.join(SUFFIXES)}), an array, or drawn as in"
                " {uniform: [0, 2]}. A formula goes in `rates` or `parameters`"
            )
        return _array(value)
    keys = named_keys(value, DISTRIBUTIONS, "distribution")
    numbers = next(iter(keys.values()), ())
    if len(keys) != 1 or not is_list(numbers) or len(numbers) != 2:
        raise ValueError("write {uniform: [lowest, highest]} or {normal: [mean, deviation]}")
    return Compound(next(iter(keys)), tuple(map(or_formula(signed), numbers)))


def _schedule(value: Any) -> Compound:
    """Its numbers are its timing, and then its values."""
    keys = named_keys(value, ["values", "every", "rate"])
    values = keys.pop("values", None)
    if not is_list(values) or not len(values) or len(keys) != 1:
        raise ValueError("give a list of `values`, and one of `every` and `rate`")
    ((kind, timing),) = keys.items()
    try:
        timing = swept_number(positive if kind == "every" else number)(timing)
    except ValueError as error:
        raise ValueError(f"{kind}: {error}") from None
    return Compound(kind, (timing, *map(or_formula(signed), values)))


SPACE_KEYS = {
    "shape": Key(
        "The sides, in the order of the arrays, instead of L and dim. The last is the unit of"
        " length. A list of shapes is swept.",
        _shapes,
        {"type": ["array", "string", "number"]},
    ),
    "neighbours": Key(
        f"{', '.join(LATTICES)} or `{{radius: 3}}`; or a list of them."
        f" The default is {DEFAULT_LATTICE}.",
        _neighbourhoods,
        one_or_more({"anyOf": [{"enum": list(LATTICES)}, {"type": "object"}]}),
    ),
    "graph": Key(
        "A file of edges, or from Python a networkx graph, instead of L and dim; or several."
        " With `shape`, its nodes are that lattice's sites.",
        read_graphs,
        {"type": ["string", "array", "object"]},
    ),
    "rewired": Key(
        "The share of the bonds that is rewired once, keeping every degree.",
        swept_number(share),
        SWEPT_NUMBER,
    ),
    "long_range": Key(
        "The chance that a partner is any other site, drawn anew each time.",
        swept_number(share),
        SWEPT_NUMBER,
    ),
    "capacity": Key(
        "The places in each site, which is then a well-mixed patch.",
        swept_number(whole(1, MAX_CAPACITY), rounded=True),
        SWEPT_NUMBER,
    ),
    "removed": Key(
        "The share of the sites that take part in nothing, or a mask of them.",
        _removed,
        {"anyOf": [NUMBER, {"type": ["array", "object"]}]},
    ),
    "maps": Key(
        "Names for use in rates, each with a value for every site: a file, `{uniform: [0, 2]}` or"
        " `{normal: [1, 0.2]}`.",
        by_name(_map),
        {"type": "object"},
        of_whole_sweep=True,
    ),
    "schedules": Key(
        "Names for use in rates, which step round their `values` `every` so long, or at a `rate`.",
        by_name(_schedule),
        {"type": "object"},
        of_whole_sweep=True,
    ),
}
