"""Reads the cells of a table, a matrix or a grid, as spreadsheets and scripts save them."""

import csv
import io
import re
from collections import Counter

from rpscore.errors import ConfigError
from rpscore.formats.decoding import decoded
from rpscore.formats.named_files import located
from rpscore.formulas.names import NAME

MAX_BYTES = 2**26
Cells = list[list[str]]
# Excel's announcement, a Markdown fence, or a comment; but not an error such as #DIV/0!
_NOT_DATA = r'(?m)\A"?sep=."?$|^```\w*$|^\s*"?#(?![A-Z/0]+[!?]|N/A).*$'
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = r"[1-9]\d{0,2}(%s\d{3})+"


def read_cells(name: str) -> Cells:
    """Rows of equal length, without titles, comments or empty rows, and with decimal points."""
    text = text_of_sheet(name)
    try:
        return _cells(text)
    except (ConfigError, csv.Error) as error:
        raise ConfigError(f"{name}: {error}") from None


def text_of_sheet(name: str) -> str:
    """That of a file, in whatever encoding."""
    path = located(name)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ConfigError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ConfigError("it is a workbook: save the sheet as CSV")
        return decoded(data, path)
    except OSError as error:
        raise ConfigError(f"cannot read {name}: {error.strerror}") from None
    except ConfigError as error:
        raise ConfigError(f"{name}: {error}") from None


def is_number(cell: str) -> bool:
    """Whether a cell is a plain number, and not a name or a formula."""
    return bool(re.fullmatch(r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+−]?\d+)?", cell))


def is_count(cells: list[str]) -> bool:
    """Whether the cells only number rows or columns, from 0 or from 1."""
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _cells(text: str) -> Cells:
    text = re.sub(_NOT_DATA, "", text)
    separator = _separator(text)
    if separator == " ":
        rows = [line.split() for line in text.split("\n")]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in reader]
    rows = _without_title([row for row in rows if any(row)], separator)
    if not rows:
        raise ConfigError("it is empty")
    return _with_decimal_points(_squared(rows), separator)


def _separator(text: str) -> str:
    """The last lines tell, since titles come first. A comma may be a decimal one, so it is last."""
    lines = [re.sub(r'"[^"]*"', "_", line) for line in text.split("\n") if line.strip()]
    last = [line.rstrip(" ") for line in lines[-3:]]
    for separator in "\t;|":
        if last and separator in last[-1] and any(separator in line for line in lines[:-1] or last):
            return separator
    words = [word for line in last[1:] or last for word in line.split()]
    plain_words = all("," not in word or _DECIMAL_COMMA.fullmatch(word) for word in words)
    if plain_words and last and len(last[-1].split()) > 1:
        return " "
    one_column = plain_words and len(lines) > 1 and NAME.fullmatch(lines[0].strip())
    return ";" if one_column and all(map(_is_one_number, lines[1:])) else ","


def _is_one_number(line: str) -> bool:
    return is_number(line.strip().replace(",", "."))


def _without_title(rows: Cells, separator: str) -> Cells:
    """A title is a leading row of text that does not fill the width of the table."""
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0

    def is_title(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        in_words = separator == " " and len(row) not in (width, width - 1)
        alone = len(filled) == 1 and row[0] and width > 1
        return bool(in_words or alone) and not any(map(is_number, filled[:1]))

    while len(rows) > 1 and is_title(rows[0]):
        rows = rows[1:]
    return rows


def _squared(rows: Cells) -> Cells:
    """Without empty columns. A header may lack its corner, as R and plain text leave it out."""
    width = max(max(k for k, cell in enumerate(row, 1) if cell) for row in rows)
    if len(rows) > 1 and len(rows[0]) == width - 1 and not is_number(rows[1][0] or "0"):
        rows = [["", *rows[0]], *rows[1:]]
    for number, row in enumerate(rows, 1):
        if len(row) < width:
            raise ConfigError(
                f"row {number} ({', '.join(row)[:40]}) has {len(row)} cells,"
                f" and others have {width}"
            )
    filled = [k for k in range(width) if any(row[k] for row in rows)]
    return [row[filled[0] : width] for row in rows]


def _with_decimal_points(rows: Cells, separator: str) -> Cells:
    distinct = {cell for row in rows for cell in row}
    with_comma = {cell for cell in distinct if _DECIMAL_COMMA.fullmatch(cell)}
    if not with_comma:
        return rows
    unclear = {cell for cell in with_comma if re.fullmatch(_MAY_BE_THOUSANDS % ",", cell)}
    if unclear == with_comma and separator != ";":
        raise _thousands(min(unclear))
    if dotted := {cell for cell in distinct if re.fullmatch(_MAY_BE_THOUSANDS % r"\.", cell)}:
        raise _thousands(min(dotted))
    return [
        [cell.replace(",", ".") if cell in with_comma else cell for cell in row] for row in rows
    ]


def _thousands(cell: str) -> ConfigError:
    return ConfigError(
        f"{cell} could have a decimal sign or a separator of thousands: save it without the second"
    )
