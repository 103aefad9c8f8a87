"""Random numbers inside kernels."""

from numba import njit

from rpscore._random import SPLITMIX_FACTORS, splitmix_array
from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import Variable

splitmix = njit(inline="always")(splitmix_array)  # for one counter, in compiled code


def traced_splitmix(counter: Value) -> Value:
    """`splitmix` inside a traced kernel."""
    bits = (counter ^ (counter >> 30)) * int(SPLITMIX_FACTORS[0])
    bits = (bits ^ (bits >> 27)) * int(SPLITMIX_FACTORS[1])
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
