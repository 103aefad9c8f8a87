"""Drives the engines of a simulation through a stretch of time in which its rates stay the same."""

from dataclasses import replace

import numpy as np

from rpscore.errors import ConfigError
from rpscore.games.schedules import MAX_SWITCHES, Schedule
from rpscore.models.batch import Batch
from rpscore.models.engine import Engine
from rpscore.models.point import ModelPoint
from rpscore.models.resumption import Resumption
from rpscore.models.switch_times import drawn_phases
from rpscore.runner.time_series import Series
from rpscore.spaces.space import Space

_NEVER = 1e300  # the end of a simulation, for an engine that need not know it


class Segment:
    """The replicas of a simulation while its rates stay the same, with an engine for each batch.

    An engine's clock starts at 0, and the segment's at `began`. Arrays have all the replicas along
    their first axis.
    """

    def __init__(
        self, batches: list[Batch], began: float, threads: int, schedules: tuple[Schedule, ...] = ()
    ) -> None:
        """Start the engines. `schedules` are any that the game lacks, since they have no effect."""
        self._schedules = batches[0].point.game.schedules or schedules
        self._batches, self._began, self._threads = batches, began, threads
        self._reached = 0.0  # on the engines' clocks
        self._engines = self._engines_until(self._end_for(0.0))

    def _engines_until(self, end: float) -> list[Engine]:
        """Return new engines for a run that ends at this time."""
        point = replace(self._batches[0].point, time=end)
        return [point.engine(replace(batch, point=point), self._threads) for batch in self._batches]

    def _end_for(self, duration: float) -> float:
        """Return the end to give the engines, which must run for at least this long.

        Engines draw the steps of repeating schedules beforehand, so then they get twice the time.
        """
        point = self._batches[0].point
        repeating = [schedule for schedule in point.game.schedules if not schedule.at]
        if (switches := sum(schedule.switches(duration) for schedule in repeating)) > MAX_SWITCHES:
            raise ConfigError(
                f"schedules: they would step {switches:.3g} times; the limit is {MAX_SWITCHES:,}"
            )
        if point.steps_depend_on_end:
            return duration
        return 2 * duration if repeating else _NEVER

    def prepare_for(self, time: float) -> None:
        """Make the engines ready to reach `time`, without a change to their trajectories."""
        duration, point = time - self._began, self._engines[0].point
        if duration >= point.time:
            later_ones = self._engines_until(self._end_for(duration))
            for later, engine in zip(later_ones, self._engines, strict=True):
                later.take_over(engine)
                later.advance(self._reached)
            self._engines = later_ones

    def advance(self, time: float) -> None:
        """Simulate until `time`, for which `prepare_for` must have been called."""
        for engine in self._engines:
            engine.advance(time - self._began)
        self._reached = time - self._began

    def series(self) -> Series:
        """Return all that is recorded at a sample time, such as the densities, by name."""
        parts = [engine.series() for engine in self._engines]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def first_frame(self) -> np.ndarray:
        """Return a snapshot of the first replica."""
        return self._engines[0].frame_of(0, 1)[0]

    def frames(self) -> np.ndarray:
        """Return a snapshot of each replica."""
        return np.concatenate(
            [engine.frame_of(0, engine.batch.replicas) for engine in self._engines]
        )

    def phases(self) -> np.ndarray:
        """Return the phase that each replica's schedules have now, if any steps at random."""
        if not any(schedule.has_random_phase for schedule in self._schedules):
            return np.zeros(sum(batch.replicas for batch in self._batches), np.uint16)
        point, now = self._batches[0].point, np.array([self._reached])
        end = self._reached + (point.time_step or 0)  # A switch can be rounded to an earlier step.
        game = replace(point.game, schedules=self._schedules, scheduled=point.game.phases)
        point = replace(point, game=game, time=end)
        batches = (replace(batch, point=point) for batch in self._batches)
        return np.concatenate([drawn_phases(batch, now)[:, 0] for batch in batches])

    def extinction_times(self) -> np.ndarray | None:
        """Return when each replica first lacked a species in this segment, or NaN if it has not."""
        parts = [engine.extinction_times() for engine in self._engines]
        if parts[0] is None:
            return None
        return self._began + np.minimum(np.concatenate(parts), self._reached)  # type: ignore[arg-type]

    @property
    def spaces(self) -> list[list[Space]]:
        """For each batch, the realisations of its space, as its engine lists them."""
        return [engine.spaces for engine in self._engines]

    def resumed_with(self, point: ModelPoint) -> list[Batch]:
        """Return batches of another `point`, whose replicas go on from their present states."""
        batches, phases = [], self.phases()
        for engine in self._engines:
            replicas, series, spaces = engine.batch.replicas, engine.series(), engine.spaces
            resumption = Resumption(
                states=engine.frame_of(0, replicas) if point.space.dim else series["density"],
                spaces=[spaces[replica % len(spaces)] for replica in range(replicas)],
                phases=phases[:replicas],
                log_densities=series.get("log_density"),
            )
            batches.append(replace(engine.batch, point=point, resumption=resumption))
            phases = phases[replicas:]
        return batches
