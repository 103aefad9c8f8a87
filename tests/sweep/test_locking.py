"""Samples and frames do not lock onto the period of a schedule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpscore
from rpscore.games.schedules import cycle_average_weights
from tests.planning import first_batch

SWITCHED = {"species": ["A"], "reactions": ["0 -> A at k", "A -> 0 at 1 - k"]}


def keys_with(every, **keys):
    """Return the keys of a sweep whose schedule switches a rate on or off at intervals `every`."""
    schedules = {"k": {"values": [1, 0], "every": every}}
    usual = {"game": SWITCHED, "densities": [0.5], "L": 16, "epsilon": 0.1}
    return usual | {"schedules": schedules, "measure": "mean_density"} | keys


def steady_cycle(times, every):
    """The exact density, which relaxes to 1 and to 0 in turn. Its mean over a period is 1/2."""
    phase, highest = times % (2 * every), 1 / (1 + np.exp(-every))
    return np.where(phase < every, 1 - highest * np.exp(-phase), highest * np.exp(every - phase))


def test_the_mean_density_under_a_fast_schedule_is_the_mean_over_time():
    run = rpscore.simulate(**keys_with(1, L=256, epsilon=0, time=1000, replicas=4))
    found = rpscore.measure(run, "mean_density")
    assert found["mean_density_A"] == pytest.approx(0.5, abs=5e-4)
    assert not found["note"].item()


@pytest.mark.parametrize("model", ["well_mixed", "sde", "rate_equations", "spde", "drde"])
def test_it_is_in_every_model(model):
    run = rpscore.simulate(model, **keys_with(0.25, L=100, epsilon=10, time=128))
    found = rpscore.measure(run, "mean_density")["mean_density_A"]
    assert found == pytest.approx(0.5, abs=4e-3)  # locked samples give 0.438


@given(
    every=st.sampled_from([0.1, 0.5, 1, 2, 3, 5]) | st.floats(0.05, 10),
    time=st.sampled_from([512, 1000, 1024, 2000, 2560, 5000]),
    L=st.sampled_from([16, 1000]),
)
def test_the_exact_cycle_averages_to_its_mean_at_any_timing(every, time, L):
    batch = first_batch(**keys_with(every, time=time, L=L))
    times = batch.sample_times[:-1]
    times = times[times >= time / 2]
    weights = cycle_average_weights(batch.point.game.schedules, times)
    assert weights.sum() == pytest.approx(1)
    assert steady_cycle(times, every).mean() == pytest.approx(0.5, abs=0.025)
    assert weights @ steady_cycle(times, every) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("every", "fast"), [(4, 4), (5, 4), (4, 30), (7, 30)])
def test_samples_do_not_always_miss_a_quick_change_after_a_step(every, fast):
    """Samples 1 apart would all fall before or after the fall, and be 0.015 to 0.045 too high."""
    rates = np.array([0.1, fast]) + 1
    targets, kept = 1 / rates, np.exp(-rates * every)
    starts = ((targets * (1 - kept))[::-1] + (targets * (1 - kept)) * kept[::-1]) / (
        1 - kept.prod()
    )
    exact = np.mean(targets + (starts - targets) * (1 - kept) / (rates * every))
    game = {"species": ["A"], "reactions": ["A -> 0 at k", "0 -> A at 1"]}
    schedules = {"k": {"values": [0.1, fast], "every": every}}
    keys = keys_with(every, game=game, schedules=schedules, time=256, L=200)
    found = rpscore.measure(rpscore.simulate("well_mixed", **keys), "mean_density")
    assert found["mean_density_A"] == pytest.approx(exact, abs=0.006)


def test_two_schedules_are_seen_in_all_their_combinations():
    """Samples 6 apart would cover each period evenly, but always in step with the other."""
    periods = {"k": 6 / 0.618, "m": 6 / 1.618}
    schedules = {name: {"values": [1, 0], "every": period / 2} for name, period in periods.items()}
    game = {"species": ["A"], "reactions": ["0 -> A at k * m", "A -> 0 at 1"]}
    times = first_batch(**keys_with(1, time=6 * 256, game=game, schedules=schedules)).sample_times
    both_on = np.all([times % period < period / 2 for period in periods.values()], 0)
    assert both_on.mean() == pytest.approx(0.25, abs=0.03)


def test_default_frames_cover_the_phases():
    times = first_batch(**keys_with(1, time=124, measure="autocorrelation")).frame_times
    assert steady_cycle(times, 1).mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    "keys",
    [{"samples": 50}, {"frame_interval": 2, "measure": "autocorrelation"}],
    ids=["samples", "frames"],
)
def test_times_that_the_user_has_locked_are_kept_with_a_warning(keys):
    with pytest.warns(UserWarning, match="see only some phases of a schedule"):
        batch = first_batch(**keys_with(1, time=100, **keys))
    times = batch.sample_times if "samples" in keys else batch.frame_times
    np.testing.assert_allclose(times, np.arange(0, 101, 2))
