"""Games with payoffs: how they are read, what they expand into, and their known values."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
import yaml

import rpscore
from rpscore.commands.reaction_list import reactions_text
from rpscore.measurements.mixing import diffusion_length
from rpscore.measurements.run_data import RunData
from rpscore.models.lattice.lane_engine import LaneEngine
from tests.planning import first_batch, plan_of
from tests.running import RPSCORE, call, long
from tests.statistics import assert_close, mean_and_error

SMALL = {"L": 8, "epsilon": 0, "time": 1}
MATRIX = [[1, -0.5, 0.3], [1.5, 0, 0.3], [0.25, 0.3, 0.3]]
LONERS = [[1, 0, 0.3], ["b", 0, 0.3], [0.3, 0.3, 0.3]]
UPDATES = [{"fermi": 0.1}, {"fermi": 0}, "proportional", {"logit": 0.3}]


def identity_of(payoffs, **game):
    """Return the identity of a run of this payoff matrix, with the strategies C, D and L."""
    game = {"payoffs": payoffs, "update": {"fermi": 0.1}} | game
    return first_batch(game=game, **SMALL).identity


def test_the_replicator_equation_has_its_closed_form():
    """Here dx/dt = -x² (1 - x), so ln(x / (1 - x)) - 1 / x falls by 1 in each unit of time."""
    game = {"payoffs": [[3, 2], [4, 2]], "update": "proportional"}
    exact = scipy.optimize.brentq(lambda x: np.log(x / (1 - x)) - 1 / x + 2 + 10, 0.01, 0.5)
    assert exact == pytest.approx(0.101805, abs=1e-6)
    for model, keys, tolerance in [("rate_equations", {}, 1e-7), ("drde", {"D": 0.01}, 2e-5)]:
        run = rpscore.simulate(model, game=game, start="equal", time=10, progress=False, **keys)
        assert float(run["density"][0, -1, 0]) == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize("update", UPDATES, ids=str)
@pytest.mark.parametrize(
    "space", [{"L": 6}, {"L": 6, "boundary": "closed"}, {"graph": nx.star_graph(5)}]
)
def test_the_expansion_that_plan_shows_can_be_pasted_and_is_the_same_game(update, space):
    game = {"species": list("CDL"), "payoffs": MATRIX, "update": update}
    keys = {"epsilon": 0, "time": 1, "start": "equal", **space}
    plan = plan_of(game=game, **keys)
    pasted = yaml.safe_load(reactions_text(plan).partition("\n")[2])
    written_out = first_batch(game={"species": list("CDL"), "reactions": pasted}, **keys)
    formulas = [
        [(reaction[:2], reaction.rate_formula.tree) for reaction in point.game.reactions]
        for point in (plan.sweeps["s"].rows[0].point, written_out.point)
    ]
    assert formulas[0] == formulas[1] and len(pasted) >= 5


@long
def test_the_command_shows_the_expansion(tmp_path):
    shown = call([*RPSCORE, "plan", "pulse", "--reactions"], tmp_path)
    assert "# at value 2 of the schedule\n  - A -> 0 at 0.15\n" in shown


@pytest.mark.parametrize(
    "content",
    [
        ",C,D,L\nC,1,-0.5,0.3\nD,1.5,0,0.3\nL,0.25,0.3,0.3\n",
        "\ufeff;C;D;L\r\nL;0,25;0,3;0,3\r\nC;1;−0,5;0,3\r\nD;1,5;;0,3\r\n",
        ",L,C,D\nL,0.3,1/4,0.3\nC,0.3,1,-1/2\nD,0.3,3/2,0\n",
        "1 -0.5 0.3\n1.5 0 0.3\n0.25 0.3 0.3\n",
    ],
)
def test_a_file_gives_the_same_game_as_a_list(content, tmp_path):
    (tmp_path / "game.csv").write_text(content, "utf-8", newline="")
    species = {"species": list("CDL")}
    assert identity_of(tmp_path / "game.csv", **species) == identity_of(MATRIX, **species)


@pytest.mark.parametrize(("cell", "cause"), [("(0.5)", "negative number"), ("n/a", "missing")])
def test_a_cell_that_is_not_clearly_a_payoff_is_refused(cell, cause, tmp_path):
    (tmp_path / "game.csv").write_text(f",C,D\nC,1,{cell}\nD,2,0\n")
    with pytest.raises(rpscore.ConfigError, match=f"the entry of C against D: .*{cause}"):
        identity_of(tmp_path / "game.csv")


def test_a_map_in_the_payoffs_of_an_imitating_site_gets_a_warning():
    game = {"payoffs": [[1, 0], ["b", 0]], "update": "proportional"}
    with pytest.warns(UserWarning, match="is read at the updating site for both players"):
        plan_of(game=game, maps={"m": {"uniform": [0, 1]}}, rates={"b": "1 + m"}, **SMALL)


def test_a_matrix_from_python_may_carry_its_names():
    frame = pd.DataFrame(MATRIX, list("CDL"), list("CDL"))
    expected = identity_of(np.array(MATRIX), species=list("CDL"))
    assert identity_of(frame) == identity_of(dict(zip("CDL", MATRIX, strict=True))) == expected


def test_any_entry_and_the_noise_can_be_swept_and_all_points_share_a_pass():
    game = {"payoffs": [["R", "S"], ["T", "P"]], "update": {"fermi": [0.1, 0.5]}}
    named = {"rates": {"R": 1, "T": [1, 1.5]}, "parameters": {"S": [-0.5, 0, 0.5], "P": 0}}
    plan = plan_of(game=game, **named, **SMALL)
    rows = plan.sweeps["s"].rows
    assert len(rows) == 12 and sum(len(job.batch_groups) for job in plan.jobs.values()) == 1
    for row in rows:
        S, T, K = map(row.parameters.get, "STK")
        assert row.batches[0].identity == identity_of([[1, S], [T, 0]], update={"fermi": K})
    listed = plan_of(game=game, points=[{"R": 1, "S": -0.5, "T": 1, "P": 0}], **SMALL)
    assert set(listed.runs) < set(plan.runs)


@pytest.mark.parametrize("model", ["lattice", "spde"])
@pytest.mark.parametrize("update", [{"fermi": 0.1}, "proportional", {"logit": 0.3}], ids=str)
def test_loners_close_a_cycle_of_dominance(update, model):
    game = {"species": list("CDL"), "payoffs": LONERS, "update": update}
    keys = {"game": game, "rates": {"b": 1.5}, "model": model, "L": 50, "D": 1e-2, "time": 1}
    assert first_batch(**keys).point.game.cycle == (1, 3, 2)  # C beats L, which beats D


def test_a_strategy_that_is_hardly_ever_adopted_is_no_reason_for_a_warning():
    game = {"payoffs": [[5, 5], [0, 0]], "update": {"fermi": 1}}
    assert not plan_of(game=game, L=200, epsilon=0, time=5000).sweeps["s"].rows[0].caveats


def test_payoffs_run_on_a_graph_with_hubs_and_with_sixteen_strategies():
    matrix = np.random.default_rng(0).normal(size=(16, 16))
    matrix[3] += 10
    keys = {"game": {"payoffs": matrix, "update": {"logit": 0.5}}, "time": 10, "progress": False}
    run = rpscore.simulate(**keys, graph=nx.barabasi_albert_graph(500, 2, seed=0))
    assert rpscore.measure(run, "species_density", progress=False)["species_density_D"] > 0.99


@pytest.mark.parametrize(
    ("game", "keys", "cause"),
    [
        ({"update": None}, {}, "`payoffs` needs an `update`"),
        ({"update": "fermi"}, {}, "fermi needs its noise K"),
        ({"update": {"fermy": 1}}, {}, "update: unknown update 'fermy'. Did you mean 'fermi'"),
        ({"update": {"logit": -1}}, {}, "update: logit: must not be negative"),
        ({"update": {"fermi": "K"}}, {"parameters": {"K": -1}}, "update: fermi: K must be finite"),
        ({"update": {"fermi": "x"}}, {}, "cannot vary from site to site"),
        ({"update": {"fermi": [1, 2]}}, {"rates": {"K": 1}}, "its list needs the name K"),
        ({"average": "maybe"}, {}, "average: unknown value"),
        ({"payoffs": [[1, "b"], [0, 0]]}, {}, "the entry of C against D, 'b': unknown name 'b'"),
        ({"payoffs": [[1, 0], ["1/b", 0]]}, {"rates": {"b": 0}}, "D against C, '1/b': it must be"),
        ({"payoffs": [[1, 0], ["near(C)", 0]]}, {}, "D against C, 'near.C.': it is earned from"),
        ({"payoffs": [[1, 0], ["log(x - 0.5)", 0]]}, {}, "'C adopts D' of the update fermi"),
        ({"payoffs": [[1, [0, 1]], [0, 0]]}, {}, "To sweep it, use a name"),
        ({"payoffs": [[1, "S"], [0, 0]]}, {"rates": {"S": -1}}, "in `parameters` may be negative"),
        ({"payoffs": [[1, 0], [0]]}, {}, "payoffs: the rows of the matrix have the lengths"),
        ({"payoffs": MATRIX}, {}, "3 rows, which `species` does not match"),
        ({"payoffs": np.eye(17), "species": None}, {}, "2 to 16 strategies, not 17"),
        (
            {"matrix": [[0, 1], [0, 0]]},
            {},
            "either `matrix`, whose entries are rates, or `payoffs`",
        ),
        ({"payoffs": None, "reactions": ["C -> D at 1"]}, {}, "`update` applies only to a game"),
        ({}, {"model": "cgle"}, "cgle cannot represent `payoffs`"),
    ],
)
def test_a_mistake_is_reported_in_the_words_that_were_written(game, keys, cause):
    usual = {"species": ["C", "D"], "payoffs": [[1, 0], [2, 0]], "update": {"fermi": 0.1}}
    game = {key: value for key, value in (usual | game).items() if value is not None}
    with pytest.raises(rpscore.ConfigError, match=cause):
        plan_of(game=game, **SMALL | keys)


@long
@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_on_a_large_lattice_the_scalar_kernel_gives_the_bits_of_the_lanes(boundary):
    """From this size on, the scalar kernel finds the neighbours through a table of its own."""
    game = {"payoffs": MATRIX, "update": {"fermi": 0.1}}
    batch = first_batch(game=game, L=260, epsilon=0, time=2, boundary=boundary, layout="points")
    engines = [LaneEngine([batch], in_lanes) for in_lanes in (True, False)]
    start = engines[0].frame_of(0, 1).copy()
    for engine in engines:
        engine.advance(2)
    by_lanes, by_scalar = (engine.frame_of(0, 1) for engine in engines)
    assert np.array_equal(by_lanes, by_scalar) and not np.array_equal(by_lanes, start)


def test_the_rates_of_imitation_on_a_graph_add_up_to_the_change_of_the_densities():
    game = {"species": ["C", "D"], "payoffs": [[1, -0.5], [1.5, 0]], "update": {"fermi": 0.5}}
    keys = {"graph": nx.barabasi_albert_graph(400, 2, seed=0), "time": 2, "transient": 0}
    run = rpscore.simulate(game=game, **keys, replicas=64, measure="reaction_rates", progress=False)
    rates = rpscore.measure(run, "reaction_rates", progress=False)["reaction_rates"]
    net = rates.sel(reaction="D + C -> C + C") - rates.sel(reaction="C + D -> D + D")
    change = run["density"][:, -1, 0] - run["density"][:, 0, 0]
    assert change.mean() < -0.1
    assert_close(mean_and_error(change, run), 2 * float(net))


def test_the_diffusion_length_of_a_game_with_payoffs_and_swaps_needs_no_table_of_its_rates():
    """All unlike pairs swap at the rate 2, so D is 1.5 / L². The fastest other rate is 1."""
    game = {"payoffs": np.eye(6), "update": {"fermi": 1}, "sets": {"player": list("ABCDEF")}}
    game["reactions"] = ["any + player -> player + any at 2"]
    run = rpscore.simulate(game=game, neighbours="moore", start="equal", **SMALL, progress=False)
    replica = next(RunData(run, run.attrs).each_replica())
    assert diffusion_length(replica) == pytest.approx(np.sqrt(1.5 / 64))
