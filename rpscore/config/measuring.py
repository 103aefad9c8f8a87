"""The keys that say what to measure, and how. A user's function is read here, but never run."""

import ast
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rpscore.claims.declaration import READING_KEYS
from rpscore.formats.file_format import read_text
from rpscore.formats.named_files import located
from rpscore.formulas.names import NAME, composed
from rpscore.keys.converters import by_name, choice, listed, name_text, number, or_formula, text
from rpscore.keys.key import NUMBER, TEXT, Key, one_or_more
from rpscore.measurements import MEASUREMENTS
from rpscore.measurements.extinction import CRITICAL_MOBILITY, EXTINCTION_PROBABILITY
from rpscore.measurements.user_functions import PICKLED, Asked, UserFunction
from rpscore.releases.free_names import ONCE_FREE

_BUILT_IN = [*MEASUREMENTS, CRITICAL_MOBILITY]
# Matches `mine.py:biomass`, also with `::` or `()`. The groups are the file and the function.
_FUNCTION_IN_FILE = rf"(?i)(.+(?:\.py|{re.escape(PICKLED)}))\s*(?:::?\s*(.*?)(?:\(\))?)?"


def read_measurements(value: Any) -> tuple[Asked, ...]:
    """Convert the key `measure` to built-in measurements' names and the user's functions.

    A function is refused if another measurement has its name, since that names its columns.
    """
    asked = listed(_read_measurement)(value)
    names = [
        measurement.name.casefold()
        for measurement in asked
        if isinstance(measurement, UserFunction)
    ]
    for name in names:
        is_taken = name in (asked if name in ONCE_FREE else _BUILT_IN)
        if is_taken or names.count(name) > 1:
            raise ValueError(f"{name!r} names another measurement too: rename your function")
    return asked


def taken_of_each_run(asked: tuple[Asked, ...]) -> tuple[Asked, ...]:
    """Return what `measure` asks of each run. For the critical mobility, that is its extinction."""
    needs_more = CRITICAL_MOBILITY in asked and EXTINCTION_PROBABILITY not in asked
    others = (name for name in asked if name != CRITICAL_MOBILITY)
    return (*[EXTINCTION_PROBABILITY] * needs_more, *others)


def _read_order(value: Any) -> str:
    """Check that the key `order` is a formula, and return its text."""
    return READING_KEYS["value"].convert(value).text


def _read_measurement(value: Any) -> Asked:
    """Convert one entry of `measure`: a built-in name, a function, or `file.py:function`.

    A function in a file is identified by a hash of the file's content, so that an edit is noticed.
    """
    if callable(value):
        return UserFunction(name_of(value), str(id(value)), given=value)
    if isinstance(value, dict) and len(value) == 1:  # YAML reads `mine.py: biomass` as a mapping
        value = ":".join(map(str, *value.items()))
    written = os.fspath(value) if isinstance(value, os.PathLike) else text(value)
    if not (parts := re.fullmatch(_FUNCTION_IN_FILE, written)):
        return choice("measurement", _BUILT_IN)(value)
    if not parts[2] or not NAME.fullmatch(parts[2]):
        raise ValueError(f"{written!r}: name a function of the file, as in {parts[1]}:biomass")
    path, name = located(parts[1]).absolute(), composed(parts[2])
    content = _read_pickle(path) if path.suffix == PICKLED else _checked_source(parts[1], name)
    return UserFunction(name, hashlib.sha256(content).hexdigest()[:20], str(path), content)


def name_of(function: Callable[..., Any]) -> str:
    """Return the name of a user's function, which also names its columns in the tables.

    A function without a usable name, such as a lambda, is called "own".
    """
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return name if NAME.fullmatch(name) else "own"


def _read_pickle(path: Path) -> bytes:
    """Read the file in which `rpscore.run` has pickled a user's function, without unpickling it."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def _checked_source(file: str, name: str) -> bytes:
    """Return a Python file's source in UTF-8, after checking that it defines the function `name`.

    The file is parsed but not run. Any declaration of its original encoding is blanked out.
    """
    source = re.sub(r"(?m)\A(#.*\n)?#.*coding[:=].*", r"\1#", read_text(file))
    try:
        tree = ast.parse(source, file)
    except SyntaxError as error:
        raise ValueError(f"{file}, line {error.lineno}: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise ValueError(f"{file} is nested too deeply") from None
    defined = {_bound_name(node) for node in ast.walk(tree)}
    if not defined & {name, "*"}:
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise ValueError(
            f"{file} has no function {name!r}. It has: {', '.join(functions) or 'none'}"
        )
    return source.encode()


def _bound_name(node: ast.AST) -> str | None:
    """Return the name that a node of a syntax tree assigns, defines or imports, if there is one."""
    if isinstance(node, ast.Name):
        return node.id if isinstance(node.ctx, ast.Store) else None
    return getattr(node, "asname", None) or getattr(node, "name", None)


MEASURE_KEY = Key(
    "What to measure at each grid point, as one name or a list. A name is that of a built-in"
    " measurement, such as `wavelength`, or is `file.py:function` for a Python function of your"
    " own, whose code is then run. By default nothing is measured, and the runs are only stored.",
    read_measurements,
    one_or_more({"anyOf": [{"enum": _BUILT_IN}, {"type": "string", "pattern": r"\.py:"}]}),
)
# The keys that change how runs are measured. A game's rates may have the same names as these.
MEASURE_SETTING_KEYS = {
    "transient": Key(
        "The time that a run is given to settle. Averages over time leave out what happens before"
        " it, and measurements of patterns use the snapshots after it. By default it is half of"
        " `time`.",
        or_formula(number),
        NUMBER,
    ),
    "groups": Key(
        "Groups of species that the measurements count as one species, each under a name, as in"
        " `{odd: [A, C], even: [B, D]}`. No species may be in two groups. By default each species"
        " is measured by itself.",
        by_name(listed(name_text)),
        {"type": "object", "additionalProperties": one_or_more(TEXT)},
    ),
    "order": Key(
        "The order parameter m, as a formula of the densities of the species or groups, such as"
        " `A + C - B - D`. The measurements `order_parameter`, `susceptibility` and"
        " `binder_cumulant` need it, and it has no default.",
        _read_order,
        TEXT,
    ),
}
