"""Traced code for rates that depend on the neighbours or the site, in all lanes at once.

The counts of neighbours are bit-sliced: word k holds binary digit k of every lane's count.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import Variable, loop
from rpscore.models.lattice.counts import NeighbourCount
from rpscore.models.lattice.stacks import Planes, blend

_MAX_UNROLLED = 64  # neighbours or cases that are unrolled; more take a loop


class Condition(NamedTuple):
    """What the rate of a group of reactions depends on, besides the states of the reacting sites.

    Each case, a combination of counts of neighbours, has a mask in the kernel's table.
    """

    counts: tuple[NeighbourCount, ...] = ()
    states: tuple[tuple[int, ...], ...] = ()  # the state that each count seeks in each reaction
    cases: int = 1
    profile: int | None = None  # the index of its table of acceptance chances by site
    looked_up: bool = False  # its mask is for the peak rate, which `lane_lookup.py` thins


class LaneCounts(NamedTuple):
    """The result of counting the neighbours in some state, in every lattice (lane) at once."""

    definition: NeighbourCount
    digits: Planes  # a word for each binary digit of the count, from the lowest
    degree: Value  # the number of neighbours that the place has
    first_case: Value  # the index of the case in which a place of this degree counts 0


def sought_states(
    states: Sequence[int], matches: Sequence[Value], sites: Sequence[Planes]
) -> Planes:
    """Emit code for the state that each lattice (lane) must count among its neighbours.

    The result has a word (plane) for each binary digit of that state. Reaction k counts
    `states[k]`, and applies in the lanes of the mask `matches[k]`. At most one reaction matches in
    a lane. `sites` gives only the number and width of the planes.
    """
    planes, width = range(len(sites[0])), sites[0][0].length
    if len(set(states)) == 1:
        return [Value(-(states[0] >> plane & 1)).splat(width) for plane in planes]
    by_plane = (
        [match for match, state in zip(matches, states, strict=True) if state >> plane & 1]
        for plane in planes
    )
    return [reduce(or_, plane_matches, Value(0).splat(width)) for plane_matches in by_plane]


def count_lanes(
    degree: Value, degrees: range, lanes_of: Callable[[Value], Value], width: int
) -> Planes:
    """Emit code that counts, for each bit (lane), the neighbours whose mask has that bit set.

    `lanes_of(k)` is the mask of neighbour k, for k below `degree`. `degrees` holds the degrees that
    can occur. The result has a word for each binary digit of the counts, from the lowest.
    """
    digit_count = degrees[-1].bit_length()
    if len(degrees) == 1 and degrees[0] <= _MAX_UNROLLED:
        return _add_bitwise([lanes_of(Value(step)) for step in range(degrees[0])])[:digit_count]
    digits = [Variable(Value(0).splat(width)) for _ in range(digit_count)]
    for step in loop(0, degree):
        carry = lanes_of(step)
        for digit in digits:
            digit.value, carry = digit.value ^ carry, digit.value & carry
    return [digit.value for digit in digits]


def _add_bitwise(words: list[Value]) -> Planes:
    """Emit code that counts, at each bit position, how many of the words have that bit set.

    The result has a word for each binary digit of the counts, from the lowest. It is built from
    full adders, each of which turns three words into a sum and a carry.
    """
    if not words:
        return []
    total, carries = words[0], []
    for index in range(1, len(words), 2):
        one, other = [*words, Value(0)][index : index + 2]
        carries.append((total & one) | ((total ^ one) & other))
        total = total ^ one ^ other
    return [total, *_add_bitwise(carries)]


def lanes_within_interval(
    counted: Sequence[LaneCounts],
    masks: Array,
    width: int,
    passes_site_test: Callable[[Value], Value] | None,
) -> Value:
    """Emit code for the lattices (lanes) that accept a proposal, given their counts of neighbours.

    `masks` has a word for each case, or combination of counts, with the lanes whose random number
    is within the rate of that case. Each lane takes its bit from the case that it has `counted`.
    `passes_site_test(case)` thins the result, for a rate that also depends on the site.
    """
    are_regular = all(len(count.definition.degrees) == 1 for count in counted)
    cases = math.prod(count.definition.degrees[-1] + 1 for count in counted)
    choose = _select_by_digits if are_regular and cases <= _MAX_UNROLLED else _select_by_loop

    def lanes_from(index: int, case: Value) -> Value:
        """Emit code for the mask of accepting lattices, by branching on the counts from `index` on.

        `case` is the part of the index into `masks` that the earlier counts of neighbours have
        fixed.
        """
        if index == len(counted):
            lanes = masks.load(case * width)
            return lanes & passes_site_test(case) if passes_site_test else lanes
        stride = counted[index].definition.stride
        return choose(counted[index], lambda number: lanes_from(index + 1, case + number * stride))

    return lanes_from(0, Value(0))


def _select_by_digits(counted: LaneCounts, lanes_at: Callable[[Value], Value]) -> Value:
    """Emit code that gives each lattice (lane) its bit of `lanes_at(n)`, where n is its count.

    Each binary digit of the count halves the candidates, as in a tree of multiplexers.
    """
    words = [lanes_at(Value(number)) for number in range(counted.definition.degrees[0] + 1)]
    for digit in counted.digits:
        paired = len(words) // 2
        words[: 2 * paired] = blend(digit, words[1 : 2 * paired : 2], words[: 2 * paired : 2])
    return words[0]


def _select_by_loop(counted: LaneCounts, lanes_at: Callable[[Value], Value]) -> Value:
    """Emit code that gives each lattice (lane) its bit of the word that belongs to its count.

    The word for n neighbours is `lanes_at(first_case + n)`. The code loops over n, so it also
    serves degrees that are large or vary from site to site.
    """
    lanes = Variable(Value(0).splat(counted.digits[0].length))
    for number in loop(0, counted.degree + 1):
        digit_matches = (
            word ^ (((number >> bit) & 1) - 1) for bit, word in enumerate(counted.digits)
        )
        selected = reduce(and_, digit_matches, lanes_at(counted.first_case + number))
        lanes.value |= selected
    return lanes.value
