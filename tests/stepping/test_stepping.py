"""Stepping gives the bits of one run, and what it has recorded can be measured and drawn."""

import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpscore
from rpscore.stepping.segment import Segment
from tests.running import examples, long_except
from tests.stepping.cases import CASES, QUICK, last_states


def stepped(durations, **keys):
    simulation = rpscore.Simulation(seed=3, **keys)
    for duration in durations:
        simulation.advance(duration)
    return simulation


def assert_same_as_one_run(simulation):
    whole = rpscore.simulate(**simulation.keys, seed=simulation.seed, time=simulation.time)
    run = simulation.run
    np.testing.assert_array_equal(last_states(run), last_states(whole))
    np.testing.assert_array_equal(run["density"][:, -1], whole["density"][:, -1])
    assert set(run.data_vars) == set(whole.data_vars)
    for name in set(run.data_vars) - {"density", "log_density", "schedule_phase"}:
        np.testing.assert_array_equal(run[name], whole[name], name)


@pytest.mark.parametrize("case", long_except(CASES, *QUICK))
def test_stepping_in_pieces_gives_the_bits_of_one_run(case):
    simulation = stepped([0.1, 0.2, 0, 3, 1 / 3, 6.7], **CASES[case])
    assert simulation.time == pytest.approx(10 + 1 / 3, rel=1e-11)
    assert_same_as_one_run(simulation)


@examples(quick=8, full=40)
@given(
    st.sampled_from(["points", "spde", "sde", "rate_equations", "rate_equations with a schedule"]),
    st.lists(st.floats(0.1, 30), min_size=1, max_size=6),
)
def test_any_pieces_give_the_bits_of_one_run(case, durations):
    assert_same_as_one_run(stepped(durations, **CASES[case]))


def test_a_simulation_has_the_defaults_of_a_long_run_and_threads_change_nothing():
    simulation = stepped([30] * 10, L=400, D=3e-6, threads=2)
    whole = rpscore.simulate(L=400, D=3e-6, time=300, seed=3)
    assert whole.attrs["parameters"]["layout"] == "tiles"
    np.testing.assert_array_equal(simulation.state, whole["state"][0, -1])
    counts = np.bincount(simulation.state.ravel())
    np.testing.assert_allclose(simulation.densities, counts[1:] / 400**2)


def test_the_state_is_a_copy_and_reset_goes_back_to_the_start():
    simulation = rpscore.Simulation(L=8, epsilon=1, layout="scalar")
    at_first = simulation.state.copy()
    simulation.state[:] = 0
    np.testing.assert_array_equal(simulation.state, at_first)
    simulation.advance(5)
    assert (simulation.state != at_first).any()
    simulation.reset()
    assert simulation.time == 0 and simulation.run.sizes["time"] == 1
    np.testing.assert_array_equal(simulation.state, at_first)


def test_reset_keeps_the_rates_that_were_set():
    simulation = stepped([1], L=12, D=0.02)
    simulation.set(sigma_A=0.5, D=0.01)
    simulation.reset()
    simulation.advance(4)
    assert simulation.changes == []
    whole = rpscore.simulate(L=12, D=0.01, rates={"sigma_A": 0.5}, seed=3, time=4, layout="points")
    np.testing.assert_array_equal(simulation.state, whole["state"][0, -1])


def test_samples_stay_even_and_few_however_long_it_runs():
    run = stepped([0.25] * 1000 + [0.1], model="well_mixed", L=20, samples=16).run
    times = run["time"].values
    assert 16 < len(times) <= 2 * 16 + 3 and times[0] == 0 and times[-1] == 250.1
    np.testing.assert_allclose(np.diff(times[:-1]), run.attrs["sample_interval"])
    middle = rpscore.simulate("well_mixed", L=20, seed=3, time=times[9])
    np.testing.assert_array_equal(run["density"][:, 9], middle["density"][:, -1])


@pytest.mark.parametrize("time", [128, 1024, 2**15])
def test_samples_do_not_lock_onto_a_periodic_schedule(time):
    """A relaxes towards 1 and towards 0 in turn, at the same rate, so its mean is a half."""
    game = {"species": ["A"], "reactions": ["0 -> A at 5 * k", "A -> 0 at 5 * (1 - k)"]}
    schedules = {"k": {"values": [1, 0], "every": 1}}
    simulation = stepped([time], model="well_mixed", L=16, game=game, schedules=schedules)
    assert rpscore.measure(simulation, "mean_density")["mean_density"] == pytest.approx(
        0.5, abs=0.01
    )


def test_frames_are_kept_at_their_interval_or_only_the_latest():
    keys = {"L": 8, "epsilon": 1, "layout": "scalar"}
    run = stepped([1.5, 3, 2], frame_interval=2, **keys).run
    assert run["frame"].values.tolist() == [0, 2, 4, 6, 6.5]
    whole = rpscore.simulate(time=6, frame_interval=2, seed=3, **keys)
    np.testing.assert_array_equal(run["state"][:, :-1], whole["state"])
    assert stepped([5, 5], frames=3, frame_interval=2, **keys).run["frame"].values.tolist() == [
        6,
        8,
        10,
    ]
    assert stepped([10] * 4, frames=3, **keys).run["frame"].values.tolist() == [30, 35, 40]


def test_a_simulation_is_measured_and_drawn_as_a_run_is():
    keys = {"model": "drde", "D": 1e-4, "frames": 32, "frame_interval": 4}
    simulation = stepped([100] * 6, **keys)
    names = "wavelength", "species_density"
    measured = rpscore.measure(simulation, *names)
    expected = rpscore.measure(rpscore.simulate(time=600, seed=3, **keys), *names)
    assert np.isfinite(measured["wavelength"])
    for name in names:
        np.testing.assert_allclose(measured[name], expected[name], rtol=1e-6)
    assert rpscore.plot_snapshot(simulation).get_xlabel() == "$t$ = 600"
    assert len(list(rpscore.animate(simulation).new_frame_seq())) == 32


def test_ctrl_c_leaves_a_simulation_that_goes_on_with_the_same_bits(monkeypatch):
    simulation, advance = stepped([1], **CASES["points"]), Segment.advance

    def interrupted(segment, time):
        if time > 20:
            signal.raise_signal(signal.SIGINT)
        advance(segment, time)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Segment, "advance", interrupted)
        simulation.advance(1e9)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert 20 < simulation.time < 22 and simulation.run.sizes["time"] > 64
    simulation.advance(3)
    assert_same_as_one_run(simulation)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time": 5}, "time: a Simulation has no end"),
        ({"frame_interval": "time / 10"}, "a formula uses `time`"),
        ({"mu": [1, 2]}, "one value for each parameter"),
        ({"sigmaa": 1}, "sigma"),
        ({"seed": -1}, "seed: "),
        ({"measure": "hamming_distance"}, "runs no twins"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(rpscore.ConfigError, match=message):
        rpscore.Simulation(L=8, epsilon=1, **keys)


@pytest.mark.parametrize("duration", [-1, float("nan"), float("inf"), "soon", None])
def test_a_bad_duration_is_refused(duration):
    with pytest.raises(rpscore.ConfigError, match="duration: "):
        rpscore.Simulation("rate_equations").advance(duration)


def test_frames_that_would_not_fit_into_memory_are_refused_before_they_are_simulated():
    simulation = rpscore.Simulation(L=1000, epsilon=1, layout="scalar", frame_interval=1)
    with pytest.raises(rpscore.ConfigError, match="GB of memory"):
        simulation.advance(1e12)
    assert simulation.time == 0
