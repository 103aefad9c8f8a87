"""Reads a game's keys `payoffs`, `update` and `average`."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from rpscore.formats.labelled_matrices import BLANKS, MISSING
from rpscore.formats.summaries import record_summary
from rpscore.formulas.formula import Formula
from rpscore.games.matrices import read_matrix
from rpscore.games.payoffs import MAX_STRATEGIES, PROPORTIONAL, UPDATES, Number, Payoffs
from rpscore.keys.converters import (
    Deferred,
    choice,
    flag,
    is_list,
    named_keys,
    number,
    or_formula,
    signed,
    swept_number,
)
from rpscore.keys.key import FLAG, Key, as_typed, convert_keys

_SWEPT_NOISE = "K"  # the rate that takes the values of a list or a range in `update`
_UPDATES_AS_WRITTEN = "{fermi: 0.1}, proportional or {logit: 0.1}"


class PayoffGame(NamedTuple):
    """What the keys of a game with payoffs say."""

    payoffs: Payoffs
    species: list[str]
    swept: dict[str, tuple]  # the values of K, if `update` lists several
    name: str  # that of the file with the matrix, if there is one


def read_payoffs(keys: dict[str, Any], species: list[str] | None) -> PayoffGame:
    """Convert a game's keys `payoffs`, `update` and `average`. `species` has any given names."""
    if "update" not in keys:
        raise ValueError(f"`payoffs` needs an `update`: {_UPDATES_AS_WRITTEN}")
    given = {name: keys.get(name, key.default) for name, key in PAYOFF_KEYS.items()}
    converted = convert_keys(given, PAYOFF_KEYS)
    try:
        entries, species, name = _entries(keys["payoffs"], species)
    except ValueError as error:
        raise ValueError(f"payoffs: {error}") from None
    (update, K), swept = converted["update"], {}
    if isinstance(K, tuple):
        swept, K = {_SWEPT_NOISE: K}, Formula(_SWEPT_NOISE, (_SWEPT_NOISE,))
    noise = K.formula if isinstance(K, Deferred) else K
    return PayoffGame(Payoffs(entries, update, noise, converted["average"]), species, swept, name)


def _update(value: Any) -> Any:
    """Convert the key `update` to the name of the rule, and its K or else None."""
    if not isinstance(value, Mapping):
        if is_list(value):
            raise ValueError("a game has one update. To compare several, list several games")
        if (update := choice("update", UPDATES)(value)) != PROPORTIONAL:
            raise ValueError(f"{update} needs its noise K, as in {{{update}: 0.1}}")
        return update, None
    keys = named_keys(value, UPDATES, "update")
    if len(keys) != 1 or PROPORTIONAL in keys:
        raise ValueError(f"write {_UPDATES_AS_WRITTEN}")
    ((update, K),) = keys.items()
    try:
        return update, swept_number(number)(K)
    except ValueError as error:
        raise ValueError(f"{update}: {error}") from None


def _entries(
    value: Any, species: list[str] | None
) -> tuple[tuple[tuple[Number, ...], ...], list[str], str]:
    """Read the payoff matrix. Return its entries, its species in their order, and its name."""
    if (
        isinstance(value, Mapping)
        and sorted(map(str, value)) == ["P", "R", "S", "T"]
        and not any(map(is_list, value.values()))
    ):
        raise ValueError("write [[R, S], [T, P]], and give their values in `parameters`")
    matrix = read_matrix(value, species, has_names_as_entries=True)
    if not 2 <= len(matrix.names) <= MAX_STRATEGIES:
        raise ValueError(
            f"a payoff matrix has 2 to {MAX_STRATEGIES} strategies, not {len(matrix.names)}"
        )
    species = species or matrix.names
    position = {name: matrix.names.index(name) for name in species}

    def entry_of(player: str, opponent: str) -> Number:
        """Convert what one strategy earns against another to a number or a formula."""
        cell = matrix.entries[position[player]][position[opponent]]
        try:
            if cell == MISSING or cell.lower() in ("n/a", "nan"):
                raise ValueError("it is missing (NA): write a number, or 0")
            if matrix.file and re.fullmatch(r"\([\d.,]+\)", cell):
                raise ValueError(
                    f"a spreadsheet may show a negative number as {cell}: write it with a minus"
                    " sign, or without brackets"
                )
            if cell[:1] in ("[", "{"):
                raise ValueError(
                    "it is one number or formula. To sweep it, use a name from `parameters`"
                )
            entry = or_formula(signed)("0" if cell in BLANKS else cell)
        except ValueError as error:
            raise ValueError(f"the entry of {player} against {opponent}: {error}") from None
        return entry.formula if isinstance(entry, Deferred) else entry

    entries = tuple(tuple(entry_of(player, opponent) for opponent in species) for player in species)
    if matrix.file:
        record_summary("payoffs", matrix.file, f"{len(species)} strategies ({', '.join(species)})")
    return entries, species, matrix.name


PAYOFF_KEYS = {
    "payoffs": Key(
        f"The payoff matrix of an evolutionary game with 2 to {MAX_STRATEGIES} strategies, as a"
        " list of rows or the name of a file. Entry (i, j) is what a player of strategy i earns"
        " from a neighbour of strategy j. It is a number or a formula, and may be negative. The"
        " game also needs an `update`.",
        as_typed,
        {"type": ["string", "array", "object"]},
    ),
    "update": Key(
        "The rule by which a player changes its strategy, which is required with `payoffs`. With"
        " `{fermi: K}`, a player with the payoff P copies a random neighbour with the payoff P′"
        " with the probability 1 / (1 + exp((P − P′) / K)). With `proportional`, it copies that"
        " neighbour at the rate max(P′ − P, 0). With `{logit: K}`, it takes each strategy with the"
        " weight exp(P / K), where P is what that strategy would earn. The noise K is a number or"
        " a formula, or a list or a range to sweep.",
        _update,
        {"type": ["string", "object"]},
    ),
    "average": Key(
        "Whether a player's payoff on the lattice is the mean of what it earns from its neighbours"
        " (`true`), or their sum (`false`). The other models always take the mean. It applies only"
        " to a game with `payoffs`.",
        flag,
        FLAG,
        False,
    ),
}
