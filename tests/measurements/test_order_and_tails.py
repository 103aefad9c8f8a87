"""The order parameter's moments, and extinction times that are extrapolated past the run."""

import numpy as np
import pytest

import rpscore
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.dependence import Dependence
from rpscore.measurements.estimate import SUFFIXES
from rpscore.measurements.intervals import Ensemble
from tests.planning import plan_of
from tests.running import tabulate
from verification import solved_cases
from verification.solved_cases import CONTACT, ISING

MOMENTS = ["order_parameter", "susceptibility", "binder_cumulant"]


def agrees(found, name, truth):
    """Whether a value is within one and a half of its half-widths of the truth, which are small."""
    value, low, high = (float(found[name + end]) for end in SUFFIXES)
    return abs(value - truth) < 0.75 * (high - low) < 0.15 * truth


def test_the_moments_of_a_tiny_ising_model_are_those_of_its_partition_function():
    keys = ISING | {"parameters": {"degree": 4, "beta": 0.3}, "L": 4, "replicas": 256}
    found = rpscore.measure(rpscore.simulate(**keys, measure=MOMENTS), *MOMENTS)
    assert agrees(found, "order_parameter", solved_cases.ising_moment(4, 0.3, 1))
    assert agrees(found, "susceptibility", solved_cases.ising_susceptibility(4, 0.3))
    assert agrees(found, "binder_cumulant", solved_cases.ising_cumulant(4, 0.3))
    assert found["note"] == ""


def test_an_order_parameter_that_still_grows_is_noted():
    keys = ISING | {"parameters": {"degree": 4, "beta": 0.6}, "L": 48, "time": 100, "transient": 5}
    run = rpscore.simulate(**keys, measure="order_parameter")
    assert "still drifts" in rpscore.measure(run, "order_parameter")["note"].item()


@pytest.mark.parametrize(
    ("keys", "words"), [({}, "needs the key `order`"), ({"order": "A - Q"}, "unknown species 'Q'")]
)
def test_a_missing_or_wrong_order_is_refused(keys, words):
    with pytest.raises(rpscore.ConfigError, match=words):
        plan_of(L=8, epsilon=1, time=5, measure="binder_cumulant", **keys)


def test_a_users_function_may_keep_a_name_that_is_now_built_in(tmp_path):
    (tmp_path / "mine.py").write_text("def binder_cumulant(replica):\n    return 7.0\n")
    keys = {"L": 8, "epsilon": 1, "time": 1, "measure": [f"{tmp_path}/mine.py:binder_cumulant"]}
    tabulate(plan_of(tmp_path, **keys))
    assert rpscore.open_results(tmp_path).tables["s"]["binder_cumulant"][0] == 7
    with pytest.raises(rpscore.ConfigError, match="rename your function"):
        plan_of(**keys | {"measure": [*keys["measure"], "binder_cumulant"], "order": "A"})


def lifetimes(**keys):
    name = "extrapolated_extinction_time"
    run = rpscore.simulate(**CONTACT | {"dim": 1, "replicas": 4096, "measure": name} | keys)
    return rpscore.measure(run, name), np.isnan(run["extinction_time"]).mean()


def test_the_tail_gives_the_exact_mean_lifetime_although_most_replicas_outlive_the_run():
    found, alive = lifetimes(L=6, rates={"b": 5}, time=30)
    truth = solved_cases.contact_mean_lifetime(6, 5)
    assert alive > 0.5 and agrees(found, "extrapolated_extinction_time", truth)


@pytest.mark.parametrize(("time", "words"), [(5, "not steady"), (1.5, "raise `time`")])
def test_no_tail_is_added_while_the_rate_of_loss_still_changes(time, words):
    found, _ = lifetimes(L=40, rates={"b": 0.5}, time=time)
    assert np.isnan(found["extrapolated_extinction_time"]) and words in found["note"].item()


@pytest.mark.parametrize("replicas", [300, 1000, 3000])
def test_no_tail_is_added_to_a_run_that_is_too_short_to_show_a_change(replicas):
    """From one individual, the early losses say nothing of those that become established."""
    keys = {"model": "well_mixed", "dim": 2, "L": 5, "densities": {"X": 0.04}, "rates": {"b": 1.5}}
    found, _ = lifetimes(**keys, time=1, replicas=replicas)
    assert np.isnan(found["extrapolated_extinction_time"])


@pytest.mark.parametrize("gap", [0.25, 0.7, 1.3])
def test_the_gaps_between_checks_for_extinction_do_not_bias_the_tail(gap):
    """Lifetimes with the mean 20 are dated midway between checks, as multispin coding does."""
    lifetimes, end = np.random.default_rng(0).exponential(20, (400_000, 1)), 16
    checks = np.append(np.arange(0, end, gap), end)
    midway = np.append((checks[:-1] + checks[1:]) / 2, np.inf)
    dated = midway[checks.searchsorted(lifetimes) - 1]
    statistic = MEASUREMENTS["extrapolated_extinction_time"].statistic
    exact, found = (
        statistic(Ensemble(times, np.arange(len(times)), Dependence(), end))
        for times in (np.where(lifetimes < end, lifetimes, np.inf), dated)
    )
    assert found.low < 20 < found.high
    assert abs(found.value - exact.value) < (exact.high - exact.low) / 8
