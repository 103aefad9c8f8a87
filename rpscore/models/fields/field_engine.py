"""The engine of the field models, which lays a field out in memory and steps it on threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rpscore._random import seeds
from rpscore.errors import SimulationError
from rpscore.formulas.rate_formulas import RateFormula
from rpscore.games.game import Game
from rpscore.games.rate_variables import site_values
from rpscore.jit.trace import aligned_zeros
from rpscore.models.batch import Batch, Purpose
from rpscore.models.engine import Engine
from rpscore.models.fields.field import Field
from rpscore.models.fields.field_kernel import CELLS, MARGIN, advance_field
from rpscore.models.fields.scheme import scheme_of
from rpscore.models.time_step import steps_in
from rpscore.spaces.space import Space

# With fewer cells, meeting after each step costs more than a thread saves.
_CELLS_PER_THREAD = 2**14
_OPEN_ALL_BARRIERS = 2**62  # a count of arrivals that opens every barrier


class _Phase(NamedTuple):
    """The compiled kernel and its inputs for one phase of a game, in which no rate switches."""

    kernel: Callable[..., None]
    coefficients: np.ndarray
    layers: np.ndarray
    # Each phase has a separate seed, since phases differ in their number of noise channels.
    seed: np.ndarray


class FieldEngine(Engine[Field]):
    """Simulates one replica of a field.

    The field is cut into slabs, one for each index along the first axis of space. Threads share the
    slabs, and wait for one another after each step.
    """

    def __init__(self, batch: Batch[Field], threads: int) -> None:
        """Allocate two copies of the field, share its slabs among the threads, and set the start.

        Each line of cells is padded to `pitch` values: whole vectors, with a margin at both ends.
        """
        super().__init__(batch)
        self._space = space = batch.drawn_space(0, batch.random(Purpose.SPACE))
        slabs = space.shape[0] if space.dim > 1 else 1
        lines = space.shape[1] if space.dim > 2 else 1
        pitch = CELLS * -(-space.side // CELLS) + 2 * MARGIN
        slab_shape = lines, len(self.point.components), pitch
        self._fields = aligned_zeros((2, slabs, *slab_shape), np.float32)
        self._around = space.padded_indices(-1)
        self.seed = seeds(batch.random(Purpose.DYNAMICS), len(self.point.game.phases))
        neighbour_indices = (
            space.padded_indices(0),
            space.padded_indices(space.dim // 2),
            self._around,
        )
        self._settings = *neighbour_indices, slabs, lines, space.side, pitch
        workers = max(1, min(threads, slabs // 4, space.sites // _CELLS_PER_THREAD))
        self._shares = list(pairwise(np.linspace(0, slabs, workers + 1).astype(int).tolist()))
        self._rings = aligned_zeros((workers, 3, 2, *slab_shape), np.float32)
        game, random = self.point.game, batch.random(Purpose.SCHEDULES)
        timeline = batch.timeline(0, self.point.time + self.point.dt, random)
        self._timeline = timeline.in_steps(self.point.dt)
        self._phases = list(map(self._phase, game.phases, self.seed[:, None]))
        self.steps, self._rest = 0, 0.0  # the time is these whole steps, and a rest
        if batch.resumption:
            self._set(batch.resumption.states[0])
        else:
            self._set(self.point.starting_field(batch.random(Purpose.START)))

    def _phase(self, game: Game, seed: np.ndarray, dt: float | None = None) -> _Phase:
        """Prepare the kernel and the coefficients for one phase of the game.

        No rate switches within a phase. The parts of rate formulas that depend only on the cell are
        evaluated here, once, as `layers`. `dt` replaces the point's time step.
        """
        space, (slabs, lines, _, pitch) = self._space, self._fields.shape[1:]
        point = replace(self.point, dt=dt) if dt else self.point
        scheme, coefficients, trees = scheme_of(point.equations(game), space.dim)
        layers = aligned_zeros((slabs, lines, len(trees), pitch), np.float32)
        for index, tree in enumerate(trees):
            values = np.broadcast_to(RateFormula(tree).at(site_values(space)), space.shape)
            layers[:, :, index, MARGIN : MARGIN + space.side] = values.reshape(slabs, lines, -1)
        return _Phase(advance_field(scheme), np.array(coefficients, np.float32), layers, seed)

    @property
    def spaces(self) -> list[Space]:
        return [self._space]

    def _set(self, field: np.ndarray) -> None:
        """Copy a field with the axes (component, *space) into the kernel's layout.

        Each line gets a ghost cell at both ends, which holds the value beyond the boundary.
        """
        current, side = self._fields[self.steps % 2], self.point.space.side
        by_line = np.moveaxis(field.reshape(len(field), *current.shape[:2], side), 0, 2)
        current[..., MARGIN - 1 : MARGIN + side + 1] = by_line[..., self._around]

    def _current(self) -> np.ndarray:
        """Return a view of the present field, with the axes (slab, line, component, cell).

        The padding at the ends of each line is left out.
        """
        return self._fields[self.steps % 2, ..., MARGIN : MARGIN + self.point.space.side]

    def _take_steps(self, last: int, phase: _Phase) -> None:
        """Run one phase's kernel on all threads, until the count of steps has reached `last`."""
        workers, arrivals = len(self._shares), np.zeros(1, np.int64)

        def run(worker: int) -> None:
            """Step one thread's share of the field. If that fails, release the other threads."""
            task = arrivals, workers, *self._shares[worker], self.steps, last
            state = self._fields, self._rings[worker]
            try:
                phase.kernel(
                    *state, phase.coefficients, phase.layers, phase.seed, *self._settings, *task
                )
            except BaseException:
                arrivals[0] = _OPEN_ALL_BARRIERS  # No other thread must wait for this one.
                raise

        with ThreadPoolExecutor(workers) as pool:
            try:
                others = [pool.submit(run, worker) for worker in range(1, workers)]
                run(0)
            finally:
                arrivals[0] = _OPEN_ALL_BARRIERS
        for other in others:
            other.result()
        self.steps = last

    def advance(self, time: float) -> None:
        """Step the field on until `time`, and raise `SimulationError` if it is not finite."""
        whole, self._rest = steps_in(time, self.point.dt)
        for _, last, phase in self._timeline.spans(self.steps, whole):
            self._take_steps(last, self._phases[phase])
        if not np.isfinite(self._current()).all():
            raise SimulationError(
                f"the field turned non-finite by t = {time:g}: its values outgrew what"
                f" dt = {self.point.dt:g} can follow. Use a smaller dt, a gentler start or,"
                " for spde, more individuals in a cell (a larger L)"
            )

    def _shown(self) -> np.ndarray:
        """Return the field like `_current`, but after a short step if the time has a rest."""
        if not self._rest:
            return self._current()
        whole_steps = self.state()
        _, last, phase = next(self._timeline.spans(self.steps, self.steps + 1))
        game = self.point.game.phases[phase]
        self._take_steps(last, self._phase(game, self._phases[phase].seed, self._rest))
        field = self._current().copy()
        self.restore(whole_steps)
        return field

    def _by_component(self, field: np.ndarray) -> np.ndarray:
        """Copy a field from the kernel's layout to the axes (component, *space)."""
        return np.moveaxis(field, 2, 0).copy().reshape(-1, *self.point.space.shape)

    def densities(self) -> np.ndarray:
        """Return each component's mean over the cells, with the axes (one replica, component)."""
        return self._shown().mean(-1, np.float64).mean((0, 1))[None]

    def frame(self, replicas: int) -> np.ndarray:
        """Return a copy of the field, with the axes (one replica, component, *space)."""
        return self._by_component(self._shown())[None]

    def state(self) -> dict[str, np.ndarray]:
        """Return the field and the count of steps, for a checkpoint. The count fixes the noise."""
        return {"field": self._by_component(self._current()), "steps": np.array(self.steps)}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Resume from the field and the count of steps that a checkpoint holds."""
        self.steps = int(state["steps"])
        self._set(state["field"])
