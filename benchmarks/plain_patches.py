"""A lattice of patches as a physicist would first write it: a numba loop, one event at a time."""

import time

import numba
import numpy as np

from benchmarks.timing import Timer

MUTATION, REPLACEMENT, EPSILON = 0.02, 0.6, 2.0
# An individual dies or is replaced, or it reproduces; and it mutates into either other species.
_REACTING = 1 + REPLACEMENT + 2 * MUTATION
_EVENT_RATE = _REACTING + EPSILON  # of each place


@numba.njit
def _random_bits(counter: np.uint64) -> np.uint64:
    """Return the SplitMix64 number of a counter. It is much faster than numba's own generator."""
    bits = counter * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)


@numba.njit
def _below(count: int, bits: np.uint64, first_bit: int) -> int:
    """Draw from range(count) by 20 of the random bits, without bias if count is a power of 2."""
    return (int(np.int64(bits >> first_bit) & 0xFFFFF) * count) >> 20


@numba.njit
def _advance(places: np.ndarray, events: int, seed: int) -> None:
    """Carry out events of `may_leonard_extended` on (row, column, place). State 0 is empty."""
    side, _, capacity = places.shape
    for counter in range(seed, seed + 2 * events, 2):
        where, what = _random_bits(np.uint64(counter)), _random_bits(np.uint64(counter + 1))
        y, x, k = _below(side, where, 0), _below(side, where, 20), _below(capacity, where, 40)
        state, action = places[y, x, k], _below(2**20, what, 0) * (_EVENT_RATE / 2**20)
        if action >= _REACTING:
            direction, other = _below(4, what, 20), _below(capacity, what, 40)
            v = y + (direction == 0) - (direction == 1)  # an index of -1 wraps by itself
            u = x + (direction == 2) - (direction == 3)
            v, u = 0 if v == side else v, 0 if u == side else u
            places[y, x, k], places[v, u, other] = places[v, u, other], state
        elif state and action >= 1 + REPLACEMENT:
            places[y, x, k] = (state + _below(2, what, 20)) % 3 + 1
        elif state:
            other = _below(capacity - 1, what, 40)
            other += other >= k
            if places[y, x, other] == state % 3 + 1:
                places[y, x, other] = 0 if action < 1 else state
            elif places[y, x, other] == 0 and action < 1:
                places[y, x, other] = state


def _equal_start(side: int, capacity: int, random: np.random.Generator) -> np.ndarray:
    """Fill the patches at random, with equal chances of each species and of an empty place."""
    return random.integers(0, 4, (side, side, capacity), np.uint8)


def _seed(random: np.random.Generator) -> int:
    """Draw the first counter from which the plain loop's random numbers are hashed."""
    return int(random.integers(2**62))


def final_vacancies(side: int, capacity: int, duration: float, replicas: int) -> list[float]:
    """Return the density of empty places at the end of each replica."""
    random, vacancies = np.random.default_rng(1), []
    for _ in range(replicas):
        places = _equal_start(side, capacity, random)
        _advance(places, round(duration * _EVENT_RATE * places.size), _seed(random))
        vacancies.append(float(np.mean(places == 0)))
    return vacancies


def plain_timer(side: int, capacity: int, events: int = 10**7) -> Timer:
    """Return a function that times the plain loop, in nanoseconds per event.

    Events are counted as for rpscore: there are N (sigma + mu + epsilon) in a unit of time.
    """
    random = np.random.default_rng(1)
    places = _equal_start(side, capacity, random)
    _advance(places, events, _seed(random))
    counted = events / _EVENT_RATE * (2 + EPSILON)

    def timed() -> float:
        """Carry out more events, and return the nanoseconds for each."""
        began = time.perf_counter()
        _advance(places, events, _seed(random))
        return 1e9 * (time.perf_counter() - began) / counted

    return timed
