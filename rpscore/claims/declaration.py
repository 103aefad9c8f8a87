"""The key `claims`: statements about a config's tables, each with the values that it accepts."""

import math
import re
from dataclasses import dataclass, fields, replace
from typing import Any

from rpscore._rounding import short
from rpscore.formulas.formula import Formula, name_in_formulas, parse_formula
from rpscore.formulas.names import NAME_CHARACTER
from rpscore.keys.converters import by_name, choice, number, signed, text
from rpscore.keys.key import NUMBER, SIGNED_NUMBER, TEXT, Key, convert_keys, schema_of

EXTREMES = "largest", "smallest"
EXPONENT = "exponent in "


@dataclass(frozen=True)
class Reading:
    """A recipe for one number from a table: which rows, which formula, and how to combine them."""

    value: Formula  # a formula of the table's columns
    table: str | None = None  # None stands for the table of the only sweep
    at: tuple[tuple[str, float | str], ...] = ()  # columns, each with a value or one of `EXTREMES`
    where: Formula | None = None  # only rows in which this is positive are used
    take: str | None = None  # how several rows give one number: an extreme, the mean or an exponent

    @property
    def exponent_column(self) -> str | None:
        """The column against which an exponent is fitted, or None if no exponent is taken."""
        return (self.take or "").partition(EXPONENT)[2] or None

    @property
    def parameters(self) -> list[str]:
        """The columns by which this reading chooses its rows, or against which it fits them."""
        fitted = [self.exponent_column] if self.exponent_column else []
        return [*dict(self.at), *(self.where.names if self.where else ()), *fitted]

    def __str__(self) -> str:
        """Describe the reading in words, as in "mean of wavelength at L = 100"."""
        conditions = [
            f"the {value} {name}" if value in EXTREMES else f"{name} = {shown_value(value)}"
            for name, value in self.at
        ]
        conditions += [self.where.text] if self.where else []
        taken = f"{self.take}{' of' * (self.take not in EXTREMES)} " if self.take else ""
        return taken + self.value.text + (f" at {', '.join(conditions)}" if conditions else "")


def shown_value(value: Any) -> str:
    """Write a parameter's value as text, with a float in its short form."""
    return short(value) if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Claim:
    """A statement about the results, with the number that decides it and the values it accepts.

    The number is (`reading` − `minus`) / `divided_by`, of which the last two may be left out.
    """

    statement: str
    reading: Reading | None = None  # None for the paper's claims that a function works out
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
        """The one to three readings of tables from which this claim's number is worked out."""
        return [reading for reading in (self.reading, self.minus, self.divided_by) if reading]

    @property
    def accepted(self) -> tuple[float, float]:
        """The least and the greatest value that agree with this claim."""
        if self.expected is None or self.tolerance is None:
            return self.at_least, self.at_most
        return self.expected - self.tolerance, self.expected + self.tolerance


def _formula(value: Any) -> Formula:
    """Parse a claim's formula of columns. Unlike a rate, it may not count neighbours."""
    if (formula := parse_formula(text(value))).looks_near:
        raise ValueError("`near` has a value only in the rate of a reaction")
    return formula


def _parameter_value(value: Any) -> float | str:
    """Read a parameter's value in a claim as a number if it is one, and otherwise as text."""
    try:
        return signed(value)
    except ValueError:
        return "inf" if str(value).lower() in (".inf", "inf", "infinity", "∞") else text(value)


def _at(value: Any) -> tuple[tuple[str, float | str], ...]:
    """Read a claim's key `at`, which picks rows of a table, as pairs of a column and its value."""
    return tuple(
        (name_in_formulas(name), wanted)
        for name, wanted in by_name(_parameter_value)(value).items()
    )


def _take(value: Any) -> str:
    """Read a claim's key `take`, which says how several rows of a table give one number."""
    if fitted := re.fullmatch(rf"(?i:exponent\s+in)\s+({NAME_CHARACTER}+)", text(value)):
        return EXPONENT + name_in_formulas(fitted[1])
    return choice("way to take rows", [*EXTREMES, "mean", f"{EXPONENT}<column>"])(value)


def _further_reading(value: Any) -> dict[str, Any]:
    """Read a claim's key `minus` or `divided_by`, which describes a further number in a table."""
    return convert_keys(value, READING_KEYS)


READING_KEYS = {
    "value": Key(
        "The number that decides the claim: a column of the table, or a formula of columns such as"
        " `mean_density_A - mean_density_B`. Every claim of your own needs it.",
        _formula,
        TEXT,
    ),
    "table": Key(
        "The table to read: the name of a sweep, of an analysis, or of a further table such as"
        " `<sweep>_critical_mobility`. You may leave it out if the config has only one sweep.",
        text,
        TEXT,
    ),
    "at": Key(
        "Selects the rows of the table that have the given values, as in `{L: 100, mu: 1}`. A"
        " value may also be `largest` or `smallest`. By default all rows are used.",
        _at,
        {"type": "object"},
    ),
    "where": Key(
        "Selects the rows of the table at which a formula of its columns is positive, as in"
        " `epsilon >= 5`. By default all rows are used.",
        _formula,
        TEXT,
    ),
    "take": Key(
        "How several selected rows give one number: their `largest` value, their `smallest` value,"
        " their `mean`, or an exponent. `exponent in D` fits a power of the column D, by least"
        " squares of the logarithms. Leave it out if only one row is selected.",
        _take,
        TEXT,
    ),
}
CLAIM_KEYS = {
    "statement": Key(
        "The claim in words, as the scorecard and the report show it. Every claim needs it.",
        text,
        TEXT,
    ),
    **READING_KEYS,
    "minus": Key(
        "A second number, which is subtracted from `value`. Give those of the keys `value`,"
        " `table`, `at`, `where` and `take` in which it differs from the first, as in"
        " `{at: {D: smallest}}`. With another `table`, it inherits neither `at` nor `where`.",
        _further_reading,
        schema_of(READING_KEYS),
    ),
    "divided_by": Key(
        "A further number, by which `value` is divided after any subtraction. It is written like"
        " `minus`, as in `{at: {L: 20}}`.",
        _further_reading,
        schema_of(READING_KEYS),
    ),
    "expected": Key(
        "The number that the claim predicts. It needs a `tolerance`. A claim has either these two"
        " keys, or the bounds `at_least` and `at_most`.",
        signed,
        SIGNED_NUMBER,
    ),
    "tolerance": Key(
        "The largest distance from `expected` that the claim accepts. It is in the units of the"
        " claim's number, and is not a percentage.",
        number,
        NUMBER,
    ),
    "at_least": Key(
        "The smallest number that the claim accepts. By default there is no lower bound.",
        signed,
        SIGNED_NUMBER,
    ),
    "at_most": Key(
        "The largest number that the claim accepts. By default there is no upper bound.",
        signed,
        SIGNED_NUMBER,
    ),
    "quantity": Key(
        "A description in words of the claim's number, for the scorecard. By default it is put"
        " together from the claim's formula and its selection of rows.",
        text,
        TEXT,
    ),
    "reason": Key(
        "Your reason for choosing the tolerance or the bound, in words, for the scorecard. It may"
        " be left out.",
        text,
        TEXT,
    ),
}


def read_claim(entry: Any) -> Claim:
    """Build a `Claim` from its entry in a config, or raise `ValueError`.

    `minus` and `divided_by` inherit from the claim's main reading whatever they do not change.
    """
    keys = convert_keys(entry, CLAIM_KEYS)
    if "statement" not in keys:
        raise ValueError("the claim needs a `statement`, which says in words what is claimed")
    has_bound = "at_least" in keys or "at_most" in keys
    if not ("expected" in keys) == ("tolerance" in keys) != has_bound:
        raise ValueError("give either `expected` and `tolerance`, or `at_least` or `at_most`")
    if keys.get("at_least", -math.inf) > keys.get("at_most", math.inf):
        raise ValueError("`at_least` is above `at_most`")
    reading_keys = {
        field.name: keys.pop(field.name) for field in fields(Reading) if field.name in keys
    }
    parts = {name: keys.pop(name) for name in ("minus", "divided_by") if name in keys}
    if "value" not in reading_keys:
        return Claim(**keys)
    reading = Reading(**reading_keys)
    keys |= {name: _derive_reading(reading, part) for name, part in parts.items()}
    return Claim(reading=reading, **keys)


def _derive_reading(reading: Reading, changes: dict[str, Any]) -> Reading:
    """Derive the reading for `minus` or `divided_by` from a claim's main reading and the `changes`.

    Conditions under `at` are merged. With another table, no condition is inherited.
    """
    if changes.get("table", reading.table) != reading.table:
        reading = replace(reading, at=(), where=None)
    at = dict(reading.at) | dict(changes.get("at", ()))
    return replace(replace(reading, **changes), at=tuple(at.items()))


CLAIMS_KEY = Key(
    "Statements about the results, each under a name of your choice and with the keys of a claim."
    " Each gets a verdict in `tables/scorecard.csv`: agrees, disagrees or inconclusive. By default"
    " there are none.",
    by_name(read_claim),
    {"type": "object", "additionalProperties": schema_of(CLAIM_KEYS)},
    {},
)
