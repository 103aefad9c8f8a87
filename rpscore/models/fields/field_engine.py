"""The engine of the field models."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpscore._random import seeds
from rpscore.errors import SimulationError
from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.game import Game
from rpscore.games.peak_rates import site_values
from rpscore.games.schedules import Timeline
from rpscore.jit.trace import aligned_zeros
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine
from rpscore.models.fields.field import Field
from rpscore.models.fields.field_kernel import CELLS, MARGIN, advance_field
from rpscore.models.fields.scheme import scheme_of
from rpscore.spaces.space import Space

_CELLS_PER_THREAD = 2**14  # with fewer, meeting after each step costs more than a thread saves
_EVERYONE = 2**62  # a count of arrivals that opens every barrier


class _Phase(NamedTuple):
    kernel: Callable[..., None]
    coefficients: np.ndarray
    layers: np.ndarray
    seed: np.ndarray  # its own, since phases differ in how many noises a step takes


class FieldEngine(Engine[Field]):
    """One replica. Threads share its slabs, and meet after each step."""

    def __init__(self, batch: Batch[Field], threads: int) -> None:
        super().__init__(batch)
        self._space = space = self.point.drawn_space(batch.random(Purpose.SPACE))
        slabs = space.shape[0] if space.dim > 1 else 1
        lines = space.shape[1] if space.dim > 2 else 1
        pitch = CELLS * -(-space.side // CELLS) + 2 * MARGIN
        slab_shape = lines, len(self.point.components), pitch
        self._fields = aligned_zeros((2, slabs, *slab_shape), np.float32)
        self._around = space.padded_indices(-1)
        self.seed = seeds(batch.random(Purpose.DYNAMICS), len(self.point.game.phases))
        arounds = space.padded_indices(0), space.padded_indices(space.dim // 2), self._around
        self._settings = *arounds, slabs, lines, space.side, pitch
        workers = max(1, min(threads, slabs // 4, space.sites // _CELLS_PER_THREAD))
        self._shares = list(pairwise(np.linspace(0, slabs, workers + 1).astype(int).tolist()))
        self._rings = aligned_zeros((workers, 3, 2, *slab_shape), np.float32)
        game, random = self.point.game, batch.random(Purpose.SCHEDULES)
        self._timeline = Timeline.of(game.schedules, self.point.time, random).in_steps(
            self.point.dt
        )
        self._phases = list(map(self._phase, game.phases, self.seed[:, None]))
        self.steps = 0
        self._set(self.point.starting_field(batch.random(Purpose.START)))

    def _phase(self, game: Game, seed: np.ndarray) -> _Phase:
        space, (slabs, lines, _, pitch) = self._space, self._fields.shape[1:]
        scheme, coefficients, trees = scheme_of(self.point.equations(game), space.dim)
        layers = aligned_zeros((slabs, lines, len(trees), pitch), np.float32)
        for index, tree in enumerate(trees):
            values = np.broadcast_to(RateFormula(tree).at(site_values(space)), space.shape)
            layers[:, :, index, MARGIN : MARGIN + space.side] = values.reshape(slabs, lines, -1)
        return _Phase(advance_field(scheme), np.array(coefficients, np.float32), layers, seed)

    @property
    def spaces(self) -> list[Space]:
        return [self._space]

    def _set(self, field: np.ndarray) -> None:
        current, side = self._fields[self.steps % 2], self.point.space.side
        by_line = np.moveaxis(field.reshape(len(field), *current.shape[:2], side), 0, 2)
        current[..., MARGIN - 1 : MARGIN + side + 1] = by_line[..., self._around]

    def _current(self) -> np.ndarray:
        """(slab, line, component, cell), without the ghost cells."""
        return self._fields[self.steps % 2, ..., MARGIN : MARGIN + self.point.space.side]

    def _take_steps(self, last: int, phase: _Phase) -> None:
        workers, arrivals = len(self._shares), np.zeros(1, np.int64)

        def run(worker: int) -> None:
            task = arrivals, workers, *self._shares[worker], self.steps, last
            state = self._fields, self._rings[worker]
            try:
                phase.kernel(
                    *state, phase.coefficients, phase.layers, phase.seed, *self._settings, *task
                )
            except BaseException:
                arrivals[0] = _EVERYONE  # so that none waits for this one
                raise

        with ThreadPoolExecutor(workers) as pool:
            try:
                others = [pool.submit(run, worker) for worker in range(1, workers)]
                run(0)
            finally:
                arrivals[0] = _EVERYONE
        for other in others:
            other.result()
        self.steps = last

    def advance(self, time: float) -> None:
        for _, last, phase in self._timeline.spans(self.steps, round(time / self.point.dt)):
            self._take_steps(last, self._phases[phase])
        if not np.isfinite(self._current()).all():
            raise SimulationError(
                f"the field turned non-finite by t = {time:g}: its values outgrew what"
                f" dt = {self.point.dt:g} can follow. Use a smaller dt, a gentler start or,"
                " for spde, more individuals in a cell (a larger L)"
            )

    def densities(self) -> np.ndarray:
        return self._current().mean(-1, np.float64).mean((0, 1))[None]

    def frame(self, replicas: int) -> np.ndarray:
        return np.moveaxis(self._current(), 2, 0).copy().reshape(1, -1, *self.point.space.shape)

    def state(self) -> dict[str, np.ndarray]:
        return {"field": self.frame(1)[0], "steps": np.array(self.steps)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.steps = int(state["steps"])
        self._set(state["field"])
