"""Records what was read from each file, so that users can check it in `rpscore plan`."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Summaries = dict[tuple[str, str], str]  # by the role of a file, such as "graph", and by its name
_SUMMARIES: ContextVar[Summaries | None] = ContextVar("summaries", default=None)


@contextmanager
def collecting_summaries() -> Iterator[Summaries]:
    """Yield a dictionary that receives the summary of every file that is read within the block."""
    summaries: Summaries = {}
    token = _SUMMARIES.set(summaries)
    try:
        yield summaries
    finally:
        _SUMMARIES.reset(token)


def record_summary(role: str, file_name: str, summary: str) -> None:
    """Note what a file held, such as "4 nodes and 5 edges", if summaries are being collected."""
    if (summaries := _SUMMARIES.get()) is not None:
        summaries[role, file_name] = summary
