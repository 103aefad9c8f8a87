"""The finished methods, against the stored runs and tables, in the file and in the report."""

import html
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from markdown_it import MarkdownIt

import rpscore
from rpscore.bookkeeping.completion import Completion
from rpscore.config.reading import read_config
from rpscore.errors import StoreError
from rpscore.methods.document import Paragraph, as_markdown, paragraphs_of
from rpscore.methods.draft import draft_of
from rpscore.sweep.plan import Plan
from tests.methods.reading import numbers_after
from tests.methods.test_statements import JARGON
from tests.report.reading import reported
from tests.running import FIXTURES, ROOT, RPSCORE, call, write_config

pytestmark = pytest.mark.filterwarnings("ignore:sweep")

LANES = {"L": 8, "epsilon": 0.5, "time": 4, "start": "equal", "measure": "vacancy_density"}
ODD_GAME = {"species": ["a_", "b"], "reactions": ["a_ + b -> b + b at 2*k*(1<k)"]}
CONFIG = {
    "seed": 77,
    "sweeps": {
        "shared": LANES | {"sigma": [0.6, 0.7], "replicas": 12, "streams": 3},
        "apart": LANES | {"L": [8, 10], "replicas": 2},
        "field": {"model": "drde", "D": 2e-3, "time": 1, "measure": "vacancy_density"},
        "rounds": {"model": "well_mixed", "L": 6, "time": 2, "replicas": 4, "mu": [0.5, 1, 2, 4]}
        | {"start": "equal", "measure": ["vacancy_density", "extinction_time"], "precision": 0.04},
        "_odd_": {"model": "rate_equations", "time": 1, "rates": {"k": 2}}
        | {"game": [ODD_GAME | {"name": "<b>*x*</b> & [y](z)"}, "may_leonard"]},
    },
    "analyses": {
        "law": {"table": "rounds", "fit": "vacancy_density", "against": "mu", "law": "power"}
        | {"precision": 0.02, "budget": 2}
    },
}
NINE_ITEMS = {
    "model": r"We studied",
    "update rule": r"random sequential|Heun|Gillespie|Runge–Kutta",
    "unit of time": r"One unit of time|Times are in the unit",
    "sizes": r"L = \d|N = \d|grid of \d",
    "replicas": r"simulated [\d,]+ .*?replicas",
    "estimators": r" was (taken|averaged)| were counted| is (the|its) |, we counted",
    "intervals": r"95% confidence intervals",
    "seed": r"the seed \d",
    "version": re.escape(f"rpscore {rpscore.__version__}"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run the config, and return its results folder."""
    folder = tmp_path_factory.mktemp("methods")
    with pytest.MonkeyPatch.context() as monkeypatch, warnings.catch_warnings(action="ignore"):
        reported(folder, CONFIG, monkeypatch)
    return folder


def rendered(markdown):
    """Return the paragraphs by their headings as a Markdown viewer shows them, free of markup."""
    page = MarkdownIt().enable("strikethrough").render(markdown)
    sections = re.findall("<h2>(.*?)</h2>\n<p>(.*?)</p>", page)
    assert not any("<" in part for section in sections for part in section)
    return {html.unescape(heading): html.unescape(text) for heading, text in sections}


def test_shared_noise_is_as_the_stored_runs_have_it(folder):
    results = rpscore.open_results(folder)
    text = rendered(results.methods)
    streams = results.run("shared", sigma=0.6).attrs["parameters"]["streams"]
    assert numbers_after("multispin coding, in ", text["shared"]) == [streams]
    for name in ("shared", "apart"):
        first, second = results.samples[name]["random_numbers_used"].values
        assert ("errors are correlated" in text[name]) == bool(set(first) & set(second))
        assert ("independent groups" in text[name]) == (len(set(first)) < len(first))
    assert "multispin" in text["shared"] and "multispin" not in text["apart"]


def test_the_grid_the_step_the_seed_and_the_version_are_those_of_the_stored_run(folder):
    results = rpscore.open_results(folder)
    text, run = rendered(results.methods), results.run("field")
    assert numbers_after("grid of ", text["field"]) == [run.sizes["x"]]
    assert numbers_after("time step of ", text["field"]) == pytest.approx(
        [run.attrs["parameters"]["dt"]], rel=1e-3
    )
    assert numbers_after("the seed ", text["Software"]) == [run.attrs["seed"]] == [77]
    assert results.methods.count(f"rpscore {run.attrs['code_version']}") == 1
    (paper,) = yaml.safe_load((ROOT / "CITATION.cff").read_text())["references"]
    assert f"{paper['volume']}, {paper['start']} ({paper['year']})" in text["Software"]


def test_added_replicas_and_missing_values_are_those_of_the_tables(folder):
    results = rpscore.open_results(folder)
    text, table = rendered(results.methods)["rounds"], results.tables["rounds"]
    assert numbers_after("We simulated ", text) == sorted(set(table["replicas"]))
    assert numbers_after(", and added ", text) == [table["replicas"].sum() - 4 * 4] != [0]
    assert numbers_after(", we added ", text) == [results.tables["law_points"]["replicas"].sum()]
    assert table["extinction_time"].isna().all()
    assert "The extinction time could not be determined." in text
    missed = results.tables["law"]["note"].str.contains("not reached").all()
    assert missed and text.endswith("The precision that we aimed at was not reached.")


def test_the_users_text_stays_text(folder):
    text = rendered((folder / "methods.md").read_text())
    assert "“<b>*x*</b> & [y](z)”" in text["_odd_"]
    assert "a_ + b → b + b at rate 2*k*(1<k)" in text["_odd_"]
    section = re.search(r'(?s)id="methods">(.*?)</section>', (folder / "report.html").read_text())
    shown = re.findall("<h3>([^<]*)</h3>\n<p>([^<]*)</p>", section[1])
    assert {html.unescape(name): html.unescape(words) for name, words in shown} == text


def test_no_character_becomes_markup():
    random = np.random.default_rng(0)
    for _ in range(300):
        name = "".join(random.choice([*"*_`<>[]()&#;~\\!a1 ", "amp"], 12))
        text = " ".join(f"We set {name} and {name} too.".split())
        assert rendered(as_markdown([Paragraph(text, text)])) == {text: text}


def test_the_file_is_made_again_if_it_is_lost_damaged_or_outdated(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    config, path = CONFIG | {"results": str(folder)}, folder / "methods.md"
    intact = path.read_bytes()

    def due():
        return {kind for kind, _ in Completion(Plan(config)).due}

    try:
        assert not due()
        path.write_bytes(intact.replace(b"77", b"78"))
        assert due() == {"report"}
        path.unlink()
        assert due() == {"report"}
    finally:
        path.write_bytes(intact)
    Completion(Plan(CONFIG | {"results": str(tmp_path), "seed": 78})).start()
    assert not (tmp_path / "methods.md").exists()


def test_an_earlier_release_opens_without_methods_and_is_named_once_it_has_them(
    tmp_path, monkeypatch
):
    shutil.copytree(FIXTURES / "release_0.2.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StoreError, match=r"methods\.md is missing.*Run the config again"):
        _ = rpscore.open_results("results").methods
    config = read_config(tmp_path / "config.yaml")
    for wrong in ("like_pair", "locked"):  # That release simulated these wrongly.
        config["sweeps"].pop(wrong, None)
    config["sweeps"] = dict(list(config["sweeps"].items())[:1])
    text = reported(tmp_path / "results", config, monkeypatch).methods
    assert f"made with rpscore 0.2.0, and analysed with rpscore {rpscore.__version__}" in text


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("config/*.yaml")), *sorted(ROOT.glob("config/examples/*.yaml"))],
    ids=lambda path: path.stem,
)
def test_every_bundled_config_gets_all_nine_items(path):
    plan = Plan.of_file(str(path))
    no_notes = pd.DataFrame({"note": [""], "x": [1.0], "x_low": [0.0]})
    tables = dict.fromkeys([*plan.sweeps, *plan.analyses], no_notes)
    paragraphs = paragraphs_of(draft_of(plan), tables, [rpscore.__version__])
    text = " ".join(paragraph.text for paragraph in paragraphs)
    assert [item for item, words in NINE_ITEMS.items() if not re.search(words, text)] == []
    assert not JARGON.search(text)
    assert max(len(paragraph.text.split()) for paragraph in paragraphs) < 750


def test_a_run_names_the_file_and_an_edit_refreshes_it(tmp_path, monkeypatch):
    sweep = {"model": "rate_equations", "time": 2}
    write_config(tmp_path, {"s": sweep})
    assert "results/methods.md" in call([*RPSCORE, "run"], tmp_path).splitlines()[-2]
    assert "until t = 2." in (tmp_path / "results/methods.md").read_text()
    edited = reported(tmp_path / "results", {"sweeps": {"s": sweep | {"time": 3}}}, monkeypatch)
    assert "until t = 3." in edited.methods
