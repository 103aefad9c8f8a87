"""Likely slips get a hint that leads to what was meant, and files are found beside their config."""

import json

import numpy as np
import pytest

import rpscore
from rpscore.config.reading import MAX_DEPTH, MAX_VALUES, read_config
from rpscore.sweep.plan import Plan
from tests.planning import plan_of

SWEEP = "sweeps:\n  s:\n    L: 4\n    time: 1\n"


def refusal(path, text):
    """Write a config with this text, and return the message with which it is refused."""
    path.write_text(text, "utf-8")
    with pytest.raises(rpscore.ConfigError) as error:
        Plan.of_file(str(path))
    return str(error.value)


@pytest.mark.parametrize(
    ("asked", "hint"),
    [
        ("mean_extinction_time", "Write `extinction_time`"),
        ("Average wavelength", "Write `wavelength`"),
        ("std_extinction_time", "`results.samples`"),
        ("species_density_A", "The measurement is `species_density`"),
        ("wavelength, frequency", "[wavelength, frequency]"),
        ("fixation_probability", "`survival_probability`"),
    ],
)
def test_a_mistaken_measurement_leads_to_the_one_that_was_meant(asked, hint):
    with pytest.raises(rpscore.ConfigError) as error:
        plan_of(L=4, time=1, measure=[asked])
    assert hint in str(error.value)


@pytest.mark.parametrize(
    ("text", "line", "hint"),
    [
        ("sweeps:\n  s:\n  L: 4\n  time: 1\n", 3, "Indent it further than 's'"),
        ("sweeps:\n  L: 4\n  time: 1\n", 2, "Put a name above it"),
        ("# no sweeps\nL: 4\ntime: 1\n", 2, "below a sweep's name"),
        ("sweeps:\ns:\n  L: 4\n", 2, "looks like a sweep"),
        (SWEEP + "  measure: [wavelength]\n", 5, "Indent it further than 's'"),
        (SWEEP + "  rates: {k: 1}\n", 5, "Indent it further than 's'"),
        (SWEEP + "replicas: 4\n", 5, "key of a sweep"),
        (SWEEP + "   replicas: 4\n", 5, "indented alike"),
        (SWEEP + "    seed: 4\n", 5, "without indentation"),
        (SWEEP + "  claims:\n    c: {statement: s}\n", 5, "without indentation"),
        (SWEEP + "    game:\n    species: [A]\n", 6, "below `game:`"),
        (SWEEP + "    game:\n      species: [A]\n      rates: {k: 1}\n", 7, "as far as `game:`"),
        (SWEEP + "    rates:\n    k: 1\n", 6, "belongs to `rates:`"),
        (SWEEP + "    t:\n      L: 4\n      D: 1\n      time: 1\n", 5, "another sweep"),
        (SWEEP + "claims:\n  c:\n  statement: s\n", 7, "Indent it further than 'c'"),
        ("sweeps:\n  s:\n  L: 4\n  t:\n  L: 8\n", 5, "belongs to 't'"),
    ],
)
def test_a_slip_in_the_indentation_is_named_with_its_line(tmp_path, text, line, hint):
    message = refusal(tmp_path / "config.yaml", text)
    assert f"line {line}: " in message and hint in message


def test_a_sweep_that_is_named_like_a_key_is_not_blamed_for_another_mistake(tmp_path):
    message = refusal(tmp_path / "config.yaml", "sweeps:\n  time:\n    L: -4\n  seed: {L: 4}\n")
    assert message.startswith("sweeps.time.L: must not be negative")


@pytest.mark.parametrize("prefix", ["", "# this comment makes it YAML\n"])
def test_json_and_yaml_have_the_same_limits(tmp_path, prefix):
    def read(content):
        (tmp_path / "config").write_text(prefix + json.dumps({"a": content}))
        return read_config(tmp_path / "config")["a"]

    assert len(read([1] * (MAX_VALUES - 3))) == MAX_VALUES - 3  # with the key and two brackets
    with pytest.raises(rpscore.ConfigError, match="more than 200,000 values"):
        read([1] * (MAX_VALUES - 2))
    deepest = json.loads("[" * (MAX_DEPTH - 1) + "]" * (MAX_DEPTH - 1))
    assert read(deepest) == deepest
    with pytest.raises(rpscore.ConfigError, match="nested more than 20"):
        read([deepest])


def test_a_formula_may_be_nested_as_deeply_as_the_manual_says():
    assert plan_of(L=4, epsilon=0, time="(" * 30 + "2" + ")" * 30).points == 1
    with pytest.raises(rpscore.ConfigError, match="nested more than 30"):
        plan_of(L=4, epsilon=0, time="(" * 31 + "2" + ")" * 31)


def test_cyclic_and_other_reactions_count_together_towards_the_limit(monkeypatch):
    monkeypatch.setattr("rpscore.games.game_key.MAX_REACTIONS", 2)
    game = {"species": ["A", "B"], "cyclic": ["A -> B at 1"], "reactions": ["A -> 0 at 1"]}
    with pytest.raises(rpscore.ConfigError, match="at most 2 reactions, not 3"):
        plan_of(L=4, time=1, game=game)


def test_an_empty_list_of_reactions_may_stand_beside_cyclic_ones():
    game = {"species": ["A", "B"], "cyclic": ["A -> B at 1"]}
    alone, beside = (
        plan_of(L=4, D=0, time=1, game=game | more) for more in ({}, {"reactions": []})
    )
    assert alone.runs.keys() == beside.runs.keys()


FILES = {
    "start: f.csv": "1,2\n3,0\n",
    "start: {file: f.npy}": None,
    "points: [{start: f.csv}]": "1,2\n3,0\n",
    "points: f.csv": "mu,sigma\n1,2\n",
    "game: {matrix: f.csv}": "0,1,0\n0,0,1\n1,0,0\n",
    "removed: f.csv": "1,0\n0,0\n",
    "maps: {mu: f.csv}": "1,2\n3,4\n",
    "graph: f.csv": "1,2\n2,3\n3,1\n",
    "measure: f.py:one": "def one(run):\n    return 1\n",
}


@pytest.mark.parametrize("key", FILES)
def test_a_file_beside_the_config_is_found_from_another_folder(tmp_path, monkeypatch, key):
    study = tmp_path / "study"
    study.mkdir()
    size = "" if key.startswith("graph") else "L: 2, "
    config = f"sweeps:\n  s: {{{size}epsilon: 0, time: 1, {key}}}\n"
    monkeypatch.chdir(tmp_path)
    message = refusal(study / "config.yaml", config)
    assert f"working directory, {tmp_path}, and then from the config's folder, {study}" in message

    np.save(study / "f.npy", [[1, 2], [3, 0]])
    (study / ("f.py" if "f.py" in key else "f.csv")).write_text(FILES[key] or "")
    from_outside = set(Plan.of_file("study/config.yaml").runs)
    monkeypatch.chdir(study)
    assert from_outside == set(Plan.of_file("config.yaml").runs)


def test_the_working_directory_comes_first_and_a_different_namesake_is_warned_of(
    tmp_path, monkeypatch
):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/config.yaml").write_text(SWEEP + "    epsilon: 0\n    points: f.csv\n")
    (tmp_path / "study/f.csv").write_text("mu\n2\n")
    (tmp_path / "f.csv").write_text("mu\n3\n")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="is read from the working directory"):
        assert Plan.of_file("study/config.yaml").sweeps["s"].rows[0].parameters["mu"] == 3
