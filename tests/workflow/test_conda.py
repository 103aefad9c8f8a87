"""`--sdm conda`, with a real environment from conda-forge."""

import os
import shutil
from pathlib import Path

import pandas as pd
import yaml

from tests.running import ROOT, RPSCORE, call, only_with, write_config

WITNESS = """
import sys
from pathlib import Path

import numba


def witness(run):
    Path("witness.txt").write_text(f"{sys.executable}\\n{numba.__file__}")
    return 1.0
"""


def test_the_conda_environment_holds_the_pins_itself():
    """Snakemake copies the environment's file elsewhere, so it cannot name a file beside it."""
    environment = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    assert environment["dependencies"][-1] == {"pip": pins}, "run: make lock"


@only_with("conda", "it needs conda or micromamba, and downloads all the requirements")
def test_jobs_run_with_the_python_and_packages_of_the_conda_environment(tmp_path):
    environment = os.environ | {"CONDA_CHANNELS": "conda-forge", "CONDA_REGISTER_ENVS": "false"}
    if not shutil.which("conda"):  # Snakemake takes no substitute for it
        create = ["micromamba", "create", "--yes", "--prefix", tmp_path / "conda"]
        call([*create, "--override-channels", "--channel", "conda-forge", "conda"], tmp_path)
        environment["PATH"] += f":{tmp_path}/conda/bin"
    (tmp_path / "mine.py").write_text(WITNESS)
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "mine.py:witness"}})

    call([*RPSCORE, "run", "--sdm", "conda"], tmp_path, env=environment)

    python, numba = map(Path, (tmp_path / "witness.txt").read_text().splitlines())
    prefix = python.parent.parent
    assert prefix.parent == tmp_path / ".snakemake/conda" and numba.is_relative_to(prefix)
    assert pd.read_csv(tmp_path / "results/tables/s.csv")["witness"].tolist() == [1]
    assert (tmp_path / "results/report.html").exists()
