"""Chooses the layout of a grid point.

The layout enters the hash that names a stored run, so the rule must not follow new timings. The
choice looks at one point alone: a point's numbers must not depend on the others in its sweep.
"""

import math

from rpscore.errors import LayoutError
from rpscore.models.few_individuals import starting_individuals
from rpscore.models.lattice.lattice_point import MAX_LANE_SPECIES, MAX_MASKS, LatticeModelPoint
from rpscore.models.lattice.layouts.points import REPLICAS_ON_A_STREAM, Points
from rpscore.models.lattice.layouts.replicas import Replicas
from rpscore.models.lattice.layouts.scalar import Scalar
from rpscore.models.lattice.layouts.tiles import (
    SMALLEST_TILE,
    Tiles,
    has_rare_reaction,
    mixes_too_far,
    why_untileable,
)
from rpscore.models.lattice.layouts.wide import Wide
from rpscore.models.lattice.words import LANES
from rpscore.models.point import Request

LAYOUTS = {layout.layout: layout for layout in (Points, Replicas, Wide, Tiles, Scalar)}
_FEW_STREAMS, _STREAMS, _STREAMS_FOR_DISORDER = 4, 8, 16
_CHEAP_UPDATES = 1e6

# These limits say where `auto` trusts tiles.
# docs/explanation/verification.md has the measurements behind them.
# Smaller lattices stay exact, since the points of a diagram fill their lanes at less cost. A game
# whose species all play alike has few rates to sweep, so a chain, square or cube tiles it sooner.
_MIN_TILES, _MIN_TILES_OF_EVEN_GAMES = LANES // 2 + 1, 32
_FEW_INDIVIDUALS = 1000  # of a species at the start


def with_layout(point: LatticeModelPoint, request: Request) -> LatticeModelPoint:
    """Return the grid point in the layout that was asked for, or for `auto` in one that suits it.

    The layout says what the bits of multispin coding stand for. `auto` takes an exact layout,
    unless cutting the lattice into tiles is safe and halves the work.
    """
    asked, tile, streams = (request.model_keys[key] for key in ("layout", "tile", "streams"))
    _check_layout(asked, point, request)
    if asked == "scalar" or not point.fits_lanes:
        return point
    if asked == "tiles":
        default_tile = min(SMALLEST_TILE[point.space.dim], min(point.space.shape) // 2)
        return Tiles.cut(point, tile or default_tile, streams)
    usual_streams = streams or _default_streams(point, request.in_time)
    if asked in ("replicas", "wide"):
        return LAYOUTS[asked].from_point(point, streams=usual_streams)
    exact = _in_exact_lanes(point, request, usual_streams, asked == "points" or request.twins)
    smallest = tile or SMALLEST_TILE[point.space.dim]
    is_even = point.is_plain and point.game.is_even_handed
    min_tiles = _MIN_TILES_OF_EVEN_GAMES if is_even else _MIN_TILES
    is_small = math.prod(side // smallest for side in point.space.shape) < min_tiles
    if (
        asked == "points"
        or is_small
        or why_untileable(point)
        or tiles_could_mislead(point, request)
    ):
        return exact
    tiled = Tiles.cut(point, smallest, streams)
    halves_the_work = 2 * tiled.work(request.replicas) < exact.work(request.replicas)
    return tiled if halves_the_work else exact


def tiles_could_mislead(point: LatticeModelPoint, request: Request) -> bool:
    """Whether simulating the lattice as tiles, which share their events, could bias the results.

    Tiles get local averages right, but not what rests on fluctuations of the whole lattice.
    """
    if request.true_noise or request.twins or request.of_extinction:
        return True
    return (
        hinges_on_few_events(point)
        or mixes_too_far(point)
        or any(0 < number < _FEW_INDIVIDUALS for number in starting_individuals(point))
    )


def hinges_on_few_events(point: LatticeModelPoint) -> bool:
    """Whether a few random events decide a run: a reaction is rare, or the start is a tiny seed."""
    return has_rare_reaction(point) or point.start.grows_from_few_sites


def _in_exact_lanes(
    point: LatticeModelPoint, request: Request, streams: int | None, as_points: bool
) -> LatticeModelPoint:
    """Choose among the exact multispin layouts, `points`, `replicas` and `wide`.

    A few replicas get a stream of random events each. More replicas share streams, with other grid
    points too while they fit. `streams` is None where one stream is known to suffice. `as_points`
    forces the layout `points`.
    """
    replicas, stirs = request.replicas, point.epsilon > point.game.fastest_rate
    max_independent = _max_replicas_with_a_stream_each(point, request, streams)
    if not streams and stirs and not as_points:
        max_independent = 0  # One stream of shared stirring is faster, even for one replica.
    shared = Points.from_point(
        point, streams=None if replicas <= max_independent else streams or _FEW_STREAMS
    )
    fits = replicas <= max_independent or (streams and replicas <= REPLICAS_ON_A_STREAM * streams)
    if as_points or (fits and not (point.is_plain and shared.slow_rate.caveats())):
        return shared
    if request.until_extinct and point.is_plain and replicas > LANES:
        wide = Wide.from_point(point, streams=streams)
        if wide.batch_size > LANES:
            return wide
    return Replicas.from_point(point, streams=streams)


def _max_replicas_with_a_stream_each(
    point: LatticeModelPoint, request: Request, streams: int | None
) -> int:
    """Return the largest number of replicas for which each gets an independent stream of events."""
    if not streams:
        return _FEW_STREAMS
    if request.model_keys["streams"]:
        return streams
    return 2 * streams if point.is_disordered else streams


def _default_streams(point: LatticeModelPoint, in_time: bool) -> int | None:
    """Choose the number of independent streams of random events in a batch of replicas.

    Replicas on one stream are correlated. The amount is known for long May-Leonard runs that are
    not measured over time (`in_time`), which get None, for a single stream. Elsewhere it can be a
    hundred times stronger, so a batch is split into streams whose spread shows it. Each stream
    repeats the exchanges, so a run that consists mostly of exchanges gets fewer.
    """
    if is_long_may_leonard(point) and not in_time:
        return None
    if point.is_disordered:
        return _STREAMS_FOR_DISORDER
    mostly_stirs = point.epsilon > point.game.fastest_rate and point.updates >= _CHEAP_UPDATES
    return _FEW_STREAMS if mostly_stirs else _STREAMS


def is_long_may_leonard(point: LatticeModelPoint) -> bool:
    """Whether this is a long May-Leonard run on a simple lattice, from the default start.

    For such runs, the correlation between replicas that share their random events has been
    measured.
    """
    rates = point.game.may_leonard
    usual_start = point.start.is_uniform and point.start.has_default_densities
    is_long = rates and point.space.sites >= 100 and point.time * min(rates) >= 50
    return bool(is_long and usual_start and point.is_plain)


def _check_layout(asked: str, point: LatticeModelPoint, request: Request) -> None:
    """Refuse a layout that the user `asked` for, if it cannot simulate this grid point."""
    reason = None
    in_lanes = asked not in ("auto", "scalar")
    if in_lanes and any(formula.is_computed for formula in point.rate_formulas):
        reason = (
            "cannot run rates that depend on unequal degrees, or on so many counts of neighbours"
        )
    elif in_lanes and not point.fits_lanes:
        reason = (
            f"holds up to {MAX_LANE_SPECIES} species, and {MAX_MASKS} reactions"
            " or counts of neighbours"
        )
    elif request.twins and asked not in ("auto", "points", "replicas", "scalar"):
        reason = "cannot run twins for hamming_distance"
    elif asked == "wide" and not point.is_plain:
        reason = "is for simple rules on a chain, a square or a cube"
    elif asked == "tiles" and request.true_noise:
        reason = "share part of their noise, which would distort a measurement of fluctuations"
    elif asked == "tiles":
        reason = why_untileable(point)
    if reason:
        raise LayoutError(f"layout: {asked} {reason}: leave it to auto")
