"""Reads a game's matrix from a config or a file, and makes reactions of a dominance matrix.

Entry (i, j) of a dominance matrix is the rate at which i beats j.
"""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from rpscore._amounts import counted
from rpscore.formats.file_format import naming_file, read_file, stem_of
from rpscore.formats.file_options import MATRIX_OPTIONS, FileOptions
from rpscore.formats.labelled_matrices import (
    BLANKS,
    MISSING,
    PLACEHOLDERS,
    LabelledMatrix,
    cell_text,
    matrix_in,
    split_labels,
)
from rpscore.formats.sheets import TRUTH_VALUES, Cells, is_number, number_of
from rpscore.formats.summaries import record_summary
from rpscore.formulas.formula import parse_formula
from rpscore.formulas.names import NAME, NAME_CHARACTER
from rpscore.games.rules import MAX_SPECIES, Rules, default_names, parse_rules
from rpscore.keys.converters import is_list, signed

OUTCOMES = ("replacement", "removal")
_IGNORED_DIAGONAL = (
    "the diagonal of the game's matrix is ignored, since replacing one's own kind changes nothing."
    " Entry (i, j) is the rate at which i replaces j, and not a payoff: for those, use `payoffs`"
)


class GameMatrix(NamedTuple):
    """A square matrix over a game's species, whose entries are still text."""

    entries: Cells
    names: list[str]  # the species of the rows, and of the columns
    file: str | None

    @property
    def name(self) -> str:
        """The name that the game gets from the matrix's file, or "" if there is no file."""
        return stem_of(self.file) if self.file else ""


def read_matrix(
    value: Any, species: list[str] | None, has_names_as_entries: bool = False
) -> GameMatrix:
    """Read the matrix that a key writes out, or whose file it names, and name its rows.

    `species` has any names that the user gave. If the matrix usually `has_names_as_entries`, as
    [[R, S], [T, P]] does, one that is written out has labels on both sides only round a blank
    corner.
    """
    size = len(species) if species else None
    file = None if _is_written_out(value) else FileOptions.of(value, MATRIX_OPTIONS)
    if file:
        matrix = _matrix_in_file(file, size)
    else:
        cells = matrix_cells(value)
        is_unlabelled = has_names_as_entries and bool(cells[0][0])
        matrix = split_labels(cells, len(cells) if is_unlabelled else size)
    if len(matrix.entries) > MAX_SPECIES:
        raise ValueError(f"a game has 1 to {MAX_SPECIES} species, not {len(matrix.entries)}")
    names = _species_of_rows(matrix, species)
    return GameMatrix(matrix.entries, names, file.file if file else None)


def matrix_rules(value: Any, species: list[str] | None, outcome: str) -> Rules:
    """Turn the key `matrix` into the reactions of a game.

    With the `outcome` "replacement" the winner takes the loser's site. With "removal" that site is
    left empty, and all species breed at the rate mu. `species` names the rows, if the user gave
    names. The rate sigma multiplies all entries, unless an entry uses sigma itself.
    """
    matrix = read_matrix(value, species)
    names = matrix.names
    rates = _rates(matrix.entries, names, with_diagonal=outcome == "removal")

    uses_sigma = any("sigma" in parse_formula(entry).names for entry in set(rates.values()))
    factor = "" if uses_sigma else "sigma * "
    reactions = [f"{name} + 0 -> {name} + {name} at mu" for name in names if outcome == "removal"]
    for (winner, loser), entry in rates.items():
        successor = winner if outcome == "replacement" else "0"
        reactions.append(f"{winner} + {loser} -> {winner} + {successor} at {factor}({entry})")
    rules = parse_rules(species or names, reactions)
    if matrix.file:
        rate_count = counted(len(rates), "rate")
        summary = f"{len(names)} species ({', '.join(names)}), with {rate_count} above 0"
        record_summary("matrix", matrix.file, summary)
    ignores_diagonal = outcome == "replacement" and _diagonal_matters(matrix.entries)
    return replace(rules, name=matrix.name, warnings=(_IGNORED_DIAGONAL,) * ignores_diagonal)


def _is_written_out(value: Any) -> bool:
    """Whether the key `matrix` holds the rows themselves, and not the name of a file."""
    return is_list(value) or (isinstance(value, Mapping) and any(map(is_list, value.values())))


def _matrix_in_file(file: FileOptions, size: int | None) -> LabelledMatrix:
    """Read a matrix from a file of any format, and warn if it could be read in another way."""
    content = read_file(file)
    with naming_file(file.file):
        matrix = matrix_in(content, file, size)
    if matrix.caveat:
        file.warn(matrix.caveat)
    return matrix


def matrix_cells(value: Any) -> Cells:
    """Spell a matrix from a config or from Python as rows of text, with any names in place.

    The matrix is a list of rows, an array, a DataFrame, or a mapping from each species to its row.
    """
    if hasattr(value, "columns"):
        rows = [["", *value.columns], *(list(row) for row in value.itertuples())]
        if len(value.columns) == len(value) + 1:  # the names are a column, and not the index
            rows = [row[1:] for row in rows]
    elif isinstance(value, Mapping):
        rows = [[name, *row] if is_list(row) else row for name, row in value.items()]
    else:
        rows = list(value.toarray() if scipy.sparse.issparse(value) else value)
    if not rows or not all(is_list(row) and len(row) for row in rows):
        raise ValueError("a matrix is a list of rows, or the name of a file")
    cells = [[TRUTH_VALUES.get(cell, cell) for cell in map(cell_text, row)] for row in rows]
    if len(set(map(len, cells))) > 1:
        raise ValueError(f"the rows of the matrix have the lengths {list(map(len, cells))}")
    return cells


def _species_of_rows(matrix: LabelledMatrix, species: list[str] | None) -> list[str]:
    """Name the species of a matrix's rows: by its labels, by `species`, or else A, B, C and so on.

    A label such as "E. coli" cannot stand in a reaction, so it becomes E_coli, with a warning.
    """
    labels = matrix.names
    if labels and not all(map(NAME.fullmatch, labels)):
        names = ["_".join(re.findall(f"{NAME_CHARACTER}+", label)) for label in labels]
        names = [f"_{name}" if name[:1].isdigit() else name for name in names]
        if not species:
            warnings.warn(
                f"the matrix's species {', '.join(labels)} are called {', '.join(names)}, since a"
                " name has only letters, digits and _. To choose the names, list `species`",
                stacklevel=2,
            )
        labels = species if species and sorted(species) != sorted(names) else names
    names = labels or species or default_names(len(matrix.entries))
    if sorted(species or names) != sorted(names) or len(names) != len(matrix.entries):
        named = f" named {', '.join(labels)}" if labels else ""
        raise ValueError(
            f"the matrix has {len(matrix.entries)} rows{named}, which `species` does not match"
        )
    return names


def _rates(entries: Cells, names: list[str], with_diagonal: bool) -> dict[tuple[str, str], str]:
    """Return the entries that are not 0, by (winner, loser). Refuse negative and missing ones."""
    rates = {}
    for winner, row in zip(names, entries, strict=True):
        for loser, entry in zip(names, row, strict=True):
            if is_number(entry) and number_of(entry) < 0:
                raise ValueError(
                    f"the matrix has {entry} for {winner} against {loser}, but entries are rates:"
                    " write 0 for the one that loses. If they are payoffs, give them as `payoffs`"
                )
            if entry == MISSING and winner != loser:
                raise ValueError(
                    f"the matrix has a missing value (NA) for {winner} against {loser}:"
                    f" write the rate, or 0 if {winner} never beats {loser}"
                )
            if _is_rate(entry) and (winner != loser or with_diagonal):
                rates[winner, loser] = entry
    return rates


def _is_rate(entry: str) -> bool:
    """Whether a matrix's entry gives a reaction, which a blank, a dash or a zero does not."""
    is_zero = is_number(entry) and not number_of(entry)
    return entry not in (*BLANKS, MISSING) and not is_zero


def _diagonal_matters(entries: Cells) -> bool:
    """Whether the diagonal holds numbers that were probably meant to have an effect.

    A matrix of the chances to win has 1/2 there by convention. More generally, where all pairs'
    entries have one sum, a payoff matrix and a dominance matrix give the same cycles.
    """
    diagonal = [row[index] for index, row in enumerate(entries)]
    if not any(_is_rate(entry) and entry.lower() not in PLACEHOLDERS for entry in diagonal):
        return False
    try:
        numbers = np.array(
            [[signed(cell) if _is_rate(cell) else 0 for cell in row] for row in entries]
        )
    except ValueError:  # a formula with names
        return {*diagonal} not in ({"0.5"}, {"1/2"})
    return not np.allclose(numbers + numbers.T, 2 * numbers[0, 0], rtol=0.011, atol=0)
