"""A user's own name, in any script, means what the user meant wherever a name can stand."""

import unicodedata

import pytest

import rpscore
from rpscore.config.schema import SweepKeys, validated
from rpscore.sweep.axes import Grid
from rpscore.sweep.point_values import PointValues
from tests.planning import first_batch, plan_of

pytestmark = pytest.mark.filterwarnings("ignore:.*no font")
SMALL = {"L": 10, "epsilon": 0, "time": 1, "measure": "species_density"}


def decay(rate):
    """Return the keys of a game in which A turns into B at this rate."""
    return {"game": {"species": ["A", "B"], "reactions": [f"A -> B at {rate}"]}, "start": "equal"}


def times(**keys):
    """List the length of the run at each grid point of a small sweep with these keys."""
    return [row.point.time for row in plan_of(**SMALL | keys).sweeps["s"].rows]


def caveats(**keys):
    """Return the warnings about the first grid point of a small sweep with these keys, as text."""
    grid = Grid(validated(SweepKeys, SMALL | keys))
    return " ".join(PointValues(next(iter(grid))[1], grid).caveats())


@pytest.mark.filterwarnings("ignore:sweep")
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"parameters": {"n": 3}, "time": "10*n"}, [30]),
        ({"parameters": {"n": [3, 4]}, "time": ["n", "10n", "N"]}, [3, 30, 100, 4, 40, 100]),
        ({"points": [{"n": 3, "time": "10 * n"}]}, [30]),
        ({"rates": {"n": 3}, "time": "10*n"} | decay("n"), [30]),
        ({"rates": {"n": 3}, "time": "10n"} | decay("n"), [1000]),
        ({"time": ["10n", "10*n", "10N", "n"]}, [1000, 100]),
    ],
)
def test_n_is_the_number_of_sites_only_if_the_sweep_has_no_n(keys, expected):
    assert times(**keys) == expected


def test_a_rate_that_gives_way_to_a_built_in_name_gets_a_warning():
    assert "write N * 10" in caveats(time="10*N", rates={"N": 3}, **decay("N"))
    game = {"species": ["A", "B"], "reactions": ["A -> B at pi", "B -> A at pi / 2"]}
    assert "Rename the rate" in caveats(game=game, rates={"pi": 0.3})
    assert not caveats(time="N * 10", rates={"N": 3}, **decay("N"))
    assert not caveats(time="10N") + caveats(rates={"pi": 0.3}, **decay("pi"))
    assert not caveats(**decay("pi / 2"))


@pytest.mark.parametrize("name", ["l", "Σ", "Time", "DT"])
def test_a_point_may_give_a_rate_that_is_spelt_almost_like_a_key(name):
    batch = first_batch(**SMALL, **decay(name), points=[{name: 3}])
    assert (batch.point.game.reactions[0].rate, batch.point.space.side) == (3, 10)


def test_a_parameter_with_the_name_of_a_species_column_is_refused_before_any_job():
    with pytest.raises(rpscore.ConfigError, match="'species_density_A' is a key or a column"):
        plan_of(**SMALL, parameters={"species_density_A": [1, 2]})


@pytest.mark.parametrize(
    ("matrix", "outcome", "is_warned_of"),
    [
        ([[3, 2], [4, 2]], "replacement", True),
        ([["R", 2], [4, "P"]], "replacement", True),
        ([[3, 2], [4, 2]], "removal", False),
        ([[0, 2], [4, "0.0"]], "replacement", False),
        ([["NA", 2], [4, "-"]], "replacement", False),
        ([[0.5, "2/3"], ["1/3", 0.5]], "replacement", False),
    ],
)
def test_a_diagonal_that_is_ignored_and_matters_gets_a_warning(matrix, outcome, is_warned_of):
    game = {"species": ["A", "B"], "matrix": matrix, "outcome": outcome}
    assert ("diagonal" in caveats(game=game)) == is_warned_of


def test_the_warning_on_a_diagonal_reaches_the_terminal_and_the_row():
    with pytest.warns(UserWarning, match="sweep 's': the diagonal of the game's matrix is ignored"):
        plan = plan_of(**SMALL, game={"matrix": [[3, 2], [4, 2]]}, start="equal")
    assert "diagonal" in plan.sweeps["s"].rows[0].caveats[0]


def everywhere(first, second, again=str):
    """Plan a sweep that uses two species' names in every possible place, and return its first row.

    `again` respells each name where it is used, but not where it is defined.
    """
    x, y = again(first), again(second)
    rate = f"k_{x} * (1 + near({y})) * p{y}"
    sweep = SMALL | {
        "game": {"species": [first, second], "cyclic": [f"{x} + {y} -> 2{x} at {rate}"]},
        "rates": {f"k_{first}": 1, f"k_{second}": 2},
        "parameters": {f"p{second}": [1, 2]},
        "start": {"kind": "disc", "of": x},
        "densities": {y: 0.5},
        "watch": [y],
        "groups": {f"g{x}": [x]},
    }
    claim = {"statement": "s", "value": f"species_density_{y}", "at_least": 0}
    claims = {"at": claim | {"at": {f"p{y}": 1}}, "fit": claim | {"take": f"exponent in p{y}"}}
    return plan_of(top={"claims": claims}, **sweep).sweeps["s"].rows[0]


def decomposed(text):
    return unicodedata.normalize("NFD", text)


@pytest.mark.parametrize(
    "names", [("μ", "σ"), ("Σ", "ε"), ("d", "dim"), ("बिल्ली", "चूहा"), ("น้ำ", "ไฟ"), ("é", "lièvre")]
)
def test_names_in_any_script_give_the_game_that_latin_names_give(names):
    latin = everywhere("A", "B").point
    for row in everywhere(*names, decomposed), everywhere(*map(decomposed, names), str):
        assert row.species == (f"g{names[0]}", names[1])
        assert row.point.game.reactions == latin.game.reactions
        assert row.point.start.description == latin.start.description
        assert row.batches[0].record.watched == (2,)


def test_files_and_maps_take_such_names_too(tmp_path):
    (tmp_path / "m.csv").write_text(decomposed(",é,चूहा\né,0,μ\nचूहा,0,0\n"), "utf-8")
    (tmp_path / "s.csv").write_text(decomposed("é,é\né,चूहा\n"), "utf-8")
    keys = {"game": {"matrix": tmp_path / "m.csv"}, "start": tmp_path / "s.csv", "L": 2}
    point = first_batch(**SMALL | keys, maps={"μ": [[1, 2], [3, 4]]}).point
    assert point.game.species == ("é", "चूहा") and point.start.array.tolist() == [[1, 1], [1, 2]]


def test_a_name_without_combining_marks_is_kept_as_it_is_since_identities_hold_it():
    ohm, omega = "\u2126", "\u03a9"
    game = {"species": [ohm], "reactions": [f"{omega} -> 0 at 1"]}
    assert first_batch(**SMALL, game=game, densities={omega: 1}).point.game.species == (ohm,)


def test_a_claim_finds_a_game_whose_name_looks_like_a_number_or_a_keyword():
    games = [decay(1)["game"] | {"name": name} for name in ("007", "largest", "NA")]
    for name in ("007", "largest", "NA"):
        claim = {"statement": "s", "value": "L", "at": {"game": name}, "at_least": 0}
        assert plan_of(top={"claims": {"c": claim}}, **SMALL, game=games, start="equal").has_claims
    with pytest.raises(rpscore.ConfigError, match="no point has game = 8"):
        plan_of(top={"claims": {"c": claim | {"at": {"game": 8}}}}, **SMALL, game=games)
