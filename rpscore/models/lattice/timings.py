"""What the lattice's kernels cost. It sizes jobs, and picks among kernels of the same bits."""

from __future__ import annotations

import math
import statistics
from typing import TYPE_CHECKING

from rpscore.models.batch import Batch
from rpscore.models.lattice.tiling import LANES
from rpscore.models.point import Cost
from rpscore.physics.neighbours import NEIGHBOURS, degrees
from rpscore.physics.survey import near_reach, survey

if TYPE_CHECKING:
    from rpscore.models.lattice.lattice_model import Lattice

_SCALAR_NS = 2.0  # for an event
_WIRING_NS = 1.2  # for looking its partner up


def _state_bytes(point: Lattice, stacks: int) -> int:
    return LANES // 8 * len(point.game.species).bit_length() * stacks


def _start_bytes(point: Lattice) -> int:
    """The densities from which one replica's sites are drawn."""
    species = 1 if point.start.kind == "fixed_point" else len(point.game.species)
    return 24 * species * point.space.sites * point.space.capacity


def _stream_cost(point: Lattice) -> Cost:
    """Of drawing one stream's space and schedules, and of their tables."""
    if point.is_plain:
        return Cost(0)
    space, switches = point.space, sum(own.switches(point.time) for own in point.game.schedules)
    tables = 24 * (len(point.offering.parts) + len(point.near_reaches)) * point.population
    profiles = sum(len(survey(law, space).peaks) for law in point.laws if law.names)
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


def _counted(point: Lattice) -> float:
    """About the neighbours that an offer counts."""
    nears = {near for law in point.laws for near in law.nears}
    return sum(
        statistics.fmean(degrees(point.space, near_reach(own, point.space))) for own in nears
    )


def _scalar_ns(point: Lattice) -> float:
    """For each place and unit of time."""
    offering = point.offering
    if point.is_plain:
        return _SCALAR_NS * offering.event_rate
    out_of_cache = 4 if point.population > 2**19 else 1
    searching = 0 if point.fits_one_table else 4 + 0.2 * _counted(point)
    return out_of_cache * (
        (_SCALAR_NS + _WIRING_NS) * offering.event_rate + searching * offering.offers
    )


def _offer_ns(point: Lattice, state_bytes: float) -> float:
    return (2.5 + 0.25 * len(point.game.reactions)) * (1 if state_bytes < 2**24 else 2.5)


def _exchange_ns(point: Lattice) -> float:
    return 1.1 if point.space.sites <= 2**16 else 3


def _census_seconds(batch: Batch[Lattice], stacks: int) -> float:
    """For filling and counting a word of lanes."""
    return 1e-9 * stacks * (2 * len(batch.point.game.species) * batch.record.samples + 100) + 0.003


def scalar_cost(batch: Batch[Lattice]) -> Cost:
    """Of its replicas, one after another."""
    point, places, stream = batch.point, batch.point.population, _stream_cost(batch.point)
    seconds = 1e-9 * places * (_scalar_ns(point) * point.time + 20) + 1e-4 * batch.record.samples
    streams = batch.replicas if point.space.is_random or point.game.schedules else 1
    return Cost(
        batch.replicas * (seconds + 1e-3) + streams * stream.seconds,
        batch.replicas * places + _start_bytes(point) + (streams + 2) * stream.memory,
    )


def lane_cost(batch: Batch[Lattice]) -> Cost:
    """Of a batch whose lanes are its replicas, or their tiles."""
    point, rate = batch.point, batch.point.game.fastest_rate
    passes = point.passes(batch.replicas)
    words = math.ceil(batch.replicas / passes / LANES)
    stacks = math.prod(-(-point.space.side // count) for count in point.tiles)
    state_bytes = words * _state_bytes(point, stacks)
    offer_ns = _offer_ns(point, state_bytes) + 1
    if point.layout == "tiles":
        dynamics_ns = 2 * max(rate, point.epsilon) * offer_ns
    else:
        dynamics_ns = 2 * rate * offer_ns * words + point.epsilon * _exchange_ns(point)
    start_bytes = 0 if point.start.kind == "fixed_point" else _start_bytes(point)
    one_pass = 1e-9 * stacks * dynamics_ns * point.time + words * _census_seconds(batch, stacks)
    return Cost(
        seconds=passes * one_pass + 1e-9 * start_bytes * batch.replicas,
        memory=passes * (state_bytes + 14 * point.space.sites) + start_bytes,
    )


def _event_ns(point: Lattice) -> float:
    """In a pass of points, for each place and unit of time."""
    offering = point.offering
    offer_ns = _offer_ns(point, _state_bytes(point, point.population))
    if point.laws:
        offer_ns += 0.8 * _counted(point) + 0.25 * (point.cases - len(point.game.reactions))
    drawing_ns = 0 if point.is_plain else _WIRING_NS * offering.event_rate
    offers = offering.event_rate - offering.stirring
    return offers * offer_ns + offering.stirring * _exchange_ns(point) + drawing_ns


def lanes_beat_scalar(batches: list[Batch[Lattice]]) -> bool:
    """For a bundle of points. It does not depend on their time, so a longer run chooses alike.

    The two save other arrays: if its choice changes, raise `_LAYOUT` in store/checkpoint.py.
    """
    point, replicas = batches[0].point, batches[0].replicas
    on_a_stream = len(batches) * replicas / point.passes(replicas)
    return _event_ns(point) < on_a_stream * _scalar_ns(point) * 0.8


def points_cost(batches: list[Batch[Lattice]]) -> Cost:
    """Of a bundle."""
    first, point, places = batches[0], batches[0].point, batches[0].point.population
    if not lanes_beat_scalar(batches):
        one = scalar_cost(first)
        return Cost(len(batches) * one.seconds, one.memory + len(batches) * first.replicas * places)
    passes, stream = point.passes(first.replicas), _stream_cost(point)
    one_pass = 1e-9 * places * _event_ns(point) * point.time + _census_seconds(first, places)
    from_table = point.start.kind == "fixed_point" and len(batches) > 3
    one_start = 5e-5 + (0 if from_table else 1e-8 * places)
    copies = passes + first.record.until_extinct
    return Cost(
        seconds=passes * (one_pass + stream.seconds)
        + len(batches) * (first.replicas * one_start + 3e-9 * places),
        memory=copies * (_state_bytes(point, places) + 40 * places)
        + (passes + 2) * stream.memory
        + _start_bytes(point),
    )
