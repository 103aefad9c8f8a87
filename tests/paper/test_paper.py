"""The quick config: its figures, scorecard and report."""

import shutil
from importlib.util import find_spec

import pandas as pd
import pytest

from rpscore.claims.scorecard import scorecard
from rpscore.paper.claims import paper_claims
from rpscore.paper.figures import FIGURES
from rpscore.paper.findings import FINDINGS
from rpscore.tables.csv_files import write_table
from rpscore.tables.results import Results
from tests.running import ROOT, RPSCORE, call, long, wanted

pytestmark = pytest.mark.xdist_group("quick")


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """Run the bundled config `quick`, and return its results folder."""
    folder = tmp_path_factory.mktemp("quick")
    assert "warning" not in call([*RPSCORE, "run", "quick", "--cores", "2"], folder).lower()
    return folder / "results" / "quick"


def verdicts(results, path):
    """Score the paper's claims on a results folder, and return each claim's verdict."""
    write_table(scorecard(paper_claims(), Results(results), FINDINGS), path)
    return pd.read_csv(path).set_index("claim")["verdict"]


@long
def test_every_figure_is_drawn_and_every_claim_scored(quick):
    for figure in FIGURES:
        assert all(
            (quick / "figures" / f"{figure.__name__}.{kind}").stat().st_size > 5000
            for kind in ("png", "pdf")
        )
    scorecard = pd.read_csv(quick / "tables/scorecard.csv").set_index("claim")
    assert list(scorecard.index) == list(paper_claims())
    assert scorecard.loc["front_speed", "verdict"] == "agrees"
    assert scorecard.loc["spirals_spde", "verdict"] == "inconclusive", (
        "the quick config is not at the paper's D"
    )


@long
def test_wrong_results_disagree(quick, tmp_path):
    shutil.copytree(quick, tmp_path / "wrong", ignore=shutil.ignore_patterns("figures", ".work"))

    def falsify(table, name, values, **parameters):
        path = tmp_path / "wrong/tables" / f"{table}.csv"
        rows = pd.read_csv(path).assign(**parameters)
        rows.assign(
            **{
                name + end: factor * values(rows)
                for end, factor in (("", 1), ("_low", 0.99), ("_high", 1.01))
            }
        ).to_csv(path, index=False)

    def scored(factor):
        falsify(
            "spirals",
            "spiral_count",
            lambda rows: factor * rows["model"].map({"lattice": 1, "spde": 106, "drde": 4}),
            D=3e-6,
        )
        falsify("spirals", "wave_speed", lambda rows: factor * 0.63 * rows["D"] ** 0.5)
        falsify("scaling", "wavelength", lambda rows: rows["D"] ** (0.5 * factor))
        falsify(
            "threshold",
            "extinction_probability",
            lambda rows: rows["extinction_probability"],
            L=140,
        )
        falsify("threshold_critical_mobility", "critical_mobility", lambda _: factor * 4.5e-4)
        claims = [
            "spirals_spde",
            "spirals_drde",
            "speed_lattice",
            "wavelength_exponent",
            "critical_mobility",
        ]
        return set(verdicts(tmp_path / "wrong", tmp_path / "scorecard.csv")[claims])

    assert scored(1) == {"agrees"}
    assert scored(1.5) == {"disagrees"}


def test_the_findings_never_see_the_papers_values():
    assert [
        path.name for path in (ROOT / "rpscore").rglob("*.py") if "claims.yaml" in path.read_text()
    ] == ["claims.py"]
    assert [name for name, claim in paper_claims().items() if not claim.reading] == list(FINDINGS)


@long
def test_snakemakes_own_report(quick):
    call([*RPSCORE, "run", "quick", "--report", "snakemake.html"], quick.parent.parent)
    assert "fig1_snapshots.png" in (quick.parent.parent / "snakemake.html").read_text()


@long
def test_the_report_loads_everything_offline_in_a_browser(quick, tmp_path):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not (browser and find_spec("playwright")):
        (pytest.fail if wanted("browser") else pytest.skip)(
            "it needs Chromium on the PATH, and playwright"
        )
    from playwright.sync_api import sync_playwright

    alone, errors, requests = shutil.copy(quick / "report.html", tmp_path), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.on(
            "console",
            lambda message: errors.append(message.text) if message.type == "error" else None,
        )
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url[:200]))
        page.goto(f"file://{alone}")
        page.wait_for_function(
            "[...document.querySelectorAll('video')].every(video => video.readyState >= 2)"
        )
        images = page.evaluate(
            "[...document.querySelectorAll('figure img')].map(image => image.naturalWidth)"
        )
        movies = page.evaluate(
            "[...document.querySelectorAll('video')].map(video => video.duration)"
        )
        first_heading = page.inner_text("h2")
    assert len(images) == len(list(quick.glob("figures/*.png"))) and min(images) > 0
    assert len(movies) == len(list(quick.glob("figures/*.webm"))) and min(movies) > 1
    assert first_heading == "Scorecard"
    assert not errors
    assert [url for url in requests if not url.startswith("data:")] == [f"file://{alone}"]
