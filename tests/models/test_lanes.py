"""The lane kernel: the same bits as a plain loop, and noise of each lane's own."""

import numpy as np
import pytest

import rpscore
from tests.planning import plan_of
from tests.running import long, long_except, tabulate
from tests.statistics import assert_close, mean_and_error
from verification import twin
from verification.games import CONTACT_PROCESS, UNEVEN_CYCLE, payoff_game
from verification.lanes import lanes_and_twins, largest_batch_group, random_sweep


@pytest.mark.parametrize(
    "seed", long_except([0, 1, 2, 3, 5, 6, 9, 10, 11, 12, 15, 16, 21], 1, 6, 21)
)
def test_a_lane_equals_a_plain_loop(seed):
    starts, ends, twins = lanes_and_twins(random_sweep(seed))
    assert (starts != ends).any()
    np.testing.assert_array_equal(ends, twins)


def test_that_comparison_notices_a_loop_that_reverses_no_bond(monkeypatch):
    order = twin._PlainLoop._order
    monkeypatch.setattr(twin._PlainLoop, "_order", lambda *given: (order(*given)[0], [0] * 4096))
    _, ends, twins = lanes_and_twins(random_sweep(21))
    assert (ends != twins).any()


def test_a_diagram_of_payoffs_runs_in_one_pass_of_lanes():
    grid = {"gain": {"from": 0.5, "to": 2, "points": 10}, "K": np.linspace(0.1, 0.3, 10).tolist()}
    keys = payoff_game("gain", "K") | {"L": 9, "epsilon": 0, "time": 3, "parameters": grid}
    batches = largest_batch_group(keys)
    assert len(batches) == 100 and batches[0].point.layout == "points"
    _, ends, twins = lanes_and_twins(keys)
    np.testing.assert_array_equal(ends, twins)


def test_a_rate_need_not_make_sense_at_counts_that_cannot_occur():
    """B is A's partner, so near(B) is at least 1/4. Among B alone, A invades at the rate 1."""
    game = {"species": ["A", "B"], "reactions": ["A + B -> A + A at (4 * near(B) - 1) / 3"]}
    keys = {"game": game, "L": 5, "epsilon": 0, "time": 0.7, "samples": 1}
    start = np.full((5, 5), 2)
    start[2, 2] = 1
    run = rpscore.simulate(**keys, start=start, replicas=4096, streams=64)
    is_alone = run["density"][:, -1, 0] < 1.5 / 25
    assert_close(mean_and_error(is_alone, run), np.exp(-0.7))
    with pytest.raises(rpscore.ConfigError, match="not negative"):
        rpscore.simulate(**keys, start=start, long_range=0.1)


def test_the_lanes_of_a_stream_are_worth_many_independent_replicas():
    """Lanes that shared their deaths would be worth about one."""
    keys = CONTACT_PROCESS | {"L": 16, "epsilon": 0, "time": 30, "samples": 1, "frames": 0}
    run = rpscore.simulate(**keys, layout="replicas", replicas=40 * 512, streams=1)
    densities = run["density"].values[:, -1, 0].reshape(40, 512)
    assert densities.var() / densities.mean(1).var(ddof=1) > 100


def test_a_rare_mutation_reaches_one_lane_at_a_time():
    game = {"species": ["A", "B"], "reactions": ["A -> B at 1e-5", "B + A -> B + B at 1"]}
    keys = {"game": game, "densities": [1, 0], "L": 20, "epsilon": 0, "time": 25, "samples": 1}
    run = rpscore.simulate(**keys, layout="replicas", replicas=60 * 512, streams=1, frames=0)
    invaded, chance = (run["density"].values[:, -1, 1] > 0).reshape(60, 512), 1 - np.exp(-0.1)
    assert_close(mean_and_error(invaded.ravel(), run), chance)
    assert invaded.sum(1).var(ddof=1) < 2 * 512 * chance * (1 - chance)


@long
def test_a_rare_mutant_invades_a_large_lattice():
    """Each replica expects 12 mutants that prey on A, so hardly any goes without."""
    keys = {"game": "may_leonard_extended", "rates": {"mutation": 3e-6}, "densities": [1, 0, 0]}
    run = rpscore.simulate(**keys, L=280, epsilon=1, time=50, replicas=8)
    assert run.parameters["layout"] != "tiles"
    assert (run["density"].sel(species="C")[:, -1] > 0).all()


def test_more_replicas_add_batches_that_grow_until_their_words_are_full():
    keys = UNEVEN_CYCLE | {"L": 16, "epsilon": 0, "time": 5}
    few, many = (plan_of(**keys, replicas=n).sweeps["s"].rows[0].batches for n in (1024, 12288))
    assert [batch.replicas for batch in many] == [512, 512, 1024, 2048, 4096, 4096]
    assert [batch.identity for batch in few] == [batch.identity for batch in many[:2]]


def test_each_row_shows_its_layout(tmp_path):
    keys = {"model": ["lattice", "rate_equations"], "L": [20, 300], "epsilon": 0.5, "time": 2}
    tabulate(plan_of(tmp_path, **keys, measure="species_density"))
    table = rpscore.open_results(tmp_path).tables["s"]
    assert table["layout"].fillna("").tolist() == ["points", "tiles", "", ""]


def test_extinction_that_is_measured_afterwards_on_tiles_gets_a_note():
    run = rpscore.simulate(L=300, epsilon=0.5, time=2)
    assert "tiles only approximate" in rpscore.measure(run, "survivor_count")["note"].item()
    assert "tiles" not in rpscore.measure(run, "vacancy_density")["note"].item()
