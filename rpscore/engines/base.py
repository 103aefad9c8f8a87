"""What the runner asks of an engine."""

import os
from abc import ABC, abstractmethod

import numpy as np

from rpscore.model.point import Batch


def usable_cores() -> int:
    """The most threads worth giving an engine: the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Engine(ABC):
    """Simulates one batch. The trajectory must not depend on the times at which `advance` is asked to pause."""

    saved: tuple[str, ...] = ()
    """The attributes, all arrays, that hold the whole changing state, the random generators' included."""

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        self.batch, self.point, self.threads = batch, batch.point, threads

    @property
    def stopped_at(self) -> float | None:
        """The time at which a batch that runs until extinction had no replica left."""
        return None

    @abstractmethod
    def advance(self, time: float) -> None: ...

    @abstractmethod
    def densities(self) -> np.ndarray:
        """Means over space, of shape (replica, species)."""

    def frame(self, replicas: int) -> np.ndarray:
        """The first few replicas: states of shape (replica, *space), or fields of shape (replica, species, *space)."""
        raise NotImplementedError(f"{self.point.model} has no space")

    def extinction_times(self) -> np.ndarray | None:
        """When each replica first lost a species, or NaN if it has not. None where species never vanish."""
        return None

    def series(self) -> dict[str, np.ndarray]:
        """All that is recorded at each sample time, each of shape (replica, species)."""
        return {"density": self.densities()}

    def state(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self.saved}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for name in self.saved:
            getattr(self, name)[...] = state[name]
