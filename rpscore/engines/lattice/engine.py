"""Puts together the engine for a batch of lattices."""

from dataclasses import replace

import numpy as np

from rpscore.engines.base import Engine
from rpscore.engines.lattice.lanes import ReplicaLattice, TileLattice
from rpscore.engines.lattice.scalar import ScalarLattice
from rpscore.model.point import Batch

_LAYOUTS: dict[str | None, type[Engine]] = {"replicas": ReplicaLattice, "tiles": TileLattice, "scalar": ScalarLattice}


def lattice(batch: Batch, threads: int = 1) -> Engine:
    streams = min(batch.point.streams or 1, batch.replicas)
    return Interleaved(batch, streams) if streams > 1 else _LAYOUTS[batch.point.layout](batch)


class Interleaved(Engine):
    """A batch in independent parts. Replica k belongs to part k modulo their number."""

    def __init__(self, batch: Batch, streams: int) -> None:
        super().__init__(batch)
        shares = [replace(batch, part=k, replicas=len(range(k, batch.replicas, streams))) for k in range(streams)]
        self._parts = list(map(_LAYOUTS[batch.point.layout], shares))

    @staticmethod
    def _woven(parts: list) -> np.ndarray:
        woven = np.empty((sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype)
        for k, part in enumerate(parts):
            woven[k :: len(parts)] = part
        return woven

    @property
    def stopped_at(self) -> float | None:
        ends = [end for part in self._parts if (end := part.stopped_at) is not None]
        return max(ends) if len(ends) == len(self._parts) else None

    def advance(self, time: float) -> None:
        for part in self._parts:
            part.advance(time)

    def densities(self) -> np.ndarray:
        return self._woven([part.densities() * (1 if part.stopped_at is None else np.nan) for part in self._parts])

    def frame(self, replicas: int) -> np.ndarray:
        step = len(self._parts)
        return self._woven([part.frame(len(range(k, replicas, step))) for k, part in enumerate(self._parts[:replicas])])

    def extinction_times(self) -> np.ndarray:
        return self._woven([part.extinction_times() for part in self._parts])

    def state(self) -> dict[str, np.ndarray]:
        return {f"{name} {k}": array for k, part in enumerate(self._parts) for name, array in part.state().items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for k, part in enumerate(self._parts):
            part.restore({name: state[f"{name} {k}"] for name in part.saved})
