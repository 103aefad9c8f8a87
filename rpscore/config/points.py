"""The key `points`: a list of sets of keys, a CSV file with a row for each, or a mesh."""

import math
import re
from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import Any

from rpscore.formats.sheets import is_count, is_number, read_cells
from rpscore.keys.converters import MAX_POINTS, is_list, listed, named_keys, path_text, text, whole

_REMARKS = re.compile(r"(?i)(note|comment|remark)s?")  # columns that are only for the reader


def read_points(value: Any) -> tuple[dict[str, Any], ...]:
    """Their values stay as typed: only the sweep knows what its rates and parameters are."""
    if hasattr(value, "columns"):
        value = [row.dropna().to_dict() for _, row in value.astype(object).iterrows()]
    if isinstance(value, Mapping):
        value = _mesh(value)
    points = list(value) if is_list(value) else _in_file(path_text(value))
    if not 0 < len(points) <= MAX_POINTS:
        raise ValueError(f"expected 1 to {MAX_POINTS:,} points, not {len(points):,}")
    for number, point in enumerate(points, 1):
        if not isinstance(point, Mapping):
            raise ValueError(f"point {number} is not a set of keys such as {{L: 40, replicas: 8}}")
    return tuple(dict(point) for point in points)


def _mesh(given: Mapping) -> list[dict[str, float]]:
    """All ways for some names to be positive multiples of 1 / steps that sum to 1."""
    keys = named_keys(given, ["simplex", "steps"])
    if len(keys) < 2 or len(names := listed(text)(keys["simplex"])) < 2:
        raise ValueError("a mesh needs names and steps, as in {simplex: [a, b, c], steps: 20}")
    try:
        steps = whole(len(names), MAX_POINTS)(keys["steps"])
    except ValueError as error:
        raise ValueError(f"steps: {error}") from None
    if (count := math.comb(steps - 1, len(names) - 1)) > MAX_POINTS:
        raise ValueError(f"expected 1 to {MAX_POINTS:,} points, not {count:,}")
    shares = (
        [(end - start) / steps for start, end in pairwise((0, *cuts, steps))]
        for cuts in combinations(range(1, steps), len(names) - 1)
    )
    return [dict(zip(names, own, strict=True)) for own in shares]


def _in_file(name: str) -> list[dict[str, str]]:
    """An empty cell leaves the sweep's own value."""
    cells = read_cells(name)
    while (
        len(cells) > 2 and len(cells[0]) == 1 and not is_number(cells[1][0]) and " " in cells[0][0]
    ):
        cells = cells[1:]  # the title of a single column
    if not cells[0][0] and is_count([row[0] for row in cells[1:]]):  # pandas' index
        cells = [row[1:] for row in cells]
    header, *rows = cells
    if any(map(is_number, header)):
        raise ValueError(f"{name}: its first row must name the columns")
    for column, title in enumerate(header):
        if title and header.count(title) > 1:
            raise ValueError(f"{name}: the column {title!r} is there twice")
        if not title and any(row[column] for row in rows):
            raise ValueError(f"{name}: column {column + 1} has values but no name")
    wanted = [
        (column, title) for column, title in enumerate(header) if not _REMARKS.fullmatch(title)
    ]
    return [{title: row[column] for column, title in wanted if row[column]} for row in rows]
