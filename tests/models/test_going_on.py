"""A run that starts from another's last frame gets events of its own."""

import warnings

import numpy as np
import pytest

import rpscore
from tests.planning import plan_of
from tests.running import long, tabulate

DECAY = {"game": {"species": ["A"], "reactions": ["A -> 0 at 1"]}, "epsilon": 0, "time": 0.5}


def last_frame(run):
    return run["state" if "state" in run else "field"].values[0, -1]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"layout": "points", "replicas": 16, "streams": 2}, marks=long),
        {"layout": "scalar"},
        pytest.param({"layout": "replicas"}, marks=long),
        pytest.param({"neighbours": "moore"}, marks=long),
        pytest.param({"capacity": 2}, marks=long),
    ],
    ids=str,
)
def test_decay_goes_on_from_the_last_frame_again_and_again(keys):
    run = rpscore.simulate(**DECAY, **keys, L=200, densities=[1])
    for elapsed in (1.0, 1.5):
        run = rpscore.simulate(**DECAY, **keys, start=last_frame(run))
        assert run["density"][0, -1, 0] == pytest.approx(np.exp(-elapsed), abs=0.012)


def test_a_run_that_goes_on_keeps_the_disorder_of_the_first():
    first = rpscore.simulate(**DECAY, L=30, removed=0.3, densities=[1])
    second = rpscore.simulate(**DECAY, removed=0.3, start=last_frame(first))
    np.testing.assert_array_equal(first["removed"], second["removed"])
    assert second["density"][0, 0, 0] == first["density"][0, -1, 0] > second["density"][0, -1, 0]


@pytest.mark.parametrize("keys", [{"layout": "scalar"}, {"replicas": 4}], ids=str)
def test_new_removed_sites_get_a_warning_whose_remedy_works(keys):
    first = rpscore.simulate(**DECAY, **keys, L=30, removed=0.3, densities=[1])
    with pytest.warns(UserWarning, match="drops the start's individuals"):
        rpscore.simulate(**DECAY, **keys, removed=0.3, start=last_frame(first))
    with warnings.catch_warnings(action="error"):
        rpscore.simulate(**DECAY, **keys, removed=0.3, start=np.ones((30, 30), int))
        walls = first["removed"].values[0]
        second = rpscore.simulate(**DECAY, **keys, removed=walls, start=last_frame(first))
    np.testing.assert_allclose(second["density"][:, 0, 0], first["density"][0, -1, 0].item())


def test_a_start_from_a_file_has_the_same_numbers_in_any_sweep(tmp_path):
    frame = last_frame(rpscore.simulate(**DECAY, L=16, densities=[1]))
    np.save(tmp_path / "frame.npy", frame)
    keys = DECAY | {"game": {"species": ["A"], "reactions": ["A -> 0 at k"]}, "L": 16}
    rates, starts = [0.6, 0.7, 0.8, 0.9, 1], ["equal", str(tmp_path / "frame.npy")]
    plan = plan_of(tmp_path, **keys, rates={"k": rates}, start=starts, frames=1)
    assert [
        len(batch_group.batches) for job in plan.jobs.values() for batch_group in job.batch_groups
    ] == [5, 5]
    tabulate(plan)
    in_sweep = rpscore.open_results(tmp_path).run("s", k=0.8, start=starts[1])
    alone = rpscore.simulate(**keys, rates={"k": 0.8}, start=frame)
    np.testing.assert_array_equal(in_sweep["state"], alone["state"])
