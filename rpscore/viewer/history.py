"""The recent past of a simulation, for the chart of densities and the picture of a chain."""

from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

_KEPT_SAMPLES = 600


class Sample(NamedTuple):
    """What the viewer keeps of one moment."""

    time: float
    densities: list[float | None]  # None stands for a density that is not finite
    sites: np.ndarray | None  # the state of a chain, whose past is drawn too


class History:
    """The latest samples of a simulation. They are numbered, so a page can ask for the new ones."""

    def __init__(self) -> None:
        self.samples: deque[Sample] = deque(maxlen=_KEPT_SAMPLES)
        self.added = 0  # the number of samples so far, including those that were dropped

    def add(self, time: float, densities: np.ndarray, sites: np.ndarray | None) -> None:
        """Add a sample. After a reset, which may give a field another grid, it is the only one."""
        last = self.samples[-1] if self.samples else None
        if last and (time <= last.time or _shape_of(sites) != _shape_of(last.sites)):
            self.samples.clear()
        self.samples.append(Sample(time, _rounded(densities), sites))
        self.added += 1

    def ends_with(self, time: float, densities: np.ndarray) -> bool:
        """Whether the latest sample has this time and these densities."""
        return self.samples[-1][:2] == (time, _rounded(densities))

    def since(self, known: int) -> list[list[float | None]]:
        """List the samples after the first `known` ones, each as a time followed by densities."""
        skipped = max(0, len(self.samples) - (self.added - known))
        return [[time, *densities] for time, densities, _ in islice(self.samples, skipped, None)]

    def evenly_spaced_sites(self) -> np.ndarray:
        """Return a chain's states at evenly spaced times, from the first sample to the last.

        Each time gets the nearest sample. The axes are (time, ...).
        """
        times = [sample.time for sample in self.samples]
        even = np.linspace(times[0], times[-1], len(times))
        nearest = np.interp(even, times, np.arange(len(times))).round().astype(int)
        return np.array([sample.sites for sample in self.samples])[nearest]


def _rounded(densities: np.ndarray) -> list[float | None]:
    """Round densities to five digits, and replace those that JSON cannot hold by None."""
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in densities]


def _shape_of(sites: np.ndarray | None) -> tuple[int, ...]:
    """Return the shape of a chain's recorded state, or () for any other space, which has none."""
    return () if sites is None else sites.shape
