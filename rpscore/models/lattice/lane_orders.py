"""Gives each lane its own noise, although all lanes get the same random number.

The range of that number, the action, is cut into equal bins. Each lane reads the bins in a fixed
order of its own, so the action that it sees is still uniform, but unrelated to that of other lanes.
In about half of its bins, a lane also reverses the bond, so that the second site acts. That changes
no rate if both directions of a bond are drawn equally often: each bin then serves each direction
once.

An order belongs to a replica of a stream, and to a tile of it, whichever points share the pass.
Order 0 is the action as it was drawn, which the scalar kernel reads too.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rpscore._random import GOLDEN, splitmix_array
from rpscore.models.lattice.acceptance_intervals import EventRates

_BINS, _BINS_FOR_RARE_REACTIONS = 256, 4096
_MAX_MASKS = 2**19
_GRAIN = 8  # actions come in steps of up to 4, and each bin must have as many as any other


def bin_count(slowest_rate: float, event_rates: EventRates, intervals: int) -> int:
    """Choose the number of bins, for a game with this many distinct windows.

    Lanes that share a bin would share a rare reaction in it, so such a game gets more bins. A game
    with very many windows gets fewer, since its table has a row for each of them in each bin.
    """
    wanted = _BINS if slowest_rate * _BINS >= event_rates.proposals else _BINS_FOR_RARE_REACTIONS
    affordable = max(1, _MAX_MASKS // (intervals + 1) ** 2)
    return min(wanted, 2 ** (affordable.bit_length() - 1))


@lru_cache(maxsize=4)
def _shuffles(first: int, count: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, by (order, bin), the bin that is read instead, and whether the bond is reversed."""
    counters = np.arange(first * bins, (first + count) * bins, dtype=np.uint64) + np.uint64(1)
    keys = splitmix_array(counters * GOLDEN).reshape(count, bins)
    if first == 0:
        keys[0] = 2 * np.arange(bins)
    return keys.argsort(axis=1).astype(np.int16), (keys & np.uint64(1)).astype(bool)


class LaneOrders(NamedTuple):
    """How some orders read the actions. A few actions fill no bin, and are read as they are."""

    starts: np.ndarray  # of the bins, and of the gaps between them
    shifts: np.ndarray  # (bin, order): what is added to an action, modulo 2^32
    shifts_back: np.ndarray  # (bin as it is read, order): what undoes that
    reverses: np.ndarray  # (bin, order)

    @classmethod
    def of(cls, orders: range, event_rates: EventRates, bins: int) -> "LaneOrders":
        """Each reach has bins of its own, since the action also says where the partner is drawn."""
        read_as, reverses = _shuffles(orders.start, len(orders), bins)
        steps, steps_back = read_as - np.arange(bins), np.empty(read_as.shape, np.int64)
        np.put_along_axis(steps_back, read_as, -steps, 1)
        gap = np.zeros((1, len(orders)), bool)
        parts: list[tuple[np.ndarray, ...]] = []
        for ends in event_rates.proposals_by_range.values():
            low, high = map(event_rates.action_at, ends)
            size = (high - low) // (bins * _GRAIN) * _GRAIN
            parts.append(
                (low + size * np.arange(bins), size * steps.T, size * steps_back.T, reverses.T)
            )
            parts.append((np.array([low + size * bins]), gap, gap, gap))
        starts, shifts, shifts_back, reverses = map(np.concatenate, zip(*parts, strict=True))
        return cls(starts, shifts.astype(np.uint32), shifts_back.astype(np.uint32), reverses)

    @classmethod
    def as_drawn(cls) -> "LaneOrders":
        """Describe order 0 alone, which needs no bins."""
        nothing = np.zeros((1, 1), np.uint32)
        return cls(np.zeros(1, np.int64), nothing, nothing, nothing.astype(bool))

    def bin_of(self, actions: np.ndarray) -> np.ndarray:
        """Return the bin or the gap that holds each action."""
        return self.starts.searchsorted(actions, "right") - 1

    def drawn_actions(self, actions: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """Return the drawn actions that these orders read as `actions`."""
        return (actions + self.shifts_back[self.bin_of(actions), orders]) % 2**32
