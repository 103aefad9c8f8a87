"""`reaction_rates`, against sums over all draws, loops that count events, and closed forms."""

import random

import numpy as np
import pytest

import rpscore
from rpscore.games.rules import parse_rules
from rpscore.measurements.lattice_propensities import LatticeFrames
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space
from tests.planning import plan_of
from tests.running import long, long_except, tabulate
from tests.statistics import SIGMAS
from verification.tiny_spaces import RateContext, Rule, TinySpace, _partner_choices

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MODELS = ["lattice", "spde", "drde", "well_mixed", "sde", "rate_equations"]
SOIL = np.array([0.1, 0.3, 0.5, 0.2, 0.9, 0.3, 0.7, 0.4, 0.6, 0.3, 0.8, 1.0] * 2)
RULES = [
    Rule("A -> 0 at 0.7", (1,), (0,), lambda at: 0.7),
    Rule("0 -> B at soil > 0.3", (0,), (2,), lambda at: SOIL[at.site] > 0.3),
    Rule("B -> A at near(B)^2", (2,), (1,), lambda at: at.near(2) ** 2),
    Rule("A + B -> A + A at 2 * soil", (1, 2), (1, 1), lambda at: 2 * SOIL[at.site]),
    Rule("A + A -> A + 0 at 1", (1, 1), (1, 0), lambda at: 1),
    Rule("A + 0 -> 0 + A at near2(0)", (1, 0), (0, 1), lambda at: at.near(0, 0, 1)),
    Rule("B + 0 -> B + B at 1 within 2", (2, 0), (2, 2), lambda at: 1, 2),
    Rule(
        "B + B -> B + A at exp(near(A) - 2 * near2(B)) + soil",
        (2, 2),
        (2, 1),
        lambda at: np.exp(at.near(1) - 2 * at.near(2, 0, 1)) + SOIL[at.site],
    ),
    Rule("B + A -> B + B at near2(0, 2)", (2, 1), (2, 2), lambda at: at.near(0, 2, 1)),
    Rule("0 + A + A -> A + A + A at 3", (0, 1, 1), (1, 1, 1), lambda at: 3),
    Rule("A + B + A -> 0 + B + A at 1 within 2", (1, 2, 1), (0, 2, 1), lambda at: 1, 2),
    Rule("B + B + B -> B + B + 0 at near2(B)", (2, 2, 2), (2, 2, 0), lambda at: at.near(2, 0, 1)),
    Rule("A + A + B -> A + B + A at 1", (1, 1, 2), (1, 2, 1), lambda at: 1),
]
SPACES = {
    "torus": TinySpace((3, 4)),
    "walls and holes": TinySpace((3, 4), "moore", "closed", removed=(1, 6)),
    "honeycomb": TinySpace((4, 6), "honeycomb"),
    "shortcuts": TinySpace((3, 3), "triangular", "closed", long_range=0.3, removed=(4,)),
    "graph": TinySpace((6,), "graph"),
    "graph with shortcuts": TinySpace((6,), "graph", long_range=0.4),
    "patches": TinySpace((4,), boundary="closed", capacity=3, removed=(3,), long_range=0.2),
}


def rates_of(measured):
    """Return a result's (value, low, high), each as a dict by the reaction's scheme."""
    return [measured["reaction_rates" + end].to_series().to_dict() for end in ("", "_low", "_high")]


def measure(run, **settings):
    return rpscore.measure(run, "reaction_rates", progress=False, **settings)


def simulate(reactions, species="A", **keys):
    game = {"species": list(species), "reactions": reactions}
    return rpscore.simulate(game=game, **{"measure": "reaction_rates", "progress": False} | keys)


def assert_agrees(measured, expected, error=0.0, rel=0.0):
    """Assert that each rate in `expected` is met within SIGMAS standard errors, or within `rel`."""
    value, _, high = rates_of(measured)
    assert set(value) == set(expected)
    errors = np.broadcast_to(error, len(expected))
    for (scheme, truth), truth_error in zip(expected.items(), errors, strict=True):
        own_error = np.nan_to_num(high[scheme] - value[scheme]) / 2
        allowed = max(SIGMAS * np.hypot(own_error, truth_error), rel * truth)
        assert abs(value[scheme] - truth) <= allowed, (scheme, value[scheme], truth)


def draws_of(space):
    """List the chances of all draws of places, for each rule and acting place."""
    places = range(len(space.places))
    return [[list(_partner_choices(space, place, rule)) for place in places] for rule in RULES]


def possible_events(space, draws, states):
    """Yield (rule's number, places, rate) for each event that can happen to these `states`."""
    sites = space.places
    for number, rule in enumerate(RULES):
        for place in np.flatnonzero(states == rule.before[0]):
            for chosen, chance in draws[number][place]:
                if all(states[k] == state for k, state in zip(chosen, rule.before, strict=True)):

                    def near(state, radius=0, which=0, chosen=chosen):
                        around = space.partners(chosen[which], radius, False)
                        return np.mean([k is not None and states[k] == state for k in around])

                    yield number, chosen, chance * rule.rate(RateContext(near, sites[place], 0))


def keys_of(space):
    """Return the config keys of a tiny space, and the rules with their map."""
    game = {"reactions": [rule.text for rule in RULES], "species": "AB"}
    return space.keys() | game | {"maps": {"soil": space.on_sites(SOIL)}, "epsilon": 0}


SCHEMES = [rule.text.partition(" at ")[0] for rule in RULES]


@pytest.mark.parametrize(
    "name", long_except(SPACES, "walls and holes", "graph with shortcuts", "patches")
)
def test_a_frames_propensities_are_the_sums_over_all_draws(name):
    space, generator = SPACES[name], np.random.default_rng(0)
    run = simulate(**keys_of(space), time=1e-9, frames=2, layout="scalar").isel(frame=[1])
    draws, seen = draws_of(space), np.zeros(len(RULES))
    for _ in range(12):
        states = generator.choice(3, len(space.places), p=generator.dirichlet([3] * 3))
        frame = np.zeros((3, np.prod(space.shape)))
        np.add.at(frame, (states, space.places), 1 / space.capacity)
        if space.capacity > 1:
            run["field"].values[0, 0] = frame[1:]
        else:
            run["state"].values[0, 0] = frame.argmax(0).reshape(space.shape)
        exact = np.zeros(len(RULES))
        for number, _, rate in possible_events(space, draws, states):
            exact[number] += rate / len(states)
        found = measure(run)["reaction_rates"].sel(reaction=SCHEMES)
        np.testing.assert_allclose(found, exact, rtol=1e-6, atol=1e-12)
        seen += exact
    assert seen.all()


def test_degrees_count_walls_and_removed_sites_and_a_map_of_that_name_comes_first():
    rules = parse_rules(["A"], ["A + A -> A + 0 at degree + 10 * degree2"])
    (reaction,) = rules.game(lambda name: name).reactions
    star = HashedArray.of(np.array([[0, 1], [0, 2], [0, 3]]))
    hole = HashedArray.of(np.arange(4) == 3)
    space, frames = Space((4,), neighbours="graph", graph=star, removed=hole), np.ones((1, 4))
    # The hub finds a leaf with the chance 2/3, and two leaves always find the hub.
    expected = (2 / 3 * 13 + 2 * 31) / 3
    assert LatticeFrames(frames, space, {}).propensity(reaction) == pytest.approx(expected)
    with_map = LatticeFrames(frames, space, {"degree2": np.zeros(4)})
    assert with_map.propensity(reaction) == pytest.approx((2 / 3 * 3 + 2 * 1) / 3)
    patches = LatticeFrames(np.ones((1, 1, 4)), Space((4,), capacity=5), {})
    assert patches.propensity(reaction) == pytest.approx(44)


@long
def test_the_rates_are_those_that_a_gillespie_loop_counts():
    space, generator = SPACES["graph with shortcuts"], random.Random(0)
    draws, known, counts = draws_of(space), {}, np.zeros((400, len(RULES)))
    for counted in counts:
        states, now = np.array([1, 2, 0, 1, 2, 2]), 0.0
        while True:
            if (key := states.tobytes()) not in known:
                known[key] = list(possible_events(space, draws, states))
            rates = [rate for *_, rate in known[key]]
            if (now := now + generator.expovariate(sum(rates))) > 6:
                break
            ((number, chosen, _),) = generator.choices(known[key], rates)
            states[chosen] = RULES[number].after
            counted[number] += (now > 1) / (5 * 6)
    run = simulate(**keys_of(space), start=[1, 2, 0, 1, 2, 2], time=6, transient=1, replicas=128)
    expected = dict(zip(SCHEMES, counts.mean(0), strict=True))
    assert_agrees(measure(run), expected, counts.std(0) / 20)


def test_a_rewired_lattice_keeps_its_walls():
    keys = {"L": 4, "epsilon": 0, "boundary": "closed", "rewired": 0.3, "densities": [1]}
    run = simulate(["A + A -> A + 0 at 1"], time=0, replicas=2, **keys)
    assert measure(run)["reaction_rates"].item() == pytest.approx(48 / 64)


@pytest.mark.parametrize("model", ["well_mixed", "sde", "spde"])
def test_in_a_finite_population_nobody_is_its_own_partner(model):
    reactions = ["A + A + A -> A + A + 0 at 1", "A -> 0 at near(A)"]
    keys = {"L": 4, "D": 0.01, "densities": [0.5], "start": "fixed_point", "time": 0}
    value = rates_of(measure(simulate(reactions, model=model, **keys)))[0]
    assert value["A + A + A -> A + A + 0"] == pytest.approx(8 * 7 * 6 / 16**3)
    assert value["A -> 0"] == pytest.approx(0.5 * 7 / (16 if model == "spde" else 15))


DECAY = {"reactions": ["A -> 0 at 1"], "densities": [1], "start": "fixed_point", "L": 50, "D": 1e-3}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("time", "transient"), [(4, None), (7, 0.3)])
def test_a_decay_is_averaged_over_exactly_the_time_after_the_transient(model, time, transient):
    run = simulate(**DECAY, model=model, time=time, transient=transient, replicas=16)
    start = time / 2 if transient is None else transient
    exact = (np.exp(-start) - np.exp(-time)) / (time - start)
    assert_agrees(measure(run), {"A -> 0": exact}, rel=0.01 if model == "drde" else 1e-3)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"time": 1000}, "do not add up"),
        ({"time": 1000, "model": "rate_equations"}, "raise `samples`"),
        ({"time": 60, "replicas": 8}, "changes too fast"),
    ],
)
def test_a_decay_that_is_over_between_two_frames_gives_a_reason(keys, reason):
    measured = measure(simulate(**DECAY | keys, transient=0))
    assert measured["reaction_rates"].isnull().all() and reason in measured["note"].item()


def test_an_epidemic_that_no_frame_sees_gives_a_reason():
    keys = {"L": 30, "epsilon": 5, "densities": {"S": 0.99, "I": 0.01}, "time": 2000}
    run = simulate(["I + S -> 2I at 3", "I -> R at 1"], "SIR", transient=0, **keys)
    assert "do not add up" in measure(run)["note"].item()


def test_frames_that_cover_a_part_of_the_time_say_so():
    assert "only at t = 2 " in measure(simulate(**DECAY, time=2, frames=1))["note"].item()
    measured = measure(simulate(**DECAY, time=2, frames=6, frame_interval=0.1, replicas=16))
    assert "only from t = 1.5 to 2 " in measured["note"].item()
    assert_agrees(measured, {"A -> 0": (np.exp(-1.5) - np.exp(-2)) / 0.5})


FLIPS = ["0 -> A at 1", "A -> 0 at k"]


def flips_under(values, every, start, end):
    """Solve da/dt = 1 - a - k a from a = 1/2, and return the mean rates from `start` to `end`."""
    edges = np.unique([*np.arange(0, end, every), start, end])
    density, births, deaths = 0.5, 0.0, 0.0
    for begin, duration in zip(edges, np.diff(edges), strict=False):
        k = values[int((begin + duration / 2) / every) % len(values)]
        limit, decay = 1 / (1 + k), np.exp(-(1 + k) * duration)
        integral = limit * duration + (density - limit) * (1 - decay) / (1 + k)
        births += (begin >= start) * (duration - integral)
        deaths += (begin >= start) * k * integral
        density = limit + (density - limit) * decay
    return {"0 -> A": births / (end - start), "A -> 0": deaths / (end - start)}


@pytest.mark.parametrize("model", ["lattice", "rate_equations"])
@pytest.mark.parametrize(("every", "time"), [(7, 20), (1, 8), (1, 128), (0.1, 64), (5, 200)])
def test_each_phase_of_a_schedule_gets_its_share_of_the_time(model, every, time):
    keys = {"L": 20, "epsilon": 0, "densities": [0.5], "replicas": 16, "model": model}
    run = simulate(FLIPS, time=time, schedules={"k": {"values": [0, 3], "every": every}}, **keys)
    assert_agrees(measure(run), flips_under([0, 3], every, time / 2, time), rel=0.01)


def test_a_response_to_the_switches_that_falls_between_frames_gives_a_reason():
    keys = {"L": 40, "epsilon": 0, "time": 256, "frames": 33}
    run = simulate(FLIPS, schedules={"k": {"values": [0, 3], "every": 50}}, **keys)
    measured = measure(run)
    assert np.isnan(measured["reaction_rates_A_to_0"]) and "a switch" in measured["note"].item()


def test_frames_that_lock_onto_a_schedule_give_a_reason():
    keys = {"L": 8, "epsilon": 0, "time": 100, "frame_interval": 2}
    run = simulate(FLIPS, schedules={"k": {"values": [0, 3], "every": 1}}, **keys)
    assert "only some phases" in measure(run)["note"].item()


@pytest.mark.parametrize(
    "keys",
    [{"layout": layout} for layout in ("points", "replicas", "scalar")]
    + [{"model": model} for model in MODELS[1:]],
    ids=str,
)
def test_the_stored_phase_of_a_random_schedule_is_the_one_that_was_simulated(keys):
    """A dies only in phase 1, so its density stands still between two moments of phase 0."""
    schedules = {"k": {"values": [0, 0.2], "rate": 0.5}}
    keys = keys | {"reactions": ["A -> 0 at k"], "replicas": 20, "time": 8, "transient": 0}
    run = simulate(**DECAY | keys, schedules=schedules)
    phases = run["schedule_phase"].values
    frames = run["state" if "state" in run else "field" if "field" in run else "density"].values
    densities = frames.reshape(*phases.shape, -1).mean(-1, float)
    in_phase_1 = np.trapezoid(phases, axis=1) * 8 / (phases.shape[1] - 1)
    np.testing.assert_allclose(densities[:, -1], np.exp(-0.2 * in_phase_1), atol=0.06)
    assert np.ptp(in_phase_1) > 3
    events = (1 - densities[:, -1].mean()) / 8
    assert measure(run)["reaction_rates"].item() == pytest.approx(events, rel=0.03)
    one = measure(run.isel(replica=[3]))["reaction_rates"].item()
    assert one == pytest.approx((1 - densities[3, -1]) / 8, abs=0.008)


def test_a_run_that_lacks_what_is_needed_gives_a_reason():
    keys = {"L": 8, "epsilon": 0, "time": 4}
    run = simulate(FLIPS, schedules={"k": {"values": [0, 3], "rate": 1}}, **keys)
    assert "when its schedules stepped" in measure(run.drop_vars("schedule_phase"))["note"].item()
    del run.attrs["game"]["phases"]
    assert "in each phase" in measure(run)["note"].item()
    run = simulate(FLIPS, maps={"k": np.ones((8, 8))}, measure=None, **keys)
    assert "values of k" in measure(run)["note"].item()
    run = simulate(FLIPS, rates={"k": 1}, **keys)
    assert "cut in space" in measure(run.isel(y=slice(4)))["note"].item()
    assert "not known" in measure(run["state"].values[0])["note"].item()


def test_a_field_reads_its_maps_and_coordinates_and_groups_change_nothing():
    keys = {"model": "drde", "dim": 1, "L": 2, "grid": 64, "D": 1e-9, "time": 60}
    reactions = ["B -> A at soil", "A -> B at x"]
    run = simulate(reactions, "AB", maps={"soil": [1, 2]}, start="equal", **keys)
    x = (np.arange(64) + 0.5) / 64
    soil = 1 + (x > 0.5)
    flux = np.mean(soil * x / (soil + x))
    expected = {"A -> B": flux, "B -> A": flux}
    assert_agrees(measure(run, groups={"all": ["A", "B"]}), expected, rel=1e-4)


def test_a_sweep_has_a_column_for_each_reaction_with_0_where_its_rate_is_0(tmp_path):
    name = "reaction_rates_long_lived_tortoise_to_0"
    game = {"species": ["long_lived_tortoise"], "reactions": ["long_lived_tortoise -> 0 at k"]}
    keys = {"game": game, "densities": [1], "L": 20, "epsilon": 0, "time": 2, "replicas": 8}
    claim = {"statement": "s", "value": f"{name}_high", "at": {"k": 0}, "at_most": 0}
    keys |= {"rates": {"k": [0, 1]}, "measure": "reaction_rates"}
    assert plan_of(top={"claims": {"c": claim | {"value": name}}}, **keys).has_claims
    with pytest.raises(rpscore.ConfigError, match="unknown column"):
        plan_of(top={"claims": {"c": claim | {"value": f"{name}_tortoise"}}}, **keys)
    tabulate(plan_of(tmp_path, **keys))
    results = rpscore.open_results(tmp_path)
    table = results.tables["s"]
    assert table.loc[0, [name, f"{name}_low", f"{name}_high"]].tolist() == [0, 0, 0]
    assert table[name][1] == pytest.approx(np.exp(-1) - np.exp(-2), rel=0.1)
    assert (results.samples["s"][name].sel(k=0) == 0).all()


def test_two_reactions_that_would_share_a_column_are_refused():
    game = {"species": ["A", "A_A"], "reactions": ["A + A_A -> 2A at 1", "A_A + A -> 2A at 1"]}
    with pytest.raises(rpscore.ConfigError, match="two columns would be called"):
        plan_of(game=game, L=4, epsilon=0, time=1, measure="reaction_rates")


@pytest.mark.parametrize("name", ["reaction_rates", "density_profile"])
def test_the_name_stays_free_for_a_users_function_rate_or_parameter(name):
    def own(run):
        return 7.0

    own.__name__ = name
    run = simulate([f"A -> 0 at {name}"], rates={name: 1}, L=4, epsilon=0, time=1, measure=None)
    assert rpscore.measure(run, own, progress=False)[name] == 7
    plan_of(L=4, epsilon=0, time=name, parameters={name: [1, 2]}, measure="mean_density")
