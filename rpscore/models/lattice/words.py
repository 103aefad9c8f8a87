"""Multispin coding: a word has one bit for each of up to 512 lattices, which are its lanes.

A stack holds one site of every lane, as a word for each binary digit of the state.
"""

from typing import NamedTuple

import numpy as np

LANES = 512  # in the widest word
WORD = 8  # the 64-bit integers in the widest word
_WIDTHS = (1, 4, WORD)  # each is compiled on its own, so there are few
_STACKS_AT_A_TIME = 2**14


class StackFormat(NamedTuple):
    """The size of a stack, which kernels are compiled for."""

    species: int
    width: int  # the 64-bit integers in a word

    @classmethod
    def holding(cls, species: int, lanes: int) -> "StackFormat":
        """Choose the narrowest word for this many lanes. More than 512 take several words."""
        return cls(species, next((width for width in _WIDTHS if lanes <= 64 * width), WORD))

    @property
    def planes(self) -> int:
        """The number of words in a stack."""
        return self.species.bit_length()

    @property
    def lanes(self) -> int:
        """The number of lanes in a word."""
        return 64 * self.width

    @property
    def nbytes(self) -> int:
        """The memory that a stack takes."""
        return 8 * self.width * self.planes


class SiteLocations(NamedTuple):
    """The stack and the lane of each site of the first lattice in a word."""

    stack: np.ndarray
    lane: np.ndarray


class Padding(NamedTuple):
    """The lanes in which each stack holds a site. Short tiles leave some bits unused."""

    kind: np.ndarray  # for each stack, its row of `real_lanes`
    real_lanes: np.ndarray

    @classmethod
    def none(cls, stacks: int, width: int) -> "Padding":
        """Describe stacks that hold a site in every lane."""
        return cls(np.zeros(stacks, np.uint16), np.full((1, width), 2**64 - 1, np.uint64))


def to_word(lanes: np.ndarray) -> np.ndarray:
    """Pack one boolean for each lattice (lane), along the last axis, into 64-bit integers."""
    return np.packbits(np.ascontiguousarray(lanes), axis=-1, bitorder="little").view(np.uint64)


def to_lanes(words: np.ndarray) -> np.ndarray:
    """Unpack the bits along the last axis, which gives one boolean for each lattice (lane)."""
    return np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").view(bool)


def stack_slices(stacks: int) -> list[slice]:
    """Divide the stacks, so that no temporary array need be as large as the lattice."""
    firsts = range(0, stacks, _STACKS_AT_A_TIME)
    return [slice(first, min(first + _STACKS_AT_A_TIME, stacks)) for first in firsts]
