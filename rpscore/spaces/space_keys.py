"""The keys that describe a space, and what varies in it and in time."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rpscore._amounts import counted
from rpscore.formats.file_format import names_a_file
from rpscore.formats.file_options import GRID_OPTIONS, FileOptions
from rpscore.formats.grids import GridReadings, as_numbers, read_grid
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
    positive,
    share,
    signed,
    swept_number,
    whole,
)
from rpscore.keys.key import NUMBER, SWEPT_NUMBER, Key, one_or_more
from rpscore.spaces.graphs import read_graphs
from rpscore.spaces.lattice import DEFAULT_LATTICE, LATTICES
from rpscore.spaces.site_values import DISTRIBUTIONS, IF_IT_HAS_LABELS, HashedArray

MAX_CAPACITY = 10**6
_LATTICE_NAMES = ", ".join(f"`{name}`" for name in LATTICES)


def _shapes(value: Any) -> Compound | tuple:
    """Convert the key `shape` to one shape, or to a tuple of shapes to sweep over."""
    if isinstance(value, list | tuple) and any(map(_sides, value)):
        return tuple(dict.fromkeys(map(_shape, value)))
    return _shape(value)


def _sides(value: Any) -> list[Any] | None:
    """Return the sides in a list or in a text such as "40 x 80", or None for any other value."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\s*[x×]\s*\d+)+\s*", value):
        return re.findall(r"\d+", value)
    return list(value) if is_list(value) else None


def _shape(value: Any) -> Compound:
    """Convert one shape of a lattice to its one to three sides, each a number or a formula."""
    if len(sides := _sides(value) or [value]) > 3:
        raise ValueError(f"it has one to three sides, not {len(sides)}")
    return Compound("shape", tuple(map(or_formula(whole(2, 2**31)), sides)))


def _neighbourhoods(value: Any) -> Any:
    """Convert the key `neighbours` to one neighbourhood, or to a tuple of them to sweep over."""
    if not is_list(value):
        return _neighbourhood(value)
    neighbourhoods = listed(_neighbourhood)(value)
    radii = [item.numbers[0] for item in neighbourhoods if isinstance(item, Compound)]
    if any(isinstance(radius, tuple) for radius in radii):
        raise ValueError("in a list, give each radius by itself: {radius: 2}, {radius: 3}")
    return neighbourhoods


def _neighbourhood(value: Any) -> str | Compound:
    """Convert one neighbourhood: the name of a lattice, or a radius as in {radius: 3}."""
    if not isinstance(value, Mapping):
        return choice("neighbourhood", LATTICES)(value)
    if not (keys := named_keys(value, ["radius"])):
        raise ValueError("give a `radius`")
    radius = swept_number(lambda typed: checked_radius(number(typed)))(keys["radius"])
    return Compound("radius", (radius,))


def _site_values(value: Any, is_mask: bool = False) -> HashedArray:
    """Convert a map or a mask, from a file or an array, to finite numbers or to booleans."""
    if is_list(value):
        try:
            name, grid = "array", GridReadings([as_numbers(np.asarray(value))])
        except ValueError:
            raise ValueError("its rows differ in length") from None
    else:
        file = FileOptions.of(value, GRID_OPTIONS)
        name, grid = file.file, read_grid(file, of_numbers=True)
    readings, errors = [], []
    for array in grid.arrays:
        try:
            readings.append(_as_mask(array, name) if is_mask else _finite_numbers(array, name))
        except ValueError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    likeliest = HashedArray.of(readings[0], name)
    return replace(likeliest, other_readings=tuple(readings[1:]), row_names=grid.row_names)


def _finite_numbers(array: np.ndarray, name: str) -> np.ndarray:
    """Convert an array to floats, and refuse it if it holds text, NaN or infinity."""
    if array.dtype.kind not in "biuf":
        strays = (cell for cell in array.flat if as_numbers(np.array(cell)).dtype.kind != "f")
        stray = repr(cell) if (cell := str(next(strays, ""))) else "a blank cell"
        advice = IF_IT_HAS_LABELS * (name != "array")
        raise ValueError(f"{name} must hold only numbers, but has {stray}{advice}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.astype(float) + 0.0  # adding zero turns -0.0, which hashes differently, into 0.0


def _as_mask(array: np.ndarray, name: str) -> np.ndarray:
    """Convert zeros or blanks, and ones, to booleans.

    Pictures scale the ones: white in a TIFF is 255, and a pixel of value 1 in a PNG is 1/255.
    """
    if array.dtype.kind == "U":
        array = as_numbers(np.where(array == "", "0", array))
    numbers = _finite_numbers(array, name)
    highest = numbers.max(initial=0)
    if len(strays := np.setdiff1d(numbers, [0, highest if highest in (255, 1 / 255) else 1])):
        raise ValueError(
            f"a mask has 1 or white for a removed site, and 0 or black for any other, but"
            f" {name} holds {strays[0]:g}"
        )
    return numbers > 0


def _removed(value: Any) -> Any:
    """Convert the key `removed`: a share of the sites, a mask, or a list of either to sweep over.

    No share can be 1, so a list that holds a 1 is a mask.
    """
    read_mask = partial(_site_values, is_mask=True)
    if is_list(value) and len(value) and all(map(names_a_file, value)):
        return listed(read_mask)(value)
    is_mask = is_list(value) and any(
        is_list(item) or str(item) in ("1", "1.0", "True") for item in value
    )
    return read_mask(value) if is_mask or names_a_file(value) else swept_number(share)(value)


def _map(value: Any) -> HashedArray | Compound:
    """Convert one entry of the key `maps`: a file, an array, or a distribution to draw from."""
    if is_list(value) or names_a_file(value):
        return _site_values(value)
    if not isinstance(value, Mapping):
        raise ValueError(
            "a map is a file, such as a .csv, .npy or .png, an array, or drawn as in"
            " {uniform: [0, 2]}. A formula goes in `rates` or `parameters`"
        )
    keys = named_keys(value, DISTRIBUTIONS, "distribution")
    numbers = next(iter(keys.values()), ())
    if len(keys) != 1 or not is_list(numbers) or len(numbers) != 2:
        raise ValueError("write {uniform: [lowest, highest]} or {normal: [mean, deviation]}")
    return Compound(next(iter(keys)), tuple(map(or_formula(signed), numbers)))


def _schedule(value: Any) -> Compound:
    """Convert one entry of the key `schedules`, which makes a rate step through values in time.

    The result's kind is "every", "rate" or "at". Its numbers are that timing, and then the values.
    """
    keys = named_keys(value, ["values", "every", "rate", "at"])
    values = keys.pop("values", None)
    if not is_list(values) or not len(values) or len(keys) != 1:
        raise ValueError("give a list of `values`, and one of `every`, `rate` and `at`")
    ((kind, timing),) = keys.items()
    try:
        if kind == "at":
            timing = _times_of_steps(timing, len(values))
        else:
            timing = swept_number(positive if kind == "every" else number)(timing)
    except ValueError as error:
        raise ValueError(f"{kind}: {error}") from None
    return Compound(kind, (timing, *map(or_formula(signed), values)))


def _times_of_steps(value: Any, values: int) -> Compound:
    """Convert a schedule's `at` to the time of each step between so many `values`."""
    times = list(value) if is_list(value) else [value]
    if len(times) != values - 1:
        raise ValueError(
            f"the first value holds from the start, so {counted(values, 'value')} need"
            f" {counted(values - 1, 'time')}, not {len(times)}"
        )
    return Compound("times", tuple(map(or_formula(number), times)))


SPACE_KEYS = {
    "shape": Key(
        "The sides of a rectangle or a box, in sites, as in `[64, 256]`. It takes the place of `L`"
        " and `dim`. The sides are in the order of the arrays' axes, z, y and x, and the last is"
        " L, the unit of length. A list of shapes is swept. By default all sides are equal.",
        _shapes,
        {"type": ["array", "string", "number"]},
    ),
    "neighbours": Key(
        f"The kind of lattice, which says which sites are neighbours: one of {_LATTICE_NAMES}, or"
        " `{radius: 3}` for all sites within that distance on the square lattice. A list is swept."
        f" The default is `{DEFAULT_LATTICE}`, in which a site has its 2 × dim nearest neighbours.",
        _neighbourhoods,
        one_or_more({"anyOf": [{"enum": list(LATTICES)}, {"type": "object"}]}),
    ),
    "graph": Key(
        "A network on whose nodes the individuals live, in place of `L` and `dim`: a file of edges"
        " or an adjacency matrix, or from Python also a networkx graph or an array. A list of"
        " graphs is swept, and a `name` beside a `file` labels the graph in the table. With"
        " `shape`, the nodes are the sites of that lattice, which gives them positions. By default"
        " space is a regular lattice.",
        read_graphs,
        {"type": ["string", "array", "object"]},
    ),
    "rewired": Key(
        "The fraction of the bonds, from 0 to 1, that are cut and joined anew at random before the"
        " run. This makes a small-world network in which every site keeps its number of"
        " neighbours. The default is 0.",
        swept_number(share),
        SWEPT_NUMBER,
    ),
    "long_range": Key(
        "The probability, from 0 to 1, that a site's partner is drawn from all other sites instead"
        " of from its neighbours. The partner is drawn anew for each event. The default is 0.",
        swept_number(share),
        SWEPT_NUMBER,
    ),
    "capacity": Key(
        "The number of individuals that each site can hold, a whole number up to"
        f" {MAX_CAPACITY:,}. Above 1, each site is a well-mixed patch of a metapopulation:"
        " individuals react within their patch, and move between neighbouring patches. The default"
        " is 1.",
        swept_number(whole(1, MAX_CAPACITY), rounded=True),
        SWEPT_NUMBER,
    ),
    "removed": Key(
        "The sites that take part in nothing and act as walls. Give the fraction of the sites to"
        " remove at random, or a file or an array with 1 for each removed site and 0 for the"
        " others. A list or a range of fractions, or a list of files, is swept. By default no site"
        " is removed.",
        _removed,
        {"anyOf": [NUMBER, {"type": ["array", "object"]}]},
    ),
    "maps": Key(
        "Quantities that vary in space, each under a name that rates can use, as in"
        " `{soil: soil.csv}`. A map is a file or an array with a value for each site. It may also"
        " be drawn independently at each site, as `{uniform: [lowest, highest]}` or"
        " `{normal: [mean, deviation]}`. By default there are none.",
        by_name(_map),
        {"type": "object"},
        of_whole_sweep=True,
    ),
    "schedules": Key(
        "Quantities that vary in time, each under a name that rates, `epsilon` and `D` can use. A"
        " schedule steps through its list of `values`, and has one of three keys for the timing."
        " `{values: [0, 1, 0], at: [100, 110]}` steps once at each of these times. `every: 50`"
        " goes round the list at that interval, and `rate: 0.02` does so at random times. By"
        " default there are none.",
        by_name(_schedule),
        {"type": "object"},
        of_whole_sweep=True,
    ),
}
