"""The layout `tiles`: a lane is a tile of a lattice. It is the only layout that is approximate."""

import math
from functools import cached_property, lru_cache
from typing import Self

from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.tile_sizes import longest_steps, tile_widths
from rpscore.models.lattice.words import LANES
from rpscore.spaces.space import Space

SMALLEST_TILE = {1: 64, 2: 16, 3: 8}  # by dimension
_LONGEST_STEP = {1: 16, 2: 8, 3: 3}  # from a site to the farthest that its event looks at
_FEW_TILES = LANES // 4  # so few that other points may share the word
_STREAMS, _STREAMS_OF_FULL_WORDS = 8, 4
_COST_OF_AN_EDGE = 4  # of an event that crosses one, beyond that of any other


class Tiles(LaneLayout):
    """The tiles share the times and places of their events. Exchanges have windows, like reactions.

    A replica with over 256 tiles has a stream of its own, so such replicas are independent.
    """

    layout = "tiles"

    @classmethod
    def cut(cls, point: LatticeModelPoint, smallest: int, streams: int | None) -> Self:
        """Return the point in tiles that are no narrower than `smallest`."""
        tiled = cls.from_point(point, tile=max(smallest, narrowest_tile(point)))
        usual = _STREAMS_OF_FULL_WORDS if 2 * tiled.tile_count > LANES else _STREAMS
        return cls.from_point(tiled, streams=streams or usual)

    @cached_property
    def tiles(self) -> tuple[int, ...]:
        assert self.tile
        return _tile_counts(self.space, self.tile)

    @cached_property
    def acting_stacks(self) -> int:
        widths = (tile_widths(self.space, axis, count) for axis, count in enumerate(self.tiles))
        return math.prod(int(own.max()) for own in widths)

    @property
    def shares_streams(self) -> bool:
        return self.tile_count <= _FEW_TILES

    @cached_property
    def event_rates(self) -> EventRates:
        of_rates = EventRates.shared if self.shares_streams else EventRates.exact
        return of_rates(self.game, self.epsilon, self.space.capacity, stirs=False)

    @property
    def batch_size(self) -> int:
        return LANES // self.tile_count * (self.streams or 1)


def why_untileable(point: LatticeModelPoint) -> str | None:
    """Say what keeps a point from being cut into tiles, if anything does."""
    space = point.space
    irregular = sorted(set(space.features) - {"shape", "neighbours", "maps"})
    if irregular or not space.has_geometry:
        return f"needs a regular lattice, without `{(irregular or ['graph'])[0]}`"
    if "maps or coordinates" in point.game.features:
        return "needs rates that are the same at every site"
    if sum(longest_steps(point)) > _LONGEST_STEP[space.dim]:
        return f"needs rules that look no further than {_LONGEST_STEP[space.dim]} sites"
    if not point.is_plain and min(space.shape) < narrowest_tile(point):
        return f"needs every side to have at least {narrowest_tile(point)} sites for these rules"
    return None


def narrowest_tile(point: LatticeModelPoint) -> int:
    """Return the width at which the events of two tiles can no longer touch the same site."""
    return 2 * sum(longest_steps(point)) + point.space.lattice.period


@lru_cache(maxsize=1024)
def _tile_counts(space: Space, smallest: int) -> tuple[int, ...]:
    """Choose the number of tiles along each axis that makes a pass cheapest.

    That needs few stacks, and few events at an edge. Tiles of unequal widths have twice as many.
    """
    choices: list[tuple[tuple[int, ...], int, float]] = [((), 1, 0.0)]  # counts, stacks, edges
    for axis, side in enumerate(space.shape):
        options = []
        for count in range(1, min(max(side // smallest, 1), LANES) + 1):
            widths = tile_widths(space, axis, count)
            if count == 1 or widths.min() >= smallest:
                longest = int(widths.max())
                options.append((count, longest, (1 + longest - int(widths.min())) / longest))
        choices = [
            ((*counts, count), stacks * longest, edges + own_edges)
            for counts, stacks, edges in choices
            for count, longest, own_edges in options[: LANES // math.prod(counts)]
        ]
    costs = [stacks * (1 + _COST_OF_AN_EDGE * edges / space.dim) for _, stacks, edges in choices]
    return choices[costs.index(min(costs))][0]
