"""The watch for extinctions in lanes, which look for their species now and then."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from rpscore.models.lattice.clock import Clock

# Checks are 1/64 of the elapsed time apart, or a quarter of a reaction time if that is more.
# A kernel makes a round of them in one call.
_CHECK_GROWTH = 64
_CHECKS_PER_ROUND = 16


class _Progress(NamedTuple):
    events: int
    last_check: int  # the event at which it was made
    checks: int


class ExtinctionWatcher(ABC):
    """Replicas on one stream of events. When they are checked does not depend on the pauses."""

    def _start_watch(
        self, clock: Clock, reaction_rate: float, end: float, until_extinct: bool
    ) -> None:
        """To be called once the replicas have their starting states."""
        self.clock, self._end, self._until_extinct = clock, end, until_extinct
        self._min_gap = max(1, round(clock.rate / (4 * (reaction_rate or 1))))
        self.progress = np.array(_Progress(events=0, last_check=0, checks=0), np.int64)
        self.lost_at = np.where(self._lacks_species_now(), 0.0, np.nan)

    @abstractmethod
    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        """Go from the first of `stops` through the others.

        Returns whether each replica lacked a species at each; right for those it is `watching`.
        """

    @abstractmethod
    def _lacks_species_now(self) -> np.ndarray:
        """Whether each replica lacks a species."""

    def _after_round(self) -> None:  # noqa: B027
        """Called at the same events whatever the pauses, so it may rearrange the lanes."""

    @property
    def _progress(self) -> _Progress:
        return _Progress(*self.progress.tolist())

    def advance(self, time: float) -> None:
        """Run on until `time`."""
        target = self.clock.events(time)
        while self._progress.events < target and self.stopped_at is None:
            self._run_and_check(self._next_checks(target), target)

    def _next_checks(self, target: int) -> list[int]:
        """The events, up to `target`, of the checks that are left in the current round."""
        _, event, done = self._progress
        checks = []
        for _ in range(_CHECKS_PER_ROUND - done % _CHECKS_PER_ROUND):
            event += max(self._min_gap, event // _CHECK_GROWTH)
            if event > target:
                break
            checks.append(event)
        return checks

    def _run_and_check(self, checks: list[int], target: int) -> None:
        """Make the checks, and go on to `target` unless they end a round.

        Each new extinction is dated midway between the two checks that bracket it.
        """
        before, alive = self._progress, np.isnan(self.lost_at)
        ends_round = bool(checks) and (before.checks + len(checks)) % _CHECKS_PER_ROUND == 0
        stops = [before.events, *checks, *[target] * (not ends_round)]
        lost = self._run(np.array(stops, np.int64), alive)[: len(checks)]
        last_check = checks[-1] if checks else before.last_check
        self.progress[:] = _Progress(stops[-1], last_check, before.checks + len(checks))
        if lost.any() and (newly := (lost := lost & alive).any(0)).any():
            midway = np.convolve([before.last_check, *checks], [0.5, 0.5], "valid")
            self.lost_at[newly] = midway[lost.argmax(0)[newly]] / self.clock.rate
        if ends_round:
            self._after_round()

    @property
    def stopped_at(self) -> float | None:
        """The end of the round that found no replica left, if they run until extinction."""
        if not self._until_extinct:
            return None
        events, last_check, checks = self._progress
        at_end_of_round = checks > 0 and checks % _CHECKS_PER_ROUND == 0 and events == last_check
        if at_end_of_round and np.isfinite(self.lost_at).all():
            return min(events / self.clock.rate, self._end)
        return None

    def extinction_times(self) -> np.ndarray:
        """When each replica first lost a species, or NaN."""
        events, last_check, _ = self._progress
        midway = (events + last_check) / 2 / (self.clock.rate or 1)
        lost_since_check = np.isnan(self.lost_at) & self._lacks_species_now()
        return np.minimum(np.where(lost_since_check, midway, self.lost_at), self._end)
