"""Lanes as replicas: 512 lattices share their bonds and exchanges, and accept reactions on bits of their own."""

from rpscore.engines.jit.random import GOLDEN, Xoshiro, traced_splitmix
from rpscore.engines.jit.trace import Variable, kernel, loop
from rpscore.engines.jit.values import Array, Value, select
from rpscore.engines.lattice.census import find_species
from rpscore.engines.lattice.offers import BLOCK, Design, draw_bonds, load_row, prefetch_row, react, run_blocks, store_row

_AHEAD = 16  # how many events ahead memory is fetched
SCRATCH = 3 * BLOCK + 4 * _AHEAD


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

    A reaction is offered at twice its rate and accepted by half the lanes. Thinning a Poisson process is exact.
    """
    bonds, reacts, queue = scratch, scratch + (BLOCK + _AHEAD), (scratch + (2 * BLOCK + 2 * _AHEAD)).view(32)
    ends = bonds.view(32)

    def draw() -> None:
        random = Xoshiro(generators)
        for k in loop(0, BLOCK, 8):
            bond = draw_bonds(random.word(), [L] * design.dim)
            first = select(bond.backward, bond.neighbour, bond.site)
            second = select(bond.backward, bond.site, bond.neighbour)
            if design.closed:
                second = select(bond.wraps, first, second)  # a site that faces a wall is paired with itself
            bonds.store(k, first | (second << 32))
            reacts.store(k, (bond.action - offer_below) >> 63)
        random.save()

    def apply(first: Value, last: Value) -> None:
        queued = Variable(0)
        for k in loop(first, last):
            if design.rows > 16:
                labels.prefetch(ends[2 * (k + _AHEAD)])
                labels.prefetch(ends[2 * (k + _AHEAD) + 1])
            i, j, offered = ends[2 * k], ends[2 * k + 1], reacts[k]
            a, b = labels[i], labels[j]
            # No branch, since none could be predicted: an exchange's queue entry is overwritten by the next.
            swap = (a ^ b) & (offered - 1)
            labels[i], labels[j] = a ^ swap, b ^ swap
            queue.view(64)[queued.value] = a | (b << 32)
            queued.value += offered

        random, counter = Xoshiro(generators + 32), Variable(generators[64])
        for k in loop(0, queued.value):
            prefetch_row(design, rows, queue[2 * (k + _AHEAD)])
            prefetch_row(design, rows, queue[2 * (k + _AHEAD) + 1])
            a, b = queue[2 * k], queue[2 * k + 1]
            x, y = load_row(design, rows, a), load_row(design, rows, b)
            counter.value += int(GOLDEN)
            paired = select(a.equals(b), 0, -1) if design.closed else None
            new_x, new_y = react(design, x, y, traced_splitmix(counter.value) >> 32, limits, random.word(), paired)
            store_row(design, rows, b, new_y, y)
            store_row(design, rows, a, new_x, x)  # last, in case the two rows are one
        random.save()
        generators[64] = counter.value

    sites = L * (L if design.dim > 1 else 1) * (L if design.dim > 2 else 1)
    run_blocks(stops, count, draw, apply, lambda stop: find_species(design, rows, sites, None, watched, present, stop))
