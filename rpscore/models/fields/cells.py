"""A field's cells: squares that fill its shape, and that divide the sites of its maps evenly."""

import math
from dataclasses import replace

import numpy as np

from rpscore._random import Random
from rpscore.errors import ConfigError
from rpscore.models.point import Request
from rpscore.spaces.disorder import with_disorder_drawn
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

_SURVEYED_SIDE = {1: 4096, 2: 512, 3: 64}  # at which rates are tried, where nothing gives a side


def sites_of(request: Request) -> Space:
    """Those on which maps are given or drawn. Without L, the maps themselves say how many."""
    space = Space(request.space.shape, request.space.boundary, maps=request.space.maps)
    if request.L:
        return space
    shape = (_SURVEYED_SIDE[space.dim],) * space.dim
    for index, (name, own) in enumerate(space.maps):
        if isinstance(own, RandomMap):
            raise ConfigError(f"maps: {name} is drawn for each site, so it needs L")
        shape = shape if index else own.values.shape[-1:] * space.dim
        if own.values.shape != shape:
            raise ConfigError(
                f"maps: {name}: {own.name} has the shape {own.values.shape},"
                f" but the space has {shape}"
            )
    return space.resampled(shape)


def cells_of(sites: Space, grid: int, is_asked: bool) -> Space:
    """With `grid` cells along the last side; or with more, if it was not asked for."""
    unit = sites.side if sites.maps else sites.side // math.gcd(*sites.shape)
    if is_asked and grid % unit:
        why = "each site of a map is whole cells" if sites.maps else "square cells fill the shape"
        raise ConfigError(f"grid: it must be a multiple of {unit}, so that {why}, not {grid}")
    grid = unit * -(-grid // unit)
    return Space(tuple(grid * extent // sites.side for extent in sites.shape), sites.boundary)


def with_maps(cells: Space, sites: Space, random: Random) -> Space:
    """The cells, with the value of each map at the site that they lie in."""
    block = np.ones((cells.side // sites.side,) * cells.dim)
    drawn = with_disorder_drawn(sites, random).maps
    return replace(
        cells,
        maps=tuple(
            (name, HashedArray.of(np.kron(own.values, block)))
            for name, own in drawn
            if isinstance(own, HashedArray)
        ),
    )
