"""Formulas, parameters, listed points, and swept games and starts."""

import re

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure

import rpscore
from rpscore.plots.sweep_figures import sweep_figures
from rpscore.sweep.plan import Plan
from tests.planning import first_batch, plan_of
from tests.running import ROOT, tabulate

POINT = {"L": 10, "epsilon": 0.5, "time": 5}
PAGES = "".join((ROOT / f"docs/how_to/{page}.md").read_text() for page in ("sweeps", "games"))
RECIPES = re.findall(r"(?ms)^```yaml\n(.*?)^```", PAGES)


def cycle(*rates):
    """Return the cyclic Lotka-Volterra game with these three rates."""
    reactions = ("A + B -> 2A", "B + C -> 2B", "C + A -> 2C")
    return {
        "species": list("ABC"),
        "reactions": [f"{r} at {k}" for r, k in zip(reactions, rates, strict=True)],
    }


@pytest.mark.parametrize(
    ("formulas", "typed"),
    [
        ({"parameters": {"M": 1e-3}, "epsilon": "2 * M * N"}, {"epsilon": 0.2}),
        ({"parameters": {"x": -3}, "epsilon": None, "D": "10^x"}, {"epsilon": 0.2}),
        ({"time": "60 / (mu + sigma + ε)"}, {"time": 24}),
        ({"parameters": {"N": 100}, "L": "sqrt(N)", "time": "2N"}, {"time": 200}),
        ({"mu": "sigma / 3", "replicas": "4 * L"}, {"mu": 1 / 3, "replicas": 40}),
        (
            {"parameters": {"lambda": 0.7}, "game": cycle("lambda", "1 - lambda", "1/3")},
            {"game": cycle(0.7, 0.3, 1 / 3)},
        ),
        ({"parameters": {"h": 0.1}, "densities": ["(1 - h) / 3"] * 3}, {"densities": [0.3] * 3}),
        ({"start": "equal"}, {"densities": [1 / 3] * 3}),
        (
            {"game": cycle("N", "x", "watch"), "rates": {"N": 2, "x": 3, "watch": 1}, "time": "N"},
            {"game": cycle(2, 3, 1), "time": 100},
        ),
        (
            {
                "model": "drde",
                "game": cycle("resolution", "points", 1),
                "rates": {"resolution": 2, "points": 3},
            },
            {"model": "drde", "game": cycle(2, 3, 1)},
        ),
        ({"points": [{"l": 10, "rates": {"mu": 2}}], "L": None}, {"mu": 2}),
    ],
)
def test_a_formula_and_its_value_share_their_runs(formulas, typed):
    keys = {name: value for name, value in (POINT | formulas).items() if value is not None}
    assert first_batch(**keys).identity == first_batch(**POINT | typed).identity


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"parameters": {"a": "b", "b": "2 * a"}}, "cycle, a -> b -> a"),
        ({"L": "10 * epsilon", "epsilon": "N"}, "cycle, L -> epsilon -> L"),
        ({"mu": "2 * q"}, r"mu: '2 \* q': unknown name 'q'"),
        ({"parameters": {"p": [0.5, 2]}, "mu": "1 - p"}, r"mu: .*not be negative.*\(at p=2\)"),
        (
            {"parameters": {"p": [0, 1]}, "game": cycle(1, 1, "1 / p")},
            r"'C \+ A -> 2C at 1 / p'.*finite.*\(at p=0\)",
        ),
        (
            {"parameters": {"p": [0.5, 2]}, "densities": {"A": "1 - p"}},
            r"densities: A: .*\(at p=2\)",
        ),
        ({"sigma": "9^9^9^9"}, "sigma: must be a finite number"),
        ({"L": "100 / 3"}, "L: must be a whole number"),
        ({"mu": "grid"}, "grid, which has no number here"),
        ({"parameters": {"L": 3}}, "cannot name a parameter"),
        ({"parameters": {"r": 3}, "measure": "correlation_function"}, "cannot name a parameter"),
        ({"parameters": {"mu": 3}, "mu": 1}, "given as a rate too"),
        ({"parameters": {f"a{k}": f"a{k + 1}" for k in range(900)}}, "depend on one another"),
        (
            {"points": [{"replicates": 3}]},
            "points: unknown key 'replicates'. Did you mean 'replicas'",
        ),
        ({"points": [{"L": 3}, {"L": 1}]}, "points: point 2: L: must be at least 2"),
        ({"points": [{"L": 3}], "L": [4, 5]}, "L: it is a list, and is given in points too"),
        ({"points": [{"p": 0.5}, {"p": 2}], "mu": "1 - p"}, r"\(at p=2\)"),
        ({"game": ["cycle_4", "cycle_4"]}, "listed twice"),
        ({"start": "equal", "densities": [0.1] * 3}, "sets the densities already"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_with_its_key_and_point(keys, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        plan_of(**POINT | keys)


def results_of(folder, recipe, **changes):
    """Run the sweep `recipe` with some keys changed, draw its figures, and return its results."""
    ((name, sweep),) = next(
        sweeps for text in RECIPES if recipe in (sweeps := yaml.safe_load(text)["sweeps"])
    ).items()
    tabulate(Plan({"results": str(folder), "sweeps": {name: sweep | changes}}))
    results = rpscore.open_results(folder)
    for figure in sweep_figures(results, name):
        figure.content.draw_without_rendering()
    return results


def test_one_sweep_scans_p_and_one_minus_p(tmp_path):
    results = results_of(
        tmp_path, "linked", model="rate_equations", time=4000, samples=4000, replicas=1
    )
    sweep = results.sweeps["linked"]
    assert sweep["species_density"].dims == ("p", "species")
    assert results.tables["linked"]["M"].eq(1e-4).all()
    for p in sweep["p"].values:
        mean = results.runs("linked", p=p)["density"].mean(("replica", "time"))
        np.testing.assert_allclose(mean, np.array([1 - p, 1 / 3, p]) * 3 / 4, atol=0.005)


def test_one_sweep_gives_extinction_over_the_simplex(tmp_path):
    results = results_of(tmp_path, "basins", replicas=512, time=100)
    table = results.tables["basins"]
    np.testing.assert_allclose(table["start_density_B"], table["b"])
    lost, commonest = table["extinction_probability"], table[["a", "b", "c"]].max(axis=1)
    in_a_corner, round_the_centre = lost[commonest == 6 / 8], lost[commonest == 3 / 8]
    assert len(table) == 21 and in_a_corner.min() > 0.5 > 0.2 > round_the_centre.max()


def test_listed_points_are_crossed_with_lists_and_drawn_against_their_columns(tmp_path):
    results = results_of(tmp_path, "sizes")
    table, sweep = results.tables["sizes"], results.sweeps["sizes"]
    assert table[["L", "D", "replicas"]].values.tolist() == [
        [20, 1e-4, 512],
        [20, 1e-3, 512],
        [40, 1e-4, 64],
        [40, 1e-3, 64],
    ]
    assert (
        sweep["L"].dims == ("point",) and results.runs("sizes", L=40, D=1e-3).sizes["replica"] == 64
    )
    ax = rpscore.plot_sweep(sweep, "extinction_probability", x="L", ax=Figure().subplots())
    assert ax.lines[0].get_xdata().tolist() == [20, 40]


def test_a_mesh_on_the_simplex_from_a_file(tmp_path):
    mesh = [(a / 5, b / 5) for a in range(1, 5) for b in range(1, 5 - a)]
    (tmp_path / "mesh.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in mesh))
    keys = {
        "parameters": {},
        "points": str(tmp_path / "mesh.csv"),
        "densities": ["a", "b", "1 - a - b"],
    }
    table = results_of(tmp_path, "basins", time=1, **keys).tables["basins"]
    assert list(zip(table["start_density_A"], table["start_density_B"], strict=True)) == mesh


def test_games_and_starts_can_be_swept(tmp_path):
    results = results_of(tmp_path, "compared", time=1)
    sweep = results.sweeps["compared"]
    assert sweep["game"].values.tolist() == ["lotka_volterra", "uneven", "removal"]
    assert sweep["start"].values.tolist() == ["equal", "stripes"]
    assert (
        "A + B -> A + 0 at 0.5"
        in results.runs("compared", game="removal", start="stripes").attrs["game"]["reactions"]
    )
    table = results_of(tmp_path, "compared", time=1, game=["cycle_3", "cycle_4"], rates={}).tables[
        "compared"
    ]
    assert table["species_density_D"].isna().tolist() == [True, True, False, False]


def test_the_critical_mobility_of_a_sweep_over_the_users_own_m(tmp_path):
    keys = {"L": [6, 8], "time": 9, "replicas": 8, "measure": "critical_mobility"}
    tabulate(plan_of(tmp_path, parameters={"M": [1e-3, 1e-2]}, epsilon="2 * M * N", **keys))
    assert len(rpscore.open_results(tmp_path).tables["s_critical_mobility"]) == 1


def test_cyclic_reactions_are_those_written_out():
    cyclic = ["A + B -> A + 0 at k_A * exp(-near(B) - near2(A, 2))", "A + 0 -> A + A at 1"]
    written = [
        f"{x} + {y} -> {x} + 0 at k_{x} * exp(-near({y}) - near2({x}, 2))"
        for x, y in ("AB", "BC", "CA")
    ]
    written += [f"{x} + 0 -> {x} + {x} at 1" for x in "ABC"]
    keys = {"L": 9, "epsilon": 0, "time": 1, "rates": {"k_A": 1, "k_B": 2, "k_C": 3}}
    games = (
        {"cyclic": cyclic, "reactions": ["A -> 0 at 1"]},
        {"reactions": [*written, "A -> 0 at 1"]},
    )
    short, long = (plan_of(game={"species": list("ABC")} | game, **keys).runs for game in games)
    assert list(short) == list(long)


def test_a_mesh_covers_the_inside_of_the_simplex():
    keys = {"densities": ["a", "b", "c"], "L": 9, "epsilon": 0, "time": 1}
    rows = plan_of(points={"simplex": ["a", "b", "c"], "steps": 5}, **keys).sweeps["s"].rows
    found = {"".join(str(round(5 * row.parameters[name])) for name in "abc") for row in rows}
    assert found == {"113", "131", "311", "122", "212", "221"}
    for mesh, cause in ({"steps": 2}, "steps"), ({"steps": 5000}, "100,000 points"), ({}, "a mesh"):
        with pytest.raises(rpscore.ConfigError, match=cause):
            plan_of(points={"simplex": ["a", "b", "c"]} | mesh, **keys)
