"""Formulas, which can stand wherever a number does. They are parsed here, and never executed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rpscore.errors import ConfigError, unknown
from rpscore.formulas.names import NAME, composed
from rpscore.formulas.operators import COMPARISONS, OPERATIONS, OPERATORS, Syntax, operator_names

MAX_LENGTH = 500  # characters
MAX_DEPTH = 30  # of brackets, signs and powers within one another
GREEK = {"ε": "epsilon", "ϵ": "epsilon", "μ": "mu", "µ": "mu", "σ": "sigma", "π": "pi"}
_SIGNS = str.maketrans({"−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "²": "^2", "³": "^3"})
_NUMBER = r"(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_SUMS, _PRODUCTS = operator_names(Syntax.SUM), operator_names(Syntax.PRODUCT)
_FUNCTIONS = operator_names(Syntax.FUNCTION, Syntax.CHAINED_FUNCTION)
_NEAR = ("near", "near2")


class Operation(NamedTuple):
    """One of `OPERATIONS`. It takes this many values off the stack, and puts one back."""

    name: str
    arguments: int


class NearCall(NamedTuple):
    """It takes a radius off the stack, which is 0 if none was given."""

    site: int  # of the reaction, from 0
    state: str


PostfixItem = (
    float | str | Operation | NearCall
)  # a number, a name, or what to do with those before


@dataclass(frozen=True)
class Formula:
    """A formula that has been checked. Equal texts are equal formulas."""

    text: str
    names: tuple[str, ...] = field(compare=False)  # that it needs values for

    @property
    def steps(self) -> tuple[PostfixItem, ...]:
        """In postfix order."""
        return _steps(self.text)

    @property
    def looks_near(self) -> bool:
        """Whether it calls `near` or `near2`."""
        return any(isinstance(step, NearCall) for step in self.steps)

    @property
    def is_constant(self) -> bool:
        """Whether it is of numbers alone."""
        return not (self.names or self.looks_near)

    def value(self, value_of: Callable[[str], Any]) -> float:
        """In floating point, so that no power can take long. It may be NaN or infinite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Operation):
                    stack[-step.arguments :] = [OPERATIONS[step.name](*stack[-step.arguments :])]
                elif isinstance(step, NearCall):
                    raise ValueError("`near` has a value only in the rate of a reaction")
                else:
                    stack.append(float(value_of(step) if isinstance(step, str) else step))
        return float(stack[0])


def name_in_formulas(name: str) -> str:
    """The spelling under which formulas know a rate or a parameter: `mu` for μ."""
    return GREEK.get(name, composed(name))


def parse_formula(text: str) -> Formula:
    """Raises `ConfigError`, with what is wrong in it."""
    if len(text) > MAX_LENGTH:
        raise ConfigError(f"a formula has at most {MAX_LENGTH} characters, not {len(text):,}")
    text = composed(" ".join(text.split()))
    try:
        steps = _steps(text)
    except ConfigError as error:
        raise ConfigError(f"{text[:80]!r} is not a number, and not a formula: {error}") from None
    return Formula(text, tuple(dict.fromkeys(step for step in steps if isinstance(step, str))))


@lru_cache(maxsize=4096)
def _steps(text: str) -> tuple[PostfixItem, ...]:
    return tuple(_Parser(text).whole())


class _Parser:
    """By recursive descent. Each method reads one level of precedence, and yields its steps."""

    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text.translate(_SIGNS)))]
        self._depth = 0

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _unexpected(self) -> ConfigError:
        token = self._tokens[-1]
        if token == ",":
            return ConfigError("it has a stray comma. Write a decimal point, not a decimal comma")
        if not token:
            return ConfigError("it ends too soon. Inside [ ] or { }, quote one that has a comma")
        if token == "(" or NAME.fullmatch(token) or re.fullmatch(_NUMBER, token):
            return ConfigError(f"a sign such as * is missing before {token!r}")
        return ConfigError(f"{token!r} has no meaning there")

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected()

    def whole(self) -> Iterator[PostfixItem]:
        yield from self._comparison()
        if self._tokens[-1]:
            raise self._unexpected()

    def _comparison(self) -> Iterator[PostfixItem]:
        yield from self._sum()
        if sign := self._take(*COMPARISONS):
            yield from self._sum()
            yield Operation(sign, 2)
        if self._take(*COMPARISONS):
            raise ConfigError("write a < b < c as (a < b) * (b < c)")

    def _sum(self) -> Iterator[PostfixItem]:
        yield from self._product()
        while sign := self._take(*_SUMS):
            yield from self._product()
            yield Operation(sign, 2)

    def _product(self) -> Iterator[PostfixItem]:
        yield from self._power()
        while sign := self._take(*_PRODUCTS):
            yield from self._power()
            yield Operation(sign, 2)

    def _power(self) -> Iterator[PostfixItem]:
        """With its sign: -2^2 is -4, and 2^3^2 is 2^9."""
        if self._depth > MAX_DEPTH:
            raise ConfigError(f"it is nested more than {MAX_DEPTH} deep")
        self._depth += 1
        if sign := self._take("-", "+"):
            yield from self._power()
            if sign == "-":
                yield Operation("negative", 1)
        else:
            yield from self._atom()
            if self._take("^", "**"):
                yield from self._power()
                yield Operation("^", 2)
        self._depth -= 1

    def _atom(self) -> Iterator[PostfixItem]:
        token = self._tokens[-1]
        if self._take("("):
            yield from self._comparison()
            self._close()
        elif re.fullmatch(_NUMBER, token):
            yield float(self._tokens.pop().replace("_", ""))
        elif NAME.fullmatch(token):
            name = GREEK.get(self._tokens.pop(), token)
            if self._take("("):
                yield from self._near(name) if name in _NEAR else self._call(name)
            else:
                yield np.pi if name == "pi" else name
        else:
            raise self._unexpected()

    def _call(self, name: str) -> Iterator[PostfixItem]:
        if name not in _FUNCTIONS:
            raise ConfigError(unknown("function", name, [*_FUNCTIONS, *_NEAR]))
        count = 0
        while not count or self._take(","):
            yield from self._comparison()
            count += 1
        self._close()
        needed = OPERATORS[name].arguments
        is_chained = OPERATORS[name].syntax is Syntax.CHAINED_FUNCTION
        if count < needed or (count > needed and not is_chained):
            or_more = " or more" if is_chained else ""
            raise ConfigError(f"{name} takes {needed}{or_more} values, not {count}")
        yield from [Operation(name, needed)] * (count - needed + 1)

    def _near(self, name: str) -> Iterator[PostfixItem]:
        if self._tokens[-1] in ("", ")", ",", "(") or self._tokens[-2] not in (",", ")"):
            raise ConfigError(f"{name} takes one species, as in {name}(B) or {name}(B, 3)")
        state = self._tokens.pop()
        yield from self._comparison() if self._take(",") else [0.0]
        self._close()
        yield NearCall(_NEAR.index(name), state)
