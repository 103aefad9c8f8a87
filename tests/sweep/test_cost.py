"""What a job asks for, against the size of what it must hold."""

import math

import pytest

from rpscore.measurements.declaration import MEASUREMENTS
from rpscore.models.point import MODELS
from rpscore.sweep.calibration import Calibration
from rpscore.sweep.cost import PROCESS_BYTES, SAMPLES_COPIES, samples_bytes
from tests.planning import plan_of
from tests.running import tabulate


@pytest.mark.parametrize("measure", ["density_series", "density_spectrum", "correlation_function"])
def test_the_estimate_of_a_jobs_curves_covers_their_file(tmp_path, measure):
    plan = plan_of(tmp_path, L=96, epsilon=[0.5, 1], time=100, replicas=32, measure=measure)
    tabulate(plan)
    stored = sum(path.stat().st_size for path in tmp_path.glob(".work/measure/*.samples"))
    estimate = sum(job.samples_memory for job in plan.jobs.values()) / SAMPLES_COPIES
    assert stored <= estimate < 10 * stored


@pytest.mark.parametrize("model", sorted(set(MODELS) - {"lattice"}))
def test_any_measurement_has_an_estimate_for_any_model(model):
    """A sweep of several models asks each for all its measurements, with or without a space."""
    plan = plan_of(model=["lattice", model], L=64, D=1e-3, time=10, measure="density_series")
    for run in plan.runs.values():
        for measurement in MEASUREMENTS.values():
            assert 0 <= samples_bytes(run.batch, measurement) < math.inf


def test_a_job_of_many_cheap_runs_asks_for_room_to_read_their_descriptions():
    """Reading takes some 16 kB for each."""
    epsilon = {"from": 0, "to": 1, "points": 2000}
    (job,) = plan_of(top={"job_seconds": 600}, L=10, time=1, epsilon=epsilon).jobs.values()
    for cost in (job.simulating, job.measuring):
        assert cost(Calibration()).memory > PROCESS_BYTES + 2000 * 16e3
