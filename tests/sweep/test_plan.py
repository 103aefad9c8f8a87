import subprocess
import sys

import numpy as np
import pytest

import rpscore
from rpscore.sweep.plan import Plan
from tests.planning import plan_of
from tests.running import tables, tabulate

BASE = {
    "L": [10, 12],
    "D": [1e-3, 2e-3],
    "time": 60,
    "replicas": 512,
    "measure": ["extinction_probability"],
}


@pytest.mark.parametrize(
    ("edit", "simulations", "rows"),
    [
        ({}, 0, 4),
        ({"L": ["12.0", 10], "D": [0.002, "1E-3"], "mu": 1.0}, 0, 4),
        ({"L": [10]}, 0, 2),
        ({"L": [10, 12, 14]}, 2, 6),
        ({"replicas": 1024}, 4, 4),
        ({"replicas": 100}, 0, 4),
        ({"measure": ["extinction_probability", "extinction_time"]}, 0, 4),
        ({"mu": [1, 2]}, 4, 8),
        ({"time": 70}, 4, 4),
    ],
    ids=str,
)
def test_an_edit_simulates_only_what_is_new(tmp_path, edit, simulations, rows):
    assert tabulate(plan_of(tmp_path / "edited", **BASE)) == 4
    assert tabulate(plan_of(tmp_path / "edited", **BASE | edit)) == simulations
    assert len(list(tmp_path.glob("edited/runs/*"))) == 4 + simulations
    assert len(rpscore.open_results(tmp_path / "edited").tables["s"]) == rows
    tabulate(plan_of(tmp_path / "fresh", {"job_seconds": 1e-9}, **BASE | edit))
    assert tables(tmp_path / "edited") == tables(tmp_path / "fresh")


def test_more_independent_replicas_add_batches_and_keep_the_first(tmp_path):
    keys = {"model": "well_mixed", "L": 5, "time": 3, "measure": "vacancy_density"}
    assert [tabulate(plan_of(tmp_path, **keys, replicas=n)) for n in (10, 16, 40)] == [1, 0, 2]
    stored = [rpscore.open_results(tmp_path).run("s", batch)["density"] for batch in range(3)]
    np.testing.assert_array_equal(
        np.concatenate(stored), rpscore.simulate(**keys, replicas=40)["density"]
    )


def test_renaming_a_sweep_or_sharing_its_points_simulates_nothing(tmp_path):
    tabulate(plan_of(tmp_path, **BASE))
    assert (
        tabulate(
            Plan({"results": str(tmp_path), "sweeps": {"renamed": BASE, "part": BASE | {"L": 10}}})
        )
        == 0
    )
    assert set(tables(tmp_path)) == {"renamed.csv", "part.csv"}
    assert (
        tabulate(
            Plan({"results": str(tmp_path), "seed": 1, "sweeps": {"other": BASE}}, "another config")
        )
        == 4
    )
    assert set(tables(tmp_path)) == {"renamed.csv", "part.csv", "other.csv"}


def test_cheap_points_share_jobs_and_a_new_point_disturbs_one():
    def jobs(extra):
        return set(
            plan_of(
                top={"job_seconds": 2},
                **BASE | {"mu": [*np.linspace(1, 2, 300), *extra], "L": 10, "D": 1e-3},
            ).jobs
        )

    assert 1 < len(jobs([])) < 30
    assert len(jobs([]) - jobs([3])) == 1


def test_a_sweep_of_several_models_is_one_dataset_and_one_table(tmp_path):
    keys = {"D": 2e-4, "epsilon": [1, 2], "time": 40, "replicas": 3}
    names = [
        "vacancy_density",
        "correlation_length",
        "correlation_function",
        "species_density",
        "survivor_sets",
    ]
    tabulate(plan_of(tmp_path, model=["lattice", "spde", "well_mixed"], measure=names, **keys))
    results = rpscore.open_results(tmp_path)
    sweep, table = results.sweeps["s"], results.tables["s"]
    assert sweep["correlation_function"].dims == ("model", "epsilon", "r_index")
    assert sweep["L"].values.tolist() == [50, 71]
    assert sweep["epsilon_used"].values.tolist() == table["epsilon"][:2].tolist() == [1, 2.0164]
    assert table["correlation_length"].isna().tolist() == (table["model"] == "well_mixed").tolist()
    assert "makes no sense for well_mixed" in table["note"].iloc[-1]
    np.testing.assert_allclose(
        table[["vacancy_density", *(f"species_density_{s}" for s in "ABC")]].sum(axis=1), 1
    )
    assert results.tables["s_survivor_sets"].groupby(["model", "L"])[
        "share"
    ].sum().tolist() == pytest.approx([1] * 4)
    for model in ("lattice", "spde"):
        direct = rpscore.measure(rpscore.simulate(model, **keys | {"epsilon": 2}), *names[:2])
        for name in ("vacancy_density", "correlation_length", "correlation_length_high"):
            assert direct[name] == pytest.approx(sweep[name].sel(model=model, epsilon=2).item())
    assert results.run("s", model="lattice", epsilon=2)["state"].shape == (3, 1, 71, 71)


def test_the_critical_mobility_gets_a_table_with_the_half_way_points(tmp_path):
    keys = {
        "L": [12, 24],
        "D": [1e-5, 1e-4, 1e-3, 1e-2],
        "mu": [0.5, 1],
        "time": "N",
        "replicas": 1024,
    }
    tabulate(plan_of(tmp_path, measure="critical_mobility", **keys))
    table = rpscore.open_results(tmp_path).tables["s_critical_mobility"]
    assert table["mu"].tolist() == [0.5, 1]
    assert (
        (table["D50_L24"] < table["D90_L24"]) & (table["D50_L24"] < table["critical_mobility"])
    ).all()
    assert (table["critical_mobility_low"] < table["critical_mobility"]).all()


def test_listed_points_of_one_size_and_mobility_get_a_critical_mobility_each(tmp_path):
    keys = {"points": [{"time": 2}, {"time": 9}], "L": [4, 6], "D": [0.01, 0.1]}
    tabulate(plan_of(tmp_path, measure="critical_mobility", **keys))
    assert len(rpscore.open_results(tmp_path).tables["s_critical_mobility"]) == 2


def test_planning_loads_neither_numba_nor_pandas(tmp_path):
    """Each command plans twice, and would pay for these imports both times."""
    script = (
        "import sys; from rpscore.sweep.plan import Plan;"
        "from rpscore.bookkeeping.completion import Completion;"
        "sweep = {'L': 20, 'epsilon': 1, 'time': 5, 'replicas': 600, 'measure': 'species_density'};"
        "Completion(Plan({'sweeps': {'s': sweep}})).job_table();"
        "print([name for name in ('numba', 'pandas') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"[]"


@pytest.mark.parametrize("name", ["batch", "sweep", "replica", "self"])
def test_a_rate_with_a_name_that_the_results_use_can_be_given_but_not_swept(tmp_path, name):
    keys = {"model": "rate_equations", "time": 1, "densities": [1], "measure": "vacancy_density"}
    keys["game"] = {"species": ["A"], "reactions": [f"A -> 0 at {name}"]}
    with pytest.raises(rpscore.ConfigError, match="cannot be swept"):
        plan_of(**keys, rates={name: [1, 2]})
    tabulate(plan_of(tmp_path, **keys, rates={name: 2}))
    results = rpscore.open_results(tmp_path)
    assert results.tables["s"][name].tolist() == [2]
    assert results.samples["s"]["vacancy_density"].item() == pytest.approx(1 - np.exp(-2), 1e-3)
    assert results.run("s").sizes["replica"] == 1


def test_a_swept_rate_called_runs_keeps_its_table_and_gets_a_warning(tmp_path):
    keys = {"model": "rate_equations", "time": 1, "densities": [1], "measure": "vacancy_density"}
    keys["game"] = {"species": ["A"], "reactions": ["A -> 0 at runs"]}
    with pytest.warns(UserWarning, match="only its table"):
        tabulate(plan_of(tmp_path, **keys, rates={"runs": [1, 2]}))
    table = rpscore.open_results(tmp_path).tables["s"]
    assert table["vacancy_density"].values == pytest.approx(1 - np.exp(-table["runs"]), 1e-3)
