import numpy as np
import pytest
from scipy import stats

from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.combine import combine
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.samples import Samples


def combined(name, values, dependence=None, reasons=None):
    """Combine one batch's values of the measurement `name` into an estimate."""
    column = np.reshape(values, (-1, 1)).astype(float)
    return combine(
        MEASUREMENTS[name], [Samples(column, None, reasons or {}, dependence or Dependence())]
    )


def test_independent_replicas_get_students_and_wilsons_intervals():
    values = np.random.default_rng(0).normal(5, 1, 12)
    assert np.ravel(combined("wavelength", values)[1:3]) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    for deaths in (0, 7, 40):
        expected = stats.binomtest(deaths, 40).proportion_ci(method="wilson")
        assert np.ravel(
            combined("extinction_probability", np.arange(40) < deaths)[1:3]
        ) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["wavelength", "extinction_probability", "median_extinction_time"])
def test_intervals_hold_when_lanes_are_strongly_correlated(name):
    random, held = np.random.default_rng(1), 0
    for _ in range(400):
        values = 10 + random.normal(size=(64, 8)) + 0.6 * random.normal(size=8)
        found = combined(
            name, values > 10 if name == "extinction_probability" else values, Dependence(streams=8)
        )
        held += found.low[0] <= (0.5 if name == "extinction_probability" else 10) <= found.high[0]
    assert 0.92 * 400 <= held <= 0.99 * 400


@pytest.mark.parametrize("replicas", [300, 30_000])
def test_the_median_of_times_on_a_grid_of_checks_holds_the_true_median(replicas):
    random, step, held = np.random.default_rng(2), 0.05, 0
    for _ in range(200):
        times = (np.floor(random.exponential(size=replicas) / step) + 0.5) * step
        found = combined("median_extinction_time", times)
        assert found.high[0] - found.low[0] < 7 / replicas**0.5
        held += found.low[0] <= np.log(2) <= found.high[0]
    assert held >= 0.93 * 200


def test_survivors_censor_the_mean_extinction_time_but_not_the_median():
    times = [*range(1, 100), np.inf, np.inf]
    assert np.isnan(combined("extinction_time", times).value)
    assert combined("extinction_time", times).note.startswith("2 of 101 replicas outlived the run")
    assert combined("median_extinction_time", times).value == 51


def test_one_replica_has_no_interval_and_left_out_replicas_are_counted():
    assert np.isnan(combined("wavelength", [0.2]).low)
    found = combined("wavelength", [0.2, np.nan, 0.4], reasons={1: "a species is extinct"})
    assert found.value == pytest.approx(0.3)
    assert "left out 1 of 3" in found.note
