"""Measurements of patterns that are put by hand on other lattices, rectangles and holes."""

import numpy as np
import pytest

import rpscore
from rpscore.measurements.correlation import radial_covariance
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space
from verification.tiny_spaces import TinySpace

KINDS = ["von_neumann", "triangular", "honeycomb"]


def positions(shape, neighbours):
    """Return the Cartesian position of each site of a lattice, in units of a bond."""
    tiny = TinySpace(shape, neighbours)
    return np.array([tiny.position(np.array(index)) for index in np.ndindex(shape)])


@pytest.mark.parametrize("neighbours", KINDS)
def test_the_covariance_is_that_of_all_pairs_at_their_true_distances(neighbours):
    random, shape = np.random.default_rng(0), (10, 14)
    field, removed = random.random(shape), random.random(shape) < 0.3
    space = Space(shape, "closed", neighbours, removed=HashedArray.of(removed))
    found = radial_covariance([field], space)
    places, values = (
        positions(shape, neighbours)[~removed.ravel()],
        field[~removed] - field[~removed].mean(),
    )
    shells = np.linalg.norm(places[:, None] - places, axis=2).round()
    expected = [np.outer(values, values)[shells == k].mean() for k in range(len(found.axis))]
    np.testing.assert_allclose(found.values, expected, atol=1e-12)


@pytest.mark.parametrize("neighbours", KINDS)
def test_a_plane_wave_has_its_true_wavelength_and_no_spiral(neighbours):
    shape, keys = (60, 96), {"boundary": "closed", "epsilon": 0, "time": 20, "frame_interval": 0.5}
    run = rpscore.simulate(shape=shape, neighbours=neighbours, **keys)
    along = positions(shape, neighbours) @ [0.8, 0.6]
    turns = np.add.outer(run["frame"].values / 4, along / 30)
    run["state"].values[0] = (1 + np.floor(3 * turns) % 3).reshape(-1, *shape)
    found = rpscore.measure(run, "wavelength", "frequency", "spiral_count")
    assert found["wavelength"] * 96 == pytest.approx(30, rel=0.02)
    assert found["frequency"] == pytest.approx(np.pi / 2, rel=0.01) and found["spiral_count"] == 0


def test_removed_sites_are_neither_vacancies_nor_walls_nor_neighbours():
    keys = {
        "game": "lotka_volterra",
        "shape": [80, 120],
        "epsilon": 0,
        "time": 0,
        "start": "stripes",
    }
    whole, holed = (
        rpscore.measure(
            rpscore.simulate(**keys, removed=share, replicas=8),
            "vacancy_density",
            "like_neighbours",
            "domain_size",
            "correlation_length",
        )
        for share in (0, 0.3)
    )
    assert holed["vacancy_density"] == 0 and whole["like_neighbours"] == pytest.approx(
        1 - 1.5 / 120
    )
    assert holed["like_neighbours"] == pytest.approx(float(whole["like_neighbours"]), abs=0.002)
    assert holed["correlation_length"] == pytest.approx(
        float(whole["correlation_length"]), rel=0.02
    )
    assert holed["domain_size"] == pytest.approx(float(whole["domain_size"]), rel=0.05)


def test_frames_of_ones_own_may_be_a_rectangle_if_dim_says_so():
    frame = np.repeat([[1, 2, 3, 1]], 5, 1).repeat(6, 0)
    assert rpscore.measure(frame, "like_neighbours", dim=2)["like_neighbours"] == 1 - 3 / 40
