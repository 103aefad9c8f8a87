"""The scheme of twin.py on 16 cells at a time, in single precision.

A field is stored as (slab, row, component, cell). Slabs run along the first axis of space, and a row has a ghost cell
at each end. Both stages are fused: predictions live in a ring of three slabs, which stays in cache.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import add, mul
from typing import NamedTuple

from rpscore.engines.fields.equations import FLUSH, Equations
from rpscore.engines.fields.twin import HASH
from rpscore.engines.jit.random import GOLDEN, traced_splitmix
from rpscore.engines.jit.trace import barrier, kernel, loop, when
from rpscore.engines.jit.values import Array, Value, counting, maximum, minimum, select

MARGIN = 16  # cells before each row, so that it starts on a cache line
Polynomial = tuple[tuple[int, tuple[int, ...]], ...]  # terms of (index of the coefficient, states)


class Scheme(NamedTuple):
    """What the kernel is compiled for. Coefficients and sizes are arguments instead."""

    dim: int
    signed: bool
    drift: tuple[Polynomial, ...]
    noise: tuple[tuple[tuple[int, ...], Polynomial], ...]
    coefficients: int


def scheme_of(equations: Equations, dim: int) -> tuple[Scheme, list[float]]:
    coefficients = [equations.hopping]

    def polynomial(terms: list) -> Polynomial:
        coefficients.extend(k for k in dict.fromkeys(k for k, _ in terms) if k not in coefficients[1:])
        return tuple((coefficients.index(k, 1), states) for k, states in terms)

    drift = tuple(map(polynomial, equations.drift))
    noise = tuple((way, polynomial(terms)) for way, terms in equations.noise.items())
    return Scheme(dim, equations.signed, drift, noise, len(coefficients)), coefficients


def _evaluate(polynomial: Polynomial, k: list[Value], s: list[Value]) -> Value:
    states = [1 - reduce(add, s), *s]
    terms = [k[index] * reduce(mul, (states[state] for state in of)) for index, of in polynomial]
    return reduce(add, terms) if terms else s[0] * 0


def _uniform(cell: Value, key: Value) -> Value:
    bits = counting(16, 32) * HASH[0] + (cell * HASH[0] + key).resized(32)
    bits = (bits ^ (bits >> 16)) * HASH[1]
    bits = (bits ^ (bits >> 15) ^ (key >> 32).resized(32)) * HASH[2]
    return ((bits >> 8) | 1).to_real() * 2.0**-24


def _kicks(scheme: Scheme, k: list[Value], s: list[Value], room: list[Value], cell: Value, keys: list[Value]) -> dict:
    kicks: dict[int, Value] = {}
    for (way, polynomial), key in zip(scheme.noise, keys, strict=True):
        variance = maximum(_evaluate(polynomial, k, s), 0)
        left = {
            i: maximum(room[i] + kicks[i] if i in kicks else room[i], 0) * (1 / abs(n)) for i, n in enumerate(way) if n
        }
        below = reduce(minimum, (space for i, space in left.items() if way[i] > 0))
        down = minimum(variance.call("sqrt"), below)
        up = variance / maximum(down, FLUSH)
        if above := [space for i, space in left.items() if way[i] < 0]:
            up = reduce(minimum, above, up)
            down = minimum(variance / maximum(up, FLUSH), below)
        jump = select(_uniform(cell, key) * (up + down) < down, up, 0 - down)
        for i in left:
            kicks[i] = kicks[i] + jump * way[i] if i in kicks else jump * way[i]
    return kicks


@kernel
def advance_field(
    scheme: Scheme,
    fields: Array,
    ring: Array,
    coefficients: Array,
    around: Array,
    seed: Array,
    n: Value,
    pitch: Value,
    arrivals: Array,
    workers: Value,
    first_slab: Value,
    last_slab: Value,
    first_step: Value,
    last_step: Value,
) -> None:
    """Step t reads fields[t % 2] and writes the other. around[i + 1] is the cell at index i, from -1 to n."""
    count, dim = len(scheme.drift), scheme.dim
    k = [coefficients[index].splat(16) for index in range(scheme.coefficients)]
    rows = n if dim == 3 else Value(1)
    slab_size = rows * pitch * count
    field_size = slab_size * (n if dim > 1 else 1)

    def euler(slabs: list[Array], row: Value) -> Callable[[Value], tuple[list[Value], list[Value]]]:
        """For a row of the middle one of three slabs: a function from a cell to the values, before and after."""
        here = slabs[1] + row * pitch * count
        beside = [here + -1, here + 1]
        beside += [slab + row * pitch * count for slab in slabs[::2]] if dim > 1 else []
        beside += [slabs[1] + around[row + side] * pitch * count for side in (0, 2)] if dim > 2 else []

        def at(x: Value) -> tuple[list[Value], list[Value]]:
            s, stepped = [here.load(x + pitch * i) for i in range(count)], []
            for i, polynomial in enumerate(scheme.drift):
                pairs = [
                    a.load(x + pitch * i) + b.load(x + pitch * i)
                    for a, b in zip(beside[::2], beside[1::2], strict=True)
                ]
                stepped.append(s[i] + (k[0] * (reduce(add, pairs) - s[i] * (2 * dim)) + _evaluate(polynomial, k, s)))
            return s, stepped

        return at

    def cells(target: Array) -> Iterator[Value]:
        """Loop over a row that is being written, then set its ghosts."""
        yield from loop(MARGIN, n + MARGIN, 16)
        for i in range(count):
            line = target + (pitch * i + MARGIN)
            line[-1], line[n] = line[around[0]], line[around[n + 1]]

    def predict(source: Array, slab: Value, slot: Array, keys: list[Value]) -> None:
        slabs = [source + around[slab + side] * slab_size for side in range(3)] if dim > 1 else [source] * 3
        for row in loop(0, rows):
            at, out = euler(slabs, row), slot + row * pitch * count
            for x in cells(out):
                s, stepped = at(x)
                room = list(map(minimum, s, stepped))
                kicks = _kicks(scheme, k, s, room, (slab * rows + row) * n + x - MARGIN, keys)
                for i in range(count):
                    out.store(x + pitch * i, stepped[i] + kicks[i] if i in kicks else stepped[i])
                    out.store(x + pitch * i + slab_size, s[i] + kicks[i] if i in kicks else s[i])

    def correct(slots: list[Array], target: Array) -> None:
        for row in loop(0, rows):
            at, out = euler(slots, row), target + row * pitch * count
            kicked = slots[1] + (row * pitch * count + slab_size)
            for x in cells(out):
                for i, stepped in enumerate(at(x)[1]):
                    mean = (kicked.load(x + pitch * i) + stepped) * 0.5
                    # Written so that a NaN passes through, to be noticed.
                    out.store(
                        x + pitch * i, select((mean.call("fabs") if scheme.signed else mean) < FLUSH, 0.0 * k[0], mean)
                    )

    for step in loop(first_step, last_step):
        source, target = fields + (step & 1) * field_size, fields + (~step & 1) * field_size
        channels = len(scheme.noise)
        keys = [traced_splitmix(seed[0] + (step * channels + c) * int(GOLDEN)) for c in range(channels)]
        if dim == 1:
            predict(source, Value(0), ring, keys)
            correct([ring] * 3, target)
            continue
        for ahead in loop(first_slab, last_slab + 2):
            slots = [ring + (ahead + offset) % 3 * slab_size * 2 for offset in (1, 2, 0)]
            predict(source, around[ahead], slots[2], keys)
            with when(ahead >= first_slab + 2):
                correct(slots, target + (ahead - 2) * slab_size)
        barrier(arrivals, (step + 1 - first_step) * workers)
