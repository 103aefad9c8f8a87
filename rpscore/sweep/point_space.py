"""Builds the space of one grid point, and checks it and the game against the point's model."""

import math

from rpscore.errors import ConfigError
from rpscore.games.game import Game
from rpscore.keys.converters import Compound
from rpscore.models import MODELS
from rpscore.models.point import ModelPoint
from rpscore.spaces.site_values import Map, RandomMap
from rpscore.spaces.space import COORDINATES, Space
from rpscore.sweep.point_values import PointValues
from rpscore.sweep.settings import Settings


def check_keys(values: PointValues, settings: Settings) -> None:
    """Refuse keys of a point's space that repeat or contradict each other, as L and shape do."""
    stated = {"L": settings["L"], "D": settings["D"], "dim": values.grid.is_dim_given or None}
    stated |= {key: values.key(key) for key in ("shape", "neighbours")}
    if values.lacks_geometry:
        stated["boundary"] = "closed" if settings["boundary"] == "closed" else None
        for key in (key for key, value in stated.items() if value is not None):
            raise ConfigError(
                f"{key}: a graph has no geometry. Its edges give the space, and epsilon the mixing."
                " To place its nodes on a lattice, give `shape`"
            )
    elif shape := values.stated_shape():
        if stated["L"] is not None:
            raise ConfigError("L: `shape` gives it already. To sweep a side, use a parameter")
        if stated["dim"] and settings["dim"] != len(shape):
            raise ConfigError(f"dim: `shape` has {len(shape)} sides")
        if (graph := values.key("graph")) and graph.nodes != math.prod(shape):
            raise ConfigError(
                f"shape: it has {math.prod(shape):,} sites, and the graph {graph.nodes:,} nodes"
            )


def space_of(values: PointValues, used_names: set[str]) -> Space:
    """Build the space of a grid point. Where L is not known, its sides are 1.

    The space gets only the maps that are among the `used_names` of the game's rates.
    """
    graph, maps = values.key("graph"), values.grid.maps
    space = Space(
        shape=values.known_shape() or (1,) * values["dim"],
        boundary=values["boundary"],
        neighbours=values.neighbourhood(),
        graph=graph and graph.edges,
        rewired=values.key("rewired") or 0.0,
        long_range=values.key("long_range") or 0.0,
        capacity=values.key("capacity") or 1,
        removed=values.on_sites(values.key("removed") or 0.0, "removed"),
        maps=tuple((name, map_of(values, name)) for name in sorted(used_names & set(maps))),
    )
    if not space.closed:
        space.lattice.check_periodic_shape(space.shape)
    if values.known_shape() and space.places < 2:
        raise ConfigError("removed: it leaves fewer than two sites")
    return space


def map_of(values: PointValues, name: str) -> Map:
    """Return the named map at a grid point: a checked array, or a distribution to draw from."""
    value = values.evaluated(values.grid.maps[name], f"maps: {name}")
    if not isinstance(value, Compound):
        return values.on_sites(value, f"maps: {name}")
    first, second = value.numbers
    if second < (first if value.kind == "uniform" else 0):
        what = "its ends are in the wrong order" if value.kind == "uniform" else "it is negative"
        raise ConfigError(f"maps: {name}: {value.kind} has {second:g} as its second number: {what}")
    return RandomMap(value.kind, (first, second))


def check_features(model: type[ModelPoint], space: Space, game: Game) -> None:
    """Refuse what the model cannot represent, and coordinates that the space lacks."""
    for feature in (*space.features, *sorted(game.features)):
        if feature not in model.represents:
            capable_models = [name for name, other in MODELS.items() if feature in other.represents]
            if feature == "near" and any(formula.of_payoffs for formula in game.rate_formulas):
                feature = "payoffs"
            raise ConfigError(
                f"{model.name} cannot represent {feature if ' ' in feature else f'`{feature}`'}:"
                f" use {', '.join(capable_models)}"
            )
    if "maps or coordinates" in game.features:
        names = {name for formula in game.rate_formulas for name in formula.names}
        for name in sorted(names & set(COORDINATES) - set(space.axis_names)):
            where = f"{space.dim}D" if space.has_geometry else "a graph"
            raise ConfigError(
                f"game: a rate uses {name!r}, which is no coordinate in {where},"
                " and has no value in rates or parameters"
            )
