"""A space as a run stores it: its kind in the attributes, and what was drawn of it in arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rpscore.spaces.lattice import DEFAULT_LATTICE
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space

DRAW = "draw"  # the dimension of the different spaces that a run's replicas live in
DRAW_OF_REPLICA = "draw_of_replica"


def space_attributes(space: Space) -> dict[str, Any]:
    """With the boundary, the shape of the frames and `space_arrays`, they give the space."""
    return {"neighbours": space.neighbours, "capacity": space.capacity}


def space_arrays(
    spaces: Sequence[Space], replicas: int, drawn: bool
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """By name, with their dimensions. Replica k lives in space k modulo their number.

    Maps are kept only if something was `drawn`, since the user has any others.
    """
    first, spaces = spaces[0], spaces[:replicas] if drawn else spaces[:1]
    found: dict[str, tuple[tuple[str, ...], list]] = {}
    if first.removed_sites:
        found["removed"] = first.axis_names, [(~own.kept).astype(np.uint8) for own in spaces]
    if first.graph:
        found["edges"] = ("edge", "end"), [own.graph and own.graph.values for own in spaces]
    for index, (name, _) in enumerate(first.maps if drawn else ()):
        maps: list[Any] = [own.maps[index][1] for own in spaces]
        found[f"map_{name}"] = first.axis_names, [own.values.astype(np.float32) for own in maps]
    if not drawn or not found:
        return {name: (dims, values[0]) for name, (dims, values) in found.items()}
    arrays = {name: ((DRAW, *dims), np.stack(values)) for name, (dims, values) in found.items()}
    return arrays | {DRAW_OF_REPLICA: (("replica",), np.arange(replicas) % len(spaces))}


def stored_space(attrs: Mapping[str, Any], shape: tuple[int, ...]) -> Space:
    """Without what the arrays hold."""
    kind = attrs.get("space", {})
    neighbours, capacity = kind.get("neighbours", DEFAULT_LATTICE), kind.get("capacity", 1)
    return Space(shape, attrs["parameters"]["boundary"], neighbours, capacity=capacity)


def replica_space(space: Space, arrays: Mapping[Any, Any], replica: int) -> Space:
    """A `stored_space`, with one replica's removed sites and edges."""
    draw: Any = ...
    if DRAW_OF_REPLICA in arrays:
        draw = int(np.ravel(arrays[DRAW_OF_REPLICA][...])[replica])
    if "removed" in arrays:
        space = replace(space, removed=HashedArray.of(np.asarray(arrays["removed"][draw]) > 0))
    if "edges" in arrays:
        space = replace(space, graph=HashedArray.of(np.asarray(arrays["edges"][draw])))
    return space
