import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpscore
from rpscore._files import bundled
from rpscore.config.reading import read_config
from rpscore.games.game import Reaction
from rpscore.games.rules import parse_rules
from tests.games.random_games import games
from tests.planning import first_batch, plan_of
from tests.running import examples, long
from tests.statistics import assert_close, mean_and_error, observables
from verification import exact


@examples(quick=1, full=8)
@given(games(), st.sampled_from(["periodic", "closed"]))
def test_every_kernel_follows_the_master_equation_of_a_random_game(drawn, boundary):
    game, reactions, densities = drawn
    point, count = {"L": 4, "dim": 1, "epsilon": 0.5, "time": 1.2}, len(densities)
    states, probability = exact.lattice(reactions, densities, **point, closed=boundary == "closed")
    for layout in ("scalar", "replicas", "tiles"):
        run = rpscore.simulate(
            game=game,
            densities=densities,
            **point,
            boundary=boundary,
            layout=layout,
            replicas=3072,
            streams=32,
            samples=1,
        )
        found = mean_and_error(observables(run["state"].values[:, -1], count), run)
        assert_close(found, probability @ observables(states, count), 1 / 3072)


@examples(quick=4, full=15)
@given(games())
def test_the_rate_equations_of_a_random_game_are_those_of_a_large_population(drawn):
    game, _, densities = drawn
    keys = {"game": game, "densities": densities, "start": "fixed_point", "time": 2, "samples": 1}
    expected = rpscore.simulate("rate_equations", **keys)["density"].values[0, -1]
    for model in ("well_mixed", "sde"):
        run = rpscore.simulate(model, L=300, replicas=32, **keys)
        assert_close(mean_and_error(run["density"][:, -1], run), expected, 3e-5)


def test_a_uniform_field_follows_the_rate_equations():
    keys = {
        "game": "lizard_spock",
        "densities": [0.3, 0.1, 0.2, 0.05, 0.15],
        "start": "fixed_point",
        "time": 5,
    }
    field = rpscore.simulate("drde", dim=1, D=1e-3, dt=0.01, **keys)["density"][0, -1]
    np.testing.assert_allclose(
        field, rpscore.simulate("rate_equations", **keys)["density"][0, -1], atol=1e-4
    )


@long
def test_fifteen_species_fit_in_the_lanes():
    point = {
        "game": "cycle_15",
        "L": 30,
        "epsilon": 1,
        "time": 2,
        "samples": 1,
        "replicas": 256,
        "streams": 32,
    }
    scalar, lanes = (rpscore.simulate(**point, layout=layout) for layout in ("scalar", "replicas"))
    assert_close(
        *[mean_and_error(lanes["density"][:, -1], lanes)],
        *mean_and_error(scalar["density"][:, -1], scalar),
    )


def test_may_leonard_written_out_is_the_built_in_game():
    reactions = [
        "C+A->C+0 at σ",
        "A + B → A + 0 at sigma",
        "B + C -> B + 0 at 1",
        *(f"{x} + 0 -> {x} + {x} at 0.5" for x in "CAB"),
    ]
    for model in ("lattice", "spde", "cgle", "well_mixed"):
        point = {"model": model, "L": 30, "D": 1e-3, "time": 60}
        written = first_batch(game={"species": ["A", "B", "C"], "reactions": reactions}, **point)
        assert written.identity == first_batch(mu=0.5, **point).identity
        assert (
            written.identity == first_batch(game="may_leonard_extended", mu=0.5, **point).identity
        )


@pytest.mark.parametrize(
    "text", ["A + B -> 2A at 1", "AB -> AA at 1", "A B → 2 A @ 1", "A+B->2*A@1"]
)
def test_ordinary_spellings_of_a_reaction(text):
    assert parse_rules("AB", [text]).game(float).reactions == (Reaction((1, 2), (1, 1), 1),)


@pytest.mark.parametrize(
    ("reaction", "cause"),
    [
        ("A + X -> A + 0 at 1", "unknown species 'X'"),
        ("A + B -> A at 1", "same number of sites"),
        ("A + B -> A + 0", "must end in one rate"),
        ("A + B => A + 0 at 1", "one arrow"),
        ("2A + 2B -> 2A + 0 + 0 at 1", "one, two or three sites"),
        ("A -> 0 at 1 within 2", "where a partner is drawn"),
        ("A + B -> 0 + B at 1 within 0.5", "between 1 and 50"),
        ("A -> 0 at near(X)", "unknown species 'X'"),
        ("A -> 0 at near()", "takes one species"),
        ("A -> 0 at near2(A)", "second site"),
        ("A -> 0 at near(A, x)", "cannot vary"),
        ("A + B -> A + B at 1", "changes nothing"),
        ("A + -> A + 0 at 1", "a site is missing"),
        ("A -> 0 at -1", "not negative"),
        ("A -> 0 at nan", "finite"),
        ("A -> 0 at 0,5", "decimal point"),
        ("A -> 0 at print('x')", "not a formula"),
        ("A -> 0 at death", "no value in rates"),
        ("A -> 0 at time", "cannot name a rate"),
    ],
)
def test_a_mistake_in_a_reaction_is_quoted_with_its_cause(reaction, cause):
    with pytest.raises(rpscore.ConfigError, match=f"{re.escape(repr(reaction))}.*{cause}"):
        plan_of(game={"species": ["A", "B"], "reactions": [reaction]}, L=10, epsilon=0, time=1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"model": "cgle", "game": "cycle_4"}, "May-Leonard"),
        ({"game": "lotka_volterra", "mu": 2}, "no such rate"),
        ({"game": "lotka_volterra", "rates": {"k_D": 2}}, "unknown rate 'k_D'"),
        ({"densities": [0.5, 0.5, 0.5]}, "add up to 1.5"),
    ],
)
def test_what_a_model_or_game_cannot_do_is_refused_up_front(keys, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        plan_of(L=10, D=1e-3, time=1, **keys)


def example(name, **smaller):
    """Simulate and measure a bundled example, with some keys changed to make it `smaller`."""
    sweep = read_config(bundled("config", "examples", f"{name}.yaml"))["sweeps"][name]
    return rpscore.measure(rpscore.simulate(**sweep | smaller), *sweep["measure"])


def test_the_weakest_species_most_often_survives():
    found = example("weakest", L=300, replicas=200)
    assert found["survivor_count"] == 1
    assert found["survival_probability_A_low"] > 0.5


@long
def test_five_species_form_spirals():
    found = example("five_species", model="lattice", L=300, D=2e-5, time=1200)
    assert 2 <= found["spiral_count"] <= 2 / found["wavelength"] ** 2
    assert found["frequency"] > 0


def test_the_toxin_game_has_no_cycle_for_the_wave_measurements():
    found = example(
        "toxin",
        rates={"toxin": 0.6, "death": 0.25},
        L=30,
        time=20,
        replicas=16,
        measure=["species_density"],
    )
    assert 0 < found["species_density"].sum() < 1
    (sweep,) = read_config(bundled("config", "examples", "toxin.yaml"))["sweeps"].values()
    run = rpscore.simulate(
        game=sweep["game"], rates={"toxin": 0.6, "death": 0.25}, L=30, epsilon=0, time=20, frames=10
    )
    waves = rpscore.measure(run, "wavelength", "spiral_count")
    assert np.isnan(waves["wavelength"]) and np.isnan(waves["spiral_count"])
    assert "do not form a cycle" in waves["note"].item()
