"""How much each late frame or sample of a run counts for each phase of the game's schedules."""

from typing import NamedTuple

import numpy as np

from rpscore._random import seeded
from rpscore.games.schedules import Timeline
from rpscore.measurements.propensities import late_indices
from rpscore.measurements.run_data import RunData, Unmeasurable
from rpscore.measurements.time_averages import (
    Span,
    interpolating_weights,
    missed_relaxation,
    stratified_weights,
)
from rpscore.models.switch_times import SCHEDULE_PHASE

_FEW_SWITCHES = 8  # in the late time. So few are far apart, compared with the frames
SMALL_CHANGE = 0.25  # reaction times, over which the state can be interpolated across any switch
_INTERVALS_IN_A_PULSE = 4  # the fewest that show the response to it, if they are longer than that


class PhaseWeights(NamedTuple):
    """The weights of a time average in which the rates switch, by (time, phase).

    Where a schedule steps at random times, each replica has its own phase at each time. Those are
    in `phases`, by (replica, time), and the weights of a time then only count by their sum.
    """

    weights: np.ndarray
    phases: np.ndarray | None = None
    missed: np.ndarray | None = None  # by phase, the error for a unit response to each switch

    def applied_to(self, rates: np.ndarray) -> np.ndarray:
        """Weight a reaction's `rates` in the phases. The result broadcasts to (replica, time)."""
        if self.phases is None:
            return self.weights @ rates[: self.weights.shape[1]]
        return self.weights.sum(1) * rates[self.phases]

    def at_each_time(self, rates: np.ndarray) -> np.ndarray:
        """Return the rate, among these `rates` of the phases, that counts most at each time."""
        return rates[self.weights.argmax(1) if self.phases is None else self.phases]


def how_to_record_more(run: RunData) -> str:
    """Say which key gives an average over time more moments to go by."""
    return "raise `samples`" if run.frames is None else "raise `frames`, or lower `frame_interval`"


def _shortest_pulse(run: RunData, span: Span) -> float:
    """Return the length of the shortest pulse that overlaps the time `span`, or ∞ without one.

    A pulse is the time between two successive steps that the schedules take `at` given times.
    """
    times = np.unique([time for schedule in run.schedules for time in schedule.given_times])
    times = times[times < span.end]
    return float(np.diff(times)[times[1:] > span.start].min(initial=np.inf))


def phase_weights(run: RunData, span: Span) -> PhaseWeights:
    """Return the weights with which the late frames or samples give an average over the `span`.

    The state is continuous across a switch, so it is interpolated where the frames can follow it.
    Otherwise each phase is averaged over the frames that lie within it. Raise `Unmeasurable` if
    those cannot stand for the phase.
    """
    late = late_indices(run)
    times = run.frame_times[late]
    fixed = [schedule for schedule in run.schedules if not schedule.rate]
    timeline = Timeline.of(fixed, run.parameters["time"], seeded(0))
    if dt := run.parameters.get("dt"):
        timeline = timeline._replace(switches=timeline.in_steps(dt).switches * dt)
    is_random = len(fixed) < len(run.schedules)
    interval, rate = np.diff(times).max(initial=0), run.game["fastest_rate"]
    switches = np.count_nonzero((timeline.switches > span.start) & (timeline.switches < span.end))
    is_fine = interval * rate <= SMALL_CHANGE * (1 + 1e-9)
    if not is_fine and _shortest_pulse(run, span) < _INTERVALS_IN_A_PULSE * interval:
        raise Unmeasurable(f"a pulse is too short to be followed: {how_to_record_more(run)}")
    can_follow = switches < _FEW_SWITCHES or is_fine
    if not switches or (can_follow and not is_random):
        weights = interpolating_weights(times, span, timeline)
    elif run.locks_onto_a_schedule(float(np.diff(times).mean()), len(times)):
        raise Unmeasurable(f"only some phases of the schedule are seen: {how_to_record_more(run)}")
    else:
        # A stored phase is the one after a switch.
        try:
            weights = stratified_weights(times, span, timeline, both_sides=not is_random)
        except Unmeasurable as reason:
            raise Unmeasurable(f"{reason}: {how_to_record_more(run)}") from None
    if not is_random:
        is_coarse = switches and not is_fine
        missed = missed_relaxation(weights, times, span, timeline, rate) if is_coarse else None
        return PhaseWeights(weights, missed=missed)
    phases = run.read(SCHEDULE_PHASE)[: run.replicas].reshape(run.replicas, -1)
    return PhaseWeights(weights, phases[:, late])
