"""The storage of multispin coding: a word has one bit for each of up to 512 lattices (lanes).

A stack holds one site of every lane, as a word for each binary digit of the state.
"""

from typing import NamedTuple

import numpy as np

LANES = 512  # in the widest word
WORD = 8  # the 64-bit integers in the widest word
_WIDTHS = (1, 4, WORD)  # each width is compiled separately, so there are few
_STACKS_AT_A_TIME = 2**14


class StackFormat(NamedTuple):
    """The size of a stack, which holds one site of all lanes. Kernels are compiled for it."""

    species: int
    width: int  # the 64-bit integers in a word

    @classmethod
    def holding(cls, species: int, lanes: int) -> "StackFormat":
        """Choose the narrowest word with a bit for each of `lanes` lattices, up to 512."""
        return cls(species, next((width for width in _WIDTHS if lanes <= 64 * width), WORD))

    @property
    def planes(self) -> int:
        """The number of bits in a site's state, each of which is stored in a separate word."""
        return self.species.bit_length()

    @property
    def lanes(self) -> int:
        """The number of lattices (lanes) that a word holds, one in each bit."""
        return 64 * self.width

    @property
    def nbytes(self) -> int:
        """The bytes that one site takes, for all the lattices in a word together."""
        return 8 * self.width * self.planes


class SiteLocations(NamedTuple):
    """The array index (stack) and the bit (lane) that store each site of a word's first lattice."""

    stack: np.ndarray
    lane: np.ndarray


class Padding(NamedTuple):
    """The lanes in which each stack holds a site. Short tiles leave some bits unused."""

    kind: np.ndarray  # for each stack, its row of `real_lanes`
    real_lanes: np.ndarray

    @classmethod
    def none(cls, stacks: int, width: int) -> "Padding":
        """Return the masks for lattices without padding, in which every bit holds a real site."""
        return cls(np.zeros(stacks, np.uint16), np.full((1, width), 2**64 - 1, np.uint64))


def to_word(lanes: np.ndarray) -> np.ndarray:
    """Pack one boolean for each lattice (lane), along the last axis, into 64-bit integers."""
    return np.packbits(np.ascontiguousarray(lanes), axis=-1, bitorder="little").view(np.uint64)


def to_lanes(words: np.ndarray) -> np.ndarray:
    """Unpack the bits along the last axis, which gives one boolean for each lattice (lane)."""
    return np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").view(bool)


def stack_slices(stacks: int) -> list[slice]:
    """Cut the stored sites into slices, so that no temporary array is as large as a lattice."""
    firsts = range(0, stacks, _STACKS_AT_A_TIME)
    return [slice(first, min(first + _STACKS_AT_A_TIME, stacks)) for first in firsts]
