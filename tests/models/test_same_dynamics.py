"""One system gives one answer, whichever model runs it and however its space is described."""

import networkx as nx
import numpy as np
import pytest

import rpscore
from tests.models.passes import assert_both_kernels_agree, largest_batch_group
from tests.running import long_except
from tests.statistics import assert_close, mean_and_error

INVASION = {"game": {"species": ["A"], "reactions": ["A + 0 -> A + A at 1"]}, "epsilon": 0}


def test_a_ring_that_is_given_a_shape_is_still_a_ring():
    """Each of the two ends advances at the rate 1/2."""
    keys = {"graph": nx.cycle_graph(400), "shape": [20, 20], "start": "single", "time": 100}
    run = rpscore.simulate(**INVASION, **keys, replicas=64, layout="scalar")
    assert_close(mean_and_error(run["density"][:, -1, 0], run), 101 / 400)


@pytest.mark.parametrize("layout", long_except(["scalar", "points"], "scalar"))
@pytest.mark.parametrize(
    "graph",
    [nx.circulant_graph(36, range(1, 5)), nx.star_graph(35), nx.gnm_random_graph(36, 30, seed=1)],
    ids=["degree 8", "star", "lone nodes"],
)
def test_a_shape_changes_no_rate_on_a_graph(graph, layout):
    reactions = ["A + 0 -> 2A at 2", "A -> 0 at near(A)", "0 + A + A -> 3A at 1"]
    keys = {"game": {"species": ["A"], "reactions": reactions}, "densities": [0.4], "epsilon": 0}
    keys |= {"graph": graph, "time": 1.5, "replicas": 512, "layout": layout, "streams": 32}

    def density(**more):
        run = rpscore.simulate(**keys, **more, samples=1)
        return mean_and_error(run["density"][:, -1, 0], run)

    assert_close(density(shape=[6, 6]), *density())


def test_a_single_individual_on_a_graph_says_which_node_it_took():
    star = [("a", "hub"), ("b", "hub"), ("x", "hub"), ("y", "hub")]
    with pytest.warns(UserWarning, match="took node hub, which has 4 neighbours"):
        run = rpscore.simulate(**INVASION, graph=star, start="single", time=0)
    assert run["state"].values.ravel().tolist() == [0, 0, 1, 0, 0]
    assert "node hub" in rpscore.measure(run, "species_density")["note"].item()
    with pytest.warns(UserWarning, match="took node x, which has 1 neighbour"):
        removed = np.array([0, 0, 1, 0, 0])
        run = rpscore.simulate(**INVASION, graph=star, removed=removed, start="single", time=0)
    assert run["state"].values.ravel().tolist() == [0, 0, 0, 1, 0]


STILL = ["A + B -> A + A at 1", "B + A -> B + B at 1"]
SWAPS = ["A + B -> B + A at 16", "B + A -> A + B at 16"]


@pytest.mark.parametrize("model", ["lattice", "spde", "drde"])
@pytest.mark.parametrize(("swaps", "epsilon"), [([], 16), (SWAPS, 0)], ids=["epsilon", "swaps"])
def test_the_local_bump_is_three_diffusion_lengths_wide(model, swaps, epsilon):
    """With D = 16 sites² in a unit of time and rates of 1, that is 12 sites."""
    keys = {"game": {"species": ["A", "B"], "reactions": STILL + swaps}, "epsilon": epsilon}
    keys |= {"dim": 1, "L": 256, "grid": 256, "start": "local", "amplitude": 0.5, "time": 0}
    run = rpscore.simulate(model, **keys, densities=[0.1, 0.9], capacity=20000)
    bump = 0.5 * np.exp(-((np.arange(256) - 127.5) ** 2) / (2 * 12**2))
    expected = (0.1 + bump) / (1 + bump)  # a game without empty sites stays full
    np.testing.assert_allclose(run["field"][0, -1, 0], expected, atol=0.015)


def test_points_that_share_a_pass_each_get_their_own_bump():
    keys = {"L": 32, "epsilon": [0.2, 0.5, 0.9], "start": "local", "amplitude": 0.7, "time": 1}
    batches = largest_batch_group(**keys, layout="points")
    assert len({batch.point.start.bump_width for batch in batches}) == 3
    assert_both_kernels_agree(batches)
