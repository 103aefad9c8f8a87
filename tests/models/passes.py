"""Simulating several grid points in one pass, by the lane kernel or by the scalar kernel."""

import numpy as np

from rpscore.models.lattice.lane_engine import LaneEngine
from tests.planning import plan_of


def largest_batch_group(**keys):
    """Plan a sweep, and return the largest group of its batches that are simulated together."""
    batch_groups = [
        batch_group for job in plan_of(**keys).jobs.values() for batch_group in job.batch_groups
    ]
    return list(max(batch_groups, key=lambda batch_group: len(batch_group.batches)).batches)


def ends(batches, in_lanes):
    """Simulate with a pause, and return the last states, densities and extinction times."""
    engine = LaneEngine(batches, in_lanes)
    for share in (0.31, 1):
        engine.advance(share * batches[0].point.time)
    states = [engine.frame_of(index, batches[0].replicas) for index in range(len(batches))]
    return np.array(states), engine.densities(), engine.extinction_times()


def assert_both_kernels_agree(batches):
    """Assert that the lane kernel and the scalar kernel give these batches the same bits."""
    for together, alone in zip(ends(batches, True), ends(batches, False), strict=True):
        np.testing.assert_array_equal(together, alone)
