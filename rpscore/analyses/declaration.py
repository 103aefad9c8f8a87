"""The key `analyses`: questions about a sweep's table, each with the method that answers it."""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from rpscore.analyses.laws import LOGARITHMIC_AXES, Law
from rpscore.analyses.methods import FIT, LEVEL, METHODS, Method
from rpscore.analyses.precision import DEFAULT_BUDGET, PRECISION_KEYS, Precision
from rpscore.claims.declaration import READING_KEYS, Reading, convert_keys
from rpscore.formulas.formula import Formula, name_in_formulas
from rpscore.formulas.names import NAME
from rpscore.keys.converters import (
    Converter,
    by_name,
    choice,
    is_list,
    listed,
    name_text,
    signed,
    text,
)
from rpscore.keys.key import NUMBER, SIGNED_NUMBER, Key, one_or_more

_THRESHOLD_METHODS = [name for name in METHODS if name != FIT]
_KEYS_OF_KIND = {"threshold": ("in", "by", "level"), FIT: ("against", "law", "free")}


@dataclass(frozen=True)
class Analysis:
    """A threshold to find or laws to fit, in one value as a function of one parameter."""

    reading: Reading  # the value, its table, and the conditions that choose its rows
    x: str  # the parameter that is given as `in` or `against`, or the axis of a curve
    method_name: str
    level: float | None = None
    laws: tuple[Law, ...] = ()
    between: tuple[float, float] = (-math.inf, math.inf)
    precision: Precision | None = None
    budget: float = DEFAULT_BUDGET
    # The columns that tell groups apart, if they are not just the other swept parameters.
    grouped_by: tuple[str, ...] | None = None

    @property
    def method(self) -> Method:
        """The method that answers this analysis."""
        return METHODS[self.method_name]

    @property
    def is_fit(self) -> bool:
        """Whether this analysis fits laws. Otherwise it finds a threshold."""
        return self.method_name == FIT

    @property
    def found_names(self) -> list[str]:
        """The names of the numbers that this analysis finds, each of which has an interval."""
        free = dict.fromkeys(name for law in self.laws for name in law.free_names)
        return [*self.method.columns, *free]

    def found_columns(self, swept: Container[str]) -> dict[str, str]:
        """Name the column of each number that is found. A free name makes way for a parameter."""
        return {
            name: f"fit_{name}" if self.is_fit and name in swept else name
            for name in self.found_names
        }

    def column_of_parameter(self, name: str, swept: Container[str]) -> str:
        """Name the column of a parameter that tells groups apart, unless an answer has its name."""
        is_taken = name in (*self.found_columns(swept).values(), "law", "p_value")
        return f"{name}_parameter" if is_taken else name

    def columns(self, parameters: Iterable[str], swept: Container[str]) -> tuple[str, ...]:
        """List the columns of this analysis' table that a claim can use."""
        own = (
            ("law", "p_value") if self.is_fit else () if self.method_name == "collapse" else ("L",)
        )
        shown = (self.column_of_parameter(name, swept) for name in parameters)
        return *shown, *own, *self.found_columns(swept).values()

    @property
    def parameters_in_laws(self) -> list[str]:
        """The parameters that the laws' formulas use, besides x and their free names."""
        used = (name for law in self.laws if law.formula for name in law.formula.names)
        return [name for name in dict.fromkeys(used) if name not in (self.x, *self.found_names)]


def _name(value: Any) -> str:
    """Read the name of a parameter, with a Greek letter spelt out as in the tables."""
    return name_in_formulas(name_text(value))


def _level(value: Any) -> float:
    """Read an analysis' key `level`: the value that the measured curve has at the threshold."""
    if is_list(value):
        raise ValueError("expected one number. For several levels, write an analysis for each")
    return signed(value)


def _between(value: Any) -> tuple[float, float]:
    """Read the key `between`: the least and the greatest x to use. Either may be infinite."""
    if not is_list(value) or len(value) != 2:
        raise ValueError("expected the two ends of a range, such as [10, 1000]")
    infinite = {"inf": math.inf, "-inf": -math.inf}
    low, high = (infinite.get(str(end).replace(".", "").lower()) or signed(end) for end in value)
    if not low < high:
        raise ValueError("the first end must be below the second")
    return low, high


def _law(value: Any) -> str | Formula:
    """Read one entry of the key `law`: the name of a law, or a formula."""
    if NAME.fullmatch(text(value).replace(" ", "_")):
        return choice("law", LOGARITHMIC_AXES)(value)
    return READING_KEYS["value"](value)


ANALYSIS_KEYS: dict[str, Converter] = {
    **dict.fromkeys(_KEYS_OF_KIND, READING_KEYS["value"]),
    **dict.fromkeys(("in", "against"), _name),
    "by": choice("method", _THRESHOLD_METHODS),
    "level": _level,
    "law": listed(_law),
    "free": by_name(signed),
    "between": _between,
    **{name: READING_KEYS[name] for name in ("table", "at", "where")},
    **{name: key.convert for name, key in PRECISION_KEYS.items()},
}


def read_analysis(entry: Any) -> Analysis:
    """Build an `Analysis` from its entry in a config, or raise `ValueError`."""
    keys = convert_keys(entry, ANALYSIS_KEYS)
    if len(kinds := [kind for kind in _KEYS_OF_KIND if kind in keys]) != 1:
        raise ValueError("give either `threshold` or `fit`, with the column to analyse")
    kind, (other,) = kinds[0], set(_KEYS_OF_KIND) - set(kinds)
    x_key = _KEYS_OF_KIND[kind][0]
    for name in _KEYS_OF_KIND[other]:
        if name in keys:
            own = ", ".join(f"`{key}`" for key in _KEYS_OF_KIND[kind])
            raise ValueError(f"`{name}` belongs to a `{other}`. A `{kind}` takes {own}")
    if x_key not in keys:
        raise ValueError(f"a `{kind}` needs `{x_key}`, which names the parameter that is varied")
    if "budget" in keys and "precision" not in keys:
        raise ValueError("`budget` limits what `precision` adds, so it needs that key too")
    rows = {name: keys[name] for name in ("table", "at", "where") if name in keys}
    return Analysis(
        reading=Reading(keys[kind], **rows),
        x=keys[x_key],
        method_name=FIT if kind == FIT else _threshold_method(keys),
        laws=_laws(keys) if kind == FIT else (),
        **{name: keys[name] for name in ("level", "between", *PRECISION_KEYS) if name in keys},
    )


def _threshold_method(keys: dict[str, Any]) -> str:
    """Return the name of a threshold's method, which `by` gives or `level` implies."""
    method = keys.get("by", LEVEL)
    if ("level" in keys) != (method == LEVEL):
        others = ", ".join(name for name in _THRESHOLD_METHODS if name != LEVEL)
        raise ValueError(f"give either a `level`, or `by` with one of: {others}")
    return method


def _laws(keys: dict[str, Any]) -> tuple[Law, ...]:
    """Return the laws of a fit, each formula with those of the `free` names that it uses."""
    if "law" not in keys:
        raise ValueError(f"a `fit` needs a `law`: {', '.join(LOGARITHMIC_AXES)}, or a formula")
    free = {name_in_formulas(name): start for name, start in keys.get("free", {}).items()}
    formulas = [law for law in keys["law"] if isinstance(law, Formula)]
    for name in free:
        if name in (keys["against"], "law", "p_value", "note") or name.endswith(("_low", "_high")):
            raise ValueError(f"free: {name!r} is taken by the parameter or by a column: rename it")
        if not any(name in formula.names for formula in formulas):
            raise ValueError(f"free: no formula in `law` uses {name!r}")
    laws = [
        Law(law.text, law, tuple(pair for pair in free.items() if pair[0] in law.names))
        if isinstance(law, Formula)
        else Law(law)
        for law in keys["law"]
    ]
    for law in laws:
        if not law.free:
            raise ValueError(
                f"law: {law.name} needs `free`, with a starting value for each name to fit"
            )
    return tuple(laws)


_TEXT = {"type": "string"}
_ANALYSIS = {
    **dict.fromkeys((*_KEYS_OF_KIND, "in", "against", "table", "where"), _TEXT),
    "by": {"enum": _THRESHOLD_METHODS},
    "level": SIGNED_NUMBER,
    "law": one_or_more(_TEXT),
    **{name: {"type": "object"} for name in ("at", "free")},
    "between": {"type": "array", "items": SIGNED_NUMBER, "minItems": 2, "maxItems": 2},
    **dict.fromkeys(PRECISION_KEYS, NUMBER),
}
ANALYSES_KEY = Key(
    "[Thresholds to find and laws to fit](../how_to/thresholds.md), by name. Each gets a table.",
    by_name(read_analysis),
    {
        "type": "object",
        "additionalProperties": {"properties": _ANALYSIS, "additionalProperties": False},
    },
    {},
)
