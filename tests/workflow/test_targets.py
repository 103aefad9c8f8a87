"""A figure or a table as Snakemake's target."""

import re

import pytest

from tests.running import RPSCORE, call, long, write_config, written_at

SWEEP = {"L": 10, "D": 1e-3, "time": 8, "replicas": 4, "frame_interval": 1}
SWEEP |= {"measure": ["survivor_sets", "spiral_count"]}
CLAIM = {
    "statement": "Spirals are counted",
    "table": "a, b.c",
    "value": "spiral_count",
    "at_least": 0,
}


@pytest.fixture
def folder(tmp_path):
    """Write a config in which one sweep's name begins the other's, up to a dot."""
    sweeps = {"a, b.c": SWEEP, "a, b": SWEEP | {"L": 8, "measure": "vacancy_density"}}
    write_config(tmp_path, sweeps, claims={"counted": CLAIM})
    return tmp_path


def run(folder, *words, code=0):
    return call([*RPSCORE, "run", "rpscore.yaml", *words], folder, code)


@long
def test_figures_movies_and_all_kinds_of_table_can_be_targets(folder):
    results = folder / "results"
    movie, pdf = "figures/a, b.c.movie_lattice.webm", "figures/a, b.c.snapshots.pdf"
    files = [movie, pdf, "figures/a, b.vacancy_density.png", "tables/scorecard.csv"]
    files.append("tables/a, b.c_survivor_sets.csv")
    targets = [f"results/{file}" for file in files]
    run(folder, *targets)
    assert all((results / file).stat().st_size for file in files)
    assert not (results / "report.html").exists()
    assert "Nothing to be done" in run(folder, *targets, "--dry-run")

    runs = written_at(results / "runs")
    (results / pdf).write_text("edited")
    said = run(folder, f"results/{pdf}", "results/figures/a, b.c.snapshot.png", code=1)
    assert "unknown file 'a, b.c.snapshot.png'. Did you mean 'a, b.c.snapshots.png'?" in said
    assert (results / pdf).read_bytes().startswith(b"%PDF")
    assert written_at(results / "runs") == runs


def test_a_figure_of_the_paper_can_be_a_target(tmp_path):
    said = call([*RPSCORE, "run", "quick", "results/quick/figures/extinction.pdf", "-n"], tmp_path)
    rules = set(re.findall(r"(?m)^(\w+) +\d+$", said))
    assert rules == {"simulate", "measure", "reduce", "analyse", "paper", "file_of_paper", "total"}
