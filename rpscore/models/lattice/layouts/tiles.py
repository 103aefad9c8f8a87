"""The layout `tiles`: a lane is a tile of a lattice. It is the only layout that is approximate."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Self

from rpscore._wording import Statement
from rpscore.models.lattice.acceptance_intervals import EventRates
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.layouts.scalar import Scalar
from rpscore.models.lattice.tile_sizes import longest_steps, tile_widths
from rpscore.models.lattice.words import LANES
from rpscore.spaces.space import Space

SMALLEST_TILE = {1: 64, 2: 16, 3: 8}  # by dimension
_LONGEST_STEP = {1: 16, 2: 8, 3: 3}  # How far an event may look from its site, by dimension.
_FEW_TILES = LANES // 4  # so few that other points may share the word
_STREAMS, _STREAMS_OF_FULL_WORDS = 8, 4
_COST_OF_AN_EDGE = 4  # the extra cost of an event at a tile's edge, in ordinary events
# These limits say at which rates tiles are trusted.
# docs/explanation/verification.md has the measurements behind them.
_DIFFUSION_LENGTHS = 50  # along the shortest side
_RARE_REACTION = 0.01  # of the fastest rate


class Tiles(LaneLayout):
    """The layout in which a large lattice is cut into tiles, each in one lane (bit) of a word.

    The tiles share the times and positions of their events. Exchanges have acceptance intervals,
    like reactions. A replica with over 256 tiles has a stream to itself, so such replicas are
    independent.
    """

    layout = "tiles"

    @classmethod
    def cut(cls, point: LatticeModelPoint, smallest: int, streams: int | None) -> Self:
        """Return the grid point cut into tiles of at least `smallest` sites a side.

        `streams` is the number of independent streams of random events, or None for the default.
        """
        tiled = cls.from_point(point, tile=max(smallest, narrowest_tile(point)))
        default_streams = _STREAMS_OF_FULL_WORDS if 2 * tiled.tile_count > LANES else _STREAMS
        return cls.from_point(tiled, streams=streams or default_streams)

    @cached_property
    def tiles(self) -> tuple[int, ...]:
        """The number of tiles along each axis of the lattice."""
        assert self.tile
        return _tile_counts(self.space, self.tile)

    @cached_property
    def acting_stacks(self) -> int:
        """The number of sites in the largest tile, among which each event's position is drawn."""
        widths = (tile_widths(self.space, axis, count) for axis, count in enumerate(self.tiles))
        return math.prod(int(axis_widths.max()) for axis_widths in widths)

    @property
    def shares_streams(self) -> bool:
        """Whether the tiles take so few bits of a word that other grid points can share it."""
        return self.tile_count <= _FEW_TILES

    @cached_property
    def event_rates(self) -> EventRates:
        """The rates of events, with exchanges proposed like reactions, as tiles cannot share them.

        The rates are rounded up if other grid points are to share the same events.
        """
        make_rates = EventRates.shared if self.shares_streams else EventRates.exact
        return make_rates(self.game, self.epsilon, self.space.capacity, stirs=False)

    @property
    def batch_size(self) -> int:
        """The number of replicas in a batch: on each stream, as many as fit into 512 bits."""
        return LANES // self.tile_count * (self.streams or 1)

    @property
    def needs_exact_layout(self) -> bool:
        """Whether tiles are not trusted at this point's rates."""
        return has_rare_reaction(self) or mixes_too_far(self)

    def sharing_statements(self, replicas: int, streams: int) -> list[Statement]:
        """Say that the tiles of one lattice share their events, which is not exact."""
        tiling = Statement(
            "each lattice was divided into {} coupled tiles that shared one sequence of update"
            " sites (multispin coding), an approximation that can enhance the fluctuations of"
            " global densities",
            self.tile_count,
        )
        return [tiling, *super().sharing_statements(replicas, streams)]

    def kernel_examples(self) -> list[LatticeModelPoint]:  # type: ignore[override]
        """List this template on tiles, and on the scalar kernel for rates that tiles do not suit.

        Tiles treat exchanges as they treat reactions, so these need no kernel of their own.
        """
        mixing = replace(self, epsilon=self.epsilon or 1.0)
        scalar = Scalar.from_point(mixing, tile=None, streams=None)
        return [mixing.with_kernel_of(self), scalar.with_kernel_of(self)]  # type: ignore[arg-type]


def has_rare_reaction(point: LatticeModelPoint) -> bool:
    """Whether one reaction is so much slower than the others that few of its events matter much."""
    return point.slowest_rate < _RARE_REACTION * point.game.without_moves.fastest_rate


def mixes_too_far(point: LatticeModelPoint) -> bool:
    """Whether individuals travel so far between reactions that the whole lattice fluctuates."""
    game = point.game.without_moves
    rates = [reaction.rate for phase in game.phases for reaction in phase.reactions]
    swaps = max(
        (reaction.rate for reaction in point.game.reactions if reaction.is_move), default=0.0
    )
    diffusion_length = math.sqrt((point.epsilon + swaps) / min(rates, default=math.inf))
    return min(point.space.shape) < _DIFFUSION_LENGTHS * diffusion_length


def why_untileable(point: LatticeModelPoint) -> str | None:
    """Say why a grid point's lattice cannot be simulated as tiles, or return None if it can."""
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
    """Return the smallest width of a tile, in sites, that the game's rules allow.

    All tiles carry out an event at the same position at once. In narrower tiles, two of those
    events could touch the same site.
    """
    return 2 * sum(longest_steps(point)) + point.space.lattice.period


@lru_cache(maxsize=1024)
def _tile_counts(space: Space, smallest: int) -> tuple[int, ...]:
    """Choose the number of tiles along each axis that makes the simulation cheapest.

    There are at most 512 tiles, which are updated at once, and none is narrower than `smallest`.
    The cost grows with the sites of the largest tile (stacks), and with the share of events at an
    edge. Tiles of unequal widths have twice as many such events.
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
            ((*counts, count), stacks * longest, edges + axis_edges)
            for counts, stacks, edges in choices
            for count, longest, axis_edges in options[: LANES // math.prod(counts)]
        ]
    costs = [stacks * (1 + _COST_OF_AN_EDGE * edges / space.dim) for _, stacks, edges in choices]
    return choices[costs.index(min(costs))][0]
