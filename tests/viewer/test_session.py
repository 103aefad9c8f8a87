"""The viewer's session without a browser: its sliders, pictures, replies and thread."""

import threading

import networkx
import numpy as np
import pytest
import yaml

import rpscore
from rpscore.config.reading import read_config
from rpscore.sweep.plan import Plan
from rpscore.viewer import session_thread
from rpscore.viewer.session import Request
from rpscore.viewer.session_thread import SessionThread
from rpscore.viewer.sliders import slider_over, sliders_for
from tests.browser import pixels_of
from tests.running import long_except, tabulate, wait_for
from tests.viewer.viewing import (
    SMALL,
    ask,
    last_colours,
    parsed,
    run_like,
    session_of,
    step,
)

SPACES = {
    "square": {"L": 24, "epsilon": 1},
    "removed sites": {"shape": [12, 20], "epsilon": 1, "removed": 0.2},
    "cube": {"L": 8, "dim": 3, "epsilon": 1, "removed": 0.1},
    "patches": {"L": 8, "epsilon": 1, "capacity": 8},
    "graph": {"graph": networkx.petersen_graph(), "epsilon": 1},
    "field": {"model": "spde", "L": 100, "D": 1e-3},
    "amplitude": {"model": "cgle", "D": 1e-3},
}


def test_a_slider_is_logarithmic_only_over_decades_and_keeps_its_ends():
    assert slider_over("D", (1e-6, 1e-2)).values[::25] == [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    assert slider_over("b", (1.62, 1.67)).values[::50] == [1.62, 1.645, 1.67]
    assert slider_over("epsilon", (0, 10, 2000)).values[:2] == [0, 10]
    assert slider_over("k", (1 / 3, 1)).values[0] == 1 / 3


def test_the_default_sliders_leave_out_formulas_and_unmentioned_rates_of_single_species():
    def names(**keys):
        return {slider.name for slider in sliders_for(rpscore.Simulation(**keys), {})}

    assert names(L=8, D=1e-3) == {"mu", "sigma", "D"}
    assert names(L=8, epsilon=0, rates={"sigma_A": 0.5}) == {"mu", "sigma", "sigma_A", "epsilon"}
    assert names(model="rate_equations") == {"mu", "sigma"}
    assert names(L=8, epsilon="2 * m", sigma="mu / 2", parameters={"m": 1}) == {"mu", "m"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sigmaa": (0, 1)}, "unknown rate 'sigmaa'. Did you mean"),
        ({"mu": 1}, "mu: give the two ends"),
        ({"mu": (1, 1)}, "mu: a slider goes from a lower"),
        ({"mu": (0, float("inf"))}, "mu: "),
        ({"port": 70000}, "port: expected"),
    ],
)
def test_view_refuses_bad_arguments(arguments, cause):
    with pytest.raises(rpscore.ConfigError, match=cause):
        rpscore.view(rpscore.Simulation(**SMALL), **arguments)


def test_view_refuses_a_finished_run():
    with pytest.raises(rpscore.ConfigError, match=r"needs an rpscore\.Simulation"):
        rpscore.view(rpscore.simulate("rate_equations", time=1, progress=False))


@pytest.mark.parametrize("space", long_except(SPACES, "square", "graph", "field", "amplitude"))
def test_the_image_has_the_colours_of_plot_snapshot(space):
    simulation = rpscore.Simulation(**SPACES[space], seed=2)
    reply = step(session_of(simulation), 2)
    run = run_like(simulation)
    expected = last_colours(run)
    assert np.abs(pixels_of(reply["image"]).reshape(expected.shape) - expected).max() <= 1
    assert reply["newSamples"][-1][1:] == pytest.approx(run["density"][0, -1].values, 1e-3, 1e-6)


def test_a_large_lattice_is_thinned_to_the_picture_and_takes_two_bits_a_site():
    simulation = rpscore.Simulation(L=400, epsilon=1)
    image = ask(session_of(simulation), pixels=200)["image"]
    assert (pixels_of(image) == last_colours(simulation.snapshot())[::2, ::2]).all()
    assert len(image) < 1.1 * 200**2 / 4


def test_a_chain_is_drawn_from_its_first_state_to_its_last():
    simulation = rpscore.Simulation(L=50, dim=1, epsilon=1)
    first = last_colours(simulation.snapshot())
    rows = pixels_of(step(session_of(simulation), 5)["image"])
    assert (rows[0] == first).all() and (rows[-1] == last_colours(run_like(simulation))).all()
    assert (rows[0] != rows[-1]).any()


def test_a_model_without_space_has_only_densities():
    reply = step(session_of(rpscore.Simulation("rate_equations")), 1)
    assert reply["description"]["picture"] is None and not reply["image"]
    assert reply["newSamples"][-1][0] == 1


def test_a_page_is_sent_only_what_it_lacks():
    session = session_of(rpscore.Simulation(**SMALL))
    first = step(session, 1)
    known = {"setup": first["setup"], "samples": first["samples"]}
    again = ask(session, **known)
    assert not (again["description"] or again["image"] or again["newSamples"])
    later = step(session, 1, **known)
    assert later["image"] and 1 < later["newSamples"][0][0] <= later["newSamples"][-1][0] == 2
    reset = ask(session, reset=True, **known)
    assert reset["keptSamples"] == 1 and reset["newSamples"] == first["newSamples"][:1]


def test_a_paused_viewer_notices_a_simulation_that_was_run_again_to_the_same_time():
    simulation = rpscore.Simulation(**SMALL)
    session = session_of(simulation)
    first = step(session, 2)
    simulation.set(mu=0.3)
    simulation.reset()
    simulation.advance(2)
    image = ask(session, setup=first["setup"], samples=first["samples"])["image"]
    assert (pixels_of(image) == last_colours(run_like(simulation))).all()


@pytest.mark.parametrize("dim", [1, 3])
def test_a_field_is_still_drawn_when_a_reset_gives_it_another_grid(dim):
    simulation = rpscore.Simulation("drde", dim=dim, D=1e-5, resolution="coarse")
    session, cells = session_of(simulation), simulation.state.shape[-1]
    simulation.set(D=1e-2)
    simulation.reset()
    simulation.advance(1)
    assert pixels_of(ask(session)["image"]).shape[1] == simulation.state.shape[-1] < cells


def test_a_refused_rate_gives_its_message_and_the_simulation_goes_on():
    session = session_of(rpscore.Simulation(**SMALL), mu=(0, 2))
    reply = ask(session, rates={"mu": -1.0})
    assert "negative" in reply["message"] and reply["rates"] == [1] and reply["playing"]
    session.advance()
    reply = ask(session, rates={"mu": 0.5})
    assert reply["time"] > 0 and reply["rates"] == [0.5] and not reply["message"]


def test_a_warning_about_a_new_rate_goes_to_the_page(recwarn):
    session = session_of(rpscore.Simulation("drde", D=1e-3))
    step(session, 1)
    reply = ask(session, rates={"D": 1e-6})
    assert "too coarse" in reply["message"] and reply["rates"][-1] == 1e-6 and not recwarn


def test_a_simulation_that_fails_is_paused_with_its_message(monkeypatch):
    def fail(*_):
        raise rpscore.SimulationError("it diverged")

    session = session_of(rpscore.Simulation(**SMALL))
    monkeypatch.setattr(rpscore.Simulation, "advance", fail)
    session.advance()
    reply = ask(session)
    assert reply["message"] == "it diverged" and not reply["playing"]


def test_the_speed_sets_how_long_a_piece_should_last():
    simulation = rpscore.Simulation("rate_equations")
    session = session_of(simulation)
    ask(session, speed=4.0)
    assert sum(session.advance() for _ in range(20)) == simulation.time / 4 > 0
    ask(session, speed=0.0)
    assert session.advance() == 0


@pytest.mark.parametrize(
    "keys",
    [
        SPACES["field"],
        SPACES["graph"],
        {"start": np.arange(64).reshape(8, 8) % 4, "epsilon": np.float64(1e-5)},
        {
            "game": {"species": ["no", "on"], "reactions": ["no + on -> no + no at k"]},
            "rates": {"k": 1 / 3},
            **SPACES["removed sites"],
        },
    ],
    ids=["field", "graph", "array", "own game"],
)
def test_the_config_reaches_the_state_on_the_screen(keys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = rpscore.Simulation(**keys, seed=5)
    text = step(session_of(simulation), 3, config=True)["config"]
    (tmp_path / "copied.yaml").write_text(text)
    tabulate(Plan(read_config(tmp_path / "copied.yaml")))
    run = rpscore.open_results("results/viewed").runs("viewed")
    assert (run["state" if "state" in run else "field"][0, -1] == simulation.state).all()
    assert "#" not in text


def test_the_config_says_when_it_cannot_repeat_the_simulation():
    session = session_of(rpscore.Simulation(**SMALL))
    step(session, 2)
    text = ask(session, rates={"mu": 0.5}, config=True)["config"]
    assert "# Rates were changed on the way, last at t = 2." in text
    assert yaml.safe_load(text)["sweeps"]["viewed"]["mu"] == 0.5
    ask(session, reset=True)
    assert "#" not in step(session, 1, config=True)["config"]
    large = rpscore.Simulation(start=np.arange(128**2).reshape(128, 128) % 4, epsilon=1)
    for simulation in (large, rpscore.Simulation(start=session.setup.simulation.run)):
        text = ask(session_of(simulation), config=True)["config"]
        assert "# `start` was given from Python" in text


def test_the_thread_simulates_between_requests_but_not_on_hold_or_unwatched(monkeypatch):
    simulation = rpscore.Simulation(**SMALL)
    session, resting = session_of(simulation), threading.Event()
    seconds_to_next_piece = SessionThread._seconds_to_next_piece

    def noting_rest(self):
        if (seconds := seconds_to_next_piece(self)) is None:
            resting.set()
        return seconds

    monkeypatch.setattr(SessionThread, "_seconds_to_next_piece", noting_rest)
    monkeypatch.setattr(session_thread, "UNWATCHED_SECONDS", 1e3)
    thread = SessionThread(session)
    assert resting.wait(60) and simulation.time == 0
    thread.ask(Request())
    wait_for(lambda: simulation.time > 5)

    thread.hold()
    held_at, reply = simulation.time, thread.ask(Request())
    with pytest.raises(TimeoutError):
        reply.result(0.3)
    assert simulation.time == held_at

    resting.clear()
    monkeypatch.setattr(session_thread, "UNWATCHED_SECONDS", 0.1)
    thread.release()
    assert parsed(reply.result(60))["playing"] and resting.wait(60)
    thread.close()
    assert isinstance(thread.ask(Request()).exception(60), ConnectionError)
