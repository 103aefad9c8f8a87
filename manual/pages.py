"""Reads the manual's Markdown pages: their blocks of code, their links and their pictures."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

_BLOCK = re.compile(r"(?ms)(?:^<!-- ([^\n]*) -->\n)?^```(\S+)\n(.*?)^```")


class Block(NamedTuple):
    """A fenced block of code in a page."""

    comment: str  # the text of the HTML comment on the line above the block, if there is one
    language: str
    text: str

    @property
    def file_name(self) -> str | None:
        """The file to which the reader saves or adds this block, if its first line names one."""
        first_line = re.match(r"# (?:add to )?([\w.]+\.(?:yaml|py))\n", self.text)
        return first_line[1] if first_line else None

    @property
    def run_by(self) -> Path | None:
        """The test file that runs this block, if the block needs more than an empty folder."""
        return ROOT / self.comment.split()[-1] if self.comment.startswith("run by ") else None

    @property
    def is_output(self) -> bool:
        """Whether this block shows lines that the page's examples print."""
        return self.comment == "output"


def blocks(page: Path) -> list[Block]:
    """List a page's blocks of code, in order."""
    return [Block(*parts) for parts in _BLOCK.findall(page.read_text("utf-8"))]


def blocks_run_by(test_file: str) -> list[Block]:
    """List the blocks of all pages that are left to the test file with this path."""
    return [block for page in PAGES for block in blocks(page) if block.run_by == Path(test_file)]


def links(page: Path) -> list[str]:
    """List the targets of a page's links and pictures, except for addresses on the web."""
    prose = _BLOCK.sub("", page.read_text("utf-8"))
    return re.findall(r"\]\((?!https?:)([^)\s]+)", prose)


def drawn_pictures(page: Path) -> dict[Path, str]:
    """Find the pictures that a page's own examples draw, each with the file that they write.

    The page names that file in the picture's title, as in `![Spirals](spirals.png "run.png")`.
    """
    found = re.findall(r'!\[[^]]*\]\((\S+) "([^"]+)"\)', page.read_text("utf-8"))
    return {(page.parent / picture).resolve(): written for picture, written in found}
