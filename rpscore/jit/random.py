"""Random number generators that run inside compiled kernels."""

from numba import njit

from rpscore._random import SPLITMIX_FACTORS, splitmix_array
from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import Variable

splitmix = njit(inline="always")(splitmix_array)  # for one counter, in compiled code


def traced_splitmix(counter: Value) -> Value:
    """Emit code that hashes a counter into 64 random bits, by the SplitMix64 generator."""
    bits = (counter ^ (counter >> 30)) * int(SPLITMIX_FACTORS[0])
    bits = (bits ^ (bits >> 27)) * int(SPLITMIX_FACTORS[1])
    return bits ^ (bits >> 31)


class Xoshiro:
    """Eight xoshiro256++ random number generators, which run side by side in a traced kernel.

    Their state is read from an array, and is held in registers until `save` writes it back.
    """

    STATE_SIZE = 32  # 64-bit integers

    def __init__(self, state: Array) -> None:
        """Emit code that loads the generators' `state`: four vectors of eight integers each."""
        self._state_array = state
        self._state = [Variable(state.load(8 * k)) for k in range(4)]

    def word(self) -> Value:
        """Emit code that advances the eight xoshiro256++ generators, and return 512 random bits."""
        s0, s1, s2, s3 = (part.value for part in self._state)
        next_state = s0 ^ s3 ^ s1, s1 ^ s2 ^ s0, s2 ^ s0 ^ (s1 << 17), _rotate(s3 ^ s1, 45)
        for part, value in zip(self._state, next_state, strict=True):
            part.value = value
        return _rotate(s0 + s3, 23) + s0

    def save(self) -> None:
        """Emit code that writes the generators' state back to its array, for the next call."""
        for k, part in enumerate(self._state):
            self._state_array.store(8 * k, part.value)


def _rotate(bits: Value, by: int) -> Value:
    """Emit code that rotates each 64-bit integer to the left, `by` this many bits."""
    return (bits << by) | (bits >> (64 - by))
