import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from manual.pages import blocks_run_by
from rpscore.store.locks import lock
from tests.running import (
    ROOT,
    RPSCORE,
    SNAKEMAKE,
    call,
    copy_of_repository,
    long,
    tables,
    write_config,
    written_at,
)

SWEEP = {"L": [10, 14], "D": 1e-3, "time": 60, "replicas": 8, "measure": ["extinction_probability"]}
ODD_NAME = "-été <B> & $(touch x) `y` 'z' \"w\" =1+1"


def jobs_run(output):
    """Return the names of the rules whose jobs ran, according to Snakemake's output."""
    return {
        line.split("(Rule: ")[1].rstrip(")") for line in output.splitlines() if "(Rule: " in line
    } - {
        "all",
        "everything",
    }


@long
def test_each_kind_of_change_redoes_only_what_it_must(tmp_path):
    """In a copy of the repository, so that its source can be edited."""
    clone, results = tmp_path / "a clone", tmp_path / "mes résultats"
    environment = copy_of_repository(clone)
    write_config(clone, {ODD_NAME: SWEEP}, "my.yaml", results=str(results))

    def run(*flags):
        return call(
            [*SNAKEMAKE, "--cores", "2", "--configfile", "my.yaml", *flags], clone, env=environment
        )

    def edit(file):
        with (clone / "rpscore" / file).open("a") as source:
            source.write("# edited\n")

    assert jobs_run(run()) == {"simulate", "measure", "reduce", "draw", "report_page"}
    assert set(tables(results)) == {f"{ODD_NAME}.csv"}
    assert not (clone / "results").exists() and not (clone / "x").exists()
    assert (
        "&lt;B&gt; &amp;" in (results / "report.html").read_text()
        and "<B>" not in (results / "report.html").read_text()
    )
    runs, figures = written_at(results / "runs"), set(os.listdir(results / "figures"))
    assert {name.removeprefix(ODD_NAME) for name in figures} == {
        f".{a}.{b}" for a in ("extinction_probability", "snapshots") for b in ("png", "pdf")
    }

    for path in clone.rglob("*.py"):
        path.touch()
    assert "Nothing to be done" in run()
    edit("models/lattice/lane_engine.py")
    assert jobs_run(run()) == {"report_page"}  # The models word their own part of the methods.
    shutil.rmtree(results / "figures")
    assert jobs_run(run()) == {"draw", "report_page"}
    assert set(os.listdir(results / "figures")) == figures
    edit("plots/style.py")
    assert jobs_run(run()) == {"draw", "report_page"}
    edit("measurements/extinction.py")
    assert jobs_run(run()) == {"measure", "reduce", "draw", "report_page"}

    write_config(clone, {"renamed": SWEEP | {"L": 14}}, "my.yaml", results=str(results))
    assert "simulate" not in jobs_run(run())
    assert len(pd.read_csv(results / "tables/renamed.csv")) == 1
    assert all(
        name.startswith("renamed.")
        for part in ("tables", "figures", "sweeps")
        for name in os.listdir(results / part)
    )
    assert "Nothing deleted" in call(
        [*RPSCORE, "prune", "my.yaml"], clone, stdin=subprocess.DEVNULL
    )
    assert written_at(results / "runs") == runs
    listing = call([*RPSCORE, "prune", "my.yaml", "--yes"], clone)
    (kept,) = os.listdir(results / "runs")
    assert listing.count(".zarr") == 1 and kept not in listing


@pytest.mark.parametrize(
    "command",
    [
        [*RPSCORE, "run"],
        pytest.param(
            [*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c1", "--configfile", "rpscore.yaml"],
            marks=long,
        ),
    ],
)
def test_a_bad_config_stops_before_any_job_with_one_message(tmp_path, command):
    write_config(tmp_path, {"s": SWEEP | {"replicates": 2}})
    assert (
        call(command, tmp_path, 2).count(
            "sweeps.s: unknown key 'replicates'. Did you mean 'replicas'?"
        )
        == 1
    )
    assert not (tmp_path / "results").exists()


@long
def test_a_failed_job_leaves_the_others_whole_and_says_where_it_was(tmp_path):
    np.save(tmp_path / "wild.npy", np.full(32, 1e3 + 0j))
    write_config(
        tmp_path,
        {
            "good": SWEEP,
            "bad": {"model": "cgle", "dim": 1, "D": 1e-3, "time": 5, "start": "wild.npy"},
        },
    )
    (tmp_path / "rpscore.yaml").write_text((tmp_path / "rpscore.yaml").read_text(), "utf-16")
    (message,) = (
        line
        for line in call([*RPSCORE, "run"], tmp_path, 1).splitlines()
        if line.startswith("rpscore: error")
    )
    assert "sweep 'bad' at model=cgle, D=0.001" in message and "non-finite" in message
    assert "non-finite" in (tmp_path / message.split("(log: ")[1].rstrip(")")).read_text()
    assert set(tables(tmp_path / "results")) == {"good.csv"}
    assert [line.split()[1:4] for line in call([*RPSCORE, "plan"], tmp_path).splitlines()[1:4]] == [
        ["1", "1", "0"],
        ["2", "2", "2"],
        ["3", "3", "2"],
    ]


def test_two_runs_cannot_share_a_results_folder(tmp_path):
    write_config(tmp_path, {"s": SWEEP})
    with lock(tmp_path / "results/.work/lock", 0):
        assert "another rpscore run is using results" in call([*RPSCORE, "run"], tmp_path, 1)


@long
def test_another_workflow_can_import_this_one_as_a_module(tmp_path):
    (example,) = blocks_run_by(__file__)
    (tmp_path / "Snakefile").write_text(example.text)
    call([*SNAKEMAKE, "--cores", "2"], tmp_path)
    assert (tmp_path / "rows.txt").read_text().strip() == "3"
    assert "Nothing to be done" in call([*SNAKEMAKE, "--cores", "2"], tmp_path)


@long
def test_a_table_can_be_asked_for_by_its_name(tmp_path):
    write_config(tmp_path, {"a, b": SWEEP, "other": SWEEP | {"L": 8}})
    call([*RPSCORE, "run", "rpscore.yaml", "results/tables/a, b.csv"], tmp_path)
    assert set(tables(tmp_path / "results")) == {"a, b.csv"}


def test_init_never_overwrites_and_help_imports_nothing_heavy(tmp_path):
    (tmp_path / "rpscore.yaml").write_text("mine")
    assert "exists already" in call([*RPSCORE, "init"], tmp_path, 1)
    assert (tmp_path / "rpscore.yaml").read_text() == "mine"
    assert "No such file" in call([*RPSCORE, "plan", "absent.yaml"], tmp_path, 2)
    for flag in ("--help", "--version"):
        assert "numpy" not in call(
            [sys.executable, "-X", "importtime", "-m", "rpscore", flag], tmp_path
        )


@long
def test_results_that_a_flag_sends_elsewhere_are_not_looked_for_here(tmp_path):
    write_config(tmp_path, {"s": SWEEP})
    said = call([*RPSCORE, "run", "--config", "results=other"], tmp_path)
    assert "Open other/report.html" in said and not (tmp_path / "results").exists()
