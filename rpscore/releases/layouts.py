"""The layouts that rpscore 0.1.0 and 0.2.0 chose, so that the runs which they stored are found.

A grid point gets one of these only in a results folder that has such a run of it. No behaviour here
may change, since all of it enters the identities of those runs. A batch that the folder lacks is
simulated by today's kernel, in the same streams.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from rpscore.models.lattice.lattice_point import MAX_LANE_SPECIES, LatticeModelPoint
from rpscore.models.lattice.layouts.choice import (
    hinges_on_few_events,
    is_long_may_leonard,
    with_layout,
)
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.lattice.layouts.points import Points
from rpscore.models.lattice.layouts.replicas import Replicas
from rpscore.models.lattice.layouts.scalar import Scalar
from rpscore.models.lattice.layouts.tiles import Tiles
from rpscore.models.lattice.layouts.wide import Wide
from rpscore.models.lattice.words import LANES
from rpscore.models.point import ExtraReplicas, Request

_SMALLEST_TILE = {1: 64, 2: 16, 3: 8}


class _ReleasedLayout(LaneLayout):
    """The base class of the multispin layouts of rpscore 0.1.0 and 0.2.0."""

    @property
    def nests_samples(self) -> bool:
        """Whether numbers of samples are rounded to powers of two. Old releases never did."""
        return False

    @property
    def has_own_noise(self) -> bool:
        """Whether each lattice (lane) reacted independently of the others. Formerly none did."""
        return False


class ReleasedPoints(_ReleasedLayout, Points):
    """The layout `points`, with the batch size of the old releases."""

    @property
    def batch_size(self) -> int:
        """The number of replicas in a batch, as the old releases stored them."""
        return (64 if self.is_plain else LANES) * self.streams if self.streams else 4


class ReleasedReplicas(_ReleasedLayout, Replicas):
    """The layout `replicas`, with the batch size of the old releases."""

    @property
    def batch_size(self) -> int:
        """The number of replicas in an old release's batch: one for each bit of a 512-bit word."""
        return LANES


class ReleasedWide(_ReleasedLayout, Wide):
    """The layout `wide`, with the batch size of the old releases."""

    @property
    def batch_size(self) -> int:
        """The number of replicas in an old release's batch: up to 16 words of 512, in 512 MiB."""
        word_bytes = 64 * len(self.game.species).bit_length() * self.space.sites
        return LANES * max(1, min(16, 2**29 // word_bytes))


class ReleasedTiles(_ReleasedLayout, Tiles):
    """The layout `tiles`, with the tile counts and the batch size of the old releases."""

    @cached_property
    def tiles(self) -> tuple[int, ...]:
        """The number of tiles along each axis, as the old releases chose it.

        Among nearly equal counts with at most 512 tiles in all, it gives the smallest tiles.
        """
        side, dim = self.space.side, self.space.dim
        max_count = min(max(side // (self.tile or side), 1), LANES)
        even_count = min(max_count, round(LANES ** (1 / dim)))
        leading = product(range(max(1, even_count // 2), even_count + 1), repeat=dim - 1)
        choices = [(*counts, min(max_count, LANES // math.prod(counts))) for counts in leading]
        return min(
            choices, key=lambda counts: (math.prod(-(-side // n) for n in counts), sum(counts))
        )

    @property
    def shares_streams(self) -> bool:
        """Whether other grid points get the same random events. Old releases' tiles never did."""
        return False

    @property
    def extra_replicas(self) -> ExtraReplicas:
        """The rule for filling up a batch: unused bits cost little, so they get replicas."""
        return ExtraReplicas.FREE

    @property
    def batch_size(self) -> int:
        """The number of replicas in a batch: as many as fit their tiles into a 512-bit word."""
        return LANES // self.tile_count


def with_released_layout(request: Request) -> LatticeModelPoint:
    """Build a grid point in the layout that the old releases chose, so that their runs are found.

    Where that layout gave wrong results, the point gets today's layout instead.
    """
    scalar = Scalar.from_request(replace(request, counts_partners=False))
    point = (
        _on_plain_lattice(scalar, request)
        if scalar.is_plain
        else _with_general_space_or_rules(scalar, request)
    )
    if hinges_on_few_events(point) and not _has_a_stream_each(point):
        # The old lanes shared those few events, which gave wrong results.
        return with_layout(scalar, request)
    point.slow_rate.check(exposure=point.population * point.time * request.replicas)
    work = _work(point, min(request.replicas, point.batch_size)) * point.population * point.time
    return replace(point, extensible=work >= 1e9 and request.may_be_extended)


def _on_plain_lattice(scalar: LatticeModelPoint, request: Request) -> LatticeModelPoint:
    """Choose the layout as the old releases did, for simple rules on a chain, square or cube.

    `scalar` is the grid point in the scalar layout. The rule is frozen, so that stored runs are
    found.
    """
    asked, replicas = request.model_keys["layout"], request.replicas
    has_known_correlation = is_long_may_leonard(scalar) and not request.in_time
    streams = request.model_keys["streams"] or (
        None if has_known_correlation else _usual_streams(scalar)
    )
    tile = _SMALLEST_TILE[scalar.space.dim]
    if asked == "tiles":
        tile = max(3, min(tile, scalar.space.side // 2))
    layouts: dict[str, LatticeModelPoint] = {
        "replicas": ReleasedReplicas.from_point(scalar, streams=streams),
        "scalar": scalar,
        "tiles": ReleasedTiles.from_point(
            scalar, tile=request.model_keys["tile"] or tile, streams=streams
        ),
    }
    if asked in layouts:
        return layouts[asked]
    if request.true_noise or request.twins:
        del layouts["tiles"]
    asked, wide = (
        "points" if request.twins else asked,
        ReleasedWide.from_point(scalar, streams=streams),
    )
    if asked == "wide":
        return wide
    best = min(layouts.values(), key=lambda choice: _work(choice, replicas))
    # The first release had neither `points` nor `wide`.
    is_first_release = not request.may_be_extended
    if asked == "auto" and (is_first_release or best.layout == "tiles"):
        return best

    is_slow = scalar.epsilon <= scalar.game.fastest_rate
    max_independent = max(streams or 0, (8 if streams else 4) * is_slow)
    if replicas <= max_independent or (best is scalar and replicas <= 8):
        return ReleasedPoints.from_point(scalar)
    if asked == "points" or (streams and replicas <= min(256, 64 * streams)):
        return ReleasedPoints.from_point(scalar, streams=streams or 4)
    is_wide = (
        request.until_extinct and best is not scalar and min(replicas, wide.batch_size) > LANES
    )
    return wide if is_wide else best


def _with_general_space_or_rules(scalar: LatticeModelPoint, request: Request) -> LatticeModelPoint:
    """Choose the layout as the old releases did, for a space or rules beyond the simplest lattices.

    `scalar` is the grid point in the scalar layout. The rule is frozen, so that stored runs are
    found.
    """
    keys: Any = request.model_keys
    if (
        keys["layout"] == "scalar"
        or len(scalar.game.species) > MAX_LANE_SPECIES
        or scalar.cases > 1000
    ):
        return scalar if keys["layout"] in ("auto", "scalar") else with_layout(scalar, request)
    if keys["layout"] in ("tiles", "wide"):  # The old releases refused these layouts here.
        return with_layout(scalar, request)
    default_streams = 16 if scalar.is_disordered else _usual_streams(scalar)
    has_own_streams = request.replicas <= (keys["streams"] or max(8, 2 * default_streams))
    return ReleasedPoints.from_point(
        scalar, streams=None if has_own_streams else keys["streams"] or default_streams
    )


def _has_a_stream_each(point: LatticeModelPoint) -> bool:
    """Whether each replica has a stream of random events to itself."""
    return point.layout == "scalar" or (point.layout == "points" and not point.streams)


def _usual_streams(point: LatticeModelPoint) -> int:
    """Return the old releases' default number of random streams in a batch, fewer for long runs."""
    return 8 if point.updates < 1e6 else 4


def _work(point: LatticeModelPoint, replicas: int) -> float:
    """Estimate the nanoseconds per place and unit of time, as old releases did to pick a layout.

    The constants are frozen, so that the same layout is chosen and stored runs are found.
    """
    rate, epsilon, sites = point.game.fastest_rate, point.epsilon, point.population
    proposal_ns = 2.5 + 0.15 * len(point.game.reactions)
    if _has_a_stream_each(point):
        return 5.5 * (rate + epsilon) * replicas
    batches, rest = divmod(replicas, point.batch_size)
    passes = batches * point.streams_of(point.batch_size) + point.streams_of(rest)
    if point.layout != "tiles":
        out_of_cache = 9 if sites > 2**21 else 2.5 if sites > 2**18 else 1
        return (2 * rate * proposal_ns + 1.2 * epsilon) * passes * out_of_cache
    if not point.game.is_even_handed:
        return math.inf
    return 2 * (2 * max(rate, epsilon) * (proposal_ns + 1) / point.tile_count * passes)
