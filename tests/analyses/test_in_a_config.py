"""Analyses of real sweeps: their errors, groups, tables, claims and refusals."""

import numpy as np
import pytest
from scipy import stats

import rpscore
from rpscore.analyses.declaration import read_analysis
from rpscore.analyses.evaluation import evaluate
from rpscore.analyses.selection import select
from rpscore.claims.scorecard import scorecard
from rpscore.plots.analysis_figures import analysis_figure
from rpscore.report.headlines import headlines
from rpscore.tables.results import sweep_data
from tests.analyses.made_up import DYING, HALF_EXTINCT, HALF_WAY
from tests.planning import plan_of
from tests.running import tabulate


def planned(folder="results", sweep=DYING, claims=None, **analyses):
    return plan_of(folder, {"analyses": analyses, "claims": claims or {}}, **sweep)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Return the plan and results of a sweep over three sizes, with an analysis and claims."""
    folder = tmp_path_factory.mktemp("solved")
    claim = {"statement": "It is", "table": "half", "value": "threshold", "tolerance": 0.5}
    claims = {"four": claim | {"at": {"L": 4}, "expected": HALF_WAY}}
    claims["limit"] = claim | {"at": {"L": ".inf"}, "expected": 0}
    sweep = DYING | {"L": [3, 4, 5], "rates": {"k": {"from": 1.5, "to": 5, "points": 8}}}
    tabulate(plan := planned(folder, sweep, claims, half=HALF_EXTINCT))
    return plan, rpscore.open_results(folder)


def test_an_analysis_writes_its_table_and_figure_and_python_gives_the_same(solved):
    plan, results = solved
    table = results.tables["half"]
    assert list(table) == ["L", "threshold", "threshold_low", "threshold_high", "note"]
    assert table["L"].tolist() == [3, 4, 5, np.inf]
    truths = -np.log(1 - 0.5 ** (1 / table["L"][:3] ** 2))
    assert np.all(abs(table["threshold"][:3] - truths) < np.diff(table.iloc[:3, 2:4]).ravel())
    assert (plan.folder.figures / "half.threshold.png").stat().st_size > 5000
    again = rpscore.analyse(results, threshold="extinction_probability", in_="k", level=0.5)
    assert again["threshold_low"].values == pytest.approx(table["threshold_low"], nan_ok=True)


def test_a_limit_of_large_sizes_says_if_all_of_them_ran_to_one_time(tmp_path):
    """The density is exp(-k t) on any lattice, so every size has the same threshold."""
    sweep = DYING | {"L": [8, 12, 16], "measure": "species_density", "replicas": 32}
    sweep["rates"] = {"k": {"from": 0.4, "to": 1, "points": 7}}
    for time, has_one_time in (1, True), ("1 + 1e-6 * L", False):
        tabulate(planned(tmp_path, sweep | {"time": time}))
        table = rpscore.analyse(tmp_path, threshold="species_density_X", in_="k", level=0.5)
        assert table["threshold"].iloc[-1] == pytest.approx(np.log(2), abs=0.1)
        assert list(table["note"].str.contains("the same time")) == [False] * 3 + [has_one_time]


def test_claims_and_headlines_show_an_analysis(solved):
    plan, results = solved
    card, table = scorecard(plan.keys.claims, results, {}), results.tables["half"]
    assert card["verdict"][0] == "agrees" and card["measured_low"][0] == table["threshold_low"][1]
    assert card["verdict"][1] != "agrees"
    assert headlines(results, ["s"], ["half"], False)[0].startswith("half, L = 3: threshold = 2.")


def test_the_figure_of_a_steep_threshold_draws_no_impossible_probability(tmp_path):
    """On this uneven grid, the cubic that is fitted near the threshold falls below -1."""
    sweep = DYING | {"L": 12, "rates": {"k": [1, 4.5, 5, 5.5, 6, 30]}}
    tabulate(planned(tmp_path, sweep))
    outcome = evaluate(read_analysis(HALF_EXTINCT), sweep_data(rpscore.open_results(tmp_path), "s"))
    lines = analysis_figure(outcome, "half").content.axes[0].lines
    heights = np.concatenate([line.get_ydata() for line in lines if len(line.get_ydata()) > 6])
    assert -0.1 < heights.min() < 0.5 < heights.max() < 1.1


def test_changing_an_analysis_simulates_nothing(tmp_path):
    assert tabulate(planned(tmp_path, half=HALF_EXTINCT)) == 5
    assert tabulate(planned(tmp_path, other=HALF_EXTINCT | {"level": 0.4})) == 0
    assert list(rpscore.open_results(tmp_path).tables) == ["other", "s"]


def test_the_error_of_a_fit_is_that_of_leaving_out_each_stream_in_a_plain_loop(tmp_path):
    """Lanes without an idle reaction die together, at all the points that share their streams."""
    game = {"species": ["X"], "reactions": ["X -> 0 at k"]}
    keys = {"game": game, "rates": {"k": [0.9, 1]}, "measure": "species_density", "replicas": 64}
    tabulate(plan_of(tmp_path, **DYING | keys))
    results = rpscore.open_results(tmp_path)
    samples = results.samples["s"]
    values, streams = samples["species_density_X"].values, samples["random_numbers_used"].values
    labels = np.unique(streams)
    assert (streams[0] == streams[1]).all() and len(labels) == 8
    slopes = [np.diff(np.log(values[:, streams[0] != label].mean(1)))[0] / 0.1 for label in labels]
    half_width = stats.t.ppf(0.975, 7) * np.sqrt(7 * np.var(slopes))
    fit = rpscore.analyse(results, fit="log(species_density_X)", against="k", law="linear").iloc[0]
    assert fit["b_high"] - fit["b"] == pytest.approx(half_width, rel=0.05)
    relative = np.diff(results.tables["s"][["species_density_X_low", "species_density_X_high"]])
    assert half_width < np.linalg.norm(relative.ravel() / 2 / values.mean(1)) / 0.1 / 2


def test_a_curve_is_fitted_and_a_swept_name_makes_way(tmp_path):
    game = {"species": ["X", "Y"], "reactions": ["X -> 0 at b", "Y -> 0 at 200"]}
    keys = {"game": game, "rates": {"b": [1, 2]}, "measure": "density_series", "samples": 16}
    law = {"fit": "density_series_X", "against": "t", "law": "exponential", "between": [0.1, "inf"]}
    tabulate(planned(tmp_path, DYING | keys | {"L": 8}, decay=law))
    table = rpscore.open_results(tmp_path).tables["decay"]
    assert table["fit_b"].values == pytest.approx(-table["b"], rel=0.1)


def test_rows_that_are_nan_are_left_out_and_counted(tmp_path):
    keys = {"rates": {"k": [0.5, 8, 12, 16]}, "measure": "extinction_time", "time": 2}
    law = {"fit": "extinction_time", "against": "k", "law": "power"}
    tabulate(planned(tmp_path, DYING | keys, time=law))
    (row,) = rpscore.open_results(tmp_path).tables["time"].to_dict("records")
    assert "left out 1 of 4 rows" in row["note"] and "outlived the run" in row["note"]
    assert row["b"] == pytest.approx(-1, abs=0.15)


def test_one_replica_gives_a_threshold_but_no_interval(tmp_path):
    keys = {"L": 60, "replicas": 1, "measure": "species_density", "rates": {"k": [0.2, 0.6, 1, 2]}}
    tabulate(plan_of(tmp_path, **DYING | keys))
    (row,) = rpscore.analyse(tmp_path, threshold="species_density_X", in_="k", level=0.5).iloc
    assert row["threshold"] == pytest.approx(np.log(2), abs=0.1) and np.isnan(row["threshold_low"])
    assert "gives no interval" in row["note"]


def test_tiled_points_are_run_again_for_an_analysis_over_sizes_and_noted_otherwise(tmp_path):
    keys = {
        "L": [32, 48],
        "layout": "tiles",
        "tile": 8,
        "replicas": 2,
        "measure": "species_density",
    }
    level = {"threshold": "species_density_X", "in": "k", "level": 0.05}
    plan = planned(tmp_path, DYING | keys, sizes=level, one=level | {"at": {"L": 32}})
    tabulate(plan)
    tables = rpscore.open_results(tmp_path).tables
    assert set(tables["s"]["layout"]) == {"tiles"} and "one_points" not in tables
    assert len(tables["sizes_points"]) == 10 and "tiles" not in set(
        tables["sizes_points"]["layout"]
    )
    assert not tables["sizes"]["note"].str.contains("tiles").any()
    assert "5 of 5 rows are from tiles" in tables["one"]["note"][0]
    assert rpscore.analyse(tmp_path, **level)["note"].str.contains("are from tiles").all()


MOBILITIES = [1e-3, 2e-3, 4e-3]


@pytest.mark.parametrize(
    ("keys", "columns", "groups"),
    [
        ({"L": [8, 16], "D": MOBILITIES, "mu": [1, 2]}, ["mu"], 2),
        ({"L": [8, 16], "epsilon": [1, 2, 3]}, [], 1),
        ({"L": [8, 16], "parameters": {"M": MOBILITIES}, "epsilon": "2 * M * N"}, [], 1),
        ({"parameters": {"n": [3, 4]}, "L": "2^n", "D": MOBILITIES}, [], 1),
        ({"points": [{"L": 8, "time": 3}, {"L": 16, "time": 9}], "D": MOBILITIES}, [], 1),
        ({"points": [{"time": 3}, {"time": 9}], "L": [8, 16], "D": MOBILITIES}, ["time"], 2),
        ({"points": [{"mu": 1, "D": [1, 2]}, {"mu": 2, "D": [3, 4]}], "L": [8, 16]}, ["mu"], 2),
        (
            {"points": [{"time": 1, "D": [1, 2]}, {"time": 2, "D": [3, 4]}], "L": [8, 16]},
            ["time"],
            2,
        ),
        ({"L": [8, 16], "D": MOBILITIES, "mu": [1, 2], "sigma": "2 * mu"}, ["mu", "sigma"], 2),
    ],
)
def test_rows_are_grouped_by_the_other_swept_parameters(keys, columns, groups):
    analysis = read_analysis({"threshold": "vacancy_density", "in": "D", "by": "crossing"})
    selection = select(analysis, plan_of(time=1, **keys).sweeps["s"].outline)
    assert (selection.columns, len(selection.groups)) == (columns, groups)


def test_a_parameter_that_two_swept_ones_give_is_refused():
    sweep = DYING | {"parameters": {"u": [1, 2, 3], "w": [1, 1.1]}, "rates": {"k": "u * w"}}
    with pytest.raises(rpscore.ConfigError, match="k follows from u and w"):
        planned(sweep=sweep, half=HALF_EXTINCT)


FIT = {"fit": "extinction_probability", "against": "k"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (HALF_EXTINCT | {"level": None, "by": "crossing"}, "two or more values of L"),
        (HALF_EXTINCT | {"level": None, "by": "scaling"}, "three or more values of L"),
        (HALF_EXTINCT | {"level": None}, "either a `level`, or `by`"),
        (HALF_EXTINCT | {"by": "peak"}, "either a `level`, or `by`"),
        (HALF_EXTINCT | {"by": "peek"}, "Did you mean 'peak'"),
        (HALF_EXTINCT | {"level": [0.5, 0.9]}, "write an analysis for each"),
        (HALF_EXTINCT | {"in": "time"}, "two or more values of time"),
        (HALF_EXTINCT | {"in": "kk"}, "unknown parameter 'kk'"),
        (HALF_EXTINCT | {"in": "model"}, "holds no numbers"),
        (HALF_EXTINCT | {"in": None}, "needs `in`"),
        (HALF_EXTINCT | {"threshold": "wavelength"}, "unknown column 'wavelength'"),
        (HALF_EXTINCT | {"threshold": "2 * k"}, "nothing that is measured"),
        (HALF_EXTINCT | {"table": "t"}, "unknown sweep 't'"),
        (HALF_EXTINCT | {"at": {"L": 5}}, "no point has L = 5"),
        (HALF_EXTINCT | {"between": [7, 9]}, "no point has a value of k"),
        (HALF_EXTINCT | {"between": [9, 7]}, "must be below"),
        (HALF_EXTINCT | {"precision": "-1%"}, "precision"),
        (HALF_EXTINCT | {"budget": 5}, "needs that key too"),
        (HALF_EXTINCT | {"law": "power"}, "`law` belongs to a `fit`"),
        (FIT, "needs a `law`"),
        (FIT | {"law": "powr"}, "Did you mean 'power'"),
        (FIT | {"law": "c * k"}, "needs `free`"),
        (FIT | {"law": "c * k + e", "free": {"c": 1}}, "give it a starting value"),
        (FIT | {"law": "power", "free": {"c": 1}}, "no formula in `law` uses 'c'"),
    ],
)
def test_an_analysis_that_cannot_work_is_refused_before_anything_runs(keys, words):
    with pytest.raises(rpscore.ConfigError, match=r"^analyses[.:] ?half") as refusal:
        planned(half={name: value for name, value in keys.items() if value is not None})
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    "name", ["s", "S", "scorecard", "s_critical_mobility", "../up", "a_points"]
)
def test_an_analysis_cannot_take_the_files_of_something_else(name):
    with pytest.raises(rpscore.ConfigError, match="cannot name an analysis"):
        planned(**{"a": HALF_EXTINCT, name: HALF_EXTINCT})


def test_a_claim_on_a_column_that_an_analysis_lacks_is_refused():
    claim = {"statement": "It is", "table": "half", "value": "nu", "at_least": 0}
    with pytest.raises(rpscore.ConfigError, match="unknown column 'nu'"):
        planned(claims={"c": claim}, half=HALF_EXTINCT)


def test_the_critical_mobility_reports_its_dependence_on_size(tmp_path):
    keys = {"L": [6, 10, 16], "D": {"from": 1e-5, "to": 0.1, "points": 9, "spacing": "log"}}
    tabulate(plan_of(tmp_path, **keys, time="N", replicas=1024, measure="critical_mobility"))
    (row,) = rpscore.open_results(tmp_path).tables["s_critical_mobility"].iloc
    assert row["critical_mobility"] == row["critical_mobility_L16"] != row["critical_mobility_L10"]
    assert "it depends on size: L = 6 and 10 give" in row["note"]
    assert (tmp_path / "figures/s.critical_mobility.png").exists()


def test_the_note_of_an_answer_counts_only_the_rows_of_its_own_size(tmp_path):
    points = [{"L": L, "k": k} for L in (3, 4) for k in (8, 12, 16)] + [{"L": 4, "k": 0.01}]
    keys = {"L": None, "rates": None, "points": points, "measure": "extinction_time", "time": 2}
    sweep = {key: value for key, value in (DYING | keys).items() if value is not None}
    tabulate(plan_of(tmp_path, **sweep))
    small, large = rpscore.analyse(tmp_path, threshold="extinction_time", in_="k", level=0.3)[
        "note"
    ]
    assert "left out" not in small and "left out 1 of 4 rows" in large


@pytest.mark.parametrize("name", ["noted", "vacancy_density_0"])
def test_python_can_analyse_a_parameter_that_begins_like_a_column_of_results(tmp_path, name):
    keys = {"model": "rate_equations", "start": "fixed_point", "time": 1, "mu": name}
    keys |= {"parameters": {name: [0.8, 0.9, 1.1, 1.2]}, "measure": "vacancy_density"}
    tabulate(plan_of(tmp_path, **keys))
    table = rpscore.analyse(tmp_path, threshold="vacancy_density", in_=name, level=0.25)
    assert table["threshold"].tolist() == pytest.approx([1], abs=0.01)
