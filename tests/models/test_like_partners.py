"""No individual is its own partner, in any stochastic model."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import rpscore
from rpscore.models.fields.finite_volume import unmixed_modes
from rpscore.spaces.space import Space
from tests.running import examples, long_except
from tests.statistics import SIGMAS, assert_close, mean_and_error
from verification.features import Case, largest_score
from verification.populations import drawn_game, largest_population_score

ANNIHILATION = {"game": {"species": ["A"], "reactions": ["A + A -> 0 + 0 at 1"]}, "densities": [1]}


def test_annihilation_takes_the_sum_of_its_waiting_times():
    run = rpscore.simulate("well_mixed", **ANNIHILATION, L=10, time=5000, replicas=4000, samples=1)
    exact = sum(100 / (n * (n - 1)) for n in range(2, 101, 2))
    assert exact == pytest.approx(68.8, abs=0.05)
    assert_close(mean_and_error(run["extinction_time"], run), exact)


@examples(quick=5, full=25)
@given(st.integers(0, 10**6))
def test_random_games_follow_their_master_equation(seed):
    assert largest_population_score(drawn_game(seed), replicas=4096) < SIGMAS


def test_that_comparison_notices_a_rate_that_is_off_by_one_individual():
    game = drawn_game(0)._replace(reactions=[((1, 1), (0, 0), 2.0)], start=(5, 1), N=8)
    assert largest_population_score(game, replicas=4096) < SIGMAS
    as_if_squared = [((1, 1), (0, 0), 2.0 * 5 / 4)]
    assert largest_population_score(game, replicas=4096, simulated=as_if_squared) > SIGMAS


@pytest.mark.parametrize(
    ("reaction", "rate"),
    [
        ("A + A -> A + 0 at 1", lambda n, N: n * (n - 1) / N),
        ("A + A + A -> A + A + 0 at 3", lambda n, N: 3 * n * (n - 1) * (n - 2) / N**2),
        ("A -> 0 at near(A)", lambda n, N: n * (n - 1) / (N - 1)),
    ],
    ids=["pair", "triple", "near"],
)
@pytest.mark.parametrize(
    "keys",
    [
        {"model": "sde", "replicas": 4096},
        {"model": "spde", "D": 0.5, "grid": 4, "replicas": 400},
        {"model": "spde", "D": 0, "grid": 4096, "L": 4096, "capacity": 100},
    ],
    ids=["sde", "mixed spde", "separate cells"],
)
def test_the_approximations_follow_the_pure_death_process(keys, reaction, rate):
    """A population of 100 falls to about 30, which n² instead of n (n - 1) would lower by 0.6."""
    counts = np.arange(101)
    rates = rate(counts, 100)
    chances = solve_ivp(
        lambda _, p: np.append(rates[1:] * p[1:], 0) - rates * p, (0, 2), counts == 90, rtol=1e-8
    ).y[:, -1]
    game = {"species": ["A"], "reactions": [reaction]}
    keys = {"dim": 1, "L": 100, "dt": 0.02} | keys
    run = rpscore.simulate(**keys, game=game, densities=[0.9], time=2, samples=1)
    is_cells = keys.get("D") == 0
    found = 100 * np.ravel(run["field"] if is_cells else run["density"][:, -1])
    # The SPDE has N for the N - 1 of `near`, which moves the mean by 0.2.
    allowance = 0.2 if "near" in reaction and keys["model"] == "spde" else 0.0
    error = found.std() / np.sqrt(len(found))
    assert abs(found.mean() - chances @ counts) < 3.5 * error + allowance


def test_the_mixed_spde_stops_annihilating_at_one_individual():
    """With n², the density would go on falling as 1 / 2t, to a quarter of an individual."""
    keys = {"dim": 1, "L": 20, "D": 0.5, "grid": 4, "time": 40, "replicas": 32, "samples": 1}
    game = {"species": ["A"], "reactions": ["A + A -> A + 0 at 2"]}
    run = rpscore.simulate("spde", game=game, densities=[1], **keys)
    assert 0.5 < 20 * run["density"][:, -1].mean() < 1.1


@pytest.mark.parametrize("layout", ["scalar", "points"])
def test_distant_partners_are_two_different_sites(layout):
    """Any two of the other three sites hold A, so B is converted at exactly the rate 1."""
    game = {"species": ["A", "B"], "reactions": ["B + A + A -> A + A + A at 1"]}
    keys = {"dim": 1, "L": 4, "epsilon": 0, "long_range": 1, "start": np.array([2, 1, 1, 1])}
    run = rpscore.simulate(
        **keys, game=game, time=1, replicas=2048, layout=layout, streams=64, samples=1
    )
    assert_close(mean_and_error(4 * run["density"][:, -1, 1], run), np.exp(-1))


@pytest.mark.parametrize("space", long_except(["ring", "graph", "closed honeycomb"], "graph"))
def test_partners_that_may_jump_follow_the_master_equation(space):
    assert largest_score(Case(space, ("three sites", "two parents"), 0, 0.6), 2048) < SIGMAS


@pytest.mark.parametrize("shape", [(64,), (16, 16), (8, 8, 8)])
def test_the_unmixed_modes_are_a_sum_over_wave_numbers(shape):
    side, D = shape[0], 1e-3
    along_an_axis = 2 * side**2 * (1 - np.cos(2 * np.pi * np.arange(side) / side))
    squares = sum(np.meshgrid(*[along_an_axis] * len(shape)))
    exact = np.sum(2 / (2 + D * squares)) - 1
    assert unmixed_modes(Space(shape), D, 2) == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize(("D", "is_off"), [(0.02, True), (2, False)])
def test_the_spde_warns_where_it_counts_an_individual_as_its_own_partner(D, is_off):
    reactions = ["A + A + A -> A + 0 + 0 at 5", "0 -> A at 0.4"]
    keys = {"game": {"species": ["A"], "reactions": reactions}, "densities": [0.3], "L": 12}
    keys |= {"time": 4, "samples": 1, "replicas": 256}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        field = rpscore.simulate("spde", **keys, D=D, grid=8)["density"][:, -1].mean()
    exact = rpscore.simulate("well_mixed", **keys)["density"][:, -1].mean()
    assert any("its own partner" in str(warning.message) for warning in caught) == is_off
    assert (abs(field / exact - 1) > 0.03) == is_off
