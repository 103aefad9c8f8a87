"""The cells of a field: squares that fill its shape, and divide the sites of its maps evenly."""

import math
from dataclasses import replace

import numpy as np

from rpscore._random import Random
from rpscore.errors import ConfigError
from rpscore.models.point import Request
from rpscore.spaces.disorder import with_disorder_drawn
from rpscore.spaces.site_values import HashedArray, RandomMap
from rpscore.spaces.space import Space

# by dimension, the side on which rate formulas are tried if nothing else gives one
_DEFAULT_SITES_PER_SIDE = {1: 4096, 2: 512, 3: 64}


def sites_of(request: Request) -> Space:
    """Return the space of sites on which a field's maps are given or drawn.

    Without L, the size of the maps says how many sites there are. Without maps either, a default
    does.
    """
    space = Space(request.space.shape, request.space.boundary, maps=request.space.maps)
    if request.L:
        return space
    shape = (_DEFAULT_SITES_PER_SIDE[space.dim],) * space.dim
    for index, (name, site_map) in enumerate(space.maps):
        if isinstance(site_map, RandomMap):
            raise ConfigError(f"maps: {name} is drawn for each site, so it needs L")
        shape = shape if index else site_map.values.shape[-1:] * space.dim
        if site_map.values.shape != shape:
            raise ConfigError(
                f"maps: {name}: {site_map.name} has the shape {site_map.values.shape},"
                f" but the space has {shape}"
            )
    return space.resampled(shape)


def cells_of(sites: Space, grid: int, is_asked: bool) -> Space:
    """Return the grid on which a field is solved, with `grid` cells along its last side.

    The cells must be square, and must divide the sites of any maps. A default `grid` is rounded up
    to achieve that, and an unsuitable one that the user asked for is refused.
    """
    unit = sites.side if sites.maps else sites.side // math.gcd(*sites.shape)
    if is_asked and grid % unit:
        why = "whole cells fill each site of a map" if sites.maps else "square cells fill the shape"
        raise ConfigError(f"grid: it must be a multiple of {unit}, so that {why}, not {grid}")
    grid = unit * -(-grid // unit)
    return Space(tuple(grid * extent // sites.side for extent in sites.shape), sites.boundary)


def with_maps(cells: Space, sites: Space, random: Random) -> Space:
    """Return the cells with their maps: each cell gets the values of the site that it lies in.

    Any random maps are first drawn on the sites.
    """
    block = np.ones((cells.side // sites.side,) * cells.dim)
    drawn = with_disorder_drawn(sites, random).maps
    return replace(
        cells,
        maps=tuple(
            (name, HashedArray.of(np.kron(site_map.values, block)))
            for name, site_map in drawn
            if isinstance(site_map, HashedArray)
        ),
    )
