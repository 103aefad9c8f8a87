"""What is decided about a run before it starts: its defaults, how many replicas share it, and what it will cost.

Choices that enter a run's identity (layout, grid, step, batch size) must stay as they are, or stored runs would be
simulated again. The costs only size jobs, and are free to change. They are for one core with AVX-512.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from rpscore.engines.fields.resolution import dividing_step, fastest_rate, with_resolution
from rpscore.engines.lattice.tiling import LANES, tiles_of
from rpscore.errors import ConfigError
from rpscore.model.point import Batch, Point

_SMALLEST_TILE = {1: 64, 2: 16, 3: 8}
_NO_LANES: dict[str, Any] = {"layout": None, "tile": None, "streams": None}
_SDE_STEP = 0.02  # in units of the fastest reaction time


class Cost(NamedTuple):
    seconds: float
    memory: float  # bytes
    threads: int = 1  # how many are worth having


def _starting(point: Point, kind: str) -> Point:
    return point if point.start.kind else replace(point, start=replace(point.start, kind=kind))


def complete_lattice(point: Point, replicas: int) -> Point:
    if point.L is None or point.epsilon is None:
        raise ConfigError("the lattice needs two of D, epsilon and L (for no mixing, give L and epsilon: 0)")
    if point.N >= 2**31:
        raise ConfigError(f"a lattice holds fewer than 2^31 sites, not {point.N:,}")
    point = replace(_starting(point, "fixed_point"), D=None, grid=None, dt=None)
    streams, smallest = point.streams or _streams(point), _SMALLEST_TILE[point.dim]
    if point.layout == "tiles":
        smallest = max(3, min(smallest, point.shape[0] // 2))
    choices = {
        "replicas": replace(point, layout="replicas", tile=None, streams=streams),
        "scalar": replace(point, layout="scalar", tile=None, streams=None),
        "tiles": replace(point, layout="tiles", tile=point.tile or smallest, streams=streams),
    }
    return choices[point.layout] if point.layout else min(choices.values(), key=lambda own: _work(own, replicas))


def _work(point: Point, replicas: int) -> float:
    """What `layout: auto` minimises: about the nanoseconds for each site and unit of time.

    It is kept apart from `lattice_cost` because it decides identities, and so cannot follow new timings.
    """
    rate, epsilon, offer = point.game.fastest_rate, point.epsilon or 0, 2.5 + 0.15 * len(point.game.reactions)
    if point.layout == "scalar":
        return 5.5 * (rate + epsilon) * replicas
    if point.layout == "replicas":
        out_of_cache = 9 if point.N > 2**21 else 2.5 if point.N > 2**18 else 1
        return (2 * rate * offer + 1.2 * epsilon) * _passes(point, replicas) * out_of_cache
    # Tiles are an approximation, so they must at least halve the work. In an uneven game they are never chosen,
    # because shared offers can favour one species in all tiles at once.
    tiled = 2 * max(rate, epsilon) * (offer + 1) / math.prod(tiles_of(point)) * _passes(point, replicas)
    return 2 * tiled if point.game.is_even_handed else math.inf


def _streams(point: Point) -> int | None:
    """Lanes that share offers are correlated. Only for long runs of the paper's game is it known by how much.

    Elsewhere it can be a hundred times stronger, so a batch is split into independent parts, whose spread shows it.
    """
    rates, usual_start = point.game.may_leonard, point.start.kind == "fixed_point" and not point.start.densities
    if rates and usual_start and point.N >= 100 and point.time * min(rates) >= 50:
        return None
    return 8 if _events(point) < 1e6 else 4


def _passes(point: Point, replicas: int) -> int:
    """How many times a lane kernel must run."""
    size, streams = lattice_size(point), point.streams or 1
    return replicas // size * min(streams, size) + min(streams, replicas % size)


def complete_field(point: Point, replicas: int) -> Point:
    game = point.game
    if point.D is None:
        raise ConfigError(f"{point.model} needs D, or both epsilon and L")
    if point.model == "spde" and point.L is None:
        raise ConfigError("spde needs L (or epsilon), which sets the population size and so the noise")
    if point.model == "cgle" and not (game.may_leonard and all(game.may_leonard)):
        raise ConfigError("cgle is derived for the May-Leonard game with mu > 0 and sigma > 0, and for no other")
    for reaction in game.reactions:
        if reaction.after == reaction.before[::-1]:
            raise ConfigError(
                f"{point.model} cannot represent {game.describe(reaction)!r}, which only moves individuals:"
                " a field has one diffusion constant, D. Use the lattice"
            )
    point = _starting(point, {"spde": "fixed_point", "drde": "cosine", "cgle": "noise"}[point.model])
    L, array = point.L if point.model == "spde" else None, point.start.array
    grid = point.grid or (None if array is None else array.shape[-1])
    return with_resolution(replace(point, L=L, grid=grid, epsilon=None, **_NO_LANES))


def complete_mixed(point: Point, replicas: int) -> Point:
    finite, dt = point.model != "rate_equations", None
    if finite and point.L is None:
        raise ConfigError(f"{point.model} needs L, which sets the population size N = L^dim")
    if finite and point.N > 2**52:
        raise ConfigError(f"a population holds at most 2^52 individuals, not {point.N:,}")
    if point.start.array is not None:
        raise ConfigError(f"{point.model} has no space to start from an array: give `densities`")
    if point.model == "sde":
        largest = 1 / (fastest_rate(point) or 1e-300)
        if point.dt and point.dt > largest:
            raise ConfigError(f"dt = {point.dt:g} would be unstable: the largest step that works is {largest:g}")
        dt = dividing_step(point.dt or _SDE_STEP / (fastest_rate(point) or 1), point.time)
    point = _starting(point, "fixed_point" if finite else "local")
    blank = replace(point, D=None, epsilon=None, boundary="periodic", grid=None, dt=dt, **_NO_LANES)
    return replace(blank, L=point.N if finite else None, dim=1)


def one(point: Point) -> int:
    return 1


def _events(point: Point) -> float:
    """About how many updates one replica takes."""
    if point.model == "sde":
        return 2 * len(point.game.reactions) * point.time / (point.dt or 1)
    return point.N * (point.game.fastest_rate + (point.epsilon or 0)) * point.time


def independent_replicas(point: Point) -> int:
    """As many as take a second or so."""
    return 2 ** min(9, max(0, int(math.log2(2**26 / (_events(point) + point.N + 1)))))


def lattice_size(point: Point) -> int:
    return independent_replicas(point) if point.layout == "scalar" else LANES // math.prod(tiles_of(point))


def lattice_cost(batch: Batch) -> Cost:
    point, game = batch.point, batch.point.game
    start = 0 if point.start.kind == "fixed_point" and point.layout != "scalar" else 24 * len(game.species) * point.N
    if point.layout == "scalar":
        seconds = 6e-9 * _events(point) + 1e-4 * batch.record.samples
        return Cost(batch.replicas * seconds, batch.replicas * point.N + start)
    rows = math.prod(-(-point.shape[0] // count) for count in tiles_of(point))
    size = 64 * len(game.species).bit_length() * rows
    offer = (2.5 + 0.25 * len(game.reactions)) * (1 if size < 2**24 else 2.5)
    if point.layout == "tiles":
        per_row = 2 * max(game.fastest_rate, point.epsilon or 0) * (offer + 1)
    else:
        per_row = 2 * game.fastest_rate * (offer + 1) + (point.epsilon or 0) * (1.1 if rows <= 2**16 else 3)
    nanoseconds = rows * (per_row * point.time + 2 * len(game.species) * batch.record.samples + 100)
    passes = _passes(point, batch.replicas)
    seconds = passes * (1e-9 * nanoseconds + 0.003) + 1e-9 * start * batch.replicas
    return Cost(seconds, passes * (size + 14 * point.N) + start)


def field_cost(batch: Batch) -> Cost:
    point = batch.point
    values = len(point.components) * math.prod(point.shape)
    seconds = 1e-9 * values * point.time / (point.dt or 1) * (0.6 if point.model == "spde" else 0.3)
    threads = min(8, 1 + int(seconds // 120), max(1, values >> 20)) if point.dim > 1 else 1
    return Cost(seconds + 0.005, 40 * values, threads)


def mixed_cost(batch: Batch) -> Cost:
    return Cost(batch.replicas * (1.2e-8 * _events(batch.point) + 4e-5), 0)


def ode_cost(batch: Batch) -> Cost:
    return Cost(2e-4 * batch.point.time * batch.point.game.fastest_rate + 1e-4 * batch.record.samples, 0)
