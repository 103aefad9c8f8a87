"""The engine of the three field models."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from rpscore.engines.base import Engine
from rpscore.engines.fields.equations import equations
from rpscore.engines.fields.kernel import MARGIN, advance_field, scheme_of
from rpscore.engines.jit.random import seeds
from rpscore.engines.jit.trace import aligned_zeros
from rpscore.errors import SimulationError
from rpscore.model.point import Batch
from rpscore.model.start import perturbation, starting_densities
from rpscore.model.theory import theory

_CELLS_PER_THREAD = 2**14  # with fewer, meeting after each step costs more than a thread saves


class Field(Engine):
    def __init__(self, batch: Batch, threads: int = 1) -> None:
        super().__init__(batch, threads)
        point, n, count = self.point, self.point.shape[0], len(self.point.components)
        scheme, coefficients = scheme_of(equations(point), point.dim)
        self._kernel = advance_field(scheme)
        slabs, rows, pitch = n if point.dim > 1 else 1, n if point.dim > 2 else 1, 16 * -(-n // 16) + 2 * MARGIN
        self._fields = aligned_zeros((2, slabs, rows, count, pitch), np.float32)
        self._around = np.pad(np.arange(n), 1, "edge" if point.boundary == "closed" else "wrap")
        self.seed = seeds(batch.random(0), 1)
        self._settings = np.array(coefficients, np.float32), self._around, self.seed, n, pitch
        workers = max(1, min(threads, slabs // 4, n**point.dim // _CELLS_PER_THREAD))
        self._shares = list(pairwise(np.linspace(0, slabs, workers + 1).astype(int).tolist()))
        self._rings = aligned_zeros((workers, 3, 2, rows, count, pitch), np.float32)
        self.steps = 0
        self._set(self._start())

    def _start(self) -> np.ndarray:
        point, random = self.point, self.batch.random(1)
        if point.model != "cgle":
            return starting_densities(point, random)
        array, cgle = point.start.array, theory(*point.game.may_leonard or ())
        if array is not None and np.iscomplexobj(array):
            z = array
        elif array is not None or point.start.densities:
            z = cgle.to_z(np.moveaxis(starting_densities(point, random), 0, -1))
        else:
            z = cgle.to_z(cgle.fixed_point + np.moveaxis(perturbation(point, random), 0, -1))
        return np.stack([z.real, z.imag])

    def _set(self, field: np.ndarray) -> None:
        current, n = self._fields[self.steps % 2], self.point.shape[0]
        rows = np.moveaxis(field.reshape(len(field), *current.shape[:2], n), 0, 2)
        current[..., MARGIN - 1 : MARGIN + n + 1] = rows[..., self._around]

    def _current(self) -> np.ndarray:
        return self._fields[self.steps % 2, ..., MARGIN : MARGIN + self.point.shape[0]]

    def advance(self, time: float) -> None:
        target, workers, arrivals = round(time / (self.point.dt or 1)), len(self._shares), np.zeros(1, np.int64)

        def run(worker: int) -> None:
            share = *self._shares[worker], self.steps, target
            self._kernel(self._fields, self._rings[worker], *self._settings, arrivals, workers, *share)

        with ThreadPoolExecutor(workers) as pool:
            try:
                for worker in range(1, workers):
                    pool.submit(run, worker)
                run(0)
            finally:
                arrivals[0] = 2**62  # if this thread was interrupted, the others must not wait for it
        self.steps = target
        if not np.isfinite(self._current()).all():
            raise SimulationError(
                f"the field turned non-finite by t = {time:g}: its values outgrew what dt = {self.point.dt:g} can"
                " follow. Use a smaller dt, a gentler start or, for spde, more individuals in a cell (a larger L)"
            )

    def densities(self) -> np.ndarray:
        return self._current().mean(-1, np.float64).mean((0, 1))[None]

    def frame(self, replicas: int) -> np.ndarray:
        return np.moveaxis(self._current(), 2, 0).copy().reshape(1, -1, *self.point.shape)

    def state(self) -> dict[str, np.ndarray]:
        return {"field": self.frame(1)[0], "steps": np.array(self.steps)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.steps = int(state["steps"])
        self._set(state["field"])
