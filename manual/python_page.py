"""The generated parts of docs/reference/python.md: the public names, and their autodoc entries."""

import inspect
from typing import Any

import rpscore
from manual.markdown import link_to_heading, paragraphs, table

# The names that a reader needs first. The other functions, the classes and the exceptions follow.
_FIRST = "simulate", "Simulation", "view", "measure", "run", "open_results", "Results", "analyse"
_RETURNED_ONLY = "Results", "Theory"  # Users get these from functions, and never construct them.


def _is_exception(public: Any) -> bool:
    """Whether a public object is one of rpscore's exceptions."""
    return inspect.isclass(public) and issubclass(public, Exception)


def _public_objects() -> list[Any]:
    """List the public functions and classes, in the order of the page."""
    others = [getattr(rpscore, name) for name in rpscore.__all__ if name not in _FIRST]
    return [getattr(rpscore, name) for name in _FIRST] + sorted(
        filter(callable, others),
        key=lambda public: (_is_exception(public), inspect.isclass(public)),
    )


def _heading(public: Any) -> str:
    """Return the heading of an entry. That of a class has a word, so `Theory` is not `theory`."""
    is_class = inspect.isclass(public) and not _is_exception(public)
    return f"{'The class ' * is_class}`{public.__name__}`"


def _directive(public: Any) -> str:
    """Return the directive with which Sphinx renders the docstrings of a function or a class."""
    name = f"rpscore.{public.__name__}"
    if _is_exception(public):
        return f".. autoexception:: {name}"
    if inspect.isclass(public):
        return f".. autoclass:: {name}{'()' * (public.__name__ in _RETURNED_ONLY)}\n   :members:"
    return f".. autofunction:: {name}"


def parts() -> dict[str, str]:
    """Return the text of each generated part of the page, by the name in its mark."""
    index = (
        [link_to_heading(f"`{public.__name__}`", _heading(public)), public.__doc__.splitlines()[0]]
        for public in _public_objects()
    )
    entries = (
        paragraphs(f"## {_heading(public)}", f"```{{eval-rst}}\n{_directive(public)}\n```")
        for public in _public_objects()
    )
    return {"index": table(["name", "what it is for"], index), "entries": paragraphs(*entries)}
