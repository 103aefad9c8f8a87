"""Wildcards and sets, against the reactions that they stand for."""

from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import rpscore
from rpscore.games.rules import parse_rules
from tests.planning import first_batch, plan_of
from tests.running import examples
from tests.statistics import assert_close, mean_and_error

SPECIES = ["A", "B", "C", "D"]
SMALL = {"L": 6, "epsilon": 0.5, "time": 1.5}


def reactions_of(**game):
    """Return the reactions, as text, into which a game of the species A to D expands."""
    expanded = first_batch(game={"species": SPECIES, **game}, start="equal", **SMALL).point.game
    return sorted(map(expanded.describe, expanded.reactions))


@st.composite
def short_and_long_games(draw):
    """Draw the keys of a game with wildcards and sets, and those of its expansion by this test."""
    members = st.lists(st.sampled_from(SPECIES), min_size=1, max_size=3, unique=True)
    sets = {"one": draw(members), "other": draw(members) + draw(st.sampled_from([[], ["0"]]))}
    wildcards = sets | {"any": ["0", *SPECIES]}
    short, long = [], []
    for _ in range(draw(st.integers(1, 3))):
        names = st.sampled_from([*wildcards, *wildcards, "0", *SPECIES])
        left = draw(st.lists(names, min_size=1, max_size=3, unique=True))
        products = st.sampled_from([*left, "0", *SPECIES])
        right = [draw(products) for _ in left]
        counted = draw(st.sampled_from([None, *sets]))
        rate = draw(st.sampled_from(["0.5", "1", "2"]))
        near = f" * near({counted})" if counted else ""
        in_full = " + ".join(f"near({member})" for member in sets.get(counted, ()))
        expanded = []
        for before in product(*(wildcards.get(name, [name]) for name in left)):
            matched = dict(zip(left, before, strict=True))
            after = tuple(matched.get(name, name) for name in right)
            scheme = f"{' + '.join(before)} -> {' + '.join(after)}"
            expanded += [f"{scheme} at {rate}" + f" * ({in_full})" * bool(counted)] * (
                after != before
            )
        assume(expanded)
        short.append(f"{' + '.join(left)} -> {' + '.join(right)} at {rate}{near}")
        long += expanded
    game = {"species": SPECIES}
    return (
        {"game": game | {"sets": sets, "reactions": short}, "densities": {"one": 0.6}},
        {
            "game": game | {"reactions": long},
            "densities": dict.fromkeys(sets["one"], 0.6 / len(sets["one"])),
        },
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@examples(quick=6, full=60)
@given(short_and_long_games(), st.sampled_from(["lattice", "well_mixed"]))
def test_a_game_with_wildcards_and_sets_gives_the_same_bits_as_its_expansion(games, model):
    layout = {"layout": "scalar"} if model == "lattice" else {}
    short, long = (
        rpscore.simulate(model, **keys, **SMALL, **layout, replicas=2, progress=False)
        for keys in games
    )
    assert short.identical(long.assign_attrs(cpu_seconds=short.attrs["cpu_seconds"]))
    # Runs of one identity have the same bits, so this holds for the default layout too.
    assert len({first_batch(**keys, **SMALL, replicas=64).identity for keys in games}) == 1


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        ("A + s -> s + A", ["A + B -> B + A", "A + C -> C + A"]),
        ("s + D -> 2s", ["B + D -> B + B", "C + D -> C + C"]),
        ("2s -> s + 0", ["B + B -> B + 0", "B + C -> B + 0", "C + B -> C + 0", "C + C -> C + 0"]),
        (
            "s + s -> A + s",
            ["B + B -> A + B", "B + C -> A + C", "C + B -> A + B", "C + C -> A + C"],
        ),
        ("s -> B", ["C -> B"]),
        ("any -> D", ["0 -> D", "A -> D", "B -> D", "C -> D"]),
    ],
)
def test_on_the_right_a_wildcard_is_what_it_matched(reaction, expected):
    expanded = reactions_of(sets={"s": ["B", "C"]}, reactions=[f"{reaction} at 1"])
    assert expanded == [f"{scheme} at 1" for scheme in expected]


def test_a_set_goes_round_the_cycle_with_its_reaction():
    short = reactions_of(sets={"prey": ["B", "C"]}, cyclic=["A + prey -> A + 0 at near(prey)"])
    written_out = [f"A + {prey} -> A + 0 at near(B) + near(C)" for prey in "BC"]
    assert short == reactions_of(cyclic=written_out)
    assert "D + A -> D + 0 at near(A) + near(B)" in short


def test_a_set_may_hold_earlier_sets_and_be_counted_in_a_named_rate():
    game = {"species": SPECIES, "sets": {"s": ["B", "C"], "t": ["s", "D"]}}
    keys = {"game": game | {"reactions": ["A -> 0 at k"]}, "rates": {"k": "2 * near(t)"}}
    expanded = first_batch(**keys, **SMALL).point.game
    assert expanded.describe(expanded.reactions[0]) == "A -> 0 at 2 * (near(B) + near(C) + near(D))"


def test_a_set_with_too_many_members_for_a_table_is_counted_all_the_same():
    """Each M has four neighbours that never change, so it survives with the chance e^(-kt)."""
    species = list("ABCDEFGHIJKLM")
    game = {"species": species, "sets": {"s": species[:11]}, "reactions": ["M -> 0 at near(s)^2"]}
    start = np.random.default_rng(0).integers(8, 13, (12, 12)) - np.arange(12) % 2 * 7
    start[::2, ::2] = 13
    run = rpscore.simulate(game=game, start=start, epsilon=0, time=1, replicas=64, progress=False)
    share = sum(np.roll(start <= 11, step, axis) / 4 for step in (1, -1) for axis in (0, 1))
    assert_close(
        mean_and_error(run["density"][:, -1, -1], run), np.exp(-(share[::2, ::2] ** 2)).sum() / 144
    )


def test_watching_a_set_watches_each_of_its_members():
    game = {"species": SPECIES, "sets": {"s": ["B", "D"]}, "cyclic": ["A + B -> 2A at 1"]}
    keys = {"game": game, "measure": "extinction_probability", **SMALL}
    assert first_batch(**keys, watch="s").identity == first_batch(**keys, watch=["B", "D"]).identity
    with pytest.raises(rpscore.ConfigError, match="s stands for each of its members, but D is"):
        plan_of(**keys, watch="s", densities={"A": 0.5, "B": 0.5})


def test_names_that_a_game_already_uses_keep_their_meaning():
    def schemes(species, reaction):
        game = first_batch(game={"species": species, "reactions": [reaction]}, **SMALL).point.game
        return [reaction[:2] for reaction in game.reactions]

    assert schemes(["A", "any"], "A + any -> any + A at 1") == [((1, 2), (2, 1))]
    assert schemes(["an", "y"], "any -> y + y at 1") == [((1, 2), (2, 2))]


def test_empty_sites_that_only_any_brings_into_the_default_start_get_a_warning():
    game = {"species": ["A", "B"], "reactions": ["A + any -> any + A at 1", "A + B -> 2A at 1"]}
    with pytest.warns(UserWarning, match="`any` matches empty sites too"):
        plan_of(game=game, **SMALL)


@pytest.mark.parametrize(
    ("game", "keys", "cause"),
    [
        ({"reactions": ["A -> s at 1"]}, {}, "'A -> s at 1': on the right, s is what it has"),
        ({"reactions": ["s + s + A -> A + A + s at 1"]}, {}, "could be either s on the left"),
        ({"reactions": ["s + any -> s + any at 1"]}, {}, "changes nothing"),
        ({"reactions": ["A + s -> 2A at near(s) - 1"]}, {}, r"'A \+ s -> 2A at near\(s\) - 1'"),
        ({"reactions": ["A -> 0 at near(s) - 1"]}, {}, r"'A -> 0 at near\(s\) - 1'.*negative"),
        ({"reactions": ["s -> 0 at near2(s)"]}, {}, "'s -> 0 at near2.*only one site"),
        ({"reactions": ["s + A -> A + s at x"]}, {"model": "drde"}, r"'s \+ A -> A \+ s at x'"),
        ({"reactions": ["A + A + s -> 3A at 1"]}, {"L": 2}, r"'A \+ A \+ s -> 3A at 1' needs two"),
        ({"sets": {"s": ["B", "X"]}}, {}, "sets: s: unknown species 'X'"),
        ({"sets": {"A": ["B"]}}, {}, "sets: 'A' is the name of a species too"),
        ({"sets": {"s": []}}, {}, "sets: s: the list is empty"),
        ({"sets": ["B"]}, {}, "sets: expected names with values"),
        ({}, {"densities": {"s": 0.2, "B": 0.1}}, "s and B both give the density of B"),
        ({"sets": {"s": ["B", 0]}}, {"densities": {"s": 0.2}}, "the set s includes 0"),
    ],
)
def test_a_mistake_is_reported_in_the_words_that_were_written(game, keys, cause):
    usual = {"species": SPECIES, "sets": {"s": ["B", "C"]}, "reactions": ["A -> 0 at 1"]}
    with pytest.raises(rpscore.ConfigError, match=cause):
        plan_of(game=usual | game, **SMALL | keys)


def test_an_expansion_past_the_limit_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr("rpscore.games.reaction_text.product", None)
    game = {"species": [f"S{k}" for k in range(255)], "reactions": ["3any -> 3S1 at 1"]}
    with pytest.raises(rpscore.ConfigError, match=r"stands for 16,777,216 reactions.*65,536"):
        plan_of(game=game, **SMALL)


@pytest.mark.parametrize("members", [3, 12, 100])
@pytest.mark.parametrize(
    ("rate", "is_possible"),
    [
        ("near(sick)", True),
        ("near(sick) * (1 - near(sick))", True),
        ("near(sick) == 0", True),
        ("near(sick) * near(I0)", False),
    ],
)
def test_a_rate_that_counts_a_large_set_is_tried_without_one_member(members, rate, is_possible):
    species = ["S", *(f"I{number}" for number in range(members))]
    sets = {"sick": tuple(range(2, members + 2))}
    assert parse_rules(species, [f"S -> I0 at {rate}"], sets).game(float).revives == is_possible
