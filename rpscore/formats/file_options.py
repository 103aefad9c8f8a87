"""The keys that say how to read a file, as in `graph: {file: contacts.csv, columns: [i, j]}`."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from rpscore.keys.converters import flag, listed, named_keys, path_text, text
from rpscore.keys.key import FLAG, TEXT, Key, one_or_more

FILE_KEYS = {
    "file": Key(
        "The path of the file. It is looked for in the working directory, and then beside the"
        " config. The other keys of a file need it.",
        path_text,
        TEXT,
    ),
    "variable": Key(
        "The name of the array to take from a `.npz`, `.mat` or `.json` file that holds several. A"
        " field of a MATLAB struct is written as in `Problem.A`.",
        text,
        TEXT,
    ),
    "header": Key(
        "Whether the first row of a table names or counts something (`true`), or is data"
        " (`false`).",
        flag,
        FLAG,
    ),
    "index": Key(
        "Whether the first column of a table names or numbers the rows (`true`), or is data"
        " (`false`).",
        flag,
        FLAG,
    ),
    "trim": Key(
        "Whether blank rows and columns at the edges of a table are padding (`true`), or are zeros"
        " or empty sites (`false`).",
        flag,
        FLAG,
    ),
    "columns": Key(
        "The columns to take from a table, by their headings or by their numbers from 1, as in"
        " `[source, target]`. If the headings are themselves numbers, they are what counts.",
        listed(text),
        one_or_more({"type": ["string", "number"]}),
    ),
    "adjacency": Key(
        "Whether a square table is an adjacency matrix (`true`), or a list of edges (`false`).",
        flag,
        FLAG,
    ),
    "decimal": Key.among(
        "decimal sign",
        ["point", "comma"],
        "The decimal sign of the numbers in a table, `point` or `comma`. It settles whether"
        " `1.000` is one or a thousand.",
    ),
    "channel": Key.among(
        "channel",
        ["brightness", "opacity"],
        "The part of a picture that holds the values: its `brightness` or its `opacity`.",
    ),
}
MATRIX_OPTIONS = "file", "variable", "header", "index", "trim", "decimal"
GRID_OPTIONS = *MATRIX_OPTIONS, "columns", "channel"
GRAPH_OPTIONS = "file", "variable", "header", "columns", "adjacency"
TABLE_OPTIONS = "file", "columns", "decimal"


@dataclass(frozen=True)
class FileOptions:
    """The values of the `FILE_KEYS` for one file. None leaves a choice to rpscore."""

    file: str
    variable: str | None = None
    header: bool | None = None
    index: bool | None = None
    trim: bool | None = None
    columns: tuple[str, ...] | None = None
    adjacency: bool | None = None
    decimal: str | None = None
    channel: str | None = None

    @classmethod
    def of(cls, value: Any, allowed: Collection[str]) -> "FileOptions":
        """Read a config's value, which is a file's name or a mapping with some `allowed` keys."""
        keys = named_keys(value if isinstance(value, Mapping) else {"file": value}, allowed)
        if "file" not in keys:
            raise ValueError("give the name of the `file`")
        for key, typed in keys.items():
            try:
                keys[key] = FILE_KEYS[key].convert(typed)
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
