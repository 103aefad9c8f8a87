import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rpscore
from rpscore.claims.arithmetic import Measured, cell, exponent, within
from rpscore.claims.declaration import read_claim
from rpscore.claims.formula_range import range_of
from rpscore.claims.scorecard import scorecard, verdict
from rpscore.claims.uncertainty import Uncertain
from rpscore.formulas.formula import Operation
from rpscore.sweep.plan import Plan
from rpscore.tables.csv_files import write_table
from tests.planning import plan_of
from tests.running import RPSCORE, call, long, write_config, written_at

DECAY = {
    "model": "rate_equations",
    "game": {"species": ["A", "B"], "reactions": ["A -> B at k"]},
    "rates": {"k": [1, 2, 4]},
    "densities": {"A": 1},
    "time": [0.5, 1],
    "measure": "species_density",
}
CLAIM = {"statement": "It decays", "value": "species_density_A", "at_most": 1}


def test_verdicts():
    assert verdict(within(1, 0.05), 0.9, 1.1)[0] == "agrees"
    assert verdict(within(1.3, 0.1), 0.9, 1.1)[0] == "disagrees"
    for unclear in (within(1, 0.5), within(1.12, 0.05), Measured(1, 0.95, math.nan)):
        assert verdict(unclear, 0.9, 1.1)[0] == "inconclusive"
    assert verdict(within(1.01, 0.05), 1, math.inf)[0] == "inconclusive"
    assert exponent([1, 4, 16], [within(value, 0) for value in (3, 6, 12)]) == pytest.approx(
        (0.5, 0.5, 0.5)
    )


def test_a_difference_of_proportions_has_newcombes_interval():
    every, none = Measured(1, 0.6756, 1), Measured(0, 0, 0.3244)  # Wilson's, of 8 trials
    difference = range_of([Uncertain(every), Uncertain(none), Operation("-", 2)])
    assert difference.measured == pytest.approx((1, 0.5412, 1), abs=1e-4)


def test_a_deterministic_model_from_random_starts_keeps_its_interval():
    line = {"model": "cgle", "a": 11, "a_low": 0, "a_high": 25}
    assert cell(line | {"replicas": 3}, "a") == (11, 0, 25)
    assert cell(line | {"replicas": 1}, "a") == (11, 11, 11)


class MadeUp:
    """Made-up results, with one table of four rows and the measurements `a` and `b`."""

    def __init__(self):
        self.sweeps, self.samples = {"s": xr.Dataset(attrs={"measurements": ["a", "b"]})}, {}
        x = np.array([1.0, 4, 16, np.nan])
        columns = {"a": x, "a_low": x - 0.1, "a_high": x + 0.2, "b": 2, "b_low": 1, "b_high": 3}
        notes = ["", "", "", "b: measured early; a: no wave"]
        table = {"model": "lattice", "L": [1, 2, 4, 8], "start": list("ppqq"), "note": notes}
        self.tables = {"s": pd.DataFrame(table | columns)}


def scored(tmp_path, **keys):
    """Score one claim with these keys on the made-up results, and return its line of the card."""
    claim = read_claim({"statement": "=1+1", "at_least": 0} | keys)
    write_table(scorecard({"c": claim}, MadeUp(), {}), tmp_path / "card.csv")
    return pd.read_csv(tmp_path / "card.csv").iloc[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"value": "a", "at": {"L": "2"}}, (4, 3.9, 4.2)),
        ({"value": "-a * L", "at": {"L": 2}}, (-8, -8.4, -7.8)),
        ({"value": "a - b", "at": {"L": "smallest", "start": "q"}}, (14, 12.9, 15.2)),
        ({"value": "a", "where": "L < 8", "take": "largest"}, (16, 15.9, 16.2)),
        ({"value": "a", "where": "L < 8", "take": "mean"}, (7, 6.9, 7.2)),
        ({"value": "L^2", "take": "exponent in L"}, (2, 2, 2)),
        (
            {"value": "b", "at": {"L": 1}, "divided_by": {"value": "L", "at": {"L": 4}}},
            (0.5, 0.25, 0.75),
        ),
        ({"value": "b", "at": {"L": 1}, "minus": {"at": {"L": 4}}}, (0, -(2**0.5), 2**0.5)),
    ],
)
def test_readings(tmp_path, keys, expected):
    line = scored(tmp_path, **keys)
    assert tuple(line[["measured", "measured_low", "measured_high"]]) == pytest.approx(expected)
    assert line["statement"] == "'=1+1"


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"value": "a", "take": "largest"}, "a: no wave"),
        ({"value": "log(a - 1)", "at": {"L": 1}}, "not a finite number"),
        ({"value": "a", "at": {"L": 1}, "divided_by": {"value": "b - 1.5"}}, "may be 0"),
        ({"value": "start", "at": {"L": 1}}, "holds no numbers"),
    ],
)
def test_what_cannot_be_read_is_inconclusive_with_the_reason(tmp_path, keys, reason):
    line = scored(tmp_path, **keys)
    assert line["verdict"] == "inconclusive" and line["note"].endswith(reason)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "the claim matches 6 points"),
        ({"at": {"k": 3}}, "no point has k = 3. Its values are: 1, 2, 4"),
        ({"at": {"kk": 1}}, "unknown column 'kk'"),
        ({"value": "species_densty_A"}, "Did you mean 'species_density_A'"),
        ({"value": "species_density"}, "unknown column 'species_density'"),
        ({"value": "wavelength"}, "unknown column 'wavelength'"),
        ({"value": "__import__('os')"}, "not a formula"),
        ({"table": "t"}, "unknown table 't'"),
        ({"where": "k > 9", "take": "mean"}, "no point has k > 9"),
        ({"take": "median"}, "take: unknown"),
        ({"expected": 1}, "either `expected` and `tolerance`"),
        ({"at_least": 2}, "is above"),
        ({"take": "mean", "divided_by": {"at": {"time": 7}}}, "no point has time = 7"),
    ],
)
def test_a_mistaken_claim_is_refused_before_any_job(keys, cause):
    with pytest.raises(rpscore.ConfigError, match=r"^claims[.:] ?c: ") as error:
        plan_of(top={"claims": {"c": CLAIM | keys}}, **DECAY)
    assert cause in str(error.value)


def test_with_several_sweeps_a_claim_must_name_its_table():
    with pytest.raises(rpscore.ConfigError, match="needs a `table`, one of: a, b"):
        Plan({"sweeps": {"a": DECAY, "b": DECAY}, "claims": {"c": CLAIM}})


@long
def test_claims_go_through_the_workflow_and_editing_them_only_scores_again(tmp_path):
    linear = {"statement": "<b>Linear</b>", "value": "-log(species_density_A)", "at": {"time": 1}}
    linear |= {"take": "exponent in k", "tolerance": 0.001}
    write_config(tmp_path, {"s": DECAY}, title="A & B", claims={"c": linear | {"expected": 1}})
    assert " agrees  <b>Linear</b>: 1" in call([*RPSCORE, "run"], tmp_path)
    page = (tmp_path / "results/report.html").read_text()
    assert "<h1>A &amp; B" in page and "&lt;b&gt;Linear" in page
    figures = written_at(tmp_path / "results/figures")
    write_config(tmp_path, {"s": DECAY}, claims={"c": linear | {"expected": 2}})
    assert "disagrees" in call([*RPSCORE, "run"], tmp_path)
    assert written_at(tmp_path / "results/figures") == figures
