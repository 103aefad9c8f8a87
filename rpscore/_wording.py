"""The statements in which models, spaces and starts describe themselves, for `methods/`."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Statement:
    """A sentence about one grid point, with a `{}` in its `template` for each of its `values`.

    The template has no full stop, and begins with an ordinary word in lower case, so that a clause
    can be put before it. The statements of a sweep's points that have one template become one
    sentence, which gives all their values. A user's text therefore belongs among the values.
    """

    __slots__ = ("template", "values")

    def __init__(self, template: str, *values: Any) -> None:
        self.template, self.values = template, values

    @classmethod
    def fixed(cls, text: str) -> "Statement":
        """Return a statement without values, whose text may hold any characters."""
        return cls(text.replace("{", "{{").replace("}", "}}"))

    def then(self, template: str, *values: Any) -> "Statement":
        """Return this statement, continued by more words and their values."""
        return Statement(self.template + template, *self.values, *values)


class BySpecies(NamedTuple):
    """A value of a statement that has a number, or the text of a formula, for each species."""

    species: tuple[str, ...]
    values: tuple[float | str, ...]


def series(words: Iterable[str], conjunction: str = "and", is_nested: bool = False) -> str:
    """Join words as in "A, B and C". Semicolons part items that are lists, or hold commas."""
    *others, last = items = list(words)
    if not others:
        return last
    if is_nested or any(", " in item for item in items):
        return f"{'; '.join(others)}; {conjunction} {last}"
    return f"{', '.join(others)} {conjunction} {last}"
