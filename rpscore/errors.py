"""Errors that a user can mend. Commands print their message without a traceback."""

import inspect
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher

_MIN_SIMILARITY = 0.75  # how similar a known name must be to a mistyped one, to be suggested


class RpscoreError(Exception):
    """The base of every error that rpscore raises on purpose."""


class ConfigError(RpscoreError, ValueError):
    """A config, or an argument that stands for one of its keys, is wrong."""


class LayoutError(ConfigError):
    """The key `layout` names a layout that cannot simulate a grid point, although another can."""


class SimulationError(RpscoreError):
    """A simulation, or the workflow that runs it, has failed."""


class MeasurementError(RpscoreError):
    """A measurement that the user wrote has failed."""


class StoreError(RpscoreError):
    """Results cannot be written or read."""


class NewerFormatError(StoreError):
    """Results were written by a later rpscore. Unlike damaged ones, they must never be replaced."""


def warn_caller(message: str) -> None:
    """Give a warning that points at the line from which the user's code has called rpscore."""
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).startswith("rpscore."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the error message for a `name` that is not among the `known` ones.

    `kind` says what was named, such as "model". If the name looks like a typing error, the message
    suggests the closest names. Otherwise it lists them all.
    """
    choices, typed = list(known), name.lower()
    suggestions = [choice for choice in choices if typed in choice.lower().split("_")]
    if not suggestions and len(typed) > 3:  # shorter ones are symbols, which differ by one letter
        similarity = {
            choice: SequenceMatcher(None, typed, choice.lower()).ratio() for choice in choices
        }
        threshold = max([_MIN_SIMILARITY, *similarity.values()])
        suggestions = [choice for choice in choices if similarity[choice] >= threshold]
    if 1 <= len(suggestions) <= 4:
        return f"unknown {kind} {name!r}. Did you mean {' or '.join(map(repr, suggestions))}?"
    return f"unknown {kind} {name!r}. Choose from: {', '.join(choices) or '(none)'}"


@contextmanager
def errors_prefixed(place: str) -> Iterator[None]:
    """Put a `place` in the config, such as `sweeps.demo`, before any `ConfigError`'s message."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{place}: {error}") from None


@contextmanager
def plain_errors() -> Iterator[None]:
    """Print warnings and rpscore's errors inside the block as plain lines, without a traceback.

    An error ends the process, with exit code 2 for a wrong config and 1 for anything else.
    """

    def show(message: object, *_: object, **__: object) -> None:
        print(f"rpscore: warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    except RpscoreError as error:
        print(f"rpscore: error: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, ConfigError) else 1) from None


@contextmanager
def warnings_noted() -> Iterator[list[str]]:
    """Hold back the warnings that are given inside the block, and issue each once when it ends.

    The list that is yielded then holds their texts.
    """
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    for text, warning in {str(warning.message): warning for warning in caught}.items():
        texts.append(text)
        warnings.warn(warning.message, stacklevel=4)
