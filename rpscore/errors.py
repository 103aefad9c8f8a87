"""Errors that a user can mend. Commands print their message without a traceback."""

import difflib
from collections.abc import Iterable


class RpscoreError(Exception):
    """The base of every error that rpscore raises on purpose."""


class ConfigError(RpscoreError, ValueError):
    """A config, or an argument that stands for one of its keys, is wrong."""


class SimulationError(RpscoreError):
    """A run could not go on."""


class StoreError(RpscoreError):
    """Results cannot be written or read."""


class NewerFormatError(StoreError):
    """A store comes from a later rpscore. Unlike a damaged one, it must never be replaced."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one that is."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown {kind} {name!r}. Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}. Choose from: {', '.join(by_lower_case.values()) or '(none)'}"
