"""The option `at` of the start `single`: a random site, a graph's node, or a lattice's site."""

import warnings
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import rpscore
from rpscore.models.batch_groups import BatchGroup, grouped_batches
from tests.planning import first_batch, plan_of
from tests.running import long, long_except
from tests.statistics import assert_close, mean_and_error

MORAN = {"species": ["M", "W"], "reactions": ["M + W -> 2M at r", "W + M -> 2W at 1"]}
MUTANT = {"game": MORAN, "rates": {"r": 2}}
RANDOM = {"kind": "single", "at": "random"}


def simulate(at, **keys):
    """Simulate one mutant that starts `at` this site. By default no time passes."""
    start = {"kind": "single"} | ({} if at is None else {"at": at})
    return rpscore.simulate(**MUTANT | {"time": 0, "start": start, "progress": False} | keys)


def sites_of_mutants(run):
    """Return the flat index of the one mutant in each replica's first frame."""
    is_mutant = run["state"].values[:, 0].reshape(run.sizes["replica"], -1) == 1
    assert (is_mutant.sum(1) == 1).all()
    return is_mutant.argmax(1)


def exact_takeover(graph, fitness):
    """Solve for the chance that one mutant takes over a graph, for each node that it starts at."""
    nodes = len(graph)
    equations, ends = np.zeros((2**nodes,) * 2), np.zeros(2**nodes)
    for state, (parent, child) in product(range(2**nodes), graph.to_directed().edges):
        if (state >> parent ^ state >> child) & 1:
            rate = (fitness if state >> parent & 1 else 1) / graph.degree[parent]
            equations[state, [state, state ^ 1 << child]] += rate, -rate
    equations[0, 0] = equations[-1, -1] = ends[-1] = 1
    return np.linalg.solve(equations, ends)[1 << np.arange(nodes)]


def test_the_exact_solution_has_the_known_values():
    assert exact_takeover(nx.star_graph(7), 2).mean() == pytest.approx(0.6334, abs=5e-5)
    assert exact_takeover(nx.cycle_graph(6), 2) == pytest.approx(0.5 / (1 - 2.0**-6))


@pytest.mark.parametrize(
    ("graph", "at", "layout"),
    [
        (nx.star_graph(7), "random", "replicas"),
        pytest.param(nx.star_graph(7), "random", "points", marks=long),
        pytest.param(nx.star_graph(7), "random", "scalar", marks=long),
        pytest.param(nx.star_graph(7), 0, "replicas", marks=long),
        pytest.param(nx.petersen_graph(), "random", "replicas", marks=long),
    ],
)
def test_a_mutant_takes_over_with_the_exact_chance(graph, at, layout):
    run = simulate(at, graph=graph, time=400, replicas=8192, layout=layout, streams=32, samples=1)
    final = run["density"].values[:, -1, 0]
    assert np.isin(final, [0, 1]).all()
    chances = exact_takeover(graph, 2)
    assert_close(mean_and_error(final, run), chances.mean() if at == "random" else chances[at])


@pytest.mark.parametrize(
    "layout", long_except(["points", "replicas", "wide", "tiles", "scalar"], "points")
)
def test_each_replica_draws_its_own_site_even_on_one_stream(layout):
    keys = {"L": 8, "epsilon": 0, "replicas": 640, "layout": layout, "streams": 1}
    sites = sites_of_mutants(simulate("random", **keys))
    assert chisquare(np.bincount(sites, minlength=64)).pvalue > 1e-4


def test_a_random_site_is_never_a_removed_one():
    run = simulate("random", L=4, epsilon=0, removed=0.7, replicas=256)
    removed = run["removed"].values[run["draw_of_replica"].values].reshape(256, -1)
    assert not removed[np.arange(256), sites_of_mutants(run)].any()


def test_a_points_sites_do_not_depend_on_the_points_that_share_its_pass():
    keys = {"game": MORAN, "L": 6, "epsilon": 0, "time": 1, "replicas": 32, "layout": "points"}
    starts = ["single", {"kind": "single", "at": [0, 1]}, RANDOM]
    rows = plan_of(**keys, rates={"r": [1.9, 2]}, start=starts).sweeps["s"].rows
    assert [row.start["start"] for row in rows if row.parameters["r"] == 2] == [
        "single",
        "single at (0, 1)",
        "single at random",
    ]
    (group,) = grouped_batches(row.batches[0] for row in rows)
    together = group.engine(1)
    together.advance(1)
    for index, batch in enumerate(group.batches):
        alone = BatchGroup((batch,)).engine(1)
        alone.advance(1)
        np.testing.assert_array_equal(together.frame_of(index, 32), alone.frame_of(0, 32))


@pytest.mark.parametrize(
    ("keys", "at", "site"),
    [
        ({"shape": [3, 5], "epsilon": 0}, [2, 1], 11),
        ({"L": 5, "dim": 1, "epsilon": 0}, 4, 4),
        ({"L": 2, "epsilon": 0, "removed": [[1, 0], [0, 0]]}, ["1", "0"], 2),
        ({"graph": [(10, 30), (30, 20), (20, 5)]}, "20", 2),
        ({"graph": nx.Graph([("b", "hub"), ("hub", "a")])}, "hub", 2),
        ({"graph": nx.Graph([("1", "01"), ("01", "2")])}, "1", 1),
        ({"graph": nx.grid_2d_graph(2, 3)}, (1, 0), 3),
        ({"graph": nx.path_graph(range(1, 7)), "shape": [2, 3], "epsilon": 0}, 6, 5),
        ({"graph": nx.path_graph(range(1, 7)), "shape": [2, 3], "epsilon": 0}, [0, 1], 1),
        ({"graph": nx.path_graph(["a", "random", "b", "c"])}, {"node": "random"}, 3),
    ],
)
def test_a_named_site_holds_the_individual_without_a_warning(keys, at, site):
    with warnings.catch_warnings(action="error"):
        assert sites_of_mutants(simulate(at, replicas=2, **keys)).tolist() == [site] * 2


def test_in_patches_the_individual_takes_one_place_of_its_site():
    field = simulate([1, 2], L=3, epsilon=0, capacity=4)["field"].values[0, 0, 0]
    assert field[1, 2] == field.sum() == 0.25


def test_the_word_random_draws_a_node_even_if_one_has_that_name():
    with pytest.warns(UserWarning, match="node: random"):
        run = simulate("random", graph=nx.path_graph(["a", "random", "b"]), replicas=64)
    assert set(sites_of_mutants(run)) == {0, 1, 2}


@pytest.mark.parametrize(
    ("keys", "at", "cause"),
    [
        ({"graph": nx.path_graph(3)}, 3, "no node '3'. Its nodes are: 0, 1, 2"),
        ({"L": 4, "epsilon": 0}, [1, 4], r"indices from \[0, 0\] to \[3, 3\]"),
        ({"L": 4, "epsilon": 0}, [1, -1], "no site"),
        ({"L": 4, "epsilon": 0}, [1, 1.5], "no site"),
        ({"L": 4, "epsilon": 0}, 1, "no site"),
        ({"L": 4, "epsilon": 0}, "randm", "Give `random`"),
        ({"L": 4, "epsilon": 0}, [], "`at` takes"),
        ({"L": 4, "epsilon": 0, "removed": 0.2}, [1, 1], "removed at random"),
        ({"L": 2, "epsilon": 0, "removed": [[1, 0], [0, 0]]}, [0, 0], "among the removed"),
        ({"model": "drde", "D": 1e-3}, [1, 1], "give L"),
        ({"model": "rate_equations"}, "random", "infinite population"),
    ],
)
def test_a_site_that_cannot_be_used_is_refused_with_the_cause(keys, at, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        simulate(at, **keys)


def test_without_space_the_site_changes_nothing():
    keys = MUTANT | {"model": "well_mixed", "L": 4, "time": 1}
    starts = "single", RANDOM, {"kind": "single", "at": [1, 1]}
    assert len({first_batch(**keys, start=start).identity for start in starts}) == 1


@pytest.mark.filterwarnings("ignore:.*grid")
def test_a_field_fills_the_cell_at_the_site_or_a_random_cell():
    keys = {"model": "drde", "dim": 1, "L": 10, "D": 1e-2, "grid": 30, "time": 1e-6}
    assert simulate(7, **keys)["field"].values[0, 0, 0].argmax() == 22
    cells = simulate("random", replicas=12, **keys)["field"].values[:, 0, 0].argmax(1)
    assert len(cells) == 12 and len(set(cells)) > 6


def test_a_front_from_any_site_has_the_speed_of_one_from_the_centre_or_a_reason():
    keys = {"model": "drde", "dim": 1, "L": 100, "D": 1e-5, "time": 30, "measure": "front_speed"}
    central, *others = (
        rpscore.measure(simulate(at, **keys), "front_speed", progress=False)
        for at in (None, 35, 0, 5, 99)
    )
    assert others[0]["front_speed"] == pytest.approx(central["front_speed"].item(), rel=1e-3)
    for measured in others[1:]:
        assert np.isnan(measured["front_speed"]) and "front" in measured["note"].item()
