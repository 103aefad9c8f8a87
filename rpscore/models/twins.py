"""Twins, which show how a small perturbation spreads.

A replica's twin has the same random numbers, but starts with another state at one site.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from rpscore.models.engine import Engine


class Twinnable(ABC):
    """An engine that can run as a twin, because its random numbers do not depend on its state."""

    @abstractmethod
    def nudge(self) -> None:
        """Perturb each replica before it starts, by putting its centre into the `next_state`."""

    @abstractmethod
    def differences(self, twin: Self) -> np.ndarray:
        """Count, for each replica, the places whose state differs from that in the other engine."""


def next_state(states: np.ndarray, species: int) -> np.ndarray:
    """Return the state with which a twin's perturbed site starts: the next species round the list.

    `species` is their number. If there is only one, it changes places with the empty state.
    """
    return (1 - states if species == 1 else states % species + 1).astype(np.uint8)


class TwinnedEngine(Engine):
    """An engine that runs a perturbed twin beside another engine, and records how far they differ.

    All other results are those of the unperturbed engine.
    """

    def __init__(self, engine: Engine, twin: Engine) -> None:
        """Pair two engines that are in the same state, and perturb the `twin` at one site."""
        super().__init__(engine.batch)
        assert isinstance(twin, Twinnable)
        self._engine, self._twin = engine, twin
        twin.nudge()

    @property
    def spaces(self) -> list:
        return self._engine.spaces

    def advance(self, time: float) -> None:
        """Continue both the simulation and its perturbed twin until `time`."""
        self._engine.advance(time)
        self._twin.advance(time)

    def densities(self) -> np.ndarray:
        return self._engine.densities()

    def series(self) -> dict[str, np.ndarray]:
        """Return the usual samples, and the fraction of places at which each twin differs."""
        differing = self._twin.differences(self._engine)  # type: ignore[arg-type]
        return self._engine.series() | {"twin_distance": differing / self.point.population}

    def frame_of(self, batch: int, replicas: int) -> np.ndarray:
        return self._engine.frame_of(batch, replicas)

    def extinction_times(self) -> np.ndarray | None:
        return self._engine.extinction_times()

    def _parts(self) -> list:
        """Return the objects that a checkpoint must save, of both the simulation and its twin."""
        return [*self._engine._parts(), *self._twin._parts()]
