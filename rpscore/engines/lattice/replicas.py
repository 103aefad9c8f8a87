"""Lanes as replicas: 512 lattices share their bonds and exchanges, and accept reactions on bits of their own."""

from rpscore.engines.jit.random import GOLDEN, Xoshiro, traced_splitmix
from rpscore.engines.jit.trace import Variable, kernel, loop
from rpscore.engines.jit.values import Array, Value, select
from rpscore.engines.lattice.census import find_species
from rpscore.engines.lattice.offers import (
    BLOCK,
    Design,
    draw_bonds,
    load_row,
    prefetch_row,
    react,
    run_blocks,
    store_row,
)

_AHEAD = 16  # how many events ahead memory is fetched
_COLUMN = BLOCK + 3 * _AHEAD
SCRATCH = 5 * _COLUMN
QUEUE = 2 * (BLOCK + _AHEAD + 1)


@kernel
def advance_replicas(
    design: Design,
    rows: Array,
    labels: Array,
    generators: Array,
    scratch: Array,
    limits: Array,
    offer_below: Value,
    L: Value,
    stops: Array,
    count: Value,
    watched: Array,
    present: Array,
) -> None:
    """Exchanges permute `labels`, the row that each site is in. Reactions are queued by row, then applied.

    Both kinds of event read two labels and write them elsewhere: an exchange to each other's place, a reaction to
    the queue that follows the labels in their array. So the busiest loop has no branch and no arithmetic.
    A reaction is offered at twice its rate and accepted by half the lanes. Thinning a Poisson process is exact.
    """
    firsts, seconds, first_to, second_to, queue_ends = (scratch + (_COLUMN * column + 16) for column in range(5))
    sites = L * (L if design.dim > 1 else 1) * (L if design.dim > 2 else 1)

    def draw() -> None:
        random, end = Xoshiro(generators), Variable(sites.resized(32).splat(16))
        queue_ends[-1] = sites
        for k in loop(0, BLOCK, 16):
            bond = draw_bonds(random, [L] * design.dim)
            first = select(bond.backward, bond.neighbour, bond.site)
            second = select(bond.backward, bond.site, bond.neighbour)
            if design.closed:
                second = select(bond.wraps, first, second)  # a site that faces a wall is paired with itself
            offered = (bond.action >> 1) < (offer_below >> 1).resized(32)
            ends = end.value + select(offered, Value(2).resized(32), 0).running_sum()
            end.value = ends.shuffled([15] * 16)
            firsts.store(k, first)
            seconds.store(k, second)
            first_to.store(k, select(offered, ends - 2, second))
            second_to.store(k, select(offered, ends - 1, first))
            queue_ends.store(k, ends)
        random.save()

    def apply(first: Value, last: Value) -> None:
        for k in loop(first, last):
            if design.rows > 16:
                labels.prefetch(firsts[k + _AHEAD])
                labels.prefetch(seconds[k + _AHEAD])
            a, b, a_to, b_to = labels[firsts[k]], labels[seconds[k]], first_to[k], second_to[k]
            labels[a_to], labels[b_to] = a, b

        random, counter = Xoshiro(generators + 32), Variable(generators[64])
        for k in loop(queue_ends[first - 1], queue_ends[last - 1], 2):
            prefetch_row(design, rows, labels[k + 2 * _AHEAD])
            prefetch_row(design, rows, labels[k + 2 * _AHEAD + 1])
            a, b = labels[k], labels[k + 1]
            x, y = load_row(design, rows, a), load_row(design, rows, b)
            counter.value += int(GOLDEN)
            paired = select(a.equals(b), 0, -1) if design.closed else None
            new_x, new_y = react(design, x, y, traced_splitmix(counter.value) >> 32, limits, random.word(), paired)
            store_row(design, rows, b, new_y, y)
            store_row(design, rows, a, new_x, x)  # last, in case the two rows are one
        random.save()
        generators[64] = counter.value

    run_blocks(stops, count, draw, apply, lambda stop: find_species(design, rows, sites, None, watched, present, stop))
