"""Measurements of the densities in time, on processes whose answers are known."""

import math

import numpy as np
import pytest

import rpscore
from tests.measurements.measuring import DECAY, holds, measured
from tests.planning import first_batch

# Each site flips on its own, so the density relaxes at the rate 1 about p = 0.3.
BIRTH_AND_DEATH = {"game": {"species": ["A"], "reactions": ["0 -> A at 0.3", "A -> 0 at 0.7"]}}
BIRTH_AND_DEATH |= {"L": 12, "D": 1e-3, "time": 1000}


@pytest.mark.parametrize("model", ["lattice", "well_mixed", "sde", "spde"])
def test_birth_and_death_has_a_binomial_variance_and_a_lorentzian_spectrum(model):
    names = "mean_density", "density_variance", "density_spectrum", "oscillation_frequency"
    grid = {"grid": 4, "dt": 0.05} if model == "spde" else {}
    run = rpscore.simulate(model, **BIRTH_AND_DEATH | grid, replicas=8, transient=20, measure=names)
    found = rpscore.measure(run, *names)
    assert holds(found, "mean_density", 0.3) and holds(found, "density_variance", 0.21)
    assert found["density_variance_A"] == pytest.approx(0.21, rel=0.08)
    # Samples have the higher frequencies folded in.
    omega, interval = found["omega"].values, float(run["time"][1])
    kept = np.exp(-interval)
    exact = 0.21 * interval * (1 - kept**2) / (1 - 2 * kept * np.cos(omega * interval) + kept**2)
    ratio = found["density_spectrum"].values[0] / exact
    for band in ((0.05, 0.5), (0.5, 2), (2, 6)):
        assert ratio[(omega > band[0]) & (omega < band[1])].mean() == pytest.approx(1, abs=0.12)
    assert np.isnan(found["oscillation_frequency"]) and "no oscillation" in found["note"].item()


def test_a_short_run_does_not_lower_the_variance():
    found = measured(
        "density_variance",
        model="well_mixed",
        **BIRTH_AND_DEATH | {"time": 60},
        replicas=1500,
        transient=5,
    )
    assert found["density_variance_A"] == pytest.approx(0.21, rel=0.025)  # uncorrected, 3.6% less


@pytest.mark.parametrize(
    ("keys", "omega", "amplitude"),
    [
        ({"game": "lotka_volterra", "densities": [0.3333, 0.3433, 0.3234]}, 3**-0.5, 0.0115),
        # Hares breed at 1 wherever they are, as two parents with room to spare.
        (
            {
                "game": {
                    "species": ["fox", "hare"],
                    "reactions": [
                        "fox + hare -> 2fox at 2000",
                        "hare + 0 -> 2hare at 1",
                        "fox -> 0 at 0.25",
                    ],
                },
                "densities": [5e-4, 1.3e-4],
            },
            0.5,
            None,
        ),
    ],
)
def test_small_lotka_volterra_oscillations(keys, omega, amplitude):
    found = measured(
        "oscillation_frequency", "oscillation_amplitude", model="rate_equations", time=200, **keys
    )
    assert found["oscillation_frequency"] == pytest.approx(omega, rel=0.003)
    assert amplitude is None or found["oscillation_amplitude"] == pytest.approx(amplitude, rel=0.01)


def test_a_finite_population_oscillates_at_the_same_frequency():
    keys = {"game": "lotka_volterra", "L": 200, "time": 150, "replicas": 4}
    found = measured("oscillation_frequency", model="well_mixed", **keys)
    assert found["oscillation_frequency"] == pytest.approx(3**-0.5, rel=0.02)


def test_a_drift_is_no_oscillation_and_is_noted():
    names = "mean_density", "oscillation_amplitude", "oscillation_frequency", "density_variance"
    found = measured(*names, model="rate_equations", **DECAY, time=2, transient=1)
    assert found["mean_density_A"] == pytest.approx(np.exp(-1) - np.exp(-2), rel=2e-3)
    assert np.isnan([found[name].item() for name in names[1:]]).all()
    assert "still drift" in found["note"].item() and "infinite population" in found["note"].item()


def test_frequency_points_to_the_one_that_suits_any_game():
    found = measured("frequency", model="rate_equations", **DECAY, time=2)
    assert "`oscillation_frequency`" in found["note"].item()


@pytest.mark.parametrize("model", ["lattice", "drde"])
def test_the_series_is_on_even_and_on_logarithmic_times(model):
    found = measured(
        "density_series", model=model, **DECAY | {"epsilon": 1}, L=40, time=100, replicas=8, dt=0.01
    )
    times = found["t"].values
    assert np.isin([0, 0.1, 1, 100], times.round(9)).all() and np.diff(times).max() < 0.4
    np.testing.assert_allclose(found["density_series"][0], np.exp(-times), atol=0.02)


@pytest.mark.parametrize(("model", "L"), [("well_mixed", 2), ("lattice", 10)])
def test_the_survival_curve_of_individuals_that_decay(model, L):
    found = measured(
        "survival_curve", model=model, **DECAY, L=L, time=1e6, replicas=2000, layout="scalar"
    )
    times = found["elapsed"].values
    assert 8 < times[-1] < 32
    np.testing.assert_allclose(
        found["survival_curve"], 1 - (1 - np.exp(-times)) ** L**2, atol=0.035
    )


@pytest.mark.parametrize(("replicas", "layout"), [(300, "scalar"), (2, "auto"), (2000, "auto")])
def test_twins_differ_at_one_site_until_it_decays_in_both(replicas, layout):
    game = {"species": ["A", "B"], "reactions": ["A -> 0 at 1", "B -> 0 at 1"]}
    keys = {
        "game": game,
        "densities": [1, 0],
        "L": 6,
        "epsilon": 3,
        "time": 2,
        "samples": 4,
        "streams": 200,
    }
    run = rpscore.simulate(**keys, replicas=replicas, layout=layout, measure="hamming_distance")
    differing = (36 * run["twin_distance"]).round()
    assert (differing[:, 0] == 1).all() and differing.max() == 1
    found = rpscore.measure(run, "hamming_distance")
    assert replicas == 2 or holds(found, "hamming_distance", np.exp(-found["t"]) / 36)


def test_twins_of_a_chaotic_game_part_alike_in_lanes_and_alone(monkeypatch):
    keys = {"L": 24, "epsilon": 2, "time": 60, "replicas": 4, "measure": "hamming_distance"}
    monkeypatch.setattr("rpscore.models.lattice.timings.lanes_beat_scalar", lambda _: True)
    in_lanes = rpscore.simulate(**keys)
    monkeypatch.setattr("rpscore.models.lattice.timings.lanes_beat_scalar", lambda _: False)
    np.testing.assert_array_equal(
        in_lanes["twin_distance"], rpscore.simulate(**keys)["twin_distance"]
    )
    assert in_lanes["twin_distance"][:, -1].max() > 0.1  # far more than the one site


def test_fluctuations_are_never_measured_on_tiles():
    keys = {"L": 256, "epsilon": 2, "time": 20}
    assert first_batch(**keys, measure="mean_density").point.layout == "tiles"
    for name in (
        "density_variance",
        "density_spectrum",
        "oscillation_amplitude",
        "hamming_distance",
    ):
        assert first_batch(**keys, measure=name).point.layout != "tiles"
        with pytest.raises(rpscore.ConfigError, match="layout: tiles"):
            first_batch(**keys, measure=name, layout="tiles")
    found = rpscore.measure(rpscore.simulate(**keys), "density_variance")
    assert found["density_variance"].isnull().all() and "tiles" in found["note"].item()


def test_the_histogram_and_the_maxima_of_independent_flips():
    """Ten coins give the binomial distribution, and one in three independent samples is a peak."""
    coins = {"species": ["A"], "reactions": ["A -> 0 at 1", "0 -> A at 1"]}
    keys = {"game": coins, "densities": [0.5], "dim": 1, "time": 4000, "samples": 800}
    few = rpscore.simulate("well_mixed", L=10, replicas=40, **keys)
    histogram = rpscore.measure(few, "density_histogram")["density_histogram"].values.ravel() / 100
    binomial = [math.comb(10, k) / 1024 for k in range(10)]
    np.testing.assert_allclose(histogram[::10], binomial, atol=0.015)
    many = rpscore.simulate("sde", L=10**8, replicas=40, **keys)
    maxima = rpscore.measure(many, "maxima_density")["maxima_density_A"]
    assert 5 * float(maxima) == pytest.approx(1 / 3, abs=0.01)
