"""Fluctuations in time, where replicas have died, frozen or lost a species."""

import numpy as np
import pytest

import rpscore
from rpscore.measurements.estimate import part_of_note
from tests.measurements.measuring import holds, measured

FLUCTUATIONS = "density_variance", "density_histogram", "maxima_density", "density_spectrum"
FLUCTUATIONS += "oscillation_amplitude", "oscillation_frequency"


def game(species, *reactions):
    return {"species": list(species), "reactions": list(reactions)}


def note(found, name):
    return part_of_note(found["note"].item(), name)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "game": "lotka_volterra",
            "L": 50,
            "epsilon": 0,
            "long_range": 0.3,
            "time": 2000,
            "samples": 2000,
        },
        {"model": "well_mixed", "L": 10},
        {"model": "sde", "game": "lotka_volterra", "L": 8},
        {"model": "spde", "L": 16, "D": 0.01},
        {"model": "rate_equations", "game": game("A", "A -> 0 at 1")},
        {"model": "drde", "game": game("AB", "A + B -> 2A at 1"), "D": 1e-3},
        # One individual is left over, with nobody to react with.
        {"model": "well_mixed", "game": game("A", "2A -> 0 + 0 at 9"), "densities": [1], "L": 3},
        # Many are left, and none is next to another.
        {"game": game("A", "2A -> 0 + 0 at 1"), "densities": [1], "L": 12, "epsilon": 0},
        {"game": game("A", "0 -> A at near(A)", "A -> 0 at 2"), "L": 8, "epsilon": 1},
        # The members of the group that has won go on beating one another.
        {
            "game": game(
                "ABC", "A + C -> 2A at 1", "B + C -> 2B at 1", "A -> B at 1", "B -> A at 1"
            ),
            "groups": {"AB": ["A", "B"]},
            "L": 8,
            "epsilon": 1,
        },
    ],
)
def test_replicas_in_an_absorbing_state_have_no_fluctuations(keys):
    names = FLUCTUATIONS[keys.get("model") in ("drde", "rate_equations") :]
    found = measured(*names, "mean_density", **{"time": 400, "replicas": 4} | keys)
    for name in names:
        assert found[name].isnull().all() and "absorbing state" in note(found, name)
    assert found["mean_density"].notnull().all() and "absorbing" in note(found, "mean_density")


def test_the_variance_of_the_survivors_is_that_of_the_master_equation():
    """A chain that lasts is in state n with the odds left[n] * right[n] of its slowest mode."""
    N, n = 16, np.arange(1, 17)
    births, deaths = 2.5 * n * (N - n) / N, 1.0 * n
    generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
    rates, modes = np.linalg.eig(generator)
    odds = modes[:, rates.argmax()] * np.linalg.inv(modes)[rates.argmax()]
    variance = (odds @ n**2 - (odds @ n) ** 2) / N

    keys = {"game": game("A", "A + 0 -> 2A at 2.5", "A -> 0 at 1"), "L": 4, "time": 200}
    names = "density_variance", "mean_density"
    run = rpscore.simulate("well_mixed", **keys, replicas=1000, transient=10, measure=names)
    found, dead = rpscore.measure(run, *names), int((run["density"][:, -1] == 0).sum())
    assert 200 < dead < 950 and f"left out {dead} of 1000" in note(found, "density_variance")
    assert found["density_variance_A"] == pytest.approx(variance, rel=0.04)
    assert found["mean_density_A"] == pytest.approx(
        run["density"].sel(time=slice(10, None)).mean().item()
    )
    assert f"absorbing state in {dead} of 1000" in note(found, "mean_density")


@pytest.mark.parametrize(("decay", "words"), [(1, "after the loss of B"), (0.012, "dies out")])
def test_a_game_goes_on_fluctuating_after_it_has_lost_a_species(decay, words):
    flips = game("AB", "0 -> A at 0.3", "A -> 0 at 0.7", f"B -> 0 at {decay}")
    keys = {"game": flips, "densities": [0.3, 0.02], "L": 20, "time": 2000, "transient": 30}
    found = measured("density_variance", model="well_mixed", **keys, replicas=8)
    assert holds(found, "density_variance_A", 0.21) and np.isnan(found["density_variance_B"])
    assert words in found["note"].item() and "left out B in 8 of 8" in found["note"].item()


@pytest.mark.parametrize(
    "keys",
    [
        # It is often empty, and always comes back.
        {"model": "well_mixed", "game": game("A", "0 -> A at 0.01", "A -> 0 at 1"), "L": 3},
        {"game": game("A", "0 -> A at 5", "A -> 0 at 0.001"), "L": 4, "epsilon": 0, "samples": 64},
        {"game": game("AB", "A + B -> B + A at 1"), "L": 8, "epsilon": 0},
        {"model": "rate_equations", "game": game("A", "A + 0 -> 2A at 2", "A -> 0 at 1")},
    ],
)
def test_quiet_replicas_that_are_not_absorbed_count(keys):
    found = measured("density_histogram", "mean_density", **keys, time=400, replicas=8)
    assert found["density_histogram"].notnull().all()
    assert not any(words in found["note"].item() for words in ("absorbing", "left out", "loss"))


def test_a_species_that_has_filled_the_lattice_has_no_autocorrelation():
    found = measured(
        "autocorrelation",
        game=game("A", "A + 0 -> 2A at 1"),
        densities=[0.1],
        L=8,
        epsilon=1,
        time=100,
    )
    assert found["autocorrelation"].isnull().all() and "absorbing" in found["note"].item()
