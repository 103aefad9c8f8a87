"""Rounds that add points and replicas until a precision is reached or the budget is spent."""

import os
import signal
import subprocess

import numpy as np
import pytest

import rpscore
from rpscore.analyses.precision import read_precision
from rpscore.bookkeeping.schedule import Machine
from rpscore.commands.plan_table import plan_text
from rpscore.commands.pruning import prune
from rpscore.sweep.plan import Plan
from tests.analyses.made_up import DYING, HALF_EXTINCT, HALF_WAY
from tests.running import RPSCORE, call, long, tables, tabulate, wait_for, write_config


def config_of(folder, sweep=DYING, **keys):
    analyses = {"half": HALF_EXTINCT | keys} if keys else {}
    return {"results": str(folder), "sweeps": {"s": sweep}, "analyses": analyses}


def finished(folder, sweep=DYING, **keys):
    tabulate(Plan(config_of(folder, sweep, **keys)))
    return rpscore.open_results(folder).tables


@pytest.mark.parametrize("typed", ["0.5%", "0.5 %", "±0.5%", "+-0.5%"])
def test_a_percentage_is_read_as_people_type_it(typed):
    assert read_precision(typed).half_width(-200) == pytest.approx(1)


def test_an_analysis_adds_points_of_its_own_until_it_is_precise(tmp_path):
    found = finished(tmp_path / "precise", precision="1.5%")
    (row,) = found["half"].iloc
    assert row["threshold_high"] - row["threshold_low"] <= 0.03 * row["threshold"]
    assert row["threshold"] == pytest.approx(HALF_WAY, rel=0.03) and "was reached" in row["note"]
    assert found["half_points"]["k"].between(2, 4.4).all()
    assert found["s"].equals(finished(tmp_path / "plain")["s"])
    plan = Plan(config_of(tmp_path / "precise", precision="1.5%"))
    assert tabulate(plan) == 0 and "Rounds for" not in plan_text(plan, Machine())
    prune([plan], lambda _: True)
    assert tabulate(Plan(plan.config)) == 0


def test_the_budget_ends_the_rounds_and_the_note_says_so(tmp_path):
    plan = Plan(config_of(tmp_path, precision=1e-4, budget=5))
    assert "half: from no CPU time, if ±0.0001 is reached at once" in plan_text(plan, Machine())
    found = finished(tmp_path, precision=1e-4, budget=5)
    assert 4 * 5 * 256 < found["half_points"]["replicas"].sum() <= 5 * 5 * 256
    assert "was not reached, since the budget is spent" in found["half"]["note"][0]


def test_nothing_is_added_for_a_threshold_outside_the_range(tmp_path):
    found = finished(tmp_path, level=2, precision=0.01)
    assert "half_points" not in found and "extend the sweep" in found["half"]["note"][0]


def test_a_deterministic_threshold_is_refined_by_points_alone(tmp_path):
    sweep = {"model": "rate_equations", "start": "fixed_point", "time": 1, "mu": [0.1, 2, 4]}
    keys = {"threshold": "vacancy_density", "in": "mu", "level": 0.25, "precision": 1e-4}
    (row,) = finished(tmp_path, sweep | {"measure": "vacancy_density"}, **keys)["half"].iloc
    assert 1 - 2e-4 < row["threshold_low"] <= 1 <= row["threshold_high"] < 1 + 2e-4


def test_a_sweep_of_single_replicas_gets_an_interval_from_its_rounds(tmp_path):
    sweep = DYING | {
        "L": 30,
        "replicas": 1,
        "measure": "species_density",
        "rates": {"k": [0.3, 0.6, 0.9, 1.2]},
    }
    (row,) = finished(tmp_path, sweep, threshold="species_density_X", precision="3%")["half"].iloc
    assert "was reached" in row["note"] and row["threshold"] == pytest.approx(np.log(2), rel=0.06)


def test_a_damaged_decision_is_made_again_in_the_same_way(tmp_path):
    finished(tmp_path, precision=0.08)
    before = tables(tmp_path)
    for path in tmp_path.glob("rounds/*.json"):
        path.write_text(path.read_text()[:20])
    finished(tmp_path, precision=0.08)
    assert tables(tmp_path) == before and "half_points.csv" in before


def test_a_sweep_adds_replicas_where_they_are_needed_and_an_analysis_waits_for_it(tmp_path):
    sweep = DYING | {"rates": {"k": [0.5, 2.6, 3.2, 3.8]}, "replicas": 100, "precision": 0.04}
    found = finished(tmp_path, sweep, precision=0.06)
    table = found["s"]
    assert (
        table["extinction_probability_high"] - table["extinction_probability_low"] <= 0.08
    ).all()
    assert table["replicas"][0] == 100 and table["replicas"][2] > 400
    assert table["note"].str.endswith("±0.04 was reached").all()
    runs = rpscore.open_results(tmp_path).runs("s", k=3.2)
    assert runs.sizes["replica"] == table["replicas"][2]
    assert np.isfinite(runs["extinction_time"]).mean() == pytest.approx(
        table["extinction_probability"][2]
    )
    assert "was reached" in found["half"]["note"][0]


def test_strongly_correlated_lanes_get_more_streams(tmp_path):
    """Without an idle reaction the lanes of a stream die together, so more of them add nothing."""
    sweep = DYING | {"game": {"species": ["X"], "reactions": ["X -> 0 at k"]}, "rates": {"k": 4}}
    sweep |= {"measure": "extinction_time", "time": 9, "precision": "6%", "replicas": 64}
    assert "was reached" in finished(tmp_path, sweep)["s"]["note"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"budget": 3}, "needs that key too"),
        ({"precision": 0.1, "measure": "survival_curve"}, "a column of the table"),
    ],
)
def test_a_precision_of_a_sweep_that_cannot_work_is_refused(keys, words):
    with pytest.raises(rpscore.ConfigError, match=words):
        Plan(config_of("results", DYING | keys))


@long
def test_rounds_that_are_killed_and_resumed_on_other_cores_give_identical_tables(tmp_path):
    """The workflow is killed once in each round: by turns as it starts, and after some jobs."""
    sweep = DYING | {"precision": 0.05, "L": [4, 5]}
    config = config_of(tmp_path / "whole", sweep, precision=0.04)
    tabulate(Plan(config))
    rounds = len(list(tmp_path.glob("whole/rounds/*.json")))
    write_config(tmp_path, config["sweeps"], analyses=config["analyses"])
    assert rounds >= 5

    def has_gone_on(decided):
        times = sorted(path.stat().st_mtime for path in tmp_path.glob("results/rounds/[!.]*.json"))
        logged = max((log.stat().st_mtime for log in tmp_path.glob("results/logs/*/*")), default=0)
        return len(times) > decided and (decided % 2 or logged > times[decided] + 0.1)

    for decided in range(rounds):
        command = [*RPSCORE, "run", "--cores", str(1 + decided % 2)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **quiet) as process:
            wait_for(lambda k=decided: process.poll() is not None or has_gone_on(k))
            assert process.poll() in (None, 0)
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert "was reached" in call([*RPSCORE, "run"], tmp_path)
    assert tables(tmp_path / "results") == tables(tmp_path / "whole")
