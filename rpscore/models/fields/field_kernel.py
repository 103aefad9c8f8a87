"""The scheme of plain_step.py on 16 cells at a time, in single precision.

A field is stored as (slab, line, component, cell). Slabs run along the first axis of space, and a
line has a ghost cell at each end. Both stages are fused: predictions live in a ring of three slabs,
which stays in cache.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import add, mul
from typing import NamedTuple

from rpscore._random import GOLDEN
from rpscore.games.game import EMPTY
from rpscore.jit.random import traced_splitmix
from rpscore.jit.symbols import Array, Value, counting, maximum, minimum, select
from rpscore.jit.trace import barrier, kernel, loop, when
from rpscore.models.fields.equations import FLUSH
from rpscore.models.fields.plain_step import HASH
from rpscore.models.fields.scheme import HOPPING, Polynomial, Scheme
from rpscore.models.fields.traced_rates import traced_share

CELLS = 16  # in a vector
MARGIN = 16  # cells before each line, so that it starts on a cache line


class _Step(NamedTuple):
    """Each component of some cells, before and after an Euler step."""

    before: list[Value]
    after: list[Value]
    shares: list[Value]  # of each law, before it


def _with_vacancy(s: list[Value], total: int = 1) -> list[Value]:
    return [total - reduce(add, s), *s]


def _evaluate(polynomial: Polynomial, k: list[Value], s: list[Value], shares: list[Value]) -> Value:
    by_state, terms = _with_vacancy(s), []
    for slot, states, rate_formula in polynomial:
        term = k[slot] * reduce(mul, (by_state[i] for i in states))
        terms.append(term if rate_formula is None else term * shares[rate_formula])
    return reduce(add, terms) if terms else s[0] * 0


def _swapped(
    scheme: Scheme, k: list[Value], s: list[Value], sums: list[Value], changes: list[Value]
) -> None:
    """Add to the `changes`. `sums` are over each cell's neighbours."""
    here, beside = _with_vacancy(s), _with_vacancy(sums, 2 * scheme.dim)
    for x, y, slot in scheme.swaps:
        gained_by_y = k[slot] * (here[x] * beside[y] - here[y] * beside[x])
        changes[y - 1] += gained_by_y
        if x != EMPTY:
            changes[x - 1] -= gained_by_y


def _uniform(cell: Value, key: Value) -> Value:
    bits = counting(CELLS, 32) * HASH[0] + (cell * HASH[0] + key).resized(32)
    bits = (bits ^ (bits >> 16)) * HASH[1]
    bits = (bits ^ (bits >> 15) ^ (key >> 32).resized(32)) * HASH[2]
    return ((bits >> 8) | 1).to_real() * 2.0**-24


def _kicks(
    scheme: Scheme, k: list[Value], step: _Step, cell: Value, keys: list[Value]
) -> dict[int, Value]:
    """The noise of each component that has any. No kick takes more than the component holds."""
    held = list(map(minimum, step.before, step.after))
    kicks: dict[int, Value] = {}
    for (way, polynomial), key in zip(scheme.noise, keys, strict=True):
        variance = maximum(_evaluate(polynomial, k, step.before, step.shares), 0)
        room = {}
        for i, gain in enumerate(way):
            if gain:
                left = held[i] + kicks[i] if i in kicks else held[i]
                room[i] = maximum(left, 0) * (1 / abs(gain))
        below = reduce(minimum, (own for i, own in room.items() if way[i] > 0))
        down = minimum(variance.call("sqrt"), below)
        up = variance / maximum(down, FLUSH)
        if above := [own for i, own in room.items() if way[i] < 0]:
            up = reduce(minimum, above, up)
            down = minimum(variance / maximum(up, FLUSH), below)
        jump = select(_uniform(cell, key) * (up + down) < down, up, 0 - down)
        for i in room:
            kicks[i] = kicks[i] + jump * way[i] if i in kicks else jump * way[i]
    return kicks


@kernel
def advance_field(
    scheme: Scheme,
    fields: Array,
    ring: Array,
    coefficients: Array,
    layers: Array,
    seed: Array,
    slabs_around: Array,
    lines_around: Array,
    around: Array,
    slab_count: Value,
    line_count: Value,
    side: Value,
    pitch: Value,
    arrivals: Array,
    workers: Value,
    first_slab: Value,
    last_slab: Value,
    first_step: Value,
    last_step: Value,
) -> None:
    """Step t reads fields[t % 2] and writes the other.

    around[i + 1] is the cell at index i, from -1 to `side`, and likewise for lines and slabs. A
    slot of the ring has a slab of predictions, and then a slab of the old values plus their kicks.
    `layers` are laid out like a field.
    """
    components, dim = len(scheme.drift), scheme.dim
    k = [coefficients[slot].splat(CELLS) for slot in range(scheme.coefficients)]
    lines = line_count if dim == 3 else Value(1)
    line_size = pitch * components
    slab_size = lines * line_size
    field_size = slab_size * slab_count

    def euler(slabs: list[Array], slab: Value, line: Value) -> Callable[[Value], _Step]:
        """For a line of the middle one of three slabs: the step of the cells at a position."""
        previous, middle, following = slabs
        here = middle + line * line_size
        beside = [(here + -1, here + 1)]
        if dim > 1:
            beside.append((previous + line * line_size, following + line * line_size))
        if dim > 2:
            beside.append(
                (
                    middle + lines_around[line] * line_size,
                    middle + lines_around[line + 2] * line_size,
                )
            )

        own_layers = layers + (slab * lines + line) * pitch * scheme.layers

        def at(x: Value) -> _Step:
            def layer_at(index: int) -> Value:
                return own_layers.load(x + pitch * index)

            positions = [x + pitch * i for i in range(components)]
            s = [here.load(own) for own in positions]
            sums = [
                reduce(add, (a.load(own) + b.load(own) for a, b in beside)) for own in positions
            ]
            shares = [
                traced_share(form, k, _with_vacancy(s), layer_at) for form in scheme.rate_formulas
            ]
            changes = [
                k[HOPPING] * (sums[i] - s[i] * (2 * dim)) + _evaluate(polynomial, k, s, shares)
                for i, polynomial in enumerate(scheme.drift)
            ]
            _swapped(scheme, k, s, sums, changes)
            return _Step(s, list(map(add, s, changes)), shares)

        return at

    def cells(target: Array) -> Iterator[Value]:
        """Loop over a line that is being written, then set its ghosts."""
        yield from loop(MARGIN, side + MARGIN, CELLS)
        for i in range(components):
            own = target + (pitch * i + MARGIN)
            own[-1], own[side] = own[around[0]], own[around[side + 1]]

    def predict(source: Array, slab: Value, slot: Array, keys: list[Value]) -> None:
        slabs = [
            source + slabs_around[slab + n] * slab_size if dim > 1 else source for n in range(3)
        ]
        for line in loop(0, lines):
            step_at, out = euler(slabs, slab, line), slot + line * line_size
            for x in cells(out):
                step = step_at(x)
                kicks = _kicks(scheme, k, step, (slab * lines + line) * side + x - MARGIN, keys)
                for i, (before, after) in enumerate(zip(step.before, step.after, strict=True)):
                    out.store(x + pitch * i, after + kicks[i] if i in kicks else after)
                    out.store(
                        x + pitch * i + slab_size, before + kicks[i] if i in kicks else before
                    )

    def correct(slots: list[Array], slab: Value, field: Array) -> None:
        for line in loop(0, lines):
            step_at, out = euler(slots, slab, line), field + (slab * slab_size + line * line_size)
            kicked = slots[1] + (line * line_size + slab_size)
            for x in cells(out):
                for i, stepped in enumerate(step_at(x).after):
                    mean = (kicked.load(x + pitch * i) + stepped) * 0.5
                    size = mean.call("fabs") if scheme.signed else mean
                    # Written so that a NaN passes through, to be noticed.
                    out.store(x + pitch * i, select(size < FLUSH, 0.0 * k[HOPPING], mean))

    for step in loop(first_step, last_step):
        source, target = fields + (step & 1) * field_size, fields + (~step & 1) * field_size
        channels = len(scheme.noise)
        counters = [seed[0] + (step * channels + c) * int(GOLDEN) for c in range(channels)]
        keys = list(map(traced_splitmix, counters))
        if dim == 1:
            predict(source, Value(0), ring, keys)
            correct([ring] * 3, Value(0), target)
            continue
        for ahead in loop(first_slab, last_slab + 2):
            slots = [ring + (ahead + offset) % 3 * slab_size * 2 for offset in (1, 2, 0)]
            predict(source, slabs_around[ahead], slots[2], keys)
            with when(ahead >= first_slab + 2):
                correct(slots, ahead - 2, target)
        barrier(arrivals, (step + 1 - first_step) * workers)
