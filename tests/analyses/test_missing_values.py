"""An analysis of a sweep that has measured nothing usable, on some sizes or on all."""

import pytest

import rpscore
from rpscore.claims.scorecard import scorecard
from tests.planning import plan_of
from tests.running import tabulate
from verification.in_memory import InMemory
from verification.solved_cases import CONTACT


def test_a_fit_without_usable_rows_keeps_a_row_with_the_reason_for_each_law():
    sweep = CONTACT | {"rates": {"b": 50}, "L": [6, 8, 10, 12], "time": 2}
    sweep |= {"replicas": 8, "measure": "median_extinction_time"}  # No replica dies out so soon.
    fit = {"fit": "median_extinction_time", "against": "L", "law": ["power", "exponential"]}
    table = InMemory().run(sweep, fit, 0).table
    assert list(table["law"]) == ["power", "exponential"]
    assert table["b"].isna().all()
    assert table["note"].str.startswith("no row has a value").all()


@pytest.mark.parametrize(
    ("time", "why"),
    [("2", "the analysis has no answer for any L"), ("2000 / L^3", "no point has L = 8")],
    ids=["no size has values", "the largest size has none"],
)
def test_a_claim_about_a_size_without_values_gives_the_reason(tmp_path, time, why):
    sweep = CONTACT | {"rates": {"b": [2, 3, 4]}}
    sweep |= {"L": [3, 8], "time": time, "replicas": 32, "measure": "median_extinction_time"}
    analysis = {"threshold": "median_extinction_time", "in": "b", "level": 20}
    claim = {"statement": "It is", "table": "long", "value": "threshold", "at": {"L": 8}}
    claim |= {"expected": 3, "tolerance": 1}
    plan = plan_of(tmp_path, {"analyses": {"long": analysis}, "claims": {"it": claim}}, **sweep)
    tabulate(plan)
    line = scorecard(plan.keys.claims, rpscore.open_results(tmp_path), {}).iloc[0]
    assert line["verdict"] == "inconclusive"
    assert line["note"].startswith(why)
    assert "rows, which are NaN (median_extinction_time: " in line["note"]
