"""Traced code that reads and writes stacks, each of which holds one site of all lanes."""

from functools import reduce
from operator import and_

from rpscore.jit.symbols import Array, Value
from rpscore.models.lattice.words import WORD, StackFormat

Planes = list[Value]  # the words of one stack, from the state's lowest bit


class Stacks:
    """The states of up to 512 multispin-coded lattices (lanes), as a traced kernel sees them."""

    def __init__(self, words: Array, stack_format: StackFormat) -> None:
        self._words, self.format = words.in_vectors_of(stack_format.width), stack_format

    def _offsets(self, index: Value) -> list[Value]:
        """Return the offset in memory of each bit plane of the site that is stored at `index`."""
        planes, width = self.format.planes, self.format.width
        return [(index * planes + plane) * width for plane in range(planes)]

    def load(self, index: Value) -> Planes:
        """Emit code that reads one site of all lattices, as a word for each bit of the state."""
        return [self._words.load(offset) for offset in self._offsets(index)]

    def store(self, index: Value, planes: Planes, loaded: Planes | None = None) -> None:
        """Emit code that writes one site of all lattices, as a word (plane) for each state bit.

        A plane that is still the one that was `loaded` from there is skipped.
        """
        for plane, offset in enumerate(self._offsets(index)):
            if loaded is None or planes[plane] is not loaded[plane]:
                self._words.store(offset, planes[plane])

    def prefetch(self, index: Value) -> None:
        """Emit code that starts loading one site of all lattices into the CPU's cache."""
        for offset in self._offsets(index)[:: WORD // self.format.width]:
            self._words.prefetch(offset)


def blend(mask: Value, ones: Planes, zeros: Planes) -> Planes:
    """Emit code that takes the bits of `ones` where `mask` is set, and of `zeros` elsewhere."""
    return [zero ^ ((one ^ zero) & mask) for one, zero in zip(ones, zeros, strict=True)]


def swap_states(mask: Value, first: Planes, second: Planes) -> list[Planes]:
    """Swap the states of two sites in each lattice whose bit is set in `mask`, and return both."""
    differences = [(one ^ other) & mask for one, other in zip(first, second, strict=True)]
    return [
        [word ^ difference for word, difference in zip(site, differences, strict=True)]
        for site in (first, second)
    ]


def lanes_in(state: int, planes: Planes) -> Value:
    """Emit code for the mask of the lattices (lanes) whose site is in `state`.

    `planes` has a word for each binary digit of the site's state, with one bit for each lattice.
    """
    return reduce(and_, (word if state >> bit & 1 else ~word for bit, word in enumerate(planes)))
