"""Reads the config key `game`: a bundled game's name, species and reactions, or a matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.matrices import OUTCOMES, matrix_rules
from rpscore.games.rules import MAX_REACTIONS, Rules, all_round_the_cycle, parse_rules
from rpscore.keys.converters import choice, is_list, name_text, named_keys, text
from rpscore.keys.key import one_or_more

_LIST_OF_TEXT = {"type": "array", "items": {"type": "string"}}
# The keys with which users define a game themselves, each with its JSON schema.
GAME_KEYS = {
    "species": _LIST_OF_TEXT,
    "reactions": _LIST_OF_TEXT,
    "cyclic": _LIST_OF_TEXT,
    "matrix": {"type": ["string", "array", "object"]},
    "outcome": {"enum": list(OUTCOMES)},
    "name": {"type": "string"},
}
_USERS_GAME = {"type": "object", "properties": GAME_KEYS, "additionalProperties": False}
GAME_SCHEMA = one_or_more({"anyOf": [{"enum": GAME_NAMES}, _USERS_GAME]})


def read_games(value: Any) -> Rules | tuple[Rules, ...]:
    """Convert the value of the key `game` to a game's rules, or to a tuple of them for a sweep."""
    if not is_list(value):
        return _read_game(value, "own")
    if not len(value):
        raise ValueError("the list is empty")
    return tuple(_read_game(game, f"game {number}") for number, game in enumerate(value, 1))


def _read_game(value: Any, default_name: str) -> Rules:
    """Convert one game to its rules: a bundled game's name, species and reactions, or a matrix.

    A game that has no name gets `default_name`.
    """
    if not isinstance(value, Mapping):
        name = choice("game", GAME_NAMES)(value)
        return replace(bundled_rules(name), name=name)
    keys = named_keys(value, GAME_KEYS)
    rules = _from_matrix(keys) if "matrix" in keys else _from_reactions(keys)
    return replace(rules, name=text(keys.get("name", rules.name or default_name)))


def _from_matrix(keys: dict[str, Any]) -> Rules:
    """Build the rules of a game whose keys give a `matrix` of who beats whom."""
    if "reactions" in keys or "cyclic" in keys:
        raise ValueError("give either `matrix` or `reactions`")
    outcome = choice("outcome", OUTCOMES)(keys.get("outcome", "replacement"))
    species = (
        [name_text(name) for name in _required_list(keys, "species")] if "species" in keys else None
    )
    return matrix_rules(keys["matrix"], species, outcome)


def _from_reactions(keys: dict[str, Any]) -> Rules:
    """Build the rules of a game whose keys list its `species` and their reactions.

    Each reaction under `cyclic` is repeated for every rotation of the species. Those under
    `reactions` are taken as they are written.
    """
    if "outcome" in keys:
        raise ValueError("`outcome` applies only to a game that is given as a `matrix`")
    species = [name_text(name) for name in _required_list(keys, "species")]
    if "cyclic" not in keys:
        return parse_rules(species, _reaction_texts(keys, "reactions"))
    cyclic = all_round_the_cycle(parse_rules(species, _reaction_texts(keys, "cyclic")))
    has_others = keys.get("reactions", []) not in ([], ())
    others = parse_rules(species, _reaction_texts(keys, "reactions") if has_others else [])
    if (count := len(cyclic.rules) + len(others.rules)) > MAX_REACTIONS:
        raise ValueError(f"a game has at most {MAX_REACTIONS:,} reactions, not {count:,}")
    return replace(cyclic, rules=cyclic.rules + others.rules)


def _reaction_texts(keys: dict[str, Any], key: str) -> list[str]:
    """Return the reactions that a game lists under `key`, and refuse any that is not text."""
    for reaction in (reactions := _required_list(keys, key)):
        if not isinstance(reaction, str):
            raise ValueError(
                f"the reaction {str(reaction)[:80]!r} is not text like 'A + B -> A + 0 at 1'"
            )
    return reactions


def _required_list(keys: dict[str, Any], key: str) -> list[Any]:
    """Return the list that a game has under `key`, and refuse one that is missing or empty."""
    if not is_list(keys.get(key)) or not len(keys[key]):
        raise ValueError(
            f"a game of your own needs a list of {key}" + " reactions" * (key == "cyclic")
        )
    return list(keys[key])
