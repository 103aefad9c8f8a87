"""A species' own rates in the bundled games, and the names `degree` and `degree2`."""

import networkx as nx
import numpy as np
import pytest

import rpscore
from tests.planning import first_batch, plan_of
from tests.running import long
from tests.statistics import assert_close, mean_and_error

SMALL = {"L": 8, "epsilon": 1, "time": 1}


def identities(**keys):
    """Return the identity of the first run of each grid point of a small sweep."""
    return [row.batches[0].identity for row in plan_of(**SMALL | keys).sweeps["s"].rows]


def test_a_species_own_rate_is_that_of_the_reactions_in_which_it_acts():
    cyclic = ["A + B -> A + 0 at s_A", "A + 0 -> 2A at m_A"]
    rates = {"s_A": [0.5, 0.7], "s_B": 3, "s_C": 3, "m_A": 1, "m_B": 2, "m_C": 1}
    written_out = identities(game={"species": list("ABC"), "cyclic": cyclic}, rates=rates)
    assert identities(rates={"sigma_A": [0.5, 0.7], "μ_B": 2}, sigma=3) == written_out
    listed = [{"sigma_A": 0.5}, {"rates": {"sigma_A": 0.7}}, {"mu_B": 1}]
    expected = [*written_out, *identities(sigma=3)]
    assert identities(points=listed, rates={"mu_B": 2}, sigma=3) == expected


def test_every_bundled_game_with_sigma_has_it_for_each_species():
    game = first_batch(game="lizard_spock", rates={"sigma_spock": 0.25}, **SMALL).point.game
    slow = [game.describe(reaction) for reaction in game.reactions if reaction.rate < 1]
    assert slow == [f"spock + {prey} -> spock + 0 at 0.25" for prey in ("rock", "scissors")]
    with pytest.raises(rpscore.ConfigError, match=r"unknown rate 'sigma_D'.*'sigma_A'"):
        plan_of(rates={"sigma_D": 1}, **SMALL)


def test_an_own_rate_may_be_a_schedule():
    pulse = {"values": [1, 0.2], "at": [0.5]}
    by_name = identities(schedules={"k": pulse}, rates={"sigma_A": "k"})
    assert identities(schedules={"sigma_A": pulse}) == by_name != identities()


def test_a_name_like_sigma_a_that_a_config_uses_for_something_else_keeps_that_meaning():
    doubled = identities(sigma=1.4)
    assert identities(parameters={"sigma_A": 0.7}, sigma="2 * sigma_A") == doubled
    assert identities(points=[{"sigma_A": 0.7}], sigma="2 * sigma_A") == doubled
    assert identities(points=[{"sigma_A": 0.7, "sigma": "2 * sigma_A"}]) == doubled
    with pytest.warns(UserWarning, match="sigma_A does not set.*move it to `rates`"):
        assert identities(parameters={"sigma_A": 0.7}) == identities()
    other = {"species": ["A"], "reactions": ["A -> 0 at sigma_A"]}
    with pytest.warns(UserWarning, match="a rate of another game"):
        assert identities(game=["may_leonard", other], rates={"sigma_A": 2})[0] == identities()[0]


def decay_at(rate, **keys):
    """Return the identities of a sweep in which one species dies at this rate."""
    game = {"species": ["A"], "reactions": [f"A -> 0 at {rate}"]}
    return identities(game=game, densities=[1], **keys)


def test_degree_is_a_number_on_a_lattice_unless_the_config_has_that_name():
    assert decay_at("0.5 * degree") == decay_at(2)
    assert decay_at("degree", neighbours="moore") == decay_at(8, neighbours="moore")
    assert decay_at("degree", capacity=6) == decay_at(5, capacity=6)
    assert decay_at("degree + degree2", rates={"degree": 1}, parameters={"degree2": 2}) == decay_at(
        3
    )
    assert decay_at("and + or or 0", rates={"and": 0, "or": 2}) == decay_at(1)
    assert decay_at("floor(floor / 0.1)", rates={"floor": 0.3}) == decay_at(3)
    schedule = {"values": [1, 2], "every": 0.5}
    assert decay_at("degree", schedules={"degree": schedule}) == decay_at(
        "k", schedules={"k": schedule}
    )
    with pytest.raises(rpscore.ConfigError, match=r"degree2 counts.*only one site"):
        decay_at("degree2")
    with pytest.raises(rpscore.ConfigError, match="well_mixed cannot represent `degree`"):
        decay_at("degree", model="well_mixed")


@pytest.mark.parametrize(
    ("rate", "rate_of_edge", "layout"),
    [
        ("0.7 * degree", lambda source, target: 0.7, "points"),
        pytest.param("degree2", lambda source, target: target / source, "scalar", marks=long),
        pytest.param(
            "degree^2 * near(I) + 1 / degree2",
            lambda source, target: 1 / source / target,
            "scalar",
            marks=long,
        ),
    ],
)
def test_degrees_give_each_edge_of_a_graph_its_rate(rate, rate_of_edge, layout):
    """No two sources touch, and a node that is infected stays out of it, so each decays alone."""
    graph = nx.barabasi_albert_graph(40, 2, seed=1)
    sources = set(nx.maximal_independent_set(graph, [0], seed=0))
    game = {"species": ["I", "S", "R"], "reactions": [f"I + S -> I + R at {rate}"]}
    start = np.array([1 if node in sources else 2 for node in sorted(graph)])
    run = rpscore.simulate(
        game=game, graph=graph, start=start, time=0.5, replicas=512, streams=32, progress=False
    )
    exposures = [
        sum(
            rate_of_edge(graph.degree[source], graph.degree[node])
            for source in sources & {*graph[node]}
        )
        for node in set(graph) - sources
    ]
    assert run.attrs["parameters"]["layout"] == layout
    expected = np.exp(-0.5 * np.array(exposures)).sum() / 40
    assert_close(mean_and_error(run["density"][:, -1, 1], run), expected)


@pytest.mark.parametrize(
    ("rate", "stops_at_extinction"),
    [
        ("degree * near(I)", True),
        ("1 - 0.9^(degree * near(I))", True),
        ("near(I) + (degree == 3)", False),
    ],
)
def test_a_rate_with_degrees_tells_whether_a_species_can_come_back(rate, stops_at_extinction):
    game = {"species": ["S", "I"], "reactions": [f"S -> I at {rate}", "I + S -> S + S at 1"]}
    graph = nx.barabasi_albert_graph(30, 2, seed=1)
    batch = first_batch(game=game, graph=graph, time=1, measure=["extinction_probability"])
    assert batch.record.until_extinct == stops_at_extinction
