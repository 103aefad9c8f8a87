"""The numerical scheme of plain_step.py as vector code, for 16 cells at a time in single precision.

A field is stored with the axes (slab, line, component, cell). Slabs run along the first axis of
space. A line has a ghost cell at each end, which holds the value beyond the boundary. The predictor
and the corrector of Heun's method are fused: predictions live in a ring of three slabs, which stays
in the cache.

The functions here are traced: they run once, on symbolic values, and write the machine code.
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

CELLS = 16  # the cells in one vector
MARGIN = 16  # cells before each line, so that it starts on a cache line


class _Step(NamedTuple):
    """The components of a vector of cells, before and after an Euler step."""

    before: list[Value]
    after: list[Value]
    shares: list[Value]  # each rate formula's value over its peak, before the step


def _with_vacancy(densities: list[Value], total: int = 1) -> list[Value]:
    """Put the density of empty sites before those of the species, so that states index the list.

    `total` is what all add up to: 1 in one cell, or the number of cells for sums over several.
    """
    return [total - reduce(add, densities), *densities]


def _evaluate(
    polynomial: Polynomial, coefficients: list[Value], densities: list[Value], shares: list[Value]
) -> Value:
    """Evaluate a polynomial in the densities, for a vector of cells.

    Each term has an index into `coefficients`, and perhaps one into `shares`, which holds the
    values of the rate formulas over their peaks.
    """
    by_state, terms = _with_vacancy(densities), []
    for slot, states, rate_formula in polynomial:
        term = coefficients[slot] * reduce(mul, (by_state[i] for i in states))
        terms.append(term if rate_formula is None else term * shares[rate_formula])
    return reduce(add, terms) if terms else densities[0] * 0


def _add_swaps(
    scheme: Scheme,
    coefficients: list[Value],
    densities: list[Value],
    neighbour_sums: list[Value],
    changes: list[Value],
) -> None:
    """Add the cross-diffusion from reactions that swap neighbours to each species' `changes`.

    `neighbour_sums` holds each species' density, summed over the neighbours of each cell.
    """
    here, beside = _with_vacancy(densities), _with_vacancy(neighbour_sums, 2 * scheme.dim)
    for x, y, slot in scheme.swaps:
        gained_by_y = coefficients[slot] * (here[x] * beside[y] - here[y] * beside[x])
        changes[y - 1] += gained_by_y
        if x != EMPTY:
            changes[x - 1] -= gained_by_y


def _uniform(cell: Value, key: Value) -> Value:
    """Return a uniform random number in (0, 1) for each of 16 cells, from the index `cell` on.

    Each is a hash of `key` and the cell's index, so it does not matter which thread computes it.
    """
    bits = counting(CELLS, 32) * HASH[0] + (cell * HASH[0] + key).resized(32)
    bits = (bits ^ (bits >> 16)) * HASH[1]
    bits = (bits ^ (bits >> 15) ^ (key >> 32).resized(32)) * HASH[2]
    return ((bits >> 8) | 1).to_real() * 2.0**-24


def _kicks(
    scheme: Scheme, coefficients: list[Value], step: _Step, cell: Value, keys: list[Value]
) -> dict[int, Value]:
    """Return the random change in one step of each component that has noise, for a vector of cells.

    Each channel of noise jumps up or down along its direction, with mean zero and the channel's
    variance. No jump takes more than a component holds. `keys` has a random key for each channel.
    """
    held = list(map(minimum, step.before, step.after))
    kicks: dict[int, Value] = {}
    for (direction, polynomial), key in zip(scheme.noise, keys, strict=True):
        variance = maximum(_evaluate(polynomial, coefficients, step.before, step.shares), 0)
        room = {}
        for i, gain in enumerate(direction):
            if gain:
                left = held[i] + kicks[i] if i in kicks else held[i]
                room[i] = maximum(left, 0) * (1 / abs(gain))
        below = reduce(minimum, (limit for i, limit in room.items() if direction[i] > 0))
        down = minimum(variance.call("sqrt"), below)
        up = variance / maximum(down, FLUSH)
        if above := [limit for i, limit in room.items() if direction[i] < 0]:
            up = reduce(minimum, above, up)
            down = minimum(variance / maximum(up, FLUSH), below)
        jump = select(_uniform(cell, key) * (up + down) < down, up, 0 - down)
        for i in room:
            kicks[i] = kicks[i] + jump * direction[i] if i in kicks else jump * direction[i]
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
    """Advance one thread's slabs of a field by Heun's method, from `first_step` to `last_step`.

    Step t reads fields[t % 2] and writes the other copy. A slab is one index along the first axis
    of space. After each step, the `workers` threads wait for one another by counting their
    `arrivals`.

    around[i + 1] is the cell at index i, from -1 to `side`, with the boundary applied, and likewise
    for lines and slabs. Each of the three slots of the `ring` has a slab of predictions, and then a
    slab of the old values plus their noise. `layers` holds the parts of rate formulas that depend
    only on the cell, laid out like a field.
    """
    components, dim = len(scheme.drift), scheme.dim
    coefficient_vectors = [coefficients[slot].splat(CELLS) for slot in range(scheme.coefficients)]
    lines = line_count if dim == 3 else Value(1)
    line_size = pitch * components
    slab_size = lines * line_size
    field_size = slab_size * slab_count

    def euler(slabs: list[Array], slab: Value, line: Value) -> Callable[[Value], _Step]:
        """Return a function that takes an Euler step for a vector of cells in one line.

        The line lies in the middle one of the three `slabs`, and the other two give its neighbours.
        """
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

        line_layers = layers + (slab * lines + line) * pitch * scheme.layers

        def at(x: Value) -> _Step:
            """Take an Euler step of diffusion and reaction for the vector of cells at `x`."""

            def layer_at(index: int) -> Value:
                """Load a precomputed part of a rate formula, for the current cells."""
                return line_layers.load(x + pitch * index)

            positions = [x + pitch * i for i in range(components)]
            densities = [here.load(position) for position in positions]
            sums = [
                reduce(add, (a.load(position) + b.load(position) for a, b in beside))
                for position in positions
            ]
            shares = [
                traced_share(form, coefficient_vectors, _with_vacancy(densities), layer_at)
                for form in scheme.rate_formulas
            ]
            changes = [
                coefficient_vectors[HOPPING] * (sums[i] - densities[i] * (2 * dim))
                + _evaluate(polynomial, coefficient_vectors, densities, shares)
                for i, polynomial in enumerate(scheme.drift)
            ]
            _add_swaps(scheme, coefficient_vectors, densities, sums, changes)
            return _Step(densities, list(map(add, densities, changes)), shares)

        return at

    def cells(target: Array) -> Iterator[Value]:
        """Yield the position of each vector of cells in a line of the field that is being written.

        Afterwards, fill the ghost cell at each end of the line with the value beyond the boundary.
        """
        yield from loop(MARGIN, side + MARGIN, CELLS)
        for i in range(components):
            row = target + (pitch * i + MARGIN)
            row[-1], row[side] = row[around[0]], row[around[side + 1]]

    def predict(source: Array, slab: Value, slot: Array, keys: list[Value]) -> None:
        """Take the predictor stage of Heun's method for one slab of the field `source`.

        `slot` receives the Euler step plus the noise, followed by the old values plus the same
        noise.
        """
        slabs = [
            source + slabs_around[slab + n] * slab_size if dim > 1 else source for n in range(3)
        ]
        for line in loop(0, lines):
            step_at, out = euler(slabs, slab, line), slot + line * line_size
            for x in cells(out):
                step = step_at(x)
                kicks = _kicks(
                    scheme,
                    coefficient_vectors,
                    step,
                    (slab * lines + line) * side + x - MARGIN,
                    keys,
                )
                for i, (before, after) in enumerate(zip(step.before, step.after, strict=True)):
                    out.store(x + pitch * i, after + kicks[i] if i in kicks else after)
                    out.store(
                        x + pitch * i + slab_size, before + kicks[i] if i in kicks else before
                    )

    def correct(slots: list[Array], slab: Value, field: Array) -> None:
        """Take the corrector stage of Heun's method for one slab, and write it into `field`.

        `slots` holds the predictions for this slab and for those on both sides. The result is the
        mean of the old values plus noise, and of an Euler step from the prediction. Tiny values and
        negative densities become 0.
        """
        for line in loop(0, lines):
            step_at, out = euler(slots, slab, line), field + (slab * slab_size + line * line_size)
            kicked = slots[1] + (line * line_size + slab_size)
            for x in cells(out):
                for i, stepped in enumerate(step_at(x).after):
                    mean = (kicked.load(x + pitch * i) + stepped) * 0.5
                    size = mean.call("fabs") if scheme.signed else mean
                    # Written so that a NaN passes through, to be noticed.
                    out.store(
                        x + pitch * i,
                        select(size < FLUSH, 0.0 * coefficient_vectors[HOPPING], mean),
                    )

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
