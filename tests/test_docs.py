"""The pages of the manual: their examples run as written, and their links lead somewhere."""

import ast
import re
import shlex
import warnings

import pytest

from manual.examples import copy_inputs, run_examples
from manual.pages import DOCS, PAGES, ROOT, blocks, blocks_run_by, drawn_pictures, links
from rpscore.config.reading import read_config
from rpscore.sweep.plan import Plan
from tests.running import RPSCORE, call, long, tabulate

QUICK = {"glossary.md", "speed.md"}  # `make test` runs the examples of these pages too
LANGUAGES = {"bash", "python", "yaml", "text"}


def name_of(page):
    return str(page.relative_to(ROOT))


def without_spacing(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page.name in QUICK else long)
        for page in PAGES
        if any(not block.run_by for block in blocks(page))
    ],
    ids=name_of,
)
def test_the_examples_run_and_give_what_the_page_shows(page, tmp_path):
    printed = without_spacing(run_examples(page, tmp_path))
    assert "warning:" not in printed.lower()
    for block in blocks(page):
        for line in block.text.splitlines() if block.is_output else ():
            assert without_spacing(line) in printed
    for written in drawn_pictures(page).values():
        assert (tmp_path / written).is_file()

    for number, block in enumerate(blocks(page)):
        if block.language == "yaml" and not (block.file_name or block.run_by):
            (config := tmp_path / f"unnamed_{number}.yaml").write_text(block.text, "utf-8")
            with warnings.catch_warnings(action="error"):
                keys = read_config(config) | {"results": str(tmp_path / config.stem)}
                assert tabulate(Plan(keys, str(config)))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_config_plans_without_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_inputs(page, tmp_path)
    for number, block in enumerate(blocks(page)):
        with open(name := block.file_name or f"{number}.yaml", "a", encoding="utf-8") as file:
            file.write(block.text)
        if block.language == "yaml":
            with warnings.catch_warnings(action="error"):
                assert Plan(read_config(tmp_path / name)).runs


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_example_escapes_the_tests(page):
    """A block is in a language that is run, or it names a test that reads it from the page."""
    for block in blocks(page):
        if block.language == "{eval-rst}":  # It shows a docstring, whose examples are run too.
            assert block.text.startswith(".. auto")
        elif block.run_by:
            assert re.search(r"blocks_run_by\(__file__\)|follow\(", block.run_by.read_text())
        else:
            assert block.language in LANGUAGES
            assert block.comment in ("", "output")


def test_the_commands_that_take_many_minutes_are_understood(tmp_path):
    """These are the paper and the tests themselves, so here they are only dry runs."""
    lines = [line for block in blocks_run_by(__file__) for line in block.text.splitlines()]
    assert lines
    for program, *words in (shlex.split(line, comments=True) for line in lines):
        if program == "make":
            assert "python -m" in call(["make", *words, "--dry-run"], ROOT)
        else:
            assert program == "rpscore"
            assert "simulate" in call([*RPSCORE, *words, "--dry-run"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_page_opens_with_an_example_and_a_picture(page):
    """The tutorial is all example, so its first command comes under a heading."""
    opening = re.split(r"(?m)(?<!```text\n)^## ", page.read_text("utf-8"))[0]
    assert "![" in opening
    assert "```" in opening or page.parent.name == "tutorial"


def leads_somewhere(page, link):
    """Whether the file that a page links to exists, and has any heading that the link names."""
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not anchor or not target.exists():
        return target.exists()
    headings = re.findall(r'(?m)^(?:#+ |<a id=")([^"\n]+)', target.read_text("utf-8"))
    return anchor in [
        re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
    ]


def test_every_link_leads_somewhere_in_the_repository_and_every_picture_is_shown():
    pages = [*PAGES, ROOT / "config/README.md", ROOT / "results/README.md"]
    found = [(page, link) for page in pages for link in links(page)]
    assert [(name_of(page), link) for page, link in found if not leads_somewhere(page, link)] == []
    targets = {(page.parent / link).resolve() for page, link in found}
    assert {*DOCS.glob("pictures/*"), *DOCS.glob("inputs/*")} - targets == set()


def test_the_source_names_only_pages_that_exist():
    folders = "rpscore", "manual", "benchmarks", "verification", "tests", "config"
    files = [path for name in folders for path in (ROOT / name).rglob("*.[py][ya]*")]
    texts = [path.read_text("utf-8") for path in files if path.suffix in (".py", ".yaml")]
    named = {name for text in texts for name in re.findall(r"docs/[\w/]+\.\w+", text)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_explained_warnings_and_notes_quote_the_source():
    literals = "\n".join(
        node.value
        for path in (ROOT / "rpscore").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    tables = (DOCS / "explanation/trust.md").read_text("utf-8").split("## What each warning")[1]
    first_cells = re.findall(r"(?m)^\| (`[^|]+) \|", tables)
    quotations = [words for cell in first_cells for words in re.findall("`([^`]+)`", cell)]
    assert len(quotations) > 50
    assert [words for words in quotations if words not in literals] == []
