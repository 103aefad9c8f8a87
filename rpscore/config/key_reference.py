"""Describes the config keys from their declarations, for the manual and for Python's `help`."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from rpscore.config.schema import SweepKeys
from rpscore.models import MODELS

Function = TypeVar("Function", bound=Callable[..., Any])
_PLACEHOLDER = "{sweep_keys}"
_WIDTH = 96  # `help` indents a docstring by four more columns


class DocumentedKey(NamedTuple):
    """What the documentation says about one config key."""

    name: str
    description: str
    default: Any  # None if there is no fixed default, in which case the description may give a rule
    is_required: bool


def documented_keys(schema: type[BaseModel]) -> list[DocumentedKey]:
    """List the keys of `ConfigKeys` or `SweepKeys`, in the order in which they are declared."""
    return [
        DocumentedKey(
            name,
            field.description or "",
            default=None if field.is_required() or field.default == {} else field.default,
            is_required=field.is_required(),
        )
        for name, field in schema.model_fields.items()
    ]


def with_sweep_keys_in_docstring(remarks: Mapping[str, str]) -> Callable[[Function], Function]:
    """Return a decorator that replaces "{sweep_keys}" in a docstring by the keys of a sweep.

    Keys that the function's signature names are left out, since its docstring describes them.
    `remarks` has a sentence to add for each key that the function treats differently from a sweep.
    """

    def fill_docstring(function: Function) -> Function:
        if function.__doc__:  # `python -OO` strips docstrings
            arguments = inspect.signature(function).parameters
            entries = "\n".join(
                _numpydoc_entry(key, remarks.get(key.name, ""))
                for key in documented_keys(SweepKeys)
                if key.name not in arguments
            )
            function.__doc__ = inspect.cleandoc(function.__doc__).replace(_PLACEHOLDER, entries)
        return function

    return fill_docstring


def _numpydoc_entry(key: DocumentedKey, remark: str) -> str:
    """Format a key of a sweep as a docstring's parameter, and name any models that declare it."""
    heading = key.name if key.default is None else f"{key.name} : default {key.default!r}"
    models = ", ".join(f"`{name}`" for name, model in MODELS.items() if key.name in model.keys)
    sentences = key.description, models and f"It is a key of {models}.", remark
    text = " ".join(filter(None, sentences))
    return f"{heading}\n" + textwrap.fill(
        text, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
