"""Dates the extinctions in a pass, by checking from time to time which species remain."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from rpscore.models.lattice.clock import Clock

# Checks are 1/64 of the elapsed time apart, or a quarter of a reaction time if that is more.
# A kernel makes a round of them in one call.
_CHECK_GROWTH = 64
_CHECKS_PER_ROUND = 16


class _Progress(NamedTuple):
    """The number of events and of checks for extinction that a pass has completed."""

    events: int
    last_check: int  # the event at which the last check was made
    checks: int


class ExtinctionWatcher(ABC):
    """Advances the replicas on one stream of events, and checks them for extinctions.

    The events at which they are checked do not depend on when the run pauses for samples.
    """

    def _start_watch(
        self, clock: Clock, reaction_rate: float, end: float, until_extinct: bool
    ) -> None:
        """Begin checking for extinctions. Call this once the replicas have their starting states.

        `reaction_rate` sets the shortest gap between checks, and `end` is the run's final time.
        """
        self.clock, self._end, self._until_extinct = clock, end, until_extinct
        self._min_gap = max(1, round(clock.rate / (4 * (reaction_rate or 1))))
        self.progress = np.array(_Progress(events=0, last_check=0, checks=0), np.int64)
        self.lost_at = np.where(self._lacks_species_now(), 0.0, np.nan)

    @abstractmethod
    def _run(self, stops: np.ndarray, watching: np.ndarray) -> np.ndarray:
        """Advance the replicas from the first event in `stops` through the others.

        Return whether each replica lacked a species, by (stop, replica). The answer need be valid
        only for the replicas that `watching` marks.
        """

    @abstractmethod
    def _lacks_species_now(self) -> np.ndarray:
        """Return whether each replica currently lacks a species that is watched for extinction."""

    def _after_round(self) -> None:  # noqa: B027
        """Let a subclass tidy up after each round of checks for extinction.

        Rounds end at the same events however the run is paused, so this may rearrange the replicas.
        """

    @property
    def _progress(self) -> _Progress:
        """The numbers of events and checks so far, read from the array that checkpoints save."""
        return _Progress(*self.progress.tolist())

    def advance(self, time: float) -> None:
        """Run the replicas on to `time`, checking for extinctions, unless all end earlier."""
        target = self.clock.events(time)
        while self._progress.events < target and self.stopped_at is None:
            self._run_and_check(self._next_checks(target), target)

    def _next_checks(self, target: int) -> list[int]:
        """Return the event numbers, up to `target`, of the extinction checks left in this round.

        The gaps between checks grow in proportion to the elapsed time.
        """
        _, event, done = self._progress
        checks = []
        for _ in range(_CHECKS_PER_ROUND - done % _CHECKS_PER_ROUND):
            event += max(self._min_gap, event // _CHECK_GROWTH)
            if event > target:
                break
            checks.append(event)
        return checks

    def _run_and_check(self, checks: list[int], target: int) -> None:
        """Run to the extinction checks at these events, and on to `target` unless they end a round.

        Each new extinction is dated midway between the two checks that bracket it.
        """
        before, alive = self._progress, np.isnan(self.lost_at)
        ends_round = bool(checks) and (before.checks + len(checks)) % _CHECKS_PER_ROUND == 0
        stops = [before.events, *checks, *[target] * (not ends_round)]
        lost = self._run(np.array(stops, np.int64), alive)[: len(checks)]
        last_check = checks[-1] if checks else before.last_check
        self.progress[:] = _Progress(stops[-1], last_check, before.checks + len(checks))
        if lost.any() and (newly_lost := (lost := lost & alive).any(0)).any():
            midway = np.convolve([before.last_check, *checks], [0.5, 0.5], "valid")
            self.lost_at[newly_lost] = midway[lost.argmax(0)[newly_lost]] / self.clock.rate
        if ends_round:
            self._after_round()

    @property
    def stopped_at(self) -> float | None:
        """The time at which a run until extinction stopped, or None if it has not stopped.

        It stops at the end of the round of checks that finds a species lost in every replica.
        """
        if not self._until_extinct:
            return None
        events, last_check, checks = self._progress
        at_end_of_round = checks > 0 and checks % _CHECKS_PER_ROUND == 0 and events == last_check
        if at_end_of_round and np.isfinite(self.lost_at).all():
            return min(events / self.clock.rate, self._end)
        return None

    def extinction_times(self) -> np.ndarray:
        """Return the time at which each replica first lost a species, or NaN if it has not.

        A loss since the last check is dated midway between that check and now.
        """
        events, last_check, _ = self._progress
        midway = (events + last_check) / 2 / (self.clock.rate or 1)
        lost_since_check = np.isnan(self.lost_at) & self._lacks_species_now()
        return np.minimum(np.where(lost_since_check, midway, self.lost_at), self._end)
