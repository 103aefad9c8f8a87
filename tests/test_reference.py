"""The generated pages of docs/reference, and the JSON schema of a config."""

import json
import re

import jsonschema
import pytest
import yaml

from manual import config_page
from manual.markdown import with_generated_parts
from manual.reference import generated
from rpscore.config.schema import SweepKeys, converted
from rpscore.formulas.operators import OPERATORS, Syntax
from rpscore.games.bundled_games import GAME_NAMES
from rpscore.games.payoffs import UPDATES
from rpscore.measurements import MEASUREMENTS
from tests.planning import first_batch
from tests.running import ROOT

SCHEMA = json.loads((ROOT / "config/schema.json").read_text())
CONFIG_PAGE = (ROOT / "docs/reference/config.md").read_text()


def keys_in(schema):
    """Yield the name and the entry of each key that a JSON schema describes, at any depth."""
    if isinstance(schema, dict):
        named = schema.get("properties", {})
        yield from named.items() if "spacing" not in named else ()  # A range has no descriptions.
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from keys_in(part)


def entry_of(key):
    """Return what the page of config keys says under the first heading with this key's name."""
    return re.search(rf"(?m)^#+ `{key}`\n\n(.*)", CONFIG_PAGE)[1]


def is_prose(text):
    """Whether a text begins and ends as sentences do."""
    return text[:1].isupper() and text.endswith(".")


def test_the_generated_files_are_up_to_date():
    stale = [path.name for path, content in generated().items() if path.read_text() != content]
    assert stale == [], "run: make reference"


def test_a_page_that_has_lost_the_marks_of_a_generated_part_is_refused():
    page = "Mine.\n\n<!-- generated: keys -->\nold\n<!-- end -->\n\nMine too."
    assert with_generated_parts(page, {"keys": "new"}) == page.replace("\nold\n", "\n\nnew\n\n")
    with pytest.raises(ValueError, match="limits"):
        with_generated_parts(page, {"keys": "new", "limits": "new"})


def test_a_key_of_a_sweep_that_belongs_to_no_topic_is_refused(monkeypatch):
    monkeypatch.setitem(SweepKeys.model_fields, "novelty", SweepKeys.model_fields["mu"])
    with pytest.raises(ValueError, match="add novelty"):
        config_page.parts()


def test_every_key_has_a_description_without_links_which_editors_and_the_manual_show():
    keys = list(keys_in(SCHEMA))
    assert {"seed", "epsilon", "cyclic", "law", "tolerance"} <= dict(keys).keys()
    for name, key in keys:
        assert is_prose(key["description"]) and "](" not in key["description"], name
        assert f"`{name}`\n\n{key['description']}" in CONFIG_PAGE


def test_the_entry_of_a_key_names_each_of_its_options():
    for name, key in keys_in(SCHEMA):
        for option in key.get("anyOf", [key])[0].get("enum", ()):
            assert f"`{option}`" in entry_of(name)
    assert [rule for rule in UPDATES if rule not in entry_of("update")] == []
    unnamed = [game for game in GAME_NAMES if f"`{game}`" not in entry_of("game")]
    assert unnamed == [f"cycle_{count}" for count in range(4, 15)]


@pytest.mark.parametrize("model", ["lattice", "spde", "drde", "cgle", "sde", "rate_equations"])
def test_the_entry_of_start_gives_each_models_default(model):
    named = {name: kind for kind, name in re.findall(r"`(\w+)` for `(\w+)`", entry_of("start"))}
    otherwise = re.search(r"`(\w+)` for the other models", entry_of("start"))[1]
    start = first_batch(model=model, L=20, D=1e-3, time=1).point.start
    assert start.kind == named.get(model, otherwise)


@pytest.mark.parametrize(
    "key", ["rates", "parameters", "points", "start", "densities", "groups", "shape", "neighbours"]
)
def test_the_examples_in_the_entry_of_a_key_are_accepted(key):
    examples = re.findall(r"`([\[{][^`]*)`", entry_of(key))
    assert examples and all(converted(key, yaml.safe_load(example)) for example in examples)


def test_the_section_on_formulas_has_every_operator():
    section = CONFIG_PAGE.partition("\n## Formulas\n")[2].partition("\n## ")[0]
    names = [name for name, one in OPERATORS.items() if one.syntax is not Syntax.PREFIX]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", section)] == []


def test_every_measurement_is_described_in_sentences():
    for name, measurement in MEASUREMENTS.items():
        assert is_prose(measurement.method), name
        assert is_prose(measurement.limits) or not measurement.limits, name


def test_the_json_schema_accepts_the_bundled_configs():
    for path in ROOT.glob("config/**/*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)


@pytest.mark.parametrize(
    "keys",
    [
        {"sweeps": {"s": {"replicates": 1}}},
        {"sweeps": {"s": {"model": "latice"}}},
        {"sweeps": {"s": {"L": []}}},
        {"sweeps": {"s": {"game": {"matrix": "m.csv", "outcome": "death"}}}},
        {"analyses": {"a": {"by": "peek"}}},
        {"claims": {"c": {"at_leest": 1}}},
        {"claims": {"c": {"minus": {"att": {}}}}},
    ],
)
def test_the_json_schema_refuses_a_typo(keys):
    config = {"sweeps": {"s": {"time": 1}}}
    jsonschema.validate(config, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | keys, SCHEMA)
