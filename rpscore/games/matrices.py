"""Games from a dominance matrix, whose entry (i, j) is the rate at which i beats j."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rpscore.formats.sheets import Cells, is_count, is_number, read_cells
from rpscore.formulas.formula import parse_formula
from rpscore.formulas.names import NAME, composed
from rpscore.games.rules import MAX_SPECIES, Rules, default_names, parse_rules
from rpscore.keys.converters import is_list, path_text, signed

OUTCOMES = ("replacement", "removal")
_NO_ENTRY = ("", "-", "–", "—")
_PLACEHOLDERS = ("na", "n/a", "#n/a", "nan", "none", "null", "x", "×", "*", ".", "\\", "/")
_IGNORED_DIAGONAL = (
    "the diagonal of the game's matrix is ignored, since replacing one's own kind changes nothing."
    " Entry (i, j) is the rate at which i replaces j, and not a payoff"
)


class _Matrix(NamedTuple):
    entries: Cells
    names: list[str] | None


def matrix_rules(given: Any, species: list[str] | None, outcome: str) -> Rules:
    """`sigma` multiplies the entries, unless they name it themselves."""
    name = "" if is_list(given) or isinstance(given, Mapping) else path_text(given)
    cells = read_cells(name) if name else matrix_cells(given)
    entries, names = _split_names([list(map(composed, row)) for row in cells], species)
    if len(entries) > MAX_SPECIES:
        raise ValueError(f"a game has 1 to {MAX_SPECIES} species, not {len(entries)}")
    names = names or species or default_names(len(entries))
    if sorted(species or names) != sorted(names) or len(names) != len(entries):
        raise ValueError(f"the matrix has {len(entries)} rows, which `species` does not match")

    rates = {}
    for winner, row in zip(names, entries, strict=True):
        for loser, entry in zip(names, row, strict=True):
            if is_number(entry) and entry.startswith(("-", "−")) and float(entry[1:]):
                raise ValueError(
                    f"the matrix has {entry} for {winner} against {loser}, but entries are rates:"
                    " write 0 for the one that loses"
                )
            if _is_rate(entry) and (winner != loser or outcome == "removal"):
                rates[winner, loser] = entry
    named_in_entries = any("sigma" in parse_formula(entry).names for entry in set(rates.values()))
    factor = "" if named_in_entries else "sigma * "
    reactions = [f"{x} + 0 -> {x} + {x} at mu" for x in names if outcome == "removal"]
    for (winner, loser), entry in rates.items():
        left = winner if outcome == "replacement" else "0"
        reactions.append(f"{winner} + {loser} -> {winner} + {left} at {factor}({entry})")
    warnings = [_IGNORED_DIAGONAL] * (outcome == "replacement" and _diagonal_matters(entries))
    rules = parse_rules(species or names, reactions)
    return replace(rules, name=Path(name).stem, warnings=tuple(warnings))


def _is_rate(entry: str) -> bool:
    return entry not in _NO_ENTRY and not (is_number(entry) and not float(entry.replace("−", "-")))


def _diagonal_matters(entries: Cells) -> bool:
    """Whether the diagonal holds numbers that were probably meant to have an effect.

    A matrix of the chances to win has 1/2 there by convention. More generally, where all pairs'
    entries have one sum, a payoff matrix and a dominance matrix give the same cycles.
    """
    diagonal = [row[index] for index, row in enumerate(entries)]
    if not any(_is_rate(entry) and entry.lower() not in _PLACEHOLDERS for entry in diagonal):
        return False
    try:
        numbers = np.array(
            [[signed(cell) if _is_rate(cell) else 0 for cell in row] for row in entries]
        )
    except ValueError:  # a formula with names
        return {*diagonal} not in ({"0.5"}, {"1/2"})
    return not np.allclose(numbers + numbers.T, 2 * numbers[0, 0], rtol=0.011, atol=0)


def matrix_cells(given: Any) -> Cells:
    """Rows in a config: lists, or a list for each species by name, or a DataFrame."""
    if hasattr(given, "columns"):
        rows = [["", *given.columns], *([name, *row] for name, *row in given.itertuples())]
    elif isinstance(given, Mapping):
        rows = [[name, *row] if is_list(row) else None for name, row in given.items()]  # type: ignore[misc]
    else:
        rows = list(given)
    if not rows or not all(map(is_list, rows)):
        raise ValueError("a matrix is a list of rows, or the name of a CSV file")
    cells = [[_cell(entry) for entry in row] for row in rows]
    if len(set(map(len, cells))) > 1:
        raise ValueError(f"the rows of the matrix have the lengths {list(map(len, cells))}")
    return cells


def _cell(entry: Any) -> str:
    written = "" if entry is None else str(entry).strip()
    return {"True": "1", "False": "0"}.get(written, written)


def _split_names(cells: Cells, species: list[str] | None) -> _Matrix:
    """Names may stand above, at the left, in both places, or nowhere. The shape tells which."""
    header, side = cells[0], [row[0] for row in cells]
    if len(cells) == len(header) + 1:
        return _Matrix(cells[1:], _names(header))
    if len(header) == len(cells) + 1:
        return _Matrix([row[1:] for row in cells], _names(side))
    if len(cells) != len(header):
        raise ValueError(f"a matrix is square, but this has {len(cells)} rows of {len(header)}")
    corner, above, left = header[0], header[1:], side[1:]
    if sorted(map(str.lower, above)) == sorted(map(str.lower, left)) and set(above) != set(left):
        above = [{name.lower(): name for name in left}[name.lower()] for name in above]
    are_labels = above and (is_count(above) or all(map(NAME.fullmatch, above)))
    if is_number(corner) or not are_labels or len(species or ()) == len(cells):
        return _Matrix(cells, None)
    if sorted(above) != sorted(left) or len(set(above)) < len(above):
        if not all(map(NAME.fullmatch, left)):
            return _Matrix(cells, None)
        raise ValueError(
            f"the matrix names its columns {', '.join(above)}, but its rows {', '.join(left)}."
            " If these are rates, list the `species`"
        )
    by_name = {row[0]: row[1:] for row in cells[1:]}
    return _Matrix([by_name[name] for name in above], _names(above))


def _names(labels: list[str]) -> list[str] | None:
    if is_count(labels):
        return None
    if not all(labels):
        raise ValueError("a matrix is square, but this has a row or a column too many")
    if any(map(is_number, labels)):
        raise ValueError("a matrix is square, but this has one row or column of numbers too many")
    return labels
