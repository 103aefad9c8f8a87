"""Spaces and rules in the fields and without space."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import multinomial

import rpscore
from rpscore._random import GOLDEN
from rpscore.jit.random import splitmix
from rpscore.models.fields import plain_step
from tests.planning import first_batch
from tests.running import long
from tests.statistics import assert_close, mean_and_error

EVERY_FUNCTION = (
    "where(near(A) > 0.1, tanh(near(B)), 1) + abs(cos(near2(0))) * sqrt(near(A))"
    " + round(near(B) / 9)"
    " + log(1 + near(B)^2) * sin(near(A)) + min(near(A), 0.2) * max(near(B), 0.1) * exp(-near(A))"
    " + (near(A) <= 2) * (near(A) >= 0) * (near(B) < 2) * (near(B) != 3) - (near(B) == 3)"
)
GAME = {
    "species": ["A", "B"],
    "reactions": [
        "0 + A + A -> A + A + A at 6",
        "A + B -> B + B at k",
        f"B + 0 -> 0 + 0 at {EVERY_FUNCTION}",
    ],
}
SEASONS = {
    "game": GAME,
    "densities": [0.3, 0.25],
    "schedules": {"k": {"values": [0.2, 2], "every": 0.6}},
    "time": 2,
}


def by_hand():
    """Integrate the test game's rate equations, written out by hand, and return the densities."""

    def change(time, densities):
        a, b = densities
        k, vacancy = (0.2, 2)[int(time / 0.6) % 2], 1 - a - b
        death = (
            np.tanh(b)
            + np.cos(vacancy) * a**0.5
            + np.log(1 + b**2) * np.sin(a)
            + 0.2 * max(b, 0.1) * np.exp(-a)
            + 1
        )
        return 6 * vacancy * a**2 - k * a * b, k * a * b - death * b * vacancy

    return solve_ivp(change, (0, 2), [0.3, 0.25], rtol=1e-10, atol=1e-12, max_step=0.01).y[:, -1]


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({"model": "rate_equations"}, 1e-7),
        ({"model": "drde", "D": 1e-3, "start": "fixed_point", "dt": 0.005}, 1e-4),
        ({"model": "sde", "L": 10**5}, 2e-4),
        ({"model": "well_mixed", "L": 100, "capacity": 50}, 4e-3),
    ],
    ids=lambda case: isinstance(case, dict) and case["model"],
)
def test_three_sites_near_and_schedules_follow_mass_action(keys, tolerance):
    run = rpscore.simulate(**SEASONS | keys)
    np.testing.assert_allclose(run["density"][:, -1].mean("replica"), by_hand(), atol=tolerance)


def patch_by_hand(places):
    """Return the mean densities from the master equation of one patch with a random start."""
    states = [(a, b) for a in range(places + 1) for b in range(places + 1 - a)]

    def generator(k):
        rates = np.zeros((len(states), len(states)))
        for index, (a, b) in enumerate(states):
            empty, others = places - a - b, places - 1
            near_a, near_b = a / others, max(b - 1, 0) / others
            death = (
                (np.tanh(near_b) if near_a > 0.1 else 1)
                + np.cos(1 - near_a - near_b) * near_a**0.5
                + np.log(1 + near_b**2) * np.sin(near_a)
                + min(near_a, 0.2) * max(near_b, 0.1) * np.exp(-near_a)
                + 1
            )
            for after, rate in (
                ((a + 1, b), 6 * empty * a * (a - 1) / (others * (others - 1))),
                ((a - 1, b + 1), k * a * b / others),
                ((a, b - 1), death * b * empty / others),
            ):
                if rate:
                    rates[index, states.index(after)] += rate
                    rates[index, index] -= rate
        return rates

    chances = multinomial(places, [0.3, 0.25, 0.45]).pmf(
        [(a, b, places - a - b) for a, b in states]
    )
    for k, duration in ((0.2, 0.6), (2, 0.6), (0.2, 0.6), (2, 0.2)):
        chances = chances @ expm(duration * generator(k))
    return chances @ states / places


def test_in_patches_they_follow_the_master_equation():
    reactions = [
        reaction.replace("near2(0)", "1 - near(A) - near(B)") for reaction in GAME["reactions"]
    ]
    patches = {"shape": [2000], "capacity": 12, "epsilon": 0, "replicas": 16}
    run = rpscore.simulate(**SEASONS | patches | {"game": GAME | {"reactions": reactions}})
    found = run["density"][:, -1].mean("replica")
    np.testing.assert_allclose(found, patch_by_hand(12), atol=0.006)  # four standard errors


@pytest.mark.parametrize("model", ["lattice", "well_mixed", "sde", "rate_equations", "drde"])
def test_a_schedule_that_steps_at_random_is_drawn_for_each_replica(model):
    """Decay at 0 or 2, switching at the rate 1, from 0: the mean is exp(t G) for a 2 x 2 matrix."""
    keys = {"game": {"species": ["A"], "reactions": ["A -> 0 at k"]}, "densities": [1], "time": 1}
    keys |= {"schedules": {"k": {"values": [0, 2], "rate": 1}}, "L": 8, "D": 1e-2, "grid": 4}
    run = rpscore.simulate(
        model, **keys, start="fixed_point", replicas=150, streams=150, samples=3, dt=0.01
    )
    root = 2**0.5
    exact = np.exp(-2) * (np.cosh(root) + root * np.sinh(root))
    assert_close(mean_and_error(run["density"][:, -1, 0], run), exact)
    assert run["density"][:, -1, 0].std() > 0.2


@pytest.mark.parametrize("model", ["well_mixed", "sde", "rate_equations"])
def test_pauses_change_nothing_under_a_schedule(model):
    keys = SEASONS | {"L": 10, "schedules": {"k": {"values": [0.2, 2], "rate": 5}}, "replicas": 3}
    few, many = (
        rpscore.simulate(model, **keys, samples=samples)["density"][:, -1] for samples in (1, 37)
    )
    np.testing.assert_array_equal(few, many)


def test_a_species_that_only_its_own_kind_can_make_stays_absent():
    game = {"species": ["A", "B"], "reactions": ["0 -> B at 5 * near(B)", "A -> 0 at 0.01"]}
    run = rpscore.simulate("rate_equations", game=game, densities=[0.5, 0], time=100)
    assert not run["density"].sel(species="B").any()


@pytest.mark.parametrize(
    ("shape", "boundary"),
    [
        pytest.param([40], "closed", marks=long),
        ([6, 20], "periodic"),
        pytest.param([4, 6, 10], "closed", marks=long),
    ],
    ids=str,
)
def test_the_kernel_matches_the_plain_step_with_maps_swaps_and_laws(shape, boundary):
    more = ["A + 0 -> 0 + A at 0.3", "A + B -> B + A at 0.2", "A -> 0 at soil * exp(x * near(B))"]
    batch = first_batch(
        model="spde",
        game=GAME | {"reactions": GAME["reactions"] + more},
        maps={"soil": {"uniform": [0, 1]}},
        rates={"k": "sqrt(soil)"},
        shape=shape,
        capacity=500,
        boundary=boundary,
        grid=2 * shape[-1],
        epsilon=0.1,
        dt=0.02,
        time=0.2,
        densities=[0.3, 0.3],
        start="noise",
        amplitude=0.1,
    )
    engine, equations = batch.point.engine(batch, 1), batch.point.equations()
    field, channels = engine.frame(1)[0].astype(float), len(equations.noise)
    assert field.shape[1:] == tuple(2 * side for side in shape)
    for counters in engine.seed + GOLDEN * np.arange(10 * channels, dtype=np.uint64).reshape(
        10, -1
    ):
        field = plain_step.step(field, equations, engine.spaces[0], splitmix(counters))
    engine.advance(0.2)
    np.testing.assert_allclose(engine.frame(1)[0], field, atol=2e-5)


def test_a_field_with_unequal_hopping_agrees_with_large_patches():
    moves = ["A + 0 -> 0 + A at 12", "B + 0 -> 0 + B at 1", "A + B -> B + A at 3"]
    game = {"species": ["A", "B"], "reactions": [*moves, "A + B -> A + A at 0.2"]}
    wave = np.cos(2 * np.pi * (np.arange(24) + 0.5) / 24) * np.ones((2, 1))
    start = np.array([0.3 + 0.25 * wave, 0.3 - 0.2 * np.roll(wave, 4, 1)])
    keys = {"game": game, "shape": [2, 24], "epsilon": 0, "time": 4, "start": start}
    patches = rpscore.simulate(**keys, capacity=4000, replicas=4)["field"].mean(("replica", "y"))
    field = rpscore.simulate("drde", **keys)["field"].mean(("replica", "y"))
    assert np.abs(field - start.mean(1)).max() > 0.1
    np.testing.assert_allclose(patches, field, atol=0.01)


LUCKY = {"species": ["A"], "reactions": ["A + 0 -> A + A at 4 * luck", "A -> 0 at 1"]}


def test_points_whose_maps_differ_start_from_their_own_fixed_points():
    for least in (0, 0.8):
        point = first_batch(
            game=LUCKY, L=16, epsilon=0, time=1, maps={"luck": {"uniform": [least, 1]}}
        ).point
        assert point.start.mean_densities(point.game) == pytest.approx(
            [1 - 1 / (2 + 2 * least)], abs=1e-3
        )


def test_the_grain_of_a_random_map_tells_runs_of_the_drde_apart():
    keys = {
        "model": "drde",
        "game": LUCKY,
        "D": 1e-3,
        "time": 1,
        "maps": {"luck": {"uniform": [0, 1]}},
    }
    assert first_batch(L=4, **keys).identity != first_batch(L=8, **keys).identity


def test_a_species_that_only_a_later_phase_makes_is_absent_until_then():
    game = {"species": ["A", "B"], "reactions": ["B + A -> B + B at 2", "A -> B at m"]}
    schedules = {"m": {"values": [0, 0.1], "every": 100}}
    run = rpscore.simulate(
        "rate_equations", game=game, densities=[1, 0], schedules=schedules, time=101, samples=101
    )
    B, growth = run["density"].values[0, :, 1], 0.1 * (np.exp(2.1) - 1)
    assert not B[:100].any() and B[-1] == pytest.approx(growth / (growth + 2.1), rel=1e-4)


def test_phases_with_fewer_noises_do_not_reuse_those_of_others():
    """Neutral drift: the variance of a cell of 10,000 grows as 2 a (1 - a) t / 10,000."""
    game = {"species": ["A", "B"], "reactions": ["AB -> AA at 1", "BA -> BB at 1", "A -> 0 at m"]}
    keys = {"game": game, "densities": [0.5, 0.5], "L": 6400, "D": 0, "grid": 64, "time": 10}
    run = rpscore.simulate("spde", schedules={"m": {"values": [1e-9, 0], "every": 5}}, **keys)
    assert run["field"].values[0, -1, 0].var() == pytest.approx(5e-4, rel=0.1)
