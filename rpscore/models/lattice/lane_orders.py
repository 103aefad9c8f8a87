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
_GRAIN = 8  # Actions come in steps of up to 4, and all bins must hold equally many of them.


def bin_count(slowest_rate: float, event_rates: EventRates, interval_count: int) -> int:
    """Choose into how many bins the range of an event's random number is cut.

    Lattices that share events each shuffle the bins differently, to get noise of their own. Those
    that read a bin alike would share a rare reaction in it, so such a game gets more bins. A game
    with very many distinct acceptance intervals gets fewer, since its table has a row for each
    interval in each bin.
    """
    wanted = _BINS if slowest_rate * _BINS >= event_rates.proposals else _BINS_FOR_RARE_REACTIONS
    affordable = max(1, _MAX_MASKS // (interval_count + 1) ** 2)
    return min(wanted, 2 ** (affordable.bit_length() - 1))


@lru_cache(maxsize=4)
def _shuffles(first: int, count: int, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` fixed pseudo-random permutations (orders) of the bins, from order `first` on.

    Both arrays have the axes (order, bin): the bin that is read instead, and whether the two sites
    swap roles. Order 0 changes nothing.
    """
    counters = np.arange(first * bins, (first + count) * bins, dtype=np.uint64) + np.uint64(1)
    keys = splitmix_array(counters * GOLDEN).reshape(count, bins)
    if first == 0:
        keys[0] = 2 * np.arange(bins)
    return keys.argsort(axis=1).astype(np.int16), (keys & np.uint64(1)).astype(bool)


class LaneOrders(NamedTuple):
    """The shuffles (orders) by which lattices that share a random number each read it differently.

    The number is called the action. A few of its values fill no bin, and are read as they are.
    """

    starts: np.ndarray  # the first action of each bin, and of each gap between bins
    shifts: np.ndarray  # (bin, order): what is added to an action, modulo 2^32
    shifts_back: np.ndarray  # (bin as it is read, order): what undoes that
    reverses: np.ndarray  # (bin, order): whether the two sites swap roles

    @classmethod
    def of(cls, orders: range, event_rates: EventRates, bins: int) -> "LaneOrders":
        """Tabulate how these shuffles (`orders`) shift the bins of an event's random number.

        Each interaction range has separate bins, since the number also says where the partner is
        drawn.
        """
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
        """Return the trivial shuffle (order 0), which reads every random number as it was drawn."""
        nothing = np.zeros((1, 1), np.uint32)
        return cls(np.zeros(1, np.int64), nothing, nothing, nothing.astype(bool))

    def bin_of(self, actions: np.ndarray) -> np.ndarray:
        """Return the index of the bin, or the gap between bins, that holds each random number."""
        return self.starts.searchsorted(actions, "right") - 1

    def drawn_actions(self, actions: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """Return the random numbers that must be drawn for some lattices to read them as `actions`.

        Each lattice (lane) shuffles the shared random number in its own way, which `orders` names.
        This undoes those shuffles.
        """
        return (actions + self.shifts_back[self.bin_of(actions), orders]) % 2**32
