"""What the runner asks of an engine: a batch in, states out. Engines know nothing of files."""

from abc import ABC, abstractmethod
from typing import Any, Generic

import numpy as np

from rpscore._disk import DamageError
from rpscore.models.batch import Batch, P
from rpscore.spaces.space import Space


class Engine(ABC, Generic[P]):
    """Simulates a batch. The trajectory must not depend on where `advance` is asked to pause.

    An engine for a bundle of batches gives the replicas of them all, one batch after another.
    """

    saved: tuple[str, ...] = ()
    """The attributes, all arrays, that hold the whole changing state, the generators' included."""

    def __init__(self, batch: Batch[P]) -> None:
        self.batch, self.point = batch, batch.point

    @property
    def stopped_at(self) -> float | None:
        """The time at which a batch that runs until extinction had no replica left."""
        return None

    @property
    def spaces(self) -> list[Space]:
        """As they were drawn. Replica k of each batch lives in space k modulo their number."""
        return [self.point.space]

    @abstractmethod
    def advance(self, time: float) -> None:
        """Run on until `time`."""

    @abstractmethod
    def densities(self) -> np.ndarray:
        """Means over space, of shape (replica, species)."""

    def frame(self, replicas: int) -> np.ndarray:
        """The first few replicas, each in the point's `frame_format`."""
        raise NotImplementedError(f"{self.point.name} has no space")

    def extinction_times(self) -> np.ndarray | None:
        """When each replica first lost a species, or NaN. None where species never vanish."""
        return None

    def series(self) -> dict[str, np.ndarray]:
        """All that is recorded at each sample time, each of shape (replica, [species])."""
        return {"density": self.densities()}

    def frame_of(self, batch: int, replicas: int) -> np.ndarray:
        """`frame` for one of the batches of a bundle."""
        return self.frame(replicas)

    def ended_at(self, lost_at: np.ndarray | None) -> float:
        """The time at which the batch with these extinction times ended."""
        return self.point.time if self.stopped_at is None else self.stopped_at

    def _parts(self) -> list[Any]:
        """The objects whose `saved` attributes hold the state."""
        return [self]

    def state(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold."""
        parts = enumerate(self._parts())
        return {f"{name} {k}": getattr(part, name) for k, part in parts for name in part.saved}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from a checkpoint's `state`. One of another kernel raises `DamageError`."""
        arrays = self.state()
        if any(name not in state or state[name].shape != own.shape for name, own in arrays.items()):
            raise DamageError("the saved state is that of another version's kernel")
        for name, array in arrays.items():
            array[...] = state[name]
