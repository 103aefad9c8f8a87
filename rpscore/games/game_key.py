"""Reads the config key `game`: a bundled game's name, reactions, a dominance matrix or payoffs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from rpscore.games.bundled_games import GAME_NAMES, bundled_rules
from rpscore.games.matrices import OUTCOMES, matrix_rules
from rpscore.games.payoff_keys import PAYOFF_KEYS, read_payoffs
from rpscore.games.rules import (
    MAX_REACTIONS,
    MAX_SPECIES,
    Rules,
    all_round_the_cycle,
    check_species,
    parse_rules,
)
from rpscore.games.species_sets import read_sets
from rpscore.keys.converters import choice, is_list, name_text, named_keys, text
from rpscore.keys.key import TEXT, Key, as_typed, one_or_more, schema_of

_LIST_OF_TEXT = {"type": "array", "items": TEXT}


def read_games(value: Any) -> Rules | tuple[Rules, ...]:
    """Convert the value of the key `game` to a game's rules, or to a tuple of them for a sweep."""
    if not is_list(value):
        return _read_game(value, "own")
    if not len(value):
        raise ValueError("the list is empty")
    return tuple(_read_game(game, f"game {number}") for number, game in enumerate(value, 1))


def _read_game(value: Any, default_name: str) -> Rules:
    """Convert one game to its rules: a bundled game's name, reactions, a matrix or payoffs.

    A game that has no name gets `default_name`.
    """
    if not isinstance(value, Mapping):
        name = choice("game", GAME_NAMES)(value)
        return replace(bundled_rules(name), name=name)
    keys = named_keys(value, GAME_KEYS)
    _check_keys_agree(keys)
    if "matrix" in keys:
        rules = _from_matrix(keys)
    else:
        rules = _from_payoffs(keys) if "payoffs" in keys else _from_reactions(keys)
    return replace(rules, name=_value(keys, "name", rules.name or default_name))


def _check_keys_agree(keys: dict[str, Any]) -> None:
    """Refuse keys of a game that belong to different ways of stating one."""
    if "matrix" in keys and "payoffs" in keys:
        raise ValueError("give either `matrix`, whose entries are rates, or `payoffs`")
    if "matrix" in keys and ("reactions" in keys or "cyclic" in keys):
        raise ValueError("give either `matrix` or `reactions`")
    if "outcome" in keys and "matrix" not in keys:
        raise ValueError("`outcome` applies only to a game that is given as a `matrix`")
    for key in ("update", "average"):
        if key in keys and "payoffs" not in keys:
            raise ValueError(f"`{key}` applies only to a game that has `payoffs`")


def _value(keys: dict[str, Any], name: str, fallback: Any = None) -> Any:
    """Convert the value of one of a game's keys, or else its default, or else the `fallback`."""
    key = GAME_KEYS[name]
    return key.convert(keys.get(name, key.default or fallback))


def _given_species(keys: dict[str, Any]) -> list[str] | None:
    """Return the names in a game's key `species`, or None if it has no such key."""
    return _value(keys, "species") if "species" in keys else None


def _from_matrix(keys: dict[str, Any]) -> Rules:
    """Build the rules of a game whose keys give a `matrix` of who beats whom."""
    outcome = _value(keys, "outcome")
    rules = matrix_rules(keys["matrix"], _given_species(keys), outcome)
    return replace(rules, sets=read_sets(keys.get("sets", {}), rules.species))


def _from_payoffs(keys: dict[str, Any]) -> Rules:
    """Build the rules of a game whose keys give `payoffs`, and perhaps further reactions."""
    payoffs, species, swept, name = read_payoffs(keys, _given_species(keys))
    rules = _parse_reactions(keys, species)
    return replace(rules, payoffs=payoffs, defaults={**rules.defaults, **swept}, name=name)


def _from_reactions(keys: dict[str, Any]) -> Rules:
    """Build the rules of a game whose keys list its `species` and their reactions."""
    species = _value(keys, "species")
    if "cyclic" not in keys:
        _required_list("reactions", keys.get("reactions"))
    return _parse_reactions(keys, species)


def _parse_reactions(keys: dict[str, Any], species: list[str]) -> Rules:
    """Parse a game's `sets`, and any reactions that it lists.

    Each reaction under `cyclic` is repeated for every rotation of the species. Those under
    `reactions` are taken as they are written.
    """
    check_species(species)
    sets = read_sets(keys.get("sets", {}), species)
    cyclic_texts = _value(keys, "cyclic") if "cyclic" in keys else []
    cyclic = all_round_the_cycle(parse_rules(species, cyclic_texts, sets))
    given = keys.get("reactions", [])
    has_others = not is_list(given) or len(given) > 0
    others = parse_rules(species, _value(keys, "reactions") if has_others else [], sets)
    if (count := len(cyclic.rules) + len(others.rules)) > MAX_REACTIONS:
        raise ValueError(f"a game has at most {MAX_REACTIONS:,} reactions, not {count:,}")
    return replace(cyclic, rules=cyclic.rules + others.rules)


def _species_names(value: Any) -> list[str]:
    """Convert a game's key `species` to a list of names."""
    return [name_text(name) for name in _required_list("species", value)]


def _reaction_texts(key: str, value: Any) -> list[str]:
    """Return the reactions that a game lists under `key`, and refuse any that is not text."""
    for reaction in (reactions := _required_list(key, value)):
        if not isinstance(reaction, str):
            raise ValueError(
                f"the reaction {str(reaction)[:80]!r} is not text like 'A + B -> A + 0 at 1'"
            )
    return reactions


def _required_list(key: str, value: Any) -> list[Any]:
    """Return the list that a game has under `key`, and refuse one that is missing or empty."""
    if not is_list(value) or not len(value):
        raise ValueError(
            f"a game of your own needs a list of {key}" + " reactions" * (key == "cyclic")
        )
    return list(value)


# The keys with which users define a game themselves.
GAME_KEYS = {
    "species": Key(
        f"The names of the species, as a list of 1 to {MAX_SPECIES} names. Each has up to 40"
        " letters, digits and underscores, and `0` stands for an empty site. A game of reactions"
        " needs this key. For a `matrix` or `payoffs`, the names are by default those in its file,"
        " or else A, B, C and so on.",
        _species_names,
        _LIST_OF_TEXT,
    ),
    "reactions": Key(
        "A list of reactions, each written like `A + B -> A + 0 at sigma`. A reaction involves one"
        " site, or a site and one or two of its neighbours. Its rate per site follows `at`, and is"
        " a number, a name from the sweep's `rates`, or a formula. With `within 4` at its end, the"
        " partner is any site within that distance. A game needs `reactions`, `cyclic`, `matrix`"
        " or `payoffs`.",
        partial(_reaction_texts, "reactions"),
        _LIST_OF_TEXT,
    ),
    "cyclic": Key(
        "A list of reactions, each of which is repeated for every species in turn: A becomes B, B"
        " becomes C, and so on round the list of `species`. The species at the end of a rate's"
        " name, as in `death_A`, changes with them. They add to any `reactions`.",
        partial(_reaction_texts, "cyclic"),
        _LIST_OF_TEXT,
    ),
    "sets": Key(
        "Names that stand for several species in a reaction, as in `{sick: [mild, severe]}`. A set"
        " may list species, `0` and earlier sets. Without this key there is only the set `any`,"
        " which matches every state of a site.",
        as_typed,
        {"type": "object"},
    ),
    "matrix": Key(
        "A dominance matrix, as a list of rows or the name of a file. Entry (i, j) is the rate at"
        " which species i beats species j, as a number or a formula. It cannot be combined with"
        " `reactions`, `cyclic` or `payoffs`.",
        as_typed,
        {"type": ["string", "array", "object"]},
    ),
    "outcome": Key.among(
        "outcome",
        OUTCOMES,
        "What happens to the loser's site in a game with a `matrix`. With `replacement`, the"
        " winner takes the site. With `removal`, the site is left empty, and each species"
        " reproduces into empty sites at the rate `mu`.",
        default="replacement",
    ),
    **PAYOFF_KEYS,
    "name": Key(
        "The name under which tables and figures show the game, which is useful in a list of"
        " games. By default it is the name of the matrix's file, or else `own`, or `game 1`,"
        " `game 2` and so on in a list.",
        text,
        TEXT,
    ),
}
GAME_SCHEMA = one_or_more({"anyOf": [{"enum": GAME_NAMES}, schema_of(GAME_KEYS)]})
