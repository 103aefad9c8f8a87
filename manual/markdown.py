"""Writes pieces of Markdown, for the pages that are generated."""

import re
from collections.abc import Iterable, Mapping

_GENERATED = re.compile(r"(?ms)^<!-- generated: ([^\n]+) -->$.*?^<!-- end -->$")


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    """Format a header and rows of cells as a Markdown table, without a newline at its end."""
    rule = ["---"] * len(header)
    escaped = ([cell.replace("|", "\\|") for cell in cells] for cells in (header, rule, *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in escaped)


def paragraphs(*texts: str) -> str:
    """Join texts as paragraphs, and leave out those that are empty."""
    return "\n\n".join(filter(None, texts))


def link_to_heading(text: str, heading: str) -> str:
    """Return a link to a heading of the same page, by the anchor that GitHub and MyST give it."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"


def links_to_entries(names: Iterable[str]) -> str:
    """List names as links to the headings of the same page that consist of those names."""
    return ", ".join(link_to_heading(f"`{name}`", name) for name in names)


def with_generated_parts(page: str, parts: Mapping[str, str]) -> str:
    """Return a page's text, with each of the `parts` written between its two marks.

    The marks of the part "limits" are the lines `<!-- generated: limits -->` and `<!-- end -->`.
    """
    if sorted(marked := _GENERATED.findall(page)) != sorted(parts):
        raise ValueError(f"the page has marks for {marked}, but its parts are {list(parts)}")
    return _GENERATED.sub(
        lambda mark: paragraphs(f"<!-- generated: {mark[1]} -->", parts[mark[1]], "<!-- end -->"),
        page,
    )
