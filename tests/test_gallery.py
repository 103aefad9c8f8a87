"""The bundled studies, and their pages in the gallery."""

import re
import shlex
import warnings

import pandas as pd
import pytest
from typer.testing import CliRunner

import rpscore
from manual.gallery import GALLERY, config_parts, index_page
from manual.pages import blocks, blocks_run_by
from rpscore.claims.scorecard import scorecard
from rpscore.cli import app
from rpscore.config.bundled_configs import bundled_configs, studies
from rpscore.config.reading import read_config
from rpscore.config.schema import ConfigKeys, validated
from rpscore.plots.sweep_figures import save, sweep_figures
from rpscore.sweep.plan import Plan
from rpscore.tables.csv_files import write_table
from tests.running import RPSCORE, call, only_with, tabulate

EXAMPLES = blocks_run_by(__file__)


def in_miniature(sweep):
    """Return a sweep made smaller and shorter, but with the points that its claims name."""
    small = sweep | {"replicas": 2, "time": [8, 16] if isinstance(sweep["time"], list) else 16}
    small |= {"streams": 2} if "streams" in sweep else {}
    if "shape" in sweep:
        return small | {"shape": [16, 32]}
    return small if isinstance(sweep["L"], list) else small | {"L": 24}


def code_in(page, language):
    """Return the code in one language that a page of the gallery shows, from all its blocks."""
    shown = [block for block in blocks(GALLERY / page) if block in EXAMPLES]
    return "".join(block.text for block in shown if block.language == language)


@pytest.mark.parametrize("name", studies())
def test_the_config_on_a_studys_page_is_the_bundled_one_and_plans_without_a_warning(name, tmp_path):
    (tmp_path / "shown.yaml").write_text(code_in(f"{name}.md", "yaml"))
    config = read_config(tmp_path / "shown.yaml")
    assert config == read_config(studies()[name]), "run: make gallery"
    with warnings.catch_warnings(action="error"):
        assert Plan(config).keys.claims


@pytest.mark.parametrize("name", studies())
def test_a_studys_page_has_its_question_its_comments_and_a_verdict_on_each_claim(name):
    page = (GALLERY / f"{name}.md").read_text()
    assert all(part and part in page for part in config_parts(studies()[name])), "run: make gallery"
    scored = re.findall(r"(?m)^\| (.*?) \|.*\| \**(?:agrees|disagrees|inconclusive)\** \|$", page)
    assert scored == [
        claim["statement"] for claim in read_config(studies()[name])["claims"].values()
    ]


def test_the_gallery_has_an_index_and_a_page_and_pictures_for_each_study_and_no_others():
    assert (GALLERY / "index.md").read_text() == index_page(), "run: make gallery"
    for pattern, others in ("*.md", {"index"}), ("*.png", {"range"}), ("thumbnails/*.png", set()):
        assert {path.stem for path in GALLERY.glob(pattern)} == {*studies(), *others}


@pytest.mark.parametrize("name", studies())
def test_the_commands_on_a_studys_page_name_it_and_copy_its_config(name, tmp_path, monkeypatch):
    """The study's `rpscore run` takes minutes, so only `make gallery` carries it out."""
    monkeypatch.chdir(tmp_path)
    run, copy = map(str.split, code_in(f"{name}.md", "bash").splitlines())
    assert run == ["rpscore", "run", name]
    assert CliRunner().invoke(app, copy[1:]).exit_code == 0
    assert (tmp_path / "rpscore.yaml").read_bytes() == studies()[name].read_bytes()


@only_with("studies", "each compiles kernels of its own")
@pytest.mark.filterwarnings("ignore:sweep")
@pytest.mark.parametrize("name", studies())
def test_each_study_runs_in_miniature(name, tmp_path):
    config = read_config(studies()[name])
    sweeps = {sweep: in_miniature(keys) for sweep, keys in config["sweeps"].items()}
    analyses = {
        name: {key: value for key, value in keys.items() if key != "precision"}
        for name, keys in config.get("analyses", {}).items()
    }
    tabulate(Plan({"results": str(tmp_path), "sweeps": sweeps, "analyses": analyses}))
    results = rpscore.open_results(tmp_path)
    write_table(scorecard(validated(ConfigKeys, config).claims, results, {}), tmp_path / "card.csv")
    card = pd.read_csv(tmp_path / "card.csv", dtype=str, keep_default_na=False)
    assert len(card) == len(config["claims"])
    assert not card["note"].str.contains("unknown|no point|no table|the claim matches").any()
    assert save(next(sweep_figures(results, next(iter(sweeps)))), tmp_path)[0].stat().st_size > 5000


def test_the_commands_of_the_index_list_find_and_copy_a_study(tmp_path):
    listing, run, copy = (
        [*RPSCORE, *shlex.split(line, comments=True)[1:]]
        for line in code_in("index.md", "bash").splitlines()
    )
    listed = call(listing, tmp_path)
    assert all(f"\n{name} " in f"\n{listed}" for name in bundled_configs())
    call([*run, "--dry-run"], tmp_path)
    call(copy, tmp_path)
    assert call([*RPSCORE, "plan"], tmp_path) == call([*RPSCORE, "plan", "colicin"], tmp_path)


def test_a_mistyped_study_gets_a_suggestion(tmp_path):
    assert "Did you mean 'colicin'" in call([*RPSCORE, "init", "--from", "colicine"], tmp_path, 2)
    assert "Did you mean 'colicin'" in call([*RPSCORE, "run", "colicine"], tmp_path, 2)
