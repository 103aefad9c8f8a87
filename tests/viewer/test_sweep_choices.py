"""The sliders and menus that the viewer makes of a config's sweeps."""

import numpy as np
import pytest
import yaml

import rpscore
from rpscore.config.bundled_configs import bundled_configs, studies
from rpscore.viewer.session import Session
from rpscore.viewer.sweep_choices import SweepChoices
from tests.running import only_with, write_config
from tests.viewer.viewing import ask, step


def session_for(folder, **sweeps):
    """Write a config with these sweeps, and return the viewer's session for it."""
    write_config(folder, sweeps, seed=4)
    choices = SweepChoices(folder / "rpscore.yaml")
    return Session(choices.first_setup(), choices.setup_after)


def controls(session):
    """Return the ends of each slider, and the labels of each menu, by name."""
    sliders = {name: (values[0], values[-1]) for name, values in session.setup.sliders}
    return sliders, {menu.name: menu.labels for menu in session.setup.menus}


def test_rates_get_sliders_and_other_axes_get_menus_that_start_anew(tmp_path):
    sweep = {"L": [8, 12], "D": {"from": 1e-4, "to": 1e-2, "points": 3, "spacing": "log"}}
    sweep |= {"σ": "2 * s", "parameters": {"s": [0.25, 1]}, "start": ["equal", "stripes"]}
    session = session_for(tmp_path, a=sweep | {"time": [1, 2], "replicas": 8})
    assert controls(session) == (
        {"D": (1e-4, 1e-2), "s": (0.25, 1)},
        {"L": ["8", "12"], "start": ["equal", "stripes"]},
    )
    step(session, 1, rates={"s": 0.5})
    ask(session, choose=("start", 1))
    assert ask(session, choose=("L", 1))["time"] == 0
    step(session, 2)
    expected = rpscore.Simulation(L=12, D=1e-4, sigma=1, start="stripes", seed=4)
    expected.advance(2)
    assert (session.setup.simulation.state == expected.state).all()


def test_a_mobility_that_sets_the_size_gets_a_menu(tmp_path):
    session = session_for(tmp_path, a={"D": 1 / 128, "epsilon": [1, 4], "time": 1})
    assert controls(session)[1] == {"epsilon": ["1", "4"]} and "epsilon" not in controls(session)[0]
    ask(session, choose=("epsilon", 1))
    assert session.setup.simulation.state.shape == (16, 16)


def test_sweeps_and_points_get_menus_and_a_point_brings_its_own_sliders(tmp_path):
    points = [{"L": 8, "mu": 0.5}, {"l": 12, "rates": {"sigma_A": [0.2, 0.6]}}]
    listed = {"points": points, "epsilon": 1, "rates": {"sigma_A": 1}, "time": 1}
    session = session_for(tmp_path, a={"model": "rate_equations", "time": 1}, b=listed)
    assert controls(session)[1] == {"sweep": ["a", "b"]}
    ask(session, choose=("sweep", 1))
    assert controls(session)[1]["point"] == ["L = 8, mu = 0.5", "l = 12, sigma_A = 0.2 … 0.6"]
    assert session.setup.simulation.rates["mu"] == 0.5
    ask(session, choose=("point", 1))
    assert controls(session)[0] == {"sigma_A": (0.2, 0.6)}
    assert session.setup.simulation.state.shape == (12, 12)
    assert "no menu 'point' with an entry 2" in ask(session, choose=("point", 2))["message"]


PAYOFFS = {"species": ["C", "D"], "payoffs": [[1, 0], [1.2, 0]], "update": {"fermi": [0.1, 0.5]}}


@pytest.mark.parametrize(
    ("keys", "axis"),
    [
        ({"neighbours": {"radius": [1, 2]}}, "radius"),
        ({"neighbours": ["moore", "moore", {"radius": 2}]}, "neighbours"),
        ({"schedules": {"mu": {"values": [1, 2], "every": [1, 3]}}}, "mu_every"),
        ({"game": PAYOFFS}, "K"),
        ({"game": ["may_leonard", "lotka_volterra"], "mu": 2, "rates": {"k_A": 2}}, "game"),
        ({"model": ["lattice", "spde"], "resolution": "coarse", "L": 32}, "model"),
        ({"mu": [1, "2 * sigma"]}, "mu"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_axis_can_be_changed(keys, axis, tmp_path):
    session = session_for(tmp_path, a={"L": 8, "epsilon": 1, "time": 1} | keys)
    (sliders, menus), before = controls(session), ask(session, config=True)
    change = {"choose": (axis, 1)} if axis in menus else {"rates": {axis: sliders[axis][1]}}
    after = ask(session, config=True, **change)
    assert after["config"] != before["config"]


def test_a_choice_that_is_refused_leaves_the_simulation_as_it_was(tmp_path):
    session = session_for(tmp_path, a={"model": "rate_equations", "time": 1}, b={"time": 1})
    reply = step(session, 1, choose=("sweep", 1))
    assert reply["message"].startswith("sweeps.b: ") and reply["time"] == 1


def test_files_are_found_beside_the_config_and_the_copied_config_finds_them(tmp_path):
    start = np.arange(36).reshape(6, 6) % 4
    np.save(tmp_path / "start.npy", start)
    session = session_for(tmp_path, a={"start": "start.npy", "epsilon": [1, 2], "time": 1})
    reply = step(session, 1, reset=True, rates={"epsilon": 2.0}, config=True)
    assert reply["rates"] == [2] and (session.setup.simulation.state == start).all()
    assert yaml.safe_load(reply["config"])["sweeps"]["viewed"]["start"] == f"{tmp_path}/start.npy"


@only_with("studies", "it compiles the kernels of every study")
@pytest.mark.parametrize("name", [*studies(), "quick"])
def test_every_study_can_be_viewed_with_its_sliders_at_their_ends(name):
    choices = SweepChoices(bundled_configs()[name])
    session = Session(choices.first_setup(), choices.setup_after)
    ends = {slider.name: slider.values[-1] for slider in session.setup.sliders}
    assert ends and ask(session, rates=ends)["rates"] == list(ends.values())
    assert step(session, 1)["time"] == 1


def decay_at(rate):
    return {"species": ["A"], "reactions": [f"A -> 0 at {rate}"]}


@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        ({"game": decay_at("d"), "rates": {"d": 2}, "D": [0.1, 1]}, {"d": 2, "D": 0.1}),
        (
            {"game": decay_at("k * K"), "rates": {"K": [2, 3]}, "parameters": {"k": 5}},
            {"k": 5, "K": 2},
        ),
        ({"game": decay_at("k * K"), "rates": {"k": 5}, "points": [{"K": 2}]}, {"k": 5, "K": 2}),
        ({"game": [decay_at("k"), decay_at("K")], "rates": {"k": 5, "K": 2}}, {"k": 5}),
        ({"rates": {"μ": 5}, "points": [{"mu": 2}]}, {"mu": 2}),
    ],
)
def test_names_are_matched_as_in_a_sweep_even_if_they_differ_only_in_case(keys, rates, tmp_path):
    session = session_for(tmp_path, a={"L": 8, "D": 0.01, "time": 1} | keys)
    assert rates.items() <= session.setup.simulation.rates.items()
