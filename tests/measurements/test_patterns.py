"""Synthetic fields whose answer is known, with the noise of a lattice."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.special import j0

import rpscore
from rpscore.measurements import phase
from tests.running import long

L = 192
Y, X = (np.indices((L, L)) + 0.5) / L
TIMES = 5.0 * np.arange(32)
OMEGA = 0.13


def densities_of(angle, species=3, depth=0.95):
    """Return smooth densities whose phase is `angle`, with the species along axis 1.

    Predators follow their prey as the angle falls.
    """
    corners = 2 * np.pi * np.arange(species).reshape(-1, *[1] * (angle.ndim - 1)) / species
    return 0.9 * (1 + depth * np.cos(angle[:, None] - corners)) / species


def sampled(densities, seed=0):
    """Draw a lattice's states from local densities, which adds the noise of single sites."""
    draws = np.random.default_rng(seed).random(densities[:, :1].shape)
    return ((draws >= densities.cumsum(1)).sum(1) + 1) % (densities.shape[1] + 1)


def rotating(angle):
    """Turn a pattern of phases into a movie that rotates at the angular frequency OMEGA."""
    return angle - OMEGA * TIMES.reshape(-1, *[1] * angle.ndim)


def four_spirals(wavelength):
    """Return the phase of four mirror images of an Archimedean spiral, which fit a torus."""
    offset = (np.minimum(X, 1 - X) - 0.251) + 1j * (np.minimum(Y, 1 - Y) - 0.253)
    return np.angle(offset) + 2 * np.pi * np.abs(offset) / wavelength


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("species", [3, 5])
def test_a_plane_wave(noisy, species):
    frames = densities_of(rotating(2 * np.pi * (3 * X + 4 * Y)), species)
    names = "wavelength", "frequency", "wave_speed", "spiral_count"
    found = rpscore.measure(sampled(frames) if noisy else frames, *names, frame_interval=5)
    assert [found[name] for name in names] == pytest.approx(
        [0.2, OMEGA, 0.2 * OMEGA / 2 / np.pi, 0], rel=0.02 if noisy else 2e-3
    )


def test_five_species_may_follow_one_another_two_steps_apart():
    frames = densities_of(rotating(four_spirals(0.125)), 5)[:, [0, 2, 4, 1, 3]]
    found = rpscore.measure(frames, "wavelength", "spiral_count", frame_interval=5)
    assert [found["wavelength"], found["spiral_count"]] == pytest.approx([0.125, 4], rel=0.03)


@pytest.mark.parametrize("width", [0.2, 0.3, 0.45])
def test_spirals_over_a_range_of_smoothing(width, monkeypatch):
    monkeypatch.setattr(phase, "SMOOTHING", width)
    frames = sampled(densities_of(rotating(four_spirals(0.2))))
    found = rpscore.measure(
        frames, "spiral_count", "wavelength", "spiral_density", frame_interval=5
    )
    assert found["spiral_count"] == 4
    assert found["wavelength"] == pytest.approx(0.2, rel=0.05)
    assert found["spiral_density"] == pytest.approx(4 * 0.2**2, rel=0.1)


def test_a_closed_boundary_is_not_wrapped():
    offset = (X - 0.4) + 1j * (Y - 0.57)
    frames = densities_of(rotating(np.angle(offset) + 2 * np.pi * np.abs(offset) / 0.15))
    found = rpscore.measure(
        frames, "spiral_count", "wavelength", frame_interval=5, boundary="closed"
    )
    assert [found["spiral_count"], found["wavelength"]] == pytest.approx([1, 0.15], rel=0.02)
    halves = np.repeat([1, 2], 50)
    assert (
        rpscore.measure(halves, "like_neighbours", dim=1, boundary="closed")["like_neighbours"]
        == 98 / 99
    )
    assert rpscore.measure(halves, "like_neighbours", dim=1)["like_neighbours"] == 98 / 100


def test_the_correlation_function_of_a_plane_wave_is_a_bessel_function():
    found = rpscore.measure(densities_of(2 * np.pi * 5 * X[None]), "correlation_function")
    expected = (0.3 * 0.95) ** 2 / 2 * j0(2 * np.pi * 5 * found["r"])
    np.testing.assert_allclose(
        found["correlation_function"], expected, atol=0.06 * expected[0].item()
    )  # shells are not circles
    np.testing.assert_allclose(
        found["correlation_function"][:12], expected[:12], atol=0.005 * expected[0].item()
    )


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_the_correlation_length_ignores_shot_noise_unless_raw(boundary):
    blurred = gaussian_filter(
        np.random.default_rng(1).normal(size=(8, 3, 400, 400)), (0, 0, 4, 4), mode="wrap"
    )
    densities = (0.3 + 0.1 * blurred / blurred.std()).clip(
        0, 1
    )  # g(r) is a Gaussian that falls to 1/e at 8 cells
    smooth = rpscore.measure(densities, "correlation_length", boundary=boundary)
    noisy = rpscore.measure(
        sampled(densities), "correlation_length", "correlation_length_raw", boundary=boundary
    )
    assert smooth["correlation_length"] == pytest.approx(8 / 400, rel=0.03)
    assert noisy["correlation_length"] == pytest.approx(8 / 400, rel=0.06)
    assert noisy["correlation_length_raw"] < 1 / 400


def test_correlations_in_time():
    found = rpscore.measure(
        densities_of(rotating(2 * np.pi * 4 * X)),
        "autocorrelation",
        "cross_correlation",
        frame_interval=5,
    )
    height, turn = (0.3 * 0.95) ** 2 / 2, OMEGA * found["lag"]
    np.testing.assert_allclose(found["autocorrelation"], height * np.cos(turn), atol=1e-6)
    np.testing.assert_allclose(
        found["cross_correlation"], height * np.cos(turn + 2 * np.pi / 3), atol=1e-6
    )


def test_filaments_straight_and_in_a_ring():
    z, y, x = (np.indices((48,) * 3) + 0.5) / 48
    straight = np.angle(np.sin(2 * np.pi * (x + 0.013)) + 1j * np.sin(2 * np.pi * (y + 0.017)))
    found = rpscore.measure(
        sampled(densities_of(straight[None])), "filament_count", "filament_length", dim=3
    )
    assert [found["filament_count"], found["filament_length"]] == pytest.approx([4, 4], rel=0.03)
    ring = np.hypot(x - 0.5, y - 0.51) - 0.3 + 1j * (z - 0.49)
    found = rpscore.measure(
        densities_of((np.angle(ring) + 15 * np.abs(ring))[None]),
        "filament_count",
        "filament_length",
        dim=3,
        boundary="closed",
    )
    assert [found["filament_count"], found["filament_length"]] == pytest.approx(
        [1, 2 * np.pi * 0.3], rel=0.05
    )


@pytest.mark.parametrize("dim", [1, 2])
def test_a_front(dim):
    radius = np.hypot(X - 0.5, Y - 0.5) if dim == 2 else np.abs(X[0] - 0.5)
    invaded = 1 / (1 + np.exp((radius - 0.05 - 2e-3 * TIMES.reshape(-1, *[1] * dim)) / 0.005))
    frames = 0.3 + (densities_of(rotating(40 * radius)) - 0.3) * invaded[:, None]
    assert rpscore.measure(frames, "front_speed", dim=dim, frame_interval=5)[
        "front_speed"
    ] == pytest.approx(2e-3, rel=0.01)


def test_counts():
    states = np.array([[[1, 1, 0, 2, 2, 3, 3, 1]], [[1, 1, 0, 0, 1, 2, 2, 2]]])
    found = rpscore.measure(
        states, "vacancy_density", "species_density", "extinction_probability",
        "survival_probability", "survivor_count", "survivor_sets", "domain_size", dim=1,
    )  # fmt: skip
    assert found["vacancy_density"] == 3 / 16
    assert found["species_density_C"] == 2 / 16
    assert found["extinction_probability"] == found["survival_probability_C"] == 0.5
    assert found["survivor_count"] == 2.5
    assert found["survivor_sets"].to_series().to_dict() == {"A + B": 0.5, "A + B + C": 0.5}
    assert found["domain_size"] == pytest.approx((1 / 3 + 1 / 2) / 2)


WAVE = densities_of(rotating(2 * np.pi * 4 * X))


@pytest.mark.parametrize(
    ("frames", "name", "reason"),
    [
        (np.random.default_rng(0).integers(0, 4, (12, 64, 64)), "spiral_count", "not correlated"),
        (np.random.default_rng(0).integers(0, 4, (12, 64, 64)), "wavelength", "not correlated"),
        (np.ones((12, 64, 64), int), "correlation_length", "extinct"),
        (np.full((12, 3, 64, 64), 0.25), "wavelength", "uniform"),
        (WAVE[:3], "frequency", "too few frames"),
        (WAVE[:10], "frequency", "fewer than 1.5 periods"),
        (WAVE[::4], "frequency", "too far apart"),
        (WAVE[[0] * 12], "frequency", "nothing oscillates"),
        (WAVE[np.random.default_rng(0).permutation(32)], "frequency", "no frequency stands out"),
        (WAVE, "front_speed", "no front"),
    ],
)
def test_what_cannot_be_measured_is_nan_with_its_reason(frames, name, reason):
    found = rpscore.measure(frames, name, frame_interval=5)
    assert np.isnan(found[name])
    assert reason in found["note"].item()


def test_frames_that_alias_a_models_waves_are_refused():
    run = rpscore.simulate("drde", D=3e-5, time=1500, frames=12, frame_interval=50)
    assert "too far apart" in rpscore.measure(run, "frequency")["note"].item()


def test_a_slice_of_a_run_can_be_measured():
    run = rpscore.simulate(L=100, epsilon=2, time=150, replicas=3, frames=4)
    whole, last = (
        rpscore.measure(selection, "spiral_count")["spiral_count"]
        for selection in (run.isel(replica=1), run.isel(replica=1, frame=-1))
    )
    assert whole == last == rpscore.measure(run["state"][1, -1], "spiral_count")["spiral_count"] > 0


@long
def test_the_limit_of_spirals_scales_with_the_rates_and_needs_a_pair_that_lasts():
    """Doubling all rates only halves the time. By hand, a pair lasts at 5.49e-4 but not 5.57e-4."""

    def limit(**keys):
        run = rpscore.simulate("drde", D=2e-4, time=100, resolution="coarse", **keys)
        return rpscore.measure(run, "spiral_limit")

    slow, fast = (float(limit(mu=rate, sigma=rate)["spiral_limit"]) for rate in (1, 2))
    assert 5.4e-4 < slow < 5.57e-4 and fast == pytest.approx(2 * slow, rel=0.01)
    neutral = limit(game="lotka_volterra")
    assert np.isnan(neutral["spiral_limit"]) and "spiral_limit: " in str(neutral["note"].values)
