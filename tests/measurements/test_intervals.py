import numpy as np
import pytest
from rpscore.measurements.critical_mobility import (
    ExtinctionCurve,
    critical_mobility,
    level_crossing,
)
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
        assert found.high[0] - found.low[0] < 5 / replicas**0.5 + 3 * step
        held += found.low[0] <= np.log(2) <= found.high[0]
    assert held >= 0.93 * 200


def test_survivors_censor_the_mean_extinction_time_but_not_the_median():
    times = [*range(1, 100), np.inf, np.inf]
    assert np.isnan(combined("extinction_time", times).value)
    assert combined("extinction_time", times).note == "2 of 101 replicas outlived the run"
    assert combined("median_extinction_time", times).value == 51


def test_one_replica_has_no_interval_and_left_out_replicas_are_counted():
    assert np.isnan(combined("wavelength", [0.2]).low)
    found = combined("wavelength", [0.2, np.nan, 0.4], reasons={1: "a species is extinct"})
    assert found.value == pytest.approx(0.3)
    assert "left out 1 of 3" in found.note


D = np.geomspace(1e-5, 1e-2, 61)


def curves(merging_at, kept=slice(None)):
    """Make up extinction curves for two sizes, whose gap closes at D = `merging_at`."""
    smaller = 0.99 / (1 + (1e-5 / D) ** 2)
    gap = np.clip(0.01 - 0.1 * np.log(D / merging_at), 0, 0.3)
    return [
        ExtinctionCurve(D[kept], p[kept], np.full(len(D), 1e5)[kept])
        for p in (smaller, smaller - gap)
    ]


@pytest.mark.parametrize("merging_at", [1e-4, 3e-3])
def test_the_critical_mobility_is_where_the_curves_merge(merging_at):
    found = critical_mobility(*curves(merging_at))
    assert found.low < merging_at < found.high < 1.1 * found.low
    assert level_crossing(curves(merging_at)[0], 0.9).value == pytest.approx(
        1e-5 * 10**0.5, rel=0.01
    )


@pytest.mark.parametrize("kept", [D < 2e-4, D > 1e-3])
def test_an_estimate_that_the_grid_does_not_bracket_is_refused(kept):
    found = critical_mobility(*curves(4e-4, kept))
    assert np.isnan(found.value)
    assert "does not bracket" in found.note


def test_a_grid_that_does_not_settle_the_critical_mobility_says_which_d_to_add():
    def note(D, trials):
        D = np.array(D)
        gap = 0.3 * np.clip(1 - D / 5e-4, 0, 1)
        curves = (ExtinctionCurve(D, p, np.full(len(D), trials)) for p in (0.9 + 0 * D, 0.9 - gap))
        return critical_mobility(*curves).note

    assert "add D = 2.83e-4, 4.00e-4" in note([1e-4, 2e-4], 1e5)
    assert note([2e-4, 8e-4, 9e-4], 1e5).endswith("leaves out: add D = 4.00e-4")
    assert "its interval reaches past the grid" in note([2e-4, 8e-4, 9e-4], 1e3)
    assert note([2e-4, 4e-4, 4.7e-4, 5e-4], 1e5) == ""
