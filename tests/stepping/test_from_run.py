"""`simulate(start=run)` goes on from each replica's last frame, with the run's keys."""

import pickle

import numpy as np
import pytest

import rpscore
from rpscore.models import MODELS
from tests.running import FIXTURES, long_except
from tests.statistics import SIGMAS
from tests.stepping.cases import CASES, QUICK, first_states, last_states

WHOLE_MOVIE = {"time": 1, "frame_interval": 1}
SPACES = {
    "closed rectangle": {"shape": [6, 10], "epsilon": 1, "boundary": "closed"},
    "honeycomb": {"L": 8, "epsilon": 1, "neighbours": "honeycomb", "long_range": 0.1},
    "radius": {"L": 12, "dim": 1, "epsilon": 1, "neighbours": {"radius": 2}},
    "mask": {"L": 4, "epsilon": 1, "removed": np.eye(4)},
    "rectangular field": {"model": "spde", "shape": [50, 100], "D": 1e-3, "dt": 0.01},
    "own rate": {"L": 8, "epsilon": 1, "game": "cycle_5", "rates": {"sigma_A": 0.3}},
    "degrees": {
        "graph": [[0, 1], [0, 2], [0, 3], [3, 4], [4, 5], [5, 6], [6, 0]],
        "game": {"species": ["A", "B"], "reactions": ["A -> B at degree", "B -> A at 2"]},
    },
}


def saved_and_opened(run, folder):
    run.to_netcdf(folder / "run.nc")
    return rpscore.open_run(folder / "run.nc")


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("case", long_except(CASES | SPACES, *QUICK, "random map", "mask"))
def test_a_run_goes_on_with_its_states_disorder_and_keys(case, is_saved, tmp_path):
    keys = (CASES | SPACES)[case]
    run = rpscore.simulate(time=1.5, **keys)
    start, again = saved_and_opened(run, tmp_path) if is_saved else run, {}
    if is_saved and {"maps", "schedules"} & set(keys):
        with pytest.raises(rpscore.ConfigError, match="Give the `game` again"):
            rpscore.simulate(start=start, time=1)
        again = {"game": "may_leonard"} | {key: keys.get(key) for key in ("maps", "schedules")}
    later = rpscore.simulate(start=start, **WHOLE_MOVIE, **again)
    np.testing.assert_allclose(first_states(later), last_states(run), rtol=1e-12)
    assert (last_states(later) != last_states(run)).any()
    assert later.attrs["game"]["reactions"] == run.attrs["game"]["reactions"]
    assert later.attrs["space"] == run.attrs["space"]
    for key in ("model", "dim", "L", "D", "epsilon", "boundary", "grid", "dt", "replicas"):
        assert later.attrs["parameters"][key] == run.attrs["parameters"][key], key
    for name in {"removed", "edges", "map_m"} & set(run.data_vars):
        np.testing.assert_array_equal(by_replica(later, name), by_replica(run, name))


def by_replica(run, name):
    return run[name].values[run["draw_of_replica"].values] if "draw" in run.dims else run[name]


@pytest.mark.parametrize("layout", long_except(["points", "replicas", "tiles", "scalar"], "points"))
def test_the_noise_is_fresh_even_from_the_same_frame_and_seed(layout):
    """Each site flips at the rate 1. With the same events, all would flip back to A."""
    game = {"species": ["A", "B"], "reactions": ["A -> B at 1", "B -> A at 1"]}
    run = rpscore.simulate(game=game, densities=[1, 0], L=200, epsilon=0, layout=layout, time=0)
    for steps in (1, 2, 3):
        run = rpscore.simulate(start=run, time=0.3)
        expected = (1 + np.exp(-2 * 0.3 * steps)) / 2
        assert run["density"][0, -1, 0] == pytest.approx(expected, abs=SIGMAS * 0.5 / 200)


def test_going_on_is_repeatable_and_follows_the_seed():
    simulation = rpscore.Simulation(L=16, epsilon=1)
    simulation.advance(2)
    one, same, other = (rpscore.simulate(start=simulation, time=2, seed=seed) for seed in (1, 1, 2))
    assert one["state"].equals(same["state"]) and not one["state"].equals(other["state"])
    stepped = rpscore.Simulation(start=simulation, seed=1)
    np.testing.assert_array_equal(stepped.state, simulation.state)
    stepped.advance(2)
    whole = rpscore.simulate(**stepped.keys, seed=1, time=2)
    np.testing.assert_array_equal(stepped.state, last_states(whole)[0])


@pytest.mark.parametrize("timing", [{"every": 0.7}, {"at": [2]}])
def test_the_rate_equations_go_on_exactly_and_so_does_a_schedule(timing):
    keys = {"sigma": "s", "schedules": {"s": {"values": [1, 3], **timing}}}
    run = rpscore.simulate("rate_equations", densities=[0.5, 0.2, 0.1], time=1, **keys)
    for _ in range(3):
        run = rpscore.simulate(start=run, time=1)
    whole = rpscore.simulate("rate_equations", densities=[0.5, 0.2, 0.1], time=4, **keys)
    np.testing.assert_allclose(last_states(run), last_states(whole), rtol=1e-9)


def test_densities_below_the_smallest_float_go_on():
    run = rpscore.simulate("rate_equations", time=20_000)
    assert run["log_density"][0, -1].min() < -800
    later = rpscore.simulate(start=run, time=1)
    np.testing.assert_array_equal(later["log_density"][0, 0], run["log_density"][0, -1])


def test_given_keys_replace_those_of_the_run():
    run = rpscore.simulate(
        D=0.005, epsilon=1, rates={"σ": "2 * g", "mu": 3}, parameters={"g": 1}, time=1
    )
    later = rpscore.simulate(start=run, time=1, D=0.01, mu=2, parameters={"g": 0.25})
    expected = {"L": 10, "epsilon": 2, "sigma": 0.5, "mu": 2}
    assert {name: later.attrs["parameters"][name] for name in expected} == expected


def test_rates_that_differ_only_in_case_are_replaced_one_by_one():
    game = {"species": ["A"], "reactions": ["A -> 0 at k", "0 -> A at K"]}
    run = rpscore.simulate("rate_equations", game=game, rates={"k": 1, "K": 2}, time=1)
    later = rpscore.simulate(start=run, rates={"k": 3}, time=1)
    assert later.attrs["game"]["reactions"] == ["0 -> A at 2", "A -> 0 at 3"]


def test_a_selection_goes_on_in_its_own_disorder_and_one_replica_starts_many():
    run = rpscore.simulate(L=8, epsilon=1, removed=0.3, replicas=64, **WHOLE_MOVIE)
    chosen = run.isel(replica=[*range(0, 64, 3), 1, 1, *range(2, 30)], frame=[0])
    later = rpscore.simulate(start=chosen, **WHOLE_MOVIE)
    np.testing.assert_array_equal(first_states(later), last_states(chosen))
    np.testing.assert_array_equal(by_replica(later, "removed"), by_replica(chosen, "removed"))
    many = rpscore.simulate(start=run.isel(replica=5), replicas=40, **WHOLE_MOVIE)
    assert (first_states(many) == last_states(run)[5]).all()
    assert len(np.unique(last_states(many), axis=0)) == 40


def test_a_run_of_the_first_release_goes_on_with_another_rate():
    run = rpscore.open_results(FIXTURES / "release_0.1.0/results").runs("waves")
    later = rpscore.simulate(start=run, sigma=2, **WHOLE_MOVIE)
    np.testing.assert_array_equal(first_states(later), last_states(run))
    assert "A + B -> A + 0 at 2" in later.attrs["game"]["reactions"]


@pytest.mark.parametrize(
    ("first", "later", "message"),
    [
        ({}, {"L": 9}, r"states of the shape \(8, 8\)"),
        ({}, {"game": "cycle_4"}, "4 species, and the run has 3"),
        ({}, {"model": "spde"}, "another model"),
        ({}, {"densities": [0.1, 0.1, 0.1]}, "densities: the run in `start`"),
        ({"replicas": 3}, {"replicas": 5}, "each of the run's 3 replicas"),
        ({"replicas": 3, "frames": 0}, {}, r"kept no frame.*isel\(replica=0\)"),
        ({}, {"sigma_A": 2}, "one species goes in `rates`"),
        ({}, {"hunting": 2}, "named rate of the game goes in `rates`"),
        ({"removed": 0.1}, {"removed": 0.2}, "`removed` must stay"),
        ({"mu": "time"}, {}, "uses `time`"),
        ({}, {"game": {"species": ["B", "A", "C"], "reactions": ["A -> B at 1"]}}, "run's order"),
        ({"maps": {"mu": {"uniform": [0, 2]}}}, {"maps": {"mu": {"uniform": [0, 3]}}}, "must stay"),
        ({"rewired": 0.1}, {"rewired": 0.2}, "`rewired` must stay"),
        (
            {"model": "well_mixed", "L": 2, "time": 1000, "measure": "extinction_time"},
            {},
            "stopped replicas",
        ),
    ],
)
def test_what_cannot_go_on_is_refused(first, later, message):
    run = rpscore.simulate(**{"L": 8, "epsilon": 1, "time": 1} | first)
    with pytest.raises(rpscore.ConfigError, match=message):
        rpscore.simulate(start=run, time=1, **later)


INFLOW = {
    "game": {"species": ["A"], "reactions": ["0 -> A at g * k"]},
    "schedules": {"k": {"values": [0, 1], "at": [1]}},
}


def test_a_schedule_that_is_given_again_goes_on_and_another_begins_anew(tmp_path):
    run = rpscore.simulate("rate_equations", densities=[0], rates={"g": 1}, time=1.5, **INFLOW)
    again = rpscore.simulate(start=saved_and_opened(run, tmp_path), time=0.5, **INFLOW)
    assert last_states(again) == pytest.approx(1 - np.exp(-1))
    other = {"k": {"values": [0, 1], "at": [0.25]}}
    later = rpscore.simulate(start=run, time=0.5, schedules=other)
    assert last_states(later) == pytest.approx(1 - np.exp(-0.75))


def test_a_new_game_inherits_the_rates_maps_and_schedules_that_it_uses():
    keys = {
        "maps": {"sigma": {"uniform": [2, 4]}},
        "rates": {"mu": "2 * g"},
        "parameters": {"g": 2},
    }
    run = rpscore.simulate(L=8, epsilon=1, time=1, **keys)
    later = rpscore.simulate(start=run, game="may_leonard_extended", time=1)
    assert later.attrs["game"]["reactions"] == run.attrs["game"]["reactions"]
    assert later["map_sigma"].equals(run["map_sigma"])
    other = rpscore.simulate(start=run, game="lotka_volterra", time=1)
    assert other.attrs["game"]["reactions"][0] == "A + B -> A + A at 1"


def test_a_stored_field_is_not_taken_to_lack_its_map(tmp_path):
    run = rpscore.simulate("spde", D=1e-3, L=32, maps={"sigma": {"uniform": [2, 4]}}, time=1)
    for again in ({}, {"game": "may_leonard"}):
        with pytest.raises(rpscore.ConfigError, match="with its `maps`"):
            rpscore.simulate(start=saved_and_opened(run, tmp_path), time=1, **again)


def test_later_changes_to_the_callers_rates_and_files_do_not_reach_a_run(tmp_path):
    rates, file = {"mu_A": "2 * m"}, tmp_path / "map.npy"
    np.save(file, np.arange(16.0).reshape(4, 4))
    keys = {"L": 4, "epsilon": 1, "rates": rates, "maps": {"m": str(file)}}
    run, simulation = rpscore.simulate(time=1, **keys), rpscore.Simulation(**keys)
    rates["mu_A"] = 5
    file.unlink()
    simulation.set(sigma=1)
    simulation.advance(1)
    for later in (rpscore.simulate(start=run.copy(deep=True), time=1), simulation.run):
        assert later.attrs["game"]["reactions"] == run.attrs["game"]["reactions"]


def test_a_run_can_still_be_pickled_and_saved_as_zarr(tmp_path):
    run = rpscore.simulate(L=8, epsilon="L / 8", measure=lambda replica: 1, time=1)
    run.to_zarr(tmp_path / "run.zarr", consolidated=False)
    later = rpscore.simulate(start=pickle.loads(pickle.dumps(run)), **WHOLE_MOVIE)
    np.testing.assert_array_equal(first_states(later), last_states(run))


def test_the_same_species_stay_watched_even_if_one_is_gone(tmp_path):
    game = {"species": ["A", "B"], "reactions": ["A -> 0 at 1", "B -> 0 at 0"]}
    run = rpscore.simulate(L=4, epsilon=1, game=game, densities=[0.5, 0.5], watch="A", time=50)
    for start in (run, saved_and_opened(run, tmp_path)):
        later = rpscore.simulate(start=start, time=1)
        assert later.attrs["game"]["watched"] == ["A"] and later["extinction_time"] == 0


def test_a_rate_from_points_can_be_replaced():
    run = rpscore.simulate(L=8, epsilon=1, points=[{"sigma": 2}], time=1)
    for given, sigma in (({}, 2), ({"sigma": 3}, 3)):
        assert rpscore.simulate(start=run, time=1, **given).attrs["parameters"]["sigma"] == sigma


def test_a_model_whose_engine_would_begin_anew_is_refused(monkeypatch):
    run = rpscore.simulate("rate_equations", time=1)
    monkeypatch.setattr(MODELS["rate_equations"], "resumes", False)
    with pytest.raises(rpscore.ConfigError, match="cannot go on from a state"):
        rpscore.simulate(start=run, time=1)


def test_a_saved_run_asks_for_a_map_that_is_called_degree(tmp_path):
    game = {"species": ["A"], "reactions": ["A -> 0 at degree"]}
    run = rpscore.simulate(game=game, L=4, epsilon=0, maps={"degree": np.eye(4)}, time=1)
    with pytest.raises(rpscore.ConfigError, match="Give the `game` again, with its `maps`"):
        rpscore.simulate(start=saved_and_opened(run, tmp_path), time=1)
