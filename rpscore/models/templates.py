"""Gives a game's reactions, or the terms of its equations, a form that does not follow its rates.

A kernel is compiled for a form: which reactions there are, and which of them have equal rates. To
change rates without compiling, a point is given a *template*, which is the same model at rates that
are neither zero nor equal by chance. Its kernel is then that of the template.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


def in_form_of(
    template: Iterable[Item],
    items: Iterable[Item],
    form: Callable[[Item], Hashable],
    switched_off: Callable[[Item], Item],
) -> list[Item]:
    """Put reactions or terms into the order of the template's, by matching their `form`.

    Where none matches an item of the template, that item is added, `switched_off`. Any `items` that
    the template lacks come last, so the dynamics are always those of the `items`.
    """
    waiting: dict[Hashable, deque[Item]] = defaultdict(deque)
    for item in items:
        waiting[form(item)].append(item)
    ordered = [
        matches.popleft() if (matches := waiting[form(item)]) else switched_off(item)
        for item in template
    ]
    return ordered + [item for unmatched in waiting.values() for item in unmatched]
