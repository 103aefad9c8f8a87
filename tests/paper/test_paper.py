"""The quick config: its figures, scorecard and report."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from rpscore.claims.scorecard import scorecard
from rpscore.paper.claims import paper_claims
from rpscore.paper.figures import FIGURES
from rpscore.paper.findings import FINDINGS
from rpscore.tables.csv_files import write_table
from rpscore.tables.results import Results
from tests.report.reading import look_at_every_chart, opened
from tests.running import ROOT, RPSCORE, call, long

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
    alone = Path(shutil.copy(quick / "report.html", tmp_path))
    with opened(alone) as page:
        assert page.locator("h2").first.inner_text() == "Scorecard"
        widths = page.locator("#paper img").evaluate_all("all => all.map(one => one.naturalWidth)")
        assert len(widths) == len(FIGURES) and min(widths) > 0
        for video in page.locator("video").all():
            assert video.evaluate("video => video.play().then(() => video.duration)") > 1
        assert page.locator("video").count()
        linked = set(
            page.locator("a[href^=figures]").evaluate_all("all => all.map(a => a.pathname)")
        )
        assert {Path(link).name for link in linked} == {
            path.name for path in quick.glob("figures/*")
        }
        assert look_at_every_chart(page) > len(Results(quick).sweeps)
