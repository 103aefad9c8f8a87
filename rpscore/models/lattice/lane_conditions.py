"""Rates that vary, in all lanes at once: neighbours are counted a binary digit to a word."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import Variable, loop
from rpscore.models.lattice.counts import NeighbourCount
from rpscore.models.lattice.stacks import Planes, blend

_MAX_UNROLLED = 64  # neighbours, or cases. More take a loop


class Condition(NamedTuple):
    """What a group of reactions depends on, besides its sites' states. Each case has a mask."""

    counts: tuple[NeighbourCount, ...] = ()
    states: tuple[tuple[int, ...], ...] = ()  # that each count looks for, in each reaction
    cases: int = 1
    profile: int | None = None  # which of the kernel's it has
    looked_up: bool = False  # its mask is for the peak rate, which `lane_lookup.py` thins


class LaneCounts(NamedTuple):
    """The neighbours that a count finds, in each lane."""

    definition: NeighbourCount
    digits: Planes
    degree: Value
    first_case: Value


def sought_states(
    states: Sequence[int], matches: Sequence[Value], sites: Sequence[Planes]
) -> Planes:
    """In each lane, the state that its reaction looks for. At most one of them `matches`."""
    planes, width = range(len(sites[0])), sites[0][0].length
    if len(set(states)) == 1:
        return [Value(-(states[0] >> plane & 1)).splat(width) for plane in planes]
    by_plane = (
        [own for own, state in zip(matches, states, strict=True) if state >> plane & 1]
        for plane in planes
    )
    return [reduce(or_, own, Value(0).splat(width)) for own in by_plane]


def count_lanes(
    degree: Value, degrees: range, lanes_of: Callable[[Value], Value], width: int
) -> Planes:
    """The binary digits of how many of the words lanes_of(0), lanes_of(1), ... have each lane."""
    places = degrees[-1].bit_length()
    if len(degrees) == 1 and degrees[0] <= _MAX_UNROLLED:
        return _add_bitwise([lanes_of(Value(step)) for step in range(degrees[0])])[:places]
    digits = [Variable(Value(0).splat(width)) for _ in range(places)]
    for step in loop(0, degree):
        carry = lanes_of(step)
        for digit in digits:
            digit.value, carry = digit.value ^ carry, digit.value & carry
    return [digit.value for digit in digits]


def _add_bitwise(words: list[Value]) -> Planes:
    """By full adders, each of which turns three words into a sum and a carry."""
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
    """The lanes whose case has its window open, and passes the site's profile."""
    are_regular = all(len(own.definition.degrees) == 1 for own in counted)
    cases = math.prod(own.definition.degrees[-1] + 1 for own in counted)
    choose = _select_by_digits if are_regular and cases <= _MAX_UNROLLED else _select_by_loop

    def lanes_from(index: int, case: Value) -> Value:
        if index == len(counted):
            lanes = masks.load(case * width)
            return lanes & passes_site_test(case) if passes_site_test else lanes
        stride = counted[index].definition.stride
        return choose(counted[index], lambda own: lanes_from(index + 1, case + own * stride))

    return lanes_from(0, Value(0))


def _select_by_digits(counted: LaneCounts, lanes_at: Callable[[Value], Value]) -> Value:
    """Each lane from the word of its own count, by halving the candidates with each digit."""
    words = [lanes_at(Value(number)) for number in range(counted.definition.degrees[0] + 1)]
    for digit in counted.digits:
        paired = len(words) // 2
        words[: 2 * paired] = blend(digit, words[1 : 2 * paired : 2], words[: 2 * paired : 2])
    return words[0]


def _select_by_loop(counted: LaneCounts, lanes_at: Callable[[Value], Value]) -> Value:
    lanes = Variable(Value(0).splat(counted.digits[0].length))
    for number in loop(0, counted.degree + 1):
        alike = (word ^ (((number >> bit) & 1) - 1) for bit, word in enumerate(counted.digits))
        found = reduce(and_, alike, lanes_at(counted.first_case + number))
        lanes.value |= found
    return lanes.value
