"""Writes and reads the CSV files in `tables/`, so that text comes back as it was written.

A spreadsheet would evaluate a cell such as `=1+1` or `-x`. Such a cell is written with an
apostrophe in front, which the readers here remove again.
"""

import csv
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpscore._disk import read_bytes
from rpscore.formats.sheets import is_number
from rpscore.store.atomic import replacing

if TYPE_CHECKING:  # planning and the report need no pandas, and start sooner without it
    import pandas as pd

# Text that already has apostrophes in front gets one more, so that reading can remove exactly one.
_LIKE_A_FORMULA = re.compile(r"'*[-+=@\t\r]")
_EMPTY_IS_TEXT = ("note", "survivor_set")  # in other columns, an empty cell is NaN
_TEXT_OF_SCORECARD = ("claim", "statement", "quantity", "tolerance_reason")


def text_columns(header: list[str]) -> set[str]:
    """Return the columns that hold text even if it looks numeric, as for a game named 007."""
    scorecard_columns = _TEXT_OF_SCORECARD if header[:1] == ["claim"] else ()
    return {"game", "start", *_EMPTY_IS_TEXT, *scorecard_columns}.intersection(header)


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before a cell of text that a spreadsheet would evaluate as a formula."""
    needs_apostrophe = isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) and not is_number(cell)
    return f"'{cell}" if needs_apostrophe else cell


def _unescape_formula(cell: Any) -> Any:
    """Remove the apostrophe that was put before a cell to keep spreadsheets from evaluating it."""
    was_escaped = isinstance(cell, str) and _LIKE_A_FORMULA.match(cell)
    return cell.removeprefix("'") if was_escaped else cell


def _non_numeric_columns(table: "pd.DataFrame") -> list[Any]:
    """List the names of the table's columns that do not hold numbers."""
    import pandas as pd

    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as CSV, with 12 significant digits. The file appears only when it is whole."""
    table = table.assign(
        **{name: table[name].map(_escape_formula) for name in _non_numeric_columns(table)}
    )
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format="%.12g", lineterminator="\n")


def read_table(path: Path) -> "pd.DataFrame":
    """Read a table. Only an empty cell is a missing value: `NA` and `None` are names."""
    import pandas as pd

    content = read_bytes(path)
    header = list(pd.read_csv(io.BytesIO(content), nrows=0))
    as_text = dict.fromkeys(text_columns(header), str)
    table = pd.read_csv(io.BytesIO(content), dtype=as_text, keep_default_na=False, na_values=[""])
    table = table.fillna({name: "" for name in _EMPTY_IS_TEXT if name in header})
    return table.assign(
        **{name: table[name].map(_unescape_formula) for name in _non_numeric_columns(table)}
    )


def read_cells(path: Path) -> tuple[list[str], list[dict[str, str]]]:
    """Read a table's header and its rows, with every cell left as text."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        rows = [{name: _unescape_formula(cell) for name, cell in row.items()} for row in reader]
    return list(reader.fieldnames or ()), rows
