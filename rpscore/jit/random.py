"""Random numbers inside kernels."""

from typing import Any

import numpy as np
from numba import njit

from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import Variable

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@njit(inline="always")
def splitmix(counter: Any) -> Any:
    """SplitMix64: 64 random bits from a counter that advances by GOLDEN."""
    bits = (counter ^ (counter >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


splitmix_array = splitmix.py_func  # the same for a NumPy array of counters, without compiling


def traced_splitmix(counter: Value) -> Value:
    """`splitmix` inside a traced kernel."""
    bits = (counter ^ (counter >> 30)) * int(_FIRST)
    bits = (bits ^ (bits >> 27)) * int(_SECOND)
    return bits ^ (bits >> 31)


class Xoshiro:
    """Eight xoshiro256++ generators side by side, held in registers until `save`."""

    STATE_SIZE = 32  # 64-bit integers

    def __init__(self, state: Array) -> None:
        self._home = state
        self._state = [Variable(state.load(8 * k)) for k in range(4)]

    def word(self) -> Value:
        """512 random bits."""
        s0, s1, s2, s3 = (part.value for part in self._state)
        following = s0 ^ s3 ^ s1, s1 ^ s2 ^ s0, s2 ^ s0 ^ (s1 << 17), _rotate(s3 ^ s1, 45)
        for part, value in zip(self._state, following, strict=True):
            part.value = value
        return _rotate(s0 + s3, 23) + s0

    def save(self) -> None:
        """Write the state back to its array."""
        for k, part in enumerate(self._state):
            self._home.store(8 * k, part.value)


def _rotate(bits: Value, by: int) -> Value:
    return (bits << by) | (bits >> (64 - by))
