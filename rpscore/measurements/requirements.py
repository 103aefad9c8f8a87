"""Requirements that several measurements share.

A requirement looks only at how a run is set up: its parameters, its game, its space, and the times
of its samples and frames. It returns the reason why the measurement must be NaN, or None. So it
can be checked before the run is simulated, and gives the warning the same words as the note.
"""

from collections.abc import Callable

import numpy as np

from rpscore.measurements.run_data import RunData

Requirement = Callable[[RunData], str | None]
NO_CYCLE = "the species do not form a cycle"
MIN_PER_PERIOD = 3.5  # samples or frames. With 3, the second harmonic is aliased on to the wave


def is_evenly_spaced(times: np.ndarray) -> bool:
    """Whether the times lie on an even grid, apart from their rounding to whole time steps."""
    if len(times) < 3:
        return True
    steps, even = np.diff(times), np.linspace(times[0], times[-1], len(times))
    return bool(np.abs(times - even).max() < 0.9 * steps.mean() and steps.max() < 2.1 * steps.min())


def late_frames(minimum: int) -> Requirement:
    """Return the requirement that at least `minimum` frames lie after the transient."""

    def requirement(run: RunData) -> str | None:
        """Return the reason if too few frames lie after the transient, or else None."""
        if len(run.late_frames) < minimum:
            return f"too few frames: {minimum} or more must lie after the transient"
        return None

    return requirement


def even_frames(run: RunData) -> str | None:
    """Return a reason if the frames after the transient are unevenly spaced, or else None."""
    if not is_evenly_spaced(run.frame_times[run.late_frames]):
        return "the selected frames are not evenly spaced in time"
    return None


def late_samples(minimum: int) -> Requirement:
    """Return the requirement that at least `minimum` samples of densities follow the transient."""

    def requirement(run: RunData) -> str | None:
        """Return the reason if too few samples lie after the transient, or else None."""
        if len(run.late_samples) < minimum:
            return f"fewer than {minimum} samples lie after the transient: raise `samples`"
        return None

    return requirement


def even_samples(run: RunData) -> str | None:
    """Return a reason if the samples after the transient are unevenly spaced, or else None."""
    if not is_evenly_spaced(run.times[run.late_samples]):
        return "the selected samples are not evenly spaced in time"
    return None


def may_be_aliased(run: RunData, times: np.ndarray, omega: float) -> bool:
    """Whether the angular frequency `omega` could be an alias of a periodic schedule of the rates.

    That happens if the sampling `times` are too far apart for the schedule. Its first three
    harmonics are tested.
    """
    interval, resolution = np.diff(times).mean(), 2 * np.pi / np.ptp(times)
    sampling = 2 * np.pi / interval
    for period in unresolved_periods(run, interval):
        harmonics = 2 * np.pi / period * np.arange(1, 4)
        aliases = np.abs(harmonics - sampling * np.round(harmonics / sampling))
        if (np.abs(aliases - abs(omega)) < resolution).any():
            return True
    return False


def unresolved_periods(run: RunData, interval: float) -> list[float]:
    """List the periods of the schedules of rates that are too fast for this sampling interval."""
    periods = (schedule.period for schedule in run.schedules)
    return [period for period in periods if period and period < MIN_PER_PERIOD * interval]


def cycle(run: RunData) -> str | None:
    """Return a reason unless three or more species that can be present beat one another in a cycle.

    Only such a cycle gives the phase by which waves and spirals are measured.
    """
    beats = np.zeros((len(run.species) + 1,) * 2, bool)
    for winner, loser in run.dominance:
        beats[winner, loser] = True
    if not _has_cycle(beats):
        return NO_CYCLE
    possible = list(run.possible_states)
    if not _has_cycle(beats[np.ix_(possible, possible)]):
        return "a species is absent from the start, and the rest do not form a cycle"
    return None


def _has_cycle(beats: np.ndarray) -> bool:
    """Whether three or more species all reach one another along chains of `beats[winner, loser]`.

    This uses matrix powers because planning asks it, and importing scipy's graphs would delay every
    run by a third of a second.
    """
    reaches = np.linalg.matrix_power(beats | np.eye(len(beats), dtype=bool), len(beats))
    return bool((np.sum(reaches & reaches.T, axis=1) >= 3).any())
