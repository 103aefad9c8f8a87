"""Grid points as lanes: the same bits as alone, and as the scalar kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpscore
from tests.games.random_games import games
from tests.models.passes import assert_both_kernels_agree, ends, largest_batch_group
from tests.planning import plan_of
from tests.running import chunks, examples, long, long_except, tabulate

DIAGRAM = {
    "game": "lotka_volterra",
    "start": "equal",
    "rates": {"k_A": [0.1, 0.4, 0.7, 1], "k_B": [0, 0.5, 1]},
    "L": 12,
    "epsilon": 0,
    "time": 40,
    "replicas": 3,
}


@examples(quick=2, full=6)
@given(
    games(),
    st.sampled_from([(1, 23), (2, 2), (2, 5), (3, 3)]),
    st.sampled_from(["periodic", "closed"]),
    st.sampled_from([0, [0, 0.01, 0.1], 40]),
    st.sampled_from(["fixed_point", "noise"]),
)
def test_a_point_in_a_pass_equals_the_scalar_kernel(drawn, size, boundary, epsilon, start):
    game, _, densities = drawn
    first, second, *others = game["reactions"]
    batches = largest_batch_group(
        game=game | {"reactions": [f"{first} * p", f"{second} * (1 - p / 8)", *others]},
        parameters={"p": [0, 0.8, 0.85, 0.9, 0.95, 1]},
        densities=[f"{densities[0]} * p", *densities[1:]],
        **dict(zip(("dim", "L"), size, strict=True)),
        boundary=boundary,
        epsilon=epsilon,
        replicas=2,
        start=start,
        time=3,
        layout="points",
    )
    assert len(batches) > 1
    assert_both_kernels_agree(batches)


@pytest.mark.parametrize(("dim", "L"), long_except([(1, 900), (2, 31), (3, 9)], (2, 31)))
def test_sorting_the_events_into_strips_changes_nothing(monkeypatch, dim, L):
    batches = largest_batch_group(**DIAGRAM | {"dim": dim, "L": L, "epsilon": 0.3, "replicas": 20})
    in_time = ends(batches, True)
    monkeypatch.setattr("rpscore.models.lattice.lane_pass._BYTES_IN_CACHE", 0)
    monkeypatch.setattr("rpscore.models.lattice.strips._STRIP_BYTES", 2**13)
    for sorted_, in_order in zip(ends(batches, True), in_time, strict=True):
        np.testing.assert_array_equal(sorted_, in_order)


@pytest.mark.parametrize(
    "keys",
    [
        {"measure": "species_density"},
        pytest.param({"frames": 3, "frame_interval": 5, "replicas": 20}, marks=long),
        {"measure": "extinction_probability", "time": 300},
        pytest.param({"measure": "extinction_time", "time": 1e9, "epsilon": 2}, marks=long),
        pytest.param(
            {
                "layout": "tiles",
                "tile": 4,
                "measure": "extinction_time",
                "time": 1e9,
                "replicas": 11,
            },
            marks=long,
        ),
    ],
    ids=str,
)
def test_a_points_data_do_not_depend_on_the_other_points(tmp_path, keys):
    assert tabulate(plan_of(tmp_path / "all", **DIAGRAM | keys)) == 12
    assert len(largest_batch_group(**DIAGRAM | keys)) == 12
    for k_A in (0.1, 1):
        alone = DIAGRAM | keys | {"rates": {"k_A": k_A, "k_B": 0.5}}
        assert tabulate(plan_of(tmp_path / "grown", **alone)) == 1
    assert tabulate(plan_of(tmp_path / "grown", **DIAGRAM | keys)) == 10
    assert chunks(tmp_path / "grown") == chunks(tmp_path / "all")
    grown, whole = (
        rpscore.open_results(tmp_path / name).runs("s", k_A=1, k_B=0.5) for name in ("grown", "all")
    )
    assert grown.attrs["ended_at"] == whole.attrs["ended_at"]


def test_replicas_have_streams_of_their_own_and_points_share_them():
    batches = largest_batch_group(**DIAGRAM | {"time": 0})
    states = ends(batches, True)[0]
    assert (states == states[0]).all() and len(np.unique(states[0], axis=0)) == 3


@pytest.mark.parametrize(
    ("measure", "time"),
    long_except(
        [("density_series", 20), ("wavelength", 1100), ("density_spectrum", 200)],
        ("density_series", 20),
    ),
)
def test_sampling_times_split_no_batch_group_and_change_no_points_data(tmp_path, measure, time):
    keys = {"L": 8, "epsilon": 0, "time": time, "replicas": 2, "measure": measure}
    rates = [1.1, 1.25, 1.4, 1.7, 2]
    batches = largest_batch_group(**keys, sigma=rates)
    assert len(batches) == 5 and len({batch.record for batch in batches}) > 1
    tabulate(plan_of(tmp_path / "together", **keys, sigma=rates))
    for sigma in rates:
        tabulate(plan_of(tmp_path / "alone", **keys, sigma=sigma))
    assert chunks(tmp_path / "together") == chunks(tmp_path / "alone")


def test_tiled_points_that_differ_in_epsilon_and_rate_share_a_pass():
    keys = {"L": 32, "time": 5, "layout": "tiles", "tile": 8}
    batches = largest_batch_group(**keys, epsilon=[3, 4, 6], sigma=[1.2, 2])
    assert len(batches) == 6
    np.testing.assert_array_equal(ends(batches, True)[0][4], ends(batches[4:5], True)[0][0])
