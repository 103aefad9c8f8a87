"""The key `claims`: statements about a config's tables, each with the values that it accepts."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from rpscore._rounding import short
from rpscore.formulas.formula import Formula, name_in_formulas, parse_formula
from rpscore.formulas.names import NAME_CHARACTER
from rpscore.keys.converters import Converter, by_name, choice, named_keys, number, signed, text
from rpscore.keys.key import NUMBER, SIGNED_NUMBER, Key

ENDS = "largest", "smallest"
EXPONENT = "exponent in "


@dataclass(frozen=True)
class Reading:
    """How one number follows from a table."""

    value: Formula  # of the columns
    table: str | None = None  # that of the only sweep
    at: tuple[tuple[str, float | str], ...] = ()  # columns, each with a value or one of `ENDS`
    where: Formula | None = None
    take: str | None = None  # what to make of several rows

    @property
    def fitted_in(self) -> str | None:
        """The column in which an exponent is taken, if one is."""
        return (self.take or "").partition(EXPONENT)[2] or None

    @property
    def parameters(self) -> list[str]:
        """The columns by which it chooses rows, or fits them."""
        fitted = [self.fitted_in] if self.fitted_in else []
        return [*dict(self.at), *(self.where.names if self.where else ()), *fitted]

    def __str__(self) -> str:
        conditions = [
            f"the {own} {name}" if own in ENDS else f"{name} = {shown_value(own)}"
            for name, own in self.at
        ]
        conditions += [self.where.text] if self.where else []
        taken = f"{self.take}{' of' * (self.take not in ENDS)} " if self.take else ""
        return taken + self.value.text + (f" at {', '.join(conditions)}" if conditions else "")


def shown_value(value: Any) -> str:
    """That of a parameter."""
    return short(value) if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Claim:
    """Its number is (`reading` − `minus`) / `divided_by`, of which the last two may be left out."""

    statement: str
    reading: Reading | None = None  # a few of the paper's are worked out by functions instead
    minus: Reading | None = None
    divided_by: Reading | None = None
    expected: float | None = None
    tolerance: float | None = None
    at_least: float = -math.inf
    at_most: float = math.inf
    quantity: str = ""
    reason: str = ""

    @property
    def readings(self) -> list[Reading]:
        """All that it has."""
        return [own for own in (self.reading, self.minus, self.divided_by) if own]

    @property
    def accepted(self) -> tuple[float, float]:
        """The least and the most."""
        if self.expected is None or self.tolerance is None:
            return self.at_least, self.at_most
        return self.expected - self.tolerance, self.expected + self.tolerance


def _formula(value: Any) -> Formula:
    if (formula := parse_formula(text(value))).looks_near:
        raise ValueError("`near` has a value only in the rate of a reaction")
    return formula


def _parameter_value(value: Any) -> float | str:
    try:
        return signed(value)
    except ValueError:
        return text(value)


def _at(value: Any) -> tuple[tuple[str, float | str], ...]:
    return tuple(
        (name_in_formulas(name), own) for name, own in by_name(_parameter_value)(value).items()
    )


def _take(value: Any) -> str:
    if fitted := re.fullmatch(rf"(?i:exponent\s+in)\s+({NAME_CHARACTER}+)", text(value)):
        return EXPONENT + name_in_formulas(fitted[1])
    return choice("way to take rows", [*ENDS, "mean", f"{EXPONENT}<column>"])(value)


def _part(value: Any) -> dict[str, Any]:
    return _converted(value, _OF_READING)


_OF_READING: dict[str, Converter] = {
    "value": _formula,
    "table": text,
    "at": _at,
    "where": _formula,
    "take": _take,
}
CLAIM_KEYS: dict[str, Converter] = {
    **dict.fromkeys(("statement", "quantity", "reason"), text),
    **_OF_READING,
    **dict.fromkeys(("minus", "divided_by"), _part),
    **dict.fromkeys(("expected", "at_least", "at_most"), signed),
    "tolerance": number,
}


def _converted(given: Any, converters: Mapping[str, Converter]) -> dict[str, Any]:
    keys = named_keys(given, converters)
    for name, value in keys.items():
        try:
            keys[name] = converters[name](value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return keys


def read_claim(given: Any) -> Claim:
    """`minus` and `divided_by` take from the claim's own reading what they do not change."""
    keys = _converted(given, CLAIM_KEYS)
    if "statement" not in keys:
        raise ValueError("it needs a `statement`, which says in words what is claimed")
    has_bound = "at_least" in keys or "at_most" in keys
    if not ("expected" in keys) == ("tolerance" in keys) != has_bound:
        raise ValueError("give either `expected` and `tolerance`, or `at_least` or `at_most`")
    if keys.get("at_least", -math.inf) > keys.get("at_most", math.inf):
        raise ValueError("`at_least` is above `at_most`")
    own = {field.name: keys.pop(field.name) for field in fields(Reading) if field.name in keys}
    parts = {name: keys.pop(name) for name in ("minus", "divided_by") if name in keys}
    if "value" not in own:
        return Claim(**keys)
    reading = Reading(**own)
    keys |= {name: _changed(reading, part) for name, part in parts.items()}
    return Claim(reading=reading, **keys)


def _changed(reading: Reading, changes: dict[str, Any]) -> Reading:
    if changes.get("table", reading.table) != reading.table:
        reading = replace(reading, at=(), where=None)
    at = dict(reading.at) | dict(changes.get("at", ()))
    return replace(replace(reading, **changes), at=tuple(at.items()))


_TEXT = {"type": "string"}
_READING = {"value": _TEXT, "table": _TEXT, "at": {"type": "object"}, "where": _TEXT, "take": _TEXT}
_CLAIM = {
    **dict.fromkeys(("statement", "quantity", "reason"), _TEXT),
    **_READING,
    **{name: {"type": "object", "properties": _READING} for name in ("minus", "divided_by")},
    **dict.fromkeys(("expected", "at_least", "at_most"), SIGNED_NUMBER),
    "tolerance": NUMBER,
}
CLAIMS_KEY = Key(
    "[Statements about the tables](../docs/claims.md), by name. Each gets a verdict.",
    by_name(read_claim),
    {
        "type": "object",
        "additionalProperties": {"properties": _CLAIM, "additionalProperties": False},
    },
    {},
)
