"""The forms that the key `game` can take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.matrices import OUTCOMES, matrix_rules
from rpscore.games.rules import MAX_REACTIONS, Rules, all_round_the_cycle, parse_rules
from rpscore.keys.converters import choice, is_list, name_text, named_keys, text
from rpscore.keys.key import one_or_more

_TEXTS = {"type": "array", "items": {"type": "string"}}
GAME_KEYS = {
    "species": _TEXTS,
    "reactions": _TEXTS,
    "cyclic": _TEXTS,
    "matrix": {"type": ["string", "array", "object"]},
    "outcome": {"enum": list(OUTCOMES)},
    "name": {"type": "string"},
}
_OWN_GAME = {"type": "object", "properties": GAME_KEYS, "additionalProperties": False}
GAME_SCHEMA = one_or_more({"anyOf": [{"enum": GAME_NAMES}, _OWN_GAME]})


def read_games(value: Any) -> Rules | tuple[Rules, ...]:
    """One game, or a list of them to sweep."""
    if not is_list(value):
        return _read_game(value, "own")
    if not len(value):
        raise ValueError("the list is empty")
    return tuple(_read_game(own, f"game {number}") for number, own in enumerate(value, 1))


def _read_game(value: Any, unnamed: str) -> Rules:
    """A bundled game's name, species and reactions, or a matrix."""
    if not isinstance(value, Mapping):
        name = choice("game", GAME_NAMES)(value)
        return replace(bundled_rules(name), name=name)
    keys = named_keys(value, GAME_KEYS)
    rules = _from_matrix(keys) if "matrix" in keys else _from_reactions(keys)
    return replace(rules, name=text(keys.get("name", rules.name or unnamed)))


def _from_matrix(keys: dict[str, Any]) -> Rules:
    if "reactions" in keys or "cyclic" in keys:
        raise ValueError("give either `matrix` or `reactions`")
    outcome = choice("outcome", OUTCOMES)(keys.get("outcome", "replacement"))
    species = [name_text(name) for name in _list_of(keys, "species")] if "species" in keys else None
    return matrix_rules(keys["matrix"], species, outcome)


def _from_reactions(keys: dict[str, Any]) -> Rules:
    if "outcome" in keys:
        raise ValueError("`outcome` goes with `matrix`")
    species = [name_text(name) for name in _list_of(keys, "species")]
    if "cyclic" not in keys:
        return parse_rules(species, _reactions(keys, "reactions"))
    cyclic = all_round_the_cycle(parse_rules(species, _reactions(keys, "cyclic")))
    has_others = keys.get("reactions", []) not in ([], ())
    others = parse_rules(species, _reactions(keys, "reactions") if has_others else [])
    if (count := len(cyclic.rules) + len(others.rules)) > MAX_REACTIONS:
        raise ValueError(f"a game has at most {MAX_REACTIONS:,} reactions, not {count:,}")
    return replace(cyclic, rules=cyclic.rules + others.rules)


def _reactions(keys: dict[str, Any], key: str) -> list[str]:
    for reaction in (reactions := _list_of(keys, key)):
        if not isinstance(reaction, str):
            raise ValueError(
                f"the reaction {str(reaction)[:80]!r} is not text like 'A + B -> A + 0 at 1'"
            )
    return reactions


def _list_of(keys: dict[str, Any], key: str) -> list[Any]:
    if not is_list(keys.get(key)) or not len(keys[key]):
        raise ValueError(
            f"a game of your own needs a list of {key}" + " reactions" * (key == "cyclic")
        )
    return list(keys[key])
