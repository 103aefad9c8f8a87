"""A longer run goes on from a shorter one, and has the bits of one that was long from the start."""

import pytest

from rpscore.commands.pruning import prune
from tests.planning import first_batch, plan_of
from tests.running import chunks, long_except, tables, tabulate

POINT = {
    "layout": "replicas",
    "L": 20,
    "D": 1e-3,
    "replicas": 3,
    "measure": ["species_density", "survivor_count"],
}
CASES = {
    "replicas": {"layout": "replicas"},
    "streams": {"layout": "replicas", "streams": 4},
    "tiles": {"layout": "tiles", "tile": 5},
    "points": {"layout": "points"},
    "a pass of points": {"layout": "points", "frame_interval": 10, "mu": [0.6, 0.7, 0.8, 0.9]},
    "their own samples": {
        "layout": "points",
        "D": 1e-9,
        "sigma": [1.1, 1.9],
        "measure": "density_series",
    },
    "wide": {"layout": "wide", "replicas": 600, "measure": "extinction_probability", "D": 1e-5},
    "scalar": {"layout": "scalar"},
    "frames": {"frame_interval": 10},
    "until extinct": {"measure": "extinction_probability", "D": 1e-5, "replicas": 40},
    "well_mixed": {"model": "well_mixed"},
    "sde": {"model": "sde", "mu": 1.37},
    "spde": {"model": "spde", "measure": "correlation_length"},
    "drde": {"model": "drde", "measure": "species_density", "frame_interval": 10},
}


def assert_like_a_fresh_run(folder, keys):
    """Assert that the lengthened run has the data and tables of a fresh run of its length."""
    tabulate(plan_of(folder / "fresh", **keys))
    assert chunks(folder / "fresh").items() <= chunks(folder / "lengthened").items()
    assert tables(folder / "fresh") == tables(folder / "lengthened")


@pytest.mark.parametrize("case", long_except(CASES, "frames", "a pass of points", "sde", "spde"))
def test_lengthening_twice(tmp_path, all_are_costly, caplog, case):
    for time in (70, 100, 330):
        tabulate(plan_of(tmp_path / "lengthened", **POINT | CASES[case], time=time))
    assert all(
        f"continued from the shorter run, at t = {time}" in caplog.text for time in (70, 100)
    )
    assert {
        len(list(folder.iterdir())) for folder in tmp_path.glob("lengthened/.work/last_states/*")
    } == {1}
    assert_like_a_fresh_run(tmp_path, POINT | CASES[case] | {"time": 330})


@pytest.mark.parametrize(
    "keys", [{"samples": 10}, {"frame_interval": 20}, {"damage": True}], ids=str
)
def test_what_was_not_kept_is_simulated_from_the_start(tmp_path, all_are_costly, caplog, keys):
    keys = POINT | keys
    damage = keys.pop("damage", False)
    tabulate(plan_of(tmp_path / "lengthened", **keys, time=70))
    if damage:
        next(tmp_path.glob("lengthened/.work/last_states/*/*")).write_bytes(b"")
    tabulate(plan_of(tmp_path / "lengthened", **keys, time=100))
    assert "continued" not in caplog.text
    assert_like_a_fresh_run(tmp_path, keys | {"time": 100})


def test_a_cheap_run_keeps_no_state_and_its_even_samples(tmp_path):
    tabulate(plan_of(tmp_path, **POINT, time=70))
    assert not (tmp_path / ".work/last_states").exists()
    assert len(first_batch(**POINT, time=70).sample_times) == 65
    assert first_batch(**POINT, time=1e7).sample_times[:2].tolist() == [0, 2**17]


def test_pruning_keeps_what_a_longer_run_will_go_on_from(tmp_path, all_are_costly, caplog):
    tabulate(plan_of(tmp_path, **POINT, time=70))
    prune([plan_of(tmp_path, **POINT, time=100)], confirm=lambda _: True)
    tabulate(plan_of(tmp_path, **POINT, time=100))
    assert "continued from the shorter run" in caplog.text
