"""Reading and writing stacks inside a traced kernel."""

from functools import reduce
from operator import and_

from rpscore.jit.symbols import Array, Value
from rpscore.models.lattice.words import WORD, StackFormat

Planes = list[Value]  # the words of one stack, from the state's lowest bit


class Stacks:
    """The stacks of one word of lanes."""

    def __init__(self, words: Array, stack_format: StackFormat) -> None:
        self._words, self.format = words.in_vectors_of(stack_format.width), stack_format

    def _offsets(self, index: Value) -> list[Value]:
        planes, width = self.format.planes, self.format.width
        return [(index * planes + plane) * width for plane in range(planes)]

    def load(self, index: Value) -> Planes:
        """The words of one stack."""
        return [self._words.load(offset) for offset in self._offsets(index)]

    def store(self, index: Value, planes: Planes, loaded: Planes | None = None) -> None:
        """Write a stack, apart from the planes that are still those `loaded` from it."""
        for plane, offset in enumerate(self._offsets(index)):
            if loaded is None or planes[plane] is not loaded[plane]:
                self._words.store(offset, planes[plane])

    def prefetch(self, index: Value) -> None:
        """Start bringing a stack into the cache."""
        for offset in self._offsets(index)[:: WORD // self.format.width]:
            self._words.prefetch(offset)


def blend(mask: Value, ones: Planes, zeros: Planes) -> Planes:
    """The states of `ones` in the lanes of the mask, and those of `zeros` in the others."""
    return [zero ^ ((one ^ zero) & mask) for one, zero in zip(ones, zeros, strict=True)]


def swap_states(mask: Value, first: Planes, second: Planes) -> list[Planes]:
    """Swap the states of two sites in each lattice whose bit is set in `mask`, and return both."""
    differences = [(one ^ other) & mask for one, other in zip(first, second, strict=True)]
    return [
        [word ^ difference for word, difference in zip(site, differences, strict=True)]
        for site in (first, second)
    ]


def lanes_in(state: int, planes: Planes) -> Value:
    """The word of the lanes whose site is in `state`."""
    return reduce(and_, (word if state >> bit & 1 else ~word for bit, word in enumerate(planes)))
