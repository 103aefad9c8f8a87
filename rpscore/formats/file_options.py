"""The keys that say how to read a file, as in `graph: {file: contacts.csv, columns: [i, j]}`."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from rpscore.keys.converters import Converter, choice, flag, listed, named_keys, path_text, text

_CONVERTERS: dict[str, Converter] = {
    "file": path_text,
    "variable": text,
    "header": flag,
    "index": flag,
    "trim": flag,
    "columns": listed(text),
    "adjacency": flag,
    "decimal": choice("decimal sign", ["point", "comma"]),
    "channel": choice("channel", ["brightness", "opacity"]),
}
MATRIX_OPTIONS = "file", "variable", "header", "index", "trim", "decimal"
GRID_OPTIONS = *MATRIX_OPTIONS, "columns", "channel"
GRAPH_OPTIONS = "file", "variable", "header", "columns", "adjacency"
TABLE_OPTIONS = "file", "columns", "decimal"


@dataclass(frozen=True)
class FileOptions:
    """The name of a file, and what the user said of its layout. None leaves a choice to rpscore."""

    file: str
    variable: str | None = None  # the array to take from a file that holds several
    header: bool | None = None  # whether the first row names or counts something, and is not data
    index: bool | None = None  # whether the first column names or numbers the rows
    trim: bool | None = None  # whether blank rows and columns are padding, and not data
    columns: tuple[str, ...] | None = None  # those to take, by header or by number from 1
    adjacency: bool | None = None  # whether a graph is an adjacency matrix, and not an edge list
    decimal: str | None = None  # the decimal sign: "point" or "comma"
    channel: str | None = None  # the part of a picture that holds the values

    @classmethod
    def of(cls, value: Any, allowed: Collection[str]) -> "FileOptions":
        """Read a config's value, which is a file's name or a mapping with some `allowed` keys."""
        keys = named_keys(value if isinstance(value, Mapping) else {"file": value}, allowed)
        if "file" not in keys:
            raise ValueError("give the name of the `file`")
        for key, typed in keys.items():
            try:
                keys[key] = _CONVERTERS[key](typed)
            except ValueError as error:
                raise ValueError(str(error) if key == "file" else f"{key}: {error}") from None
        return cls(**keys)

    def warn(self, message: str) -> None:
        """Give a warning about this file, which starts with the file's name."""
        warnings.warn(f"{self.file}: {message}", stacklevel=2)


def two_readings(taken: str, other: str, keys_for_other: str, keys_for_taken: str) -> str:
    """Word the warning for a file that can be read in two ways, with the keys that decide."""
    return (
        f"{taken}. If {other}, write {{file: ..., {keys_for_other}}}."
        f" If not, `{keys_for_taken}` ends this warning"
    )
