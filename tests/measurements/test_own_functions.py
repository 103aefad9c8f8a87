"""The user's own measurements, `transient`, `groups`, and each replica's samples."""

import numpy as np
import pandas as pd
import pytest

import rpscore
from rpscore.sweep.plan import Plan
from tests.planning import plan_of
from tests.running import RPSCORE, call, chunks, long, tabulate, write_config

SWEEP = {"L": 12, "epsilon": 1, "time": 6, "replicas": 6, "sigma": [1, 2], "start": "equal"}
MINE = """# -*- coding: latin-1 -*-
from pathlib import Path
Path(__file__).with_name("ran").touch()

def biomass(run):  # Größe
    return (run["state"].isel(frame=-1) > 0).mean() * 1

def profile(run):
    return (run["state"][-1] == 1).mean("y")

def each(run):
    return run["density"].isel(time=-1)
"""


def test_a_function_in_a_file_gets_columns_intervals_and_samples(tmp_path):
    (tmp_path / "mine.py").write_text(MINE, "latin-1")
    functions = [f"{tmp_path}/mine.py:{name}" for name in ("biomass", "profile", "each")]
    plan = plan_of(tmp_path, **SWEEP, measure=[*functions, "vacancy_density", "species_density"])
    assert not (tmp_path / "ran").exists()
    tabulate(plan)
    results = rpscore.open_results(tmp_path)
    table, samples = results.tables["s"], results.samples["s"]
    np.testing.assert_allclose(table["biomass_low"], 1 - table["vacancy_density_high"], atol=1e-6)
    np.testing.assert_allclose(table["each_B_high"], table["species_density_B_high"])
    assert results.sweeps["s"]["profile"].dims == ("sigma", "profile_x")
    np.testing.assert_allclose(samples["profile"].mean("replica"), results.sweeps["s"]["profile"])
    states = results.runs("s", sigma=2)["state"]
    np.testing.assert_allclose(
        samples["biomass"].sel(sigma=2), (states > 0).mean(("frame", "y", "x"))
    )


@long
def test_editing_it_measures_again_and_its_error_loses_nothing(tmp_path):
    write_config(tmp_path, {"s": SWEEP | {"measure": ["mine.py:biomass"]}})
    (tmp_path / "mine.py").write_text(MINE.replace("* 1", '* run["nothing"]'), "utf-16")
    call([*RPSCORE, "plan"], tmp_path)
    assert not (tmp_path / "ran").exists()
    assert "mine.py, line 6: KeyError" in call([*RPSCORE, "run"], tmp_path, code=1)
    stored = chunks(tmp_path / "results")
    (tmp_path / "mine.py").write_text(MINE.replace("* 1", "* 100"))
    assert "Simulating" not in call([*RPSCORE, "run", "--verbose"], tmp_path)
    assert chunks(tmp_path / "results") == stored
    assert pd.read_csv(tmp_path / "results/tables/s.csv")["biomass"].min() > 50
    assert (tmp_path / "results/figures/s.biomass.png").exists()


@long
def test_a_closure_goes_through_the_workflow(tmp_path):
    offset = 7

    def shifted(run):
        return offset + run["density"][-1].sum()

    sweep = SWEEP | {"measure": [shifted, "vacancy_density"]}
    table = rpscore.run({"results": tmp_path, "sweeps": {"s": sweep}}, progress=False).tables["s"]
    np.testing.assert_allclose(table["shifted"], 8 - table["vacancy_density"], atol=1e-6)


def test_what_a_function_may_return():
    run = rpscore.simulate(**SWEEP | {"sigma": 1})
    calls = iter(range(6))

    def uneven(_):
        count = next(calls)
        return pd.Series(1.0, np.arange(count)) if count else np.nan

    def named(replica):
        return {"most": replica["density"].max(), "alive": True}

    found = rpscore.measure(run, uneven, named)
    assert found["uneven"].values.tolist() == [1] * 5 and found["named_alive"] == 1
    assert "left out 1 of 6" in found["note"].item()
    for returned in (None, "text", np.ones(3), run["state"]):
        with pytest.raises(rpscore.MeasurementError, match="must return a number"):
            rpscore.measure(run, lambda _, returned=returned: returned)
    with pytest.raises(rpscore.MeasurementError, match=r"test_own_functions.py, line \d+: ZeroDiv"):
        rpscore.measure(run, lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"measure": "gone.py:f"}, "cannot read gone.py"),
        ({"measure": "mine.py"}, "name a function"),
        ({"measure": "mine.py:bio"}, "no function 'bio'. It has: biomass, profile, each"),
        ({"measure": "broken.py:f"}, "broken.py, line 2"),
        ({"measure": "other.py:wavelength"}, "another measurement"),
        ({"measure": "other.py:time"}, "a key or a column"),
        ({"transient": 6}, "leaves nothing"),
        ({"groups": {"g": ["A", "X"]}}, "unknown species 'X'"),
        ({"groups": {"g": ["A"], "h": ["A"]}}, "listed more than once"),
        ({"groups": {"B": ["A"]}}, "name of a species"),
    ],
)
def test_a_mistake_is_refused_up_front(tmp_path, monkeypatch, keys, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("def f(run):\nreturn 1")
    (tmp_path / "other.py").write_text("wavelength = time = len")
    with pytest.raises(rpscore.ConfigError, match=cause):
        plan_of(**SWEEP | keys)


def test_sweeps_share_runs_that_they_look_at_differently(tmp_path):
    plain = SWEEP | {"measure": ["mean_density", "hamming_distance"]}
    other = plain | {"transient": "time / 3", "groups": {"AB": ["A", "B"]}}
    plan = Plan({"results": str(tmp_path), "sweeps": {"plain": plain, "other": other}})
    assert tabulate(plan) == len(plan_of(**plain).runs)
    results = rpscore.open_results(tmp_path)
    run = results.runs("other", sigma=2)
    for name, start, members in (("plain", 3, ["A"]), ("other", 2, ["A", "B"])):
        late = run["density"].sel(time=slice(start, None), species=members).sum("species")
        assert results.tables[name][f"mean_density_{''.join(members)}"][1] == pytest.approx(
            late.mean().item()
        )
    assert rpscore.measure(run, "mean_density")["mean_density_AB"] == pytest.approx(
        results.tables["other"]["mean_density_AB"][1]
    )
    assert results.tables["plain"]["hamming_distance"][1] == pytest.approx(
        run["twin_distance"][:, -1].mean().item()
    )


@pytest.mark.parametrize("name", ["transient", "groups"])
def test_a_rate_may_still_have_such_a_name(name):
    game = {"species": ["A"], "reactions": [f"A -> 0 at {name}"]}
    row = plan_of(L=4, epsilon=0, time=1, game=game, rates={name: 5}).sweeps["s"].rows[0]
    assert row.point.game.fastest_rate == 5
