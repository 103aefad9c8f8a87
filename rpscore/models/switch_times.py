"""Says which phase of its schedules each replica of a batch was in, where they step at random."""

import numpy as np

from rpscore._random import Random
from rpscore.models.batch import Batch, Purpose
from rpscore.models.lattice.layouts.lanes import LaneLayout
from rpscore.models.point import Trait

SCHEDULE_PHASE = "schedule_phase"  # the variable in which a run stores those phases


def drawn_phases(batch: Batch, times: np.ndarray) -> np.ndarray:
    """Return the phase of each replica just after each of the `times`, by (replica, time).

    The switches are drawn again, from the same random numbers as in the batch's engine.
    """
    point, by_source = batch.point, []
    sources = point.streams_of(batch.replicas)
    for source in range(sources):
        switches, phases = batch.timeline(source, point.time, _random(batch, source))
        if step := point.time_step:  # each switch is due as soon as a time rounds to its step
            switches = (np.round(switches / step) - 0.5) * step
        by_source.append(phases[switches.searchsorted(times, "right")].astype(np.uint16))
    return np.array(by_source)[np.arange(batch.replicas) % sources]


def _random(batch: Batch, source: int) -> Random:
    """Return the generator from which an engine draws the switches of a replica, or of a stream."""
    if isinstance(batch.point, LaneLayout):
        from rpscore.models.lattice.passes import Stream  # importing it loads numba

        return Stream.of(batch, source).random(Purpose.SCHEDULES)
    if Trait.INDIVIDUALS in batch.point.traits:
        return batch.random(Purpose.SCHEDULES, source)
    return batch.random(Purpose.SCHEDULES)
