"""Describes the config keys from their declarations, for the manual and for Python's `help`."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from rpscore.keys.key import SWEPT_NUMBER, Key
from rpscore.models import MODELS

Function = TypeVar("Function", bound=Callable[..., Any])
_PLACEHOLDER = "{keys}"
_WIDTH = 96  # `help` indents a docstring by four more columns


class DocumentedKey(NamedTuple):
    """What the documentation says about one config key."""

    name: str
    description: str
    default: Any  # None if there is no fixed default, in which case the description may give a rule
    is_required: bool = False
    is_swept_number: bool = False


def documented_keys(declared: type[BaseModel] | Mapping[str, Key]) -> list[DocumentedKey]:
    """List the keys of a schema such as `SweepKeys`, or of a table such as `CLAIM_KEYS`."""
    if isinstance(declared, Mapping):
        return [DocumentedKey(name, key.description, key.default) for name, key in declared.items()]
    return [
        DocumentedKey(
            name,
            " ".join(filter(None, [field.description, _models_that_use(name)])),
            default=None if field.is_required() or field.default == {} else field.default,
            is_required=field.is_required(),
            is_swept_number=field.json_schema_extra == SWEPT_NUMBER,
        )
        for name, field in declared.model_fields.items()
    ]


def _models_that_use(key_name: str) -> str:
    """Say in a sentence which models declare a key, or return "" for a key that all share."""
    names = [f"`{name}`" for name, model in MODELS.items() if key_name in model.keys]
    if len(names) > 1:
        return f"Only the models {', '.join(names[:-1])} and {names[-1]} use this key."
    return f"Only the model {names[0]} uses this key." if names else ""


def with_keys_in_docstring(
    keys: Iterable[DocumentedKey], remarks: Mapping[str, str]
) -> Callable[[Function], Function]:
    """Return a decorator that replaces "{keys}" in a docstring by an entry for each of the keys.

    Keys that the function's signature names are left out, since its docstring describes them.
    `remarks` has a sentence to add for each key that the function treats differently from a config.
    """

    def fill_docstring(function: Function) -> Function:
        if function.__doc__:  # `python -OO` strips docstrings
            arguments = inspect.signature(function).parameters
            entries = "\n".join(
                _numpydoc_entry(key, remarks.get(key.name, ""))
                for key in keys
                if key.name not in arguments
            )
            function.__doc__ = inspect.cleandoc(function.__doc__).replace(_PLACEHOLDER, entries)
        return function

    return fill_docstring


def _numpydoc_entry(key: DocumentedKey, remark: str) -> str:
    """Format a config key as a parameter in a docstring, with a `remark` after its description."""
    heading = key.name if key.default is None else f"{key.name} : default {key.default!r}"
    return f"{heading}\n" + textwrap.fill(
        f"{key.description} {remark}",
        _WIDTH,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
