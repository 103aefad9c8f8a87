"""Averages and frequencies, where the rates follow a periodic schedule."""

import numpy as np
import pytest

from tests.measurements.measuring import measured

SWITCHED = {
    "model": "rate_equations",
    "game": {"species": ["A"], "reactions": ["0 -> A at k", "A -> 0 at 1 - k"]},
    "schedules": {"k": {"values": [1, 0], "every": 1}},
    "densities": [0.5],
    "time": 1000,
}


def test_the_mean_over_a_schedule_is_that_of_its_whole_cycle():
    found = measured("mean_density", **SWITCHED)
    assert found["mean_density_A"] == pytest.approx(0.5, abs=1e-3)
    assert "phases" not in found["note"].item()


def test_samples_that_see_one_phase_are_noted():
    found = measured("mean_density", "oscillation_amplitude", **SWITCHED, samples=250)
    assert (
        "mean_density, oscillation_amplitude: measured from samples that see only"
        in found["note"].item()
    )


def test_an_alias_of_the_schedule_is_no_frequency():
    found = measured("oscillation_frequency", **SWITCHED, samples=550)
    assert np.isnan(found["oscillation_frequency"]) and "too far apart" in found["note"].item()
    found = measured("oscillation_frequency", **SWITCHED)
    assert found["oscillation_frequency"] == pytest.approx(np.pi, rel=1e-3)


def test_a_settled_response_to_a_slow_schedule_is_no_drift():
    keys = SWITCHED | {"schedules": {"k": {"values": [1, 0], "every": 120}}}
    assert "only a few periods" in measured("mean_density", **keys)["note"].item()
