"""The parts that the two lane kernels share: drawing bonds, reacting in all lanes, and the outer loop.

A row holds one site of each of 512 lanes, as a 512-bit plane for each bit of the state.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from rpscore.engines.jit.random import Xoshiro
from rpscore.engines.jit.trace import Variable, loop, repeat_while, when
from rpscore.engines.jit.values import Array, Value, minimum, select

BLOCK = 1024  # events drawn at a time; they and their queue stay in the first-level cache
LOW = 2**32 - 1
Planes = list[Value]
Change = tuple[tuple[int, ...], tuple[int, ...]]


class Design(NamedTuple):
    """What a lane kernel is compiled for. Rates and sizes are arguments instead."""

    species: int
    groups: tuple[tuple[Change, ...], ...]  # reactions that share a window
    always: bool  # every window spans all offers
    dim: int
    closed: bool
    rows: int  # the bits that a row's index needs: 16, or 32 for lattices that outgrow the cache

    @classmethod
    def for_species(cls, species: int) -> "Design":
        """Enough of a design to read and write rows."""
        return cls(species, (), True, 0, False, 0)

    @property
    def planes(self) -> int:
        return self.species.bit_length()


class Bonds(NamedTuple):
    """Sixteen random bonds, each from `site` to the next site along `axis`, round the torus if it `wraps`."""

    site: Value
    neighbour: Value
    axis: Value
    wraps: Value
    near_edge: Value  # the neighbour is the last site along the axis, or the bond wraps
    backward: Value  # the neighbour is the one that acts
    action: Value  # 32 random bits, left to choose what happens


def draw_bonds(random: Xoshiro, extents: Sequence[Value]) -> Bonds:
    """Read 32 bits as a fraction. Times n, its whole part is a choice among n, and the rest is a fraction again."""
    where, which, dim = random.word().as_halves(), random.word().as_halves(), len(extents)
    sites = Value(1)
    chosen: list[Value] = []
    for k, extent in enumerate(extents):
        stride = reduce(Value.__mul__, extents[k + 1 :], Value(1))
        # The fractions from which the coordinate is the last, or the last but one.
        edges = [(((extent - back) << 32) + extent - 1) // extent for back in (1, 2)]
        own = [
            where * sites.resized(32),
            *(value.resized(32) for value in (Value(k), stride, stride - stride * extent, *edges)),
        ]
        on_axis = which >= -(-(k << 32) // dim)
        chosen = [select(on_axis, *pair) for pair in zip(own, chosen, strict=True)] if k else own
        sites *= extent
    fraction, axis, step, step_round, last, last_but_one = chosen
    site, wraps, rest = ((where.resized(64) * (sites & LOW)) >> 32).resized(32), fraction >= last, which * dim
    return Bonds(
        site, site + select(wraps, step_round, step), axis, wraps, fraction >= last_but_one, rest >= 2**31, rest * 2
    )


def load_row(design: Design, rows: Array, index: Value) -> Planes:
    return [rows.load((index * design.planes + plane) * 8) for plane in range(design.planes)]


def store_row(design: Design, rows: Array, index: Value, planes: Planes, old: Planes | None = None) -> None:
    for plane, word in enumerate(planes):
        if old is None or word is not old[plane]:
            rows.store((index * design.planes + plane) * 8, word)


def prefetch_row(design: Design, rows: Array, index: Value) -> None:
    for plane in range(design.planes):
        rows.prefetch((index * design.planes + plane) * 8)


def lanes_in(state: int, planes: Planes) -> Value:
    return reduce(and_, (word if state >> bit & 1 else ~word for bit, word in enumerate(planes)))


def react(
    design: Design, x: Planes, y: Planes, action: Value, limits: Array, accepting: Value, paired: Value | None
) -> tuple[Planes, Planes]:
    """Carry out, in the accepting lanes, each reaction whose window holds `action` and whose left side matches.

    Lanes that are not `paired` have a wall between the two sites. A plane that nothing can change is passed through.
    """
    new = [list(x), list(y)]
    for index, group in enumerate(design.groups):
        inside = (action - limits[2 * index]) < limits[2 * index + 1]
        offered = accepting if design.always else accepting & select(inside, -1, 0)
        flips: dict[tuple[int, int], list[Value]] = {}
        for before, after in group:
            match = reduce(and_, map(lanes_in, before, (x, y)))
            if len(before) == 2 and paired is not None:
                match &= paired
            for site, (old_state, new_state) in enumerate(zip(before, after, strict=True)):
                for bit in range(design.planes):
                    if (old_state ^ new_state) >> bit & 1:
                        flips.setdefault((site, bit), []).append(match)
        for (site, bit), matches in flips.items():
            new[site][bit] ^= reduce(or_, matches) & offered
    return new[0], new[1]


def run_blocks(
    stops: Array,
    count: Value,
    draw: Callable[[], None],
    apply: Callable[[Value, Value], None],
    at_stop: Callable[[Value], None],
) -> None:
    """Go from event stops[0] through `count` more stops. A block is drawn whole, so a pause changes nothing."""
    position = Variable(stops[0])
    for index in loop(0, count):
        stop = stops[index + 1]
        for _ in repeat_while(lambda: position.value < stop):  # noqa: B023
            first = position.value % BLOCK
            with when(first.equals(0)):
                draw()
            last = minimum(first + stop - position.value, BLOCK)
            apply(first, last)
            position.value += last - first
        at_stop(index)
