import numpy as np
import pytest
from scipy import ndimage

import rpscore
from tests.measurements.measuring import holds, measured

STILL = {"game": {"species": ["A"], "reactions": ["A -> 0 at 0"]}, "epsilon": 0, "time": 0}
INVASION = {
    "game": {"species": ["A", "B"], "reactions": ["A + B -> A + A at 1"]},
    "start": "stripes",
    "epsilon": 0,
}


@pytest.mark.parametrize(("boundary", "largest", "count"), [("periodic", 4, 3), ("closed", 2, 6)])
def test_a_cluster_is_joined_across_periodic_edges(boundary, largest, count):
    frame = np.zeros((6, 6), int)
    frame[::5, ::5], frame[2, 2:4], frame[3, 3] = 1, 2, 1
    found = rpscore.measure(frame, "largest_cluster", "cluster_size", boundary=boundary)
    assert found["largest_cluster"] == largest and found["largest_cluster_B"] == 2
    assert found["cluster_size"] == 7 / count and found["cluster_size_A"] == 5 / (count - 1)


def test_clusters_are_those_that_scipy_labels():
    run = rpscore.simulate(L=60, epsilon=0.2, time=30, neighbours="moore", boundary="closed")
    found = rpscore.measure(run, "largest_cluster", "cluster_size")
    sizes = np.bincount(ndimage.label(run["state"][0, 0] == 2, np.ones((3, 3)))[0].ravel())[1:]
    assert (found["largest_cluster_B"], found["cluster_size_B"]) == (sizes.max(), sizes.mean())


def test_random_sites_have_the_known_numbers_of_small_clusters():
    p, q = 0.4, 0.6
    found = measured("cluster_sizes", **STILL, densities=[p], L=200, replicas=8)
    exact = p * q**4, 2 * p**2 * q**6, p**3 * (2 * q**8 + 4 * q**7)
    assert holds(found.isel(size=slice(3)), "cluster_sizes", np.array([exact]))


def test_the_honeycomb_percolates_at_its_threshold():
    """There, and only there, the largest cluster grows as L^(91/48)."""

    def exponent(density):
        keys = STILL | {
            "densities": [density],
            "neighbours": "honeycomb",
            "replicas": 100,
            "layout": "scalar",
        }
        small, large = (
            measured("largest_cluster", **keys, L=L)["largest_cluster"] for L in (32, 128)
        )
        return float(np.log(large / small) / np.log(4))

    assert exponent(0.697043) == pytest.approx(91 / 48, abs=0.06)
    assert exponent(0.67) < 1.7 and exponent(0.725) > 1.97


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_one_way_invasion_on_a_chain_moves_half_a_site_in_a_unit_of_time(boundary):
    keys = INVASION | {
        "dim": 1,
        "L": 1000,
        "boundary": boundary,
        "replicas": 200,
        "layout": "scalar",
    }
    found = measured("interface_speed", "interface_width", **keys, time=300)
    assert holds(found, "interface_speed", 0.5 / 1000) and found["interface_width"] == 0
    found = measured("interface_speed", "interface_width", **keys, time=3000)
    assert found["interface_speed"] == pytest.approx(0.5 / 1000, rel=0.02)
    assert np.isnan(found["interface_width"]) and "a stripe is gone" in found["note"].item()


@pytest.mark.parametrize("shift", [0, 70])
def test_the_width_is_the_spread_of_a_borders_position_whatever_is_empty(shift):
    random, x = np.random.default_rng(0), np.arange(200)
    left, right = random.integers(-8, 9, (2, 300, 1)) + np.array([40, 120])[:, None, None]
    frame = np.roll(np.where((x >= left) & (x < right), 1, 2), shift, 1)
    spread = np.sqrt((left.var() + right.var()) / 2) / 200
    assert rpscore.measure(frame, "interface_width", dim=2)["interface_width"] == pytest.approx(
        spread
    )
    holed = frame * (random.random(frame.shape) > 0.2)
    assert rpscore.measure(holed, "interface_width", dim=2)["interface_width"] == pytest.approx(
        spread, rel=0.03
    )


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"start": "equal"}, "no border"),
        (
            {"epsilon": 3000, "game": {"species": ["A", "B"], "reactions": ["A + B -> 2A at 0"]}},
            "mixed",
        ),
    ],
)
def test_there_is_no_border_without_two_stripes(keys, reason):
    found = measured("interface_speed", "interface_width", **INVASION | keys, L=30, time=1)
    assert np.isnan([found["interface_speed"], found["interface_width"]]).all()
    assert reason in found["note"].item()


def test_a_group_counts_as_one_species_and_gets_one_stripe():
    beats = [f"{x} + {y} -> 2{x} at 1" for x in "AC" for y in "BD"]
    keys = INVASION | {
        "game": {"species": list("ABCD"), "reactions": beats},
        "shape": [8, 200],
        "time": 20,
    }
    names = "interface_speed", "species_density", "largest_cluster", "survivor_count"
    found = measured(*names, **keys, groups={"odd": ["A", "C"], "even": ["B", "D"]}, replicas=4)
    assert found["species"].values.tolist() == ["odd", "even"] and found["survivor_count"] == 2
    assert found["interface_speed"] > 0.25 / 200
    assert found["largest_cluster_odd"] == pytest.approx(1600 * found["species_density_odd"].item())


def test_each_species_has_its_own_correlation_length_and_an_absent_one_none():
    x = np.arange(240)
    wide, narrow = x % 60 < 30, x % 12 < 6
    frame = np.where(wide, 1, np.where(narrow, 2, 0))
    found = rpscore.measure(
        frame, "species_correlation_length", "correlation_length", dim=1, species=list("ABC")
    )
    lengths = found["species_correlation_length"].values
    assert (
        lengths[0]
        == found["correlation_length"]
        == pytest.approx(15 * (1 - 1 / np.e) / 240, rel=1e-3)
    )
    assert (
        lengths[1] < lengths[0] / 2
        and np.isnan(lengths[2])
        and "left out C" in found["note"].item()
    )


def test_vortices_of_a_random_mixture_and_of_three_sectors():
    """Of the 81 blocks, 24 go once round the three species. Empty sites take none away."""
    states = np.random.default_rng(0).integers(0, 4, (600, 600))
    found = rpscore.measure(states, "vortex_density")["vortex_density"]
    assert float(found) == pytest.approx(8 / 27, abs=0.006)
    sectors = rpscore.simulate(L=21, epsilon=0, time=0, start="sectors", boundary="closed")
    assert rpscore.measure(sectors, "vortex_density")["vortex_density"] == 1 / 20**2
