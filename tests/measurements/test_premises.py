"""Every measurement, on patterns that are there and on some that are not."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import rpscore
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.estimate import part_of_note
from rpscore.models import MODELS
from tests.running import long, long_except

pytestmark = pytest.mark.xdist_group("premises")
SPIRALS = {"spiral_count", "spiral_density"}
WAVES = {"frequency", "wavelength", "wave_speed"}
LENGTHS = {"correlation_length", "correlation_length_raw"}
PATTERNS = SPIRALS | WAVES | LENGTHS | {"domain_size"}
STILL = {"sigma": 0, "epsilon": 0, "densities": [0.003] * 3}
# The keys of each case, and those of PATTERNS that it has.
CASES = {
    "spirals": ({}, PATTERNS),
    "spirals, spde": ({"model": "spde"}, PATTERNS),
    "spirals, drde": ({"model": "drde", "time": 700}, PATTERNS),
    "spirals, cgle": ({"model": "cgle", "time": 700}, PATTERNS - {"domain_size"}),
    "spirals with wide gaps": (
        {"mu": 0.03, "epsilon": 0.3, "time": 2500, "frame_interval": 50},
        PATTERNS,
    ),
    "spirals of survivors": (
        {"game": "lizard_spock", "densities": {"rock": 0.2, "lizard": 0.2, "paper": 0.2}},
        PATTERNS,
    ),
    "alliances": ({"game": "cycle_4"}, LENGTHS),
    "alliances, spde": ({"game": "cycle_4", "model": "spde"}, LENGTHS),
    "oscillating noise": (
        {"game": "lotka_volterra", "frame_interval": 2, "time": 100},
        LENGTHS | {"frequency"},
    ),
    "noise": ({"sigma": 0, "mu": 0, "densities": [0.25] * 3}, set()),
    "frozen": (STILL, LENGTHS | {"domain_size"}),
    "a single domain": ({"densities": {"B": 0.5}}, {"domain_size"}),
    "a lost species": (STILL | {"densities": [0, 0.003, 0.003]}, LENGTHS | {"domain_size"}),
    "nobody": ({"mu": 0}, set()),
}


@cache
def measured(case):
    """Simulate one of the `CASES`, and take every measurement that suits its model."""
    keys = {"L": 160, "epsilon": 2, "time": 400, "frames": 28, "frame_interval": 6} | CASES[case][0]
    run = rpscore.simulate(**keys)
    model = MODELS[run.attrs["parameters"]["model"]]
    names = [
        name for name, measurement in MEASUREMENTS.items() if not measurement.objection(model, 2)
    ]
    return rpscore.measure(run, *names)


@pytest.mark.parametrize(
    "case",
    long_except(
        CASES, "spirals", "spirals, spde", "spirals of survivors", "frozen", "a lost species"
    ),
)
def test_a_pattern_is_measured_where_it_is_and_has_a_reason_where_it_is_not(case):
    found = measured(case)
    names = [name for name in MEASUREMENTS if name in found]
    assert {name for name in PATTERNS & {*names} if np.isfinite(found[name])} == CASES[case][1]
    for name in names:
        if np.isnan(found[name]).all():
            assert "interval" not in (why := part_of_note(found["note"].item(), name)) and why
        elif name in ("vacancy_density", "species_density"):
            assert ((found[name] >= 0) & (found[name] <= 1)).all()


def test_survivors_have_the_spirals_of_three_species_and_are_named():
    found, alone = measured("spirals of survivors"), measured("spirals")
    assert found["frequency"] == pytest.approx(alone["frequency"].item(), rel=0.1)
    assert "rock + lizard + paper alone" in part_of_note(found["note"].item(), "wavelength")
    assert "of B, where B + C survived" in measured("a lost species")["note"].item()


@long
def test_two_alliances_without_mixing_have_no_spirals():
    run = rpscore.simulate(game="cycle_4", L=256, epsilon=0.1, time=400)
    found = rpscore.measure(run, "spiral_count")
    assert np.isnan(found["spiral_count"]) and "the phase is noise" in found["note"].item()


def test_replicas_that_lost_species_keep_their_spirals():
    keys = {"L": 200, "epsilon": 8, "mu": 2, "sigma": 2, "time": 1000, "boundary": "closed"}
    run = rpscore.simulate(game="lizard_spock", replicas=4, layout="tiles", **keys)
    survivors = (run["density"][:, -1] > 0).sum("species").values
    assert 3 in survivors
    for replica in np.flatnonzero(survivors == 3):
        assert rpscore.measure(run.isel(replica=replica), "spiral_count")["spiral_count"] >= 1


@pytest.mark.parametrize(("dim", "name"), [(2, "spiral_count"), (3, "filament_count")])
@pytest.mark.parametrize("seed", range(4))
def test_a_smooth_random_field_has_cores_but_no_spirals(dim, name, seed):
    noise = np.random.default_rng(seed).normal(size=(3, *[128 if dim == 2 else 40] * dim))
    smooth = gaussian_filter(noise, (0, *[2] * dim), mode="wrap")
    found = rpscore.measure(0.3 + 0.04 * smooth / smooth.std(), name, dim=dim)
    assert np.isnan(found[name]) and "the phase is noise" in found["note"].item()


def test_a_patchwork_that_stands_still_has_no_spirals():
    frame = rpscore.simulate(L=100, time=100, **STILL)["state"].values[0, 0]
    assert "frozen" in rpscore.measure([frame, frame], "spiral_count")["note"].item()


def test_a_blob_that_spreads_by_diffusion_is_no_front():
    times, x = np.arange(1, 17)[:, None], np.linspace(-0.5, 0.5, 400)
    bump = 0.1 * np.exp(-(x**2) / (4e-4 * times))
    frames = np.stack([0.2 + bump, 0.2 + 0 * bump, 0.2 + 0 * bump], 1)
    assert "steady" in rpscore.measure(frames, "front_speed", dim=1)["note"].item()
