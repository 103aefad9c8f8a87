"""The commands and code of the README and the tutorial, run as written."""

import os
import re
import shlex
import sys
import warnings
from pathlib import Path

import pytest

from manual.reference import generated
from rpscore.config.reading import read_config
from rpscore.measurements import MEASUREMENTS
from rpscore.sweep.plan import Plan
from tests.running import ROOT, call, long

PAGES = [ROOT / "README.md", ROOT / "docs/reference/config.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    """List the language and the text of each fenced block of code in a Markdown page."""
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(
            pytest.param(f"docs/{page}.md", marks=long)
            for page in ("tutorial/phase_boundary", "how_to/thresholds", "how_to/stepping")
        ),
    ],
)
def test_the_examples_run(page, tmp_path):
    """Run a page's commands, and then its Python code, in an empty folder.

    Installing, the paper and the studies have tests of their own. Here the first is skipped, and
    `make` and the study `eight_species` are dry runs.
    """
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "MPLBACKEND": "agg",
    }
    code = []
    for language, text in blocks(ROOT / page):
        if language == "yaml":
            (tmp_path / text.split()[1]).write_text(text)  # its first line names the file
        code += [text] if language == "python" else []
        for words in (
            shlex.split(line, comments=True) for line in text.splitlines() if language == "bash"
        ):
            if words[0] == "make":
                call([*words, "--dry-run"], ROOT)
            elif words[0] != "rpscore":
                assert (
                    words[:3] in (["python3", "-m", "venv"], ["pip", "install", "."])
                    or words[0] == "source"
                )
            else:
                call(
                    [*words, *["--dry-run"] * (words[1:3] == ["run", "eight_species"])],
                    tmp_path,
                    env=environment,
                    input="",
                )
    assert call(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(code)],
        tmp_path,
        env=environment,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_config_in_the_manual_plans_without_a_warning(page, tmp_path):
    for text in (text for language, text in blocks(page) if language == "yaml"):
        (tmp_path / "c.yaml").write_text(text)
        with warnings.catch_warnings(action="error"):
            assert Plan(read_config(tmp_path / "c.yaml")).runs


def test_the_manuals_tables_and_the_json_schema_are_up_to_date():
    assert [
        path.name for path, content in generated().items() if path.read_text() != content
    ] == [], "run: make reference"


def test_the_json_schema_accepts_the_bundled_configs_and_refuses_a_typo():
    import json

    import jsonschema
    import yaml

    schema = json.loads((ROOT / "config/schema.json").read_text())
    for path in ROOT.glob("config/**/*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    for sweep in ({"replicates": 1}, {"model": "latice"}, {"L": []}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"sweeps": {"s": {"time": 1} | sweep}}, schema)


def test_every_measurement_is_documented_and_every_link_leads_somewhere():
    assert [name for name, measurement in MEASUREMENTS.items() if not measurement.method] == []
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)]+)", page.read_text())
    ]
    assert [link for page, link in links if not leads_somewhere(page, link)] == []


def leads_somewhere(page, link):
    """Whether the file that a page links to exists, and has any heading that the link names."""
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not anchor or not target.exists():
        return target.exists()
    headings = re.findall(r'(?m)^(?:#+ |<a id=")([^"\n]+)', target.read_text())
    return anchor in [
        re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
    ]
