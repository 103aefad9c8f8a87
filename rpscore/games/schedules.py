"""Schedules: parameters that step through a list of values in time.

A phase is one combination of the values of all schedules. This module also says whether evenly
spaced samples lock onto a schedule's period, and so see only some of its phases.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from rpscore._random import Random, spawned
from rpscore._rounding import tidy

MAX_PHASES = 256  # combinations of the schedules' values
MAX_SWITCHES = 10**6
_DRAWS = 256  # the fewest waiting times that are drawn at once
_MAX_HARMONICS = 31
_FEW_TIMES_PER_STEP = 4  # samples that see fewer distinct moments of each step have locked
_TOLERATED_ALIAS = 0.06  # the share of a schedule's swing that may leak into an average over time
_FULL_ALIAS = 0.6  # beyond this share, even `cycle_average_weights` cannot cancel a harmonic
_TOLERATED_OVERTONE = 0.02  # of the swing; it biases an average by about a quarter of that
_PASSING_ALIAS = 0.25  # a harmonic that leaks less slips by nearly a turn, so weights can cancel it


class Schedule(NamedTuple):
    """The timing of a parameter that steps round a list of values, or once through it.

    The values themselves are in the rates of the game's phases.
    """

    values: int  # how many values it steps through
    every: float | None  # the time between two steps
    rate: float | None  # the rate of steps at random times, instead of `every`
    at: tuple[float, ...] = ()  # the time of each step, after the last of which the value stays
    elapsed: float | None = None  # In a simulation that resumes, this is how long it has run.

    @property
    def description(self) -> tuple:
        """The values that identify this schedule in the hash that names a stored run."""
        return self if self.elapsed else self[:4] if self.at else self[:3]

    @property
    def pace(self) -> float:
        """The steps per unit of time. For steps at given times, it is that of the closest two."""
        if not self.at:
            return self.switches(1)
        return float(1 / np.diff(np.unique([0, *self.at])).min(initial=math.inf))

    @property
    def period(self) -> float | None:
        """The time to go once round this schedule's values, or None if it is not periodic."""
        return self.every * self.values if self.every and self.values > 1 else None

    def after(self, time: float) -> "Schedule":
        """Return this schedule for a simulation that resumes when it has run for a further time."""
        return self._replace(elapsed=(self.elapsed or 0.0) + time)

    @property
    def has_random_phase(self) -> bool:
        """Whether this schedule's value at a time is left to chance, now or before it resumed."""
        return bool(self.rate) or (self.rate is not None and self.elapsed is not None)

    @property
    def given_times(self) -> tuple[float, ...]:
        """The times `at` on the simulation's clock. A step that came before it began is at 0."""
        return (
            tuple(max(0.0, tidy(step - self.elapsed)) for step in self.at)
            if self.elapsed
            else self.at
        )

    def switches(self, time: float) -> float:
        """Return about how often this schedule steps to its next value in a run of this length."""
        if self.at:
            return sum(step < time for step in self.given_times)
        return time / self.every if self.every else time * (self.rate or 0)

    def times(self, end: float, random: Random, first_value: int = 0) -> np.ndarray:
        """Return the times before `end` at which this schedule steps to its next value.

        A longer run with the same random numbers has the same times, followed by more. Steps at the
        time 0 lead to the value that a schedule has reached after its `elapsed` time. For one that
        steps at random, that is its `first_value`.
        """
        if self.at:
            return np.array([step for step in self.given_times if step < end or not step], float)
        if self.every:
            elapsed = self.elapsed or 0.0
            done = math.floor(tidy(elapsed / self.every))
            steps = np.arange(done + 1, math.ceil((elapsed + end) / self.every) + 1)
            times, first_value = self.every * steps - elapsed, done % self.values
        else:
            waits, times = np.empty(0), np.zeros(1)
            while self.rate and times[-1] < end:
                waits = np.append(waits, random.exponential(1 / self.rate, len(waits) + _DRAWS))
                times = waits.cumsum()
        return np.append(np.zeros(first_value), times[(times > 0) & (times < end)])


def matching_schedules(
    schedules: Sequence[Schedule], earlier: Sequence[Schedule]
) -> list[int | None]:
    """Return for each schedule the index of the `earlier` one that it goes on from, or None.

    That one has as many values, and the same timing, apart from the rate of random steps.
    """
    timings: list = [(schedule.values, schedule.every, schedule.at) for schedule in earlier]
    matches: list[int | None] = []
    for schedule in schedules:
        timing = schedule.values, schedule.every, schedule.at
        matches.append(match := timings.index(timing) if timing in timings else None)
        if match is not None:
            timings[match] = None
    return matches


class Timeline(NamedTuple):
    """The moments at which the rates of a run switch, and the phase of the game between them.

    `switches` may be times, or may count steps or events.
    """

    switches: np.ndarray
    phases: np.ndarray  # the index of the phase before the first switch, and after each

    @classmethod
    def of(
        cls, schedules: Sequence[Schedule], end: float, random: Random, first_phase: int = 0
    ) -> "Timeline":
        """Draw the switches of these schedules up to the time `end`.

        Phases are numbered through the product of the schedules' values. A schedule that steps at
        random starts with the value that it has in the `first_phase`.
        """
        sources = spawned(random, len(schedules))
        counts = [schedule.values for schedule in schedules]
        first_values: Any = np.unravel_index(first_phase, counts) if counts else ()
        times = [
            schedule.times(end, source, int(value))
            for schedule, source, value in zip(schedules, sources, first_values, strict=True)
        ]
        switches = np.unique(np.concatenate([np.empty(0), *times]))
        phases = np.zeros(len(switches) + 1, int)
        for schedule, step_times in zip(schedules, times, strict=True):
            steps = np.searchsorted(step_times, np.append(0, switches), "right")
            phases = phases * schedule.values + steps % schedule.values
        return cls(switches, phases)

    def in_steps(self, dt: float) -> "Timeline":
        """Return this timeline counted in time steps of `dt`, with each switch rounded to one."""
        return self._replace(switches=np.round(self.switches / dt).astype(np.int64))

    def spans(self, start: float, end: float) -> Iterator[tuple]:
        """Cut an interval wherever the rates switch, and yield (start, end, phase) of each part.

        An interval of zero length has one part.
        """
        if not len(self.switches):
            yield start, end, 0
            return
        first = int(np.searchsorted(self.switches, start, "right"))
        inside = self.switches[first : np.searchsorted(self.switches, end)].tolist()
        phases = self.phases[first : first + len(inside) + 1].tolist()
        yield from zip([start, *inside], [*inside, end], phases, strict=True)


def _harmonics(schedules: Sequence[Schedule], max_order: int) -> Iterator[tuple[int, float]]:
    """Yield the order and the frequency of the oscillations that periodic schedules drive.

    These are the harmonics of each schedule up to `max_order`, and the sum and the difference
    of any two schedules' frequencies.
    """
    periodic = [(schedule.values, schedule.period) for schedule in schedules if schedule.period]
    for values, period in periodic:
        resolved_order = _FEW_TIMES_PER_STEP * values
        for order in range(1, min(2 * resolved_order - 1, max_order) + 1):
            # Equal steps have no harmonic whose order is a multiple of their number. Only the lag
            # of the densities gives them one, which is weak at a high order.
            if order < resolved_order or order % values:
                yield order, order / period
    for (_, one), (_, other) in combinations(periodic, 2):
        yield from ((2, 1 / one + 1 / other), (2, abs(1 / one - 1 / other)))


def _leak(frequency: float, interval: float, count: int) -> float:
    """Return the share of an oscillation that an average over evenly spaced times takes as steady.

    An oscillation that turns a whole number of times between two samples looks constant.
    """
    turns = frequency * interval
    if not round(turns):  # slower oscillations are resolved, and truly belong to the average
        return 0.0
    slip = turns - round(turns)
    return float(abs(np.sinc(count * slip) / np.sinc(slip)))


def aliasing(schedules: Sequence[Schedule], interval: float, count: int, rate: float) -> float:
    """Say how strongly `count` times, `interval` apart, lock onto the periodic schedules.

    The result is the largest leak of a harmonic into their average, over the leak that is
    tolerated, so the limit is 1. A harmonic of a step is weaker by its order, so more of it is
    tolerated. High harmonics count only if the densities can follow them at the fastest `rate`.
    """
    max_order = min(_MAX_HARMONICS, count // 2)
    tolerated = max(_TOLERATED_ALIAS, _FEW_TIMES_PER_STEP / count)
    leaks = [
        _leak(frequency, interval, count) / min(tolerated * order, _FULL_ALIAS)
        for order, frequency in _harmonics(schedules, max_order)
    ]
    for period in (schedule.period for schedule in schedules if schedule.period):
        for order in range(1, max_order + 1):
            strength = min(1, rate * period / (2 * np.pi * order)) / order
            weight = min(strength / _TOLERATED_OVERTONE, 1 / _PASSING_ALIAS)
            leaks.append(weight * _leak(order / period, interval, count))
    return float(max(leaks, default=0))


def locks(schedules: Sequence[Schedule], interval: float, count: int, rate: float) -> bool:
    """Whether `count` times, `interval` apart, see only some phases of a periodic schedule."""
    return count > 1 and aliasing(schedules, interval, count, rate) > 1


def cycle_average_weights(schedules: Sequence[Schedule], times: np.ndarray) -> np.ndarray:
    """Return weights, which sum to 1, for an average over evenly spaced `times`.

    Samples that are too far apart to follow a schedule closely cover its phases a little unevenly.
    These weights are the most nearly equal ones that cancel its first harmonics. They are exactly
    equal where the samples follow every schedule closely, or lock so that nothing can be cancelled.
    """
    count = len(times)
    equal = np.full(count, 1 / count)
    interval = np.ptp(times) / max(count - 1, 1)
    longest = min(np.ptp(times) / 4, 2 * _MAX_HARMONICS * interval)
    fast = [schedule for schedule in schedules if schedule.period and schedule.period <= longest]
    # A harmonic that slips by less than half a turn over all the times looks like the mean.
    frequencies = [
        frequency
        for _, frequency in _harmonics(fast, count // (4 * len(fast) or 1))
        if count * abs(frequency * interval - round(frequency * interval)) >= 0.5
    ]
    if not frequencies:
        return equal
    # The weights are those that give the constant in a least-squares fit of the harmonics.
    angles = 2 * np.pi * np.outer(times - times[0], frequencies)
    terms = np.column_stack([np.ones(count), np.cos(angles), np.sin(angles)])
    weights = np.linalg.pinv(terms, rcond=1e-6)[0]
    is_stable = abs(weights.sum() - 1) < 1e-6 and count * (weights @ weights) < 2
    return weights / weights.sum() if is_stable else equal
