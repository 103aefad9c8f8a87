"""A changed rate gives what closed forms say, compiles nothing, and keeps all else."""

import numpy as np
import pytest
from numba.core import event

import rpscore
from tests.running import long, long_except
from tests.statistics import SIGMAS
from tests.stepping.cases import CASES, QUICK, first_states, last_states

# A turns into B, and B dies. All individuals are independent, so a density's variance is binomial.
DECAY = {
    "game": {"species": ["A", "B"], "reactions": ["A -> B at k", "B -> 0 at q"]},
    "densities": [1, 0],
}
MODELS = {
    "points": {"L": 300, "epsilon": 0.5, "layout": "points"},
    "replicas": {"L": 300, "epsilon": 3, "layout": "replicas"},
    "wide": {"L": 300, "epsilon": 3, "layout": "wide"},
    # The tiles of a lattice share their events, so only the 1024 sites of one are independent.
    "tiles": {"L": 64, "epsilon": 1, "layout": "tiles", "tile": 32, "replicas": 88, "streams": 88},
    "scalar": {"L": 300, "epsilon": 1, "layout": "scalar"},
    "patches": {"L": 30, "capacity": 100, "epsilon": 1},
    "spde": {"model": "spde", "L": 300, "D": 1e-3, "dt": 0.002},
    "well_mixed": {"model": "well_mixed", "L": 300},
    "sde": {"model": "sde", "L": 300},
}
DETERMINISTIC = {
    "drde": ({"model": "drde", "D": 1e-3, "start": "fixed_point", "dt": 0.01}, 1e-4),
    "rate_equations": ({"model": "rate_equations"}, 1e-9),
}


@pytest.mark.parametrize(
    "name", long_except([*MODELS, *DETERMINISTIC], "points", "well_mixed", *DETERMINISTIC)
)
def test_densities_decay_at_each_rate_in_turn(name):
    keys, tolerance = DETERMINISTIC.get(name) or (MODELS[name], SIGMAS * 0.5 / 300)
    simulation = rpscore.Simulation(rates={"k": 0.5, "q": 0}, **DECAY, **keys)
    a, b = 1.0, 0.0
    for k, q, duration in [(0.5, 0, 0.7), (2, 0.3, 0.31), (0, 1, 0.5), (0.2, 0, 1)]:
        if simulation.time:
            simulation.set(k=k, q=q)
        simulation.advance(duration)
        decay_a, decay_b = np.exp(-k * duration), np.exp(-q * duration)
        a, b = a * decay_a, b * decay_b + a * k * (decay_a - decay_b) / (q - k)
        densities = simulation.snapshot()["density"].mean(("replica", "time"))
        np.testing.assert_allclose(densities, [a, b], rtol=0, atol=tolerance)


def test_a_uniform_amplitude_grows_logistically_at_each_rate_in_turn():
    simulation = rpscore.Simulation("cgle", D=1e-3, start=np.full((32, 32), 0.05 + 0j), dt=0.01)
    squared = 0.05**2
    for mu, sigma in [(1, 1), (0.5, 3)]:
        simulation.set(mu=mu, sigma=sigma)
        simulation.advance(4)
        theory = rpscore.theory(mu, sigma)
        limit = theory.c1 / theory.c2
        squared = limit / (1 + (limit / squared - 1) * np.exp(-2 * theory.c1 * 4))
        assert (simulation.densities**2).sum() == pytest.approx(squared, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({"model": "drde"}, 1e-3),
        ({"model": "spde", "L": 64}, SIGMAS * 0.7 / 64),
        ({"layout": "replicas", "L": 64}, SIGMAS * 0.7 / 64),
    ],
)
def test_a_wave_spreads_at_each_diffusion_constant_in_turn(keys, tolerance):
    wave = np.cos(2 * np.pi * np.arange(64) / 64)
    start = np.broadcast_to(0.5 + 0.5 * wave, (1, 64, 64))
    game = {"species": ["A"], "reactions": ["A -> 0 at k"]}
    simulation, amplitude = (
        rpscore.Simulation(game=game, rates={"k": 0}, start=start, D=1e-3, **keys),
        0.5,
    )
    for D in (1e-3, 0, 4e-3):
        simulation.set(D=D)
        simulation.advance(5)
        amplitude *= np.exp(-D * (2 * np.pi) ** 2 * 5)
        assert 2 * (simulation.state * wave).mean() == pytest.approx(amplitude, abs=tolerance)


@pytest.mark.parametrize("schedule", [{"every": 0.4}, {"at": [0.4, 1.2]}])
@pytest.mark.parametrize("name", ["rate_equations", "drde", "scalar", "well_mixed", "sde"])
def test_a_schedule_goes_on_in_its_phase(name, schedule):
    keys, tolerance = DETERMINISTIC.get(name) or (MODELS[name], SIGMAS * 0.5 / 300)
    schedules = {"s": {"values": [0, 1, 0], **schedule}}
    simulation = rpscore.Simulation(
        rates={"k": "h * s", "q": 0}, parameters={"h": 1}, schedules=schedules, **DECAY, **keys
    )
    simulation.advance(0.6)
    simulation.set(h=2)
    simulation.advance(1.1)
    exposure = 0.2 + 2 * (0.2 + 0.1 if "every" in schedule else 0.6)
    assert simulation.densities[0] == pytest.approx(np.exp(-exposure), abs=tolerance)


def watching_numba():
    """Record when numba takes its lock, to compile a kernel or to load one from its cache."""
    return event.install_recorder("numba:compiler_lock")


def test_a_new_kernel_would_be_noticed():
    game = {"species": ["A", "B", "C"], "reactions": ["A + C -> B + B at 1", "C + C -> A + 0 at 2"]}
    with watching_numba() as compilations:
        rpscore.Simulation("drde", D=1e-3, game=game)
    assert compilations.buffer


@pytest.mark.parametrize("case", long_except(CASES, *QUICK))
def test_no_change_of_a_rate_compiles(case):
    simulation = rpscore.Simulation(**CASES[case])
    simulation.advance(1)
    rates, changes = simulation.rates, 0
    with watching_numba() as compilations:
        for name in [name for name in rates if name[-2:] not in ("_B", "_C")]:
            may_vanish = case != "cgle" and name not in ("K", "D")
            for value in [0.77 * rates[name], *[0] * may_vanish, 2.5 * rates[name], rates[name]]:
                if not (case == "cgle" and "_" in name):
                    simulation.set(**{name: value})
                    simulation.advance(0.5)
                    changes += 1
    assert changes >= 3 and not compilations.buffer


@pytest.mark.parametrize("case", long_except(CASES, *QUICK))
def test_a_change_keeps_each_replicas_state_and_disorder(case):
    simulation = rpscore.Simulation(**CASES[case])
    simulation.advance(2.2)
    before, (name, value) = simulation.run, next(iter(simulation.rates.items()))
    simulation.set(**{name: value / 2})
    simulation.advance(1e-9)
    after = simulation.run
    np.testing.assert_allclose(last_states(after), last_states(before), atol=1e-6)
    for variable in set(before.data_vars) - {"density", "log_density", "state", "field"}:
        if variable == "schedule_phase":
            np.testing.assert_array_equal(after[variable][:, -1], before[variable][:, -1])
        else:
            np.testing.assert_array_equal(after[variable], before[variable], variable)


@pytest.mark.parametrize("keys", [{"epsilon": 0, "layout": "points"}, {"model": "sde"}])
def test_each_change_gets_fresh_noise(keys):
    """With the same events again, a second step would change exactly the same sites."""
    game = {"species": ["A", "B"], "reactions": ["A -> B at k", "B -> A at k"]}
    simulation = rpscore.Simulation(L=100, game=game, rates={"k": 1}, frames=0, **keys)
    steps = []
    for _ in range(200):
        simulation.set(k=1)
        before = simulation.densities[0]
        simulation.advance(0.02)
        steps.append(simulation.densities[0] - before)
    assert abs(np.corrcoef(steps[1:], steps[:-1])[0, 1]) < SIGMAS / np.sqrt(200)
    assert np.std(steps) == pytest.approx(np.sqrt(0.02) / 100, rel=SIGMAS / 20)


@long
def test_tiles_give_way_to_an_exact_layout_at_rates_that_do_not_suit_them():
    simulation = rpscore.Simulation(L=200, epsilon=1)
    simulation.advance(0.1)
    with watching_numba() as compilations:
        for epsilon, layout in [(2, "tiles"), (100, "scalar"), (1, "tiles")]:
            simulation.set(epsilon=epsilon)
            simulation.advance(0.1)
            assert simulation.run.attrs["parameters"]["layout"] == layout
    assert not compilations.buffer


def test_tiles_that_cannot_run_new_rates_give_way_only_if_the_layout_was_left_free():
    simulation = rpscore.Simulation(L=200, epsilon=1)
    simulation.set(mu="1 + x")
    simulation.advance(0.1)
    assert simulation.run.attrs["parameters"]["layout"] == "scalar"
    with pytest.raises(rpscore.ConfigError, match="layout: tiles needs rates that are the same"):
        rpscore.Simulation(L=200, epsilon=1, layout="tiles").set(mu="1 + x")


def test_an_extinction_keeps_its_time_and_a_later_one_is_dated_on_the_same_clock():
    game = {"species": ["A"], "reactions": ["A -> 0 at k"]}
    keys = {"game": game, "rates": {"k": 0}, "densities": [1], "replicas": 2000}
    simulation = rpscore.Simulation("well_mixed", L=2, **keys)
    simulation.advance(10)
    simulation.set(k=1)
    simulation.advance(2)
    early = simulation.run["extinction_time"].values
    simulation.set(k=1)
    simulation.advance(30)
    times = simulation.run["extinction_time"].values
    np.testing.assert_array_equal(times[np.isfinite(early)], early[np.isfinite(early)])
    error = np.sqrt((1 + 1 / 4 + 1 / 9 + 1 / 16) / 2000)
    assert times.mean() == pytest.approx(10 + 1 + 1 / 2 + 1 / 3 + 1 / 4, abs=SIGMAS * error)


def test_averages_leave_out_the_time_before_the_last_change():
    simulation = rpscore.Simulation("rate_equations", start="fixed_point")
    simulation.advance(300)
    simulation.set(mu=3)
    simulation.advance(40)
    measured = rpscore.measure(simulation, "mean_density")
    np.testing.assert_allclose(measured["mean_density"], 0.3, rtol=1e-6)
    assert "changed at t = 300" in str(measured["note"].values)
    assert simulation.run.attrs["parameters"]["mu"] == 3


def test_rates_are_set_by_any_spelling_and_keep_their_links():
    simulation = rpscore.Simulation(D=0.005, epsilon=1, rates={"σ": "2 * g"}, parameters={"g": 1})
    simulation.set(g=0.25, μ_B=3, D=0.01)
    expected = {"sigma": 0.5, "sigma_A": 0.5, "mu": 1, "mu_B": 3, "epsilon": 2, "g": 0.25}
    assert {name: simulation.rates[name] for name in expected} == expected
    simulation.set(rates={"sigma": 4})
    assert simulation.rates["sigma_C"] == 4 and simulation.keys["L"] == 10
    assert simulation.changes == [(0, {"g": 0.25, "mu_B": 3, "D": 0.01}), (0, {"sigma": 4})]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": -1}, "sigma: .*negative"),
        ({"mu": 2, "sigma": [1, 2]}, "one value"),
        ({"sigma": None}, "sigma: "),
        ({"sigma_Z": 1}, "sigma_Z"),
        ({"L": 200}, "L: it cannot change"),
        ({"side": 200}, "side: it cannot change"),
        ({"D": 10}, "unstable"),
        ({"D": 1e-3, "epsilon": 1}, "epsilon"),
    ],
)
def test_a_refused_change_changes_nothing(change, message):
    keys = {"model": "spde", "L": "side", "parameters": {"side": 100}, "D": 1e-3, "dt": 0.05}
    simulation = rpscore.Simulation(**keys)
    with pytest.raises(rpscore.ConfigError, match=message):
        simulation.set(**change)
    simulation.advance(1)
    whole = rpscore.simulate(time=1, frames=2, frame_interval=1, **keys)
    assert (simulation.state != first_states(whole)[0]).any() and not simulation.changes
    np.testing.assert_array_equal(simulation.state, last_states(whole)[0])


def test_a_grid_that_becomes_too_coarse_is_warned_of():
    simulation = rpscore.Simulation("drde", D=1e-3)
    with pytest.warns(UserWarning, match="too coarse"):
        simulation.set(D=1e-6)
    simulation.advance(1)
    assert "too coarse" in simulation.run.attrs["note"]
