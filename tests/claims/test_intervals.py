"""The intervals of formulas, differences and ratios, against closed forms and plain loops."""

import math

import pandas as pd
import pytest
import scipy

import rpscore
from rpscore.claims.arithmetic import Measured, within
from rpscore.claims.uncertainty import Uncertain
from tests.planning import plan_of
from tests.running import tabulate
from verification.claim_coverage import DRIFT, A, B, found_in, range_over, spread_of


@pytest.mark.parametrize(
    ("formula", "ends"),
    [
        ("abs(x - 0.5)", (0, 0.2)),
        ("(x - 0.5)^2", (0, 0.04)),
        ("x * (1 - x)", (0.21, 0.25)),
        ("max(x, 1 - x)", (0.5, 0.7)),
        ("min(x, 0.65)", (0.4, 0.65)),
        ("sin(10 * x)", (-1, math.sin(7))),
        ("x > 0.5", (0, 1)),
        ("x > 0.3", (1, 1)),
        ("x == 0.5", (0, 1)),
        ("abs(x - 0.5) < 1e-6", (0, 1)),
        ("where(x > 0.55, 1 / (x - 0.5), 0)", (0, 20)),
        ("1 / (x - 0.5)", (-math.inf, math.inf)),
        ("(x - 0.5)^-2", (25, math.inf)),
        ("sqrt(x - 0.5)", (math.nan, math.nan)),
        ("x - x", (0, 0)),
    ],
)
def test_a_formula_takes_its_whole_range_over_the_interval(formula, ends):
    found = range_over(formula, x=Uncertain(Measured(0.6, 0.4, 0.7)))
    assert found[1:] == pytest.approx(ends, rel=1e-5, abs=1e-9, nan_ok=True)


def test_the_spread_of_three_nearly_tied_means_may_be_exactly_zero():
    assert spread_of([0.3, -0.8, 1.1]).low == pytest.approx(0, abs=1e-12)


@pytest.fixture(scope="module")
def drift(tmp_path_factory):
    """Neutral drift at two times, which share their runs, and at two rates, which do not."""
    folder = tmp_path_factory.mktemp("drift")
    measure = ["species_density", "survivor_sets", "survival_probability"]
    tabulate(plan_of(folder, **DRIFT, rates={"k": [1, 8]}, time=[2, 3], measure=measure))
    return rpscore.open_results(folder)


def student(values):
    """Return the mean of the values with Student's 95% interval."""
    half_width = scipy.stats.t.ppf(0.975, len(values) - 1) * scipy.stats.sem(values)
    return within(values.mean(), half_width)


def test_differences_and_means_get_students_paired_interval(drift):
    samples, at = drift.samples["s"].sel(k=1), {"k": 1, "time": 3}
    a, b, earlier = (samples[n].sel(time=t).values for n, t in ((A, 3), (B, 3), (A, 2)))
    expected = [
        (a - b, {"value": A, "at": at, "minus": {"value": B}}),
        (a - b, {"value": f"{A} - {B}", "at": at}),
        (a - earlier, {"value": A, "at": at, "minus": {"at": {"time": 2}}}),
        (b - earlier, {"value": B, "at": at, "minus": {"value": A, "at": {"time": 2}}}),
        ((a + earlier) / 2, {"value": A, "at": {"k": 1}, "take": "mean"}),
    ]
    for values, keys in expected:
        assert found_in(drift, **keys) == pytest.approx(student(values), abs=1e-6), keys


def test_an_exponent_in_time_allows_for_the_shared_runs(drift):
    early, late = drift.samples["s"][A].sel(k=1).values
    half_width = student((late / late.mean() - early / early.mean()) / math.log(3 / 2)).half_width
    found = found_in(drift, value=A, at={"k": 1}, take="exponent in time")
    assert found.half_width == pytest.approx(half_width, rel=1e-6)


def test_independent_points_add_in_quadrature(drift):
    slow, fast = drift.samples["s"][A].sel(time=2).values
    found = found_in(drift, value=A, at={"k": 1, "time": 2}, minus={"at": {"k": 8}})
    assert found.half_width == pytest.approx(
        math.hypot(student(slow).half_width, student(fast).half_width)
    )


def test_a_ratio_gets_fiellers_interval(drift):
    """At either end r, the paired interval of a - r b just reaches 0."""
    a, b = (drift.samples["s"][name].sel(k=1, time=3).values for name in (A, B))
    found = found_in(drift, value=A, at={"k": 1, "time": 3}, divided_by={"value": B})
    assert student(a - found.low * b).low == pytest.approx(0, abs=1e-6)
    assert student(a - found.high * b).high == pytest.approx(0, abs=1e-6)


def test_shares_of_outcomes_that_exclude_each_other_are_anticorrelated(drift):
    at = {"k": 8, "time": 3, "survivor_set": "A"}
    keys = {"table": "s_survivor_sets", "value": "share", "at": at}
    found = found_in(drift, **keys, minus={"at": {"survivor_set": "B"}})
    sets = drift.samples["s"]["survivor_sets"].sel(k=8, time=3)
    outcomes = (sets.sel(survivor_set="A") - sets.sel(survivor_set="B")).values
    assert found.value == pytest.approx(outcomes.mean())
    assert found.half_width == pytest.approx(1.96 * scipy.stats.sem(outcomes), rel=0.1)


def test_lanes_are_paired_by_their_streams_within_a_point_and_among_points(tmp_path):
    game = {"species": ["A", "B"], "reactions": ["A -> B at k"]}
    keys = {"L": 8, "epsilon": 0, "time": 1, "replicas": 32, "measure": "species_density"}
    tabulate(plan_of(tmp_path, game=game, rates={"k": [1, 1.1]}, densities={"A": 1}, **keys))
    results = rpscore.open_results(tmp_path)
    slow, fast = results.samples["s"][A].values
    by_stream = pd.Series(slow - fast).groupby(results.samples["s"]["stream"].values[0]).mean()
    found = found_in(results, value=A, at={"k": 1}, minus={"at": {"k": 1.1}})
    assert len(by_stream) < 32 and found == pytest.approx(student(by_stream), abs=1e-6)
