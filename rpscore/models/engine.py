"""The interface of an engine, which simulates a batch. Engines know nothing of files."""

from abc import ABC, abstractmethod
from typing import Any, Generic, Self

import numpy as np

from rpscore._disk import DamageError
from rpscore.models.batch import Batch, P
from rpscore.spaces.space import Space


class Engine(ABC, Generic[P]):
    """Simulates a batch. The trajectory must not depend on where `advance` is asked to pause.

    An engine for a group of batches returns the replicas of them all, one batch after another.
    Shorter batches are recorded on the way, so the trajectory must not depend on the point's `time`
    either, unless the model declares that its `steps_depend_on_end`.
    """

    saved: tuple[str, ...] = ()
    """The names of the arrays that hold all changing state, including the random generators'."""

    def __init__(self, batch: Batch[P]) -> None:
        self.batch, self.point = batch, batch.point

    @property
    def stopped_at(self) -> float | None:
        """The time at which the last replica went extinct, if that ended the run, or else None."""
        return None

    @property
    def spaces(self) -> list[Space]:
        """The spaces that are simulated, each with its realisation of the quenched disorder.

        Replica k of each batch lives in space k modulo their number.
        """
        return [self.point.space]

    @abstractmethod
    def advance(self, time: float) -> None:
        """Continue the simulation of all replicas until `time`."""

    @abstractmethod
    def densities(self) -> np.ndarray:
        """Return the present densities, averaged over space, with the axes (replica, species)."""

    def frame(self, replicas: int) -> np.ndarray:
        """Return a snapshot of each of the first `replicas`, in the point's `frame_format`."""
        raise NotImplementedError(f"{self.point.name} has no space")

    def extinction_times(self) -> np.ndarray | None:
        """Return the time at which each replica first lost a species, or NaN if it has lost none.

        A model in which species never vanish returns None.
        """
        return None

    def series(self) -> dict[str, np.ndarray]:
        """Return, by name, all that is recorded at a sample time.

        Each array has the axes (replica, species), or only the first of those.
        """
        return {"density": self.densities()}

    def frame_of(self, batch: int, replicas: int) -> np.ndarray:
        """Return a snapshot of each of the first `replicas` of one batch.

        `batch` is an index into the batches that this engine simulates.
        """
        return self.frame(replicas)

    def ended_at(self, lost_at: np.ndarray | None, time: float) -> float:
        """Return when a batch of this `time` ended, given its replicas' times of extinction."""
        return time if self.stopped_at is None else min(self.stopped_at, time)

    def _parts(self) -> list[Any]:
        """Return the objects whose `saved` arrays together hold the state of the simulation."""
        return [self]

    def state(self) -> dict[str, np.ndarray]:
        """Return, by name, the arrays that a checkpoint needs to resume the simulation."""
        parts = enumerate(self._parts())
        return {f"{name} {k}": getattr(part, name) for k, part in parts for name in part.saved}

    def take_over(self, earlier: Self) -> None:
        """Go on from where an engine stands that follows the same trajectory to an earlier end."""
        self.restore(earlier.state())

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Resume the simulation from the arrays of a checkpoint.

        A checkpoint that another version of the kernel saved raises `DamageError`.
        """
        arrays = self.state()
        if any(
            name not in state or state[name].shape != current.shape
            for name, current in arrays.items()
        ):
            raise DamageError("the saved state is that of another version's kernel")
        for name, array in arrays.items():
            array[...] = state[name]
