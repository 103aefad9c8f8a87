"""Estimates the time and memory that the lattice's kernels take.

The estimates size jobs, and choose among kernels that give the same bits. They change no result.
"""

import math
import statistics

from rpscore.games.peak_rates import find_peak_rates
from rpscore.games.rate_variables import near_range
from rpscore.models.batch import Batch
from rpscore.models.cost import Cost, Divisible
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.words import StackFormat
from rpscore.spaces.neighbours import NEIGHBOURS, degrees

LISTED_REACTIONS = 2**19  # that each thread of a divided pass lists at a time
# The bytes of one such list. A single thread holds one list, and each of several threads holds two.
_LIST_BYTES = 13 * LISTED_REACTIONS
# Threads can stir this many intervals of time at once, before joining them takes as long.
_MAX_INTERVALS = 64
_SECONDS_FOR_THREADS = 1e-3  # that a pass must run between two pauses for threads to pay
_SCALAR_NS = 4.0  # for an event
_NEIGHBOUR_TABLE_NS = 2.5  # for looking its partner up
_LOOKUP_NS = 0.6  # for each lane of a proposal whose rate is looked up
_PAUSE_SECONDS = 1.5e-4  # for Python to take a sample of one pass
# The relative time of a proposal, by the width of the word.
_SHARE_OF_FULL_WORD = {1: 0.7, 4: 0.8, 8: 1}


def _start_bytes(point: LatticeModelPoint) -> int:
    """Estimate the temporary memory, in bytes, for drawing one replica's starting lattice."""
    species = 1 if point.start.is_uniform else len(point.game.species)
    return 24 * species * point.space.sites * point.space.capacity


def _stream_cost(point: LatticeModelPoint) -> Cost:
    """Estimate the time and memory to draw one realisation of the disorder, and its tables."""
    if point.is_plain:
        return Cost(0)
    space, switches = point.space, point.game.switches(point.time)
    records = point.population if point.near_ranges else space.sites
    table_bytes = (
        28 * (len(point.event_rates.proposals_by_range) + len(point.near_ranges)) * records
    )
    profiles = sum(
        len(find_peak_rates(rate_formula, space).peaks)
        for rate_formula in point.rate_formulas
        if rate_formula.names
    )
    table_bytes += 4 * (1 + len(point.game.phases)) * profiles * point.population
    if space.rewired or space.graph:
        mean_degree = (
            2 * len(space.graph.values) / space.sites
            if space.graph
            else degrees(space, NEIGHBOURS)[0] / space.capacity
        )
        table_bytes += round(16 * mean_degree * point.population)
    per_byte = 1e-8 if space.rewired else 2e-9
    return Cost(1e-3 + per_byte * table_bytes + 1e-4 * switches, table_bytes + 16 * switches)


def _counted_neighbours(point: LatticeModelPoint) -> float:
    """Estimate how many neighbours the rate formulas count for one proposed reaction."""
    nears = {near for rate_formula in point.rate_formulas for near in rate_formula.nears}
    return sum(
        statistics.fmean(degrees(point.space, near_range(near, point.space))) for near in nears
    )


def _scalar_ns(point: LatticeModelPoint) -> float:
    """Estimate the nanoseconds that the scalar kernel takes, per place and unit of time."""
    event_rates = point.event_rates
    if point.is_plain:
        return _SCALAR_NS * event_rates.total
    out_of_cache = 2 if point.space.sites > 2**19 else 1
    searching = 0 if point.fits_one_table else 8 + 0.5 * _counted_neighbours(point)
    return out_of_cache * (
        (_SCALAR_NS + _NEIGHBOUR_TABLE_NS) * event_rates.total + searching * event_rates.proposals
    )


def scalar_cost(batch: Batch[LatticeModelPoint]) -> Cost:
    """Estimate the time and memory of simulating a batch's replicas one after another."""
    point, places, stream_cost = batch.point, batch.point.population, _stream_cost(batch.point)
    seconds = (
        1e-9 * places * (_scalar_ns(point) * point.time + 20)
        + _PAUSE_SECONDS * batch.record.samples
    )
    streams = batch.replicas if point.space.is_random or point.game.schedules else 1
    return Cost(
        seconds=batch.replicas * (seconds + 1e-3) + streams * stream_cost.seconds,
        memory=batch.replicas * places + _start_bytes(point) + (streams + 2) * stream_cost.memory,
        kernel="scalar",
    )


def _lane_count(batches: list[Batch[LatticeModelPoint]]) -> int:
    """Return how many lattices or tiles (lanes) these batches have on their fullest stream."""
    return len(batches) * batches[0].point.lanes_on_a_stream(batches[0].replicas)


def _reacting_ns(point: LatticeModelPoint, lanes: int) -> float:
    """Estimate the nanoseconds of the reactions in `lanes` multispin-coded lattices together.

    The time is per stored site and unit of simulated time.
    """
    event_rates, stack_format = (
        point.event_rates,
        StackFormat.holding(len(point.game.species), lanes),
    )
    words = math.ceil(lanes / stack_format.lanes)
    proposal_ns = 9.0 + len(point.game.reactions)
    if point.rate_formulas:
        proposal_ns += 4 * _counted_neighbours(point) + point.masks - len(point.game.reactions)
    proposal_ns *= _SHARE_OF_FULL_WORD[stack_format.width]
    proposal_ns += _LOOKUP_NS * min(lanes, stack_format.lanes) * point.looks_rates_up
    proposal_ns *= 1 if words * stack_format.nbytes * point.acting_stacks < 2**22 else 1.4
    return event_rates.proposals * proposal_ns * words


def _stirring_ns(point: LatticeModelPoint) -> float:
    """Estimate the nanoseconds of the exchanges and partner look-ups that all lattices share.

    The time is per stored site and unit of simulated time.
    """
    exchange_ns = 3.2 if point.space.sites <= 2**18 else 5
    partners_ns = 0 if point.is_plain else _NEIGHBOUR_TABLE_NS * point.event_rates.total
    return point.event_rates.stirring * exchange_ns + partners_ns


def lanes_beat_scalar(batches: list[Batch[LatticeModelPoint]]) -> bool:
    """Whether these batches should run on the multispin (lane) kernel, and not on the scalar one.

    The scalar kernel can stand in only for points that have one lane each on a shared stream. The
    choice does not depend on the simulated time, so a longer run chooses alike.
    """
    point, lanes = batches[0].point, _lane_count(batches)
    if lanes > len(batches) or not point.shares_streams:
        return True
    if point.template:  # The choice of a kernel must not follow the rates.
        return False
    return _reacting_ns(point, lanes) + _stirring_ns(point) < lanes * _scalar_ns(point) * 0.9


def lanes_cost(batches: list[Batch[LatticeModelPoint]]) -> Cost:
    """Estimate the time and memory of simulating batches together, in any layout but `scalar`.

    It adds up the reactions, exchanges, samples and set-up of each pass (stream of random events),
    and says which of that work threads can share.
    """
    first, point, places = batches[0], batches[0].point, batches[0].point.population
    passes, stream_cost, lanes = (
        point.streams_of(first.replicas),
        _stream_cost(point),
        _lane_count(batches),
    )
    if not lanes_beat_scalar(batches):
        cost = scalar_cost(first).times(len(batches))
        divisible = _divisible_work(first, Divisible(cost.seconds, passes))
        return cost._replace(divisible=divisible).plus(memory=lanes * passes * places)
    stack_format = StackFormat.holding(len(point.game.species), lanes)
    words, stacks = math.ceil(lanes / stack_format.lanes), point.acting_stacks
    census_ns = words * (2 * stack_format.species * first.record.samples + 100)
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
        + passes * (around_kernel + stream_cost.seconds)
        + len(batches) * (first.replicas * one_start + 3e-9 * places),
        memory=copies * (words * stack_format.nbytes + 4) * stacks
        + (passes + 2) * stream_cost.memory
        + 14 * places
        + 26 * stacks
        + start_bytes
        + passes * list_and_labels * (words > 1),
        divisible=_divisible_work(first, reacting, stirring),
        memory_per_thread=list_and_labels + _LIST_BYTES * (intervals > 1),
        kernel="lanes",
    )


def _divisible_work(batch: Batch[LatticeModelPoint], *works: Divisible) -> tuple[Divisible, ...]:
    """Return the `works` that threads can share, or none if threads would not pay.

    Threads gain nothing where the run pauses for samples so often that they mostly wait for Python.
    """
    pauses = works[0].pieces * (batch.record.samples + batch.record.frames)
    return works if sum(work.seconds for work in works) > _SECONDS_FOR_THREADS * pauses else ()
