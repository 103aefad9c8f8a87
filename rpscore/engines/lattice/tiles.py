"""Lanes as tiles: a lattice is cut into tiles that share the times of offers, and accept on bits of their own."""

from functools import reduce

from rpscore.engines.jit.random import Xoshiro
from rpscore.engines.jit.trace import Variable, kernel, loop, repeat_while, when
from rpscore.engines.jit.values import Array, Value, select
from rpscore.engines.lattice.census import find_species
from rpscore.engines.lattice.offers import (
    BLOCK,
    Design,
    Planes,
    draw_bonds,
    load_row,
    prefetch_row,
    react,
    run_blocks,
    store_row,
)
from rpscore.engines.lattice.tiling import AXIS_WORDS, FIRST, LAST, LONG, TURNS

_AHEAD = 8
_EDGE = 4  # the codes of bonds that cross a tile's edge start here


def _blend(mask: Value, ones: Planes, zeros: Planes) -> Planes:
    return [zero ^ ((one ^ zero) & mask) for one, zero in zip(ones, zeros, strict=True)]


def _turned(planes: Planes, turn: Array) -> Planes:
    """Rotate the 512 lanes of each plane: whole elements by a permutation, the rest by a shift across two."""
    low, high, bits = turn.load(0), turn.load(8), turn.load(16)
    return [word.permuted(high).call("fshr", word.permuted(low), bits) for word in planes]


@kernel
def advance_tiles(
    design: Design,
    rows: Array,
    classes: Array,
    real: Array,
    generators: Array,
    scratch: Array,
    limits: Array,
    exchange_below: Value,
    extents: Array,
    axes: Array,
    stops: Array,
    count: Value,
    watched: Array,
    present: Array,
) -> None:
    """At each offer a random half of the lanes may exchange and the other half may react.

    `axes` is the table of `Tiling.axes`. A short tile lacks the last cell along an axis: it sits out the bond into
    that cell, and its bond across the edge starts one cell earlier.
    """
    firsts, seconds, actions, codes = (scratch + (BLOCK + 48) * column for column in range(4))
    sides = [extents[axis] for axis in range(design.dim)]

    def draw() -> None:
        random = Xoshiro(generators)
        for k in loop(0, BLOCK, 16):
            bond = draw_bonds(random, sides)
            inner_code = select(bond.near_edge, bond.axis + 1, 0)
            turned = bond.backward & ~bond.wraps
            firsts.store(k, select(turned, bond.neighbour, bond.site))
            seconds.store(k, select(turned, bond.site, bond.neighbour))
            actions.store(k, bond.action)
            codes.store(k, select(bond.wraps, _EDGE + 2 * bond.axis + bond.backward.resized(32), inner_code))
        random.save()

    def apply(first: Value, last: Value) -> None:
        random, k = Xoshiro(generators + 32), Variable(first)

        def offer(x: Planes, y: Planes, taking_part: Value | None, paired: Value | None) -> tuple[Planes, Planes]:
            action, half = actions[k.value], random.word()
            exchanging, reacting = half & select(action < exchange_below, -1, 0), ~half
            if taking_part is not None:
                exchanging, reacting = exchanging & taking_part, reacting & taking_part
            if paired is not None:
                exchanging &= paired
            new_x, new_y = react(design, x, y, action, limits, reacting, paired)
            return _blend(exchanging, y, new_x), _blend(exchanging, x, new_y)

        def inside_tiles() -> None:
            prefetch_row(design, rows, firsts[k.value + _AHEAD])
            prefetch_row(design, rows, seconds[k.value + _AHEAD])
            i, j = firsts[k.value], seconds[k.value]
            taking_part = axes.load((codes[k.value] * AXIS_WORDS + LONG) * 8)
            x, y = offer(load_row(design, rows, i), load_row(design, rows, j), taking_part, None)
            store_row(design, rows, i, x)
            store_row(design, rows, j, y)

        def across_edges() -> None:
            i, j, code = firsts[k.value], seconds[k.value], codes[k.value] - _EDGE
            axis, backward = axes + ((code >> 1) + 1) * (AXIS_WORDS * 8), select((code & 1) > 0, -1, 0)
            long, last_tile = axis.load(8 * LONG), axis.load(8 * LAST)
            up, round_up, down, round_down = (axis + 8 * (TURNS + 3 * turn) for turn in range(4))
            earlier = i - extents[design.dim + (code >> 1)]
            at_end, before_end, at_start = (load_row(design, rows, row) for row in (i, earlier, j))
            near = _blend(long, at_end, before_end)
            far = _blend(last_tile, _turned(at_start, round_up), _turned(at_start, up))
            paired = ~last_tile if design.closed else None
            x, y = offer(_blend(backward, far, near), _blend(backward, near, far), None, paired)
            near, far = _blend(backward, y, x), _blend(backward, x, y)
            store_row(design, rows, earlier, _blend(long, before_end, near))
            store_row(design, rows, i, _blend(long, near, at_end))
            first_tile = axis.load(8 * FIRST)
            store_row(design, rows, j, _blend(first_tile, _turned(far, round_down), _turned(far, down)))

        for _ in repeat_while(lambda: k.value < last):
            at_edge = codes[k.value] >= _EDGE
            with when(~at_edge, likely=True):
                inside_tiles()
            with when(at_edge, likely=False):
                across_edges()
            k.value += 1
        random.save()

    cells = reduce(Value.__mul__, sides)
    run_blocks(
        stops,
        count,
        draw,
        apply,
        lambda stop: find_species(design, rows, cells, (classes, real), watched, present, stop),
    )
