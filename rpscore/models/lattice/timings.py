"""What the lattice's kernels cost. It sizes jobs, and picks among kernels of the same bits."""

import math
import statistics

from rpscore.games.peak_rates import find_peak_rates, near_range
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost, Divisible
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.words import StackFormat
from rpscore.spaces.neighbours import NEIGHBOURS, degrees

LISTED_REACTIONS = 2**19  # that each thread of a divided pass lists at a time
# The bytes of one such list. A single thread holds one list, and each of several threads holds two.
_LIST_BYTES = 13 * LISTED_REACTIONS
_MAX_INTERVALS = 64  # of time, that threads can stir at once before joining them takes as long
_SECONDS_FOR_THREADS = 1e-3  # that a pass must run between two pauses
_SCALAR_NS = 4.0  # for an event
_NEIGHBOUR_TABLE_NS = 2.5  # for looking its partner up
_LOOKUP_NS = 0.6  # for each lane of an offer whose rate is looked up
_PAUSE_SECONDS = 1.5e-4  # for Python to take a sample of one pass
_SHARE_OF_FULL_WORD = {1: 0.7, 4: 0.8, 8: 1}  # of an offer's time, by the width of the word


def _start_bytes(point: LatticeModelPoint) -> int:
    """The densities from which one replica's sites are drawn."""
    species = 1 if point.start.is_uniform else len(point.game.species)
    return 24 * species * point.space.sites * point.space.capacity


def _stream_cost(point: LatticeModelPoint) -> Cost:
    """Of drawing one stream's space and schedules, and of their tables."""
    if point.is_plain:
        return Cost(0)
    space, switches = point.space, sum(own.switches(point.time) for own in point.game.schedules)
    records = point.population if point.near_ranges else space.sites
    tables = 28 * (len(point.event_rates.proposals_by_range) + len(point.near_ranges)) * records
    profiles = sum(
        len(find_peak_rates(rate_formula, space).peaks)
        for rate_formula in point.rate_formulas
        if rate_formula.names
    )
    tables += 4 * (1 + len(point.game.phases)) * profiles * point.population
    if space.rewired or space.graph:
        mean_degree = (
            2 * len(space.graph.values) / space.sites
            if space.graph
            else degrees(space, NEIGHBOURS)[0] / space.capacity
        )
        tables += round(16 * mean_degree * point.population)
    per_byte = 1e-8 if space.rewired else 2e-9
    return Cost(1e-3 + per_byte * tables + 1e-4 * switches, tables + 16 * switches)


def _counted_neighbours(point: LatticeModelPoint) -> float:
    """About the neighbours that an offer counts."""
    nears = {near for rate_formula in point.rate_formulas for near in rate_formula.nears}
    return sum(
        statistics.fmean(degrees(point.space, near_range(own, point.space))) for own in nears
    )


def _scalar_ns(point: LatticeModelPoint) -> float:
    """For each place and unit of time."""
    event_rates = point.event_rates
    if point.is_plain:
        return _SCALAR_NS * event_rates.total
    out_of_cache = 2 if point.space.sites > 2**19 else 1
    searching = 0 if point.fits_one_table else 8 + 0.5 * _counted_neighbours(point)
    return out_of_cache * (
        (_SCALAR_NS + _NEIGHBOUR_TABLE_NS) * event_rates.total + searching * event_rates.proposals
    )


def scalar_cost(batch: Batch[LatticeModelPoint]) -> Cost:
    """Of its replicas, one after another."""
    point, places, stream = batch.point, batch.point.population, _stream_cost(batch.point)
    seconds = (
        1e-9 * places * (_scalar_ns(point) * point.time + 20)
        + _PAUSE_SECONDS * batch.record.samples
    )
    streams = batch.replicas if point.space.is_random or point.game.schedules else 1
    return Cost(
        seconds=batch.replicas * (seconds + 1e-3) + streams * stream.seconds,
        memory=batch.replicas * places + _start_bytes(point) + (streams + 2) * stream.memory,
        kernel="scalar",
    )


def _lane_count(batches: list[Batch[LatticeModelPoint]]) -> int:
    """Return the number of lanes in the fullest pass of a bundle."""
    return len(batches) * batches[0].point.lanes_on_a_stream(batches[0].replicas)


def _reacting_ns(point: LatticeModelPoint, lanes: int) -> float:
    """Return the time of a pass's reactions, for each stack and unit of time."""
    event_rates, stack = point.event_rates, StackFormat.holding(len(point.game.species), lanes)
    words = math.ceil(lanes / stack.lanes)
    proposal_ns = 9.0 + len(point.game.reactions)
    if point.rate_formulas:
        proposal_ns += 4 * _counted_neighbours(point) + point.masks - len(point.game.reactions)
    proposal_ns *= _SHARE_OF_FULL_WORD[stack.width]
    proposal_ns += _LOOKUP_NS * min(lanes, stack.lanes) * point.looks_rates_up
    proposal_ns *= 1 if words * stack.nbytes * point.acting_stacks < 2**22 else 1.4
    return event_rates.proposals * proposal_ns * words


def _stirring_ns(point: LatticeModelPoint) -> float:
    """Return the time of a pass's exchanges and partners, for each stack and unit of time."""
    exchange_ns = 3.2 if point.space.sites <= 2**18 else 5
    partners_ns = 0 if point.is_plain else _NEIGHBOUR_TABLE_NS * point.event_rates.total
    return point.event_rates.stirring * exchange_ns + partners_ns


def lanes_beat_scalar(batches: list[Batch[LatticeModelPoint]]) -> bool:
    """Choose a bundle's kernel. This does not depend on the time, so a longer run chooses alike.

    The scalar kernel can only stand in for points that have one lane each on a shared stream.
    """
    point, lanes = batches[0].point, _lane_count(batches)
    if lanes > len(batches) or not point.shares_streams:
        return True
    return _reacting_ns(point, lanes) + _stirring_ns(point) < lanes * _scalar_ns(point) * 0.9


def lanes_cost(batches: list[Batch[LatticeModelPoint]]) -> Cost:
    """Of a bundle in any layout but `scalar`."""
    first, point, places = batches[0], batches[0].point, batches[0].point.population
    passes, stream, lanes = (
        point.streams_of(first.replicas),
        _stream_cost(point),
        _lane_count(batches),
    )
    if not lanes_beat_scalar(batches):
        cost = scalar_cost(first).times(len(batches))
        divisible = _divisible_work(first, Divisible(cost.seconds, passes))
        return cost._replace(divisible=divisible).plus(memory=lanes * passes * places)
    stack = StackFormat.holding(len(point.game.species), lanes)
    words, stacks = math.ceil(lanes / stack.lanes), point.acting_stacks
    census_ns = words * (2 * stack.species * first.record.samples + 100)
    seconds_per_ns = 1e-9 * passes * stacks * point.time
    intervals = _MAX_INTERVALS if point.can_stir_ahead or words > 1 else 1
    reacting = Divisible(seconds_per_ns * _reacting_ns(point, lanes), passes, words)
    stirring = Divisible(seconds_per_ns * _stirring_ns(point), passes, intervals)
    around_kernel = 1e-9 * stacks * census_ns + 0.003 + _PAUSE_SECONDS * first.record.samples
    list_and_labels = _LIST_BYTES + 4 * stacks if intervals > 1 else 0
    is_uniform = point.start.is_uniform
    if is_uniform and not point.shares_streams:
        one_start, start_bytes = 0.0, 0
    else:
        from_table = is_uniform and len(batches) > 3
        one_start, start_bytes = 5e-5 + (0 if from_table else 1e-8 * places), _start_bytes(point)
    copies = passes + (first.record.until_extinct and point.shares_streams)
    return Cost(
        seconds=reacting.seconds
        + stirring.seconds
        + passes * (around_kernel + stream.seconds)
        + len(batches) * (first.replicas * one_start + 3e-9 * places),
        memory=copies * (words * stack.nbytes + 4) * stacks
        + (passes + 2) * stream.memory
        + 14 * places
        + 26 * stacks
        + start_bytes
        + passes * list_and_labels * (words > 1),
        divisible=_divisible_work(first, reacting, stirring),
        memory_per_thread=list_and_labels + _LIST_BYTES * (intervals > 1),
        kernel="lanes",
    )


def _divisible_work(batch: Batch[LatticeModelPoint], *works: Divisible) -> tuple[Divisible, ...]:
    """Threads gain nothing where the passes pause so often that they mostly wait for Python."""
    pauses = works[0].pieces * (batch.record.samples + batch.record.frames)
    return works if sum(work.seconds for work in works) > _SECONDS_FOR_THREADS * pauses else ()
